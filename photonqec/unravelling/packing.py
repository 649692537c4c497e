"""Operators as the compiled steps read them: real diagonal runs, each with the place of a complex coefficient."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from photonqec.integrators.bands import LANES
from photonqec.unravelling.terms import Matrices, Product

Polynomial = dict[Product, complex]

_FINGERPRINT = np.random.default_rng(0).integers(0, 2**63, LANES, np.uint64) | np.uint64(1)


class Packed(NamedTuple):
    """Operator j has the blocks of LANES rows and the coefficients from spans[j] up to spans[j + 1]."""

    spans: np.ndarray
    blocks: np.ndarray  # (first row, first run), and one more to end the last
    runs: np.ndarray  # flat triples: the first column plus LANES, the place of the weights, that of the coefficient
    weights: np.ndarray
    numbers: np.ndarray  # coefficient k is numbers[k] times the variables at factors[k]
    factors: np.ndarray
    coefficients: np.ndarray  # room for their values


def packed(operators: Sequence[Matrices | Polynomial], size: int) -> Packed:
    """A polynomial is an operator with coefficients and no entries."""
    coefficients, firsts = list[tuple[Product, complex]](), [0]
    entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0, int),) * 4 + (np.zeros(0),)]
    for owner, operator in enumerate(operators):
        for product, matrix in operator.items():
            if isinstance(matrix, complex):
                coefficients.append((product, matrix))
                continue
            rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            for unit, values in ((1, matrix.data.real), (1j, matrix.data.imag)):
                if len(kept := np.flatnonzero(values)):
                    labels = (np.full(len(kept), label) for label in (owner, len(coefficients)))
                    entries.append((*labels, rows[kept], matrix.indices[kept], values[kept]))
                    coefficients.append((product, unit))
        firsts.append(len(coefficients))
    owners, places, rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    lanes, height = rows % LANES, size + LANES
    block_keys, sources = owners * height + rows - lanes, columns - lanes + LANES
    known, numbered = np.unique(block_keys, return_inverse=True)
    keys = (numbered * len(coefficients) + places) * (height + LANES) + sources
    _, leaders, run_of = np.unique(keys, return_index=True, return_inverse=True)
    weights = np.zeros((len(leaders), LANES))
    weights[run_of, lanes] = values
    weights, weight_of = _shared(weights)
    blocks = np.column_stack([np.append(known % height, 0), np.searchsorted(numbered[leaders], range(len(known) + 1))])
    spans = np.column_stack([np.searchsorted(known // height, range(len(operators) + 1)), firsts])
    runs = np.column_stack([sources[leaders], LANES * weight_of, places[leaders]]).astype(np.uint32)
    width = max((len(product) for product, _ in coefficients), default=0)
    factors = np.zeros((len(coefficients), width + 1), np.int64)  # each row ends with place 0
    for row, (product, _) in zip(factors, coefficients, strict=True):
        row[: len(product)] = product
    numbers = np.array([number for _, number in coefficients], complex)
    return Packed(spans, blocks, runs.ravel(), aligned(weights.ravel()), numbers, factors, 0 * numbers)


def _shared(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and which of them each row is. Tensor products repeat theirs, which then stay in the cache."""
    bits = weights.view(np.uint64)
    marks = ((bits ^ (bits >> np.uint64(32))) * _FINGERPRINT).sum(axis=1)
    _, leaders, which = np.unique(marks, return_index=True, return_inverse=True)
    if (weights[leaders][which] == weights).all():
        return weights[leaders], which
    return weights, np.arange(len(weights))


def aligned(values: np.ndarray) -> np.ndarray:
    """A copy that starts where a line of the cache does."""
    room = np.zeros(len(values) + LANES)
    copy = room[-(room.ctypes.data // 8) % LANES :][: len(values)]
    copy[:] = values
    return copy
