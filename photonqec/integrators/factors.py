"""Sparse factorisations of 1 − γM, and what they will cost."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from photonqec.reduction.system import ReducedSystem

_LARGEST_COUNTED = 40_000  # entries
# The pattern is nearly symmetric, and this ordering fills in far less than the default.
_OPTIONS = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01}
_COUNTS = WeakKeyDictionary[ReducedSystem, np.ndarray]()


def factorised(matrix: sparse.csr_array) -> sparse_linalg.SuperLU:
    return sparse_linalg.splu(matrix.tocsc(), **_OPTIONS)


def factor_seconds(system: ReducedSystem) -> tuple[float, float]:
    """For one factorisation, and for one solve with it. Coupled modes fill in far more than a memory of their size."""
    if system.size > _LARGEST_COUNTED:
        return np.inf, np.inf
    if system not in _COUNTS:
        _COUNTS[system] = _column_counts(sum(map(abs, system.generators), sparse.eye_array(system.size, format="csr")))
    counts = _COUNTS[system]
    return 2e-6 * system.size + 4e-8 * counts.sum() + 3e-10 * (
        counts @ counts
    ), 1e-7 * system.size + 3e-9 * counts.sum()


def _column_counts(pattern: sparse.csr_array) -> np.ndarray:
    """The entries below the diagonal in each column of L, found without any arithmetic."""
    pattern = (pattern + pattern.T).sign()
    dominant = pattern + sparse.eye_array(pattern.shape[0]) * pattern.nnz
    # A factorisation that drops everything is the only way to get SuperLU's order alone.
    order = np.argsort(sparse_linalg.spilu(dominant.tocsc(), drop_tol=1, fill_factor=1, **_OPTIONS).perm_c)
    later = sparse.triu(pattern[order][:, order], 1, format="csr")
    inherited, counts = dict[int, int](), []
    for j, rows in enumerate(np.split(later.indices, later.indptr[1:-1])):
        bits = inherited.pop(j, 0) | sum(1 << row - j for row in rows.tolist())  # bit k stands for row j + k
        counts.append(bits.bit_count())
        if bits:
            gap = (bits & -bits).bit_length() - 1
            inherited[j + gap] = inherited.get(j + gap, 0) | (bits >> gap) - 1
    return np.array(counts, float)
