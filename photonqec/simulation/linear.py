"""The moments of a linear circuit, which close with no cutoff:

    d⟨x⟩/dt = A⟨x⟩ + f,    dV/dt = AV + VAᵀ + D.

x = (q₁, p₁, q₂, …) with a = (q + ip)/√2, and V is the covariance in normal order, which is 0 for coherent light.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from photonqec.algebra.basis import EMPTY, Site, Word, adjoint, is_polynomial, word_product
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import UNIT, Monomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import T
from photonqec.algebra.vectorised import Coefficients

Values = Mapping[str, complex]


@dataclass(frozen=True)
class LinearTerms:
    drift: np.ndarray
    force: np.ndarray
    diffusion: np.ndarray

    def __add__(self, other: LinearTerms) -> LinearTerms:
        return LinearTerms(self.drift + other.drift, self.force + other.force, self.diffusion + other.diffusion)


def degree(word: Word) -> float:
    """In the modes' operators. It is infinite for a word that is no polynomial in them."""
    return sum(math.inf if site.levels or not is_polynomial(factor) else sum(factor) for site, factor in word)


def _ladders(word: Word, place: Mapping[Site, int]) -> tuple[int, ...]:
    """Indices into (a₁, …, a_n, a₁†, …, a_n†)."""
    raising = (place[site] + len(place) for site, (created, _) in word for _ in range(created))
    return tuple(sorted([*raising, *(place[site] for site, (_, removed) in word for _ in range(removed))]))


class _Table:
    """Operators of low degree as numbers in an array, kept apart by the part of their coefficient that varies."""

    def __init__(self, entries: Iterable[tuple[tuple[int, int], Monomial, complex]], shape: tuple[int, int]) -> None:
        self._shape, self._groups = shape, dict[Monomial, list[tuple[int, int, Monomial, complex]]]()
        drives: dict[Monomial, Monomial] = {}
        for (row, column), monomial, number in entries:
            if monomial not in drives:
                drives[monomial] = frozenset(item for item in monomial if T in item[0].free_symbols)
            self._groups.setdefault(drives[monomial], []).append((row, column, monomial - drives[monomial], number))

    def by_drive(self, evaluate: Evaluator) -> dict[Monomial, np.ndarray]:
        arrays, value = {UNIT: np.zeros(self._shape, complex)}, cache(evaluate.monomial)
        for drive, entries in self._groups.items():
            rows, columns, monomials, numbers = zip(*entries, strict=True)
            arrays[drive] = np.zeros(self._shape, complex)
            np.add.at(arrays[drive], (rows, columns), np.array(numbers) * [value(x) for x in monomials])
        return arrays


