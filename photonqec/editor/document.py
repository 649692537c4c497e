"""An open circuit: its present draft, its undo history and its file."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from photonqec.changes.draft import Draft, Selection
from photonqec.circuit.document import Circuit
from photonqec.circuit.structure import check_structure
from photonqec.editor.refusals import Refusals
from photonqec.errors import PhotonQECError
from photonqec.loading import circuits
from photonqec.schematic.placement import with_positions
from photonqec.studies.following import with_studies_following

Edit = Callable[[Draft], Draft]


def fingerprint(path: Path | None) -> str:
    """Of a file's bytes, or "" if there is none to read."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path else ""
    except OSError:
        return ""


class _Step(QUndoCommand):
    """Two snapshots. Steps of one gesture merge."""

    def __init__(self, show: Callable[[Draft], None], text: str, before: Draft, after: Draft, gesture: object) -> None:
        super().__init__(text)
        self.show, self.before, self.after, self.gesture = show, before, after, gesture

    def id(self) -> int:
        return -1 if self.gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Step) or other.gesture is not self.gesture:
            return False
        self.after = other.after
        self.setObsolete(self.after.root == self.before.root)
        return True

    def redo(self) -> None:
        self.show(self.after)

    def undo(self) -> None:
        self.show(self.before)


class Document(QObject):
    changed = Signal()  # the circuit, or which sheet is open
    selection_changed = Signal()
    said = Signal(str)
    noticed = Signal(str)  # what the last edit did besides what was asked

    def __init__(self, circuit: Circuit, path: Path | None = None, modified: bool = False) -> None:
        super().__init__()
        self.draft = Draft(with_positions(circuit))
        # Any other format is imported: Save then asks for a .pqec, so that the original is never overwritten.
        self.path = path.resolve() if path and path.suffix.lower() != ".qhdl" else None
        self._imported_name = path.stem if path else ""
        self.on_disk = fingerprint(self.path)
        self.refusals = Refusals(self)
        self.history = QUndoStack(self)
        if modified:
            self.history.resetClean()

    @property
    def circuit(self) -> Circuit:
        return self.draft.root

    @property
    def name(self) -> str:
        return self.path.name if self.path else self._imported_name or self.circuit.title or "Untitled"

    @property
    def modified(self) -> bool:
        return not self.history.isClean()

    @property
    def changed_on_disk(self) -> bool:
        return fingerprint(self.path) not in ("", self.on_disk)

    def _show(self, draft: Draft) -> None:
        before, self.draft = self.draft, draft
        if draft.root is not before.root or draft.path != before.path:
            self.refusals.keep_those_in(draft.root)
            self.changed.emit()
        if (draft.selection, draft.path) != (before.selection, before.path):
            self.selection_changed.emit()

    def attempt(self, text: str, edit: Edit, gesture: object = None) -> None:
        """One undo step. An edit that is refused raises, and changes nothing."""
        after = with_studies_following(edit(self.draft))
        notices, after = after.notices, replace(after, notices=())
        if after.root == self.draft.root:
            self._show(replace(after, root=self.draft.root))
            return
        check_structure(after.root)
        self.history.push(_Step(self._show, text, self.draft, after, gesture))
        if notices:
            self.noticed.emit(" ".join(notices))

    def apply(self, text: str, edit: Edit, gesture: object = None) -> bool:
        """As `attempt`, but a refusal goes to the status bar."""
        try:
            self.attempt(text, edit, gesture)
        except PhotonQECError as error:
            self.said.emit(f"Cannot {text.lower()}: {error}")
            return False
        return True

    def select(self, selection: Selection) -> None:
        self._show(self.draft.selecting(selection))

    def open_sheet(self, path: tuple[str, ...]) -> None:
        self._show(replace(self.draft, path=path, selection=Selection()))

    def local_name(self, name: str, wire: bool = False) -> str | None:
        """What stands on the open sheet for a nested part or wire: itself, or the subcircuit that holds it."""
        if not name.startswith(self.draft.prefix):
            return None
        rest = name[len(self.draft.prefix) :]
        return rest if wire and rest.count(".") == 1 else rest.partition(".")[0]

    def reveal(self, parts: tuple[str, ...], wires: tuple[str, ...] = (), enter: bool = True) -> None:
        """Select things by their nested names, on the deepest sheet that holds them all if `enter` is set."""
        paths = [name.split(".")[:-1] for name in parts] + [key.split(".")[:-2] for key in wires]
        if enter and paths:
            path, sheet = [], self.circuit
            for names in zip(*paths, strict=False):
                use = sheet.components.get(names[0])
                if len(set(names)) > 1 or use is None or use.type != "subcircuit":
                    break
                path.append(names[0])
                sheet = self.circuit.subcircuits[use.settings["definition"]]
            self.open_sheet(tuple(path))
        sheet = self.draft.sheet
        found = {self.local_name(name) for name in parts} | {self.local_name(key, wire=True) for key in wires}
        self.select(
            Selection.of(
                [name for name in sheet.components if name in found], [w.key for w in sheet.wires if w.key in found]
            )
        )

    def save(self, path: Path) -> None:
        circuits.save(self.circuit, path)
        self.path = path.resolve()
        self.on_disk = fingerprint(self.path)
        self.history.setClean()
        self.history.cleanChanged.emit(True)  # the name may be new even if the state is not

    def reload(self) -> None:
        """As an undo step, so that the version on the screen is not lost."""
        assert self.path is not None
        circuit = with_positions(circuits.load(self.path))
        self.attempt("Reload", lambda _: Draft(circuit))
        self.on_disk = fingerprint(self.path)
        self.history.setClean()
