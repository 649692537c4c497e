"""Draws a view with matplotlib, on white and at its printed size. It needs no display."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import colors, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.page import Page, centimetres
from photonqec.results.scales import as_drawn, band, cell_edges, colour_limits, finite, flat_limits, number_text
from photonqec.results.strokes import MOST_NAMED, RAMP, strokes
from photonqec.results.views import Axis, Bars, HeatMap, Lines, Still
from photonqec.results.words import axis_captions, captions, ranked_bars, short

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5c00", "#4b3aa8")
_GREY = "#666666"
_RAMP = colors.LinearSegmentedColormap.from_list("ramp", RAMP)
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_WIDEST_PAGE = 19  # cm. Anything wider is seen from afar, and its type grows with it.
_MOST_PIXELS = 4500
_MOST_ENTRIES = 16


@contextmanager
def _style(points: float) -> Iterator[None]:
    """The same whatever the user's own matplotlib settings are, and with fonts that journals accept."""
    installed, thin = set(font_manager.get_font_names()), 0.075 * points
    own: dict[Any, Any] = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    own |= {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"],
        "font.size": points,
        "axes.titlesize": points,
        "axes.linewidth": thin,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-9, 9),
        "legend.fontsize": 0.9 * points,
        "legend.frameon": False,
        "legend.labelspacing": 0.3,
        "legend.columnspacing": 1.2,
        "legend.handletextpad": 0.5,
        "lines.scale_dashes": True,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "svg.hashsalt": "photonqec",
    }
    for axis in ("xtick", "ytick"):
        own |= {f"{axis}.labelsize": 0.9 * points, f"{axis}.major.width": thin, f"{axis}.minor.width": 0.7 * thin}
        own |= {f"{axis}.major.size": 0.38 * points, f"{axis}.minor.size": 0.2 * points}
    with mpl.rc_context(own):
        yield


class PaperFigure(Figure):
    """Keeps its style when it is saved later, and shows itself in a notebook."""

    points = 8.0

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _style(self.points):
            super().savefig(*arguments, **options)

    def as_bytes(self, ending: str, dpi: float | None = None) -> bytes:
        data = io.BytesIO()
        undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(ending)
        dpi = dpi or min(600, _MOST_PIXELS / max(self.get_size_inches()))
        self.savefig(data, format=ending[1:], dpi=dpi, metadata=undated)
        return data.getvalue()

    def _repr_png_(self) -> bytes:
        return self.as_bytes(".png", 160)


def _round_ticks(scale: Any, axis: Axis, room: float) -> None:
    """`room` is how many labels fit."""
    if not axis.log:
        scale.set_major_locator(ticker.MaxNLocator(max(2, min(int(room), 7)), steps=[1, 2, 5, 10]))
        return
    low, high = sorted(scale.get_view_interval())
    decades = math.log10(high / low)
    if decades < 0.7:
        scale.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    elif decades < 2:
        scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    digits = 6 if low >= 1e-3 and high < 1e5 else 0
    scale.set_major_formatter(lambda x, _: number_text(x) if digits or decades < 2 else _decade(x))
    scale.set_minor_formatter(ticker.NullFormatter())


def _decade(value: float) -> str:
    return rf"$10^{{{round(math.log10(value))}}}$"


def _label_side(axes: Axes, text: str) -> None:
    """A lone letter stays upright: on its side, Γ reads as L."""
    upright: dict[str, Any] = {"rotation": 0, "va": "center", "labelpad": 7} if len(text) == 1 else {}
    axes.set_ylabel(text, parse_math=False, **upright)


