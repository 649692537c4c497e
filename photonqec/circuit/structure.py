"""The rules that every document obeys: known types, keys and ports, and one wire to a port.

A file that breaks them is refused, and so is an edit. Faults in values are left to `checks`, so that a
half-finished circuit can be saved and opened.
"""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from typing import Any

from photonqec.circuit.document import Circuit, Component, PortRef, SavedStudy, Wire
from photonqec.components import part_type
from photonqec.components.spec import Port, Setting
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.inputs import limits


def is_value(value: Any) -> bool:
    """Whether `value` can stand for a number in a file."""
    return isinstance(value, str) or (type(value) in (int, float) and abs(value) < 1e300)


def _is_list(value: Any, of: Any = is_value) -> bool:
    return isinstance(value, tuple) and len(value) <= limits.CHANNELS_PER_PART and all(map(of, value))


def _expected_form(setting: Setting, value: Any) -> str | None:
    """What the value should have been, or None if it has the right form."""
    most, (low, high) = limits.CHANNELS_PER_PART, setting.bounds
    match setting.kind:
        case "flag":
            valid, form = isinstance(value, bool), "true or false"
        case "count":
            valid, form = type(value) is int and low <= value <= high, f"a whole number from {low} to {high}"
        case "letters":
            valid = isinstance(value, str) and len(value) <= most // 4 and set(value) <= set(setting.choices)
            form = f"up to {most // 4} of the letters {', '.join(setting.choices)}"
        case "choice":
            valid, form = value in setting.choices, f"one of {', '.join(setting.choices)}"
        case "text":
            valid, form = isinstance(value, str), "text"
        case "names":
            valid, form = _is_list(value, lambda name: isinstance(name, str)), f"a list of up to {most} names"
        case "rates" | "operators":
            valid, form = _is_list(value), f"a list of up to {most} numbers or expressions"
        case "matrix":
            valid, form = (
                _is_list(value, _is_list),
                f"a list of up to {most} rows, each a list of expressions",
            )
        case "expressions":
            valid = isinstance(value, Mapping) and all(map(is_value, value.values()))
            form = "a map from names to numbers or expressions"
        case _:
            valid, form = is_value(value), "a finite number or an expression"
    return None if valid else form


def check_name(name: str) -> None:
    if not name or name != name.strip() or "." in name or len(name) > limits.NAME_LENGTH:
        raise PhotonQECError(
            f"{quoted(name)} cannot be a name. Use 1 to {limits.NAME_LENGTH} characters, "
            "with no dot and no space at either end."
        )


def check_component(root: Circuit, component: Component) -> None:
    settings = {setting.key: setting for setting in part_type(component.type).settings}
    for key, value in component.settings.items():
        if key not in settings:
            known = [*settings, "position", "rotation", "mirrored"]
            raise PhotonQECError(f"a {component.type} has no setting {quoted(key)}. {suggestion(key, known)}")
        if form := _expected_form(settings[key], value):
            raise PhotonQECError(f"{key} is {quoted(value)}, but must be {form}.")
    if component.type == "subcircuit":
        name = component.all_settings["definition"]
        known = list(root.definition(name).parameters)
        for key in component.all_settings["arguments"]:
            if key not in known:
                raise PhotonQECError(f"{quoted(name)} has no parameter {quoted(key)}. {suggestion(key, known)}")


def find_port(root: Circuit, sheet: Circuit, end: PortRef) -> Port:
    """`sheet` is `root` itself, or one of its subcircuits."""
    if end.component not in sheet.components:
        raise PhotonQECError(f"there is no part {quoted(end.component)}. {suggestion(end.component, sheet.components)}")
    ports = {port.name: port for port in root.ports_of(sheet.components[end.component])}
    if end.port not in ports:
        raise PhotonQECError(
            f"{end.component} has no port {quoted(end.port)}. {suggestion(end.port, ports)}", [end.component]
        )
    return ports[end.port]


def is_two_way(root: Circuit, sheet: Circuit, wire: Wire) -> bool:
    return all(find_port(root, sheet, end).direction == "both" for end in (wire.source, wire.target))


