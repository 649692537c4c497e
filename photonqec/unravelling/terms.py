"""Operators whose coefficients are products of a few numbers that change during a run.

Those are the variables: the drives, the centre of each mode, and each homodyne current. A `Product` lists the places
of its factors among them, and the conjugate of the variable at an even place comes next.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from scipy import sparse

from photonqec.algebra import basis
from photonqec.algebra.basis import EMPTY, IDENTITY, Factor, Site, Word
from photonqec.algebra.ladders import mode_ladder

Product = tuple[int, ...]
Terms = dict[tuple[Product, Word], complex]
Matrices = dict[Product, sparse.csr_array]

_ROUNDING = 1e-14  # a sum this far below its addends is taken as cancelled


def collected(items: Iterable[tuple[Product, Word, complex]]) -> Terms:
    sums: Terms = {}
    sizes: dict[tuple[Product, Word], float] = {}
    for product, word, number in items:
        key = (tuple(sorted(product)), word)
        sums[key], sizes[key] = sums.get(key, 0) + number, sizes.get(key, 0) + abs(number)
    return {key: number for key, number in sums.items() if abs(number) > _ROUNDING * sizes[key]}


def conjugate(product: Product) -> Product:
    return tuple(place ^ 1 for place in product)


def displaced(terms: Terms, centres: Mapping[Site, int]) -> Terms:
    """With a = α + b for each mode whose α has a place in `centres`."""

    def choices(site: Site, factor: Factor) -> list[tuple[Product, Factor, int]]:
        if site not in centres:
            return [((), factor, 1)]
        (m, n), place = factor, centres[site]
        return [
            ((place + 1,) * (m - j) + (place,) * (n - k), (j, k), math.comb(m, j) * math.comb(n, k))
            for j in range(m + 1)
            for k in range(n + 1)
        ]

    return collected(
        (
            product + sum((x[0] for x in chosen), ()),
            frozenset((site, x[1]) for (site, _), x in zip(items, chosen, strict=True) if x[1] != IDENTITY),
            number * math.prod(x[2] for x in chosen),
        )
        for (product, word), number in terms.items()
        for items in [sorted(word)]
        for chosen in itertools.product(*(choices(*item) for item in items))
    )


def without_scalars(turning: Terms, channels: Iterable[Terms]) -> tuple[Terms, list[Terms]]:
    """The same master equation, with each L = β + L′ replaced by L′, and −iH by −iH + (β*L′ − βL′†)/2."""
    items = [(product, word, number) for (product, word), number in turning.items() if word]
    shifted = []
    for L in channels:
        rest = {key: number for key, number in L.items() if key[1]}
        shifted += [rest] if rest else []
        for scalar, beta in ((product, number) for (product, word), number in L.items() if word == EMPTY):
            for (product, word), number in rest.items():
                items.append((conjugate(scalar) + product, word, beta.conjugate() * number / 2))
                items.append((scalar + conjugate(product), basis.adjoint(word), -beta * number.conjugate() / 2))
    return collected(items), shifted


@lru_cache(maxsize=4096)
def _local_entries(is_mode: bool, size: int, factor: Factor) -> tuple[np.ndarray, ...]:
    if is_mode:
        ladder = mode_ladder(size, factor)
        columns = np.flatnonzero(ladder.weights)
        return columns + ladder.shift, columns, np.array(ladder.weights, complex)[columns]
    places, numbers = zip(*basis.entries(size, factor), strict=True)
    return *np.array(places).T, np.array(numbers, complex)


def word_entries(word: Word, number: complex, sizes: Mapping[Site, int]) -> tuple[np.ndarray, ...]:
    factors, rows, columns, values = dict(word), np.zeros(1, int), np.zeros(1, int), np.full(1, number, complex)
    for site, size in sizes.items():
        row, column, value = _local_entries(not site.levels, size, factors.get(site, IDENTITY))
        rows, columns = (rows[:, None] * size + row).ravel(), (columns[:, None] * size + column).ravel()
        values = (values[:, None] * value).ravel()
    return rows, columns, values


def matrices(terms: Terms, sizes: Mapping[Site, int]) -> Matrices:
    """The matrix beside each product, first site slowest."""
    entries: dict[Product, list[tuple[np.ndarray, ...]]] = {}
    for (product, word), number in terms.items():
        entries.setdefault(product, []).append(word_entries(word, number, sizes))
    shape, found = (math.prod(sizes.values()),) * 2, {}
    for product, pieces in entries.items():
        rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
        found[product] = sparse.csr_array((values, (rows, columns)), shape)
        found[product].eliminate_zeros()
    return found


def summed(items: Iterable[tuple[Product, sparse.csr_array]]) -> Matrices:
    total: Matrices = {}
    for product, matrix in items:
        key = tuple(sorted(product))
        total[key] = total[key] + matrix if key in total else matrix
    return total


def adjoint(operator: Matrices) -> Matrices:
    return summed((conjugate(product), matrix.conj().T.tocsr()) for product, matrix in operator.items())


def multiplied(left: Matrices, right: Matrices) -> Matrices:
    return summed((p + q, a @ b) for p, a in left.items() for q, b in right.items())


def between_jumps(turning: Matrices, channels: list[Matrices]) -> Matrices:
    """G = −iH − Σ L†L/2, from the truncated L, so that the norm falls at just the rate of the jumps."""
    losses = (item for L in channels for item in multiplied(adjoint(L), L).items())
    return summed([*turning.items(), *((product, -0.5 * matrix) for product, matrix in losses)])


def resized(state: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    """Padded with empty levels, or cut."""
    if state.shape == sides:
        return state
    common, result = tuple(map(slice, map(min, state.shape, sides))), np.zeros(sides, complex)
    result[common] = state[common]
    return result
