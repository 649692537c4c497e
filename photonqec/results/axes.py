"""The axes for a circuit's times, parameters and columns, with their names and units."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.expressions.names import display_name
from photonqec.expressions.numeric import ordered_definitions
from photonqec.expressions.quantities import FREQUENCIES, TIMES
from photonqec.expressions.tree import Apply, Name, Node, Number, Quantity
from photonqec.expressions.units import units_in
from photonqec.inputs.options import FIGURES, LIFETIMES
from photonqec.results.scales import spans_decades
from photonqec.results.views import PER_SECOND, SECONDS, Axis


def _names_seconds(written: object) -> bool:
    if isinstance(written, Mapping):
        written = tuple(written.values())
    if isinstance(written, tuple):
        return any(map(_names_seconds, written))
    return any(unit in TIMES or unit in FREQUENCIES for unit in units_in(written))


def time_axis(circuit: Circuit, label: str = "time t") -> Axis:
    """In seconds if the circuit gives any time or rate a unit."""
    sheets = (circuit, *circuit.subcircuits.values())
    settings = (part.settings for sheet in sheets for part in sheet.components.values())
    written = (circuit.experiment.t_end, *(sheet.parameters for sheet in sheets), *settings)
    return Axis(label, SECONDS if _names_seconds(written) else "")


def _power_of_seconds(node: Node, known: Mapping[str, float]) -> float:
    """1 for a time and −1 for a rate. NaN where it cannot be told."""
    match node:
        case Quantity(unit=unit):
            return (unit in TIMES) - (unit in FREQUENCIES)
        case Name(name):
            return known.get(name, 0)
        case Apply(function, operands):
            powers = [_power_of_seconds(operand, known) for operand in operands]
            if function == "^" and isinstance(operands[1], Number):
                return powers[0] * operands[1].value
            if function in ("+", "neg", "abs"):
                return max(powers, key=abs)
            factor = {"*": 1, "inv": -1, "sqrt": 0.5}.get(function, math.nan)
            return factor * sum(powers) if any(powers) else 0
    return 0


def parameter_axis(circuit: Circuit, name: str, values: np.ndarray) -> Axis:
    powers: dict[str, float] = {}
    for defined, node in ordered_definitions(circuit.parameters).items():
        powers[defined] = _power_of_seconds(node, powers)
    unit = {1.0: SECONDS, -1.0: PER_SECOND}.get(powers.get(name, 0), "")
    return Axis(display_name(name), unit, spans_decades(values))


def column_label(name: str) -> str:
    return name.replace("_", " ") if name in FIGURES or name in LIFETIMES else name


def column_axis(circuit: Circuit, names: Iterable[str]) -> Axis:
    """One axis for all of these columns."""
    first, *others = names = list(names)
    if all(name in LIFETIMES and name != "gain" for name in names):
        return time_axis(circuit, "lifetime" if others else column_label(first))
    if all(name in FIGURES for name in names) and (others or first == "fidelity"):
        return Axis("fidelity F")
    return Axis("expectation value" if others else column_label(first))