def check_connection(root: Circuit, sheet: Circuit, wire: Wire, taken: Mapping[PortRef, Wire]) -> None:
    """The one test of whether two ports may be joined. `taken` holds the other wires by their ends."""
    source, target = find_port(root, sheet, wire.source), find_port(root, sheet, wire.target)
    if wire.source == wire.target:
        raise PhotonQECError(f"{wire.source} cannot be wired to itself. Choose another port.")
    if not source.sends and not target.receives:
        raise PhotonQECError("it runs from an input to an output. Swap its ends.")
    if not source.sends:
        raise PhotonQECError(f"{wire.source} is an input. Start the wire at an output.")
    if not target.receives:
        raise PhotonQECError(f"{wire.target} is an output. End the wire at an input.")
    for end in (wire.source, wire.target):
        if end in taken:
            raise PhotonQECError(
                f"{end} is wired twice: it already has {taken[end]}. "
                "A port takes one wire, so split or join beams with a beamsplitter.",
                [end.component],
            )


def check_structure(root: Circuit) -> None:
    for name, sheet in root.subcircuits.items():
        with located(f"subcircuit {name}"):
            check_name(name)
            _check_parts(root, sheet)
    _check_parts(root, root)
    _check_hierarchy(root)
    for name, sheet in root.subcircuits.items():
        with located(f"subcircuit {name}"):
            _check_wires(root, sheet)
    _check_wires(root, root)
    if not is_value(root.wire_loss):
        raise PhotonQECError(f"wire_loss is {quoted(root.wire_loss)}, but must be a finite number or an expression.")
    for name, study in root.studies.items():
        _check_study(name, study)


def _check_study(name: str, study: SavedStudy) -> None:
    """Only that it can be written down. What its type and inputs mean is for the table of studies to judge."""

    def is_input(value: Any) -> bool:
        return all(map(is_value, value)) if isinstance(value, tuple) else is_value(value) or isinstance(value, bool)

    if not name or name != name.strip() or len(name) > limits.NAME_LENGTH:
        raise PhotonQECError(
            f"{quoted(name)} cannot name a study. Use 1 to {limits.NAME_LENGTH} characters, "
            "with no space at either end."
        )
    for key, value in study.inputs.items():
        if not all(map(is_input, value.values() if isinstance(value, Mapping) else [value])):
            raise PhotonQECError(
                f"study {name}: {key} is {quoted(value)}, but must be text, a finite number, true or false, "
                "a list, or a map from names to those."
            )


def _check_parts(root: Circuit, sheet: Circuit) -> None:
    for name, component in sheet.components.items():
        check_name(name)
        with located(name, [name]):
            check_component(root, component)


def _check_wires(root: Circuit, sheet: Circuit) -> None:
    taken: dict[PortRef, Wire] = {}
    for wire in sheet.wires:
        with located(f"wire {wire}"):
            check_connection(root, sheet, wire, taken)
            for key, value in (("loss", wire.loss), ("phase", wire.phase)):
                if not is_value(value):
                    raise PhotonQECError(f"{key} is {quoted(value)}, but must be a finite number or an expression.")
        taken[wire.source] = taken[wire.target] = wire


def _check_hierarchy(root: Circuit) -> None:
    sheets = {**root.subcircuits, "": root}
    uses = {
        name: [part.settings["definition"] for part in sheet.components.values() if part.type == "subcircuit"]
        for name, sheet in sheets.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        raise PhotonQECError(f"a subcircuit contains itself: {circle}. Remove one of these uses.") from None
    depth: dict[str, int] = {}
    parts: dict[str, int] = {}
    for name in order:
        depth[name] = max((depth[used] + 1 for used in uses[name]), default=0)
        parts[name] = len(sheets[name].components) + sum(parts[used] for used in uses[name])
        limits.require_at_most(depth[name], limits.NESTING, "the nesting of subcircuits", "Flatten some.")
        limits.require_at_most(parts[name], limits.PARTS, "the number of parts", "Split the circuit.")
