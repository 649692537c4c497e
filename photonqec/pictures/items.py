"""The graphics items of a schematic. They only draw: gestures and the document live elsewhere."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsRectItem, QStyleOptionGraphicsItem, QWidget

from photonqec.circuit.document import Note, Point, Value
from photonqec.components.spec import Port
from photonqec.pictures.brush import NORMAL, SMALL, Brush, font, scene_point, scene_rect, text_width
from photonqec.pictures.symbols import paint_symbol
from photonqec.pictures.theme import Theme, faded
from photonqec.schematic.board import PlacedPart
from photonqec.schematic.captions import printable, shortened
from photonqec.schematic.router import Route
from photonqec.schematic.shapes import Box, Pin, Shape, heading
from photonqec.schematic.wire_captions import WireCaption

_HOP, _CORNER = 4.5, 5.0
_NOTE_WIDTH = 1100


@dataclass(frozen=True)
class Look:
    """What the analysis or the user has to say about one item."""

    colour: str = ""
    width: float = 1.8
    halo: str = ""
    badge: str = ""
    badge_colour: str = ""
    level: str = ""  # in which a switch is drawn


class Item(QGraphicsRectItem):
    """Its rectangle is its bounds, so that Qt can index and cull it without calling into Python."""

    def __init__(self, theme: Theme, depth: int) -> None:
        super().__init__()
        self.theme, self.look = theme, Look()
        self.setZValue(depth)
        self.setPen(Qt.PenStyle.NoPen)

    def set_look(self, look: Look) -> None:
        if look != self.look:
            self.look = look
            self.refresh()

    def refresh(self) -> None:
        self.update()

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        self.draw(Brush(painter, self.theme))

    def draw(self, brush: Brush) -> None:
        raise NotImplementedError


class PartItem(Item):
    def __init__(self, name: str, part: PlacedPart, upright: Shape, open_ports: tuple[Port, ...], theme: Theme) -> None:
        super().__init__(theme, 2)
        self.name, self.part, self.upright, self.open_ports = name, part, upright, open_ports
        self.parameters: Mapping[str, Value] = {}
        self.home = scene_point(part.component.position or (0, 0))
        self.body = scene_rect(part.shape.body).translated(-self.home)
        self.setPos(self.home)
        self.refresh()

    def _badge(self) -> QRectF:
        width = text_width(self.look.badge, NORMAL, True) + 14
        return QRectF(self.body.center().x() - width / 2, self.body.bottom() - 4, width, 19)

    def refresh(self) -> None:
        caption = scene_rect(self.part.caption.box).translated(-self.home).adjusted(-12, -4, 24, 4)
        bounds = self.body.adjusted(-15, -15, 15, 15).united(caption)
        self.setRect(bounds.united(self._badge().adjusted(-2, -2, 2, 2)) if self.look.badge else bounds)
        self.update()

    def draw(self, brush: Brush) -> None:
        look, caption = self.look, self.part.caption
        if look.halo:
            brush.box(self.body.adjusted(-5, -5, 5, 5), faded(look.halo, 0.2), look.halo, radius=8, width=1.2)
        colour, component = look.colour, self.part.component
        paint_symbol(
            brush.painter, self.theme, component, self.upright, self.open_ports, colour, look.level, self.parameters
        )
        box = scene_rect(caption.box).translated(-self.home)
        for j, line in enumerate(caption.lines):
            at = (
                box.center().x() if caption.centred else box.left() + 2,
                box.center().y() + 15 * (j - (len(caption.lines) - 1) / 2),
            )
            brush.text(line, at, 13 if j else 14, self.theme.muted if j else "", (not caption.centred, 0), bold=not j)
        if look.badge:
            badge = self._badge()
            brush.box(badge, look.badge_colour, self.theme.paper, radius=9.5)
            brush.text(look.badge, (badge.center().x(), badge.center().y()), NORMAL, self.theme.paper, bold=True)


def route_path(route: Route, crossings: frozenset[Point] = frozenset()) -> QPainterPath:
    """With rounded corners, and an arch where a horizontal run crosses another wire."""
    path = QPainterPath(scene_point(route[0]))
    for j, (a, b) in enumerate(itertools.pairwise(route)):
        way = QPointF(*heading(a, b))
        for hop in sorted(
            (h for h in crossings if h[1] == a[1] == b[1] and min(a[0], b[0]) < h[0] < max(a[0], b[0])),
            reverse=b[0] < a[0],
        ):
            centre = scene_point(hop)
            path.lineTo(centre - way * _HOP)
            path.arcTo(
                QRectF(centre - QPointF(_HOP, _HOP), centre + QPointF(_HOP, _HOP)), 90 + 90 * way.x(), -180 * way.x()
            )
        if j + 2 < len(route):
            path.lineTo(scene_point(b) - way * _CORNER)
            path.quadTo(scene_point(b), scene_point(b) + QPointF(*heading(b, route[j + 2])) * _CORNER)
    path.lineTo(scene_point(route[-1]))
    return path


def _clearest_run(route: Route, crossings: frozenset[Point]) -> tuple[Point, Point]:
    """The longest stretch with no corner or crossing, which has room for the arrow."""
    stops = [route[0]]
    for a, b in itertools.pairwise(route):
        stops += [*sorted((x for x in crossings if Box.around([a, b]).meets(Box(*x, *x))), reverse=b < a), b]
    return max(itertools.pairwise(stops), key=lambda run: math.dist(*run))


class WireItem(Item):
    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(theme, 1)
        self.key = key
        self.route: Route = ()
        self.ends: tuple[Pin, ...] = ()
        self.label, self._bounds = "", QRectF()
        self.caption: WireCaption | None = None
        self.two_way = False
        self.tip = ""  # what hovering says
        self._path, self._clearest = QPainterPath(), ((0, 0), (0, 0))

    def lay(self, ends: tuple[Pin, Pin], route: Route, crossings: frozenset[Point] = frozenset()) -> None:
        """A labelled wire has no route, only a stub and a tag at each end."""
        self.ends, self.route = ends, route
        self._clearest = _clearest_run(route, crossings) if route else (ends[0].ahead(-1), ends[0].ahead(1))
        self._path = (
            route_path((ends[0].ahead(-1), *route[1:-1], ends[1].ahead(-1)), crossings) if route else QPainterPath()
        )
        bounds = self._path.boundingRect()
        for pin in () if route else ends:
            self._path.moveTo(scene_point(pin.ahead(-1)))
            self._path.lineTo(scene_point(pin.ahead(1)))
            bounds = bounds.united(self.tag(pin).adjusted(-20, -20, 20, 20))
        self._bounds = bounds.adjusted(-8, -8, 8, 8)
        self.setPos(0, 0)
        self.refresh()

    def set_caption(self, caption: WireCaption | None) -> None:
        if caption != self.caption:
            self.caption = caption
            self.refresh()

    def refresh(self) -> None:
        room = scene_rect(self.caption.box).adjusted(-14, -14, 14, 14) if self.caption else QRectF()
        self.setRect(self._bounds.united(room))
        self.update()

    def tag(self, pin: Pin) -> QRectF:
        start, along, across = scene_point(pin.ahead(1)), QPointF(*pin.facing), QPointF(*pin.facing[::-1]) * 7.5
        return QRectF(
            start - across, start + along * (text_width(shortened(self.label, 24), SMALL) + 12) + across
        ).normalized()

    def segment_at(self, point: QPointF, reach: float) -> int | None:
        """The index of the run within reach of a point, or −1 for a tag."""
        if not self.route:
            return -1 if any(self.tag(pin).contains(point) for pin in self.ends) else None
        runs = (QRectF(scene_point(a), scene_point(b)).normalized() for a, b in itertools.pairwise(self.route))
        return next(
            (j for j, run in enumerate(runs) if run.adjusted(-reach, -reach, reach, reach).contains(point)), None
        )

    def draw(self, brush: Brush) -> None:
        look, colour = self.look, self.look.colour or self.theme.muted
        if look.halo:
            brush.path(self._path, line=faded(look.halo, 0.4).name(QColor.NameFormat.HexArgb), width=9)
        brush.path(self._path, line=colour, width=look.width)
        a, b = self._clearest
        middle, (dx, dy) = (scene_point(a) + scene_point(b)) / 2, heading(a, b)
        for way in (1, -1)[: 1 + self.two_way] if self.route else ():
            reach = way * (10.5 if self.two_way else 4)
            brush.arrowhead(
                (middle.x() + dx * reach, middle.y() + dy * reach), (way * dx, way * dy), colour, 5.5 + look.width
            )
        for pin in () if self.route else self.ends:
            tag = self.tag(pin)
            brush.box(tag, self.theme.paper, None, radius=7.5)
            brush.box(tag, faded(look.halo or colour, 0.4 if look.halo else 0.12), colour, radius=7.5, width=1.1)
            start = scene_point(pin.ahead(1)) + QPointF(*pin.facing) * 6
            brush.text(shortened(self.label, 24), (start.x(), start.y()), towards=pin.facing)
        if self.caption:
            centre, half = scene_rect(self.caption.box).center(), text_width(self.caption.text, SMALL) / 2
            dx, dy = (0, -1) if self.caption.vertical else (1, 0)
            at = (centre.x() - dx * half, centre.y() - dy * half)
            brush.text(self.caption.text, at, colour=self.theme.warning, towards=(dx, dy))


class NoteItem(Item):
    _FLAGS = Qt.TextFlag.TextWordWrap | Qt.TextFlag.TextDontClip

    def __init__(self, index: int, note: Note, theme: Theme) -> None:
        super().__init__(theme, 0)
        self.index, self.note, self.home = index, note, scene_point(note.position)
        self.text = printable(note.text[:5000]) or " "
        self.body = QFontMetricsF(font(15)).boundingRect(QRectF(0, 0, _NOTE_WIDTH, 0), self._FLAGS, self.text)
        self.setPos(self.home)
        self.setRect(self.body.adjusted(-8, -6, 12, 6))

    def draw(self, brush: Brush) -> None:
        if self.look.halo:
            brush.box(self.body.adjusted(-5, -3, 5, 3), faded(self.look.halo, 0.15), self.look.halo, width=1.2)
        brush.painter.setFont(font(15))
        brush.painter.setPen(QColor(self.theme.muted))
        brush.painter.drawText(QRectF(0, 0, _NOTE_WIDTH, self.body.height()), self._FLAGS, self.text)
