"""The list of names that drops from a field as the user types."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QListWidget, QWidget

from photonqec.editor.vocabulary import Vocabulary

_ROWS = 8
_STEPS = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1}


class Completion(QListWidget):
    """Tab takes the first name. Enter takes one only if the arrows chose it, so that it still commits a new name.

    QCompleter's popup would grab the mouse and keys, and swallow the click that leaves the field.
    """

    def __init__(
        self, field: QWidget, vocabulary: Callable[[], Vocabulary], replace_last: Callable[[int, str], None]
    ) -> None:
        super().__init__(field)
        self._field, self._vocabulary, self._replace_last = field, vocabulary, replace_last
        self._before = self._begun = ""
        self.setWindowFlags(Qt.WindowType.ToolTip)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(lambda item: self._take(item.text()))

    def offer(self, before: str) -> None:
        """For the text before the cursor."""
        self._before, field = before, self._field
        self._begun, names = self._vocabulary().completions(before) if before else ("", [])
        self.clear()
        self.addItems(names)
        if names:
            height = self.sizeHintForRow(0) * min(len(names), _ROWS) + 2 * self.frameWidth()
            corner = field.mapToGlobal(QPoint(0, field.height()))
            if corner.y() + height > field.screen().availableGeometry().bottom():
                corner -= QPoint(0, field.height() + height)
            self.setFixedSize(field.width(), height)
            self.move(corner)
        self.setVisible(bool(names))

    def _take(self, name: str) -> None:
        self._replace_last(len(self._begun), name)
        self.offer(self._before.removesuffix(self._begun) + name if name.endswith(("(", ", ")) else "")

    def takes(self, event: QKeyEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not self.isVisible():
            return False
        key, row = Qt.Key(event.key()), self.currentRow()
        entered = key in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if key in _STEPS:
            self.setCurrentRow(min(max(row + _STEPS[key], 0), self.count() - 1))
        elif key == Qt.Key.Key_Tab or (entered and row >= 0):
            self._take(self.item(max(row, 0)).text())
        elif key == Qt.Key.Key_Escape or entered:
            self.hide()
            return not entered
        else:
            return False
        return True
