"""A sheet with only what QHDL has: one-way wires with no loss or phase, and ports of its own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from photonqec.circuit.document import Circuit, Component, PortRef, Wire
from photonqec.circuit.structure import is_two_way
from photonqec.components.spec import Port
from photonqec.components.structure import INNER

# Channels that have no port on the canvas, but do have one in QHDL.
_HIDDEN = {"laser": (Port("in", "in"),), "beam_dump": (Port("absorbed", "out"),)}


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def one_way_netlist(root: Circuit, sheet: Circuit, expose: bool) -> Circuit:
    """A loss becomes a beamsplitter and a phase a phase shifter. With `expose`, each open port gets a terminal."""
    parts, wires = dict(sheet.components), []

    def added(name: str, part: Component) -> str:
        parts[name := unused_name(name, parts)] = part
        return name

    for wire in sheet.wires:
        ends = (wire.source, wire.target)
        for source, target in (ends, ends[::-1])[: 1 + is_two_way(root, sheet, wire)]:
            stem = f"{target.component}_{target.port}"
            if wire.loss != 0:
                name = added(f"{stem}_loss", Component("beamsplitter", {"theta": f"asin(sqrt({wire.loss}))"}))
                wires.append(Wire(source, PortRef(name, "in1")))
                source = PortRef(name, "out1")
            if wire.phase != 0:
                name = added(f"{stem}_phase", Component("phase_shifter", {"phi": wire.phase}))
                wires.append(Wire(source, PortRef(name, "in")))
                source = PortRef(name, "out")
            wires.append(Wire(source, target))
    sources, targets = {wire.source for wire in wires}, {wire.target for wire in wires}
    for name, part in sheet.components.items() if expose else ():
        for port in (*_HIDDEN.get(part.type, ()), *root.ports_of(part)):
            end, stem = PortRef(name, port.name), f"{name}_{port.name}"
            if port.receives and end not in targets:
                wires.append(Wire(PortRef(added(stem, Component("terminal", {"direction": "in"})), INNER), end))
            if port.sends and end not in sources:
                wires.append(Wire(end, PortRef(added(stem, Component("terminal", {"direction": "out"})), INNER)))
    return replace(sheet, components=parts, wires=tuple(wires))
