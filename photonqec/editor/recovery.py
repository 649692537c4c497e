"""Keeps a copy of each unsaved circuit, and finds the copies that a crashed editor left."""

from __future__ import annotations

import json
import uuid
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QStandardPaths

from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.editor.document import Document
from photonqec.editor.timing import Delay
from photonqec.errors import PhotonQECError
from photonqec.system.disk import write_atomically

_DELAY = 500  # milliseconds from an edit to its copy


def recovery_folder() -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)) / "recovery"


def _lock_for(copy: Path) -> QLockFile:
    """Held for as long as an editor owns the copy. Qt frees it if that process is gone."""
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Autosave(QObject):
    def __init__(self, document: Document, copy: Path | None = None) -> None:
        super().__init__(document)
        self.document = document
        self.copy = copy or recovery_folder() / f"{uuid.uuid4().hex}.json"
        self._lock = _lock_for(self.copy)
        self._timer = Delay(self, _DELAY, self.write)
        document.history.indexChanged.connect(self._timer.request)
        document.history.cleanChanged.connect(self._timer.request)
        if document.modified:
            self.write()

    def write(self) -> None:
        document = self.document
        try:
            if not document.modified:
                self.copy.unlink(missing_ok=True)
                return
            self.copy.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            record = {
                "path": str(document.path or ""),
                "on_disk": document.on_disk,
                "circuit": pqec_writer.to_text(document.circuit),
            }
            write_atomically(self.copy, json.dumps(record))
        except (OSError, PhotonQECError):
            document.said.emit(
                f"Autosave cannot write to {self.copy.parent}. Free some space, and save your work soon."
            )

    def discard(self) -> None:
        self.document.history.indexChanged.disconnect(self._timer.request)
        self.document.history.cleanChanged.disconnect(self._timer.request)
        self._timer.stop()
        with suppress(OSError):
            self.copy.unlink(missing_ok=True)
        self._lock.unlock()


def orphans() -> tuple[list[tuple[Document, Path]], list[Path]]:
    """The documents that can be recovered, each with its copy, and the copies that cannot be read."""
    found, unreadable = [], []
    for copy in sorted(recovery_folder().glob("*.json")):
        lock = _lock_for(copy)
        if not lock.tryLock(0):
            continue
        try:
            record = json.loads(copy.read_text(encoding="utf-8"))
            document = Document(
                pqec_reader.from_text(record["circuit"]), Path(record["path"]) if record["path"] else None, True
            )
            document.on_disk = record["on_disk"]
            found.append((document, copy))
        except (OSError, ValueError, KeyError, TypeError, PhotonQECError):
            unreadable.append(copy)
        lock.unlock()
    return found, unreadable
