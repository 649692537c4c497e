"""A circuit's sources of error, and a copy of it in which a parameter scales each."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from photonqec.changes.symbols import every_symbol
from photonqec.circuit.document import Circuit, Component, Value, Wire
from photonqec.circuit.flatten import FlatPart, flatten
from photonqec.circuit.instances import with_part_changed, with_wire_changed
from photonqec.circuit.values import entries, symbol_names
from photonqec.expressions.numeric import parameter_values, try_evaluate
from photonqec.inspection.overview import overview

WIRES = "wire loss"

# Each kind's settings, and the limit that drops them unless it keeps its losses.
_KINDS = {
    "bare errors": (("x_error", "y_error", "z_error"), ""),
    "scattering": (("gamma_perp",), "small_volume"),
    "side loss": (("kappa_loss",), "small_volume"),
    "detuning": (("detuning", "atom_detuning"), "small_volume"),
    "Raman scattering": (("gamma_par",), "far_detuned"),
    "cavity loss": (("loss",), ""),
}


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    parts: tuple[str, ...] = ()
    wires: tuple[str, ...] = ()


def _acts(part: FlatPart, limit: str) -> bool:
    settings = part.settings
    return not limit or ("keep_losses" in settings and (settings["keep_losses"] or not settings.get(limit)))


def sources_of(circuit: Circuit) -> list[Source]:
    """Those that are not zero, nor dropped by a limit, nor on a dark wire."""
    flat, values = flatten(circuit), parameter_values(circuit.parameters)
    present = {
        entry.place for entry in entries(flat) if entry.kind != "operator" and try_evaluate(entry.node, values) != 0
    }
    found = [
        Source(f"{name} {kind}", kind, (name,))
        for name, part in flat.parts.items()
        for kind, (keys, limit) in _KINDS.items()
        if _acts(part, limit) and any(f"{name}: {key}" in present for key in keys)
    ]
    lossy = [
        wire
        for wire in flat.wires
        if wire.drawn.loss != 0 and ("wire_loss" if wire.inherits else f"wire {wire.drawn}: loss") in present
    ]
    beams = overview(circuit).beams if lossy else {}
    return found + [Source(str(wire.drawn), WIRES, (), (wire.key,)) for wire in lossy if beams[wire.key].lit]


def by_kind(sources: Sequence[Source]) -> list[Source]:
    kinds: dict[str, Source] = {}
    for source in sources:
        known = kinds.get(source.kind, Source(source.kind, source.kind))
        kinds[source.kind] = replace(known, parts=known.parts + source.parts, wires=known.wires + source.wires)
    return list(kinds.values())


def _fresh_symbols(circuit: Circuit) -> Iterator[str]:
    taken = {*every_symbol(circuit), *symbol_names(circuit)}
    return (name for number in itertools.count() if (name := f"strength_{number}") not in taken)


def with_dials(circuit: Circuit, sources: Sequence[Source]) -> tuple[Circuit, list[str]]:
    """The same circuit, with a new parameter of value 1 for each source, by which that source is multiplied."""
    usual, *dials = itertools.islice(_fresh_symbols(circuit), len(sources) + 1)
    # Under a name of its own, since a subcircuit may give the names in wire_loss another meaning.
    circuit = replace(circuit, parameters={**circuit.parameters, usual: circuit.wire_loss, **dict.fromkeys(dials, 1)})

    def scaled(value: Value, dial: str) -> str:
        return f"({value})*{dial}"

    def dim_part(keys: Sequence[str], dial: str, part: Component) -> Component:
        settings = {key: scaled(value, dial) for key in keys if (value := part.all_settings.get(key, 0)) != 0}
        return replace(part, settings={**part.settings, **settings})

    def dim_wire(dial: str, wire: Wire) -> Wire:
        return replace(wire, loss=scaled(wire.loss or usual, dial))

    for source, dial in zip(sources, dials, strict=True):
        for name in source.parts:
            circuit = with_part_changed(circuit, name, partial(dim_part, _KINDS[source.kind][0], dial))
        for key in source.wires:
            circuit = with_wire_changed(circuit, key, partial(dim_wire, dial))
    return circuit, dials
