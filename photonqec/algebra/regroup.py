"""Rewrites the canonical form with projectors Π and transitions σ wherever that takes fewer terms."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, PAULI_LETTERS, Factor, Site, Word
from photonqec.algebra.monomials import IMAGINARY, UNIT, Monomial
from photonqec.algebra.operator import ONE, ZERO, Operator


class Piece(NamedTuple):
    """One factor as it is printed: a Pauli, |j⟩⟨k|, the projector on |+⟩ or |−⟩, or a†ᵐaⁿ."""

    site: Site
    kind: str  # "X", "Y", "Z", "unit", "+", "-" or "mode"
    indices: Factor = (0, 0)


Product = tuple[Piece, ...]
_Sum = dict[Word, complex]

_BEAM = 160
_LARGEST_SEARCH = 24  # terms; longer sums are regrouped greedily
# A piece may bring in only factors of lower rank, so taking the highest word first always ends.
_RANK = {basis.X: 3, basis.Z: 2, basis.Y: 1}


def _plain(site: Site, factor: Factor) -> Piece:
    if not site.levels:
        return Piece(site, "mode", factor)
    return Piece(site, PAULI_LETTERS[factor]) if factor in PAULI_LETTERS else Piece(site, "unit", factor)


def _alternatives(site: Site, factor: Factor) -> list[Piece]:
    if site.levels and factor == basis.Z:
        return [Piece(site, "unit", (0, 0)), Piece(site, "unit", (1, 1))]
    if site.levels and factor == basis.X:
        return [Piece(site, "unit", (0, 1)), Piece(site, "unit", (1, 0)), Piece(site, "+"), Piece(site, "-")]
    return []


def _local_expansion(piece: Piece) -> basis.Expansion:
    dimension = len(piece.site.levels)
    if piece.kind == "unit":
        return basis.matrix_unit(dimension, *piece.indices)
    if piece.kind in "+-":
        higher = (((j, j), -0.5) for j in range(2, dimension))
        return ((IDENTITY, 0.5), (basis.X, 0.5 if piece.kind == "+" else -0.5), *higher)
    return ((basis.PAULIS.get(piece.kind, piece.indices), 1),)


@lru_cache(maxsize=50_000)
def _expansion(product: Product) -> _Sum:
    result = {}
    for choice in itertools.product(*map(_local_expansion, product)):
        number: complex = 1
        for _, weight in choice:
            number *= weight
        result[frozenset((p.site, f) for p, (f, _) in zip(product, choice, strict=True) if f != IDENTITY)] = number
    return result


@lru_cache(maxsize=100_000)
def _height(word: Word) -> tuple[int, int, tuple[tuple[Site, Factor], ...]]:
    """Sorts the highest word first."""
    return -len(word), -sum(_RANK.get(factor, 0) for site, factor in word if site.levels), tuple(sorted(word))


def _changes(rest: _Sum, word: Word, product: Product) -> _Sum:
    """The new coefficients once enough of `product` is taken away to remove `word`."""
    expansion = _expansion(product)
    amount = rest[word] / expansion[word]
    changed = {other: rest.get(other, 0) - amount * number for other, number in expansion.items()}
    return {other: 0 if abs(x) < 1e-12 * abs(rest[word]) else x for other, x in changed.items()}


def _saving(rest: _Sum, word: Word, product: Product) -> int:
    return sum((other in rest) - bool(x) for other, x in _changes(rest, word, product).items())


def _greedy_product(rest: _Sum, word: Word) -> Product:
    items = sorted(word)
    best = tuple(_plain(*item) for item in items)
    for j, item in enumerate(items):
        options = [best, *((*best[:j], piece, *best[j + 1 :]) for piece in _alternatives(*item))]
        best = max(options, key=lambda option: _saving(rest, word, option)) if len(options) > 1 else best
    return best


def _candidates(rest: _Sum, word: Word) -> Iterable[Product]:
    if len(word) > 2:
        return [_greedy_product(rest, word)]
    return itertools.product(*([_plain(*item), *_alternatives(*item)] for item in sorted(word)))


def _greedy(terms: _Sum) -> list[tuple[Word, Product]]:
    rest, chosen = dict(terms), []
    pending = [(_height(word), word) for word in rest]
    heapq.heapify(pending)
    while pending:
        _, word = heapq.heappop(pending)
        if word in rest:
            chosen.append((word, _greedy_product(rest, word)))
            for other, x in _changes(rest, *chosen[-1]).items():
                if x and other not in rest:
                    heapq.heappush(pending, (_height(other), other))
                rest[other] = x
                if not x:
                    del rest[other]
    return chosen


def _outlook(rest: _Sum, chosen: list[tuple[Word, Product]]) -> tuple[int, int]:
    """The words that will each need a term of their own, since no longer word can cancel them."""
    longest = max(map(len, rest))
    tops = [word for word in rest if len(word) == longest]
    needed = sum(not any(word < top for top in tops) for word in rest)
    return needed, sum(piece.kind in "XYZ" for _, product in chosen for piece in product)


def _search(terms: _Sum) -> list[tuple[Word, Product]]:
    """A beam search for the fewest terms. It finds sums of projectors that overlap, as Stark shifts do."""
    best = _greedy(terms)
    if len(best) < 3 or len(terms) > _LARGEST_SEARCH or not any(_alternatives(*item) for w in terms for item in w):
        return best
    beam: list[tuple[_Sum, list[tuple[Word, Product]]]] = [(terms, [])]
    for _ in range(len(best) - 1):
        successors = []
        for rest, chosen in beam:
            word = min(rest, key=_height)
            for product in _candidates(rest, word):
                after = {other: x for other, x in (rest | _changes(rest, word, product)).items() if x}
                successors.append((after, [*chosen, (word, product)]))
        if finished := [chosen for after, chosen in successors if not after]:
            return finished[0]
        beam = sorted(successors, key=lambda successor: _outlook(*successor))[:_BEAM]
    return best


def regroup(operator: Operator) -> dict[Product, sp.Expr]:
    """The same operator as Σ coefficient · product."""
    groups: dict[Monomial, dict[Word, Operator]] = {}
    for (word, monomial), number in operator.terms.items():
        scalars = groups.setdefault(monomial - IMAGINARY, {})
        scalars[word] = scalars.get(word, ZERO) + Operator(
            {(basis.EMPTY, monomial & IMAGINARY): number}, operator.exact
        )
    coefficients: dict[Product, list[Operator]] = {}
    for monomial, scalars in groups.items():
        common = Operator({(basis.EMPTY, monomial): 1}) if monomial else ONE
        for word, product in _search({w: x.inexact().terms[basis.EMPTY, UNIT] for w, x in scalars.items()}):
            expansion = _expansion(product)
            amount = scalars[word] * Operator.word(basis.EMPTY, 1 / expansion[word])
            coefficients.setdefault(product, []).append(amount * common)
            for other, number in expansion.items():
                scalars[other] = scalars.get(other, ZERO) - amount * Operator.word(basis.EMPTY, number)
    totals = {product: Operator.sum(parts).pruned() for product, parts in coefficients.items()}
    return {product: total.as_sympy() for product, total in totals.items() if total}
