"""Finds parts, wires and notes by any words of theirs, on every sheet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from photonqec.changes.draft import Selection
from photonqec.changes.typed_values import setting_text
from photonqec.circuit.document import Circuit
from photonqec.components import PART_TYPES
from photonqec.expressions.names import canonical_name


class Found(NamedTuple):
    path: tuple[str, ...]  # of the sheet, as a draft has it
    selection: Selection


def _folded(text: str) -> str:
    return canonical_name(text).casefold()


def _everything(root: Circuit, sheet: Circuit, path: tuple[str, ...]) -> Iterator[tuple[Found, str, str]]:
    """Each with its name, and its other words."""
    for name, part in sheet.components.items():
        entry = PART_TYPES[part.type]
        values = (setting_text(x, part.settings[x.key]) for x in entry.settings if x.key in part.settings)
        yield Found(path, Selection.of([name])), name, " ".join([".".join((*path, name)), entry.title, *values])
    for wire in sheet.wires:
        words = " ".join(str(value) for value in (wire.loss, wire.phase) if value)
        yield Found(path, Selection.of(wires=[wire.key])), wire.label, words
    for index, note in enumerate(sheet.notes):
        yield Found(path, Selection.of(notes=[index])), "", note.text
    for name, part in sheet.components.items():
        if part.type == "subcircuit":
            yield from _everything(root, root.subcircuits[part.settings["definition"]], (*path, name))


def find(root: Circuit, text: str) -> list[Found]:
    """What holds every word in its name, type, settings, label or text. A match of the name comes first."""
    wanted, ranked = _folded(text), []
    for found, name, words in _everything(root, root, ()) if wanted else ():
        name, words = _folded(name), _folded(f"{name} {words}")
        if all(word in words for word in wanted.split()):
            ranked.append(((name != wanted, wanted not in name), found))
    return [found for _, found in sorted(ranked, key=lambda item: item[0])]
