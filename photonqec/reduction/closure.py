"""Closes the observables under the adjoint generator, keeping each parameter monomial apart.

The expectations x of the strings that are reached obey dx/dt = Σ_m c_m M_m x exactly, for any values c_m.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.experiment.problem import Problem
from photonqec.reduction.strings import PAULI_PHASES, Move, Moves, StringBasis, TooLargeError
from photonqec.system.progress import Progress

ENTRIES_PER_STRING = 40  # of the budget
ROUNDING = 4e-15

_Sandwich = tuple[Move, Move]  # B → left · B · right†
_Group = tuple[Monomial, int, int]  # terms that share a monomial and lead to the same string


@dataclass
class Closure:
    strings: np.ndarray  # sorted
    entries: dict[Monomial, tuple[np.ndarray, np.ndarray, np.ndarray]]  # rows, columns and values of M_m
    rounded_away: dict[Monomial, float]  # the largest sum in each that was taken for rounding


def sandwiches(problem: Problem, basis: Moves) -> dict[_Sandwich, Operator]:
    """i[H, B] + Σ L†BL − ½{L†L, B}"""
    terms: dict[_Sandwich, list[Operator]] = {}

    def add_both_sides(move: Move, scalar: Operator) -> None:
        terms.setdefault((move, Move()), []).append(scalar)
        terms.setdefault((Move(), move), []).append(scalar.dag())

    for move, scalar in basis.moves(problem.H):
        add_both_sides(move, scalar * sp.I)
    for L in problem.L:
        moves = [(move, move.dag(), scalar, scalar.dag()) for move, scalar in basis.moves(L)]
        for (_, first_dag, _, conjugate), (second, second_dag, scalar, _) in itertools.product(moves, repeat=2):
            rate = conjugate * scalar
            terms.setdefault((first_dag, second_dag), []).append(rate)
            product, phase = first_dag.after(second)
            if phase:
                add_both_sides(product, rate * Operator.word(frozenset(), -phase / 2))
    return {sandwich: Operator.sum(scalars).inexact() for sandwich, scalars in terms.items()}


def _grouped(problem: Problem, basis: StringBasis) -> dict[_Group, list[tuple[_Sandwich, complex]]]:
    groups: dict[_Group, list[tuple[_Sandwich, complex]]] = {}
    for (left, right), scalar in sandwiches(problem, basis).items():
        step = sum(ladder.shift * basis.dimensions[site] * basis.strides[site] for site, ladder in left.ladders)
        step += sum(ladder.shift * basis.strides[site] for site, ladder in right.ladders)
        for (_, monomial), number in scalar.terms.items():
            groups.setdefault((monomial, left.paulis ^ right.paulis, step), []).append(((left, right), number))
    return groups


class Frontier:
    """Some strings, with their digits worked out once for all the terms that act on them."""

    def __init__(self, strings: np.ndarray, basis: StringBasis) -> None:
        self.strings = strings
        self._indices: dict[Site, tuple[np.ndarray, np.ndarray]] = {
            site: basis.rows_and_columns(strings, site) for site in basis.unit_sites
        }
        self._pauli_digits = [strings >> 2 * j & 3 for j in range(len(basis.pauli_sites))]

    def weights(self, left: Move, right: Move, number: complex) -> np.ndarray:
        weights = np.full(len(self.strings), number)
        for j, digits in enumerate(self._pauli_digits):
            a, b = left.paulis >> 2 * j & 3, right.paulis >> 2 * j & 3
            if a or b:
                weights *= (PAULI_PHASES[a] * PAULI_PHASES[a ^ np.arange(4), b])[digits]
        for side, move in enumerate((left, right)):
            for site, ladder in move.ladders:
                weights *= np.array(ladder.weights)[self._indices[site][side]]
        return weights


def close(problem: Problem, basis: StringBasis, seeds: np.ndarray, progress: Progress) -> Closure:
    groups = _grouped(problem, basis)
    found: dict[Monomial, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = {}
    rounded_away: dict[Monomial, float] = {}
    known, fresh, count = np.zeros(0, np.int64), seeds, 0
    while True:
        fresh = _distinct(np.concatenate([fresh, basis.adjoints(fresh)]))
        fresh = fresh[~is_among(fresh, known)]
        if not len(fresh):
            break
        known = np.sort(np.concatenate([known, fresh]), kind="stable")
        if len(known) > basis.budget:
            raise TooLargeError
        frontier, reached = Frontier(fresh, basis), [fresh[:0]]
        for (monomial, flip, step), terms in groups.items():
            progress(0)
            total, scale = np.zeros(len(fresh), complex), np.zeros(len(fresh))
            for sandwich, number in terms:
                weights = frontier.weights(*sandwich, number)
                total += weights
                scale += np.abs(weights.real) + np.abs(weights.imag)
            sizes = np.abs(total.real) + np.abs(total.imag)
            kept = np.flatnonzero(real := sizes > ROUNDING * scale)
            rounded_away[monomial] = sizes.max(where=~real, initial=rounded_away.get(monomial, 0))
            reached.append((fresh[kept] ^ flip) + step)
            found.setdefault(monomial, []).append((fresh[kept], reached[-1], total[kept]))
            count += len(kept)
            if count > ENTRIES_PER_STRING * basis.budget:
                raise TooLargeError
        fresh = _distinct(np.concatenate(reached))
    entries = {}
    for monomial in list(found):
        sources, targets, values = map(np.concatenate, zip(*found.pop(monomial), strict=True))
        entries[monomial] = (np.searchsorted(known, sources), np.searchsorted(known, targets), values)
    return Closure(known, entries, {monomial: x for monomial, x in rounded_away.items() if x})


def _distinct(strings: np.ndarray) -> np.ndarray:
    """As np.unique, whose hash table is several times slower on these."""
    ordered = np.sort(strings)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def is_among(strings: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    if not len(ordered):
        return np.zeros(len(strings), bool)
    return ordered[np.minimum(np.searchsorted(ordered, strings), len(ordered) - 1)] == strings
