"""What a gesture works on: a view of a document, with a hint at its foot and one gesture at a time."""

from __future__ import annotations

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent

from photonqec.changes.draft import Selection
from photonqec.circuit.document import PortRef
from photonqec.editor.appearance import appearance
from photonqec.editor.canvas.viewport import Viewport
from photonqec.editor.document import Document
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, sentence
from photonqec.pictures.brush import Brush
from photonqec.pictures.scene import Schematic
from photonqec.schematic.captions import shortened

_START = "Drag a part here from the palette, or press A to search it. Then drag from port to port to wire."
_SLACK = 4  # pixels that a click may wander


class Gesture:
    """Holds the pointer from its start to its end. It changes the document once, at the end."""

    hint = ""

    def __init__(self, canvas: Surface, start: QPointF) -> None:
        self.canvas, self.start, self.dragged = canvas, start, False
        self.document, self.scene = canvas.document, canvas.schematic

    def left_start(self, at: QPointF) -> bool:
        self.dragged |= (at - self.start).manhattanLength() * self.canvas.zoom > _SLACK
        return self.dragged

    def press(self, at: QPointF, event: QMouseEvent) -> None:
        pass

    def move(self, at: QPointF) -> None:
        pass

    def release(self, at: QPointF) -> None:
        self.canvas.end_gesture()

    def orient(self, how: str) -> bool:
        """Whether it took R, X or Y for itself."""
        return False

    def draw(self, brush: Brush) -> None:
        pass

    def clean_up(self) -> None:
        """Takes any preview away."""


class Surface(Viewport):
    def __init__(self, document: Document, session: Session) -> None:
        super().__init__(Schematic(appearance().theme, cached=True))
        self.document, self.session = document, session
        self.gesture: Gesture | None = None
        self.hint = Label(role="hint")
        self.hint.setParent(self)
        self.hint.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._port: PortRef | None = None  # under the pointer
        self._resting = True

    def show_hint(self, text: str, error: bool = False) -> None:
        """With no text, it shows what the circuit most needs."""
        resting = not text
        if resting:
            problems = self.document.refusals.problems(self.document.circuit)
            problems += self.session.problems if self.session.current else []
            text = self.session.legend or (_START if not self.document.circuit.components else "")
            text = text or (sentence(problems[0].message) if problems else "")
        self.hint.setStyleSheet(f"color: {self.schematic.theme.error};" if error else "")
        self.hint.say(shortened(text, 420))
        self._resting = resting
        self._place_hint()

    def _place_hint(self) -> None:
        width = min(self.hint.fontMetrics().horizontalAdvance(self.hint.text()) + 34, self.width() - 12)
        height = self.hint.heightForWidth(width)
        self.hint.setGeometry(6, self.height() - height - 6, width, height)
        # A hint that follows the pointer must not move the drawing from under it.
        if self._resting:
            self.keep_clear(max(height, self.fontMetrics().lineSpacing() + 8) + 6)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_hint()

    def begin(self, gesture: Gesture) -> None:
        self.end_gesture()
        self.gesture, self._port, self.fitted = gesture, None, False
        if gesture.hint:
            self.show_hint(gesture.hint)
        self.viewport().update()

    def end_gesture(self) -> None:
        gesture, self.gesture = self.gesture, None
        if gesture:
            gesture.clean_up()
            self.show_hint("")
            self.viewport().update()

    def clicked(self, selection: Selection) -> None:
        for name in selection.parts:
            self.session.part_clicked.emit(self.document.draft.prefix + name)
