"""A pyqtgraph plot of curves or of a heat map, with a read-out at the cursor."""

from __future__ import annotations

import html
import io
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QIODevice, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

from photonqec.editor.appearance import appearance
from photonqec.editor.panels.series import Series
from photonqec.errors import PhotonQECError, quoted
from photonqec.pictures.theme import faded
from photonqec.results import write_csv
from photonqec.schematic.captions import shortened
from photonqec.system.disk import write_atomically

_PENS = {
    "main": (2.4, Qt.PenStyle.SolidLine),
    "other": (1.5, Qt.PenStyle.SolidLine),
    "bare": (1.5, Qt.PenStyle.DashLine),
    "pinned": (2.0, Qt.PenStyle.DotLine),
}
_FLOOR = 1e-13  # an infidelity below this is rounding


class Chart(pg.GraphicsLayoutWidget):
    read_out = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.series: list[Series] = []
        self.logarithmic = False
        self._x_label, self._y_label = "time t", ""
        self._map: tuple[dict[str, np.ndarray], np.ndarray, str] | None = None
        self._curves: list[pg.PlotDataItem] = []
        self._drawn: object = None
        self.ci.setContentsMargins(2, 8, 4, 0)
        self.plot = self.addPlot(enableMenu=False)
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

    def _retheme(self) -> None:
        theme = appearance().theme
        self.setBackground(theme.paper)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setPen(theme.muted)
            self.plot.getAxis(side).setTextPen(theme.ink)
        self.cursor_line.setPen(faded(theme.muted, 0.7))
        self._drawn = None
        self.show_map(*self._map) if self._map else self.show_series(self.series, self._x_label, self._y_label)

    def _label(self, side: str, text: str) -> None:
        self.plot.setLabel(side, html.escape(shortened(text, 40)), color=appearance().theme.ink)

    def _clear(self) -> None:
        self.plot.clear()
        self.legend.clear()
        self.side.clear()
        self.plot.addItem(self.cursor_line, ignoreBounds=True)
        self.cursor_line.hide()
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setTicks(None)

    def _visible(self) -> list[Series]:
        return [x for x in self.series if x.is_fidelity] if self._is_logarithmic() else self.series

    def _is_logarithmic(self) -> bool:
        return self.logarithmic and any(x.is_fidelity for x in self.series)

    def _heights(self, values: np.ndarray) -> np.ndarray:
        return (
            np.where(1 - values > _FLOOR, 1 - values, np.nan)
            if self._is_logarithmic()
            else np.where(np.isfinite(values), values, np.nan)
        )

    def show_series(self, series: list[Series], x_label: str = "time t", y_label: str = "") -> None:
        """Curves that only moved keep their items, so that a slider costs little and a hidden curve stays hidden."""
        self.series, self._x_label, self._y_label, self._map = series, x_label, y_label, None
        shown, logarithmic = self._visible(), self._is_logarithmic()
        layout = ([(x.style, x.colour) for x in shown], logarithmic, [x for x in shown if x.errors is not None])
        if layout != self._drawn:
            self._drawn = layout
            self._rebuild(shown)
        for x, curve in zip(shown, self._curves, strict=True):
            curve.setData(x.times, self._heights(x.values), connect="finite", symbol="o" if len(x.times) < 30 else None)
            if label := self.legend.getLabel(curve):
                label.setText(html.escape(shortened(x.label, 26)))
        self._keep_flat_curves_flat(shown)
        fidelities = all(x.is_fidelity for x in shown)
        self._label(
            "left",
            "infidelity 1 − F" if logarithmic else y_label or ("fidelity F" if fidelities else "expectation value"),
        )
        self._label("bottom", x_label)
        self.legend.updateSize()

    def _keep_flat_curves_flat(self, shown: list[Series]) -> None:
        """Automatic ranging would blow rounding errors up to the height of the plot."""
        values = np.concatenate([[], *(x.values[np.isfinite(x.values)] for x in shown)])
        if len(values) and not self._is_logarithmic() and np.ptp(values) <= 1e-11 * max(abs(values[0]), 1e-3):
            self.plot.setYRange(values[0] - 0.1 * (abs(values[0]) or 1), values[0] + 0.1 * (abs(values[0]) or 1))
        else:
            self.plot.enableAutoRange()

    def _rebuild(self, shown: list[Series]) -> None:
        theme, self._curves = appearance().theme, []
        self._clear()
        self.plot.setLogMode(y=self._is_logarithmic())
        self.plot.showGrid(True, True, 0.12)
        self.legend.setLabelTextColor(theme.ink)
        self.side.setContentsMargins(0, 0, 0, 0)
        rows = max(8, self.height() // 24 - 1)
        for j, series in enumerate(shown):
            colour = theme.muted if series.style == "bare" else theme.curves[series.colour % len(theme.curves)]
            width, dashes = _PENS[series.style]
            curve = self.plot.plot(
                pen=pg.mkPen(colour, width=width * self.devicePixelRatioF(), style=dashes),  # in device pixels
                antialias=True,
                symbolBrush=colour,
                symbolPen=None,
                symbolSize=5,
            )
            curve.setZValue(-j)
            self._curves.append(curve)
            if j % -(-len(shown) // rows) == 0 or j == len(shown) - 1:
                self.legend.addItem(curve, "")
            if series.errors is not None and not self._is_logarithmic():
                edges = (pg.PlotCurveItem(series.times, series.values + sign * series.errors) for sign in (1, -1))
                self.plot.addItem(pg.FillBetweenItem(*edges, brush=faded(colour, 0.2)))
        self.side.addItem(self.legend)
        self.side.layout.setAlignment(self.legend, Qt.AlignmentFlag.AlignTop)
        self.legend.setSizePolicy(pg.QtWidgets.QSizePolicy.Policy.Fixed, pg.QtWidgets.QSizePolicy.Policy.Fixed)

    def show_map(self, axes: dict[str, np.ndarray], values: np.ndarray, label: str) -> None:
        """One cell for each point, so that the axes may be spaced any way."""
        self.series, self._drawn, self._map = [], None, (axes, values, label)
        self._clear()
        self.plot.setLogMode(y=False)
        self.plot.showGrid(False, False)
        finite = values[np.isfinite(values)]
        image = pg.ImageItem(np.where(np.isfinite(values), values, np.nan) if len(finite) else np.zeros_like(values))
        image.setRect(QRectF(-0.5, -0.5, *values.shape))
        self.plot.addItem(image)
        self.plot.setRange(QRectF(-0.5, -0.5, *values.shape), padding=0)
        low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
        scale = pg.ColorBarItem(
            (low, max(high, low + 1e-12)), colorMap="viridis", interactive=False, colorMapMenu=False, width=14
        )
        scale.setImageItem(image)
        scale.axis.setTextPen(appearance().theme.ink)
        scale.getAxis("left").setLabel(html.escape(shortened(label, 40)), color=appearance().theme.ink)
        self.side.setContentsMargins(4, 0, 0, 36)
        self.side.addItem(scale)
        for side, (name, axis) in zip(("bottom", "left"), axes.items(), strict=True):
            self._label(side, name)
            self.plot.getAxis(side).setTicks([[(j, f"{axis[j]:.4g}") for j in range(0, len(axis), -(-len(axis) // 6))]])

    def _follow(self, position: QPointF) -> None:
        box = self.plot.getViewBox()
        point, text = box.mapSceneToView(position), ""
        inside, shown = box.sceneBoundingRect().contains(position), self._visible()
        self.cursor_line.setVisible(inside and bool(shown))
        if inside and self._map:
            axes, values, label = self._map
            index = tuple(
                min(max(round(x), 0), size - 1) for x, size in zip((point.x(), point.y()), values.shape, strict=True)
            )
            text = ", ".join(f"{name} = {axis[j]:.6g}" for (name, axis), j in zip(axes.items(), index, strict=True))
            text += f": {label} {values[index]:.6g}"
        elif inside and shown:
            x = shown[0].times[np.abs(shown[0].times - point.x()).argmin()]
            self.cursor_line.setPos(x)
            readings = [(self._heights(each.values)[np.abs(each.times - x).argmin()], each.label) for each in shown]
            target = 10 ** min(point.y(), 300) if self._is_logarithmic() else point.y()
            value, label = min(
                readings, key=lambda reading: abs(reading[0] - target) if np.isfinite(reading[0]) else np.inf
            )
            text = f"{self._x_label.removeprefix('time ')} = {x:.5g}   {label}: {value:.8g}"
        self.read_out.emit(text)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.cursor_line.hide()
        self.read_out.emit("")

    def export(self, path: Path) -> None:
        ending = path.suffix.lower()
        if ending not in (".svg", ".png", ".csv"):
            raise PhotonQECError(f"{quoted(path.name)}: a plot saves as .svg, .png or .csv. Use one of those endings.")
        write_atomically(path, self._table() if ending == ".csv" else self._picture(ending))

    def _table(self) -> str:
        text = io.StringIO()
        if self._map:
            axes, values, label = self._map
            rows = (
                [*(axis[j] for axis, j in zip(axes.values(), index, strict=True)), values[index]]
                for index in np.ndindex(values.shape)
            )
            write_csv(text, [[*axes, label], *rows])
        else:
            # A row for each point, since a pinned curve may have times of its own.
            points = ([x.label, t, value] for x in self.series for t, value in zip(x.times, x.values, strict=True))
            write_csv(text, [["curve", self._x_label.removeprefix("time "), "value"], *points])
        return text.getvalue()

    def _picture(self, ending: str) -> bytes:
        buffer, source = QBuffer(), QRectF(self.viewport().rect())
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        scale = 3 if ending == ".png" else 1
        target = QRectF(0, 0, source.width() * scale, source.height() * scale)
        device = QImage(target.size().toSize(), QImage.Format.Format_RGB32) if ending == ".png" else QSvgGenerator()
        if isinstance(device, QSvgGenerator):
            device.setOutputDevice(buffer)
            device.setResolution(self.logicalDpiX())
            device.setSize(target.size().toSize())
            device.setViewBox(target)
        self.cursor_line.hide()
        pens = [(curve, curve.opts["pen"]) for curve in self._curves if not self._map]
        for curve, pen in pens:
            curve.setPen(
                pg.mkPen(pen.color(), width=pen.widthF() * scale / self.devicePixelRatioF(), style=pen.style())
            )
        with QPainter(device) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
            painter.fillRect(target, appearance().theme.paper)
            self.scene().render(painter, target, self.mapToScene(self.viewport().rect()).boundingRect())
        for curve, pen in pens:
            curve.setPen(pen)
        if isinstance(device, QImage):
            device.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())
