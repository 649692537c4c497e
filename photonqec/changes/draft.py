"""A circuit with one of its sheets open for editing, and a selection on that sheet."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from photonqec.circuit.document import Circuit, Component, PortRef, Wire

Renames = tuple[tuple[str, str], ...]  # old and new nested names, which change at once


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
class Cut:
    """What the last cut took that a clipboard cannot hold: its parts' wires to the rest, and how they start."""

    definition: str
    components: Mapping[str, Component]
    wires: tuple[Wire, ...]
    initial: Mapping[str, str | int]


@dataclass(frozen=True)
class Draft:
    """`path` names the uses of subcircuits that were entered, from the outside in."""

    root: Circuit
    path: tuple[str, ...] = ()
    selection: Selection = Selection()
    notices: tuple[str, ...] = ()  # what an edit did that the user did not ask for
    loose: tuple[tuple[str, Wire], ...] = ()  # wires that wait for a port to come back, each with its sheet's name
    cut: Cut | None = None
    renamed: tuple[Renames, ...] = ()  # what the saved studies have yet to follow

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

    def saying(self, notice: str) -> Draft:
        return replace(self, notices=(*self.notices, notice))

    def with_sheet(self, sheet: Circuit) -> Draft:
        """Wires to ports that no longer exist go, on every sheet, and come back if their ports do."""
        root = replace(self.root, subcircuits={**self.root.subcircuits, self.definition: sheet}) if self.path else sheet
        mending = _Mending(root, self)
        if self.path:
            root = replace(root, subcircuits={name: mending.sheet(name, x) for name, x in root.subcircuits.items()})
        root = mending.sheet("", root)
        draft = replace(self, root=root, loose=tuple(mending.loose), notices=(*self.notices, *mending.notices))
        sheet, chosen = draft.sheet, self.selection
        keys = {wire.key for wire in sheet.wires}
        notes = [index for index in chosen.notes if index < len(sheet.notes)]
        return draft.selecting(Selection.of(chosen.parts & sheet.components.keys(), chosen.wires & keys, notes))

    def changed(self, **fields: object) -> Draft:
        return self.with_sheet(replace(self.sheet, **fields))  # type: ignore[arg-type]

    def with_parts(self, parts: dict[str, Component]) -> Draft:
        return self.changed(components={**self.sheet.components, **parts})


def wire_list(wires: Sequence[Wire]) -> str:
    listed = ", ".join(map(str, wires[:3])) + ", …" * (len(wires) > 3)
    return f"the wire {listed}" if len(wires) == 1 else f"{len(wires)} wires ({listed})"


class _Mending:
    """Brings sheets into line with their parts' ports and parameters, and notes what that changes."""

    def __init__(self, root: Circuit, draft: Draft) -> None:
        self.root, self.draft = root, draft
        # An edit of the main sheet changes no ports on the others.
        self.loose = [] if draft.path else [(name, wire) for name, wire in draft.loose if name]
        self.notices: list[str] = []

    def sheet(self, name: str, sheet: Circuit) -> Circuit:
        place = "" if name == self.draft.definition else f" in {name or 'the main circuit'}"
        wires, trimmed = self._wires(name, sheet, place), {}
        for use, part in sheet.components.items():
            arguments = part.settings.get("arguments", {})
            known = self.root.subcircuits[part.settings["definition"]].parameters if arguments else {}
            if unknown := sorted(arguments.keys() - known.keys()):
                kept = {key: x for key, x in arguments.items() if key in known}
                trimmed[use] = replace(part, settings={**part.settings, "arguments": kept})
                self.notices.append(f"Removed the value of {', '.join(unknown)} from {use}{place}.")
        if wires == sheet.wires and not trimmed:
            return sheet
        return replace(sheet, wires=wires, components={**sheet.components, **trimmed})

    def _wires(self, name: str, sheet: Circuit, place: str) -> tuple[Wire, ...]:
        parts = sheet.components
        ports = {PortRef(own, port.name): port for own, part in parts.items() for port in self.root.ports_of(part)}

        def fits(w: Wire) -> bool:
            return w.source in ports and w.target in ports and ports[w.source].sends and ports[w.target].receives

        kept, gone, back = list(filter(fits, sheet.wires)), [w for w in sheet.wires if not fits(w)], []
        taken = {end for wire in kept for end in (wire.source, wire.target)}
        for wire in (*gone, *(wire for home, wire in self.draft.loose if home == name)):
            ends = {wire.source, wire.target}
            if ends & taken or any(end.component not in parts for end in ends):
                continue
            taken |= ends
            back.append(wire) if fits(wire) else self.loose.append((name, wire))
        self.notices += [f"Removed {wire_list(gone)}{place}."] if gone else []
        self.notices += [f"Put back {wire_list(back)}{place}."] if back else []
        return (*kept, *back)


def fresh_name(like: str, taken: Collection[str]) -> str:
    """`like` without its number, with the lowest number that is free."""
    stem = re.sub(r"\d+$", "", like)[:180]
    return next(name for number in itertools.count(1) if (name := f"{stem}{number}") not in taken)