class LinearModel:
    def __init__(self, H: Operator, L: Sequence[Operator], sites: Sequence[Site]) -> None:
        self.sites, place, one = list(sites), {site: j for j, site in enumerate(sites)}, 2 * len(sites)

        def padded(word: Word) -> tuple[int, ...]:
            return (*_ladders(word, place), one, one)

        self._H = _Table((((*padded(w),)[:2], m, x) for (w, m), x in H.inexact().terms.items()), (one + 1, one + 1))  # type: ignore[misc]
        fields = (((j, padded(w)[0]), m, x) for j, field in enumerate(L) for (w, m), x in field.inexact().terms.items())
        self._L = _Table(fields, (len(L), one + 1))

    @staticmethod
    def of(H: Operator, L: Sequence[Operator], sites: Sequence[Site]) -> LinearModel | None:
        """None unless H is at most quadratic and every L at most linear, in modes alone."""
        linear = all(degree(word) <= most for most, x in ((2, H), *((1, x) for x in L)) for word, _ in x.terms)
        return LinearModel(H, L, sites) if linear and not any(site.levels for site in sites) else None

    def at(self, values: Values, time: float = 0.0) -> LinearTerms:
        def total(table: _Table) -> np.ndarray:
            arrays = table.by_drive(Evaluator(values))
            return np.tensordot(Coefficients(list(arrays), values)(time)[:, 0], list(arrays.values()), 1)

        L = total(self._L)
        return _in_quadratures(self._of_hamiltonian(total(self._H)) + self._of_channels(L.conj().T @ L))

    def by_drive(self, values: Values) -> Iterator[tuple[Monomial, LinearTerms, LinearTerms]]:
        """The terms beside the real and the imaginary part of each product of drives. A product may come twice."""
        evaluate = Evaluator(values)
        # H and ΣL†L are Hermitian, so adding each term's adjoint only doubles them.
        shares = [(drive, self._hamiltonian_pair(H)) for drive, H in self._H.by_drive(evaluate).items()]
        for (first, left), (second, right) in itertools.product(self._L.by_drive(evaluate).items(), repeat=2):
            product, gram = Operator({(EMPTY, first): 1}).dag() * Operator({(EMPTY, second): 1}), left.conj().T @ right
            for (_, drive), number in product.inexact().terms.items() if gram.any() else ():
                turned = (number * gram, 1j * number * gram)
                shares.append((drive, [self._of_channels((x + x.conj().T) / 2) for x in turned]))
        for drive, (real, imaginary) in shares:
            yield drive, _in_quadratures(real), _in_quadratures(imaginary)

    def _hamiltonian_pair(self, H: np.ndarray) -> list[np.ndarray]:
        n = len(self.sites)
        swap = [*range(n, 2 * n), *range(n), 2 * n]
        return [self._of_hamiltonian((x + x.conj()[np.ix_(swap, swap)]) / 2) for x in (H, 1j * H)]

    def _of_hamiltonian(self, H: np.ndarray) -> np.ndarray:
        """The rows of da/dt on (a, a†, 1), then the sources of ⟨a†a⟩ and of ⟨aa⟩."""
        n = len(self.sites)
        motion = -1j * (H + H.T)[n : 2 * n]
        return np.hstack([motion, np.zeros((n, n)), motion[:, n : 2 * n]])

    def _of_channels(self, gram: np.ndarray) -> np.ndarray:
        """The same from Σ conj(l_j) l_k over the channels L = l·(a, a†, 1)."""
        n = len(self.sites)
        swap = [*range(n, 2 * n), *range(n), 2 * n]
        motion, mixed = (gram[swap, n : 2 * n].T - gram[:n]) / 2, gram[:n, n : 2 * n]
        return np.hstack([motion, gram[n : 2 * n, n : 2 * n], -(mixed + mixed.T) / 2])


def _interleaved(blocks: list[list[np.ndarray]]) -> np.ndarray:
    return np.array(blocks).transpose(2, 0, 3, 1).reshape(2 * len(blocks[0][0]), -1)


def _in_quadratures(terms: np.ndarray) -> LinearTerms:
    count = len(terms)
    M, N, g, n, m = np.split(terms, [count, 2 * count, 2 * count + 1, 3 * count + 1], axis=1)
    if not count:
        return LinearTerms(np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0)))
    return LinearTerms(
        _interleaved([[(M + N).real, (N - M).imag], [(M + N).imag, (M - N).real]]),
        math.sqrt(2) * np.hstack([g.real, g.imag]).ravel(),
        _interleaved([[(n + m).real, (n + m).imag], [(m - n).imag, (n - m).real]]),
    )


