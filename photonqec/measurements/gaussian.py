"""The steady state of a linear circuit, with no cutoff:

    A⟨x⟩ + f = 0,    AV + VAᵀ + D = 0.

A mode that nothing damps keeps what the start and the drives left in it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from photonqec.algebra.basis import EMPTY, Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import annihilator
from photonqec.experiment.problem import Problem, Task
from photonqec.inputs.options import RunOptions
from photonqec.measurements.resolvent import UNDAMPED, Signal, Split
from photonqec.measurements.settling import Settled, growing, oscillating, rounding_doubts
from photonqec.simulation.cutoffs import CutoffSearch
from photonqec.simulation.linear import GaussianState, LinearModel, degree, gaussian_variance
from photonqec.simulation.solver import Solver
from photonqec.system.progress import no_progress

_NEGLIGIBLE = 1e-10
_MODELS: WeakKeyDictionary[CutoffSearch, LinearModel | None] = WeakKeyDictionary()


def linear_form(operator: Operator, sites: Sequence[Site], evaluate: Evaluator) -> tuple[np.ndarray, complex]:
    """An operator of first degree as row·x + constant."""
    numbers, place = operator.numbers(evaluate), {site: j for j, site in enumerate(sites)}
    row, constant = np.zeros((len(sites), 2), complex), numbers.pop(EMPTY, 0j)
    for ((site, (created, _)),), number in numbers.items():
        row[place[site]] += number * np.array([1, -1j if created else 1j]) / math.sqrt(2)
    return row.ravel(), constant


def commutators(rows: np.ndarray) -> np.ndarray:
    """[row·x, x], for one row or several."""
    return 1j * np.stack([-rows[..., 1::2], rows[..., 0::2]], axis=-1).reshape(rows.shape)


@dataclass(frozen=True)
class Moments:
    mean: np.ndarray
    V: np.ndarray

    def with_later(self, row: np.ndarray) -> np.ndarray:
        """⟨δL† δx⟩ for L = row·x. The vacuum's share is added apart, since it is zero for annihilators."""
        return self.V @ row.conj() + (row.conj() + commutators(row.conj())) / 2


