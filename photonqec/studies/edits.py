"""Changes to a circuit's saved studies, and the inputs that a new one starts with."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from photonqec.changes.typed_values import value_text
from photonqec.circuit.document import Circuit, PortRef, SavedStudy
from photonqec.circuit.flatten import flatten
from photonqec.circuit.json_text import normal_name
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import FIGURES, LIFETIMES
from photonqec.studies.inputs import BY_PARAMETER, LISTS, NAMED, Input
from photonqec.studies.spec import Study


def free_name(circuit: Circuit, like: str) -> str:
    names = itertools.chain([like], (f"{like} {number}" for number in itertools.count(2)))
    return next(name for name in map(normal_name, names) if name not in circuit.studies)


def with_study(circuit: Circuit, name: str, study: SavedStudy | None) -> Circuit:
    """None removes it."""
    return replace(circuit, studies={key: x for key, x in {**circuit.studies, name: study}.items() if x})


def with_input(circuit: Circuit, name: str, key: str, written: Any) -> Circuit:
    """None leaves the input out."""
    saved = circuit.studies[name]
    inputs = {other: x for other, x in {**saved.inputs, key: written}.items() if x is not None}
    return with_study(circuit, name, SavedStudy(saved.type, inputs))


def with_study_renamed(circuit: Circuit, old: str, new: str) -> Circuit:
    if new != old and new in circuit.studies:
        raise PhotonQECError(f"there is a study {quoted(new)} already. Choose another name.")
    return replace(circuit, studies={new if name == old else name: x for name, x in circuit.studies.items()})


def likely_values(entry: Input, circuit: Circuit, parameter: str) -> str:
    """A range or bounds round the parameter's present value."""
    try:
        value = parameter_values(circuit.parameters).get(parameter, 0j).real or 1
    except PhotonQECError:
        value = 1
    low, high, last = (value_text(float(f"{x:.4g}")) for x in (*sorted((value / 4, 4 * value)), value))
    return f"0:{last}:8" if entry.kind == "ranges" else f"{low}:{high}"


def likely_names(entry: Input, circuit: Circuit, observables: Sequence[str]) -> list[str]:
    """What a form offers for a figure, a port or a part. Open ports come first."""
    if entry.kind in ("figure", "figures"):
        figures = [*(name for name in FIGURES if name != "bare_qubit"), *LIFETIMES] * bool(circuit.experiment.register)
        return list(dict.fromkeys([*figures, *circuit.experiment.observables, *observables]))
    try:
        flat = flatten(circuit)
    except PhotonQECError:
        return []
    if entry.kind in ("part", "parts"):
        return [name for name, part in flat.parts.items() if not entry.choices or part.type in entry.choices]
    sends, wired = entry.kind == "output_port", {end for wire in flat.wires for end in (wire.source, wire.target)}
    ends = [
        PortRef(name, port.name)
        for name, part in flat.parts.items()
        for port in part.ports
        if part.type != "terminal" and (port.sends if sends else port.receives)
    ]
    terminals = [port.name for port in circuit.terminals() if (port.sends if sends else port.receives)]
    return [*terminals, *map(str, sorted(ends, key=wired.__contains__))]


def starting_inputs(study: Study[Any], circuit: Circuit, observables: Sequence[str]) -> dict[str, Any]:
    """Enough for a new study to run as it is, where the circuit allows."""
    inputs: dict[str, Any] = {}
    for entry in study.inputs:
        lacks_register = entry.kind == "figure" and entry.default in FIGURES and not circuit.experiment.register
        if entry.kind in BY_PARAMETER:
            if entry.required and (parameter := next(iter(circuit.parameters), None)):
                inputs[entry.key] = {parameter: likely_values(entry, circuit, parameter)}
        elif entry.kind in NAMED and (entry.required or lacks_register):
            for name in likely_names(entry, circuit, observables)[:1]:
                inputs[entry.key] = [name] if entry.kind in LISTS else name
    return inputs
