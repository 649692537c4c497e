"""Operators and states as sparse matrices on the whole Hilbert space, first site slowest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np
from scipy import sparse

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Factor, Site, Word
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.ladders import mode_ladder
from photonqec.algebra.operator import Operator
from photonqec.experiment.setup import InitialState

Dimensions = Mapping[Site, int]


def _local(site: Site, dimension: int, factor: Factor) -> sparse.csr_array:
    if site.levels:
        places, numbers = zip(*basis.entries(dimension, factor), strict=True)
        return sparse.csr_array((numbers, tuple(zip(*places, strict=True))), (dimension, dimension), dtype=complex)
    ladder = mode_ladder(dimension, factor)
    return sparse.csr_array(sparse.dia_array(([ladder.weights], [-ladder.shift]), (dimension, dimension)))


def _tensor(factors: Mapping[Site, sparse.csr_array], dimensions: Dimensions) -> sparse.csr_array:
    pieces = (factors[site] if site in factors else sparse.eye_array(size) for site, size in dimensions.items())
    return reduce(lambda a, b: sparse.kron(a, b, format="csr"), pieces, sparse.csr_array([[1 + 0j]]))


def word_matrix(word: Word, dimensions: Dimensions) -> sparse.csr_array:
    return _tensor({site: _local(site, dimensions[site], f) for site, f in word if f != IDENTITY}, dimensions)


def to_matrix(operator: Operator, dimensions: Dimensions, evaluate: Evaluator) -> sparse.csr_array:
    terms = (word_matrix(word, dimensions) * number for word, number in operator.numbers(evaluate).items())
    matrix = sum(terms, _tensor({}, dimensions) * 0)
    matrix.eliminate_zeros()
    return matrix


def density_matrix(state: InitialState, dimensions: Dimensions) -> sparse.csr_array:
    kets = {site: sparse.csr_array(ket[:, None]) for site, ket in state.kets.items() if site in dimensions}
    others = _tensor({site: ket @ ket.conj().T for site, ket in kets.items()}, dimensions)
    density = others @ to_matrix(state.density, dimensions, Evaluator({}))
    density.data[np.abs(density.data) < 1e-15] = 0
    density.eliminate_zeros()
    return density


def level_projector(site: Site, levels: range, dimensions: Dimensions) -> sparse.csr_array:
    chosen = np.isin(np.arange(dimensions[site]), levels).astype(float)
    return _tensor({site: sparse.csr_array(sparse.diags_array(chosen))}, dimensions)


def norm_bound(generator: sparse.csr_array) -> float:
    magnitudes = abs(generator)
    return math.sqrt(magnitudes.sum(axis=0).max() * magnitudes.sum(axis=1).max())
