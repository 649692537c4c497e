"""A painter with the few strokes that the symbols are made of."""

from __future__ import annotations

from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from photonqec.circuit.document import Point
from photonqec.pictures.theme import Theme
from photonqec.schematic.shapes import Box

UNIT = 10  # scene units to one grid unit
SMALL, NORMAL = 10, 12

Spot = tuple[float, float]


def scene_point(point: Point) -> QPointF:
    return QPointF(point[0] * UNIT, point[1] * UNIT)


def scene_rect(box: Box) -> QRectF:
    return QRectF(*map(scene_point, box.corners))


def grid_point(point: QPointF) -> Point:
    return round(point.x() / UNIT), round(point.y() / UNIT)


@lru_cache(maxsize=32)
def font(size: int, bold: bool = False) -> QFont:
    result = QFont()
    result.setPixelSize(size)
    result.setBold(bold)
    # Hinted text would change its width with the zoom.
    result.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return result


def text_width(text: str, size: int, bold: bool = False) -> float:
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text)


def pen(colour: str | QColor, width: float = 1.4) -> QPen:
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


class Brush:
    """Draws in a part's own frame. Text stays upright however the part is turned."""

    def __init__(self, painter: QPainter, theme: Theme, frame: QTransform | None = None) -> None:
        self.painter, self.theme, self.frame = painter, theme, frame or QTransform()

    def path(
        self, path: QPainterPath, fill: str | QColor | None = None, line: str | None = "", width: float = 1.4
    ) -> None:
        """`line` is the ink by default, and None for no outline."""
        self.painter.setPen(Qt.PenStyle.NoPen if line is None else pen(line or self.theme.ink, width))
        self.painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)
        self.painter.drawPath(self.frame.map(path))

    def lines(self, *spots: Spot, fill: str | QColor | None = None, line: str | None = "", width: float = 1.4) -> None:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(*spot) for spot in spots]))
        if fill:
            path.closeSubpath()
        self.path(path, fill, line, width)

    def box(
        self, rect: QRectF, fill: str | QColor | None, line: str | None = "", radius: float = 3, width: float = 1.4
    ) -> None:
        path = QPainterPath()
        path.addRoundedRect(rect, radius, radius)
        self.path(path, fill, line, width)

    def disc(
        self, centre: Spot, radius: float, fill: str | QColor | None, line: str | None = "", width: float = 1.4
    ) -> None:
        path = QPainterPath()
        path.addEllipse(QPointF(*centre), radius, radius)
        self.path(path, fill, line, width)

    def arrowhead(self, tip: Spot, heading: Spot, colour: str, size: float = 5) -> None:
        (x, y), (dx, dy) = tip, (heading[0] * size, heading[1] * size)
        self.lines(
            tip, (x - dx - 0.6 * dy, y - dy + 0.6 * dx), (x - dx + 0.6 * dy, y - dy - 0.6 * dx), fill=colour, line=None
        )

    def text(
        self,
        text: str,
        at: Spot,
        size: int = SMALL,
        colour: str = "",
        towards: Spot = (0, 0),
        bold: bool = False,
        overline: bool = False,
    ) -> None:
        """Centred on `at`, or starting there and running `towards`. Vertical text reads upwards."""
        origin, heading = self.frame.map(QPointF(*at)), self.frame.map(QPointF(*towards)) - self.frame.map(QPointF())
        width, vertical = text_width(text, size, bold), abs(heading.y()) > 0.5
        start = width * ((-heading.y() if vertical else heading.x()) - 1) / 2
        self.painter.save()
        self.painter.translate(origin)
        self.painter.rotate(-90 * vertical)
        self.painter.setFont(font(size, bold))
        self.painter.setPen(pen(colour or self.theme.ink, 0.8))
        self.painter.drawText(QPointF(start, 0.36 * size), text)
        if overline:
            self.painter.drawLine(QPointF(start, -0.52 * size), QPointF(start + width, -0.52 * size))
        self.painter.restore()
