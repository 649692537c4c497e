"""Sparse matrices as short runs along their diagonals, each of which a processor multiplies in one instruction.

A ladder operator gives a whole diagonal, and on a product of sites the same few runs recur, so they are stored once.
Entries that lie on no run are listed singly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

LANES = 8
_FEWEST = 2  # entries of a run


class Bands(NamedTuple):
    """runs[starts[b] : starts[b + 1]] lie on the LANES rows from b·LANES on. Columns count from LANES before x."""

    starts: np.ndarray
    runs: np.ndarray  # in pairs: the first column of a run, and its place in `values`
    singles: np.ndarray  # the row and column of each. Their values come first.
    values: np.ndarray


def padded_size(size: int) -> int:
    """The room for a vector, with LANES zeros before it and at least as many after, which runs may overhang."""
    return (-(-size // LANES) + 2) * LANES


def aligned_zeros(count: int) -> np.ndarray:
    """Starting on a cache line, so that no run straddles two."""
    room = np.zeros(count + LANES)
    first = -room.ctypes.data // 8 % LANES
    return room[first : first + count]


class BandedSum:
    """Σ w_m M_m for any weights. Or, `side_by_side`, the one matrix [M_0 M_1 …] for a row of padded vectors."""

    def __init__(self, matrices: Sequence[sparse.csr_array], size: int, side_by_side: bool = False) -> None:
        entries, stride = [matrix.tocoo() for matrix in matrices], padded_size(size)
        owners = np.repeat(np.arange(len(entries)), [x.nnz for x in entries])
        rows, columns = (np.concatenate([owners[:0], *(x.coords[j] for x in entries)]) for j in (0, 1))
        numbers = np.concatenate([np.zeros(0), *(x.data for x in entries)])
        (blocks, lanes), width = np.divmod(rows, LANES), stride * max(1, len(entries))
        columns = columns + LANES + (owners * stride if side_by_side else 0)
        keys, run_of = np.unique(blocks * width + columns - lanes, return_inverse=True)
        filled = np.zeros((len(keys), LANES), bool)
        filled[run_of, lanes] = True
        whole = filled.sum(axis=1) >= _FEWEST
        prints = np.zeros(len(keys), np.uint64)
        np.add.at(prints, run_of, _mixed(_mixed(numbers.view(np.uint64)) + (owners * LANES + lanes).astype(np.uint64)))
        _, first, pattern_of = np.unique(prints[whole], return_index=True, return_inverse=True)

        single_runs, single_lanes = np.nonzero(filled & ~whole[:, None])
        offset = -(-len(single_runs) // LANES) * LANES
        places = np.full((len(keys), LANES), -1)
        places[single_runs, single_lanes] = np.arange(len(single_runs))
        places[np.flatnonzero(whole)[first]] = offset + np.arange(len(first) * LANES).reshape(-1, LANES)
        kept = (places := places[run_of, lanes]) >= 0
        shape = (offset + len(first) * LANES, len(entries))
        self._values = sparse.csc_array((numbers[kept], (places[kept], owners[kept])), shape)
        blocks, columns = np.divmod(keys, width)
        singles = [(blocks[single_runs] + 1) * LANES + single_lanes, columns[single_runs] + single_lanes]
        self._places = (
            (2 * np.searchsorted(blocks[whole], np.arange(stride // LANES - 1))).astype(np.uint32),
            np.column_stack([columns[whole], offset + pattern_of * LANES]).ravel().astype(np.uint32),
            np.column_stack(singles).astype(np.uint32),
        )

    def weighted(self, weights: np.ndarray) -> Bands:
        values = aligned_zeros(self._values.shape[0])
        values[:] = self._values @ weights
        return Bands(*self._places, values)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash, so that a sum of these tells runs apart."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(31)
