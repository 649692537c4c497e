"""The method for linear circuits: their first and second moments, exactly and with no cutoff."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.algebra.basis import Site
from photonqec.algebra.monomials import UNIT
from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import Doubt
from photonqec.experiment.problem import Solution, Task
from photonqec.integrators.propagators import matrix_exponential, powers_applied
from photonqec.reduction.system import Coefficient, ReducedSystem, weights_of
from photonqec.simulation.linear import GaussianState, LinearModel, LinearTerms, degree
from photonqec.simulation.method import DENSE_FLOPS, Cost, Method, UnsuitableError
from photonqec.system.progress import Progress, no_progress, share_of

_Terms = dict[Coefficient, LinearTerms]
_STEADY: Coefficient = (UNIT, False)
_WINDOW = 2e7  # entries of V, over all times, that are held at once


@dataclass(kw_only=True)
class MomentSolution(Solution):
    """It keeps the moments themselves, for whatever would cancel if it came from the observables' means."""

    sites: list[Site]
    means: np.ndarray  # [time, quadrature]
    covariances: Callable[[], Iterable[tuple[slice, np.ndarray | None]]]
    is_gaussian: bool

    def moments(self, sites: Sequence[Site]) -> tuple[np.ndarray, np.ndarray]:
        """The means and the covariance of some modes, over time."""
        own = [2 * self.sites.index(site) + j for site in sites for j in (0, 1)]
        covariance = np.zeros((len(self.means), len(own), len(own)))
        for window, V in self.covariances():
            covariance[window] = 0 if V is None else V[:, own][:, :, own]
        return self.means[:, own], covariance


def joint_moments(solutions: Iterable[Solution], sites: Sequence[Site]) -> tuple[np.ndarray, np.ndarray] | None:
    """Those of some modes, whose groups evolve apart. None unless each group was solved by its moments."""
    found = [
        (x, own) for x in solutions if isinstance(x, MomentSolution) and (own := [s for s in sites if s in x.sites])
    ]
    if not sites or sum(len(own) for _, own in found) < len(sites):
        return None
    count, size = len(found[0][0].means), 2 * len(sites)
    means, covariance = np.zeros((count, size)), np.zeros((count, size, size))
    for solution, own in found:
        places = np.array([2 * sites.index(site) + j for site in own for j in (0, 1)])
        means[:, places], covariance[:, places[:, None], places] = solution.moments(own)
    return means, covariance


class Moments(Method):
    name, rank = "moments", -1

    @cached_property
    def _model(self) -> LinearModel | None:
        return LinearModel.of(self.problem.H, self.problem.L, list(self.problem.dimensions))

    @property
    def _is_gaussian(self) -> bool:
        return all(start.is_gaussian for start in self.problem.states[0].starts.values())

    @cached_property
    def _obstacle(self) -> str:
        problem = self.problem
        if not problem.dimensions or self._model is None:
            return "it is not linear"
        if problem.chosen_cutoffs:
            return "a mode has a cutoff of its own, which only the other methods obey"
        highest = max((degree(word) for x in problem.observables for word, _ in x.terms), default=0)
        if highest > (32 if self._is_gaussian else 2):
            return "an observable needs more than its first two moments"
        return ""

    def cost(self, task: Task, progress: Progress) -> Cost:
        if self._obstacle:
            raise UnsuitableError("" if task.options.method == "auto" else self._obstacle)
        size = 2 * len(self.problem.dimensions)
        return Cost(4 * size**3 * (len(task.times) + 100) / DENSE_FLOPS, 400 * size**2 + 8 * size * len(task.times))

    def solve(self, task: Task, progress: Progress) -> Solution:
        problem, terms = self.problem, self._terms(task)
        sites, times = list(problem.dimensions), task.times
        norms = np.array([np.abs(x.drift).sum(axis=0).max() for x in terms.values()])
        stiffness = task.integral(norms @ np.abs(weights_of(list(terms), task.values)(task.samples)))
        pumped = any(x.force.any() or x.diffusion.any() for x in terms.values())
        if stiffness > (1e15 if pumped else 1e9):
            # With no drive the reduction is small, and it finds that a fast phase cancels.
            raise UnsuitableError(f"the fastest rate times t_end is {stiffness:.1e}, so rounding would swamp moments")
        start, covariance = problem.states[0].moments(sites)
        means = _means(terms, start, task, share_of(progress, 0, 2))
        values = np.zeros((1, len(problem.observables) + len(problem.watched_modes), len(times)))
        windows = 0
        for window, V in _covariances(terms, covariance, task, share_of(progress, 1, 2)):
            windows, last = windows + 1, [(window, V)]
            state = GaussianState(sites, means[window], V)
            for j, observable in enumerate(problem.observables):
                shapes = observable.inexact().by_monomial()
                for weight, shape in zip(
                    Coefficients(list(shapes), task.values)(times[window]), shapes.values(), strict=True
                ):
                    values[0, j, window] += (weight * state.total((w, x) for (w, _), x in shape.terms.items())).real
        error = stiffness * 1e-16
        text = f"the fastest rate times t_end is {stiffness:.1e}, so rounding errors may reach {error:.0e}."
        return MomentSolution(
            values,
            self.name,
            f"the moments of {len(sites):,} linear mode{'s' * (len(sites) > 1)}, exactly and with no cutoff",
            warnings=[Doubt(f"{text} Lower the largest rates, or take their limit.", size=error)]
            if error > 1e-7
            else [],
            edge_means=np.zeros(len(problem.watched_modes)),
            has_cutoffs=False,
            sites=sites,
            means=means,
            covariances=lambda: last if windows == 1 else _covariances(terms, covariance, task, no_progress),
            is_gaussian=self._is_gaussian,
        )

    def _terms(self, task: Task) -> _Terms:
        assert self._model is not None
        if not self.problem.drives:
            return {_STEADY: self._model.at(task.values)}
        found: dict[Coefficient, list[LinearTerms]] = {}
        for drive, *parts in self._model.by_drive(task.values):
            for imaginary, part in enumerate(parts if drive else parts[:1]):
                found.setdefault((drive, bool(imaginary)), []).append(part)
        return {key: reduce(operator.add, parts) for key, parts in found.items()}


