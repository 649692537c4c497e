"""The canvas of one document. It turns a press into a gesture, and says what the pointer is over."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QFocusEvent, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QApplication

from photonqec.changes import arrange
from photonqec.changes.draft import Selection
from photonqec.circuit.document import Component, Point
from photonqec.circuit.structure import find_port
from photonqec.components import PART_TYPES
from photonqec.editor.appearance import appearance
from photonqec.editor.canvas.gestures import Bend, Move, Pan, RubberBand
from photonqec.editor.canvas.looks import apply_looks
from photonqec.editor.canvas.measuring import Offer, offers
from photonqec.editor.canvas.placing import Place
from photonqec.editor.canvas.surface import Surface
from photonqec.editor.canvas.wiring import Wiring
from photonqec.editor.document import Document
from photonqec.editor.session import Session
from photonqec.pictures.brush import Brush, grid_point, scene_point
from photonqec.pictures.theme import faded
from photonqec.schematic.board import PlacedPart

_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_ADDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier


def port_meaning(part: PlacedPart, port: str) -> str:
    """What leaves by each output of a part with a mirror at either end."""
    if "decays" not in part.component.all_settings or "in2" not in part.shape.pins:
        return ""
    return {"out1": "in1 reflected, and in2 transmitted", "out2": "in1 transmitted, and in2 reflected"}.get(port, "")


def beam_text(session: Session, key: str) -> str:
    """The field on a wire of the open sheet."""
    beam = session.overview.beams.get(session.document.draft.prefix + key) if session.overview else None
    if not session.current or beam is None:
        return "not known until the circuit derives"
    there = beam.text if beam.text != "0" else "dark"
    return f"{there}, and back {beam.back}" if beam.back not in ("", "0") else there


class Canvas(Surface):
    menu_wanted = Signal(QPoint, list)  # where, and the measurements on offer there
    edit_wanted = Signal()

    def __init__(self, document: Document, session: Session) -> None:
        super().__init__(document, session)
        self.pointer: Point | None = None
        self._pan: Pan | None = None
        self._space = False
        self._nudge = object()
        self._path: tuple[str, ...] = ()
        document.changed.connect(self._show_sheet)
        document.selection_changed.connect(self._restyle)
        for signal in (session.problems_changed, session.overlay_changed):
            signal.connect(self._restyle)
        appearance().changed.connect(self._retheme)
        self._show_sheet()

    def _show_sheet(self) -> None:
        self.end_gesture()
        draft, self._port = self.document.draft, None
        self.schematic.show_sheet(draft.root, draft.sheet)
        self._restyle()
        if draft.path != self._path:
            self._path = draft.path
            self.fit()

    def _restyle(self) -> None:
        if self.session.document is self.document:
            apply_looks(self.schematic, self.session)
            if not self.gesture:
                self.show_hint("")

    def _retheme(self) -> None:
        self.schematic.set_theme(appearance().theme)
        self._restyle()
        self.viewport().update()

    def show_selection(self) -> None:
        """Scroll to the selection if it is out of sight."""
        rect, chosen = QRectF(), self.document.draft.selection
        for item in (
            *map(self.schematic.parts.__getitem__, chosen.parts),
            *map(self.schematic.wires.__getitem__, chosen.wires),
            *map(self.schematic.notes.__getitem__, chosen.notes),
        ):
            rect = rect.united(item.sceneBoundingRect())
        if not rect.isEmpty() and not self.fitted:
            self.ensureVisible(rect, 40, 40)

    def place(self, component: Component) -> None:
        self.setFocus()
        self.begin(Place(self, component))
        if self.pointer and self.gesture:
            self.gesture.move(scene_point(self.pointer))

    def orient(self, how: str) -> None:
        """R, X or Y: for the part in hand, or else for the selection."""
        if self.gesture and self.gesture.orient(how):
            return
        if how == "R":
            self.document.apply("Rotate", arrange.rotate)
        else:
            self.document.apply("Mirror", lambda draft: arrange.mirror(draft, left_right=how == "X"))

    def drop_point(self) -> Point:
        return self.pointer or grid_point(self.to_scene(QRectF(self.viewport().rect()).center()))

    def _under(self, at: QPointF) -> Selection:
        if part := self.part_at(at):
            return Selection.of([part.name])
        if wire := self.wire_at(at):
            return Selection.of(wires=[wire[0].key])
        return Selection.of(notes=[note.index]) if (note := self.note_at(at)) else Selection()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at, left = self.to_scene(event.position()), event.button() == Qt.MouseButton.LeftButton
        self.setFocus()
        if event.button() == Qt.MouseButton.MiddleButton or (left and self._space):
            self._pan = Pan(self, at)
        elif left and self.gesture:
            self.gesture.press(at, event)
        elif left:
            self._start_gesture(at, bool(event.modifiers() & _ADDING))

    def _start_gesture(self, at: QPointF, adding: bool) -> None:
        port, under, chosen = self.port_at(at), self._under(at), self.document.draft.selection
        if port and not adding:
            self.begin(Wiring(self, at, port))
        elif not under:
            self.begin(RubberBand(self, at, adding))
        elif adding:
            self.document.select(chosen ^ under)
        elif under.wires and (hit := self.wire_at(at)):
            self.document.select(under)
            self.begin(Bend(self, at, *hit))
        else:
            self.document.select(chosen if chosen | under == chosen else under)
            self.begin(Move(self, at, under))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = self.to_scene(event.position())
        self.pointer = grid_point(at)
        if gesture := self._pan or self.gesture:
            gesture.move(at)
        else:
            self._hover(at)

    def _hover(self, at: QPointF) -> None:
        port, under, draft = self.port_at(at), self._under(at), self.document.draft
        if port != self._port:
            self._port = port
            self.viewport().update()
        shape = (
            Qt.CursorShape.OpenHandCursor
            if self._space
            else Qt.CursorShape.CrossCursor
            if port
            else Qt.CursorShape.ArrowCursor
        )
        self.viewport().setCursor(shape)
        if port:
            kind = {"in": "input", "out": "output", "both": "two-way port"}[
                find_port(draft.root, draft.sheet, port).direction
            ]
            kind += (
                f": {meaning}"
                if (meaning := port_meaning(self.schematic.board.parts[port.component], port.port))
                else ""
            )
            wired = any(port in (wire.source, wire.target) for wire in draft.sheet.wires)
            drag = "move this end of its wire" if wired else "wire it"
            self.show_hint(f"{port} ({kind}). Drag to {drag}, or right-click to measure.")
        elif under.wires:
            self.show_hint(f"{draft.wire(min(under.wires))}:  {beam_text(self.session, min(under.wires))}")
        elif under.parts and not self.session.tracing:
            self.show_hint(f"{min(under.parts)}: {PART_TYPES[draft.sheet.components[min(under.parts)].type].summary}")
        else:
            self.show_hint("")

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pan:
            self._pan = None
            self.viewport().unsetCursor()
        elif self.gesture and event.button() == Qt.MouseButton.LeftButton:
            self.gesture.release(self.to_scene(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        at, draft = self.to_scene(event.position()), self.document.draft
        under = self._under(at)
        uses = [name for name in under.parts if draft.sheet.components[name].type == "subcircuit"]
        busy = self.gesture or self.port_at(at) or (self.session.tracing and not uses)
        if busy or not under or event.button() != Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)
        elif uses:
            self.document.open_sheet((*draft.path, *uses))
        else:
            self.document.select(under)
            self.edit_wanted.emit()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.gesture:
            self.end_gesture()
            return
        at, chosen = self.to_scene(QPointF(event.pos())), self.document.draft.selection
        under, self.pointer = self._under(at), grid_point(at)
        self.document.select(chosen if under and chosen | under == chosen else under)
        self.menu_wanted.emit(event.globalPos(), self._measurements(at, under))

    def _measurements(self, at: QPointF, under: Selection) -> list[Offer]:
        draft = self.document.draft
        if end := self.port_at(at) or (draft.wire(min(under.wires)).source if under.wires else None):
            return offers(draft.root, draft.prefix + end.component, end.port)
        alone = under.parts and draft.selection == under
        return offers(draft.root, draft.prefix + min(under.parts), None) if alone else []

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key == Qt.Key.Key_Space:
            self._space = True
            self.viewport().setCursor(Qt.CursorShape.OpenHandCursor)
        elif key == Qt.Key.Key_Escape:
            self.end_gesture() if self.gesture else self.document.select(Selection())
        elif key in _ARROWS:
            size = 5 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            dx, dy = (size * step for step in _ARROWS[key])
            # A held key is one gesture.
            self._nudge = self._nudge if event.isAutoRepeat() else object()
            if self.document.draft.selection:
                self.document.apply("Move", lambda draft: arrange.move(draft, (dx, dy)), self._nudge)
            else:
                self.scroll_by(QPoint(dx, dy) * 40)
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self._space = False
            self.viewport().unsetCursor()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._space = False
        super().focusOutEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave and not self.gesture and not QApplication.activePopupWidget():
            self.pointer = None
            self.show_hint("")
        return super().viewportEvent(event)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        brush = Brush(painter, self.schematic.theme)
        if self.gesture:
            self.gesture.draw(brush)
        elif self._port:
            point = scene_point(self.schematic.board.pin(self._port).at)
            brush.disc((point.x(), point.y()), 6, faded(brush.theme.accent, 0.35), brush.theme.accent)
