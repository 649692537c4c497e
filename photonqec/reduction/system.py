"""The exact reduction of a problem to a small real linear system, found once for all parameter values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse

from photonqec.algebra.basis import Site
from photonqec.algebra.ladders import Ladder
from photonqec.algebra.monomials import UNIT, Monomial, conjugate
from photonqec.algebra.operator import ONE, Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.experiment.matrices import norm_bound
from photonqec.experiment.problem import Problem
from photonqec.experiment.setup import InitialState
from photonqec.reduction.closure import close, is_among
from photonqec.reduction.confinement import Confinement
from photonqec.reduction.lumping import equal_entries
from photonqec.reduction.scales import SCALE_VALUES, with_scales_apart
from photonqec.reduction.strings import Move, StringBasis, TooLargeError
from photonqec.system.progress import Progress, no_progress

Coefficient = tuple[Monomial, bool]  # the real part of a monomial, or with True its imaginary part
_Vector = tuple[np.ndarray, np.ndarray]  # strings and their weights


_RUN_LENGTH = sp.Symbol("t_end ", positive=True)


def with_own_symbols(values: Mapping[str, complex], end: float) -> dict[str, complex]:
    """The values, and those of the symbols that the reduction brings in."""
    return {**values, **SCALE_VALUES, _RUN_LENGTH.name: end}


def weights_of(coefficients: list[Coefficient], values: Mapping[str, complex]) -> Callable[[Any], np.ndarray]:
    """The coefficients at any times, as [coefficient, time]."""
    monomials = Coefficients([monomial for monomial, _ in coefficients], values)
    turns = np.array([-1j if imaginary else 1 for _, imaginary in coefficients]).reshape(-1, 1)
    return lambda times: (monomials(times) * turns).real


@dataclass(eq=False)
class ReducedSystem:
    """dx/dt = Σ c_m generators[m] x, from each column of `starts`.

    Row j of `readouts`, times its own coefficient, adds to the observable `readout_owners[j]`. The owner −1 − k is
    the running mean of the kth watched population.
    """

    coefficients: list[Coefficient]
    generators: list[sparse.csr_array]
    starts: np.ndarray
    readouts: sparse.csr_array
    readout_coefficients: list[Coefficient]
    readout_owners: list[int]
    rounded_away: dict[Monomial, float] = field(default_factory=dict)  # the largest entry that was taken for rounding

    @property
    def size(self) -> int:
        return len(self.starts)

    def generator(self, weights: np.ndarray) -> sparse.csr_array:
        terms = (matrix * weight for matrix, weight in zip(self.generators, weights, strict=True) if weight)
        return sum(terms, sparse.csr_array((self.size, self.size)))

    @cached_property
    def entries(self) -> int:
        return sum(matrix.nnz for matrix in self.generators)

    @cached_property
    def norms(self) -> np.ndarray:
        return np.array([norm_bound(matrix) for matrix in self.generators])

    @cached_property
    def _stacked(self) -> sparse.csc_array:
        columns = [matrix.reshape((-1, 1)) for matrix in self.generators]
        return sparse.hstack(columns, format="csc") if columns else sparse.csc_array((self.size**2, 0))

    @cached_property
    def stacked_rows(self) -> sparse.csr_array:
        return sparse.vstack(self.generators, format="csr")

    def dense_generator(self, weights: np.ndarray) -> np.ndarray:
        return (self._stacked @ weights).reshape(self.size, self.size)

    def transformed(self, left: sparse.csr_array, right: sparse.csr_array) -> ReducedSystem:
        """In the variables y = left·x, given that x may be replaced by right·y."""
        generators = [
            _cleaned(left @ matrix @ right, abs(left) @ abs(matrix) @ abs(right)) for matrix in self.generators
        ]
        starts = left @ self.starts
        starts[np.abs(starts) < 4e-15 * (abs(left) @ np.abs(self.starts))] = 0
        return ReducedSystem(
            [coefficient for coefficient, matrix in zip(self.coefficients, generators, strict=True) if matrix.nnz],
            [matrix for matrix in generators if matrix.nnz],
            starts,
            _cleaned(self.readouts @ right, abs(self.readouts) @ abs(right)),
            self.readout_coefficients,
            self.readout_owners,
            self.rounded_away,
        )

    def with_means(self, first: int) -> ReducedSystem:
        """With the running mean of each observable from `first` on as a further entry, and as a last readout."""
        rows = [j for j, owner in enumerate(self.readout_owners) if owner >= first]
        size, count = self.size + len(rows), len(rows)

        def placed(block: sparse.csr_array, row: int, column: int, height: int = size) -> sparse.csr_array:
            entries = block.tocoo()
            return sparse.csr_array((entries.data, (entries.row + row, entries.col + column)), (height, size))

        means = placed(sparse.eye_array(count), 0, self.size, count)
        return ReducedSystem(
            [*self.coefficients, (frozenset({(_RUN_LENGTH, -1)}), False)],
            [*(placed(matrix, 0, 0) for matrix in self.generators), placed(self.readouts[rows], self.size, 0)],
            np.pad(self.starts, ((0, count), (0, 0))),
            sparse.vstack([placed(self.readouts, 0, 0, len(self.readout_owners)), means], format="csr"),
            [*self.readout_coefficients, *(self.readout_coefficients[j] for j in rows)],
            [*self.readout_owners, *(first - 1 - self.readout_owners[j] for j in rows)],
            self.rounded_away,
        )


def _cleaned(matrix: sparse.csr_array, scale: sparse.csr_array) -> sparse.csr_array:
    """Without the entries that are only the rounding of a sum of size `scale`."""
    return sparse.csr_array(matrix.multiply((abs(matrix) - 4e-15 * scale) > 0))


def reduce_problem(
    problem: Problem, budget: int, progress: Progress = no_progress, merge: bool = True
) -> ReducedSystem:
    """Raises TooLargeError if the closure holds more than `budget` strings.

    Without `merge`, nothing is cut down to what the problem's own starts reach.
    """
    problem = replace(problem, H=with_scales_apart(problem.H, problem.L))
    if merge:
        with suppress(TooLargeError):
            return _reduced_in(Confinement(problem, budget, progress), problem, progress, merge)
    return _reduced_in(StringBasis(problem.dimensions, problem.states[0].register, budget), problem, progress, merge)


def _reduced_in(basis: StringBasis | Confinement, problem: Problem, progress: Progress, merge: bool) -> ReducedSystem:
    readouts: dict[tuple[int, Monomial], _Vector] = {}
    moves = [basis.moves(observable) for observable in problem.observables]
    for site in problem.watched_modes:
        edge = Ladder(0, tuple(float(j in problem.edge_levels(site)) for j in range(problem.dimensions[site])))
        moves.append([(Move(0, ((site, edge),)), ONE)])
    for owner, terms in enumerate(moves):
        readouts |= {
            (owner, monomial): vector for monomial, vector in term_vectors(basis, terms, basis.unit_sites).items()
        }
    if isinstance(basis, Confinement):
        closure, starts = basis.closure(problem, progress), [basis.expectations(state) for state in problem.states]
    else:
        seeds = np.concatenate([np.zeros(0, np.int64), *(strings for strings, _ in readouts.values())])
        closure = close(problem, basis, seeds, progress)
        starts = [string_expectations(basis, closure.strings, state) for state in problem.states]
    strings, size = closure.strings, len(closure.strings)
    to_real, from_real = real_variables(np.searchsorted(strings, basis.adjoints(strings)))
    generators: dict[Coefficient, sparse.csr_array] = {}
    for monomial in list(closure.entries):
        rows, columns, values = closure.entries.pop(monomial)
        generators |= real_parts(
            monomial, to_real @ sparse.csr_array((values, (rows, columns)), (size, size)) @ from_real
        )
    rows_by_owner = []
    for (owner, monomial), (own, weights) in readouts.items():
        row = sparse.csr_array((weights, (np.zeros(len(own), int), np.searchsorted(strings, own))), (1, size))
        rows_by_owner += [(owner, *item) for item in real_parts(monomial, row @ from_real).items()]
    system = ReducedSystem(
        list(generators),
        list(generators.values()),
        np.column_stack([(to_real @ start).real for start in starts]),
        sparse.vstack([sparse.csr_array((0, size)), *(row for _, _, row in rows_by_owner)], format="csr"),
        [coefficient for _, coefficient, _ in rows_by_owner],
        [owner for owner, _, _ in rows_by_owner],
        closure.rounded_away,
    )
    system = merged_system(system, progress) if merge else system
    return system.with_means(len(problem.observables)) if problem.watched_modes else system


def term_vectors(
    basis: StringBasis | Confinement, terms: list[tuple[Move, Operator]], sites: list[Site]
) -> dict[Monomial, _Vector]:
    pieces: dict[Monomial, list[_Vector]] = {}
    for move, scalar in terms:
        strings, weights = basis.expand(move, sites)
        for (_, monomial), number in scalar.inexact().terms.items():
            pieces.setdefault(monomial, []).append((strings, weights * number))
    vectors = {}
    for monomial, parts in pieces.items():
        strings, weights = map(np.concatenate, zip(*parts, strict=True))
        distinct, places = np.unique(strings, return_inverse=True)
        total = np.zeros(len(distinct), complex)
        np.add.at(total, places, weights)
        kept = np.abs(total) > 4e-15 * np.bincount(places, np.abs(weights), len(distinct))
        vectors[monomial] = (distinct[kept], total[kept])
    return vectors


def string_expectations(basis: StringBasis, strings: np.ndarray, state: InitialState) -> np.ndarray:
    values, on_register = np.full(len(strings), 2.0 ** len(basis.pauli_sites), complex), strings.copy()
    for site in (site for site in basis.unit_sites if site not in state.register):
        rows, columns = basis.rows_and_columns(strings, site)
        values *= state.kets[site][rows].conj() * state.kets[site][columns]
        on_register -= (rows * basis.dimensions[site] + columns) * basis.strides[site]
    multilevel = [site for site in state.register if site in basis.unit_sites]
    own, weights = term_vectors(basis, basis.moves(state.density), multilevel)[UNIT]
    present = is_among(on_register, own)
    values[~present] = 0
    values[present] *= weights[np.searchsorted(own, on_register[present])].conj()
    return values


def real_variables(partner: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Re⟨B⟩ for the first of each string and its adjoint, and then each Im⟨B⟩, so that ladders stay diagonals."""
    own = np.arange(len(partner))
    first = np.minimum(own, partner)
    real = (np.cumsum(own <= partner) - 1)[first]
    imaginary = (np.cumsum(own < partner) - 1 + np.count_nonzero(own <= partner))[first]
    paired = own != partner
    places = (np.concatenate([own, own[paired]]), np.concatenate([real, imaginary[paired]]))
    weights = np.concatenate([np.ones(len(own)), np.where(own < partner, 1j, -1j)[paired]])
    shape, halves = (len(own), len(own)), np.where(paired, 0.5, 1)[places[0]]
    return sparse.csr_array((weights.conj() * halves, places[::-1]), shape), sparse.csr_array((weights, places), shape)


