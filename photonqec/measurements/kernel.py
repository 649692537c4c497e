"""The limit of dx/dt = Mx, however many steady states there are:

    x(∞) = U (WᵀU)⁻¹ Wᵀ x(0),    MU = 0,    WᵀM = 0.

U and W come from inverse iteration on a block that grows until it holds more than the kernel. Each row of M is scaled
to size 1 first, which changes no kernel and keeps a slow decay apart from a fast frequency elsewhere.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from photonqec.measurements.factors import shifted_factors
from photonqec.simulation.method import SMALLER
from photonqec.system import memory

_SHIFT = 3e-14
_ZERO = 1e-14  # a scaled rate below this cannot be told from rounding
_CLEAR = 1e-9  # a block that reaches this rate holds all the slower ones

_Solve = Callable[[np.ndarray], np.ndarray]


class Kernel:
    def __init__(self, generator: sparse.csr_array) -> None:
        size = generator.shape[0]
        self.right = self._left = np.zeros((size, 0))
        self.error, self._scaled = 0.0, generator
        if not size:
            return
        scales = abs(generator).max(axis=1).toarray().ravel()
        scales[scales == 0] = scales.max() or 1
        self._scaled = scaled = sparse.csr_array(sparse.diags_array(1 / scales) @ generator)
        factors, width = shifted_factors(scaled, _SHIFT), min(size, 2)
        while True:
            vectors, rates = _slowest(scaled, factors.solve, width)
            if rates[-1] > _CLEAR or width == size:
                break
            width = min(size, 4 * width)
            memory.require_memory(40 * size * width, "finding so many steady states", SMALLER)
        count = int((rates < _ZERO).sum())
        self.error = 1e-16 / rates[count] if count < width else 0.0

        def transposed(block: np.ndarray) -> np.ndarray:
            return factors.solve(block, "T")

        if not count:
            return
        left = _polished(scaled.T, transposed, _slowest(scaled.T, transposed, width)[0][:, :count]) / scales[:, None]
        self.right = _polished(scaled, factors.solve, vectors[:, :count])
        self._left = np.linalg.solve(left.T @ self.right, left.T).T

    @property
    def count(self) -> int:
        return self.right.shape[1]

    def limit(self, start: np.ndarray) -> np.ndarray:
        return self.right @ (self._left.T @ start)

    def shifted(self, generator: sparse.csr_array, rate: float) -> np.ndarray:
        """The generator as a dense matrix in which the kernel decays at `rate`."""
        return generator.toarray() - rate * self.right @ self._left.T

    def residual(self, state: np.ndarray) -> float:
        return float(np.abs(self._scaled @ state).max(initial=0) / (np.abs(state).max(initial=0) or 1))


def _slowest(matrix: sparse.csr_array, solve: _Solve, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal vectors that the matrix shrinks most, and by how much, the smallest first."""
    block = np.random.default_rng(0).normal(size=(matrix.shape[0], width))
    for _ in range(3):
        block = np.linalg.qr(solve(block))[0]
    _, sizes, turn = np.linalg.svd(matrix @ block, full_matrices=False)
    return block @ turn[::-1].T, sizes[::-1]


def _polished(matrix: sparse.csr_array, solve: _Solve, vectors: np.ndarray) -> np.ndarray:
    """Refinement gives a tiny entry, such as the chance of two photons in dim light, its own digits."""
    for _ in range(2):
        vectors = vectors + solve(matrix @ vectors)
    return vectors