class Gaussian:
    """`late` holds the moments at long times: one set, or several if an undamped mode may keep them moving."""

    def __init__(self, model: LinearModel, search: CutoffSearch, when: Settled) -> None:
        self.sites, self.when, self._search = model.sites, when, search
        terms = model.at(when.values, when.late)
        self._fastest = float(np.abs(terms.drift).sum(axis=0).max(initial=0))
        self.split = split = Split.of(terms.drift, UNDAMPED * self._fastest)
        self._count = count = len(split.decaying)
        self._force, self._diffusion = split.left @ terms.force, split.left @ terms.diffusion @ split.left.conj().T
        self._mean, self._V = np.zeros_like(self._force, complex), np.zeros_like(self._diffusion, complex)
        self._frequency = 0.0
        if count:
            self._mean[:count] = -scipy.linalg.solve_triangular(split.decaying, self._force[:count])
        if count and terms.diffusion.any():
            whole = scipy.linalg.block_diag(split.decaying, split.lasting)
            found, scale, _ = scipy.linalg.lapack.ztrsyl(split.decaying, whole, -self._diffusion[:count], tranb="C")
            self._V[:count] = found / scale
            self._V[count:, :count] = self._V[:count, count:].conj().T
        self.late = self._with_undamped() if len(split.lasting) else [self._in_quadratures()]

    @staticmethod
    def of(search: CutoffSearch, when: Settled, highest_degree: float) -> Gaussian | None:
        """None where moments will not do. An unstable circuit is refused even then."""
        group = search.group
        if search not in _MODELS:
            _MODELS[search] = LinearModel.of(group.H, group.L, group.sites)
        if (model := _MODELS[search]) is None:
            return None
        if any(site in search.given for site in group.sites) or highest_degree > 32:
            drift = model.at(when.values, when.late).drift
            _require_stable(drift, np.eye(len(drift)), group.sites, np.abs(drift).max(initial=0))
            return None
        state = Gaussian(model, search, when)
        stays_gaussian = all(search.states[0].starts[site].is_gaussian for site in group.sites)
        return state if stays_gaussian or highest_degree <= 2 or not len(state.split.lasting) else None

    def _in_quadratures(self) -> Moments:
        right = self.split.right
        return Moments((right @ self._mean).real, (right @ self._V @ right.conj().T).real)

    def _with_undamped(self) -> list[Moments]:
        """In the undamped modes each moment obeys dy/dt = λy + source by itself."""
        split, rest = self.split, slice(self._count, None)
        _require_stable(split.lasting, split.right[:, rest], self.sites, self._fastest)
        poles, vectors = np.linalg.eig(split.lasting)
        shapes, slowest = split.right[:, rest] @ vectors, 100 * UNDAMPED * self._fastest
        if np.linalg.cond(vectors) > 1e6:
            raise growing(_home(shapes[:, 0], self.sites))
        inverse, start = np.linalg.inv(vectors), self._after_drives()
        left, rates = inverse @ split.left[rest], 1j * poles.imag

        def course(rates: np.ndarray, first: np.ndarray, source: np.ndarray, size: float) -> Callable[..., np.ndarray]:
            still = np.abs(rates) <= slowest
            for place in np.argwhere(still & (np.abs(source) > _NEGLIGIBLE * size))[:1]:
                raise growing(_home(shapes[:, place[0]], self.sites))
            centre = np.where(still, first, -source / np.where(still, 1, rates))
            return lambda t: centre + (first - centre) * np.exp(rates * t)

        mean = course(rates, left @ start.mean, inverse @ self._force[rest], np.abs(self._force).max())
        V = course(
            rates[:, None] - rates,
            left @ start.V @ left.conj().T,
            inverse @ self._diffusion[rest, rest] @ inverse.conj().T,
            np.abs(self._diffusion).max(),
        )
        turning = np.abs(rates[np.abs(rates) > slowest])
        self._frequency, late = float(turning.max(initial=0)), []
        for time in (
            [0, *(x / rate for rate in {turning.min(), turning.max()} for x in (0.7, 2.3))] if len(turning) else [0]
        ):
            self._mean[rest], self._V[rest, rest] = vectors @ mean(time), vectors @ V(time) @ vectors.conj().T
            late.append(self._in_quadratures())
        return late

    def _after_drives(self) -> Moments:
        group, dimensions = self._search.group, self._search.first
        start = self._search.states[0].fitted(dimensions)
        if not self.when.time:
            return Moments(*start.moments(self.sites))
        ladders = [annihilator(site) * math.sqrt(0.5) for site in self.sites]
        x = [quadrature for a in ladders for quadrature in (a + a.dag(), (a - a.dag()) * -1j)]
        products = ((p * q).where(lambda word, _: bool(word)) for p, q in itertools.product(x, repeat=2))
        problem = Problem(group.H, group.L, dimensions, (start,), (*x, *products))
        task = Task(problem, self.when.values, np.array([0, self.when.time]), RunOptions(method="moments"))
        mean, second = np.split(Solver(problem).solve(task, no_progress).values[0, :, -1], [len(x)])
        return Moments(mean, second.reshape(len(x), -1) - np.outer(mean, mean))

    def steady(self, read: Callable[[Moments], np.ndarray], size: float | np.ndarray = 0) -> np.ndarray:
        """What `read` gives, which must be the same at all late times."""
        first, *others = map(read, self.late)
        if any((np.abs(x - first) > 1e-7 * np.abs(first) + _NEGLIGIBLE * size).any() for x in others):
            raise oscillating(self._frequency)
        return first

    def means(self, operators: Sequence[Operator]) -> np.ndarray:
        evaluate = self.when.evaluate
        numbers = [operator.numbers(evaluate) for operator in operators]

        def read(moments: Moments) -> np.ndarray:
            state = GaussianState(self.sites, moments.mean, moments.V if moments.V.any() else None)
            return np.array([state.total(terms.items()) for terms in numbers], complex)

        if len(self.late) == 1:
            return read(self.late[0])
        reach = 1 + np.abs(self.late[0].mean).max() + math.sqrt(np.abs(self.late[0].V).max())
        return self.steady(read, np.array([sum(abs(x) * reach ** degree(w) for w, x in t.items()) for t in numbers]))

    def variance(self, operator: Operator) -> float:
        """From the covariance itself. In bright light ⟨A†A⟩ − |⟨A⟩|² would be all rounding."""
        weights = {word: np.array(x) for word, x in operator.numbers(self.when.evaluate).items()}
        return float(self.steady(lambda x: gaussian_variance(weights, self.sites, x.mean, x.V)))

    def field(self, operator: Operator) -> tuple[np.ndarray, complex, np.ndarray]:
        """Its row, its mean, and ⟨δL† δx⟩."""
        row, constant = linear_form(operator, self.sites, self.when.evaluate)
        size = np.abs(row) @ np.abs(self.late[0].mean) + abs(constant)
        mean = complex(self.steady(lambda x: row @ x.mean + constant, size))
        with_later = self.steady(
            lambda x: x.with_later(row), np.linalg.norm(row) * (1 + np.abs(self.late[0].V).max(initial=0))
        )
        return row, mean if abs(mean) > 1e-13 * size else 0j, with_later

    def signal(self, b: np.ndarray, c: np.ndarray) -> Signal:
        return Signal.of(self.split, b, c, 1e-14 * float(np.linalg.norm(b) * np.linalg.norm(c)))

    @property
    def detail(self) -> str:
        count = len(self.sites)
        modes = f"the moments of {count:,} linear mode{'s' * (count > 1)}, exactly and with no cutoff"
        return modes if count else "no dynamics"

    @property
    def doubts(self) -> list[str]:
        damping = -np.diag(self.split.decaying).real
        return rounding_doubts(1e-16 * self._fastest / damping.min()) if len(damping) else []


def _home(shape: np.ndarray, sites: Sequence[Site]) -> Site:
    return sites[int(np.abs(shape).argmax()) // 2]


def _require_stable(drift: np.ndarray, to_quadratures: np.ndarray, sites: Sequence[Site], fastest: float) -> None:
    poles, vectors = np.linalg.eig(drift)
    if poles.real.max(initial=0) > 100 * UNDAMPED * fastest:
        raise growing(_home(to_quadratures @ vectors[:, poles.real.argmax()], sites))
