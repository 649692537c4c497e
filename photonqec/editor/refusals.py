"""Text that a field refused. The document keeps it, so that it outlives the field and stays in its own tab."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from photonqec.changes.parts import prefixes_of
from photonqec.circuit.document import Circuit
from photonqec.circuit.values import symbol_names
from photonqec.errors import Problem


@dataclass(frozen=True)
class Place:
    """One field of some parts or wires on a sheet, or with neither of the sheet itself."""

    definition: str
    key: str
    parts: frozenset[str] = frozenset()
    wires: frozenset[str] = frozenset()
    parameter: bool = False

    def exists_in(self, root: Circuit) -> bool:
        sheet = root.subcircuits.get(self.definition) if self.definition else root
        if sheet is None:
            return False
        if self.parameter:
            return self.key in (sheet.parameters if self.definition else symbol_names(root))
        return self.parts <= sheet.components.keys() and self.wires <= {wire.key for wire in sheet.wires}


class Refusal(NamedTuple):
    text: str
    reason: str
    over: str  # the value that it was typed over


class Refusals(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.at: dict[Place, Refusal] = {}

    def set(self, place: Place, refusal: Refusal | None) -> None:
        if refusal != self.at.get(place):
            self.at = {key: x for key, x in {**self.at, place: refusal}.items() if x}
            self.changed.emit()

    def follow(self, definition: str, old: str, new: str) -> None:
        """Call it before a part is renamed."""
        for place, refusal in list(self.at.items()):
            if place.definition == definition and old in place.parts and place.key != "name":
                self.at[replace(place, parts=place.parts - {old} | {new})] = refusal

    def keep_those_in(self, root: Circuit) -> None:
        self.at = {place: refusal for place, refusal in self.at.items() if place.exists_in(root)}

    def problems(self, root: Circuit) -> list[Problem]:
        found = []
        for place, refusal in self.at.items():
            prefix = next(iter(prefixes_of(root, place.definition)), "")
            parts, wires = (tuple(prefix + name for name in sorted(names)) for names in (place.parts, place.wires))
            owner = ", ".join(parts) or ", ".join(f"wire from {key}" for key in wires)
            message = f"{owner}{': ' * bool(owner)}{place.key} is unchanged: {refusal.reason}"
            found.append(Problem("warning", message, parts, wires))
        return found
