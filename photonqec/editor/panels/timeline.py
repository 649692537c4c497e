"""A run's curve and its events, with a playhead to drag."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QToolTip, QWidget

from photonqec.editor.appearance import appearance
from photonqec.editor.playback import Beat, Pace, colour_of
from photonqec.editor.widgets import tip
from photonqec.inspection.film import Film
from photonqec.pictures.brush import Brush, Spot, text_width
from photonqec.pictures.theme import faded
from photonqec.schematic.captions import shortened

_LANES = {"error": "errors", "light": "light", "switch": "levels", "drive": "drives"}
_LANES |= {"caught": "flips", "lost": "flips", "jump": "jumps"}
_LEFT, _RIGHT, _AXIS, _LANE, _TEXT = 66, 14, 20, 16, 11  # pixels
_NEAR = 6


class Timeline(QWidget):
    sought = Signal(float)
    stepped = Signal(int)  # to the next event, or the one before
    toggled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.film: Film | None = None
        self.position, self._pace, self._lanes = 0.0, Pace(Film([0], 0)), list[str]()
        self._time_text: Callable[[float], str] = str
        self._picture: tuple[object, QPixmap] | None = None
        self.setMinimumHeight(7 * _LANE)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Timeline")

    def show_film(self, film: Film | None, pace: Pace, time_text: Callable[[float], str] = str) -> None:
        self.film, self._pace, self._time_text, self._picture = film, pace, time_text, None
        kinds = {event.kind for event in film.events} if film else set()
        self._lanes = list(dict.fromkeys(lane for kind, lane in _LANES.items() if kind in kinds))
        self.setCursor(Qt.CursorShape.PointingHandCursor if film else Qt.CursorShape.ArrowCursor)
        self.update()

    def x_of(self, position: float) -> float:
        return _LEFT + (self.width() - _LEFT - _RIGHT) * position / self._pace.length

    def _lane_y(self, lane: str) -> float:
        return self.height() - _AXIS - _LANE * (len(self._lanes) - self._lanes.index(lane) - 0.5)

    def spot_of(self, mark: Beat) -> QPointF:
        assert mark.event
        return QPointF(self.x_of(mark.start), self._lane_y(_LANES[mark.event.kind]))

    def _mark_near(self, point: QPointF) -> Beat | None:
        gaps = {(self.spot_of(mark) - point).manhattanLength(): mark for mark in self._pace.marks}
        return gaps[min(gaps)] if gaps and min(gaps) <= 1.5 * _NEAR else None

    def _draw_curve(self, brush: Brush, film: Film) -> None:
        theme, top, bottom = brush.theme, 10, self.height() - _AXIS - _LANE * len(self._lanes) - 6
        if not film.curve or bottom - top < 14:
            return
        low, high = min(0, *film.curve), max(0, *film.curve)
        heights = [bottom - (bottom - top) * (value - low) / (high - low or 1) for value in film.curve]
        spots: list[Spot] = [(_LEFT, heights[0])]
        for beat in self._pace.beats:
            x = self.x_of(beat.start)
            spots += [(x, spots[-1][1])] * bool(beat.event) + [(x, heights[beat.frame])]
        brush.lines((_LEFT, bottom), *spots, (spots[-1][0], bottom), fill=faded(theme.curves[0], 0.12), line=None)
        brush.lines(*spots, line=theme.curves[0], width=1.6)
        brush.text(shortened(film.curve_name, 10), (_LEFT - 8, (top + bottom) / 2), _TEXT, theme.muted, (-1, 0))
        for value, y in ((high, top), (low, bottom - 3)) if bottom - top > 44 else ():
            brush.text(
                f"{value * (abs(value) > 1e-3 * (high - low)) + 0:.2g}", (_LEFT - 8, y), _TEXT - 1, theme.muted, (-1, 0)
            )

    def _draw(self, brush: Brush, film: Film) -> None:
        theme, pace, floor = brush.theme, self._pace, self.height() - _AXIS
        for lane in self._lanes:
            y = self._lane_y(lane)
            brush.lines((_LEFT, y), (self.x_of(pace.length), y), line=theme.border, width=1)
            brush.text(lane, (_LEFT - 8, y), _TEXT, theme.muted, (-1, 0))
        self._draw_curve(brush, film)
        radius = 4.2 if len(pace.marks) * 6 < self.width() else 2.6
        for mark in pace.marks:
            assert mark.event
            spot = self.spot_of(mark)
            brush.disc((spot.x(), spot.y()), radius, colour_of(mark.event.kind, theme), theme.paper, 1)
        count = max(1, (self.width() - _LEFT) // 110)
        for j in range(count + 1):
            position = pace.length * j / count
            x, text = self.x_of(position), self._time_text(film.times[pace.at(position).frame])
            brush.lines((x, floor), (x, floor + 3), line=theme.dark_wire, width=1)
            brush.text(text, (min(x, self.width() - 4 - text_width(text, _TEXT) / 2), floor + 11), _TEXT, theme.muted)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, scale = appearance().theme, self.devicePixelRatioF()
        if not self._picture or self._picture[0] != (self.size(), theme, scale):
            picture = QPixmap(self.size() * scale)
            picture.setDevicePixelRatio(scale)
            picture.fill(theme.paper)
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                if self.film:
                    self._draw(Brush(painter, theme), self.film)
            self._picture = (self.size(), theme, scale), picture
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture[1])
            if self.film:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                brush, x, floor = Brush(painter, theme), self.x_of(self.position), self.height() - _AXIS
                painter.fillRect(QRectF(x, 0, self.width() - x, floor), faded(theme.paper, 0.45))
                brush.lines((x, 4), (x, floor), line=theme.accent, width=1.6)
                brush.lines((x - 5, 0), (x + 5, 0), (x, 7), fill=theme.accent, line=None)
                if (beat := self._pace.at(self.position)).event:
                    spot, colour = self.spot_of(beat), colour_of(beat.event.kind, theme)
                    brush.disc((spot.x(), spot.y()), 8.5, faded(colour, 0.25), None)
                    brush.disc((spot.x(), spot.y()), 5, colour, theme.paper, 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.film and event.button() == Qt.MouseButton.LeftButton:
            mark = self._mark_near(event.position())
            self.sought.emit(mark.start) if mark else self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.film and event.buttons() & Qt.MouseButton.LeftButton:
            self.sought.emit((event.position().x() - _LEFT) / (self.x_of(1) - _LEFT))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.stepped.emit(1 if event.key() == Qt.Key.Key_Right else -1)
        elif event.key() == Qt.Key.Key_Space:
            self.toggled.emit()
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and self.film:
            mark = self._mark_near(QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), tip(mark.event.text if mark and mark.event else ""), self)
            return True
        return super().event(event)
