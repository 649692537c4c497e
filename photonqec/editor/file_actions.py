"""Opening, saving, closing and exporting a window's documents."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QSettings

from photonqec.circuit.document import Circuit
from photonqec.editor import dialogs
from photonqec.editor.canvas.looks import apply_looks
from photonqec.editor.document import Document, fingerprint
from photonqec.editor.fields import commit_typing
from photonqec.editor.tab import Tab
from photonqec.editor.worker import Request
from photonqec.editor.workspace import Workspace
from photonqec.errors import PhotonQECError
from photonqec.export.formats import ENDINGS, PICTURES
from photonqec.loading import circuits
from photonqec.pictures.scene import Schematic
from photonqec.pictures.theme import LIGHT
from photonqec.system.disk import write_atomically

_MOST_RECENT = 10


def recent_files() -> list[Path]:
    stored = QSettings().value("recent", [])
    return [Path(name) for name in ([stored] if isinstance(stored, str) else stored or [])]  # type: ignore[attr-defined]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    QSettings().setValue("recent", list(map(str, paths))[:_MOST_RECENT])


class FileActions:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        workspace.close_wanted.connect(self.close)

    def new(self) -> None:
        self.workspace.add_document(Document(Circuit()))

    def new_from_code(self) -> None:
        from photonqec.editor.synthesis_dialog import SynthesisDialog

        dialog = SynthesisDialog(self.workspace)
        dialog.accepted.connect(lambda: self.workspace.add_document(Document(dialog.circuit(), modified=True)))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def choose_and_open(self) -> None:
        for path in dialogs.choose_files(self.workspace):
            self.open(path)

    def open(self, path: Path, as_example: bool = False) -> None:
        """An example opens with no file of its own, so that saving cannot overwrite it."""
        for tab in self.workspace.all_tabs():
            if tab.document.path == path.resolve() and not as_example:
                self.workspace.setCurrentWidget(tab)
                return
        try:
            document = Document(circuits.load(path), None if as_example else path)
        except PhotonQECError as error:
            dialogs.tell(self.workspace, "Cannot open", str(error))
            return
        self.workspace.add_document(document)
        if not as_example:
            remember(path)

    def save(self, tab: Tab | None = None, elsewhere: bool = False) -> bool:
        commit_typing()
        tab = tab or self.workspace.tab
        document = tab.document
        path = None if elsewhere else document.path
        if path and document.changed_on_disk:
            text = f"{path.name} was changed by another program since it was opened here."
            answer = dialogs.ask(self.workspace, "Save", text, "Save elsewhere…", "Overwrite it")
            if answer == dialogs.CANCEL:
                return False
            path = path if answer == "Overwrite it" else None
        stem = document.name.removesuffix(document.path.suffix if document.path else "")
        if not dialogs.save_with_retries(self.workspace, "Save", stem, {".pqec": "Circuit"}, document.save, path):
            return False
        assert document.path is not None
        remember(document.path)
        tab.autosave.write()
        tab.notice.hide()
        self.workspace.say(f"Saved {document.path}")
        return True

    def may_close(self, tab: Tab) -> bool:
        commit_typing()
        if not tab.document.modified:
            return True
        self.workspace.setCurrentWidget(tab)
        answer = dialogs.ask(
            self.workspace, "Close", f"{tab.document.name} has changes that are not saved.", "Save", "Discard"
        )
        return self.save(tab) if answer == "Save" else answer == "Discard"

    def close(self, tab: Tab) -> None:
        if self.may_close(tab):
            if self.workspace.count() == 1:
                self.new()
            self.workspace.remove(tab)

    def notice_outside_changes(self) -> None:
        for tab in (tab for tab in self.workspace.all_tabs() if tab.document.changed_on_disk):

            def keep(document: Document = tab.document) -> None:
                document.on_disk = fingerprint(document.path)
                document.history.resetClean()

            choices = {"Reload": lambda tab=tab: self._reload(tab.document), "Keep mine": keep}
            tab.notice.say(f"{tab.document.name} was changed by another program. Reloading can be undone.", choices)  # type: ignore[arg-type]

    def _reload(self, document: Document) -> None:
        try:
            document.reload()
        except PhotonQECError as error:
            dialogs.tell(self.workspace, "Cannot reload", str(error))

    def export(self, ending: str) -> None:
        commit_typing()
        stem = Path(self.workspace.tab.document.name).stem
        write = self._export_picture if ending in PICTURES else self._export_model
        dialogs.save_with_retries(self.workspace, "Export", stem, {ending: ENDINGS[ending]}, write)

    def _export_picture(self, path: Path) -> None:
        """The open sheet with its present routes and colours, on white, as a paper wants it."""
        from photonqec.pictures.export import scene_bytes

        canvas, scene = self.workspace.tab.canvas, Schematic(LIGHT)
        scene.show_sheet(canvas.document.circuit, canvas.document.draft.sheet)
        scene.copy_routes(canvas.schematic)
        apply_looks(scene, self.workspace.session, marks=False)
        write_atomically(path, scene_bytes(scene, path.suffix.lower()))
        self.workspace.say(f"Exported {path}")

    def _export_model(self, path: Path) -> None:
        workspace = self.workspace

        def done(notices: list[str]) -> None:
            workspace.say(f"Exported {path}")
            if notices:
                dialogs.tell(
                    workspace,
                    "Exported, with notes",
                    "\n".join([f"{path.name} was written.", "", *notices[:12]]),
                    "\n".join(notices[12:]),
                )

        workspace.say(f"Exporting {path}…")
        request = Request(
            "analysis.export",
            (workspace.tab.document.circuit, str(path)),
            done,
            lambda x: dialogs.tell(workspace, "Cannot export", str(x)),
        )
        workspace.session.workers.analysis.submit((workspace.session, f"export {path}"), request)
