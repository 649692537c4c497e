"""The area under |u(t)|² from t = 0 on, for a pulse at any time and of any length.

Exported scripts hold a copy of all that follows the imports, so it may use only numpy.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

# Of the whole area, this is added to every partial one. The couplings of a source and a catcher then stay finite,
# and each misses exactly this share of its pulse.
AREA_FLOOR = 1e-9


def turning_points(argument: Callable[[Any], Any], times: np.ndarray) -> np.ndarray:
    """Where |argument| has its first minima and maxima. A function of it can hide a pulse or a jump only there."""
    sizes = np.abs(argument(times))
    moving = np.flatnonzero(np.abs(np.diff(sizes)) > 1e-12 * sizes[1:])
    ways = np.sign(np.diff(sizes)[moving])
    turns = np.flatnonzero(ways[1:] != ways[:-1])[:32]
    low, high, rows = times[moving[turns]], times[moving[turns + 1] + 1], np.arange(len(turns))
    for _ in range(14 if len(turns) else 0):
        grid = np.linspace(low, high, 33).T
        best = (np.abs(argument(grid)) * ways[turns, None]).argmax(axis=1)
        low, high = grid[rows, (best - 1).clip(0)], grid[rows, (best + 1).clip(max=32)]
    return (low + high) / 2


def first_edges(arguments: Iterable[Callable[[Any], Any]]) -> np.ndarray:
    """Pieces that shrink towards t = 0 and towards each turning point. Inner arguments come first."""
    edges, steps = 2.0 ** np.arange(-100, 101), 4.0 ** -np.arange(1, 25)
    for argument in arguments:
        found = turning_points(argument, edges)
        edges = np.union1d(edges, np.outer(found, [*(1 - steps), 1, *(1 + steps)]))
    return np.append(0, edges)


class PulseArea:
    """Chebyshev series of |shape|² on pieces, which are halved until they converge.

    `arguments` are those of the functions, powers and denominators in the shape.
    """

    def __init__(self, shape: Callable[[Any], Any], arguments: Iterable[Callable[[Any], Any]]) -> None:
        series = np.polynomial.chebyshev
        nodes = series.chebpts1(16)
        to_series = np.linalg.inv(series.chebvander(nodes, 15)).T
        with np.errstate(all="ignore"):
            edges = first_edges(arguments)
            for rounds in range(81):
                half = np.diff(edges)[:, None] / 2
                power = np.abs(shape(edges[:-1, None] + half * (1 + nodes))) ** 2 * half
                terms = np.where(np.isnan(power), 0, power) @ to_series  # far from a pulse, ∞ · 0 is 0
                rising = series.chebint(terms, lbnd=-1, axis=1)
                areas, errors = rising.sum(axis=1), np.abs(terms[:, -2:]).sum(axis=1)
                rough = errors > max(1e-13 * areas.sum(), 1e-3 * errors.max())
                if not rough.any() or len(edges) > 30_000 or rounds == 80:
                    break
                edges = np.union1d(edges, (edges[:-1] + half[:, 0])[rough])
        self.edges, self.total = edges, areas.sum()
        if self.total == 0:
            raise ValueError("is zero from t = 0 on")
        if not areas[(edges[1:] > 1e27) | (edges[1:] < 1e-28)].sum() < 1e-7 * self.total < np.inf:
            raise ValueError("never ends, or has no finite area")
        if np.linalg.norm(errors / self.total) > 1e-5:
            raise ValueError("changes too often to integrate")
        self._rising, self._falling = rising, -series.chebint(terms, lbnd=1, axis=1)
        self._earlier = np.append(0, np.cumsum(areas)[:-1])
        self._later = np.append(np.cumsum(areas[::-1])[-2::-1], 0)

    def before(self, t: Any) -> Any:
        return self._partial(t, self._earlier, self._rising)

    def after(self, t: Any) -> Any:
        return self._partial(t, self._later, self._falling)

    def whole(self, t: Any) -> Any:
        return self.total + 0 * t

    def _partial(self, t: Any, whole: np.ndarray, terms: np.ndarray) -> Any:
        if hasattr(t, "low"):  # intervals of time, at whose ends a monotonic function has its bounds
            return type(t)(self._partial(t.low, whole, terms), self._partial(t.high, whole, terms))
        piece = np.searchsorted(self.edges[1:-1], t)
        start, stop = self.edges[piece], self.edges[piece + 1]
        angle = np.arccos(np.minimum(np.maximum(2 * (t - start) / (stop - start) - 1, -1), 1))
        within = (terms[piece] * np.cos(np.multiply.outer(angle, np.arange(17)))).sum(axis=-1)
        return whole[piece] + within + AREA_FLOOR * self.total

    def span(self, share: float) -> tuple[float, float]:
        """The times before and after which this share of the area lies."""
        times = np.linspace(self.edges[:-1], self.edges[1:], 8, endpoint=False).T.ravel()
        first, last = np.interp([share, 1 - share], np.maximum.accumulate(self.before(times)) / self.total, times)
        return float(first), float(last)
