"""Lays typeset terms out in lines that wrap, and knows which parts each term is about."""

from __future__ import annotations

import math
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from photonqec.editor.appearance import appearance
from photonqec.editor.panels.line_breaks import pieces
from photonqec.inspection.views import Line, Typeset
from photonqec.pictures.theme import faded

_MARGIN, _INDENT, _GAP = 10, 30, 4
_WRAP = Qt.TextFlag.TextWordWrap


@dataclass(frozen=True)
class Placed:
    """A typeset chunk, or with `latex` empty a paragraph of plain text."""

    rect: QRectF
    line: Line
    parts: frozenset[str]
    latex: str = ""
    text: str = ""


class EquationView(QAbstractScrollArea):
    clicked = Signal(object)
    hovered = Signal(object)
    broken = Signal()  # there are new `wanted` pieces

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Line] = []
        self.typeset: dict[str, Typeset | None] = {}
        self.wanted: list[str] = []  # pieces of terms that are too wide, still to be typeset
        self.placed: list[Placed] = []
        self.selected: frozenset[str] = frozenset()
        self.stale = False
        self._pixmaps: dict[tuple[object, ...], QPixmap] = {}
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalScrollBar().setSingleStep(20)
        self.setMouseTracking(True)

    def is_highlighted(self, placed: Placed) -> bool:
        return any(part == name or part.startswith(name + ".") for name in self.selected for part in placed.parts)

    def _font(self, line: Line) -> QFont:
        font = QFont(self.font())
        font.setBold(line.kind == "heading")
        return font

    def arrange(self) -> None:
        """An equation shows as plain text until all of its terms are typeset."""
        self.placed, y, width = [], 6.0, self.viewport().width() - 2 * _MARGIN
        asked, self.wanted = set(self.wanted), []
        for line in self.lines:
            if line.chunks and all(self.typeset.get(latex) for latex, _ in line.chunks):
                y = self._flow(line, y, width) + _GAP
                continue
            y += 6 * (line.kind == "heading" and bool(self.placed))
            text = line.text if len(line.text) < 3000 else line.text[:3000] + " … (copy as LaTeX for the rest)"
            height = QFontMetricsF(self._font(line)).boundingRect(QRectF(0, 0, width, 0), _WRAP, text).height()
            self.placed.append(Placed(QRectF(_MARGIN, y, width, height), line, line.parts, text=text))
            y += height + _GAP
        self.verticalScrollBar().setRange(0, max(0, math.ceil(y + 4 - self.viewport().height())))
        self.verticalScrollBar().setPageStep(self.viewport().height())
        self.viewport().update()
        if not asked.issuperset(self.wanted):
            self.broken.emit()

    def _fitted(self, latex: str, room: float) -> list[str]:
        """A term, in pieces that each fit if it does not."""
        chunk = self.typeset[latex]
        if chunk is None or chunk.width <= room or len(found := pieces(latex)) == 1:
            return [latex]
        self.wanted += [piece for piece in found if piece not in self.typeset]
        if not all(map(self.typeset.get, found)):
            return [latex]
        return [smaller for piece in found for smaller in self._fitted(piece, room)]

    def _flow(self, line: Line, y: float, width: float) -> float:
        rows: list[list[tuple[float, float, Typeset, str, frozenset[str]]]] = [[]]
        x, room = 0.0, max(width - _INDENT, 50)
        for latex, parts in ((piece, parts) for whole, parts in line.chunks for piece in self._fitted(whole, room)):
            chunk = self.typeset[latex]
            assert chunk is not None
            # What cannot be broken, such as a matrix, shrinks to fit.
            scale = min(1.0, room / chunk.width)
            x += 12 * latex.startswith(r"\quad")
            if rows[-1] and x + chunk.width * scale > width:
                rows.append([])
                x = _INDENT
            rows[-1].append((x, scale, chunk, latex, parts))
            x += chunk.width * scale + 3
        for row in rows:
            baseline = y + max(scale * chunk.ascent for _, scale, chunk, _, _ in row)
            for x, scale, chunk, latex, parts in row:
                rect = QRectF(
                    round(_MARGIN + x),
                    round(baseline - scale * chunk.ascent),
                    scale * chunk.width,
                    scale * chunk.height,
                )
                self.placed.append(Placed(rect, line, parts, latex))
                y = max(y, rect.bottom() + 2)
        return y

    def _pixmap(self, placed: Placed, colour: str) -> QPixmap:
        ratio, chunk = self.devicePixelRatioF(), self.typeset[placed.latex]
        key = (placed.latex, placed.rect.width(), colour, ratio)
        if key not in self._pixmaps:
            assert chunk is not None
            if len(self._pixmaps) > 2000:
                self._pixmaps.clear()
            size = placed.rect.size() * ratio
            self._pixmaps[key] = pixmap = QPixmap(math.ceil(size.width()), math.ceil(size.height()))
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                QSvgRenderer(chunk.svg).render(painter, QRectF(QPointF(), size))
                painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
                painter.fillRect(pixmap.rect(), QColor(colour))
            pixmap.setDevicePixelRatio(ratio)
        return self._pixmaps[key]

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, scroll = appearance().theme, self.verticalScrollBar().value()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), QColor(theme.paper))
            painter.translate(0, -scroll)
            painter.setOpacity(0.35 if self.stale else 1)
            visible = QRectF(event.rect()).translated(0, scroll)
            for placed in (placed for placed in self.placed if placed.rect.intersects(visible)):
                if self.is_highlighted(placed):
                    painter.fillRect(placed.rect.adjusted(-1, 0, 1, 0), faded(theme.accent, 0.2))
                if placed.latex:
                    painter.drawPixmap(
                        placed.rect.topLeft(),
                        self._pixmap(placed, theme.muted if placed.latex.startswith(r"\quad") else theme.ink),
                    )
                else:
                    painter.setFont(self._font(placed.line))
                    painter.setPen(QColor(theme.muted if placed.line.kind == "prose" else theme.ink))
                    painter.drawText(placed.rect, _WRAP, placed.text)

    def at(self, position: QPointF) -> Placed | None:
        point = position + QPointF(0, self.verticalScrollBar().value())
        return None if self.stale else next((placed for placed in self.placed if placed.rect.contains(point)), None)

    def _parts_at(self, event: QMouseEvent) -> frozenset[str]:
        placed = self.at(event.position())
        return placed.parts if placed else frozenset()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        parts = self._parts_at(event)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if parts else Qt.CursorShape.ArrowCursor)
        self.hovered.emit(parts)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self._parts_at(event))

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hovered.emit(frozenset())
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()
