"""Text fields that edit the document. They keep what is refused, and leave undo to the document once committed."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QTextCursor
from PySide6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit, QSizePolicy, QStyle

from photonqec.editor.completion import Completion
from photonqec.editor.refusals import Place, Refusal, Refusals
from photonqec.editor.vocabulary import Vocabulary
from photonqec.editor.widgets import Label, sentence, set_role
from photonqec.errors import PhotonQECError

_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


def commit_typing() -> None:
    """What was just typed belongs in the document before any command acts on it."""
    widget = QApplication.focusWidget()
    if isinstance(widget, Field | LinesField):
        widget.entry.finish()
    elif isinstance(widget, QLineEdit):
        widget.clearFocus()
        widget.setFocus()


def _leaves_to_window(event: QEvent, can_undo: bool, can_redo: bool) -> bool:
    """Qt's text widgets claim the keys of undo and redo even when they have nothing to undo or redo."""
    if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride):
        return False
    keys = QKeySequence.StandardKey
    if (event.matches(keys.Undo) and not can_undo) or (event.matches(keys.Redo) and not can_redo):
        event.ignore()
        return True
    return False


class Entry:
    """The state of one field: the document's value, and any refused text in its place with the reason in `fault`."""

    def __init__(self, field: Field | LinesField, commit: Callable[[str], None], fault: Label) -> None:
        self.field, self.commit, self.fault = field, commit, fault
        self.shown = ""
        self._refusals, self._place = Refusals(field), Place("", "")
        self._fresh, self._committing = True, False

    @property
    def edited(self) -> bool:
        return self.field.text() != self.shown

    def bind(self, refusals: Refusals, place: Place) -> None:
        """Where refused text is kept."""
        self._fresh |= (refusals, place) != (self._refusals, self._place)
        self._refusals, self._place = refusals, place

    def show(self, value: str) -> None:
        if self._fresh or value != self.shown:
            self._fresh, self.shown = False, value
            kept = self._refusals.at.get(self._place)
            self._display(kept if kept and kept.over == value else None)

    def revert(self) -> None:
        self._display(None)

    def _display(self, refusal: Refusal | None) -> None:
        self.field.replace_text(refusal.text if refusal else self.shown)
        if refusal or self.field.property("role") == "error":
            self.fault.say(f"{sentence(refusal.reason)} Esc goes back." if refusal else "", "error")
            set_role(self.field, "error" if refusal else "")
        self._refusals.set(self._place, refusal)

    def finish(self) -> None:
        if self._committing:
            return
        text, self._committing = self.field.text(), True
        try:
            if self.edited:
                self.commit(text.strip() if isinstance(self.field, Field) else text)
        except PhotonQECError as error:
            self._display(Refusal(text, str(error), self.shown))
        else:
            self.revert()
        finally:
            self._committing = False

    def takes(self, event: QKeyEvent, can_redo: bool) -> bool:
        """Whether the key is for the window or the list of names, and not for the text."""
        completion = self.field.completion
        return _leaves_to_window(event, self.edited, can_redo) or (completion is not None and completion.takes(event))

    def focus_left(self, event: QFocusEvent) -> None:
        if self.field.completion:
            self.field.completion.hide()
        kept = self._refusals.at.get(self._place)
        if event.reason() != Qt.FocusReason.PopupFocusReason and not (kept and kept.text == self.field.text()):
            self.finish()


class Field(QLineEdit):
    """Commits on Enter or on leaving. Escape goes back to the document's value."""

    completion: Completion | None = None

    def __init__(self, commit: Callable[[str], None], fault: Label, placeholder: str = "") -> None:
        super().__init__()
        self.entry = Entry(self, commit, fault)
        self.setMaxLength(1_000_000)
        self.setPlaceholderText(placeholder)
        self.setMinimumWidth(50)

    def show_value(self, text: str) -> None:
        self.entry.show(text)

    def replace_text(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(0)
        elif not self.entry.edited and self.isUndoAvailable():
            self.setText(text)  # which forgets the typing

    def offer_reset(self, help_text: str) -> None:
        """A button in the field that empties it and commits."""
        icon = self.style().standardIcon(QStyle.StandardPixmap.SP_LineEditClearButton)
        self.reset = self.addAction(icon, QLineEdit.ActionPosition.TrailingPosition)
        self.reset.setToolTip(help_text)
        self.reset.setVisible(False)
        self.reset.triggered.connect(self.clear)
        self.reset.triggered.connect(lambda: self.entry.finish())
        self.textChanged.connect(lambda text: self.reset.setVisible(bool(text)))

    def complete_from(self, vocabulary: Callable[[], Vocabulary]) -> None:
        self.completion = Completion(self, vocabulary, self._replace_last)

    def _replace_last(self, count: int, text: str) -> None:
        self.cursorBackward(True, count)
        self.insert(text)

    def event(self, event: QEvent) -> bool:
        return (isinstance(event, QKeyEvent) and self.entry.takes(event, self.isRedoAvailable())) or super().event(
            event
        )

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.entry.focus_left(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.text()
        if event.key() == Qt.Key.Key_Escape or (
            event.matches(QKeySequence.StandardKey.Undo) and not self.isUndoAvailable()
        ):
            self.entry.revert()
        elif event.key() in _ENTER:
            self.entry.finish()
        else:
            super().keyPressEvent(event)
            if self.completion:
                typed = self.text() != before and event.text().isprintable()
                self.completion.offer(self.text()[: self.cursorPosition()] if typed else "")


class LinesField(QPlainTextEdit):
    """A Field of several lines. It commits on leaving, or on Ctrl+Enter."""

    completion: Completion | None = None

    def __init__(self, commit: Callable[[str], None], fault: Label, placeholder: str = "", lines: int = 3) -> None:
        super().__init__()
        self.entry = Entry(self, commit, fault)
        self.setPlaceholderText(placeholder)
        self.setTabChangesFocus(True)
        self.setFixedHeight(self.fontMetrics().lineSpacing() * lines + 14)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def text(self) -> str:
        return self.toPlainText()

    def show_value(self, text: str) -> None:
        self.entry.show(text)

    def replace_text(self, text: str) -> None:
        if text != self.text():
            self.setPlainText(text)
        elif not self.entry.edited:
            self.document().clearUndoRedoStacks()

    def complete_from(self, vocabulary: Callable[[], Vocabulary]) -> None:
        self.completion = Completion(self, vocabulary, self._replace_last)

    def _replace_last(self, count: int, text: str) -> None:
        cursor = self.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.Left, QTextCursor.MoveMode.KeepAnchor, count)
        cursor.insertText(text)
        self.setTextCursor(cursor)

    def event(self, event: QEvent) -> bool:
        return (
            isinstance(event, QKeyEvent) and self.entry.takes(event, self.document().isRedoAvailable())
        ) or super().event(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.entry.focus_left(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before, undoing = self.text(), event.matches(QKeySequence.StandardKey.Undo)
        if event.key() == Qt.Key.Key_Escape or (undoing and not self.document().isUndoAvailable()):
            self.entry.revert()
        elif event.key() in _ENTER and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.entry.finish()
        else:
            super().keyPressEvent(event)
            if self.completion:
                cursor, typed = self.textCursor(), self.text() != before and event.text().isprintable()
                self.completion.offer(cursor.block().text()[: cursor.positionInBlock()] if typed else "")


class SearchField(QLineEdit):
    """Its text is no edit, so undo is always the document's."""

    def event(self, event: QEvent) -> bool:
        return _leaves_to_window(event, False, False) or super().event(event)