class _Drawing:
    def __init__(self, page: Page) -> None:
        width, height = centimetres(page.size)
        self.page, self.points = page, 8 * (1 if width <= _WIDEST_PAGE else width / 13)
        self.width, self.height = (side / 2.54 * 72 / self.points for side in (width, height))  # in ems

    def draw(self, view: Still) -> PaperFigure:
        inches = (self.width * self.points / 72, self.height * self.points / 72)
        self.figure = PaperFigure(inches, dpi=144, facecolor="white", layout="constrained")
        self.figure.points = self.points
        FigureCanvasAgg(self.figure)
        self.axes: Axes = self.figure.add_subplot()
        page, (x, y) = self.page, axis_captions(view)
        self.axes.set_xlabel(short(x if page.x_label is None else page.x_label, 1.6 * self.width), parse_math=False)
        _label_side(self.axes, short(y if page.y_label is None else page.y_label, 1.6 * self.height))
        self.axes.set_title(short(page.title, 1.7 * self.width), parse_math=False)
        if isinstance(view, Lines):
            self._lines(view)
        elif isinstance(view, HeatMap):
            self._map(view)
        elif view.over:
            self._histogram(view)
        else:
            self._ranking(view)
        return self.figure

    def _word(self, text: str, room: float) -> str:
        return short(self.page.rename.get(text, text), room)

    def _scales(self, x: Axis, y: Axis) -> None:
        self.axes.set(**{f"{name}scale": "log" for name, axis in (("x", x), ("y", y)) if axis.log})

    def _ticks(self, x: Axis, y: Axis) -> None:
        _round_ticks(self.axes.xaxis, x, self.width / 5)
        _round_ticks(self.axes.yaxis, y, self.height / 3.2)

    def _colour_bar(self, colours: ScalarMappable, axis: Axis) -> None:
        bar = self.figure.colorbar(colours, ax=self.axes, pad=0.03, aspect=24)
        _label_side(bar.ax, self._word(axis.caption, 1.6 * self.height))
        _round_ticks(bar.ax.yaxis, axis, self.height / 3.2)

    def _lines(self, view: Lines) -> None:
        axes, entries = self.axes, []
        for series, stroke in zip(view.series, strokes(view), strict=True):
            colour: Any = _GREY if stroke.colour is None else _COLOURS[stroke.colour % len(_COLOURS)]
            colour = colour if stroke.shade is None else _RAMP(stroke.shade)
            (line,) = axes.plot(
                series.x,
                series.values,
                color=colour,
                linewidth=0.17 * self.points * stroke.width,
                linestyle=(0, stroke.dashes) if stroke.dashes else "-",
                marker="o" if stroke.dots else "",
                markersize=0.33 * self.points,
                drawstyle="steps-post" if stroke.steps else "default",
                zorder=2 + 0.4 * math.tanh(stroke.height / 1e4),
            )
            if series.errors is not None:
                axes.fill_between(series.x, *band(series, view.y), color=colour, alpha=0.2, linewidth=0)
            if label := self._word(series.label, 1.3 * self.width):
                entries.append((line, label))
        self._marks(view)
        if view.drawing:
            axes.set_aspect("equal")
            axes.set_axis_off()
        else:
            self._frame(view)
        levels = {series.level for series in view.series if series.level is not None}
        if view.ramp and len(levels) > MOST_NAMED:
            norm = (colors.LogNorm if view.ramp.log else colors.Normalize)(min(levels), max(levels))
            self._colour_bar(ScalarMappable(norm, _RAMP), view.ramp)
        elif len(entries) > 1 or (entries and (view.ramp or view.series[0].label in self.page.rename)):
            self._legend(entries[:_MOST_ENTRIES])

    def _frame(self, view: Lines) -> None:
        if any(np.isfinite(series.x + series.values).any() for series in view.series):
            self._scales(view.x, view.y)
            # The abscissa keeps its whole range where a curve has no value, as 1 − F has none at t = 0.
            ends = finite(series.x for series in view.series)
            self.axes.update_datalim([(ends.min(), 1), (ends.max(), 1)], updatey=False)
        else:
            view = replace(view, x=Axis(""), y=Axis(""))
        self.axes.margins(x=0.03 if any(line.get_marker() for line in self.axes.lines) else 0, y=0.04)
        if limits := flat_limits(view):
            self.axes.set_ylim(limits)
        self.axes.tick_params(which="both", direction="in", top=True, right=True)
        self._ticks(view.x, view.y)

    def _marks(self, view: Lines) -> None:
        rule: dict[str, Any] = {"color": _GREY, "linewidth": 0.07 * self.points, "linestyle": ":"}
        for mark in view.marks:
            if mark.x is not None and mark.y is not None:
                self.axes.plot(mark.x, mark.y, "o", color="black", markersize=0.3 * self.points, zorder=3)
            elif mark.x is not None:
                self.axes.axvline(mark.x, **rule)
            elif mark.y is not None:
                self.axes.axhline(mark.y, **rule)
            self.axes.annotate(
                self._word(mark.label, self.width),
                (0.01 if mark.x is None else mark.x, 0.01 if mark.y is None else mark.y),
                (0.4, 0.4),
                tuple("axes fraction" if at is None else "data" for at in (mark.x, mark.y)),  # type: ignore[arg-type]
                "offset fontsize",
                size=0.9 * self.points,
                parse_math=False,
            )

    def _legend(self, entries: list[tuple[Line2D, str]]) -> None:
        """Inside the frame if it covers no curve there, and else above it."""

        def placed(owner: Axes | Figure, **where: Any) -> Any:
            legend = owner.legend([line for line, _ in entries], ["x"] * len(entries), **where)
            for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
                text.set(text=label, parse_math=False)
            return legend

        self.figure.draw_without_rendering()
        frame = self.axes.get_window_extent()
        paths = [line.get_transform().transform_path(line.get_path()) for line in self.axes.lines]
        for columns, corner in ((n, corner) for n in (1, 2) for corner in (1, 3, 4, 2, 7, 6, 8, 9)):
            legend = placed(self.axes, loc=corner, ncols=columns)
            box = legend.get_window_extent()
            inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
            if inside and not any(path.intersects_bbox(box, filled=False) for path in paths):
                return
            legend.remove()
        side = "lower" if self.page.title else "upper"
        for columns in range(min(len(entries), 6), 0, -1):
            legend = placed(self.figure, loc=f"outside {side} center", ncols=columns, borderaxespad=0.1)
            if columns == 1 or legend.get_window_extent().width < self.figure.bbox.width:
                return
            legend.remove()

    def _map(self, view: HeatMap) -> None:
        edges = [cell_edges(*pair) for pair in ((view.x, view.xs), (view.y, view.ys))]
        mesh = self.axes.pcolormesh(
            *(10**at if axis.log else at for at, axis in zip(edges, (view.x, view.y), strict=True)),
            view.values.T,
            cmap="RdBu_r" if view.signed else "viridis",
            norm=(colors.LogNorm if view.z.log else colors.Normalize)(*colour_limits(view)),
            rasterized=True,  # viewers draw seams between vector cells
        )
        self._scales(view.x, view.y)
        self.axes.set_aspect("equal" if view.equal_scales else "auto")
        self._ticks(view.x, view.y)
        self._colour_bar(mesh, view.z)

    def _histogram(self, view: Bars) -> None:
        log = view.axis.log and bool((view.values > 0).any())
        self.axes.bar(range(len(view.values)), view.values, color=_COLOURS[0], log=log)
        self._ticks(Axis(""), replace(view.axis, log=log))
        self.axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    def _ranking(self, view: Bars) -> None:
        names, lengths, numbers = ranked_bars(view, int((self.height - 4 - 2 * bool(self.page.title)) / 1.25))
        axes, rows, log = self.axes, range(len(names)), view.axis.log and bool((lengths > 0).any())
        axes.barh(rows, lengths, 0.7, color=_COLOURS[0], log=log)
        axes.set_yticks(rows, [self._word(name, 0.85 * self.width) for name in names], parse_math=False)
        axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
        for row, (length, number) in enumerate(zip(lengths, numbers, strict=True)):
            place = (max(length, axes.get_xlim()[0] if log else 0), row)
            axes.annotate(number, place, (0.3, 0), textcoords="offset fontsize", va="center", size=0.8 * self.points)
        axes.tick_params(axis="y", length=0)
        axes.spines[["top", "right"]].set_visible(False)
        _round_ticks(axes.xaxis, replace(view.axis, log=log), self.width / 10)
        if not log:
            axes.xaxis.set_major_formatter(lambda x, _: number_text(x))


def draw(view: Still, page: Page) -> PaperFigure:
    drawn, drawing = as_drawn(view), _Drawing(page)
    for old in page.rename:
        if old not in captions(drawn):
            raise PhotonQECError(f"the picture has no label {quoted(old)}. {suggestion(old, captions(drawn))}")
    with _style(drawing.points):
        return drawing.draw(drawn)
