"""One tab: a document's canvas, with a way out of subcircuits a search, and lines for notices."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from photonqec.editor.canvas.view import Canvas
from photonqec.editor.document import Document
from photonqec.editor.finder import Finder
from photonqec.editor.recovery import Autosave
from photonqec.editor.session import Session
from photonqec.editor.timing import Delay
from photonqec.editor.widgets import Label

_REPORT_TIME = 8000  # milliseconds


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.label, self.buttons = Label(), list[QPushButton]()
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.addWidget(self.label, 1)
        self.hide()

    def say(self, text: str, choices: dict[str, Callable[[], object]]) -> None:
        for button in self.buttons:
            button.hide()
            button.deleteLater()
        self.buttons = [QPushButton(title) for title in choices]
        for button, action in zip(self.buttons, choices.values(), strict=True):
            button.clicked.connect(self.hide)
            button.clicked.connect(lambda _=False, action=action: action())
            self._row.addWidget(button)
        self.label.setText(text)
        self.setVisible(bool(text))


class Tab(QWidget):
    def __init__(self, document: Document, session: Session, recovered_from: Path | None = None) -> None:
        super().__init__()
        self.document, self.canvas = document, Canvas(document, session)
        self.autosave = Autosave(document, recovered_from)
        self.notice, self.breadcrumb, self.report = Banner(), Banner(), Banner()
        self.finder = Finder(self.canvas)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for widget in (self.notice, self.breadcrumb, self.finder):
            layout.addWidget(widget)
        layout.addWidget(self.canvas, 1)
        # It floats over the canvas, so that the drawing does not jump under the pointer.
        floating = QVBoxLayout(self.canvas)
        floating.setContentsMargins(6, 6, 6, 0)
        floating.addWidget(self.report)
        floating.addStretch()
        self._report_timer = Delay(self, _REPORT_TIME, self.report.hide)
        document.changed.connect(self.report.hide)
        document.noticed.connect(self._report_side_effect)
        document.changed.connect(self._show_path)
        if recovered_from:
            self.notice.say(
                "This work was recovered after the editor stopped. Save it to keep it.", {"OK": lambda: None}
            )

    def report_edit(self, text: str, choices: dict[str, Callable[[], object]]) -> None:
        """Until the next edit, since the choices undo the last one."""
        self._report_timer.stop()
        self.report.say(text, {**choices, "OK": lambda: None})

    def _report_side_effect(self, text: str) -> None:
        self.report_edit(text, {"Undo": self.document.history.undo})
        self._report_timer.start()
        self.document.said.emit(text)

    def release(self) -> None:
        """Before it is closed."""
        self.autosave.discard()
        # The stack signals as it is destroyed, when there is no tab left to retitle.
        self.document.history.blockSignals(True)

    def leave_subcircuit(self) -> None:
        self.document.open_sheet(self.document.draft.path[:-1])

    def _show_path(self) -> None:
        draft = self.document.draft
        text = f"{' › '.join((self.document.name, *draft.path))}  (subcircuit {draft.definition})" if draft.path else ""
        if text != self.breadcrumb.label.text() or bool(text) == self.breadcrumb.isHidden():
            self.breadcrumb.say(text, {"Leave": self.leave_subcircuit})
