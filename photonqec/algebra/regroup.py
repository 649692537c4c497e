"""Rewrites the canonical form with projectors Π and transitions σ wherever that takes fewer terms."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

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

_BEAM = 40
_LARGEST_SEARCH = 24  # terms; longer sums are regrouped greedily
_TRIALS = 5000  # for one operator, so that printing it never takes much longer than deriving it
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


def product_operator(product: Product) -> Operator:
    return Operator.sum(Operator.word(word, number) for word, number in _expansion(product).items())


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


def _may_overlap(terms: _Sum) -> bool:
    """Whether a product of projectors could help: it makes a word on several sites together with shorter ones."""
    shortest = min(map(len, terms))
    return any(len(word) > max(shortest, 1) and any(_alternatives(*item) for item in word) for word in terms)


def _search(terms: _Sum, budget: Iterator[int]) -> list[tuple[Word, Product]]:
    """A beam search for the fewest terms. It finds sums of projectors that overlap, as Stark shifts do.

    Each trial takes one item from `budget`, and the greedy answer stands once that is spent.
    """
    best = _greedy(terms)
    if len(best) < 3 or len(terms) > _LARGEST_SEARCH or not _may_overlap(terms):
        return best
    beam: list[tuple[_Sum, list[tuple[Word, Product]]]] = [(terms, [])]
    for _ in range(len(best) - 1):
        successors = []
        for rest, chosen in beam:
            word = min(rest, key=_height)
            for product in _candidates(rest, word):
                if next(budget, None) is None:
                    return best
                after = {other: x for other, x in (rest | _changes(rest, word, product)).items() if x}
                successors.append((after, [*chosen, (word, product)]))
        if finished := [chosen for after, chosen in successors if not after]:
            return finished[0]
        beam = sorted(successors, key=lambda successor: _outlook(*successor))[:_BEAM]
    return best


def _shape(terms: _Sum) -> object:
    """Equal for sums that differ only by a factor, which regroup alike."""
    scale = (terms[min(terms, key=_height)] if terms else 0) or 1
    return frozenset((word, f"{x / scale + 0j:.13e}") for word, x in terms.items())


def _flips(word: Word) -> list[tuple[Site, Factor]]:
    return sorted(item for item in word if item[0].levels and item[1] in (basis.X, basis.Y))


def _take_exchanges(scalars: dict[Word, Operator]) -> Iterator[tuple[Product, Operator]]:
    """XX + YY as σ†σ + σσ†, which is no longer and says what happens. The words that it uses are removed."""
    families: dict[tuple[Site, ...], list[Word]] = {}
    for word in scalars:
        if len(word) == 2 == len(flips := _flips(word)):
            families.setdefault(tuple(site for site, _ in flips), []).append(word)
    in_longer_words = {frozenset(pair) for word in scalars if len(word) > 2 for pair in itertools.combinations(word, 2)}
    for sites, words in families.items():
        if len(words) < 2 or in_longer_words.intersection(words):
            continue
        paulis: tuple[Any, ...] = tuple((*(f for _, f in _flips(word)), scalars[word].fingerprint()) for word in words)
        amounts = _as_transitions(paulis, all(scalars[word].exact for word in words))
        # Two terms that share a transition are one term with a Pauli.
        if all(len({units[j] for units in amounts}) == len(amounts) for j in (0, 1)):
            for word in words:
                del scalars[word]
            for units, amount in amounts.items():
                yield tuple(Piece(site, "unit", unit) for site, unit in zip(sites, units, strict=True)), amount


@lru_cache(maxsize=1024)
def _as_transitions(paulis: tuple[Any, ...], exact: bool) -> dict[tuple[Factor, Factor], Operator]:
    amounts: dict[tuple[Factor, Factor], Operator] = {}
    for left, right, terms in paulis:
        for (first, x), (second, y) in itertools.product(basis.entries(2, left), basis.entries(2, right)):
            share = Operator(dict(terms), exact) * Operator.word(basis.EMPTY, x * y)
            amounts[first, second] = amounts.get((first, second), ZERO) + share
    return {units: amount for units, amount in amounts.items() if amount}


def regroup(operator: Operator) -> dict[Product, sp.Expr]:
    """The same operator as Σ coefficient · product."""
    groups: dict[Monomial, dict[Word, Operator]] = {}
    for (word, monomial), number in operator.terms.items():
        scalars = groups.setdefault(monomial - IMAGINARY, {})
        scalars[word] = scalars.get(word, ZERO) + Operator(
            {(basis.EMPTY, monomial & IMAGINARY): number}, operator.exact
        )
    coefficients: dict[Product, list[Operator]] = {}
    budget, plans = iter(range(_TRIALS)), dict[object, list[tuple[Word, Product]]]()
    for monomial, scalars in groups.items():
        common = Operator({(basis.EMPTY, monomial): 1}) if monomial else ONE
        for product, amount in _take_exchanges(scalars):
            coefficients.setdefault(product, []).append(amount * common)
        numbers = {word: x.inexact().terms[basis.EMPTY, UNIT] for word, x in scalars.items()}
        if (shape := _shape(numbers)) not in plans:
            plans[shape] = _search(numbers, budget)
        for word, product in plans[shape]:
            expansion = _expansion(product)
            amount = scalars[word] * Operator.word(basis.EMPTY, 1 / expansion[word])
            coefficients.setdefault(product, []).append(amount * common)
            for other, number in expansion.items():
                scalars[other] = scalars.get(other, ZERO) - amount * Operator.word(basis.EMPTY, number)
    totals = {product: Operator.sum(parts) for product, parts in coefficients.items()}
    written = {product: _as_sympy(total.fingerprint(), total.exact) for product, total in totals.items()}
    return {product: coefficient for product, coefficient in written.items() if coefficient is not None}


@lru_cache(maxsize=4096)
def _as_sympy(terms: frozenset[Any], exact: bool) -> sp.Expr | None:
    """Most coefficients of a long sum are repeats."""
    total = Operator(dict(terms), exact).pruned()
    return total.as_sympy() if total else None
