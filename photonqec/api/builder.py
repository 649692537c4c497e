"""Circuits built and changed in Python, by the same edits that the editor makes."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from photonqec.api.circuit import Circuit
from photonqec.api.model import warn
from photonqec.changes import parts, wires
from photonqec.changes.draft import Draft, Selection, fresh_name
from photonqec.circuit import document, models, pqec_reader, pqec_writer
from photonqec.circuit.document import Component, PortRef, Wire
from photonqec.circuit.json_text import normal_name
from photonqec.circuit.structure import check_component, check_name, check_structure, find_port
from photonqec.circuit.values import expressions_of
from photonqec.components import part_type
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import parameter_name
from photonqec.expressions.parser import parse
from photonqec.schematic.placement import with_positions

Value = complex | str  # a number, or an expression such as "2*pi*5 MHz"


def _as_in_a_file(value: Any) -> Any:
    """numpy's numbers and arrays become plain ones, and a complex number an expression."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Complex):
        number = complex(value)
        parse(number.real), parse(number.imag)  # refuses what is not finite
        return f"{number.real!r} + {number.imag!r}*i".replace("+ -", "- ") if number.imag else number.real
    if isinstance(value, Mapping):
        return {str(key): _as_in_a_file(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_in_a_file(item) for item in value]
    raise PhotonQECError(f"a circuit cannot hold a {type(value).__name__}. Give a number, or an expression as text.")


def _expression(key: str, value: Value) -> document.Value:
    with located(key):
        parse(written := _as_in_a_file(value))
    return written


def _wire_fields(loss: Value | None, phase: Value | None) -> dict[str, Any]:
    fields = {key: _expression(key, x) for key, x in (("loss", loss), ("phase", phase)) if x is not None}
    # In quotes, a loss of zero is the wire's own and holds against the circuit's wire_loss.
    return fields | ({"loss": "0"} if fields.get("loss") == 0 else {})


def _changed(root: document.Circuit, part: Component, changes: Mapping[str, Any]) -> Component:
    settings = {key: x for key, x in {**part.settings, **_as_in_a_file(changes)}.items() if x is not None}
    kinds = {setting.key: setting.kind for setting in part_type(part.type).settings}
    for key in (key for key, x in settings.items() if kinds.get(key) == "expressions" and isinstance(x, Mapping)):
        settings[key] = {parameter_name(name): _expression(name, x) for name, x in settings[key].items()}
    part = replace(part, settings=settings)
    check_component(root, part)
    for key in changes.keys() & settings.keys():
        with located(key):
            for kind, value in expressions_of(kinds[key], part.settings[key]):
                parse(value, "operator" if kind == "operator" else "number")
    return part


def _part(sheet: document.Circuit, name: str) -> Component:
    if name not in sheet.components:
        raise PhotonQECError(f"there is no part {quoted(name)}. {suggestion(name, sheet.components)}")
    return sheet.components[name]


class Builder:
    """Starts empty or from a `Circuit`, and gives one with `build`. A call that raises has changed nothing.

    A part inside a subcircuit has a nested name such as "U.K", and a change to it leaves other uses as they are.
    """

    def __init__(self, circuit: Circuit | None = None, *, title: str | None = None) -> None:
        if not isinstance(circuit, Circuit | None):
            raise PhotonQECError(f"{quoted(circuit)} is no Circuit. Open one with photonqec.load().")
        root = circuit._circuit if circuit else document.Circuit()
        self._root = root if title is None else replace(root, title=str(title))

    def _opened_at(self, nested: str) -> tuple[Draft, str]:
        """The sheet that holds the part, copied if other uses share it, and the part's name there."""
        *path, name = normal_name(nested).split(".")
        draft = Draft(self._root)
        for use in path:
            if _part(draft.sheet, use).type != "subcircuit":
                raise PhotonQECError(f"{quoted(use)} is no subcircuit, so it has no part {quoted(name)}.")
            root, definition = draft.root, draft.sheet.components[use].settings["definition"]
            if len(parts.prefixes_of(root, definition)) > 1:
                copy = fresh_name(f"{definition} ", root.subcircuits)
                root = replace(root, subcircuits={**root.subcircuits, copy: root.subcircuits[definition]})
                draft = parts.set_setting(replace(draft, root=root), [use], "definition", copy)
            draft = replace(draft, path=(*draft.path, use))
        return draft, name

    def _at_port(self, port: str) -> tuple[Draft, PortRef]:
        nested, _, own = port.rpartition(".")
        if not nested:  # a terminal has just one port
            nested, own = port, self.ports(port)[0] if len(self.ports(port)) == 1 else PortRef.parse(port).port
        draft, name = self._opened_at(nested)
        find_port(draft.root, draft.sheet, end := PortRef(name, own))
        return draft, end

    def _wire_at(self, port: str) -> tuple[Draft, Wire]:
        draft, end = self._at_port(port)
        if end not in (taken := wires.taken_ports(draft.sheet)):
            raise PhotonQECError(f"{port} has no wire. Connect it first.")
        return draft, taken[end]

    def _keep(self, draft: Draft) -> None:
        warn(draft.notices, 4)
        self._root = draft.root

    def _grow(self, draft: Draft, **fields: Any) -> None:
        """An addition can break no wire, so the main sheet skips the search for one, which long circuits feel."""
        self._root = draft.changed(**fields).root if draft.path else replace(draft.root, **fields)

    def add(self, name: str, type: str, /, **settings: Any) -> None:
        """A part of any `type` in docs/components.md, with its settings as they are in a file."""
        draft, own = self._opened_at(name)
        check_name(own)
        if own in draft.sheet.components:
            raise PhotonQECError(f"the name {quoted(name)} is taken. Choose another, or change that part with set().")
        with located(name, [name]):
            part = _changed(draft.root, Component(type), settings)
        if type == "subcircuit" and draft.path:
            check_structure(draft.with_parts({own: part}).root)
        self._grow(draft, components={**draft.sheet.components, own: part})

    def set(self, name: str, /, **settings: Any) -> None:
        """None restores a default. A wire to a port that this removes goes too, with a warning."""
        draft, own = self._opened_at(name)
        part = _part(draft.sheet, own)
        with located(name, [name]):
            draft = draft.with_parts({own: _changed(draft.root, part, settings)})
            if "definition" in settings:
                check_structure(draft.root)
        self._keep(draft)

    def remove(self, name: str) -> None:
        """The part and its wires."""
        draft, own = self._opened_at(name)
        _part(draft.sheet, own)
        self._root = parts.delete_selection(draft.selecting(Selection.of([own]))).root

    def ports(self, name: str) -> list[str]:
        draft, own = self._opened_at(name)
        return [port.name for port in draft.root.ports_of(_part(draft.sheet, own))]

    def connect(self, source: str, target: str, *, loss: Value | None = None, phase: Value | None = None) -> None:
        """Each end is "Part.port", or just the name of a part with one port, such as a terminal."""
        with located(f"wire {source} → {target}"):
            (draft, start), (other, end) = self._at_port(source), self._at_port(target)
            if draft.path != other.path:
                raise PhotonQECError("its ends are on different sheets. Lead it through a terminal of the subcircuit.")
            wire = wires.joining(draft, Wire(start, end, **_wire_fields(loss, phase)), wires.taken_ports(draft.sheet))
        self._grow(draft, wires=(*draft.sheet.wires, wire))

    def set_wire(self, port: str, *, loss: Value | None = None, phase: Value | None = None) -> None:
        """The wire that has either end at `port`."""
        draft, wire = self._wire_at(port)
        self._keep(wires.set_wires(draft, frozenset([wire.key]), **_wire_fields(loss, phase)))

    def disconnect(self, port: str) -> None:
        draft, wire = self._wire_at(port)
        self._root = parts.delete_selection(draft.selecting(Selection.of(wires=[wire.key]))).root

    def set_wire_loss(self, loss: Value) -> None:
        """The loss of every wire that has none of its own."""
        self._root = replace(self._root, wire_loss=_expression("wire_loss", loss))

    def set_model(self, model: str, /, *names: str) -> None:
        """Makes these qubit cavities and relays, or else all of them, "ideal", "realistic" or "physical"."""
        changed = Builder(Circuit(self._root if names else models.with_model(self._root, model)))
        for name in names:
            draft, own = changed._opened_at(name)
            if not models.has_models(_part(draft.sheet, own)):
                raise PhotonQECError(f"{name} has no choice of model. Name qubit cavities and relays.")
            changed._root = parts.set_model(draft, [own], model).root
        self._root = changed._root

    def set_parameters(self, /, **values: Value | None) -> None:
        """None removes one."""
        draft = Draft(self._root)
        for name, value in values.items():
            draft = parts.set_parameter(draft, name, None if value is None else _expression(f"parameter {name}", value))
        self._keep(draft)

    def define(self, name: str, circuit: Circuit | Builder) -> None:
        """A subcircuit to `use`. Its terminals are its ports, and its parameters' values are their defaults."""
        inner = (circuit if isinstance(circuit, Builder) else Builder(circuit))._root
        if inner.wire_loss != 0:
            raise PhotonQECError(f"{name}: a subcircuit has no wire_loss. Give its wires a loss, or set it outside.")
        sheet = document.Circuit(inner.components, inner.wires, inner.parameters, notes=inner.notes, title=inner.title)
        known = dict(self._root.subcircuits)
        for key, added in (*inner.subcircuits.items(), (normal_name(name), sheet)):
            if known.setdefault(key, added).without_drawing() != added.without_drawing():
                raise PhotonQECError(f"another subcircuit is already called {quoted(key)}. Give one a new name.")
        root = replace(self._root, subcircuits=known)
        check_structure(root)
        self._root = root

    def use(self, name: str, definition: str, /, **arguments: Value) -> None:
        """Adds a defined subcircuit as a part, with these values for its parameters."""
        self.add(name, "subcircuit", definition=normal_name(definition), arguments=arguments or None)

    def set_experiment(
        self,
        *,
        t_end: float | str | None = None,
        observables: Iterable[str] | None = None,
        initial: Mapping[str, str | int] | None = None,
        register: Iterable[str] | None = None,
        state: str | None = None,
        stabilizers: Iterable[str] | None = None,
        logical_x: str | None = None,
        logical_z: str | None = None,
        logical_state: str | None = None,
        compare: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        """The keys of a file's experiment. Those left out stay as they are."""
        lists = {"observables": observables, "register": register, "stabilizers": stabilizers}
        given: dict[str, Any] = {
            key: [x] if isinstance(x, str) else list(x) for key, x in lists.items() if x is not None
        }
        given |= {"t_end": t_end, "initial": initial, "state": state, "compare": compare}
        given |= {"logical_x": logical_x, "logical_z": logical_z, "logical_state": logical_state}
        fields = {key: x for key, x in _as_in_a_file(given).items() if x is not None}
        # The reader holds the rules on what each key may be.
        alone = document.Circuit(experiment=replace(self._root.experiment, **fields))
        self._root = replace(self._root, experiment=pqec_reader.from_text(pqec_writer.to_text(alone)).experiment)

    def build(self) -> Circuit:
        """The circuit so far, with new parts laid out. The builder can go on to make variants of it."""
        check_structure(self._root)
        return Circuit(with_positions(self._root))

    def __repr__(self) -> str:
        return f"<Builder: {len(self._root.components)} parts, {len(self._root.wires)} wires>"
