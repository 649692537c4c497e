"""Expands subcircuits into one list of parts and wires, with nested names joined by dots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from photonqec.circuit.document import Circuit, PortRef, Value, Wire
from photonqec.circuit.structure import is_two_way
from photonqec.components.spec import Port
from photonqec.components.structure import OUTER
from photonqec.errors import located
from photonqec.expressions.numeric import ordered_definitions
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Name, Node, substitute, to_text

Scope = Mapping[str, Node]  # a subcircuit's parameters, in terms of the main circuit's


@dataclass(frozen=True)
class FlatPart:
    name: str
    type: str
    settings: Mapping[str, Any]
    ports: tuple[Port, ...]
    scope: Scope
    chosen: frozenset[str]  # the settings that the user set


@dataclass(frozen=True)
class FlatWire:
    """`key` is the wire's own key behind the path of its subcircuit. `drawn` is it as the user named it.

    `inherits` says that its waveguide takes the circuit's `wire_loss`, which then stands in one wire's `drawn`.
    """

    key: str
    drawn: Wire
    source: PortRef
    target: PortRef
    two_way: bool
    scope: Scope
    inherits: bool = False


@dataclass
class FlatCircuit:
    parts: dict[str, FlatPart] = field(default_factory=dict)
    wires: list[FlatWire] = field(default_factory=list)
    wire_loss: Value = 0


def flatten(root: Circuit) -> FlatCircuit:
    """A subcircuit's terminals stay, as parts that pass light through, so every drawn wire stays too."""
    flat = FlatCircuit(wire_loss=root.wire_loss)
    _expand(root, root, "", {}, flat)
    if root.wire_loss != 0:
        _spread_wire_loss(flat)
    return flat


def _waveguides(flat: FlatCircuit) -> Iterator[list[int]]:
    """The wires, by number, in groups that terminals join into one waveguide."""
    ends = [
        [end.component for end in (wire.source, wire.target) if flat.parts[end.component].type == "terminal"]
        for wire in flat.wires
    ]
    at_terminal = defaultdict(list)
    for number, terminals in enumerate(ends):
        for terminal in terminals:
            at_terminal[terminal].append(number)
    seen: set[int] = set()
    for first in range(len(ends)):
        if first not in seen:
            guide = [first]
            seen.add(first)
            for number in guide:
                joined = {other for terminal in ends[number] for other in at_terminal[terminal]} - seen
                guide += joined
                seen |= joined
            yield guide


def _spread_wire_loss(flat: FlatCircuit) -> None:
    for guide in _waveguides(flat):
        if any(flat.wires[number].drawn.loss != 0 for number in guide):
            continue
        for number in guide:
            flat.wires[number] = replace(flat.wires[number], inherits=True)
        outermost = min(guide, key=lambda number: (flat.wires[number].key.count("."), number))
        wire = flat.wires[outermost]
        # The names in wire_loss are the main circuit's, so the wire leaves its subcircuit's scope behind.
        phase = wire.drawn.phase
        if wire.scope and isinstance(phase, str):
            with located(f"wire {wire.drawn}: phase", wires=[wire.key]):
                phase = to_text(substitute(parse(phase), wire.scope))
        flat.wires[outermost] = replace(wire, drawn=replace(wire.drawn, loss=flat.wire_loss, phase=phase), scope={})


def _expand(root: Circuit, sheet: Circuit, prefix: str, scope: Scope, flat: FlatCircuit) -> None:
    for name, component in sheet.components.items():
        path, settings, ports = prefix + name, component.all_settings, root.ports_of(component)
        if component.type == "subcircuit":
            inner = root.definition(settings["definition"])
            with located(path, [path]):
                inner_scope = _inner_scope(inner, settings["arguments"], scope)
            _expand(root, inner, path + ".", inner_scope, flat)
        else:
            flat.parts[path] = FlatPart(path, component.type, settings, ports, scope, frozenset(component.settings))

    def nested(end: PortRef) -> PortRef:
        return PortRef(prefix + end.component, end.port)

    def resolved(end: PortRef) -> PortRef:
        is_subcircuit = sheet.components[end.component].type == "subcircuit"
        return PortRef(prefix + str(end), OUTER) if is_subcircuit else nested(end)

    for wire in sheet.wires:
        drawn = replace(wire, source=nested(wire.source), target=nested(wire.target))
        both_ways = is_two_way(root, sheet, wire)
        flat.wires.append(FlatWire(drawn.key, drawn, resolved(wire.source), resolved(wire.target), both_ways, scope))


def _inner_scope(inner: Circuit, arguments: Mapping[str, Any], outer: Scope) -> Scope:
    """Any name that the subcircuit does not declare belongs to the main circuit."""
    scope = {}
    for name, value in arguments.items():
        with located(f"argument {name}"):
            scope[name] = substitute(parse(value), outer)
    defaults = {name: value for name, value in inner.parameters.items() if name not in arguments}
    # A default of its own name, "kappa": "kappa", passes the main circuit's parameter through.
    defaults = {name: value for name, value in defaults.items() if not _is_own_name(name, value)}
    for name, node in ordered_definitions(defaults).items():
        scope[name] = substitute(node, scope)
    return scope


def _is_own_name(name: str, value: Value) -> bool:
    with located(f"parameter {name}"):
        return parse(value) == Name(name)
