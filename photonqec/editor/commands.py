"""The editing commands, on the current document's selection."""

from __future__ import annotations

from PySide6.QtGui import QGuiApplication

from photonqec.changes import arrange, fragments, parts, ungrouping, wires
from photonqec.changes.draft import Draft, Selection, fresh_name
from photonqec.changes.typed_values import assignments_text
from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.circuit.document import Circuit, Point
from photonqec.editor.document import Document
from photonqec.editor.workspace import Workspace
from photonqec.errors import PhotonQECError

_DUPLICATE_OFFSET = 4


class EditCommands:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._copied: tuple[Document, str] | None = None

    @property
    def document(self) -> Document:
        return self.workspace.tab.document

    def copy(self) -> None:
        """As the text of a circuit file, so that it also pastes into another process or a text editor."""
        self._copied = (self.document, pqec_writer.to_text(fragments.copy_selection(self.document.draft)))
        QGuiApplication.clipboard().setText(self._copied[1])

    def cut(self) -> None:
        self.copy()
        self.document.apply("Cut", fragments.cut_selection)

    def paste(self) -> None:
        text = QGuiApplication.clipboard().text()
        try:
            if "photonqec" not in text:
                raise PhotonQECError("the clipboard holds no parts. Copy some first.")
            fragment = pqec_reader.from_text(text)
        except PhotonQECError as error:
            self.workspace.say(f"Cannot paste: {error}")
            return
        # Parts copied from this very circuit follow its parameters, wherever the sliders have gone since.
        apart = self._copied != (self.document, text) or bool(self.document.draft.path)
        self._paste(fragment, self.workspace.tab.canvas.drop_point(), apart)

    def _paste(self, fragment: Circuit, at: Point, apart: bool) -> None:
        """Where a parameter has another value here, it says which the parts got, and offers the other."""
        document = self.document
        own, names = fragments.kept_apart(document.draft, fragment)
        if (
            not document.apply("Paste", lambda draft: fragments.paste(draft, own if apart else fragment, at))
            or not names
        ):
            return

        def otherwise() -> None:
            document.history.undo()
            self._paste(fragment, at, not apart)

        theirs, shared = assignments_text({name: fragment.parameters[name] for name in names}), ", ".join(names)
        if apart:
            text = f"The pasted parts keep their {theirs} as {', '.join(names.values())}, since {shared} differs here."
        else:
            text = f"The pasted parts had {theirs}, and now follow this circuit's {shared}."
        self.workspace.tab.report_edit(text, {"Use this circuit's" if apart else "Keep their own": otherwise})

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

    def ungroup(self) -> None:
        self.document.apply("Ungroup", ungrouping.ungroup)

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
