"""Renaming the symbols in a sheet's expressions, for parts that move to where a name means something else."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from photonqec.circuit.document import Circuit, Component
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError
from photonqec.expressions.names import NAME_PATTERN, canonical_name
from photonqec.expressions.parser import Dialect, parse
from photonqec.expressions.tree import Name, names_in, substitute, to_text

OPERATOR_KINDS = ("operator", "operators", "matrix")
NUMBER_KINDS = ("real", "complex", "rate", "fraction", "rates")

Rename = Callable[[str], str]


def fresh_symbol(like: str, taken: Collection[str]) -> str:
    return next(name for number in itertools.count(2) if (name := f"{like}_{number}") not in taken)


def passes_through(name: str, default: object) -> bool:
    """Whether a subcircuit's parameter is just the main circuit's of that name."""
    return canonical_name(str(default)) == name


def renaming(names: Mapping[str, str]) -> Rename:
    return lambda name: names.get(name, name)


def own_names(part: Component) -> set[str]:
    """The part's operators, which are not parameters."""
    return {*map(canonical_name, part.settings.get("modes", ())), *("XYZ" if part.settings.get("levels") else "")}


def renamed_value(value: Any, rename: Rename, dialect: Dialect = "number") -> Any:
    """Text with nothing to rename, or that does not parse, stays as it was typed."""
    if isinstance(value, tuple):
        return tuple(renamed_value(item, rename, dialect) for item in value)
    try:
        node = parse(value, dialect)
    except PhotonQECError:
        return value
    changes = {name: Name(new) for name in names_in(node) if (new := rename(name)) != name}
    if not changes:
        return value
    wanted = substitute(node, changes)
    # The user's own spelling and units stay, unless a word that is no symbol would change with them.
    text = re.sub(rf"(?<![\w.]){NAME_PATTERN}", lambda x: changes.get(canonical_name(x[0]), Name(x[0])).name, value)
    with suppress(PhotonQECError):
        if parse(text, dialect) == wanted:
            return text
    return to_text(wanted)


def _renamed_part(part: Component, rename: Rename) -> Component:
    own, settings = own_names(part), dict(part.settings)
    for setting in (x for x in PART_TYPES[part.type].settings if x.key in settings):
        value = settings[setting.key]
        if setting.kind in OPERATOR_KINDS:
            value = renamed_value(value, lambda name: name if name in own else rename(name), "operator")
        elif setting.kind in NUMBER_KINDS:
            value = renamed_value(value, rename)
        elif setting.kind == "expressions":
            # An argument is named by the subcircuit, and a scaled symbol by this sheet.
            keyed = part.type == "subcircuit"
            value = {key if keyed else rename(key): renamed_value(x, rename) for key, x in value.items()}
        settings[setting.key] = value
    return replace(part, settings=settings)


def renamed_sheet(sheet: Circuit, rename: Rename) -> Circuit:
    """In its parts and wires."""
    return replace(
        sheet,
        components={name: _renamed_part(part, rename) for name, part in sheet.components.items()},
        wires=tuple(
            replace(w, loss=renamed_value(w.loss, rename), phase=renamed_value(w.phase, rename)) for w in sheet.wires
        ),
    )


def symbols_of(sheet: Circuit) -> list[str]:
    """What its own parts, wires and parameters mention, leaving out the insides of its subcircuits."""
    found: dict[str, str] = {}

    def note(name: str) -> str:
        return found.setdefault(name, name)

    renamed_sheet(sheet, note)
    renamed_value(tuple(sheet.parameters.values()), note)
    return list(found)


def every_symbol(root: Circuit) -> set[str]:
    """Each name that means something on any sheet."""
    sheets = (root, *root.subcircuits.values())
    operators = (name for sheet in sheets for part in sheet.components.values() for name in own_names(part))
    return {*operators, *(name for sheet in sheets for name in (*sheet.parameters, *symbols_of(sheet)))}


def with_parameters_renamed(root: Circuit, names: Mapping[str, str]) -> Circuit:
    """The main circuit's parameters, wherever they are read. A subcircuit's own of the same name is another."""

    def inside(sheet: Circuit) -> Circuit:
        rename = renaming({old: new for old, new in names.items() if old not in sheet.parameters})
        defaults = {
            name: names.get(name, name) if passes_through(name, value) else renamed_value(value, rename)
            for name, value in sheet.parameters.items()
        }
        return replace(renamed_sheet(sheet, rename), parameters=defaults)

    rename = renaming(names)
    return replace(
        renamed_sheet(root, rename),
        parameters={rename(name): renamed_value(value, rename) for name, value in root.parameters.items()},
        subcircuits={name: inside(sheet) for name, sheet in root.subcircuits.items()},
    )
