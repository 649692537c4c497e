"""Every number that a circuit's parts and wires hold, and whether it is in range."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from photonqec.circuit.document import Circuit, Component, Value
from photonqec.circuit.flatten import FlatCircuit, Scope, flatten
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import canonical_name, parameter_name
from photonqec.expressions.numeric import is_real, try_evaluate
from photonqec.expressions.parser import parse
from photonqec.expressions.starts import is_ket
from photonqec.expressions.tree import Node, names_in, substitute
from photonqec.expressions.units import refuse_decibels
from photonqec.inputs import limits
from photonqec.inputs.options import FIGURES, LIFETIMES

WIRE_LOSS = "wire_loss"
USUAL_LOSSES = "1e-8:0.01"  # the bounds that a study of it starts with

_LISTS = {"rates": "rate", "operators": "operator", "matrix": "operators"}


@dataclass(frozen=True)
class Entry:
    """One expression of a part or wire. `own_names` are the part's operators, which are not parameters."""

    place: str
    kind: str
    written: Value
    scope: Scope
    parts: tuple[str, ...] = ()
    wires: tuple[str, ...] = ()
    own_names: frozenset[str] = frozenset()

    @cached_property
    def node(self) -> Node:
        with located(self.place, self.parts, self.wires):
            node = parse(self.written, "operator" if self.kind == "operator" else "number")
            return substitute(node, {name: x for name, x in self.scope.items() if name not in self.own_names})

    def symbols(self) -> list[str]:
        return [name for name in names_in(self.node) if name not in self.own_names]

    def check(self, values: Mapping[str, complex]) -> None:
        node = self.node
        with located(self.place, self.parts, self.wires):
            value = None if self.kind == "operator" else try_evaluate(node, values)
            if self.kind != "fraction":
                refuse_decibels(self.written, value)
            if value is None or self.kind == "complex":
                return
            shown = f"{value.real:.6g}" if is_real(value) else f"{value:.6g}".replace("j", "i")
            found = f"{quoted(self.written)} is {shown}" if isinstance(self.written, str) else f"it is {shown}"
            found += f" at t = {values['t'].real:.6g}" if "t" in values else ""
            noun = {"rate": "a rate", "fraction": "a loss", "real": "this setting"}[self.kind]
            if not is_real(value):
                raise PhotonQECError(f"{found}, but {noun} cannot be complex. Make it real.")
            if self.kind != "real" and value.real < 0:
                raise PhotonQECError(f"{found}, but {noun} cannot be negative. Make it zero or more.")
            if self.kind == "fraction" and value.real > 1:
                raise PhotonQECError(f"{found}, but a loss is the fraction of power lost. Keep it from 0 to 1.")


def entries(flat: FlatCircuit) -> list[Entry]:
    found = [] if flat.wire_loss == 0 else [Entry("wire_loss", "fraction", flat.wire_loss, {})]
    for part in flat.parts.values():
        own = {*map(canonical_name, part.settings.get("modes", ())), *("XYZ" if part.settings.get("levels") else "")}
        for setting in PART_TYPES[part.type].settings:
            for kind, value in expressions_of(setting.kind, part.settings[setting.key]):
                found.append(
                    Entry(f"{part.name}: {setting.key}", kind, value, part.scope, (part.name,), (), frozenset(own))
                )
    for wire in flat.wires:
        for key, kind, value in (("loss", "fraction", wire.drawn.loss), ("phase", "real", wire.drawn.phase)):
            if value != 0 and not (key == "loss" and wire.inherits):
                found.append(Entry(f"wire {wire.drawn}: {key}", kind, value, wire.scope, wires=(wire.key,)))
    return found


def expressions_of(kind: str, value: object) -> Iterator[tuple[str, Value]]:
    if kind in _LISTS and isinstance(value, tuple):
        for item in value:
            yield from expressions_of(_LISTS[kind], item)
    elif kind in ("real", "complex", "rate", "fraction", "operator") and isinstance(value, int | float | str):
        yield kind, value


def symbol_names(circuit: Circuit) -> list[str]:
    """The parameters, then every other symbol that the circuit uses. Text that does not parse is passed over."""
    names = dict.fromkeys(circuit.parameters)
    experiment = circuit.experiment
    texts = [(value, "number") for value in (*circuit.parameters.values(), experiment.t_end, circuit.wire_loss)]
    texts += [(experiment.state, "ket"), (experiment.logical_state, "ket")]
    texts += [(start, "start") for start in experiment.initial.values() if is_ket(start)]
    texts += [(text, "operator") for text in experiment.observables if text not in FIGURES | LIFETIMES]
    for text, dialect in texts:
        with suppress(PhotonQECError):
            names.update(dict.fromkeys(names_in(parse(text, dialect))))  # type: ignore[arg-type]
    with suppress(PhotonQECError):
        for entry in entries(flatten(circuit)):
            with suppress(PhotonQECError):
                names.update(dict.fromkeys(entry.symbols()))
    return list(names)


def with_loss_parameter(circuit: Circuit) -> Circuit:
    """The same circuit with its `wire_loss` as a parameter of that name, unless a symbol has the name already."""
    if WIRE_LOSS in circuit.parameters or WIRE_LOSS in symbol_names(circuit):
        return circuit
    return replace(circuit, wire_loss=WIRE_LOSS, parameters={**circuit.parameters, WIRE_LOSS: circuit.wire_loss})


def with_parameters(circuit: Circuit, changes: Mapping[str, Value]) -> Circuit:
    """The circuit with these parameters set. A name that it does not use is refused as misspelt."""
    if WIRE_LOSS in map(parameter_name, changes):
        circuit = with_loss_parameter(circuit)
    parameters = dict(circuit.parameters)
    for written, value in changes.items():
        name = parameter_name(written)
        with located(f"parameter {name}"):
            parse(value)
        parameters[name] = value
    result = replace(circuit, parameters=parameters)
    if added := parameters.keys() - circuit.parameters.keys():
        used = {name for value in changes.values() for name in names_in(parse(value))}
        known = symbol_names(circuit)
        for name in added - used - set(known):
            raise PhotonQECError(
                f"the circuit has no parameter {quoted(name)}. {suggestion(name, [*known, WIRE_LOSS])}"
            )
    return result


def with_cutoff(circuit: Circuit, cutoff: int) -> Circuit:
    """The circuit with every Fock cutoff set."""
    result = with_setting(circuit, "cutoff", cutoff)
    if not 2 <= cutoff <= limits.CUTOFF:
        raise PhotonQECError(f"the cutoff is {cutoff}, but must be a whole number from 2 to {limits.CUTOFF}.")
    return result


def with_setting(sheet: Circuit, key: str, value: object) -> Circuit:
    """The circuit with one setting changed in every part that has it. None stands for the default."""

    def changed(part: Component) -> Component:
        settings = {name: x for name, x in {**part.settings, key: value}.items() if x is not None}
        return replace(part, settings=settings) if key in part.all_settings else part

    components = {name: changed(part) for name, part in sheet.components.items()}
    subcircuits = {name: with_setting(inner, key, value) for name, inner in sheet.subcircuits.items()}
    return replace(sheet, components=components, subcircuits=subcircuits)
