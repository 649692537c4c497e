"""One-band matrices on a site with finitely many levels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from photonqec.algebra.basis import Factor, has_parity, is_fock_unit


@dataclass(frozen=True)
class Ladder:
    """Σ weights[j] |j + shift⟩⟨j| on one site."""

    shift: int
    weights: tuple[float, ...]

    def after(self, first: Ladder) -> Ladder:
        weights = (w and w * self.weights[j + first.shift] for j, w in enumerate(first.weights))
        return Ladder(self.shift + first.shift, tuple(weights))

    def transposed(self) -> Ladder:
        size = len(self.weights)
        return Ladder(
            -self.shift, tuple(self.weights[j - self.shift] if 0 <= j - self.shift < size else 0 for j in range(size))
        )


@lru_cache(maxsize=1024)
def mode_ladder(dimension: int, factor: Factor) -> Ladder:
    created, removed = factor[:2]
    if is_fock_unit(factor):
        return unit_ladder(dimension, created, removed) if created < dimension else Ladder(0, (0.0,) * dimension)
    n = np.arange(dimension, dtype=float)
    squares = np.prod([n - j for j in range(removed)] + [n - removed + 1 + j for j in range(created)], axis=0)
    valid = (n >= removed) & (n - removed + created < dimension)
    signs = (-1.0) ** (n - removed) if has_parity(factor) else 1
    return Ladder(created - removed, tuple((signs * np.sqrt(np.where(valid, squares, 0))).tolist()))


def unit_ladder(dimension: int, row: int, column: int) -> Ladder:
    return Ladder(row - column, tuple(float(j == column) for j in range(dimension)))
