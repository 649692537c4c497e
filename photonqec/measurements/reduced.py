"""The exact reduction for a measurement. By the regression theorem,

    ⟨A(0) B(τ) C(0)⟩ = c·exp(Mτ)b,    b_j = ⟨A B_j C⟩,

where the B_j close B under the adjoint generator. A second closure, of the A B_j C, gives b in the steady state.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from photonqec.algebra.ladders import Ladder
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import ONE, Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.experiment.problem import Problem
from photonqec.measurements.settling import Settled
from photonqec.reduction.closure import Frontier, close
from photonqec.reduction.confinement import Confinement
from photonqec.reduction.lumping import equal_entries
from photonqec.reduction.scales import with_scales_apart
from photonqec.reduction.strings import Move, StringBasis, TooLargeError
from photonqec.reduction.system import (
    Coefficient,
    ReducedSystem,
    merged_system,
    real_parts,
    real_variables,
    string_expectations,
    term_vectors,
    weights_of,
    with_own_symbols,
)
from photonqec.system.progress import Progress

Sandwich = tuple[Operator, Operator]  # A and C
_Basis = StringBasis | Confinement
_Entries = tuple[Monomial, np.ndarray, np.ndarray, np.ndarray]  # rows, strings and weights


@dataclass(frozen=True)
class Rows:
    """Σ monomial · matrix: complex readings of a system's real entries."""

    shape: tuple[int, int]
    terms: dict[Monomial, sparse.csr_array]

    def at(self, when: Settled) -> sparse.csr_array:
        weights = Coefficients(list(self.terms), when.values)(when.late)[:, 0]
        terms = (matrix * weight for matrix, weight in zip(self.terms.values(), weights, strict=True))
        return sum(terms, sparse.csr_array(self.shape, dtype=complex))


@dataclass(frozen=True)
class Dynamics:
    system: ReducedSystem
    rows: Rows

    @cached_property
    def _magnitudes(self) -> ReducedSystem:
        return replace(self.system, generators=[abs(x) for x in self.system.generators])

    def generator(self, when: Settled) -> sparse.csr_array:
        """Without the rounding of two equal detunings or the tail of a pulse, which would pass for a slow rate."""
        sampled = weights_of(self.system.coefficients, with_own_symbols(when.values, 1))([when.late, *when.earlier])
        weights = sampled[:, 0] * (np.abs(sampled[:, 0]) > 1e-14 * np.abs(sampled).max(axis=1))
        matrix = self.system.generator(weights)
        if len(weights) < 2:
            return matrix
        return sparse.csr_array(matrix.multiply(abs(matrix) > 4e-16 * self._magnitudes.generator(np.abs(weights))))


@dataclass(frozen=True)
class Reduction:
    """The rows of `steady` are the observables, the edges of the watched modes, the trace, and then b."""

    steady: Dynamics
    later: Dynamics | None  # its one row is c


class _Closed:
    """The closure of some entries, in real variables."""

    def __init__(self, problem: Problem, basis: _Basis, entries: list[_Entries], progress: Progress) -> None:
        if isinstance(basis, Confinement):
            closure = basis.closure(problem, progress)
        else:
            seeds = np.concatenate([np.zeros(0, np.int64), *(strings for _, _, strings, _ in entries)])
            closure = close(problem, basis, seeds, progress)
        self.strings, self.size, self._entries = closure.strings, len(closure.strings), entries
        self.to_real, self._from_real = real_variables(np.searchsorted(self.strings, basis.adjoints(self.strings)))
        self._generators: dict[Coefficient, sparse.csr_array] = {}
        for monomial, (rows, columns, values) in closure.entries.items():
            matrix = sparse.csr_array((values, (rows, columns)), (self.size, self.size))
            self._generators |= real_parts(monomial, self.to_real @ matrix @ self._from_real)

    def system(self, starts: np.ndarray, readouts: sparse.csr_array) -> ReducedSystem:
        return ReducedSystem(list(self._generators), list(self._generators.values()), starts, readouts, [], [])

    def matrices(self, left: sparse.csr_array) -> dict[Monomial, sparse.csr_array]:
        """The entries' rows, combined by `left`."""
        found: dict[Monomial, list[list[np.ndarray]]] = {}
        for monomial, *arrays in self._entries:
            found.setdefault(monomial, []).append(arrays)
        matrices = {}
        for monomial, pieces in found.items():
            rows, strings, weights = map(np.concatenate, zip(*pieces, strict=True))
            matrix = sparse.csr_array(
                (weights, (rows, np.searchsorted(self.strings, strings))), (left.shape[1], self.size)
            )
            matrices[monomial] = left @ matrix @ self._from_real
        return matrices


