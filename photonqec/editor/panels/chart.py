"""Draws a view with pyqtgraph, with a read-out at the cursor."""

from __future__ import annotations

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QResizeEvent

from photonqec.editor.appearance import appearance
from photonqec.pictures import theme as themes
from photonqec.results.scales import (
    along,
    as_drawn,
    band,
    cell_edges,
    colour_limits,
    flat_limits,
    logarithmic,
    number_text,
    power_of_ten,
)
from photonqec.results.strokes import RAMP, Stroke, strokes
from photonqec.results.views import Axis, Bars, HeatMap, Lines, Series, Still
from photonqec.results.words import axis_captions, ranked_bars, short

_DARK_RAMP = ("#7b6fd0", "#3f8fc4", "#25b0a0", "#6cd05c", "#fde725")
_SIGNED = ("#053061", "#4393c3", "#f7f7f7", "#d6604d", "#67001f")
_PIXELS = 600  # across a map, whose cells may be of any widths


class _Scale(pg.AxisItem):
    """Labels only whole decades on a logarithmic axis that has several."""

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if (decades := abs(self.range[1] - self.range[0])) < 1.5:
            return [number_text(10**x, 4) * (decades < 0.5 or f"{10**x:.0e}"[0] in "125") for x in values]
        return [power_of_ten(round(x)) if abs(x - round(x)) < 1e-9 else "" for x in values]


