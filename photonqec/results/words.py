"""The words on a picture."""

from __future__ import annotations

import numpy as np

from photonqec.results.scales import number_text
from photonqec.results.strokes import MOST_NAMED
from photonqec.results.tables import one_line
from photonqec.results.views import Bars, HeatMap, Still


def short(text: str, room: float) -> str:
    """On one line of at most `room` characters. The middle goes, since names often differ only at their ends."""
    text, half = one_line(text), max(int(room) - 1, 4) // 2
    return text if len(text) <= max(room, 5) else f"{text[:half]}…{text[-half:]}"


def axis_captions(view: Still) -> tuple[str, str]:
    """Below, and on the left."""
    if isinstance(view, Bars):
        return (view.over.caption, view.axis.caption) if view.over else (view.axis.caption, "")
    return view.x.caption, view.y.caption


def captions(view: Still) -> list[str]:
    """Every other label: those of the curves, the marks, the bars and the colour scale."""
    if isinstance(view, Bars):
        return list(dict.fromkeys(view.names))
    if isinstance(view, HeatMap):
        return [view.z.caption]
    ramp = view.ramp if len({each.level for each in view.series}) > MOST_NAMED else None
    names = [ramp.caption] if ramp else [each.label for each in view.series]
    return list(dict.fromkeys(filter(None, (*names, *(mark.label for mark in view.marks)))))


def ranked_bars(view: Bars, room: int) -> tuple[list[str], np.ndarray, list[str]]:
    """The names, lengths and printed values of as many bars as there is room for. A last row counts the others."""
    room = max(room, 2)
    kept = len(view.names) if len(view.names) <= room else room - 1
    names, values = list(view.names[:kept]), view.values[:kept]
    numbers = [number_text(x, 3 if abs(1 - x) > 0.01 else 6) for x in values]
    lengths = np.where(np.isfinite(values) & ((values > 0) | (not view.axis.log)), values, 0)
    if kept < len(view.names):
        return [*names, f"and {len(view.names) - kept} more"], np.append(lengths, 0), [*numbers, ""]
    return names, lengths, numbers
