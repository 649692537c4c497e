"""How each curve of a view is drawn, alike on paper and on the screen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from photonqec.results.scales import along, finite
from photonqec.results.views import Lines, Series

MOST_NAMED = 8  # the curves on a ramp that a legend tells apart
RAMP = ("#440154", "#433d84", "#2f6c8e", "#21978b", "#43bf71", "#b0dd2f")  # viridis, short of its pale end

_WIDTHS = {"main": 1.0, "pinned": 0.9, "guide": 0.4}
_DASHES = {"bare": (4.0, 2.5), "pinned": (1.0, 1.8)}
_STRIPES = 9.0  # line widths, after which the colours of equal curves repeat
_ALIKE = 0.01  # of the plot's height
_MOST_COMPARED = 16
_MOST_DOTS = 30


@dataclass(frozen=True)
class Stroke:
    """With a `shade`, from 0 to 1, the colour comes from a ramp. `dashes` are on and off, in line widths."""

    colour: int | None  # None is grey
    shade: float | None
    width: float
    dashes: tuple[float, ...]
    height: int  # higher strokes cover lower ones
    dots: bool
    steps: bool


def _shades(view: Lines) -> dict[float | None, float]:
    """A few levels are spread evenly. Many go by their values, as the colour bar beside them does."""
    levels = sorted({each.level for each in view.series if each.level is not None})
    at = along(view.ramp, np.array(levels)) if view.ramp and len(levels) > MOST_NAMED else np.arange(len(levels))
    return {level: float((x - at[0]) / (np.ptp(at) or 1)) for level, x in zip(levels, at, strict=True)}


def _equal_curves(view: Lines) -> list[list[int]]:
    """Groups of curves that would hide each other."""
    heights = [along(view.y, each.values) for each in view.series]
    values = finite(heights)
    tolerance = max(_ALIKE * np.ptp(values), 1e-11 * np.abs(values).max()) if len(values) else 0

    def alike(j: int, k: int) -> bool:
        a, b = view.series[j], view.series[k]
        if not np.array_equal(a.x, b.x, equal_nan=True) or "guide" in (a.style, b.style):
            return False
        gaps = finite([heights[j] - heights[k]])
        return bool(len(gaps)) and bool(np.abs(gaps).max() <= tolerance)

    groups: list[list[int]] = []
    for j in range(len(view.series)):
        twins = next((group for group in groups if len(heights) <= _MOST_COMPARED and alike(group[0], j)), None)
        if twins:
            twins.append(j)
        else:
            groups.append([j])
    return groups


def _has_dots(series: Series) -> bool:
    return len(series.x) < _MOST_DOTS and series.style in ("main", "other")


def strokes(view: Lines) -> list[Stroke]:
    """Earlier curves lie on top. Equal ones lie on the first in ever shorter dashes, so that each colour shows."""
    shades, found = _shades(view), {}
    for group in _equal_curves(view):
        for place, j in enumerate(group):
            series, share = view.series[j], 1 - place / len(group)
            found[j] = Stroke(
                None if series.style in ("bare", "guide") else series.colour,
                shades.get(series.level),
                1.0 if len(group) > 1 else _WIDTHS.get(series.style, 0.75),
                (_STRIPES * share, _STRIPES * (1 - share)) if place else _DASHES.get(series.style, ()),
                place - group[0] * _MOST_COMPARED,
                _has_dots(series) and not place and not view.drawing and len(shades) <= MOST_NAMED,
                series.style == "steps",
            )
    return [found[j] for j in range(len(found))]