class GaussianState:
    """Means of normal-ordered words, by Wick's theorem. `mean` and `V` may have a leading axis, such as time."""

    def __init__(self, sites: Sequence[Site], mean: np.ndarray, V: np.ndarray | None) -> None:
        self._place, self._V = {site: j for j, site in enumerate(sites)}, V
        amplitudes = (mean[..., 0::2] + 1j * mean[..., 1::2]) / math.sqrt(2)
        self._means = np.concatenate([amplitudes, amplitudes.conj()], axis=-1)
        self._moment = cache(self._wick)

    def __call__(self, word: Word) -> np.ndarray:
        return self._moment(_ladders(word, self._place))

    def total(self, terms: Iterable[tuple[Word, complex]]) -> np.ndarray:
        """Σ number · ⟨word⟩. A chain's flux has a word for each pair of modes, so those are read all at once."""
        total, pairs, numbers = np.zeros(self._means.shape[:-1], complex), list[tuple[int, ...]](), list[complex]()
        for word, number in terms:
            if len(ladders := _ladders(word, self._place)) == 2:
                pairs.append(ladders)
                numbers.append(number)
            else:
                total += number * self._moment(ladders)
        return total + self._quadratic(np.array(pairs), numbers) if pairs else total

    def _quadratic(self, pairs: np.ndarray, numbers: list[complex]) -> np.ndarray:
        """Σ number · ⟨b_j b_k⟩, as one matrix on the ladder operators b that these pairs hold."""
        used, places = np.unique(pairs.ravel(), return_inverse=True)
        matrix, means = np.zeros((len(used), len(used)), complex), self._means[..., used]
        np.add.at(matrix, (places[0::2], places[1::2]), numbers)
        total = ((means @ matrix) * means).sum(axis=-1)
        if self._V is None:
            return total
        raising, modes = np.divmod(used, len(self._place))
        own = (2 * np.unique(modes)[:, None] + [0, 1]).ravel()
        turn = (own == 2 * modes[:, None]) + 1j * (1 - 2 * raising[:, None]) * (own == 2 * modes[:, None] + 1)
        weights = turn.T @ matrix @ turn / 2
        V = self._V if len(own) == self._V.shape[-1] else self._V[..., own[:, None], own]
        return total + np.tensordot(V, weights.real, 2) + 1j * np.tensordot(V, weights.imag, 2)

    def _pair(self, j: int, k: int) -> np.ndarray:
        assert self._V is not None
        (first, j), (second, k) = divmod(j, len(self._place)), divmod(k, len(self._place))
        block = self._V[..., 2 * j : 2 * j + 2, 2 * k : 2 * k + 2]
        return block @ np.array([1, -1j if second else 1j]) @ np.array([1, -1j if first else 1j]) / 2

    def _wick(self, ladders: tuple[int, ...]) -> np.ndarray:
        if not ladders:
            return np.ones(self._means.shape[:-1], complex)
        first, *rest = ladders
        total = self._means[..., first] * self._moment(tuple(rest))
        for j, other in enumerate(rest if self._V is not None else ()):
            total = total + self._pair(first, other) * self._moment((*rest[:j], *rest[j + 1 :]))
        return total


def gaussian_variance(
    weights: Mapping[Word, np.ndarray], sites: Sequence[Site], mean: np.ndarray, V: np.ndarray
) -> np.ndarray:
    """⟨A†A⟩ − |⟨A⟩|² for A = Σ weight · word. A is written in δa = a − ⟨a⟩ first, so that no brightness cancels."""
    state, centred = GaussianState(sites, mean, None), GaussianState(sites, 0 * mean, V)
    shifted: dict[Word, np.ndarray] = {}
    for word, weight in weights.items():
        choices = ([(site, (j, k), (m, n)) for j in range(m + 1) for k in range(n + 1)] for site, (m, n) in word)
        for choice in itertools.product(*choices):
            if kept := frozenset((site, own) for site, own, _ in choice if any(own)):
                rest = frozenset((site, (m - j, n - k)) for site, (j, k), (m, n) in choice)
                count = math.prod(math.comb(m, j) * math.comb(n, k) for _, (j, k), (m, n) in choice)
                shifted[kept] = shifted.get(kept, 0) + weight * count * state(rest)
    total = np.zeros(mean.shape[:-1], complex)
    for (left, x), (right, y) in itertools.product(shifted.items(), repeat=2):
        joint = sum(number * centred(word) for word, number in word_product(adjoint(left), right))
        total += x.conj() * y * (joint - centred(left).conj() * centred(right))
    return total.real


def levels_for(photons: np.ndarray, amplitude: np.ndarray, square: np.ndarray, tail: float) -> int:
    """The levels that hold all but `tail` of Gaussian states with these ⟨n⟩, ⟨a⟩ and ⟨a²⟩: P(n ≥ N) ≤ ⟨zⁿ⟩/zᴺ."""
    noise, squeezing = (photons - np.abs(amplitude) ** 2).clip(0), square - amplitude**2
    variances = noise[:, None] + np.abs(squeezing)[:, None] * [1, -1]
    turned = math.sqrt(2) * amplitude * np.exp(-0.5j * np.angle(squeezing))
    excess = np.geomspace(1e-4, 1e6, 200)[:, None, None]  # z − 1
    room = 1 - excess * variances
    with np.errstate(all="ignore"):
        growth = (excess * np.column_stack([turned.real, turned.imag]) ** 2 / room - np.log(room)).sum(axis=-1) / 2
        needed = np.where((room > 0).all(axis=-1), (growth - math.log(tail)) / np.log1p(excess[..., 0]), np.inf)
    return math.ceil(min(needed.min(axis=0).max(), 1e18))
