"""Units in typed text, and rates and times written with them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import FractionLost
from photonqec.expressions.parser import DIALECTS, parse
from photonqec.expressions.quantities import DECIBEL, FREQUENCIES, TIMES
from photonqec.expressions.tree import Quantity, walk


def units_in(text: object) -> tuple[str, ...]:
    """The units of an expression, ket or operator. Anything that does not parse has none."""
    return _units_in(text) if isinstance(text, str) else ()


@lru_cache(maxsize=4096)
def _units_in(text: str) -> tuple[str, ...]:
    for dialect in DIALECTS:
        with suppress(PhotonQECError):
            return tuple(item.unit for item in walk(parse(text, dialect)) if isinstance(item, Quantity))
    return ()


def uses_units(text: object) -> bool:
    return bool(units_in(text))


def refuse_decibels(written: object, value: complex | None = None) -> None:
    """For anything but a loss. Its `value` from `try_evaluate` shows decibels that came through a parameter."""
    if isinstance(value, FractionLost) or DECIBEL in units_in(written):
        raise PhotonQECError(
            f"{quoted(written)} is in dB, which only the fraction of power lost can be. Write a plain number here."
        )


def _prefixed(size: float, units: Mapping[str, int]) -> tuple[float, str]:
    fitting = [unit for unit, power in units.items() if (abs(size) or 1) >= float(f"1e{power}")]
    unit = max(fitting, key=units.__getitem__) if fitting else min(units, key=units.__getitem__)
    return float(f"1e{units[unit]}"), unit


def time_unit(seconds: float) -> tuple[float, str]:
    """The unit for an axis that reaches this far, with its length in seconds: (1e-9, "ns")."""
    return _prefixed(seconds, TIMES)


def frequency_unit(hertz: float) -> tuple[float, str]:
    return _prefixed(hertz, FREQUENCIES)


def _written(value: float, units: Mapping[str, int], digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")  # first, so that 999.99 ns becomes 1 µs
    size, unit = _prefixed(rounded, units)
    return f"{rounded / size:.{max(digits, 3)}g} {unit}".replace("-", "−", value < 0)


def time_text(seconds: float, digits: int = 4) -> str:
    """Such as `20 ns`, which reads back as an expression."""
    return _written(seconds, TIMES, digits)


def rate_text(per_second: float, digits: int = 4) -> str:
    """Such as `2π × 5 MHz`, which reads back as an expression."""
    sign = "−" if per_second < 0 else ""
    return f"{sign}2π × {_written(abs(per_second) / math.tau, FREQUENCIES, digits)}"