class Chart(pg.GraphicsLayoutWidget):
    read_out = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.view: Still = Lines(Axis(""), Axis(""), [])
        self.logarithmic = False
        self._drawn: Still = self.view
        self._curves: list[pg.PlotDataItem] = []
        self._built_for: object = None
        self.setMinimumHeight(110)
        self.ci.setContentsMargins(2, 8, 4, 0)
        self.plot = self.addPlot(enableMenu=False, axisItems={side: _Scale(side) for side in ("left", "bottom")})
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.getViewBox().setDefaultPadding(0.02)
        # Beside the plot, where it can cover no curve.
        self.legend = pg.LegendItem(verticalSpacing=-4, horSpacing=6)
        self.side = self.addLayout()
        self.cursor_line = pg.InfiniteLine()
        for side in ("left", "bottom"):
            self.plot.getAxis(side).enableAutoSIPrefix(False)
        self.scene().sigMouseMoved.connect(self._follow)
        appearance().changed.connect(self._retheme)
        self._retheme()

    @property
    def series(self) -> list[Series]:
        return list(self.view.series) if isinstance(self.view, Lines) else []

    def _retheme(self) -> None:
        theme = appearance().theme
        self.setBackground(theme.paper)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setPen(theme.muted)
            self.plot.getAxis(side).setTextPen(theme.ink)
        self.cursor_line.setPen(themes.faded(theme.muted, 0.7))
        self._built_for = None
        self.show_view(self.view)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The legend, the labels and the bars take only the room that there is, or they would push the axes out."""
        super().resizeEvent(event)
        if "cursor_line" in vars(self):
            self.show_view(self.view)

    def show_view(self, view: Still) -> None:
        self.view = view
        self._drawn = drawn = as_drawn(logarithmic(view) if self.logarithmic else view)
        if isinstance(drawn, Lines):
            self._show_lines(drawn)
        elif isinstance(drawn, HeatMap):
            self._show_map(drawn)
        else:
            self._show_bars(drawn)
        for side, text, length in zip(("bottom", "left"), axis_captions(drawn), self.size().toTuple(), strict=True):
            self.plot.setLabel(side, self._fitted(text, length - 20), color=appearance().theme.ink)
        self.side.setMaximumSize(8 if isinstance(drawn, Bars) else -1, self.height() - 8)  # −1 sets none
        self.ci.layout.activate()
        self.ci.setGeometry(QRectF(self.rect()))

    def _fitted(self, text: str, pixels: float) -> str:
        return html.escape(short(text, pixels / self.fontMetrics().averageCharWidth()))

    def _clear(self, x: Axis, y: Axis, grid: bool = False, equal_scales: bool = False, axes: bool = True) -> None:
        self._built_for, self._curves = None, []
        self.plot.clear()
        self.legend.clear()
        self.side.clear()
        self.side.setContentsMargins(0, 0, 0, 0)
        self.plot.addItem(self.cursor_line, ignoreBounds=True)
        self.cursor_line.hide()
        self.plot.setRange(QRectF(0, 0, 1, 1))  # the old range may overflow as a logarithm
        self.plot.setLogMode(x.log, y.log)
        self.plot.showGrid(grid, grid, 0.12)
        self.plot.setAspectLocked(equal_scales)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setTicks(None)
            self.plot.getAxis(side).setOpacity(axes)

    def _show_lines(self, view: Lines) -> None:
        """Curves that only moved keep their items, so that a slider costs little and a hidden curve stays hidden."""
        rows = max(2, (self.height() - 24) // (self.fontMetrics().height() + 7))
        bands = [each for each in view.series if each.errors is not None]
        kinds = [(each.style, each.colour) for each in view.series]
        layout = (kinds, view.x.log, view.y.log, view.drawing, bands, list(view.marks), min(rows, len(kinds)))
        pens = strokes(view)
        if layout != self._built_for:
            self._build_lines(view, pens, rows)
            self._built_for = layout
        for series, stroke, curve in zip(view.series, pens, self._curves, strict=True):
            colour = self._colour(stroke)
            width = 2.3 * stroke.width * self.devicePixelRatioF()  # in device pixels
            pen = pg.mkPen(colour, width=width, dash=list(stroke.dashes) or None)
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            curve.setData(
                series.x,
                series.values,
                connect="finite",
                pen=pen,
                symbol="o" if stroke.dots else None,
                symbolBrush=colour,
                stepMode="right" if stroke.steps else None,
            )
            curve.setZValue(stroke.height)
            if label := self.legend.getLabel(curve):
                label.setText(self._fitted(series.label, min(190, 0.35 * self.width())))
        self.plot.enableAutoRange()
        if limits := flat_limits(view):
            self.plot.setYRange(*limits)
        self.legend.updateSize()

    def _colour(self, stroke: Stroke) -> str:
        theme = appearance().theme
        if stroke.shade is not None:
            return themes.along(RAMP if theme is themes.LIGHT else _DARK_RAMP, stroke.shade)
        return theme.muted if stroke.colour is None else theme.curves[stroke.colour % len(theme.curves)]

    def _build_lines(self, view: Lines, pens: list[Stroke], rows: int) -> None:
        theme = appearance().theme
        self._clear(view.x, view.y, not view.drawing, view.drawing, not view.drawing)
        self.legend.setLabelTextColor(theme.ink)
        self._curves = [self.plot.plot(antialias=True, symbolPen=None, symbolSize=5) for _ in view.series]
        named = [curve for curve, series in zip(self._curves, view.series, strict=True) if series.label]
        for j in np.linspace(0, len(named) - 1, min(rows, len(named))).round():
            self.legend.addItem(named[int(j)], "")
        for series, stroke in zip(view.series, pens, strict=True):
            if series.errors is not None:
                known = np.isfinite(series.x + series.values)
                x = along(view.x, series.x[known])
                edges = (pg.PlotCurveItem(x, along(view.y, edge[known])) for edge in band(series, view.y))
                self.plot.addItem(pg.FillBetweenItem(*edges, brush=themes.faded(self._colour(stroke), 0.2)))
        self._mark(view)
        self.side.addItem(self.legend)
        self.side.layout.setAlignment(self.legend, Qt.AlignmentFlag.AlignTop)
        self.legend.setSizePolicy(pg.QtWidgets.QSizePolicy.Policy.Fixed, pg.QtWidgets.QSizePolicy.Policy.Fixed)

    def _mark(self, view: Lines) -> None:
        theme = appearance().theme
        for mark in view.marks:
            places = ((view.x, mark.x), (view.y, mark.y))
            x, y = (None if at is None else float(along(axis, np.array(at))) for axis, at in places)
            if x is None or y is None:
                rule = pg.InfiniteLine(
                    y if x is None else x,
                    0 if x is None else 90,
                    pg.mkPen(theme.muted, style=Qt.PenStyle.DotLine),
                    label=mark.label.replace("{", "{{").replace("}", "}}"),
                    labelOpts={"color": theme.ink, "position": 0.1},
                )
                self.plot.addItem(rule)
            else:
                self.plot.addItem(pg.ScatterPlotItem([x], [y], size=5, pen=None, brush=theme.ink))
                self._write(mark.label, x, y, (0, 1))

    def _write(self, text: str, x: float, y: float, anchor: tuple[float, float]) -> None:
        item = pg.TextItem(text, appearance().theme.ink, anchor=anchor)
        item.setPos(x, y)
        self.plot.addItem(item, ignoreBounds=True)

    def _show_map(self, view: HeatMap) -> None:
        ink = appearance().theme.ink
        self._clear(view.x, view.y, equal_scales=view.equal_scales)
        x, y = cell_edges(view.x, view.xs), cell_edges(view.y, view.ys)
        cells = (np.searchsorted(at, np.linspace(at[0], at[-1], 2 * _PIXELS + 1)[1::2]) - 1 for at in (x, y))
        low, high = along(view.z, np.array(colour_limits(view)))
        area = QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0])
        scale = pg.ColorBarItem(
            (low, high),
            colorMap=pg.ColorMap(None, _SIGNED) if view.signed else "viridis",
            interactive=False,
            colorMapMenu=False,
            width=14,
        )
        if np.isfinite(view.values).any():
            image = pg.ImageItem(along(view.z, view.values)[np.ix_(*cells)], rect=area)
            self.plot.addItem(image)
            scale.setImageItem(image)
        self.plot.setRange(area, padding=0)
        scale.axis.setLogMode(view.z.log)
        scale.axis.setTextPen(ink)
        scale.getAxis("left").setLabel(self._fitted(view.z.caption, self.height() - 20), color=ink)
        self.side.setContentsMargins(4, 0, 0, 36)
        self.side.addItem(scale)

    def _show_bars(self, view: Bars) -> None:
        look, plain = {"brush": appearance().theme.curves[0], "pen": None}, Axis("")
        self._clear(*((plain, view.axis) if view.over else (view.axis, plain)))
        room = (self.height() - 50) // self.fontMetrics().height()
        names, values, numbers = ([], view.values, []) if view.over else ranked_bars(view, room)
        ends = along(view.axis, values)
        start = np.nanmin([*ends, np.inf]) - 0.5 if view.axis.log and np.isfinite(ends).any() else 0
        ends, places = np.where(np.isfinite(ends), ends, start), np.arange(len(ends))
        if not len(ends):
            return
        if view.over:
            self.plot.addItem(pg.BarGraphItem(x=places, width=0.8, y0=start, y1=ends, **look))
            self.plot.getAxis("bottom").setTicks([[(j, str(j)) for j in places[:: -(-len(places) // 12)]]])
            self.plot.enableAutoRange()
            return
        self.plot.addItem(pg.BarGraphItem(y=-places, height=0.7, x0=start, x1=ends, **look))
        letters = 0.4 * self.width() / self.fontMetrics().averageCharWidth()
        self.plot.getAxis("left").setTicks([[(-j, short(name, letters)) for j, name in enumerate(names)]])
        for j, number in enumerate(numbers):
            self._write(number, max(ends[j], start), -j, (0, 0.5))
        low, high = min(start, ends.min()), max(start, ends.max())
        self.plot.setRange(xRange=(low, high + 0.3 * (high - low or 1)), yRange=(0.4 - len(ends), 0.6), padding=0)

    def _follow(self, position: QPointF) -> None:
        box = self.plot.getViewBox()
        self.cursor_line.hide()
        inside = box.sceneBoundingRect().contains(position)
        self.read_out.emit(self._reading(box.mapSceneToView(position)) if inside else "")

    def _reading(self, point: QPointF) -> str:
        view = self._drawn
        if isinstance(view, HeatMap):
            i, j = _nearest(view.x, view.xs, point.x()), _nearest(view.y, view.ys, point.y())
            place = f"{_told(view.x, view.xs[i])}, {_told(view.y, view.ys[j])}"
            return f"{place}: {view.z.label} {view.values[i, j]:.6g} {view.z.unit}"
        if isinstance(view, Bars):
            j = round(point.x() if view.over else -point.y())
            if not 0 <= j < len(view.values):
                return ""
            return f"{_told(view.over, j) if view.over else view.names[j]}: {view.values[j]:.8g} {view.axis.unit}"
        if view.drawing or not view.series:
            return ""
        places = [_nearest(view.x, each.x, point.x()) for each in view.series]
        heights = np.array([each.values[j] for each, j in zip(view.series, places, strict=True)])
        k = _nearest(view.y, heights, point.y())
        x = view.series[k].x[places[k]]
        if np.isfinite(x):
            self.cursor_line.setPos(float(along(view.x, x)))
            self.cursor_line.show()
        return f"{_told(view.x, x)}   {view.series[k].label}: {heights[k]:.8g} {view.y.unit}"

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.cursor_line.hide()
        self.read_out.emit("")


def _nearest(axis: Axis, values: np.ndarray, distance: float) -> int:
    return int(np.nan_to_num(np.abs(along(axis, values) - distance), nan=np.inf).argmin())


def _told(axis: Axis, value: float) -> str:
    return f"{axis.label.removeprefix('time ')} = {value:.5g} {axis.unit}".rstrip()
