"""Bounds real functions of t on whole intervals, since sampling can miss a pulse of any height.

Exported scripts hold a copy of all that follows the imports, so it may use only numpy and scipy.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.special

MOST_PIECES = 50_000
INCREASING = (np.exp, np.log, np.sqrt, np.tanh, np.sinh, np.arctan, np.arcsin, scipy.special.erf)


class Bounds(np.lib.mixins.NDArrayOperatorsMixin):
    """Arrays of intervals. Arithmetic and numpy's functions give intervals that hold every possible value."""

    def __init__(self, *ends: Any) -> None:
        self.low = self.high = np.asarray(ends[0]).real
        for end in map(np.real, ends[1:]):
            self.low, self.high = np.minimum(self.low, end), np.maximum(self.high, end)

    def __array_ufunc__(self, function: Any, method: Any, *operands: Any, **keywords: Any) -> "Bounds":
        x, y = (x if isinstance(x, Bounds) else Bounds(x) for x in (operands[0], operands[-1]))
        if function in (np.add, np.subtract, np.multiply):
            first, second = ((z.low,) if z.low is z.high else (z.low, z.high) for z in (x, y))
            return Bounds(*[function(a, b) for a in first for b in second])
        if function is np.divide:
            return x * Bounds(1 / y.low, 1 / y.high).unless((y.low <= 0) & (y.high >= 0))
        if function is np.power:
            if isinstance(operands[1], Bounds):
                return np.exp(y * np.log(Bounds(x.low.clip(1e-300), x.high.clip(1e-300))))  # type: ignore[call-overload]
            power = float(y.low)
            x = abs(x) if power % 2 == 0 else x if power % 1 == 0 else Bounds(x.low.clip(0), x.high.clip(0))
            return 1 / x**-power if power < 0 else Bounds(x.low**power, x.high**power)
        if function in (np.absolute, np.cosh):
            return Bounds(function(np.clip(0, x.low, x.high)), function(np.maximum(-x.low, x.high)))
        if function in (np.sin, np.cos):
            crest = np.pi / 2 if function is np.sin else 0
            top, bottom, last = x.holds(crest, 2 * np.pi), x.holds(crest + np.pi, 2 * np.pi), function(x.high)
            reach = np.where(x.high - x.low > 2 * np.pi, 2, 1)  # so that a few samples never pass for many periods
            return Bounds(function(x.low), last, np.where(top, reach, last), np.where(bottom, -reach, last))
        if function is np.tan:
            return Bounds(np.tan(x.low), np.tan(x.high)).unless(x.holds(np.pi / 2, np.pi))
        if function is np.heaviside:
            return Bounds(1.0 * (x.low >= 0), 1.0 * ~(x.high < 0))
        if function in (*INCREASING, np.negative, np.arccos, np.conjugate):
            domain = {np.log: (0, None), np.sqrt: (0, None), np.arcsin: (-1, 1), np.arccos: (-1, 1)}.get(function)
            return Bounds(*(function(end.clip(*domain) if domain else end) for end in (x.low, x.high)))
        return x.unless(True)

    def holds(self, point: float, period: float) -> Any:
        return ~(np.floor((self.high - point) / period) < np.ceil((self.low - point) / period))

    def unless(self, unbounded: Any) -> "Bounds":
        return Bounds(np.where(unbounded, -np.inf, self.low), np.where(unbounded, np.inf, self.high))


def feature_cuts(feature: Callable[[Any], Any], jumps: bool, end: float) -> np.ndarray:
    """Halves intervals until three samples span about all that the feature can do on each, with no sharp edge."""
    a, b, largest, kept = np.zeros(1), np.full(1, float(end)), 0.0, [np.zeros(0)]
    while len(a):
        if len(a) + sum(map(len, kept)) > MOST_PIECES:
            raise OverflowError("a drive changes too often to follow")
        middle, bounds = (a + b) / 2, feature(Bounds(a, b))
        swing, finest = bounds.high - bounds.low, (b - a <= (3e-16 if jumps else 1e-14) * b) | (b < 1e-30 * end)
        flat = bounds.low == bounds.high
        done = finest
        if not jumps:
            first, centre, last = samples = np.real(feature(np.array([a, middle, b])))
            largest = max(largest, np.abs(samples[np.isfinite(samples)]).max(initial=0))
            spread, size = np.ptp(samples, axis=0), np.maximum(-bounds.low, bounds.high)
            straight = (swing < 2 * spread) & (np.abs(centre - (first + last) / 2) <= 0.4 * spread)
            done = finest | straight | (swing < 1e-10 * largest + 1e-3 * size) | ~np.isfinite(samples).any(axis=0)
        kept += [b[done & ~flat], *([] if jumps else [a[done & ~flat]])]
        split = ~(done | flat)
        a, b = np.append(a[split], middle[split]), np.append(middle[split], b[split])
    return np.concatenate(kept)


def piece_edges(
    smooth: Iterable[Callable[[Any], Any]], jumps: Iterable[Callable[[Any], Any]], end: float
) -> np.ndarray:
    """Times from 0 to `end` between which no feature hides a pulse or a jump."""
    with np.errstate(all="ignore"):
        cuts = [feature_cuts(x, group is jumps, end) for group in (smooth, jumps) for x in group]
    edges = np.unique(np.concatenate([[0, end], *cuts]))
    return np.append(edges[:-1][np.diff(edges) > 2e-15 * edges[1:]], end)


def inside(time: Any, start: float, stop: float) -> Any:
    """The time kept just inside its piece, so that a jump at either edge is seen from the right side."""
    margin = min((stop - start) / 4, 4e-15 * stop)
    return min(max(time, start + margin), stop - margin)
