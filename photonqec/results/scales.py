"""The numbers of a view as they are drawn: in handy units, on logarithmic axes, and within limits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from photonqec.expressions.units import frequency_unit, time_unit
from photonqec.results.views import PER_SECOND, SECONDS, Axis, Bars, HeatMap, Lines, Series, Still

_FLOOR = 1e-13  # an infidelity below this is rounding
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def number_text(value: float, digits: int = 6) -> str:
    """As it is printed in a paper: 2.5×10⁻⁶."""
    mantissa, _, exponent = f"{value:.{digits}g}".replace("inf", "∞").partition("e")
    if exponent and 0 < int(exponent) < 5:
        mantissa, exponent = f"{float(f'{mantissa}e{exponent}'):g}", ""
    text = f"{mantissa}×{power_of_ten(int(exponent))}" if exponent else mantissa
    return text.removeprefix("1×").replace("-", "−")


def finite(arrays: Iterable[np.ndarray]) -> np.ndarray:
    values = np.concatenate([[], *map(np.ravel, arrays)])
    return values[np.isfinite(values)]


def _in_units(axis: Axis, size: float) -> tuple[Axis, float]:
    """The axis for values up to `size`, and what they are to be divided by. A rate is shown as a frequency."""
    if axis.unit == SECONDS:
        factor, unit = time_unit(size)
        return replace(axis, unit=unit), factor
    if axis.unit == PER_SECOND:
        factor, unit = frequency_unit(size / math.tau)
        return replace(axis, label=f"{axis.label}/2π", unit=unit), math.tau * factor
    return axis, 1


def reading(axis: Axis, value: float, digits: int = 6) -> str:
    """Such as `t = 20 ns`."""
    axis, factor = _in_units(axis, abs(value) if math.isfinite(value) else 1)
    return f"{axis.label.removeprefix('time ')} = {number_text(value / factor, digits)} {axis.unit}".rstrip()


def scale_of(axis: Axis, arrays: Iterable[np.ndarray]) -> tuple[Axis, float]:
    """An axis whose ticks are short, and what its values are to be divided by."""
    size = float(np.abs(finite(arrays)).max(initial=0))
    if axis.unit or axis.log or size < 1e-300 or 2e-3 <= size < 1e5:
        return _in_units(axis, size)
    exponent = math.floor(math.log10(size))
    return replace(axis, unit=f"×{power_of_ten(exponent)}"), 10.0**exponent


def _drawable(values: np.ndarray, axis: Axis) -> np.ndarray:
    return np.where(np.isfinite(values) & ((values > 0) | (not axis.log)), values, np.nan)


def as_drawn(view: Still) -> Still:
    """In the units of its axes, with NaN for what has no place on them."""
    if isinstance(view, Bars):
        axis, factor = scale_of(view.axis, [view.values]) if view.axis.unit or view.over else (view.axis, 1)
        return replace(view, axis=axis, values=view.values / factor)
    if isinstance(view, HeatMap):
        (x, across), (y, up) = scale_of(view.x, [view.xs]), scale_of(view.y, [view.ys])
        z, deep = scale_of(view.z, [view.values])
        return replace(
            view, x=x, y=y, z=z, xs=view.xs / across, ys=view.ys / up, values=_drawable(view.values / deep, z)
        )
    x, across = scale_of(view.x, (each.x for each in view.series))
    y, up = scale_of(view.y, (each.values for each in view.series))
    levels = np.array([each.level for each in view.series], float)
    ramp, deep = scale_of(view.ramp, [levels]) if view.ramp else (None, 1)
    series = [
        replace(
            each,
            x=_drawable(each.x / across, x),
            values=_drawable(each.values / up, y),
            errors=None if each.errors is None else each.errors / up,
            level=each.level and each.level / deep,
        )
        for each in view.series
    ]
    marks = [replace(mark, x=mark.x and mark.x / across, y=mark.y and mark.y / up) for mark in view.marks]
    return replace(view, x=x, y=y, series=series, ramp=ramp, marks=marks)


def shows_fidelity(view: Still) -> bool:
    if isinstance(view, Lines):
        return any(each.is_fidelity for each in view.series)
    return isinstance(view, HeatMap) and view.is_fidelity


def _infidelity(values: np.ndarray) -> np.ndarray:
    return np.where(1 - values > _FLOOR, 1 - values, np.nan)


def _infidelity_axis(axis: Axis) -> Axis:
    whole = axis.label in ("fidelity F", "expectation value")
    return Axis("infidelity 1 − F" if whole else f"1 − {axis.label}", log=True)


def logarithmic(view: Still) -> Still:
    """With its values on a logarithmic scale. Fidelities become 1 − F, and curves that are none are then left out."""
    if isinstance(view, Bars):
        return replace(view, axis=replace(view.axis, log=True))
    if isinstance(view, HeatMap):
        if view.is_fidelity:
            return replace(view, z=_infidelity_axis(view.z), values=_infidelity(view.values), is_fidelity=False)
        return view if view.signed else replace(view, z=replace(view.z, log=True))
    if not shows_fidelity(view):
        return view if view.drawing else replace(view, y=replace(view.y, log=True))
    series = [replace(x, values=_infidelity(x.values), is_fidelity=False) for x in view.series if x.is_fidelity]
    marks = [replace(mark, y=None if mark.y is None else 1 - mark.y) for mark in view.marks]
    return replace(view, y=_infidelity_axis(view.y), series=series, marks=marks)


def along(axis: Axis, values: np.ndarray) -> np.ndarray:
    """Distances on the axis: the values, or their logarithms."""
    return np.log10(_drawable(np.asarray(values), axis)) if axis.log else np.asarray(values)


def spans_decades(values: np.ndarray) -> bool:
    """Whether the values lie more evenly on a logarithmic axis."""
    rising = np.unique(values)
    if len(rising) < 3 or not 0 < 20 * rising[0] < rising[-1]:
        return False
    straight, bent = (np.diff(x).max() / np.ptp(x) for x in (rising, np.log(rising)))
    return bool(bent < straight)


def flat_limits(view: Lines) -> tuple[float, float] | None:
    """Limits for curves that do not move, whose rounding errors would otherwise fill the plot."""
    values = finite(each.values for each in view.series)
    if not len(values) or view.y.log or np.ptp(values) > 1e-11 * max(abs(values[0]), 1e-3):
        return None
    margin = 0.1 * (abs(values[0]) or 1)
    return values[0] - margin, values[0] + margin


def band(series: Series, axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Its lower and upper edges. On a logarithmic axis it stops a decade below its curve."""
    errors = np.nan_to_num(series.errors if series.errors is not None else 0)
    low = series.values - errors
    return np.maximum(low, series.values / 10) if axis.log else low, series.values + errors


def cell_edges(axis: Axis, centres: np.ndarray) -> np.ndarray:
    """As distances on the axis."""
    at = along(axis, centres)
    if len(at) == 1:
        return at[0] + np.array([-0.5, 0.5]) * (abs(at[0]) or 1)
    middles = (at[1:] + at[:-1]) / 2
    return np.array([2 * at[0] - middles[0], *middles, 2 * at[-1] - middles[-1]])


def colour_limits(view: HeatMap) -> tuple[float, float]:
    values = finite([view.values])
    low, high = (values.min(), values.max()) if len(values) else (1, 1)
    if view.signed:
        size = max(-low, high) or 1
        return -size, size
    margin = 0.1 * (abs(high) or 1) if high - low <= 1e-11 * abs(high) else 0
    return low - margin, high + margin
