"""Turns a QHDL entity into a circuit, and the entities that it uses into subcircuits."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from photonqec.circuit.document import Circuit, Component, PortRef, Value, Wire
from photonqec.circuit.structure import check_structure
from photonqec.components.structure import INNER
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.inputs import limits
from photonqec.qhdl.library import LIBRARY
from photonqec.qhdl.netlist import unused_name
from photonqec.qhdl.syntax import Entity, Instance, Interface, Token, fault, parse_entities
from photonqec.system.disk import read_text

Item = TypeVar("Item")


def import_qhdl(path: Path) -> Circuit:
    return from_text(read_text(path), path)


def from_text(text: str, path: Path | None = None) -> Circuit:
    """The last entity that no other uses. Other entities are looked for in the files beside `path`."""
    entities = parse_entities(text)
    used = {instance.type for entity in entities.values() for instance in entity.instances}
    top = [name for name in entities if name not in used] or list(entities)
    importer = _Importer(entities, path)
    sheet = importer.sheet(entities[top[-1]], ())
    parameters = {name: value for name, value in sheet.parameters.items() if value != name}
    circuit = replace(sheet, parameters=parameters, subcircuits=importer.subcircuits, title=top[-1])
    check_structure(circuit)
    return circuit


def _bound(
    entries: list[tuple[str | None, Item]], formals: list[str], instance: Instance, noun: str
) -> dict[str, Item]:
    bound = {}
    for j, (name, actual) in enumerate(entries):
        if name is None and j >= len(formals):
            raise fault(
                instance.line, f"{instance.label} maps more {noun}s than {instance.type} declares. Remove some."
            )
        formal = formals[j] if name is None else name
        if formal not in formals:
            raise fault(instance.line, f"{instance.type} has no {noun} {quoted(formal)}. {suggestion(formal, formals)}")
        if formal in bound:
            raise fault(instance.line, f"{instance.label} maps {formal} twice. Remove one.")
        bound[formal] = actual
    return bound


def _require_declared(instance: Instance, generics: list[str]) -> None:
    for name in (name for _, actual in instance.generics for name in names_in(parse(actual))):
        if name not in generics and not re.fullmatch(r"theta_LS\d+", name):
            near = suggestion(name, generics) if generics else "Declare it in the entity."
            raise fault(instance.line, f"{instance.label} uses {quoted(name)}, which is not a generic. {near}")


class _Nets:
    """Each signal has one driver and one receiver: a part's port, or another signal by assignment."""

    def __init__(self, entity: Entity) -> None:
        self.known = {*entity.signals, *entity.interface.ports}
        self.drivers: dict[str, PortRef | str] = {}
        self.receivers: dict[str, PortRef | str] = {}

    def attach(self, signal: Token, end: PortRef | str, drives: bool) -> None:
        if signal.text not in self.known:
            raise fault(signal.line, f"there is no signal {quoted(signal.text)}. {suggestion(signal.text, self.known)}")
        ends, role = (self.drivers, "drivers") if drives else (self.receivers, "receivers")
        if signal.text in ends:
            raise fault(
                signal.line, f"{signal.text} has two {role}, {ends[signal.text]} and {end}. Use a beamsplitter."
            )
        ends[signal.text] = end

    def wires(self, lossy: dict[str, str]) -> list[Wire]:
        """`lossy` names the beamsplitter that stands in each lossy signal."""
        wires = []
        for signal, source in self.drivers.items():
            onward: PortRef | str | None = signal
            while isinstance(source, PortRef) and isinstance(onward, str):
                if onward in lossy:
                    wires.append(Wire(source, PortRef(lossy[onward], "in1")))
                    source = PortRef(lossy[onward], "out1")
                onward = self.receivers.get(onward)
            if isinstance(source, PortRef) and isinstance(onward, PortRef):
                wires.append(Wire(source, onward))
        return wires


