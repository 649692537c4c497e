"""The editing commands, on the current document's selection."""

from __future__ import annotations

from PySide6.QtGui import QGuiApplication

from photonqec.changes import arrange, fragments, parts, wires
from photonqec.changes.draft import Draft, Selection, fresh_name
from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.editor.document import Document
from photonqec.editor.workspace import Workspace
from photonqec.errors import PhotonQECError

_DUPLICATE_OFFSET = 4


class EditCommands:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    @property
    def document(self) -> Document:
        return self.workspace.tab.document

    def copy(self) -> None:
        """As the text of a circuit file, so that it also pastes into another process or a text editor."""
        QGuiApplication.clipboard().setText(pqec_writer.to_text(fragments.copy_selection(self.document.draft)))

    def cut(self) -> None:
        self.copy()
        self.document.apply("Cut", parts.delete_selection)

    def paste(self) -> None:
        def edit(draft: Draft) -> Draft:
            text = QGuiApplication.clipboard().text()
            if "photonqec" not in text:
                raise PhotonQECError("the clipboard holds no parts. Copy some first.")
            return fragments.paste(draft, pqec_reader.from_text(text), self.workspace.tab.canvas.drop_point())

        self.document.apply("Paste", edit)

    def duplicate(self) -> None:
        def edit(draft: Draft) -> Draft:
            x, y = arrange.centre(draft)
            return fragments.paste(
                draft, fragments.copy_selection(draft), (x + _DUPLICATE_OFFSET, y + _DUPLICATE_OFFSET)
            )

        self.document.apply("Duplicate", edit)

    def delete(self) -> None:
        self.document.apply("Delete", parts.delete_selection)

    def select_all(self) -> None:
        sheet = self.document.draft.sheet
        self.document.select(
            Selection.of(sheet.components, [wire.key for wire in sheet.wires], range(len(sheet.notes)))
        )

    def align(self, edge: str) -> None:
        self.document.apply("Align", lambda draft: arrange.align(draft, edge))

    def tidy(self) -> None:
        self.document.apply("Tidy", arrange.tidy)
        self.workspace.tab.canvas.fit()

    def group(self) -> None:
        self.document.apply("Group", fragments.group)

    def enter(self) -> None:
        draft = self.document.draft
        self.document.open_sheet((*draft.path, *draft.selection.parts))

    def add_note(self) -> None:
        if self.document.apply(
            "Add note", lambda draft: parts.add_note(draft, "Note", self.workspace.tab.canvas.drop_point())
        ):
            self.workspace.edit_wanted.emit()

    def toggle_labels(self) -> None:
        def edit(draft: Draft) -> Draft:
            keys = draft.selection.wires
            labelled = all(draft.wire(key).label for key in keys)
            for key in sorted(keys):
                label = (
                    ""
                    if labelled
                    else draft.wire(key).label or fresh_name("w", {wire.label for wire in draft.sheet.wires})
                )
                draft = wires.set_wires(draft, frozenset({key}), label=label)
            return draft

        self.document.apply("Label wire", edit)

    def reset_route(self) -> None:
        self.document.apply("Reset route", lambda draft: wires.set_wires(draft, draft.selection.wires, bends=()))
