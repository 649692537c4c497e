"""A graphics view that pans and zooms over a dotted grid, and finds what is under the pointer."""

from __future__ import annotations

import math

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QNativeGestureEvent, QPainter, QPixmap, QResizeEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QFrame, QGraphicsView

from photonqec.circuit.document import PortRef
from photonqec.inputs import limits
from photonqec.pictures.brush import UNIT, scene_point
from photonqec.pictures.items import NoteItem, PartItem, WireItem
from photonqec.pictures.scene import Schematic

_NEAREST, _FARTHEST, _LARGEST_FIT = 6.0, 0.02, 1.4
_REACH = 6  # pixels


class Viewport(QGraphicsView):
    def __init__(self, schematic: Schematic) -> None:
        super().__init__(schematic)
        self.schematic = schematic
        self.fitted = True  # it keeps fitting the drawing as the window changes, until the user takes over
        self._foot = 30
        self._tile: tuple[object, QBrush] = (None, QBrush())
        extent = limits.COORDINATE * UNIT
        self.setSceneRect(-extent, -extent, 2 * extent, 2 * extent)
        self.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTransformationAnchor(QGraphicsView.ViewportAnchor.NoAnchor)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAcceptDrops(False)  # files go to the window
        self.setMouseTracking(True)

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def to_scene(self, position: QPointF) -> QPointF:
        return self.viewportTransform().inverted()[0].map(position)

    def scroll_by(self, pixels: QPoint) -> None:
        self.fitted = False
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().value() + pixels.x())
        self.verticalScrollBar().setValue(self.verticalScrollBar().value() + pixels.y())

    def zoom_by(self, factor: float, position: QPointF | None = None) -> None:
        """The point under `position` stays where it is."""
        position = QRectF(self.viewport().rect()).center() if position is None else position
        fixed, zoom = self.to_scene(position), min(max(self.zoom * factor, _FARTHEST), _NEAREST)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.scroll_by((self.viewportTransform().map(fixed) - position).toPoint())

    def fit(self) -> None:
        rect, size = self.schematic.drawn_rect(), self.viewport().size()
        zoom = (
            1.0
            if rect.isEmpty()
            else min((size.width() - 16) / rect.width(), (size.height() - self._foot - 6) / rect.height())
        )
        zoom = min(max(zoom, _FARTHEST), _LARGEST_FIT)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.centerOn(rect.center() + QPointF(0, self._foot / 2 / zoom))
        self.fitted = True

    def keep_clear(self, foot: int) -> None:
        """A fitted drawing stays out of this many pixels at the foot of the view."""
        if foot != self._foot:
            self._foot = foot
            if self.fitted:
                self.fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.fitted:
            self.fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(1.2 ** (event.angleDelta().y() / 120), event.position())
            return
        step = -(event.pixelDelta() if not event.pixelDelta().isNull() else event.angleDelta() / 2)
        sideways = event.modifiers() & Qt.KeyboardModifier.ShiftModifier and not step.x()
        self.scroll_by(step.transposed() if sideways else step)

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom_by(1 + event.value(), event.position())
            return True
        return super().viewportEvent(event)

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        """One tile with one dot, repeated. The dots thin out as the view zooms out."""
        theme = self.schematic.theme
        spacing = 2 * UNIT * 2 ** max(0, math.ceil(math.log2(0.7 / self.zoom)))
        pixels = max(4, round(spacing * self.zoom * self.devicePixelRatioF()))
        if self._tile[0] != (spacing, pixels, theme):
            tile, dot = QPixmap(pixels, pixels), math.ceil(1.2 * self.devicePixelRatioF())
            tile.fill(QColor(theme.paper))
            with QPainter(tile) as stamp:
                stamp.fillRect(0, 0, dot, dot, QColor(theme.border).lighter(106 if theme.name == "light" else 85))
            brush = QBrush(tile)
            brush.setTransform(QTransform.fromScale(spacing / pixels, spacing / pixels))
            self._tile = ((spacing, pixels, theme), brush)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(QRectF(rect).adjusted(-2, -2, 2, 2), self._tile[1])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def _items_near(self, at: QPointF, reach: float) -> list[object]:
        area = QRectF(at, at).adjusted(-reach, -reach, reach, reach)
        return list(self.schematic.items(area, Qt.ItemSelectionMode.IntersectsItemBoundingRect))

    def _parts_near(self, at: QPointF, reach: float) -> list[PartItem]:
        return [
            x for x in self._items_near(at, reach) if isinstance(x, PartItem) and self.schematic.parts.get(x.name) is x
        ]

    def port_at(self, at: QPointF) -> PortRef | None:
        reach = min(max(7, 1.3 * _REACH / self.zoom), 1.1 * UNIT)
        pins = (
            (PortRef(x.name, name), scene_point(pin.at) - at)
            for x in self._parts_near(at, reach)
            for name, pin in x.part.shape.pins.items()
        )
        distance, port = min(((math.hypot(gap.x(), gap.y()), port) for port, gap in pins), default=(math.inf, None))
        return port if distance <= reach else None

    def part_at(self, at: QPointF) -> PartItem | None:
        return next((x for x in self._parts_near(at, 1) if x.body.adjusted(-2, -2, 2, 2).contains(at - x.pos())), None)

    def note_at(self, at: QPointF) -> NoteItem | None:
        return next((x for x in self._items_near(at, 1) if isinstance(x, NoteItem)), None)

    def wire_at(self, at: QPointF, reach: float = 0) -> tuple[WireItem, int] | None:
        """The nearest wire, and which of its runs."""
        reach = reach or _REACH / self.zoom
        wires = [x for x in self._items_near(at, reach) if isinstance(x, WireItem)]
        hits = ((wire, wire.segment_at(at, reach * share)) for share in (0.4, 1) for wire in wires)
        return next(((wire, segment) for wire, segment in hits if segment is not None), None)
