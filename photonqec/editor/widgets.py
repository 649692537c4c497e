"""Small widgets that never read the user's text as markup, and never let the wheel change a value."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from photonqec.errors import PhotonQECError


def set_role(widget: QWidget, role: str) -> None:
    """The style sheet colours a widget by its role."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def tip(text: str) -> str:
    """Tooltips always read markup."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def without_mnemonics(text: str) -> str:
    return " ".join(text.replace("&", "&&").split())


def sentence(message: object) -> str:
    """A message with a capital, unless it opens with a name."""
    text = str(message)
    opening = text.split(" ", 1)[0]
    return text[0].upper() + text[1:] if opening in _OPENINGS else text


_OPENINGS = frozenset(
    ("a", "an", "cannot", "every", "it", "no", "nothing", "that", "the", "there", "this", "wire", "experiment:")
)


class Label(QLabel):
    def __init__(self, text: str = "", role: str = "", wrap: bool = True) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setProperty("role", role)
        self.setText(text)

    def say(self, text: str, role: str | None = None) -> None:
        """It takes no room while it has nothing to say."""
        self.setText(text)
        self.setVisible(bool(text))
        if role is not None:
            set_role(self, role)


class Choice(QComboBox):
    def __init__(self, options: Iterable[str] = ()) -> None:
        super().__init__()
        self.addItems(list(options))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def set_options(self, options: Iterable[str]) -> None:
        """Keeps the present choice if it can."""
        wanted, present = list(options), self.currentText()
        if wanted != [self.itemText(j) for j in range(self.count())]:
            self.clear()
            self.addItems(wanted)
            self.setCurrentText(present)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Field(QLineEdit):
    """Commits on Enter or on leaving. A refused text stays, with its reason in `fault`, until Escape."""

    def __init__(self, commit: Callable[[str], None], fault: Label, placeholder: str = "") -> None:
        super().__init__()
        self._commit, self._fault, self._shown = commit, fault, ""
        self.setMaxLength(1_000_000)
        self.setPlaceholderText(placeholder)
        self.setMinimumWidth(50)
        self.editingFinished.connect(self._finish)

    def show_value(self, text: str) -> None:
        if text != self._shown or not self.isModified():
            self._shown = text
            self._revert()

    def _revert(self) -> None:
        if self.text() != self._shown or self.isModified():
            self.setText(self._shown)
            self.setCursorPosition(0)
        if self.property("role") == "error":
            self._fault.say("")
            set_role(self, "")

    def _finish(self) -> None:
        if not self.isModified():
            return
        try:
            self.setModified(False)
            self._commit(self.text().strip())
        except PhotonQECError as error:
            self.setModified(True)
            self._fault.say(sentence(error), "error")
            set_role(self, "error")
        else:
            self._revert()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._revert()
        else:
            super().keyPressEvent(event)


class LinesField(QPlainTextEdit):
    """A Field of several lines. It commits on leaving, or on Ctrl+Enter."""

    def __init__(self, commit: Callable[[str], None], fault: Label, placeholder: str = "", lines: int = 3) -> None:
        super().__init__()
        self._commit, self._fault, self._shown = commit, fault, ""
        self.setPlaceholderText(placeholder)
        self.setTabChangesFocus(True)
        self.setFixedHeight(self.fontMetrics().lineSpacing() * lines + 14)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_value(self, text: str) -> None:
        if text != self._shown and text != self.toPlainText():
            self.setPlainText(text)
        self._shown = text

    def _finish(self) -> None:
        if self.toPlainText() != self._shown:
            try:
                self._commit(self.toPlainText())
                self._fault.say("")
            except PhotonQECError as error:
                self._fault.say(sentence(error), "error")

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._finish()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (
            event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and event.modifiers() & Qt.KeyboardModifier.ControlModifier
        ):
            self._finish()
        else:
            super().keyPressEvent(event)


def tool_button(text: str, help_text: str, clicked: Callable[[], object], checkable: bool = False) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip(help_text))
    button.setAutoRaise(True)
    button.setCheckable(checkable)
    button.clicked.connect(lambda: clicked())
    return button


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setVerticalSpacing(4)
    layout.setContentsMargins(8, 6, 8, 6)
    return layout


class Page(QScrollArea):
    """A panel whose contents are rebuilt as a whole."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def fill(self, layout: QLayout) -> None:
        # The old page may hold the field whose signal is running, so it is deleted later.
        if old := self.takeWidget():
            old.hide()
            old.setParent(self)
            old.deleteLater()
        page = QWidget()
        page.setLayout(layout)
        page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setWidget(page)
