"""Numeric operators on level systems as dense matrices, and back."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Site, Word

Key = TypeVar("Key")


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


def to_matrix(numbers: Mapping[Word, complex], sites: tuple[Site, ...]) -> np.ndarray:
    """The matrix of Σ number · word, first site slowest."""
    dimensions = [len(site.levels) for site in sites]
    size, count = math.prod(dimensions), len(sites)
    coefficients = np.zeros(size**2, complex)
    coefficients[[_index_of(sites, word) for word in numbers]] = list(numbers.values())
    paired = _transform(coefficients, dimensions, False).reshape([d for d in dimensions for _ in "rc"])
    return paired.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)]).reshape(size, size)


def from_matrix(matrix: np.ndarray, sites: tuple[Site, ...], scale: float | None = None) -> dict[Word, complex]:
    """Leaves out what is only rounding beside `scale`, or beside the largest entry."""
    dimensions = [len(site.levels) for site in sites]
    order = [axis for j in range(len(sites)) for axis in (j, j + len(sites))]
    coefficients = _transform(matrix.reshape(dimensions * 2).transpose(order), dimensions, True).ravel()
    sizes = np.abs(coefficients)
    kept = np.flatnonzero(sizes > 2e-15 * (scale or sizes.max()))
    return {_word_at(sites, index): x for index, x in zip(kept.tolist(), coefficients[kept].tolist(), strict=True)}


def products(
    left: Mapping[Key, Mapping[Word, complex]], right: Mapping[Key, Mapping[Word, complex]], sites: tuple[Site, ...]
) -> Iterator[tuple[Key, Key, dict[Word, complex]]]:
    """The product of each operator on the left with each on the right."""
    first, second = (
        [(key, to_matrix(numbers, sites), max(map(abs, numbers.values()))) for key, numbers in side.items()]
        for side in (left, right)
    )
    for (key1, a, size1), (key2, b, size2) in itertools.product(first, second):
        yield key1, key2, from_matrix(a @ b, sites, size1 * size2)


@lru_cache(maxsize=100_000)
def _index_of(sites: tuple[Site, ...], word: Word) -> int:
    factors, index = dict(word), 0
    for site in sites:
        row, column = factors.get(site, IDENTITY)
        index = (index * len(site.levels) + row) * len(site.levels) + column
    return index


@lru_cache(maxsize=100_000)
def _word_at(sites: tuple[Site, ...], index: int) -> Word:
    factors = []
    for site in reversed(sites):
        index, pair = divmod(index, len(site.levels) ** 2)
        factors.append((site, divmod(pair, len(site.levels))))
    return frozenset(item for item in factors if item[1] != IDENTITY)