class _Importer:
    def __init__(self, entities: dict[str, Entity], path: Path | None) -> None:
        self.entities, self.path = dict(entities), path
        self.origins: dict[str, str] = {}
        self.subcircuits: dict[str, Circuit] = {}

    def sheet(self, entity: Entity, enclosing: tuple[str, ...]) -> Circuit:
        interface = entity.interface
        if not entity.has_architecture:
            raise fault(interface.line, f"the entity {interface.name} has no architecture. Add one.")
        parameters = {name: name if default is None else default for name, default in interface.generics.items()}
        parts, nets = {}, _Nets(entity)
        for name, direction in interface.ports.items():
            parts[name] = Component("terminal", {"direction": direction})
            nets.attach(Token("name", name, interface.line), PortRef(name, INNER), drives=direction == "in")
        for instance in entity.instances:
            if instance.type not in entity.components:
                declared = suggestion(instance.type, entity.components)
                raise fault(
                    instance.line, f"the type {quoted(instance.type)} is not declared as a component. {declared}"
                )
            _require_declared(instance, list(interface.generics))
            # QHDL lets an instance share its name with a port.
            name, declaration = unused_name(instance.label, parts), entity.components[instance.type]
            parts[name], ends = self._part(instance, declaration, (*enclosing, interface.name))
            self._connect(instance, declaration, name, ends, nets)
        for target, source in entity.assignments:
            nets.attach(target, source.text, drives=True)
            nets.attach(source, target.text, drives=False)
        lossy = {}
        for k, signal in enumerate(name for name, is_lossy in entity.signals.items() if is_lossy):
            lossy[signal] = unused_name(f"{signal}_loss", parts)
            parts[lossy[signal]] = LIBRARY["Beamsplitter"].component({"theta": f"theta_LS{k}"})
            parameters.setdefault(f"theta_LS{k}", f"theta_LS{k}")
        return Circuit(parts, tuple(nets.wires(lossy)), parameters)

    def _part(
        self, instance: Instance, declaration: Interface, enclosing: tuple[str, ...]
    ) -> tuple[Component, dict[str, list[str]]]:
        """The part, and the names of its inputs and outputs in channel order."""
        model = LIBRARY.get(instance.type)
        if model:
            defaults: dict[str, Value] = {name: model.defaults.get(name, name) for name in model.generics}
            ends = {"in": [a for a, _ in model.channels], "out": [b for _, b in model.channels]}
        else:
            inner = self._subcircuit(declaration, enclosing)
            defaults = dict(inner.parameters)
            ends = {way: [port.name for port in inner.terminals() if port.direction == way] for way in ("in", "out")}
        for name in declaration.generics.keys() - defaults.keys():
            raise fault(
                declaration.line, f"{instance.type} has no generic {quoted(name)}. {suggestion(name, defaults)}"
            )
        declared = {name: value for name, value in declaration.generics.items() if value is not None}
        formals = list(dict.fromkeys([*declaration.generics, *defaults]))
        generics = defaults | declared | _bound(instance.generics, formals, instance, "generic")
        if model:
            return model.component(generics), ends
        return Component("subcircuit", {"definition": instance.type, "arguments": generics}), ends

    def _connect(
        self, instance: Instance, declaration: Interface, name: str, ends: dict[str, list[str]], nets: _Nets
    ) -> None:
        ports: dict[str, str] = {}
        for way, own in ends.items():
            formals = declaration.named(way)
            if len(formals) > len(own):
                raise fault(
                    declaration.line, f"{instance.type} has {len(own)} {way}puts, not {len(formals)}. Remove some."
                )
            ports.update(zip(formals, own, strict=False))
        for formal, signal in _bound(instance.ports, list(ports), instance, "port").items():
            if signal.kind != "open":
                nets.attach(signal, PortRef(name, ports[formal]), drives=declaration.ports[formal] == "out")

    def _subcircuit(self, declaration: Interface, enclosing: tuple[str, ...]) -> Circuit:
        name = declaration.name
        if name in enclosing:
            raise fault(
                declaration.line, f"an entity contains itself: {' → '.join((*enclosing, name))}. Remove one use."
            )
        limits.require_at_most(len(enclosing), limits.NESTING, "the nesting of entities", "Flatten some.")
        if name not in self.entities:
            self._find_beside(declaration)
        if name not in self.subcircuits:
            with located(self.origins.get(name, f"entity {name}")):
                self.subcircuits[name] = self.sheet(self.entities[name], enclosing)
        return self.subcircuits[name]

    def _find_beside(self, declaration: Interface) -> None:
        name, texts = declaration.name, {}
        with suppress(OSError):
            for path in sorted(self.path.parent.iterdir()) if self.path else ():
                with suppress(PhotonQECError):
                    text = read_text(path) if path.suffix.lower() == ".qhdl" and path.is_file() else ""
                    if re.search(rf"(?i:\bentity)\s+{re.escape(name)}\s+(?i:is)\b", re.sub(r"--.*", "", text)):
                        texts[path] = text
        chosen = [path for path in texts if path.stem == name or len(set(texts.values())) == 1]
        if texts and not chosen:
            files = ", ".join(path.name for path in texts)
            raise fault(declaration.line, f"the entity {name} differs between {files}. Keep one in this folder.")
        for path in chosen[:1]:
            with located(path.name):
                found = {key: x for key, x in parse_entities(texts[path]).items() if key not in self.entities}
            self.entities |= found
            self.origins |= dict.fromkeys(found, path.name)
        if name not in self.entities:
            near = suggestion(name, [*LIBRARY, *self.entities])
            raise fault(
                declaration.line, f"the type {quoted(name)} is in neither the library nor a file beside this. {near}"
            )
