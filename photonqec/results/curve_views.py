"""The pictures that curves offer: against time, against a swept parameter, and as a map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from photonqec.inputs.options import FIGURES, LIFETIMES
from photonqec.results.axes import column_axis, column_label, parameter_axis, time_axis
from photonqec.results.scales import reading
from photonqec.results.views import Axis, HeatMap, Lines, Series, View

if TYPE_CHECKING:
    from photonqec.results.curves import Curves

_MOST_CURVES = 60

_Dimension = tuple[Axis, np.ndarray]


def curve_views(curves: Curves) -> dict[str, View]:
    if not curves.columns:
        return {}
    if not curves.axes:
        return _single_run(curves)
    wanted = next(iter(curves.settings.get("observe") or [""]))
    names = sorted(curves.columns, key=lambda name: name not in (wanted, f"re({wanted})"))
    return {title: view for name in names for title, view in _swept(curves, name)}


def _abscissa(curves: Curves) -> Axis:
    if curves.x_axis:
        return curves.x_axis
    if curves.abscissa == "t":
        return time_axis(curves.circuit)
    return parameter_axis(curves.circuit, curves.abscissa, curves.times)


def _single_run(curves: Curves) -> dict[str, View]:
    """All columns together, then each alone. With the setting `column`, they are all versions of that one."""
    x, common = _abscissa(curves), curves.settings.get("column")
    order = np.argsort(curves.times, kind="stable")

    def lines(names: Sequence[str]) -> Lines:
        references = [name for name in names if name == ("limit" if common else "bare_qubit")]
        coloured = [name for name in names if name not in references]
        series = [
            Series(
                column_label(name),
                curves.times[order],
                curves[name][order],
                (common or name) in FIGURES,
                "bare" if name in references else "main",
                coloured.index(name) if name in coloured else 0,
                curves.errors[name][order] if name in curves.errors else None,
            )
            for name in names
        ]
        return Lines(x, curves.y_axis or column_axis(curves.circuit, [common] if common else names), series)

    # A lifetime does not change with time, and would flatten the curves that do.
    names = [name for name in curves.columns if name not in LIFETIMES or curves.abscissa != "t"] or [*curves.columns]
    alone = [name for name in curves.columns if len(curves.columns) > 1 and not common and name != "curves"]
    return {"curves": lines(names), **{column_label(name): lines([name]) for name in alone}}


def _swept(curves: Curves, name: str) -> Iterator[tuple[str, View]]:
    label, y, is_fidelity = column_label(name), curves.y_axis or column_axis(curves.circuit, [name]), name in FIGURES
    rising = [np.unique(values, return_index=True) for values in (*curves.axes.values(), curves.times)]
    grid = np.ix_(*(indices for _, indices in rising))
    values, errors = curves[name][grid], curves.errors[name][grid] if name in curves.errors else None
    axes = [*(parameter_axis(curves.circuit, *item) for item in curves.axes.items()), _abscissa(curves)]
    first, *second, along = [(axis, points) for axis, (points, _) in zip(axes, rising, strict=True)]

    def family(x: _Dimension, ramp: _Dimension, y: Axis, rows: np.ndarray, bands: np.ndarray | None) -> Lines:
        digits = next((n for n in range(4, 17) if len({reading(ramp[0], at, n) for at in ramp[1]}) == len(rows)), 17)
        series = [
            Series(
                reading(ramp[0], at, digits),
                x[1],
                rows[j],
                is_fidelity,
                "other",
                j,
                None if bands is None else bands[j],
                at,
            )
            for j, at in enumerate(ramp[1].tolist())
        ]
        return Lines(x[0], y, series[::-1], ramp[0])

    def heat_map(x: _Dimension, up: _Dimension, z: Axis, cells: np.ndarray) -> HeatMap:
        return HeatMap(x[0], up[0], z, x[1], up[1], cells, is_fidelity)

    constant = name in LIFETIMES or len(along[1]) == 1
    final = label if constant else f"final {label}"
    at_end = y if constant else replace(y, label=f"{label} at {reading(along[0], along[1][-1])}")
    last, last_errors = values[..., -1], None if errors is None else errors[..., -1]
    if second:
        yield f"map of {final}", heat_map(first, second[0], at_end, last)
        if len(second[0][1]) <= _MOST_CURVES:
            yield final, family(first, second[0], at_end, last.T, None if last_errors is None else last_errors.T)
        return
    if not constant and len(first[1]) <= _MOST_CURVES:
        yield label, family(along, first, y, values, errors)
    if constant or curves.abscissa == "t":
        yield final, Lines(first[0], at_end, [Series(label, first[1], last, is_fidelity, errors=last_errors)])
    if not constant:
        yield f"map of {label}", heat_map(along, first, y, values.T)
