"""Sparse LU factors, refused beforehand where they would not fit."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from photonqec.simulation.method import SMALLER
from photonqec.simulation.solver import TooCostlyError
from photonqec.system import memory

_ALWAYS_FITS = 3000
_FLOPS = 4e9


def require_factors_fit(matrix: sparse.csr_array, most_seconds: float) -> None:
    """Judges by the envelope in a banded order, which the factors seldom exceed."""
    size = matrix.shape[0]
    if size <= _ALWAYS_FITS:
        return
    pattern = sparse.csr_array(abs(matrix) + abs(matrix.T) + sparse.eye_array(size))
    place = np.argsort(csgraph.reverse_cuthill_mckee(sparse.csr_matrix(pattern), symmetric_mode=True))
    widths = (place - np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1])).astype(float)
    seconds, needed = widths @ widths / _FLOPS, 24 * widths.sum()
    if seconds > most_seconds or not memory.fits(needed):
        raise TooCostlyError(
            f"solving directly for {size:,} unknowns needs about {memory.size_text(needed)} and "
            f"{max(2, seconds / 60):,.0f} minutes. {SMALLER} Or simulate it in time."
        )


def shifted_factors(matrix: sparse.csr_array, shift: complex, rough: bool = False) -> linalg.SuperLU:
    """Of shift − matrix. `rough` ones pivot less where the diagonal allows it, and fill several times less."""
    shifted = sparse.csc_array(shift * sparse.eye_array(matrix.shape[0]) - matrix)
    if rough and (np.abs(shifted.diagonal()) > 1e-3 * abs(shifted).max(axis=0).toarray().ravel()).all():
        return linalg.splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options={"SymmetricMode": True})
    return linalg.splu(shifted, diag_pivot_thresh=0.1)
