"""Small widgets that never read the user's text as markup, and never let the wheel change a value."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

_WIDEST_LABEL = 21  # letters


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


def setting_label(title: str, symbol: str = "", wrap: bool = True) -> Label:
    """A form's name for a value, with its symbol set as in an equation: g_c has a subscript."""
    label, (letter, _, index) = Label(wrap=False), html.escape(symbol).partition("_")
    label.setTextFormat(Qt.TextFormat.RichText)
    words = (html.escape(title), f"<i>{letter}</i><sub>{index}</sub>" if symbol else "")
    label.setText("&nbsp;".join(filter(None, words)))
    if wrap and label.sizeHint().width() > (widest := label.fontMetrics().horizontalAdvance("n" * _WIDEST_LABEL)):
        label.setWordWrap(True)
        label.setFixedWidth(widest)
    return label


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
        """A widget with an object name hands the focus to its namesake on the new page."""
        focused = self.focusWidget()
        name = focused.objectName() if focused and focused.hasFocus() else ""
        # The old page may hold the field whose signal is running, so it is deleted later.
        if old := self.widget():
            old.hide()
            self.takeWidget()
            old.setParent(self)
            old.deleteLater()
        page = QWidget()
        page.setLayout(layout)
        page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setWidget(page)
        if name and (successor := page.findChild(QWidget, name)):
            successor.setFocus()
