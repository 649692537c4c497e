"""Writes a circuit as QHDL. What would change the physics is refused, and what is only lost is listed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

from photonqec.circuit.document import Circuit, Component, Experiment, PortRef, Value
from photonqec.circuit.flatten import flatten
from photonqec.circuit.values import entries
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.expressions.names import RESERVED, canonical_name
from photonqec.expressions.numeric import is_real, parameter_values, try_evaluate
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Name, names_in
from photonqec.qhdl.library import LIBRARY, negated
from photonqec.qhdl.netlist import one_way_netlist, with_wire_loss_written_out
from photonqec.qhdl.syntax import KEYWORDS

# Parts that are only plumbing in QHDL: the output to which each input leads.
_PLUMBING = {
    "mirror": {"in": "out"},
    "circulator": {"p1": "p2", "p2": "p3", "p3": "p1"},
    "beam_dump": {"in": "absorbed"},
}
_WHY = {
    "qubit_cavity": "a qubit cavity with its limits and errors",
    "custom": "a custom part",
    "detector": "a detector",
    "relay": "a relay with over two poles or before its limit",
    "terminal": "a two-way terminal",
}


def to_qhdl(circuit: Circuit) -> tuple[str, list[str]]:
    """The text, and what it leaves out."""
    values = parameter_values(circuit.parameters)
    for entry in entries(flatten(circuit)):
        entry.check(values)
    exporter = _Exporter(with_wire_loss_written_out(circuit))
    if names_in(parse(circuit.wire_loss)):
        exporter.notices.append(f"wire_loss = {quoted(circuit.wire_loss)} is written as its present value.")
    exporter.entity(exporter.root, exporter.entity_names(circuit.title or "Circuit"), top=True)
    if exporter.refused:
        raise PhotonQECError(
            f"QHDL cannot hold {'; '.join(exporter.refused.values())}. Replace these, or save as .pqec.",
            exporter.refused,
        )
    sheets = (circuit, *circuit.subcircuits.values())
    parts = [part for sheet in sheets for part in sheet.components.values()]
    lost = {
        "the experiment": circuit.experiment != Experiment(),
        "Fock cutoffs": any("cutoff" in part.settings for part in parts),
        "the drawing": any(part.position for part in parts),
        "saved studies": bool(circuit.studies),
        "notes": any(sheet.notes for sheet in sheets),
    }
    if any(lost.values()):
        exporter.notices.append(f"QHDL does not hold {', '.join(name for name, present in lost.items() if present)}.")
    return "\n".join(exporter.texts), list(dict.fromkeys(exporter.notices))


class _Identifiers:
    """Gives each name a QHDL identifier of its own."""

    def __init__(self, notices: list[str], taken: set[str] | None = None) -> None:
        self.notices, self.taken, self.given = notices, set(taken or ()), dict[str, str]()
        self.generated: set[str] = set()  # names that the user never saw

    def __call__(self, name: str) -> str:
        if name not in self.given:
            self.given[name] = self.fresh(name)
            if self.given[name] != name and name not in self.generated:
                self.notices.append(f"{quoted(name)} is named {self.given[name]} in QHDL.")
        return self.given[name]

    def fresh(self, name: str) -> str:
        plain = unicodedata.normalize("NFKD", canonical_name(name)).encode("ascii", "ignore").decode()
        plain = re.sub(r"\W+", "_", plain).strip("_")
        plain = plain if plain[:1].isalpha() else f"n{plain}"
        while plain in self.taken or plain.lower() in KEYWORDS or plain in RESERVED:
            plain += "_"
        self.taken.add(plain)
        return plain


def _literal(value: complex) -> str:
    return repr(value.real) if is_real(value) else f"({value.real!r}, {value.imag!r})"


def _clause(keyword: str, items: list[str], separator: str, indent: str) -> list[str]:
    if not items:
        return []
    return [f"{indent}{keyword} (", f"{separator}\n".join(f"{indent}    {item}" for item in items) + ");"]


class _Exporter:
    def __init__(self, root: Circuit) -> None:
        self.root, self.values = root, parameter_values(root.parameters)
        self.notices: list[str] = []
        self.refused: dict[str, str] = {}
        self.texts: list[str] = []
        self.entity_names, self.generic_names = _Identifiers(self.notices, set(LIBRARY)), _Identifiers(self.notices)
        self.written: dict[str, _EntityWriter] = {}

    def entity(self, sheet: Circuit, name: str, top: bool = False) -> _EntityWriter:
        netlist = one_way_netlist(self.root, sheet, expose=top and not sheet.terminals())
        writer = _EntityWriter(self, netlist, name, top, netlist.components.keys() - sheet.components.keys())
        self.texts.append(writer.text())
        return writer

    def subcircuit(self, definition: str) -> _EntityWriter:
        if definition not in self.written:
            name = (
                self.entity_names.fresh(definition) if definition == self.root.title else self.entity_names(definition)
            )
            with located(f"subcircuit {definition}"):
                self.written[definition] = self.entity(self.root.subcircuits[definition], name)
        return self.written[definition]


class _EntityWriter:
    def __init__(self, exporter: _Exporter, sheet: Circuit, name: str, top: bool, generated: set[str]) -> None:
        self.exporter, self.sheet, self.name = exporter, sheet, name
        self.names = _Identifiers(exporter.notices)
        self.names.generated = generated
        self.own = {} if top else {key: value for key, value in sheet.parameters.items() if parse(value) != Name(key)}
        self.kinds: dict[str, str] = dict.fromkeys(sheet.parameters, "")  # the generics, with their types
        self.terminals = {port.name: (self.names(port.name), port.direction) for port in sheet.terminals()}
        self.declarations: dict[str, list[str]] = {}
        self.signals: list[str] = []
        self.statements: list[str] = []
        self.sent: dict[PortRef, str] = {}
        self.received: dict[PortRef, str] = {}
        self._name_signals()
        for label, part in sheet.components.items():
            with located(label, [label]):
                self._instance(label, part)

    def _name_signals(self) -> None:
        parts, onward = self.sheet.components, {wire.source: wire.target for wire in self.sheet.wires}
        for source in (end for end in onward if parts[end.component].type not in _PLUMBING):
            target: PortRef | None = onward[source]
            while target and parts[target.component].type in _PLUMBING:
                target = onward.get(
                    PortRef(target.component, _PLUMBING[parts[target.component].type].get(target.port, ""))
                )
            if target is None:
                continue
            outer = [self.terminals[end.component][0] for end in (source, target) if end.component in self.terminals]
            if len(outer) == 2:
                self.statements.append(f"    {outer[1]} <= {outer[0]};")
            self.sent[source] = self.received[target] = outer[0] if outer else self.names.fresh(f"s_{source}")
            self.signals += [] if outer else [self.sent[source]]

    def _actual(self, value: Value, kind: str) -> str:
        """A generic takes a name or a number, and no expression."""
        node = parse(value)
        if isinstance(node, Name) and node.name not in RESERVED and not self._varies(node.name):
            self.kinds[node.name] = "real" if "real" in (kind, self.kinds.get(node.name)) else kind
            return self.exporter.generic_names(node.name)
        number = try_evaluate(node, {key: x for key, x in self.exporter.values.items() if key not in self.own})
        if number is None:
            raise PhotonQECError(
                f"QHDL holds only names and numbers, and {quoted(value)} has no fixed value. "
                "Make it one parameter, give its symbols values, or save as .pqec."
            )
        if names_in(node):
            self.exporter.notices.append(f"{quoted(value)} is written as its present value, {_literal(number)}.")
        return _literal(number)

    def _varies(self, name: str) -> bool:
        """Whether the main circuit defines the parameter, but with no constant value."""
        return name in self.exporter.root.parameters and name not in self.own and name not in self.exporter.values

    def _instance(self, label: str, part: Component) -> None:
        settings = part.all_settings
        if part.type in _PLUMBING or (part.type == "terminal" and settings["direction"] != "both"):
            return
        if part.type == "subcircuit":
            inner = self.exporter.subcircuit(settings["definition"])
            given = {name: settings["arguments"].get(name, inner.own.get(name, name)) for name in inner.kinds}
            for name, default in inner.own.items():
                if name not in settings["arguments"] and names_in(parse(default)):
                    raise PhotonQECError(f"QHDL cannot hold the default {quoted(default)} of {name}. Give it a number.")
            for name in (inner.kinds.keys() - inner.own.keys() - settings["arguments"].keys()) & self.own.keys():
                raise PhotonQECError(f"QHDL cannot tell this {name} from the main circuit's. Rename one.")
            ports: list[tuple[str, str, str]] = [(formal, way, port) for port, (formal, way) in inner.terminals.items()]
            self._write(label, inner.name, {name: inner.kind(name) for name in given}, given, ports)
            return
        later = (x for x in PART_TYPES[part.type].settings if x.since > 1)
        if unheld := [x.key for x in later if settings[x.key] != x.default]:
            self.exporter.refused[label] = f"{label}, which has {' and '.join(unheld)}"
            return
        kind = "displacement" if part.type == "laser" else part.type
        for name, model in LIBRARY.items():
            if model.part == kind and (generics := model.read(settings)) is not None:
                channels, theta = model.channels, str(generics.get("theta", ""))
                if theta.startswith("-") and names_in(parse(theta)):
                    # Swapping both pairs of ports turns the sign of theta, which a name cannot carry.
                    channels, generics = channels[::-1], {"theta": negated(generics["theta"])}
                ports = [
                    (f"{way.title()}{j}", way, pair[way == "out"])
                    for way in ("in", "out")
                    for j, pair in enumerate(channels, 1)
                ]
                self._write(label, name, model.generics, generics, ports)
                return
        why = _WHY.get(part.type, f"a {part.type.replace('_', ' ')} with this many ports, or in its limit")
        self.exporter.refused[label] = f"{label}, {why}"

    def _write(
        self,
        label: str,
        kind: str,
        types: Mapping[str, str],
        generics: Mapping[str, Value],
        ports: Sequence[tuple[str, str, str]],
    ) -> None:
        formal = (lambda name: name) if kind in LIBRARY else self.exporter.generic_names
        self.declarations[kind] = [
            f"    component {kind}",
            *_clause("generic", [f"{formal(name)} : {types[name]}" for name in generics], ";", " " * 8),
            *_clause("port", [f"{name} : {way} fieldmode" for name, way, _ in ports], ";", " " * 8),
            "    end component;",
        ]
        actuals = [f"{formal(name)} => {self._actual(value, types[name])}" for name, value in generics.items()]
        ends = (
            (name, (self.received if way == "in" else self.sent).get(PortRef(label, port), "OPEN"))
            for name, way, port in ports
        )
        self.statements += [
            f"    {self.names(label)} : {kind}",
            *_clause("generic map", actuals, ",", " " * 8),
            *_clause("port map", [f"{name} => {signal}" for name, signal in ends], ",", " " * 8),
        ]

    def kind(self, name: str) -> str:
        return self.kinds[name] or ("real" if is_real(self.exporter.values.get(name, 0j)) else "complex")

    def _generic(self, name: str) -> str:
        exporter = self.exporter
        value = try_evaluate(parse(self.own[name]), {}) if name in self.own else exporter.values.get(name)
        if name not in self.own and value is not None and names_in(parse(written := exporter.root.parameters[name])):
            exporter.notices.append(f"{name} = {quoted(written)} is written as its present value, {_literal(value)}.")
        return f"{exporter.generic_names(name)} : {self.kind(name)}" + (
            "" if value is None else f" := {_literal(value)}"
        )

    def text(self) -> str:
        lines = [
            f"entity {self.name} is",
            *_clause("generic", list(map(self._generic, self.kinds)), ";", " " * 4),
            *_clause("port", [f"{name} : {way} fieldmode" for name, way in self.terminals.values()], ";", " " * 4),
            f"end {self.name};",
            "",
            f"architecture netlist of {self.name} is",
            *(line for declaration in self.declarations.values() for line in declaration),
            *(f"    signal {signal} : fieldmode;" for signal in self.signals),
            "begin",
            *sorted(self.statements, key=lambda statement: "<=" in statement),
            "end netlist;",
        ]
        return "\n".join(lines) + "\n"