class _Stack:
    """Complex matrices as real rows of size 1, which is how merging needs its readouts."""

    def __init__(self, matrices: dict[Monomial, sparse.csr_array], height: int, width: int) -> None:
        self._monomials, self._height = list(matrices), height
        whole = sparse.vstack([sparse.csr_array((0, width), dtype=complex), *matrices.values()], format="csr")
        self._sizes = np.ravel(abs(whole).sum(axis=1))
        self._sizes[self._sizes == 0] = 1
        whole = sparse.csr_array(sparse.diags_array(1 / self._sizes) @ whole)
        whole.sum_duplicates()
        self.real = sparse.vstack([whole.real, whole.imag], format="csr")

    def rows(self, real: sparse.csr_array) -> Rows:
        half, height = len(self._sizes), self._height
        whole = sparse.csr_array(sparse.diags_array(self._sizes) @ (real[:half] + 1j * real[half:]))
        terms = {monomial: whole[j * height : (j + 1) * height] for j, monomial in enumerate(self._monomials)}
        return Rows((height, real.shape[1]), terms)


def _read(basis: _Basis, moves: Sequence[list[tuple[Move, Operator]]]) -> list[_Entries]:
    return [
        (monomial, np.full(len(strings), row), strings, weights)
        for row, terms in enumerate(moves)
        for monomial, (strings, weights) in term_vectors(basis, terms, basis.unit_sites).items()
    ]


def _sandwiched(
    basis: StringBasis, strings: np.ndarray, sandwiches: Sequence[Sandwich], first_row: int
) -> Iterator[_Entries]:
    groups: dict[tuple[Monomial, int, int], list[tuple[Move, Move, complex]]] = {}
    for A, C in sandwiches:
        for (left, x), (right, y) in itertools.product(basis.moves(A), basis.moves(C)):
            right = right.dag()
            step = sum(ladder.shift * basis.dimensions[site] * basis.strides[site] for site, ladder in left.ladders)
            step += sum(ladder.shift * basis.strides[site] for site, ladder in right.ladders)
            for (_, monomial), number in (x * y).inexact().terms.items():
                groups.setdefault((monomial, left.paulis ^ right.paulis, step), []).append((left, right, number))
    frontier = Frontier(strings, basis)
    for (monomial, flip, step), terms in groups.items():
        total, scale = np.zeros(len(strings), complex), np.zeros(len(strings))
        for term in terms:
            total += (weights := frontier.weights(*term))
            scale += np.abs(weights)
        kept = np.flatnonzero(np.abs(total) > 4e-15 * scale)
        yield monomial, first_row + kept, (strings[kept] ^ flip) + step, total[kept]


def _later(closed: _Closed, progress: Progress) -> tuple[Dynamics, sparse.csr_array]:
    """Merged by what B can tell apart, since the start is not yet known. With the map from strings to its entries."""
    stack, rng = _Stack(closed.matrices(sparse.eye_array(1, format="csr")), 1, closed.size), np.random.default_rng(0)
    system = closed.system(np.zeros((closed.size, 1)), stack.real)
    mixed = system.generator(np.array([rng.uniform(1, 2) / abs(matrix).max() for matrix in system.generators]))
    classes = equal_entries(mixed.T.tocsr(), rng.uniform(1, 2, stack.real.shape[0]) @ stack.real, rng, progress)
    isometry = sparse.csr_array(classes.multiply(1 / np.sqrt(abs(classes).sum(axis=0))))
    system = system.transformed(isometry.T.tocsr(), isometry)
    return Dynamics(system, stack.rows(system.readouts)), sparse.csr_array(isometry.T @ closed.to_real)


def reduction_of(
    problem: Problem, later: Operator | None, sandwiches: Sequence[Sandwich], budget: int, progress: Progress
) -> Reduction:
    """Raises TooLargeError if a closure holds more than `budget` strings."""
    problem = replace(problem, H=with_scales_apart(problem.H, problem.L))
    if not later:  # A and C may lead out of the kets that the start reaches
        with suppress(TooLargeError):
            return _reduced_in(Confinement(problem, budget, progress), problem, None, (), progress)
    basis = StringBasis(problem.dimensions, problem.states[0].register, budget)
    return _reduced_in(basis, problem, later, sandwiches, progress)


def _reduced_in(
    basis: _Basis, problem: Problem, later: Operator | None, sandwiches: Sequence[Sandwich], progress: Progress
) -> Reduction:
    moves = [basis.moves(observable) for observable in problem.observables]
    for site in problem.watched_modes:
        edge = Ladder(0, tuple(float(j in problem.edge_levels(site)) for j in range(problem.dimensions[site])))
        moves.append([(Move(0, ((site, edge),)), ONE)])
    moves.append(basis.moves(ONE))
    entries, left, dynamics = _read(basis, moves), sparse.eye_array(len(moves), format="csr"), None
    if later:
        assert isinstance(basis, StringBasis)
        first = _Closed(problem, basis, _read(basis, [basis.moves(later)]), progress)
        dynamics, to_entries = _later(first, progress)
        entries += _sandwiched(basis, first.strings, sandwiches, len(moves))
        left = sparse.block_diag([left, to_entries], format="csr")
    closed = _Closed(problem, basis, entries, progress)
    stack = _Stack(closed.matrices(left), left.shape[0], closed.size)
    starts = [
        basis.expectations(state)
        if isinstance(basis, Confinement)
        else string_expectations(basis, closed.strings, state)
        for state in problem.states
    ]
    system = merged_system(closed.system((closed.to_real @ np.column_stack(starts)).real, stack.real), progress)
    return Reduction(Dynamics(system, stack.rows(system.readouts)), dynamics)
