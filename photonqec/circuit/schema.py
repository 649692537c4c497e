"""The JSON Schema of the file format, from the part table.

`python -m photonqec.circuit.schema > resources/pqec.schema.json` renews the copy that ships.
"""

from __future__ import annotations

import json
from typing import Any

from photonqec.circuit.versions import FORMAT, VERSION
from photonqec.components import PART_TYPES
from photonqec.components.spec import PartType, Setting
from photonqec.inputs import limits

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_VALUE, _POINT = ({"$ref": f"#/$defs/{name}"} for name in ("value", "point"))


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _map(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _record(properties: Schema, *required: str) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def _setting(setting: Setting) -> Schema:
    forms: dict[str, Schema] = {
        "flag": {"type": "boolean"},
        "count": {"type": "integer", "minimum": setting.bounds[0], "maximum": setting.bounds[1]},
        "letters": {"type": "string", "pattern": f"^[{''.join(setting.choices)}]*$"},
        "choice": {"enum": list(setting.choices)},
        "text": _TEXT,
        "names": _list(_TEXT),
        "rates": _list(_VALUE),
        "operators": _list(_VALUE),
        "matrix": _list(_list(_VALUE)),
        "expressions": _map(_VALUE),
    }
    return {"description": setting.help, "default": setting.default, **forms.get(setting.kind, _VALUE)}


def _part(entry: PartType) -> Schema:
    drawing = {"position": _POINT, "rotation": {"type": "integer", "multipleOf": 90}, "mirrored": {"type": "boolean"}}
    settings = {setting.key: _setting(setting) for setting in entry.settings}
    return {"description": entry.summary, **_record({"type": {"const": entry.name}, **settings, **drawing}, "type")}


def schema() -> Schema:
    port = {"type": "string", "pattern": "^[^.]+\\.[^.]+$"}
    wire = {"from": port, "to": port, "loss": _VALUE, "phase": _VALUE, "label": _TEXT, "bends": _list(_POINT)}
    sheet = {
        "title": _TEXT,
        "parameters": _map(_VALUE),
        "components": _map({"$ref": "#/$defs/component"}),
        "wires": _list(_record(wire, "from", "to")),
        "notes": _list(_record({"text": _TEXT, "position": _POINT}, "text")),
    }
    experiment = {
        **dict.fromkeys(("register", "stabilizers", "observables"), _list(_TEXT)),
        **dict.fromkeys(("state", "logical_x", "logical_z", "logical_state"), _TEXT),
        "initial": _map({"type": ["string", "integer"]}),
        "t_end": _VALUE,
        "compare": _map(_list({"type": "number"})),
    }
    top = {"format": {"const": FORMAT}, "version": {"enum": list(range(1, VERSION + 1))}, **sheet}
    top |= {"subcircuits": _map(_record(sheet)), "experiment": _record(experiment)}
    study = {"type": "object", "properties": {"type": _TEXT}, "required": ["type"]}
    top |= {"wire_loss": _VALUE, "studies": _map(study)}
    coordinate = {"type": "number", "minimum": -limits.COORDINATE, "maximum": limits.COORDINATE}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "photonqec circuit",
        **_record(top, "format", "version"),
        "$defs": {
            "value": {"type": ["number", "string"], "description": "A number or an expression"},
            "point": {**_list(coordinate), "minItems": 2, "maxItems": 2},
            "component": {"oneOf": [_part(entry) for entry in PART_TYPES.values()]},
        },
    }


if __name__ == "__main__":
    print(json.dumps(schema(), indent=1))
