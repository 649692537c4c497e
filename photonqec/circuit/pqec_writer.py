"""Writes the `.pqec` format: stable order, and one part or wire to a line so that it diffs well."""

from __future__ import annotations

import json
from dataclasses import fields
from typing import Any

from photonqec.circuit.document import Circuit, Component, Experiment, Wire
from photonqec.circuit.versions import FORMAT, oldest_version
from photonqec.components import part_type


def to_text(circuit: Circuit) -> str:
    return _block("{}", [f'"format": "{FORMAT}"', f'"version": {oldest_version(circuit)}', *_contents(circuit)]) + "\n"


def _contents(circuit: Circuit) -> list[str]:
    entries = _sheet(circuit)
    if circuit.wire_loss != 0:
        entries.append(f'"wire_loss": {_json(circuit.wire_loss)}')
    if circuit.subcircuits:
        sheets = [f"{_json(name)}: {_block('{}', _sheet(inner))}" for name, inner in circuit.subcircuits.items()]
        entries.append(f'"subcircuits": {_block("{}", sheets)}')
    defaults = Experiment()
    if circuit.experiment != defaults:
        values = {field.name: getattr(circuit.experiment, field.name) for field in fields(Experiment)}
        changed = {key: value for key, value in values.items() if value != getattr(defaults, key) or key == "t_end"}
        entries.append(f'"experiment": {_members(changed)}')
    if circuit.studies:
        studies = {name: {"type": study.type, **study.inputs} for name, study in circuit.studies.items()}
        entries.append(f'"studies": {_members(studies)}')
    return entries


def physics_key(circuit: Circuit) -> str:
    """Equal for two circuits that differ only in how they are drawn, or in their saved studies."""
    return "\n".join(_contents(circuit.without_drawing()))


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _block(brackets: str, lines: list[str]) -> str:
    if not lines:
        return brackets
    return brackets[0] + ("\n" + ",\n".join(lines)).replace("\n", "\n  ") + "\n" + brackets[1]


def _members(values: Any) -> str:
    return _block("{}", [f"{_json(name)}: {_json(value)}" for name, value in values.items()])


def _sheet(sheet: Circuit) -> list[str]:
    entries = [f'"title": {_json(sheet.title)}'] if sheet.title else []
    if sheet.parameters:
        entries.append(f'"parameters": {_members(sheet.parameters)}')
    entries.append(f'"components": {_members({name: _component(c) for name, c in sheet.components.items()})}')
    entries.append(f'"wires": {_block("[]", [_json(_wire(wire)) for wire in sheet.wires])}')
    if sheet.notes:
        notes = [_json({"text": note.text, "position": note.position}) for note in sheet.notes]
        entries.append(f'"notes": {_block("[]", notes)}')
    return entries


def _component(component: Component) -> dict[str, Any]:
    keys = (setting.key for setting in part_type(component.type).settings)
    settings = {key: component.settings[key] for key in keys if key in component.settings}
    drawing = {"position": component.position, "rotation": component.rotation, "mirrored": component.mirrored}
    return {"type": component.type, **settings, **{key: value for key, value in drawing.items() if value}}


def _wire(wire: Wire) -> dict[str, Any]:
    optional = {"loss": wire.loss, "phase": wire.phase, "label": wire.label, "bends": wire.bends}
    unset = {"loss": 0, "phase": 0, "label": "", "bends": ()}
    changed = {key: value for key, value in optional.items() if value != unset[key]}
    return {"from": str(wire.source), "to": str(wire.target), **changed}
