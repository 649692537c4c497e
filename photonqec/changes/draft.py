"""A circuit with one of its sheets open for editing, and a selection on that sheet."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from photonqec.circuit.document import Circuit, Component, PortRef, Wire


@dataclass(frozen=True)
class Selection:
    parts: frozenset[str] = frozenset()
    wires: frozenset[str] = frozenset()
    notes: frozenset[int] = frozenset()

    @staticmethod
    def of(parts: Collection[str] = (), wires: Collection[str] = (), notes: Collection[int] = ()) -> Selection:
        return Selection(frozenset(parts), frozenset(wires), frozenset(notes))

    def __len__(self) -> int:
        return len(self.parts) + len(self.wires) + len(self.notes)

    def __or__(self, other: Selection) -> Selection:
        return Selection(self.parts | other.parts, self.wires | other.wires, self.notes | other.notes)

    def __xor__(self, other: Selection) -> Selection:
        return Selection(self.parts ^ other.parts, self.wires ^ other.wires, self.notes ^ other.notes)


@dataclass(frozen=True)
class Draft:
    """`path` names the uses of subcircuits that were entered, from the outside in."""

    root: Circuit
    path: tuple[str, ...] = ()
    selection: Selection = Selection()

    @property
    def definition(self) -> str:
        """The open subcircuit's name, or "" for the main circuit."""
        name, sheet = "", self.root
        for use in self.path:
            name = sheet.components[use].settings["definition"]
            sheet = self.root.subcircuits[name]
        return name

    @property
    def sheet(self) -> Circuit:
        return self.root.subcircuits[self.definition] if self.path else self.root

    @property
    def prefix(self) -> str:
        """What stands before this sheet's names in the equations."""
        return "".join(f"{use}." for use in self.path)

    def wire(self, key: str) -> Wire:
        return next(wire for wire in self.sheet.wires if wire.key == key)

    def selecting(self, selection: Selection) -> Draft:
        return replace(self, selection=selection)

    def with_sheet(self, sheet: Circuit) -> Draft:
        """Wires to ports that no longer exist go, on every sheet. All the others stay."""
        root = replace(self.root, subcircuits={**self.root.subcircuits, self.definition: sheet}) if self.path else sheet
        if self.path:
            root = replace(root, subcircuits={name: _mended(root, inner) for name, inner in root.subcircuits.items()})
        draft = replace(self, root=_mended(root, root))
        sheet, chosen = draft.sheet, self.selection
        keys = {wire.key for wire in sheet.wires}
        notes = [index for index in chosen.notes if index < len(sheet.notes)]
        return draft.selecting(Selection.of(chosen.parts & sheet.components.keys(), chosen.wires & keys, notes))

    def changed(self, **fields: object) -> Draft:
        return self.with_sheet(replace(self.sheet, **fields))  # type: ignore[arg-type]

    def with_parts(self, parts: dict[str, Component]) -> Draft:
        return self.changed(components={**self.sheet.components, **parts})


def _mended(root: Circuit, sheet: Circuit) -> Circuit:
    ports = {PortRef(name, port.name): port for name, part in sheet.components.items() for port in root.ports_of(part)}
    wires = tuple(
        w
        for w in sheet.wires
        if w.source in ports and w.target in ports and ports[w.source].sends and ports[w.target].receives
    )
    trimmed = {}
    for name, part in sheet.components.items():
        arguments = part.settings.get("arguments", {})
        known = root.subcircuits[part.settings["definition"]].parameters if arguments else {}
        if arguments.keys() - known.keys():
            trimmed[name] = replace(
                part, settings={**part.settings, "arguments": {k: v for k, v in arguments.items() if k in known}}
            )
    if len(wires) == len(sheet.wires) and not trimmed:
        return sheet
    return replace(sheet, wires=wires, components={**sheet.components, **trimmed})


def fresh_name(like: str, taken: Collection[str]) -> str:
    """`like` without its number, with the lowest number that is free."""
    stem = re.sub(r"\d+$", "", like)[:180]
    return next(name for number in itertools.count(1) if (name := f"{stem}{number}") not in taken)
