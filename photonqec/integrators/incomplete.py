"""Solves Ax = b by GMRES, with LU factors of A's strong elements alone to speed it up."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from photonqec.integrators.krylov import NotConvergedError
from photonqec.system.compiling import kernel

_ALWAYS_EXACT = 400
_WEAK = 1e-2  # of the diagonal
_CHUNK = 5000


@kernel
def _factorise(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, drop: float, first: int, last: int,
    bounds: np.ndarray, places: np.ndarray, factors: np.ndarray, pivots: np.ndarray,
) -> int:  # fmt: skip
    """Eliminates rows from `first` on while there is room, and returns the next one.

    Row j of L runs from bounds[2j], and that of U, over its pivot, from bounds[2j + 1].
    """
    size = len(pivots)
    row, seen = np.zeros(size), np.full(size, -1)
    lower, upper = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for j in range(first, last):
        filled = bounds[2 * j]
        if filled + size > len(places):
            return j
        row[j], seen[j], waiting, above = 0.0, j, 0, 0
        indices, numbers, begin, end, multiple, least = columns, values, starts[j], starts[j + 1], -1.0, -1.0
        while True:
            for k in range(begin, end):
                column = indices[k]
                if seen[column] != j:
                    if abs(multiple * numbers[k]) < 0.1 * least:
                        continue
                    seen[column], row[column] = j, 0.0
                    if column > j:
                        upper[above] = column
                        above += 1
                    else:
                        lower[waiting] = column
                        waiting += 1
                row[column] -= multiple * numbers[k]
            if least < 0:
                least = drop * abs(row[j])
            multiple = 0.0
            while waiting and not multiple:
                best = 0
                for k in range(waiting):
                    if lower[k] < lower[best]:
                        best = k
                column, waiting = lower[best], waiting - 1
                lower[best] = lower[waiting]
                if abs(row[column]) > least:
                    multiple = row[column]
            if not multiple:
                break
            places[filled], factors[filled] = column, multiple
            filled += 1
            indices, numbers, begin, end = places, factors, bounds[2 * column + 1], bounds[2 * column + 2]
        pivots[j] = row[j] if abs(row[j]) > least else 1 + least
        bounds[2 * j + 1] = filled
        for k in range(above):
            if abs(row[upper[k]]) > least:
                places[filled], factors[filled] = upper[k], row[upper[k]] / pivots[j]
                filled += 1
        bounds[2 * j + 2] = filled
    return last


@kernel
def _substitute(
    bounds: np.ndarray, places: np.ndarray, factors: np.ndarray, pivots: np.ndarray, x: np.ndarray, transposed: bool
) -> None:
    """Turns b into (LU)⁻¹b in place, or into (LU)⁻ᵀb."""
    size = len(x)
    for sweep in range(2):
        for count in range(size):
            j = size - 1 - count if sweep else count
            half = 2 * j + (sweep ^ transposed)
            total = x[j]
            if transposed:
                x[j] = total = total / pivots[j] if sweep else total
                for k in range(bounds[half], bounds[half + 1]):
                    x[places[k]] -= factors[k] * total
            else:
                for k in range(bounds[half], bounds[half + 1]):
                    total -= factors[k] * x[places[k]]
                x[j] = total if sweep else total / pivots[j]


class Resolvent:
    """Applies (1 − γM)⁻¹ or its transpose."""

    def __init__(self, generator: sparse.csr_array, shift: float, tick: Callable[[], None]) -> None:
        size, self._tick = generator.shape[0], tick
        self._matrix = sparse.csr_array(sparse.eye_array(size) - shift * generator)
        # A column holds what leaves one entry, so its diagonal tells which of its elements are strong.
        rows, self._diagonal = self._matrix.T.tocsr(), self._matrix.diagonal()
        bounds, pivots, done = np.zeros(2 * size + 1, np.int64), np.zeros(size), 0
        places, factors = np.zeros(0, np.int32), np.zeros(0)
        while done < size:
            tick()
            if bounds[2 * done] + size > len(places):
                more = (0, len(places) + 8 * size)
                places, factors = np.pad(places, more), np.pad(factors, more)
            arrays = (bounds, places, factors, pivots)
            drop = _WEAK if size > _ALWAYS_EXACT else 0.0
            done = _factorise(rows.indptr, rows.indices, rows.data, drop, done, min(size, done + _CHUNK), *arrays)
        self._factors = arrays

    def __call__(self, vector: np.ndarray, tolerance: float, transposed: bool) -> np.ndarray:
        matrix = self._matrix.T if transposed else self._matrix

        def rough(x: np.ndarray) -> np.ndarray:
            self._tick()
            _substitute(*self._factors, x := x.copy(), not transposed)
            return x

        inverse = sparse_linalg.LinearOperator(matrix.shape, rough, dtype=float)
        rounding = 4e-15 * np.linalg.norm(self._diagonal * rough(vector))
        result, failed = sparse_linalg.gcrotmk(
            matrix, vector, rtol=tolerance, atol=rounding, m=40, k=10, maxiter=20, M=inverse
        )
        if failed:
            raise NotConvergedError
        return result
