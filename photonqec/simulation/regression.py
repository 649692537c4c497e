"""The two-time correlation of a field L as a linear system, by the quantum regression theorem:

    ⟨L†(t) L(s)⟩ = C(t) X(t) for t ≥ s,   dX/dt = A X,   X(s) = B(s) y(s),   dy/dt = M y.

y is the density matrix and X is Lρ. In a linear circuit they are the moments of those, so no cutoff enters.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import UNIT, Monomial
from photonqec.algebra.operator import Operator
from photonqec.experiment.drives import varies
from photonqec.experiment.matrices import density_matrix, to_matrix
from photonqec.experiment.setup import InitialState
from photonqec.simulation.linear import LinearModel

Values = Mapping[str, complex]
Pair = tuple[Monomial, Monomial]  # the first times the conjugate of the second
Terms = dict[Pair, sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Regression:
    start: np.ndarray
    M: Terms
    A: Terms
    B: Terms
    C: Terms

    def pruned(self) -> Regression:
        """Only the entries that the start reaches and that reach the result."""
        M, A, B, C = (sum(map(abs, terms.values())) for terms in (self.M, self.A, self.B, self.C))
        filled = _reached(M, self.start != 0)
        x = _reached(A, B @ filled > 0) & _reached(A.T, C.sum(axis=0) > 0)  # type: ignore[union-attr]
        y = filled & _reached(M.T, B.T @ x > 0)  # type: ignore[union-attr]
        sides = ((self.M, y, y), (self.A, x, x), (self.B, x, y), (self.C, np.ones(1, bool), x))
        kept = ({pair: matrix[rows][:, columns] for pair, matrix in terms.items()} for terms, rows, columns in sides)
        return Regression(self.start[y], *kept)


def _reached(links: sparse.csr_array, found: np.ndarray) -> np.ndarray:
    while (more := found | (links @ found > 0)).sum() > found.sum():
        found = more
    return found


def _collected(terms: Iterable[tuple[Pair, sparse.sparray | np.ndarray]]) -> Terms:
    total: Terms = {}
    for pair, matrix in terms:
        total[pair] = sparse.csr_array(matrix, dtype=complex) + total.get(pair, 0)
    return total


def _by_drive(operator: Operator) -> dict[Monomial, Operator]:
    operator = operator.inexact()  # or i would stand in the monomials, and keep the X and the Y of a σ apart
    steady = operator.where(lambda _, monomial: not varies(monomial))
    return {UNIT: steady, **operator.where(lambda _, monomial: varies(monomial)).by_monomial()}


def in_fock_basis(
    H: Operator, L: Sequence[Operator], field: Operator, state: InitialState, sizes: Mapping[Site, int], values: Values
) -> Regression:
    """The rows of ρ are laid end to end."""
    evaluate, density = Evaluator(values), density_matrix(state.fitted(sizes), sizes)
    one = sparse.eye_array(density.shape[0])

    def matrices(operator: Operator) -> list[tuple[Monomial, sparse.csr_array]]:
        return [(drive, to_matrix(x, sizes, evaluate)) for drive, x in _by_drive(operator).items()]

    def generator() -> Iterator[tuple[Pair, sparse.sparray]]:
        for drive, x in matrices(H):
            yield (drive, UNIT), -1j * (sparse.kron(x, one) - sparse.kron(one, x.T))
        for channel in L:
            for (first, x), (second, y) in itertools.product(matrices(channel), repeat=2):
                rate = y.conj().T @ x
                yield (
                    (first, second),
                    sparse.kron(x, y.conj()) - (sparse.kron(rate, one) + sparse.kron(one, rate.T)) / 2,
                )

    M = _collected(generator())
    B = _collected(((drive, UNIT), sparse.kron(x, one)) for drive, x in matrices(field))
    C = _collected(((UNIT, drive), x.conj().reshape((1, -1))) for drive, x in matrices(field))
    return Regression(density.toarray().ravel(), M, M, B, C).pruned()


def in_moments(model: LinearModel, field: Operator, state: InitialState, values: Values) -> Regression:
    """With x = (q₁, p₁, …, 1), y holds ⟨x xᵀ⟩ in normal order and X holds ⟨x L⟩."""
    count, evaluate = len(model.sites), Evaluator(values)
    one, last = sparse.eye_array(2 * count + 1), sparse.csr_array(([1], ([0], [(2 * count + 1) ** 2 - 1])))
    M, A, B, C = ([] for _ in range(4))  # type: ignore[var-annotated]
    for drive, *parts in model.by_drive(values):
        for turn, terms in zip((0.5, -0.5j), parts, strict=True):  # the real and the imaginary part of the drive
            drift = sparse.csr_array(np.pad(np.column_stack([terms.drift, terms.force]), ((0, 1), (0, 0))))
            noise = sparse.csr_array(np.pad(terms.diffusion, (0, 1)).reshape(-1, 1)) @ last
            for pair, weight in (((drive, UNIT), turn), ((UNIT, drive), np.conj(turn))):
                A.append((pair, weight * drift))
                M.append((pair, weight * (sparse.kron(drift, one) + sparse.kron(one, drift) + noise)))
    commutators = np.pad(np.kron(np.eye(count), [[0.5, 0.5j], [-0.5j, 0.5]]), (0, 1))
    for drive, operator in _by_drive(field).items():
        row = np.zeros((1, 2 * count + 1), complex)
        for word, number in operator.numbers(evaluate).items():
            row[0, -1] += 0 if word else number
            for site, (created, _) in word:
                place = 2 * model.sites.index(site)
                row[0, place : place + 2] += number * np.array([1, -1j if created else 1j]) / np.sqrt(2)
        B.append(((drive, UNIT), sparse.kron(one, row) + sparse.csr_array(commutators @ row.T) @ last))
        C.append(((UNIT, drive), row.conj()))
    mean, V = state.moments(model.sites)
    start = np.pad(V, (0, 1)) + np.outer(np.append(mean, 1), np.append(mean, 1))
    return Regression(start.ravel() + 0j, *map(_collected, (M, A, B, C))).pruned()
