"""Reads the `.pqec` format. Nothing in a file is ever ignored."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from photonqec.circuit.document import Circuit, Component, Experiment, Note, Point, PortRef, SavedStudy, Value, Wire
from photonqec.circuit.json_text import decode_json, normal_name, require_shallow, without_duplicates
from photonqec.circuit.structure import check_structure, is_value
from photonqec.circuit.versions import FORMAT, VERSION
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import parameter_name
from photonqec.inputs import limits

_SHEET_KEYS = ("title", "parameters", "components", "wires", "notes")


def from_text(text: str) -> Circuit:
    data = decode_json(text)
    if not isinstance(data, dict) or "format" not in data or data["format"] != FORMAT:
        raise PhotonQECError(f'this is not a circuit file. It must hold "format": "{FORMAT}".')
    version = data.get("version")
    if type(version) is not int or version < 1:
        raise PhotonQECError(f'the "version" is {quoted(version)}. Write "version": {VERSION}.')
    if version > VERSION:
        raise PhotonQECError(
            f"the file has format version {version}, and this photonqec reads up to {VERSION}. "
            "Upgrade photonqec to open it."
        )
    require_shallow(text)
    _object(data, ("format", "version", *_SHEET_KEYS, "subcircuits", "experiment", "wire_loss", "studies"))
    with located("wire_loss"):
        wire_loss = _value(data.get("wire_loss", 0))
    # Beside a wire_loss, a wire that states a loss of 0 has none. The document tells that from no loss by its quotes.
    stated_zero: Value = 0 if wire_loss == 0 else "0"
    subcircuits = {}
    with located("subcircuits"):
        for name, sheet in _object(data.get("subcircuits", {})).items():
            with located(name):
                subcircuits[name] = _sheet(_object(sheet, _SHEET_KEYS), stated_zero)
    with located("experiment"):
        experiment = _experiment(data.get("experiment", {}))
    studies = {}
    with located("studies"):
        for name, entry in _object(data.get("studies", {})).items():
            with located(name):
                inputs = {key: value for key, value in _object(entry).items() if key != "type"}
                studies[name] = SavedStudy(_required(entry, "type"), inputs)
    main = _sheet(data, stated_zero)
    circuit = replace(main, subcircuits=subcircuits, experiment=experiment, wire_loss=wire_loss, studies=studies)
    check_structure(circuit)
    return circuit


def _object(value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise PhotonQECError(f"{quoted(value)} must be an object in braces.")
    for key in value:
        if keys is not None and key not in keys:
            raise PhotonQECError(f"unknown key {quoted(key)}. {suggestion(key, keys)}")
    return value


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise PhotonQECError(f"{quoted(value)} must be a list in square brackets.")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise PhotonQECError(f"{quoted(value)} must be text in quotes.")
    return value


def _value(value: Any) -> Value:
    if not is_value(value):
        raise PhotonQECError(f"{quoted(value)} must be a finite number, or an expression in quotes.")
    return value


def _point(value: Any) -> Point:
    valid = isinstance(value, list) and len(value) == 2
    if not valid or not all(type(x) in (int, float) and abs(x) <= limits.COORDINATE for x in value):
        raise PhotonQECError(f"{quoted(value)} must be [x, y] in grid units, up to {limits.COORDINATE:,}.")
    return round(value[0]), round(value[1])


def _by_parameter(value: Any) -> dict[str, Any]:
    return without_duplicates([(parameter_name(name), entry) for name, entry in _object(value).items()])


def _required(data: dict[str, Any], key: str) -> str:
    if key not in data:
        near = suggestion(key, data).replace("Did you mean", "Is it misspelt as")
        raise PhotonQECError(f'"{key}" is missing. {near if "misspelt" in near else "Add it."}')
    with located(key):
        return _text(data[key])


def _sheet(data: dict[str, Any], stated_zero: Value) -> Circuit:
    parameters, components, wires, notes = {}, {}, [], []
    with located("parameters"):
        for name, value in _by_parameter(data.get("parameters", {})).items():
            with located(name):
                parameters[name] = _value(value)
    with located("components"):
        for name, entry in _object(data.get("components", {})).items():
            with located(name):
                components[name] = _component(_object(entry))
    with located("wires"):
        for number, entry in enumerate(_list(data.get("wires", [])), 1):
            with located(f"number {number}"):
                wires.append(_wire(_object(entry, ("from", "to", "loss", "phase", "bends", "label")), stated_zero))
    with located("notes"):
        for entry in _list(data.get("notes", [])):
            _object(entry, ("text", "position"))
            notes.append(Note(_required(entry, "text"), _point(entry.get("position", [0, 0]))))
    with located("title"):
        title = _text(data.get("title", ""))
    return Circuit(components, tuple(wires), parameters, notes=tuple(notes), title=title)


def _component(data: dict[str, Any]) -> Component:
    settings = {key: data[key] for key in data if key not in ("type", "position", "rotation", "mirrored")}
    for key in ("arguments", "scaling"):
        if isinstance(settings.get(key), dict):
            settings[key] = _by_parameter(settings[key])
    if isinstance(settings.get("definition"), str):
        settings["definition"] = normal_name(settings["definition"])
    rotation, mirrored = data.get("rotation", 0), data.get("mirrored", False)
    if type(rotation) is not int or rotation % 90:
        raise PhotonQECError(f"rotation is {quoted(rotation)}, but must be 0, 90, 180 or 270.")
    if not isinstance(mirrored, bool):
        raise PhotonQECError(f"mirrored is {quoted(mirrored)}, but must be true or false.")
    position = _point(data["position"]) if "position" in data else None
    return Component(_required(data, "type"), settings, position, rotation % 360, mirrored)


def _wire(data: dict[str, Any], stated_zero: Value) -> Wire:
    source, target = (PortRef.parse(normal_name(_required(data, key))) for key in ("from", "to"))
    bends = tuple(map(_point, _list(data.get("bends", []))))
    loss = stated_zero if is_value(data.get("loss")) and data["loss"] == 0 else data.get("loss", 0)
    return Wire(source, target, loss, data.get("phase", 0), bends, _text(data.get("label", "")))


def _experiment(value: Any) -> Experiment:
    entries: dict[str, Any] = {}
    for key, entry in _object(value, [field.name for field in fields(Experiment)]).items():
        with located(key):
            if key in ("register", "stabilizers", "observables"):
                entries[key] = tuple(normal_name(_text(item)) for item in _list(entry))
            elif key == "initial":
                entries[key] = {
                    name: level if type(level) is int else _text(level) for name, level in _object(entry).items()
                }
            elif key == "compare":
                entries[key] = {name: _numbers(values) for name, values in _by_parameter(entry).items()}
            else:
                entries[key] = _value(entry) if key == "t_end" else _text(entry)
    return Experiment(**entries)


def _numbers(value: Any) -> tuple[float, ...]:
    if any(isinstance(item, str) or not is_value(item) for item in _list(value)):
        raise PhotonQECError(f"{quoted(value)} must be a list of finite numbers.")
    return tuple(value)
