"""Drives as piecewise polynomials, fitted once for a run, so that compiled code can evaluate them.

    c_m(t) = Σ_j polynomials[p, m, j] u^j,  where u runs from −1 to 1 between edges[p] and edges[p + 1].

A piece is halved until its Chebyshev series has converged. So pieces shrink towards a kink or a singular end.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from photonqec.algebra.monomials import Monomial
from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import shape_of, time_pieces, values_in
from photonqec.reduction.system import Coefficient

TERMS = 14  # of each polynomial

_OF_OWN_SIZE, _OF_WHOLE_AREA = 1e-12, 1e-15
_NOISIEST, _STALLS = 1e-2, 3
_MOST_PIECES = 400_000
_NODES = chebyshev.chebpts1(TERMS)  # none lies on an edge, where a drive may jump or be infinite
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row[: j + 1]), (0, TERMS - 1 - j)) for j, row in enumerate(np.eye(TERMS))]
)


@dataclass(frozen=True)
class DriveTable:
    edges: np.ndarray  # from 0 to the run's end
    polynomials: np.ndarray  # [piece, drive, power], real if the drives are. Powers that do not count are exactly 0.
    sizes: np.ndarray  # [piece, drive]: the largest magnitude
    errors: np.ndarray  # [piece, drive]: about how far the polynomial lies from the drive

    def __call__(self, times: np.ndarray) -> np.ndarray:
        """The drives as [drive, time]."""
        pieces = (np.searchsorted(self.edges, times, side="right") - 1).clip(0, len(self.edges) - 2)
        start, stop = self.edges[pieces], self.edges[pieces + 1]
        powers = (2 * (times - start) / (stop - start) - 1)[:, None] ** np.arange(TERMS)
        return np.einsum("tmj,tj->mt", self.polynomials[pieces], powers)


def drive_table(monomials: Sequence[Monomial], values: Mapping[str, complex], end: float) -> DriveTable:
    """The complex table of some monomials, which may be constant, from t = 0 to `end`."""
    shapes = tuple(map(shape_of, monomials))
    try:
        table = _table_of_shapes(shapes, values_in(shapes, values), end)
    except PhotonQECError:
        # A shape may overflow where its product with a tiny factor does not.
        return fitted_table(Coefficients(monomials, values), time_pieces(monomials, values, end))
    factors = Coefficients([monomial - shape for monomial, shape in zip(monomials, shapes, strict=True)], values)(0)
    sizes = np.abs(factors.T)
    return DriveTable(table.edges, table.polynomials * factors, table.sizes * sizes, table.errors * sizes)


def weight_table(coefficients: Sequence[Coefficient], values: Mapping[str, complex], end: float) -> DriveTable:
    """The real table of a reduced system's coefficients."""
    table = drive_table([monomial for monomial, _ in coefficients], values, end)
    imaginary = np.array([imaginary for _, imaginary in coefficients], bool)[:, None]
    parts = np.where(imaginary, table.polynomials.imag, table.polynomials.real)
    return DriveTable(table.edges, parts, np.minimum(table.sizes, np.abs(parts).sum(axis=2)), table.errors)


@lru_cache(maxsize=2)
def _table_of_shapes(shapes: tuple[Monomial, ...], named: frozenset[tuple[str, complex]], end: float) -> DriveTable:
    return fitted_table(Coefficients(shapes, dict(named)), time_pieces(shapes, dict(named), end))


def constant_table(weights: np.ndarray, edges: np.ndarray) -> DriveTable:
    polynomials = np.zeros((len(edges) - 1, len(weights), TERMS))
    polynomials[:, :, 0] = weights
    return DriveTable(edges, polynomials, np.abs(polynomials[:, :, 0]), polynomials[:, :, 1])


def fitted_table(drives: Callable[[np.ndarray], np.ndarray], edges: np.ndarray) -> DriveTable:
    """`drives` gives [drive, time], and hides no pulse or jump between `edges`."""
    a, b = edges[:-1], edges[1:]
    found: list[tuple[np.ndarray, ...]] = []
    before, stalls, settled_area = None, np.zeros((1, 1), int), 0.0
    while len(a):
        if len(a) + sum(len(x[0]) for x in found) > _MOST_PIECES:
            raise PhotonQECError(f"a drive cannot be followed near t = {a[0]:.6g}. Check that it is finite there.")
        length = (b - a)[:, None]
        margin = np.minimum(length / 2, 4e-15 * b[:, None])  # a jump's place is known only to rounding
        times = (a[:, None] + length * (1 + _NODES) / 2).clip(a[:, None] + margin, b[:, None] - margin)
        samples = drives(times.ravel()).reshape(-1, *times.shape).swapaxes(0, 1)
        series = (samples - samples[:, :, :1]) @ _TO_CHEBYSHEV
        series[:, :, 0] += samples[:, :, 0]
        sizes, tails = np.abs(samples).max(axis=2), np.abs(series[:, :, -2:]).sum(axis=2)
        areas = np.abs(samples).min(axis=2) * length
        allowed = np.maximum(_OF_OWN_SIZE * sizes, _OF_WHOLE_AREA * (settled_area + areas.sum(axis=0)) / length)
        # Far from t = 0 the times themselves are rounded, and no shorter piece mends that.
        good = tails <= allowed + 1e-15 * np.abs(series[:, :, 1]) * b[:, None] / length
        if before is not None:
            # Nor does one mend the rounding in the likes of 1 − erf(t), which each halving leaves in both halves.
            stalled = (8 * tails.reshape(2, *before.shape) > before).all(axis=0)
            stalls = np.tile((stalls + 1) * stalled, (2, 1))
            good |= (stalls >= _STALLS) & (tails < _NOISIEST * sizes)
        done = good.all(axis=1) | (b - a <= 1e-14 * b) | (b < 1e-40 * edges[-1])
        series[:, :, 1:][np.abs(series[:, :, 1:]) < np.minimum(allowed / 100, 1e-14 * sizes)[:, :, None]] = 0
        found.append((a[done], series[done] @ _TO_POWERS, sizes[done], tails[done]))
        settled_area, before = settled_area + areas[done].sum(axis=0), tails[~done]
        a, b, stalls = a[~done], b[~done], np.broadcast_to(stalls, tails.shape)[~done]
        a, b = np.append(a, (a + b) / 2), np.append((a + b) / 2, b)
    starts, *columns = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts)
    return DriveTable(np.append(starts[order], edges[-1]), *(column[order] for column in columns))