def real_parts(monomial: Monomial, matrix: sparse.csr_array) -> dict[Coefficient, sparse.csr_array]:
    """The whole sum is real, so only Re c·Re M − Im c·Im M of each term counts."""
    matrix.sum_duplicates()  # sorts now: .real is a view of the values, which a later sort would scramble
    parts = {(monomial, False): matrix.real}
    if conjugate(monomial) != ((monomial, 1),):
        parts[monomial, True] = -matrix.imag
    cleaned = {key: _cleaned(part, abs(matrix)) for key, part in parts.items()}
    return {key: part for key, part in cleaned.items() if part.nnz}


def merged_system(system: ReducedSystem, progress: Progress) -> ReducedSystem:
    """Merge by the start and by the observables in turn, until neither helps."""
    rng = np.random.default_rng(0)
    idle, by_start = 0, True
    while idle < 2 and system.size:
        mixed = system.generator(np.array([rng.uniform(1, 2) / abs(matrix).max() for matrix in system.generators]))
        if by_start:
            classes = equal_entries(mixed, system.starts @ rng.uniform(1, 2, system.starts.shape[1]), rng, progress)
        else:
            seen = rng.uniform(1, 2, system.readouts.shape[0]) @ system.readouts
            classes = equal_entries(mixed.T.tocsr(), seen, rng, progress)
        idle = idle + 1 if classes.shape[1] == system.size else 1
        if classes.shape[1] < system.size:
            # Orthonormal columns keep the norms that the solvers' tolerances are meant for.
            isometry = sparse.csr_array(classes.multiply(1 / np.sqrt(abs(classes).sum(axis=0))))
            system = system.transformed(isometry.T.tocsr(), isometry)
        by_start = not by_start
    return system
