"""The frequencies and delays at which a signal has its features. Its poles say where to look."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from photonqec.errors import Doubt
from photonqec.measurements.resolvent import Signal

Curve = Callable[[np.ndarray], np.ndarray]  # what is plotted at some frequencies, less its flat background

EVEN_FREQUENCIES, EVEN_DELAYS = 401, 201

_WIDTHS = np.outer([-1, 1], [0, 0.4, 1, 2, 4, 7, 14, 30]).ravel()
_MOST_POINTS = 4000
_SMOOTH = 2e-3  # of the curve's size: how far it may stray from a straight line between two points


def _near_poles(signal: Signal) -> np.ndarray:
    """Poles that all but coincide, as in a chain of like cavities, share their points."""
    poles = signal.poles
    widths = -poles.real
    cells = np.column_stack([np.round(4 * np.log2(widths)), np.round(-4 * poles.imag / widths)])
    chosen = np.unique(cells, axis=0, return_index=True)[1]
    return np.unique(-poles.imag[chosen, None] + widths[chosen, None] * _WIDTHS)


def _span(points: np.ndarray, heights: np.ndarray) -> tuple[float, float]:
    """It holds all that is high, every peak however low, and a broad pedestal under a narrow line."""
    shown = heights >= 1e-2 * heights.max()
    area = np.append(0, np.cumsum(np.diff(points) * np.sqrt(heights[1:] * heights[:-1])))
    shown |= (area > 0.05 * area[-1]) & (area < 0.95 * area[-1])
    inner = heights[1:-1]
    shown[1:-1] |= (inner > np.maximum(heights[:-2], heights[2:])) & (inner > 1e-4 * heights.max())
    low, high = points[shown][[0, -1]]
    margin = (high - low) / 8 or np.ptp(points) / 8
    step = 10.0 ** np.floor(np.log10((high - low + 2 * margin) / 8))
    return step * np.floor((low - margin) / step), step * np.ceil((high + margin) / step)


def frequencies_for(signal: Signal, curve: Curve, usual_rate: float) -> np.ndarray:
    """Even points over the features, and more wherever the curve is too sharp for those."""
    if signal.is_flat:
        return np.linspace(-5, 5, EVEN_FREQUENCIES) * (np.abs(signal.poles).min() if len(signal.T) else usual_rate)
    near = _near_poles(signal)
    close = curve(near)
    points = np.linspace(*_span(near, np.abs(close) ** (2 if np.iscomplexobj(close) else 1)), EVEN_FREQUENCIES)
    values, inside = curve(points), (near > points[0]) & (near < points[-1])
    trials, found = near[inside], close[inside]
    size = max(np.abs(values).max(), np.abs(found).max(initial=0))
    for _ in range(12):
        # A low line beside a high one is judged by its own height.
        allowed = _SMOOTH * np.minimum(size, 10 * np.abs(found) + 1e-3 * size)
        errors = np.abs(found - np.interp(trials, points, values)) / allowed
        missed = np.argsort(-errors)[: min(int((errors > 1).sum()), (_MOST_POINTS - len(points)) // 3)]
        if not len(missed):
            break
        points, order = np.unique(np.append(points, trials[missed]), return_index=True)
        values = np.append(values, found[missed])[order]
        trials = (points[1:] + points[:-1]) / 2
        found = curve(trials)
    return points


def missed_lines(signal: Signal, curve: Curve, points: np.ndarray) -> list[str]:
    """For frequencies that the user chose. A handful of them is no attempt at a curve."""
    if len(points) < 50 or signal.is_flat:
        return []
    points, poles = np.unique(points), signal.poles
    poles = poles[(-poles.imag > points[0]) & (-poles.imag < points[-1])]
    poles = poles[-4 * poles.real < np.diff(points)[np.searchsorted(points, -poles.imag) - 1]]
    if not len(poles):
        return []
    values = curve(points)
    hidden = np.abs(curve(-poles.imag) - np.interp(-poles.imag, points, values))
    pole = poles[hidden.argmax()]
    text = (
        f"a line of full width {-2 * pole.real:.2g} at omega = {-pole.imag:.6g} falls between the frequencies. "
        "Add some there, or leave omega out."
    )
    return [Doubt(text, "missed line")] if hidden.max() > 0.2 * np.abs(values).max() else []


def last_delay(signals: Sequence[Signal], usual_rate: float, background: float) -> float:
    """A round time by which the signals have died away, beside both their own size and the `background`."""
    poles = np.concatenate([signal.poles for signal in signals])
    if all(signal.is_flat for signal in signals):
        return 10 / (-poles.real.max() if len(poles) else usual_rate)
    end = (12 + len(poles)) / -poles.real.max()
    for _ in range(30):
        heights = np.max([np.abs(signal.decay(end, 98)) for signal in signals], axis=0)
        last = np.flatnonzero(heights >= np.clip(0.02 * background, 1e-7 * heights.max(), 5e-3 * heights.max()))[-1] + 1
        end *= 1.2 * last / 97
        if last > 12:
            break
    step = 10.0 ** np.floor(np.log10(end / 3))
    return float(step * np.ceil(end / step))


def delay_count(curve: Callable[[float, int], np.ndarray], end: float) -> int:
    """Enough even times to follow the oscillations of `curve(end, count)`."""
    count = EVEN_DELAYS
    while count < _MOST_POINTS:
        # Thirds, since an oscillation that is in step with the points may be so with their middles too.
        values = curve(end, 3 * count - 2)
        places = np.arange(len(values))
        if np.abs(values - np.interp(places, places[::3], values[::3])).max() <= 5 * _SMOOTH * np.abs(values).max():
            break
        count = 2 * count - 1
    return count