def _affine(
    generators: dict[Coefficient, tuple[sparse.csr_array, np.ndarray]],
    start: np.ndarray,
    task: Task,
    progress: Progress,
) -> np.ndarray:
    """dy/dt = Σ c (M y + b), as [time, entry]."""
    from photonqec.integrators.driven import integrate_driven

    size = len(start)
    whole = {
        key: sparse.vstack([sparse.hstack([matrix, source[:, None]]), sparse.csr_array((1, size + 1))], format="csr")
        for key, (matrix, source) in generators.items()
        if matrix.nnz or source.any()
    }
    if not whole:
        return np.tile(start, (len(task.times), 1))
    # The integrators' tolerances are meant for entries of size 1, so the unit is what the sources can build up.
    weights = np.abs(weights_of(list(whole), task.values)(task.samples))
    source = np.array([np.abs(generators[key][1]).max() for key in whole]) @ weights
    rate = np.array([abs(generators[key][0]).max() for key in whole]) @ weights
    unit = max(np.abs(start).max(), task.integral(source) / (1 + task.integral(rate))) or 1
    scale = sparse.diags_array(np.append(np.ones(size), 1 / unit))
    system = ReducedSystem(
        list(whole),
        [sparse.csr_array(matrix @ scale) for matrix in whole.values()],
        np.append(start / unit, 1)[:, None],
        sparse.eye_array(size, size + 1, format="csr"),
        [_STEADY] * size,
        list(range(size)),
    )
    return integrate_driven(system, task.values, task.times, progress)[0][:, :, 0].T * unit


def _means(terms: _Terms, start: np.ndarray, task: Task, progress: Progress) -> np.ndarray:
    if len(terms) > 1:
        return _affine({key: (sparse.csr_array(x.drift), x.force) for key, x in terms.items()}, start, task, progress)
    steady, dt = terms[_STEADY], task.times[1]
    unit = np.abs(steady.force).max() * dt / (1 + np.abs(steady.drift).max() * dt) or 1
    generator = np.pad(np.column_stack([steady.drift, steady.force / unit]), ((0, 1), (0, 0)))
    return powers_applied(matrix_exponential(generator * dt), np.append(start, unit)[:, None], len(task.times))[
        :-1, :, 0
    ].T


def _covariances(
    terms: _Terms, V: np.ndarray, task: Task, progress: Progress
) -> Iterator[tuple[slice, np.ndarray | None]]:
    """V over windows of the times, or None while the light stays coherent."""
    size, count = len(V), len(task.times)
    if not V.any() and not any(x.diffusion.any() for x in terms.values()):
        yield slice(None), None
    elif any(x.drift.any() or x.diffusion.any() for key, x in terms.items() if key != _STEADY):
        one = sparse.eye_array(size)
        generators = {
            key: (sparse.csr_array(sparse.kron(x.drift, one) + sparse.kron(one, x.drift)), x.diffusion.ravel())
            for key, x in terms.items()
        }
        yield slice(None), _affine(generators, V.ravel(), task, progress).reshape(count, size, size)
    else:
        step, added = _one_step(terms[_STEADY], task.times[1])
        width = max(1, int(_WINDOW / size**2))
        for first in range(0, count, width):
            window = np.empty((min(width, count - first), size, size))
            for j in range(len(window)):
                progress((first + j) / count)
                window[j], V = V, step @ V @ step.T + added
            yield slice(first, first + width), window


def _one_step(terms: LinearTerms, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """exp(A dt) and ∫ exp(As) D exp(Aᵀs) ds. Van Loan's block would overflow, so a short step is doubled."""
    A, size = terms.drift, len(terms.drift)
    doublings = max(0, math.ceil(math.log2(1e-300 + np.abs(A).sum(axis=0).max() * dt)))
    short, unit = dt / 2**doublings, np.abs(terms.diffusion).max() * dt / 2**doublings or 1
    block = scipy.linalg.expm(np.block([[A, terms.diffusion / unit], [np.zeros_like(A), -A.T]]) * short)
    step = block[:size, :size]
    added = block[:size, size:] @ step.T * unit
    for _ in range(doublings):
        step, added = step @ step, step @ added @ step.T + added
    return step, added
