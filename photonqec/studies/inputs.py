"""The inputs of studies. One reader takes a flag's text, a form's text, a file's JSON and Python's values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from photonqec.circuit.json_text import normal_name
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import parameter_name
from photonqec.expressions.ranges import parse_bounds, parse_range, real_number
from photonqec.expressions.units import refuse_decibels
from photonqec.inputs import limits
from photonqec.inputs.options import FIGURES, LIFETIMES, METHODS, RunOptions

# Each with what the study's function receives. Names of ports and parts are not yet checked against the circuit.
Kind = Literal[
    "number",  # float
    "loss",  # float, which may be written in dB
    "count",  # int, from `least` to `most`
    "flag",  # bool
    "choice",  # str, one of `choices`
    "text",  # str
    "figure",  # str: a figure of merit or a typed operator
    "figures",  # a tuple of them
    "input_port",  # str: "Part.port" or a terminal, where light can enter
    "output_port",  # the same, where light can leave
    "part",  # str: a part's nested name. A form offers those of the types in `choices`, or else all.
    "parts",  # a tuple of them
    "range",  # list[float], written FIRST:LAST:COUNT, the same with :log, or 1,2,5
    "ranges",  # dict: parameter -> range, for up to `most` parameters
    "bounds",  # dict: parameter -> (low, high), written LOW:HIGH, for up to `most` parameters
]

LISTS = ("figures", "parts")
NAMED = ("figure", "input_port", "output_port", "part", *LISTS)  # those that name something in the circuit
BY_PARAMETER = ("ranges", "bounds")


@dataclass(frozen=True)
class Input:
    """`key` is its keyword in Python and its name in a file. One that is not `required` may be left out."""

    key: str
    kind: Kind
    label: str  # what a form calls it
    help: str
    default: Any = None  # what the function receives when it is left out
    required: bool = False
    unset: str = ""  # what leaving it out means, where the default does not say: "where the features are"
    flag: str = ""  # where it is not --key
    metavar: str = ""  # where the kind's own would mislead
    choices: tuple[str, ...] = ()
    least: int = 0
    most: int = 1

    @property
    def if_unset(self) -> str:
        return self.unset or ("" if self.default in (None, (), {}) or self.kind == "flag" else str(self.default))

    def read(self, written: Any) -> Any:
        """None stands for an input that is left out."""
        empty = written is None or (isinstance(written, tuple | list | Mapping) and not written)
        if empty and self.required:
            raise PhotonQECError(f"{self.key} is missing. Give {self.help}.")
        if empty:
            return self.default
        with located(self.key):
            return _READERS[self.kind](self, written)


def _real(written: Any) -> float:
    if isinstance(written, str):
        return real_number(written)
    try:
        value = math.nan if isinstance(written, bool | complex) else float(written)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise PhotonQECError(f"{quoted(written)} is not a finite real number. Write one, such as 0.5.")
    return value


def _number(entry: Input, written: Any) -> float:
    if entry.kind != "loss":
        refuse_decibels(written)
    return _real(written)


def _count(entry: Input, written: Any) -> int:
    # A seed can have more digits than a float holds.
    whole = written.isdecimal() and len(written) < 30 if isinstance(written, str) else hasattr(written, "__index__")
    value = int(written) if whole else _real(written)
    if value != int(value) or not entry.least <= value <= entry.most:
        raise PhotonQECError(f"it is {written}, but must be a whole number from {entry.least} to {entry.most:,}.")
    return int(value)


def _flag(entry: Input, written: Any) -> bool:
    if written not in (True, False):
        raise PhotonQECError(f"it is {quoted(written)}, but must be true or false.")
    return bool(written)


def _text(entry: Input, written: Any) -> str:
    if not isinstance(written, str):
        raise PhotonQECError(f"it is {quoted(written)}, but must be text.")
    return normal_name(written)


def _choice(entry: Input, written: Any) -> str:
    if _text(entry, written) not in entry.choices:
        raise PhotonQECError(f"there is no {entry.key} {quoted(written)}. {suggestion(written, entry.choices)}")
    return str(written)


def _items(written: Any) -> list[Any]:
    """One value stands for a list of one."""
    if isinstance(written, str | Mapping) or not isinstance(written, Iterable):
        return [written]
    return list(itertools.islice(written, limits.SWEEP_POINTS + 1))


def _figures(entry: Input, written: Any) -> tuple[str, ...]:
    return tuple(_text(entry, item) for item in _items(written))


def _parts(entry: Input, written: Any) -> tuple[str, ...]:
    """One text may hold several names between commas. In a list, each name stands whole."""
    return _figures(entry, [name.strip() for name in written.split(",")] if isinstance(written, str) else written)


def _range(entry: Input, written: Any) -> list[float]:
    values = parse_range(written) if isinstance(written, str) else list(map(_real, _items(written)))
    if not values:
        raise PhotonQECError("there are no values. Give a list of real numbers.")
    limits.require_at_most(len(values), limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    return values


def _ends(entry: Input, written: Any) -> tuple[float, float]:
    ends = parse_bounds(written) if isinstance(written, str) else tuple(map(_real, _items(written)))
    if len(ends) != 2:
        raise PhotonQECError(f"{quoted(written)} is no pair of bounds. Give the lowest and the highest value.")
    if not -1e300 < ends[0] < ends[1] < 1e300:
        raise PhotonQECError(f"the bounds are {ends[0]:g} and {ends[1]:g}. Put a lower number first.")
    return ends[0], ends[1]


def _by_parameter(entry: Input, written: Any) -> dict[str, Any]:
    if not isinstance(written, Mapping) or not all(isinstance(name, str) for name in written):
        raise PhotonQECError(f"it is {quoted(written)}, but must map the names of parameters to their {entry.kind}.")
    if len(written) > entry.most:
        raise PhotonQECError(f"it has {len(written)} parameters, and takes up to {entry.most}. Leave some out.")
    found: dict[str, Any] = {}
    for name, values in written.items():
        with located(name):
            if parameter_name(name) in found:
                raise PhotonQECError("it is given twice. Give each parameter once.")
            found[parameter_name(name)] = (_range if entry.kind == "ranges" else _ends)(entry, values)
    return found


_READERS: dict[str, Callable[[Input, Any], Any]] = {
    **dict.fromkeys(("number", "loss"), _number),
    **dict.fromkeys(("text", "figure", "input_port", "output_port", "part"), _text),
    **dict.fromkeys(BY_PARAMETER, _by_parameter),
    "count": _count,
    "flag": _flag,
    "choice": _choice,
    "figures": _figures,
    "parts": _parts,
    "range": _range,
}

FIGURE = Input("figure", "figure", "Figure", "the figure of merit or operator to judge by", "fidelity")

_USUAL = RunOptions()
# One for each field of RunOptions.
RUN_OPTIONS = {
    entry.key: entry
    for entry in (
        Input("t_end", "number", "End time", "the last time", unset="the experiment's", metavar="T"),
        Input("points", "count", "Times", "how many even times from 0 to the last", _USUAL.points,
              least=2, most=limits.TIME_POINTS),
        Input("observe", "figures", "Observe",
              f"a further column: an operator such as Z(Q1)*Z(Q2), or {', '.join(FIGURES | LIFETIMES)}", ()),
        Input("method", "choice", "Method", f"the solver: {', '.join(METHODS)}", _USUAL.method, choices=tuple(METHODS)),
        Input("trajectories", "count", "Trajectories", "how many, for that method", _USUAL.trajectories,
              least=2, most=limits.TRAJECTORIES),
        Input("seed", "count", "Seed", "the same seed gives the same random run", _USUAL.seed, most=2**63),
        Input("scheduler", "text", "Run on", "the address of a Dask scheduler", unset="this machine's cores",
              metavar="ADDRESS"),
    )
}  # fmt: skip
