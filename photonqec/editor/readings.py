"""What typed values come to, in words for the side of a field. numpy loads late, so that the editor starts at once."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

from photonqec.changes.draft import Draft
from photonqec.circuit.document import Circuit, Value
from photonqec.circuit.flatten import FlatPart, flatten
from photonqec.circuit.models import device_ratios
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import is_real, parameter_values, try_evaluate
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import substitute
from photonqec.expressions.units import rate_text, time_text
from photonqec.inputs.options import LIFETIMES


def named_value(root: Circuit, name: str, value: float, digits: int = 6) -> str:
    """A lifetime or a value of a parameter with its unit, or "" if it has none."""
    import numpy as np

    from photonqec.results.axes import column_axis, parameter_axis
    from photonqec.results.views import PER_SECOND, SECONDS

    unit = (column_axis(root, [name]) if name in LIFETIMES else parameter_axis(root, name, np.ones(1))).unit
    return {PER_SECOND: rate_text, SECONDS: time_text}[unit](value, digits) if unit and math.isfinite(value) else ""


class PartReadings:
    """Of one circuit's parts, by their names on the open sheet."""

    def __init__(self, draft: Draft) -> None:
        self._root, self._prefix = draft.root, draft.prefix

    @cached_property
    def _parts(self) -> dict[str, FlatPart]:
        with suppress(PhotonQECError):
            return flatten(self._root).parts
        return {}

    @cached_property
    def _values(self) -> dict[str, complex]:
        with suppress(PhotonQECError):
            return parameter_values(self._root.parameters)
        return {}

    @cached_property
    def _in_seconds(self) -> bool:
        from photonqec.results.axes import time_axis

        return bool(time_axis(self._root).unit)

    def _value(self, part: FlatPart, written: Value) -> float:
        with suppress(PhotonQECError):
            value = try_evaluate(substitute(parse(written), part.scope), self._values)
            return value.real if value is not None and is_real(value) else math.nan
        return math.nan

    def rates(self, name: str, key: str) -> str:
        """A setting as 2π × a frequency, if the circuit counts its time in seconds."""
        part = self._parts.get(self._prefix + name) if self._in_seconds else None
        values = [self._value(part, x) for x in _listed(part.settings[key])] if part else []
        return ", ".join(map(rate_text, values)) if any(values) and all(map(math.isfinite, values)) else ""

    def ratios(self, names: list[str] | None = None) -> list[str]:
        """The device's numbers, with their range over these parts, or over all."""
        chosen = self._parts.keys() if names is None else self._parts.keys() & {self._prefix + x for x in names}
        found: dict[str, list[float]] = {}
        for part in (x for name, x in self._parts.items() if name in chosen and "keep_losses" in x.settings):
            for label, value in device_ratios(part.settings, self._numbers(part)).items():
                found.setdefault(label, []).append(value)
        return [f"{label} = {_span_text(values)}" for label, values in found.items()]

    def _numbers(self, part: FlatPart) -> dict[str, float]:
        keys = (setting.key for setting in PART_TYPES[part.type].settings if setting.kind in ("real", "rate"))
        return {key: self._value(part, part.settings[key]) for key in keys}


def _listed(written: Value | tuple[Value, ...]) -> tuple[Value, ...]:
    return written if isinstance(written, tuple) else (written,)


def _span_text(values: list[float]) -> str:
    if any(map(math.isnan, values)):
        return "?"
    return " to ".join(dict.fromkeys(f"{x:.4g}".replace("inf", "∞") for x in (min(values), max(values))))
