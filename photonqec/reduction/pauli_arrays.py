"""Operators in numbers, as arrays of Pauli strings. An atom with more than two levels takes several bits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from photonqec.algebra import basis
from photonqec.algebra.basis import Factor, Site, Word
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.experiment.setup import InitialState
from photonqec.reduction.strings import TooLargeError

MOST_BITS = 31  # so that two sets of them fit one integer
_LONGEST_PRODUCT = 20_000_000
_ROUNDING = 4e-15


def signs(bits: np.ndarray) -> np.ndarray:
    """−1 where an odd number of bits is set."""
    return 1.0 - 2.0 * (np.bitwise_count(bits) & 1)


@dataclass(frozen=True, eq=False)
class Paulis:
    """Σ weights · XˣZᶻ, where x and z have a bit for each qubit."""

    x: np.ndarray
    z: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(terms: Iterable[tuple[int, int, complex]]) -> Paulis:
        x, z, weights = list(zip(*terms, strict=True)) or ((), (), ())
        return Paulis(np.array(x, np.int64), np.array(z, np.int64), np.array(weights, complex)).collected()

    @staticmethod
    def sum(operands: Iterable[Paulis]) -> Paulis:
        columns = zip(*((x.x, x.z, x.weights) for x in (Paulis.of(()), *operands)), strict=True)
        return Paulis(*map(np.concatenate, columns)).collected()

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: np.ndarray) -> Paulis:
        return Paulis(self.x[chosen], self.z[chosen], self.weights[chosen])

    def __mul__(self, number: complex) -> Paulis:
        return Paulis(self.x, self.z, self.weights * number)

    def __matmul__(self, other: Paulis) -> Paulis:
        if len(self) * len(other) > _LONGEST_PRODUCT:
            raise TooLargeError
        weights = np.outer(self.weights, other.weights) * signs(self.z[:, None] & other.x)
        x, z = self.x[:, None] ^ other.x, self.z[:, None] ^ other.z
        return Paulis(x.ravel(), z.ravel(), weights.ravel()).collected()

    def dag(self) -> Paulis:
        return Paulis(self.x, self.z, self.weights.conj() * signs(self.x & self.z))

    def collected(self) -> Paulis:
        if not len(self):
            return self
        keys = self.x << MOST_BITS | self.z
        order = np.argsort(keys)
        firsts, weights = np.flatnonzero(np.diff(keys[order], prepend=-1)), self.weights[order]
        totals = np.add.reduceat(weights, firsts)
        kept = np.abs(totals) > _ROUNDING * np.add.reduceat(np.abs(weights), firsts)
        return Paulis(self.x[order[firsts[kept]]], self.z[order[firsts[kept]]], totals[kept])

    @property
    def constant(self) -> complex:
        return complex(self.weights[(self.x | self.z) == 0].sum())

    def varying(self) -> Paulis:
        """Without its constant."""
        return self[(self.x | self.z) != 0]

    def above(self, share: float) -> Paulis:
        """The terms that reach this share of the largest."""
        sizes = np.abs(self.weights)
        return self[sizes >= share * sizes.max(initial=0)]


def _width(dimension: int) -> int:
    return (dimension - 1).bit_length()


def _expanded(entries: Iterable[tuple[Factor, complex]], dimension: int) -> list[tuple[int, int, complex]]:
    """|j⟩⟨k| is X^(j xor k) times the projector on k."""
    size = 1 << _width(dimension)
    total = Paulis.of(
        (j ^ k, z, number * (-1) ** (z & k).bit_count() / size) for (j, k), number in entries for z in range(size)
    )
    return list(zip(total.x.tolist(), total.z.tolist(), total.weights.tolist(), strict=True))


@lru_cache(maxsize=1024)
def _local(dimension: int, factor: Factor) -> list[tuple[int, int, complex]]:
    return _expanded(basis.entries(dimension, factor), dimension)


class Bits:
    """The bits of each of some level systems."""

    def __init__(self, dimensions: Mapping[Site, int]) -> None:
        self.dimensions = dimensions
        *offsets, self.count = itertools.accumulate(map(_width, dimensions.values()), initial=0)
        if self.count > MOST_BITS:
            raise TooLargeError
        self._offsets = dict(zip(dimensions, offsets, strict=True))
        self._words: dict[Word, list[tuple[int, int, complex]]] = {}

    def of_site(self, site: Site) -> range:
        return range(self._offsets[site], self._offsets[site] + _width(self.dimensions[site]))

    def _word(self, word: Word) -> list[tuple[int, int, complex]]:
        if word not in self._words:
            terms = [(0, 0, 1 + 0j)]
            for site, factor in word:
                shift, local = self._offsets[site], _local(self.dimensions[site], factor)
                if len(terms) * len(local) > _LONGEST_PRODUCT // 100:
                    raise TooLargeError
                terms = [(x | a << shift, z | b << shift, u * v) for x, z, u in terms for a, b, v in local]
            self._words[word] = terms
        return self._words[word]

    def operator(self, operator: Operator, evaluate: Evaluator) -> Paulis:
        numbers = operator.numbers(evaluate).items()
        return Paulis.of((x, z, number * weight) for word, number in numbers for x, z, weight in self._word(word))

    def density(self, state: InitialState) -> Paulis:
        factors = [self.operator(state.density, Evaluator({}))]
        for site, dimension in self.dimensions.items():
            if site not in state.register:
                ket, shift = state.kets[site], self._offsets[site]
                entries = np.ndenumerate(np.outer(ket, ket.conj()))
                local = _expanded((((j, k), number) for (j, k), number in entries), dimension)
                factors.append(Paulis.of((x << shift, z << shift, weight) for x, z, weight in local))
        if math.prod(map(len, factors)) > _LONGEST_PRODUCT:
            raise TooLargeError
        return reduce(Paulis.__matmul__, reversed(factors))
