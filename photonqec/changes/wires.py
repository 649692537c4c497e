"""Making, changing and splitting wires."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from photonqec.changes.draft import Draft, Selection
from photonqec.circuit.document import Circuit, Component, PortRef, Wire
from photonqec.circuit.structure import check_connection, find_port, is_two_way
from photonqec.errors import PhotonQECError


def taken_ports(sheet: Circuit, ignoring: Wire | None = None) -> dict[PortRef, Wire]:
    return {end: wire for wire in sheet.wires if wire != ignoring for end in (wire.source, wire.target)}


def joining(draft: Draft, wire: Wire, taken: dict[PortRef, Wire]) -> Wire:
    """The wire turned to run with the light, whichever end the user began at. Raises the reason if it cannot."""
    source, target = (find_port(draft.root, draft.sheet, end) for end in (wire.source, wire.target))
    if source.direction == target.direction != "both" and wire.source != wire.target:
        wanted, found = ("an input", "outputs") if source.sends else ("an output", "inputs")
        raise PhotonQECError(f"{wire.source} and {wire.target} are both {found}. Choose {wanted}.")
    if not (source.sends and target.receives):
        wire = replace(wire, source=wire.target, target=wire.source, bends=wire.bends[::-1])
    check_connection(draft.root, draft.sheet, wire, taken)
    return wire


def connect(draft: Draft, wire: Wire, replacing: Wire | None = None) -> Draft:
    wire, wires = joining(draft, wire, taken_ports(draft.sheet, replacing)), draft.sheet.wires
    wires = tuple(wire if x == replacing else x for x in wires) if replacing else (*wires, wire)
    return draft.selecting(Selection.of(wires=[wire.key])).changed(wires=wires)


def set_wires(draft: Draft, keys: frozenset[str], **fields: Any) -> Draft:
    return draft.changed(wires=tuple(replace(w, **fields) if w.key in keys else w for w in draft.sheet.wires))


def through_ports(root: Circuit, component: Component) -> tuple[str, str] | None:
    """The input and output of a part that has just one of each."""
    ports = sorted(root.ports_of(component), key=lambda port: port.direction)
    return (ports[0].name, ports[1].name) if [port.direction for port in ports] == ["in", "out"] else None


def can_insert(draft: Draft, component: Component, wire: Wire) -> bool:
    """Not into a two-way wire, whose returning light would have nowhere to go."""
    two_way = is_two_way(draft.root, draft.sheet, wire)
    return through_ports(draft.root, component) is not None and not two_way and not wire.label


def insert(draft: Draft, name: str, wire: Wire) -> Draft:
    """Split a wire at an unwired part. Its loss and phase stay on the first half."""
    ports = through_ports(draft.root, draft.sheet.components[name])
    assert ports is not None
    halves = (replace(wire, target=PortRef(name, ports[0]), bends=()), Wire(PortRef(name, ports[1]), wire.target))
    return draft.changed(wires=tuple(half for x in draft.sheet.wires for half in (halves if x == wire else (x,))))
