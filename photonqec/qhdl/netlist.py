"""A sheet with only what QHDL has: one-way wires with no loss or phase, and ports of its own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from photonqec.circuit.document import Circuit, Component, PortRef, Wire
from photonqec.circuit.flatten import flatten
from photonqec.circuit.instances import with_wire_changed
from photonqec.circuit.structure import is_two_way
from photonqec.components.spec import Port
from photonqec.components.structure import INNER
from photonqec.expressions.numeric import parameter_values, try_evaluate
from photonqec.expressions.parser import parse

# Channels that have no port on the canvas, but do have one in QHDL.
_HIDDEN = {"laser": (Port("in", "in"),), "beam_dump": (Port("absorbed", "out"),)}


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def with_wire_loss_written_out(root: Circuit) -> Circuit:
    """The same physics, with the circuit's `wire_loss` on the wires that take it."""
    if root.wire_loss == 0:
        return root
    # As a number, since a subcircuit may give the names in it a meaning of its own.
    value = try_evaluate(parse(root.wire_loss), parameter_values(root.parameters))
    loss = root.wire_loss if value is None else value.real
    uses: dict[tuple[str, str], dict[str, bool]] = {}  # for each wire of each sheet, whether each use takes the loss
    for wire in flatten(root).wires:
        *path, component, port = wire.key.split(".")
        name, sheet = "", root
        for use in path:
            sheet = root.subcircuits[name := sheet.components[use].settings["definition"]]
        uses.setdefault((name, f"{component}.{port}"), {})[wire.key] = wire.inherits and wire.drawn.loss != 0

    def written(name: str, sheet: Circuit) -> Circuit:
        wires = (
            replace(w, loss=loss) if all(uses.get((name, w.key), {"": False}).values()) else w for w in sheet.wires
        )
        return replace(sheet, wires=tuple(wires))

    subcircuits = {name: written(name, sheet) for name, sheet in root.subcircuits.items()}
    result = replace(written("", root), subcircuits=subcircuits, wire_loss=0)
    for takes in (takes for takes in uses.values() if not all(takes.values())):
        for key in filter(takes.get, takes):
            result = with_wire_changed(result, key, lambda wire: replace(wire, loss=loss))
    return result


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
            if wire.loss not in (0, "0"):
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
