"""The bar that finds a part, wire or note on any sheet, and goes to it."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout

from photonqec.changes.finding import find
from photonqec.editor.canvas.view import Canvas
from photonqec.editor.fields import SearchField
from photonqec.editor.widgets import Label, tool_button

_READABLE = 0.5  # the least zoom at which a name can be read


class Finder(QFrame):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self.canvas, self.text, self.count, self._index = canvas, SearchField(), Label(role="muted", wrap=False), 0
        self.setProperty("role", "banner")
        self.text.setPlaceholderText("Find a name, a type of part, a parameter, a label or a note")
        self.text.textChanged.connect(lambda: self._go(0))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.text, 1)
        row.addWidget(self.count)
        row.addWidget(tool_button("‹", "Previous (Shift+Enter)", lambda: self._go(self._index - 1)))
        row.addWidget(tool_button("›", "Next (Enter)", lambda: self._go(self._index + 1)))
        row.addWidget(tool_button("×", "Close (Esc)", self.hide))
        self.hide()

    def open(self) -> None:
        self.show()
        self.text.setFocus()
        self.text.selectAll()

    def _go(self, index: int) -> None:
        canvas, document = self.canvas, self.canvas.document
        found = find(document.circuit, self.text.text())
        if not found:
            self.count.say("Not found" if self.text.text().strip() else "", "error")
            return
        self._index = index % len(found)
        self.count.say(f"{self._index + 1} of {len(found)}", "muted")
        document.open_sheet(found[self._index].path)
        document.select(found[self._index].selection)
        if canvas.zoom < _READABLE:
            canvas.zoom_by(_READABLE / canvas.zoom)
        canvas.show_selection()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._go(self._index + (-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1))
        elif event.key() == Qt.Key.Key_Escape:
            self.hide()
        else:
            super().keyPressEvent(event)
