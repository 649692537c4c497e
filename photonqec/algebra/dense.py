"""Numeric operators on level systems as dense matrices, and back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Site
from photonqec.algebra.monomials import UNIT
from photonqec.algebra.operator import Operator


@lru_cache(maxsize=64)
def _basis_change(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """From basis coefficients to matrix entries, and back, with both indexed by a pair."""
    forward = np.zeros((dimension,) * 4, complex)
    backward = np.zeros_like(forward)
    for j, k in np.ndindex(dimension, dimension):
        for place, number in basis.entries(dimension, (j, k)):
            forward[(*place, j, k)] = number
        for factor, number in basis.matrix_unit(dimension, j, k):
            backward[(*factor, j, k)] = number
    return forward.reshape(dimension**2, -1), backward.reshape(dimension**2, -1)


def _transform(tensor: np.ndarray, dimensions: Sequence[int], backward: bool) -> np.ndarray:
    for dimension in dimensions:
        # Each pass changes the first index and moves it to the end.
        tensor = (_basis_change(dimension)[backward] @ tensor.reshape(dimension**2, -1)).T
    return tensor


def to_dense(operator: Operator, sites: Sequence[Site]) -> np.ndarray:
    """The matrix of an operator with no symbols, first site slowest."""
    dimensions = [len(site.levels) for site in sites]
    size, count = math.prod(dimensions), len(sites)
    strides = {site: math.prod(dimensions[j + 1 :]) ** 2 for j, site in enumerate(sites)}
    coefficients = np.zeros(size**2, complex)
    for (word, _), number in operator.inexact().terms.items():
        coefficients[sum((j * len(site.levels) + k) * strides[site] for site, (j, k) in word)] = number
    paired = _transform(coefficients, dimensions, False).reshape([d for d in dimensions for _ in "rc"])
    return paired.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(size, size)


def from_dense(matrix: np.ndarray, sites: Sequence[Site]) -> Operator:
    dimensions = [len(site.levels) for site in sites]
    order = [axis for j in range(len(sites)) for axis in (j, j + len(sites))]
    coefficients = _transform(matrix.reshape(dimensions * 2).transpose(order), dimensions, True).ravel()
    sizes = np.abs(coefficients)
    kept = np.flatnonzero(sizes > 2e-15 * sizes.max())
    terms = {}
    for index, number in zip(kept.tolist(), coefficients[kept].tolist(), strict=True):
        terms[_word_at(tuple(sites), index), UNIT] = number
    return Operator(terms, exact=False)


@lru_cache(maxsize=100_000)
def _word_at(sites: tuple[Site, ...], index: int) -> basis.Word:
    factors = []
    for site in reversed(sites):
        index, pair = divmod(index, len(site.levels) ** 2)
        factors.append((site, divmod(pair, len(site.levels))))
    return frozenset(item for item in factors if item[1] != IDENTITY)
