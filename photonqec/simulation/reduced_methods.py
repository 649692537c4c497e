"""The methods that integrate the exactly reduced system."""

from __future__ import annotations

import math
from contextlib import nullcontext, suppress
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.drives import varies
from photonqec.experiment.problem import Solution, Task
from photonqec.integrators import propagators
from photonqec.integrators.chebyshev import constant_steps
from photonqec.integrators.drive_table import DriveTable, constant_table, weight_table
from photonqec.integrators.driven import driven_seconds, march_driven
from photonqec.integrators.factors import factor_seconds
from photonqec.integrators.krylov import LARGEST_FACTORISATION, NotConvergedError, krylov
from photonqec.integrators.march import March
from photonqec.integrators.series import HIGHEST_ORDER, TOLERANCE, series_seconds
from photonqec.integrators.settling import rings, settled_krylov
from photonqec.reduction.scales import written_out_scale
from photonqec.reduction.system import ReducedSystem, weights_of, with_own_symbols
from photonqec.simulation.method import Cost, Method, UnsuitableError
from photonqec.system import memory
from photonqec.system.progress import Progress

_LARGEST_ON_ONE_THREAD = 500
_LOADING = 2e-3  # seconds: a run's share of loading the compiled kernels, which the smallest systems are spared
_STALLING = 300.0  # seconds, which an iteration on a ringing system may take before it fails
_SLOWER_RATES = "Lower the largest rates, or take their limit."


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Reduced:
    """A reduced system at the values of one task."""

    def __init__(self, system: ReducedSystem, task: Task) -> None:
        self.system, self.task, self.values = system, task, with_own_symbols(task.values, task.end)
        self.driven = bool(task.problem.drives) and any(varies(monomial) for monomial, _ in system.coefficients)
        sampled = weights_of(system.coefficients, self.values)(task.samples)
        self.weights = sampled[:, 0]
        self.stiffness = task.integral(system.norms @ np.abs(sampled))  # the fastest rate times t_end
        self.step_error = 0.0
        if self.stiffness > 1e15:
            raise PhotonQECError(
                f"the fastest rate times t_end is {self.stiffness:.1e}, so rounding would swamp the result. "
                + _SLOWER_RATES
            )

    @cached_property
    def table(self) -> DriveTable:
        if self.driven:
            return weight_table(self.system.coefficients, self.values, self.task.end)
        return constant_table(self.weights, np.array([0, self.task.end]))

    @property
    def is_quick(self) -> bool:
        """Whether it is solved sooner than a factorisation's cost is found."""
        dense = propagators.exponential_seconds(self.system.size, self.stiffness)
        return min(dense, series_seconds(self.system, self.stiffness)) < 0.02 + 2e-5 * self.system.size

    def march(self, progress: Progress) -> March:
        return March(self.system, self.table, self.task.times, progress)

    def grid(self, progress: Progress) -> tuple[Any, ...]:
        return self.system.starts, self.system.readouts, self.task.times[1], len(self.task.times), progress

    def rounding_warnings(self) -> list[str]:
        warnings, error, task = list[str](), self.stiffness * 1e-16, self.task
        if error > 1e-7:
            text = f"the fastest rate times t_end is {self.stiffness:.1e}, so rounding errors may reach {error:.0e}."
            warnings.append(Doubt(f"{text} {_SLOWER_RATES}", size=error))
        if self.step_error > max(1e-7, error):
            text = f"the steps' errors may add up to {self.step_error:.0e}. Shorten t_end, or smooth a singular drive."
            warnings.append(Doubt(text, size=self.step_error))
        lost = 1e-15 * written_out_scale(task.problem.H) * task.end
        if dropped := self.system.rounded_away:
            sizes = np.abs(Coefficients(list(dropped), self.values)(task.samples))
            lost = max(lost, task.integral(np.array(list(dropped.values())) @ sizes))
        if lost > max(1e-6, 100 * error):
            text = (
                f"H holds numbers so large that a rate of {lost / task.end:.1g} beside them is lost in rounding. "
                "Give the large frequency a name as a parameter, or work in a frame that turns with it."
            )
            warnings.append(Doubt(text, size=lost))
        return warnings


_at_values = lru_cache(maxsize=1)(Reduced)


class _OnReducedSystem(Method):
    how: str

    def reduced(self, task: Task, progress: Progress) -> Reduced:
        reduced = _at_values(self.bench.reduced(task.options.method != "auto", progress), task)
        if reduced.driven and self.name != "ode":
            raise UnsuitableError("" if task.options.method == "auto" else "it needs constant drives")
        return reduced

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        """readouts·x as [readout, time, start]."""
        raise NotImplementedError

    def solve(self, task: Task, progress: Progress) -> Solution:
        reduced, problem = self.reduced(task, progress), self.problem
        system, watched = reduced.system, len(problem.watched_modes)
        # Threads cost a small matrix more than they give.
        with _blas().limit(limits=1, user_api="blas") if system.size < _LARGEST_ON_ONE_THREAD else nullcontext():
            still = np.repeat((system.readouts @ system.starts)[:, None], len(task.times), axis=1)
            rows = self.rows(reduced, progress) if system.generators and system.size else still
        values = np.zeros((len(problem.states), len(problem.observables) + 2 * watched, len(task.times)))
        weights = weights_of(system.readout_coefficients, task.values)(task.times)
        for row, owner, weight in zip(rows, system.readout_owners, weights, strict=True):
            values[:, owner] += row.T * weight
        size = system.size - sum(owner < 0 for owner in system.readout_owners)
        return Solution(
            values[:, : values.shape[1] - watched],
            self.name,
            f"{self.how if system.generators else 'no dynamics'}, after exact reduction to {size:,} of "
            f"{memory.count_text(problem.dimension**2)} entries",
            warnings=reduced.rounding_warnings(),
            edge_means=np.abs(values[:, : -watched - 1 : -1, -1]).max(axis=0),
            noise=1e-9 + 1e-15 * reduced.stiffness + reduced.step_error,
        )


class Exponential(_OnReducedSystem):
    name, how = "exponential", "one exponential"

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        size = reduced.system.size
        seconds = propagators.exponential_seconds(size, reduced.stiffness / len(task.times))
        if task.options.method == "auto" and seconds > 10 * (
            _LOADING + series_seconds(reduced.system, reduced.stiffness)
        ):
            raise UnsuitableError("")  # asking the system for its free memory would take a share of the whole run
        return Cost(seconds, 80 * size**2)

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        return propagators.exponential(reduced.system.dense_generator(reduced.weights), *reduced.grid(progress))[0]


class Krylov(_OnReducedSystem):
    name, how = "krylov", ""

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        if reduced.is_quick and task.options.method == "auto":
            raise UnsuitableError("")
        if reduced.system.size <= LARGEST_FACTORISATION:
            return Cost(self._factorised_seconds(reduced))
        # Each solve is then an iteration, which takes a hundred products or so, but stalls where the modes ring.
        seconds = 0.05 + 300 * series_seconds(reduced.system, 100)
        if rings(reduced.system.generator(reduced.weights)):
            seconds = max(seconds, min(self._factorised_seconds(reduced), _STALLING))
        return Cost(seconds)

    def _factorised_seconds(self, reduced: Reduced) -> float:
        factoring, solving = factor_seconds(reduced.system)
        rungs = 1 + math.log(1 + reduced.stiffness / len(reduced.task.times), 16)
        return 0.02 + rungs * (factoring + 60 * solving * reduced.system.starts.shape[1])

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        generator, self.how = reduced.system.generator(reduced.weights), "shift-and-invert Krylov"
        patience = 1 + 10 * self.cost(reduced.task, progress).seconds

        def settled() -> np.ndarray:
            rows, self.how = settled_krylov(reduced.system, reduced.weights, reduced.task.times, patience, progress)
            return rows

        ways = [lambda: krylov(generator, *reduced.grid(progress)), settled]
        for way in ways[::-1] if reduced.task.options.method == "auto" and rings(generator) else ways:
            with suppress(NotConvergedError):
                return way()
        raise UnsuitableError("Krylov cannot follow a model that keeps oscillating fast")


class _Stepping(_OnReducedSystem):
    def advance(self, march: March, tolerance: float) -> None:
        raise NotImplementedError

    def stepping_cost(self, reduced: Reduced, seconds: float) -> Cost:
        return Cost(_LOADING + seconds, 8 * (HIGHEST_ORDER + 1) * reduced.system.size + 120 * reduced.system.entries)

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        self.advance(march := reduced.march(progress), TOLERANCE)
        # A faint curve, such as that of two photons under a weak drive, keeps its digits too.
        shown = [0 <= owner < len(self.problem.observables) for owner in reduced.system.readout_owners]
        peaks = np.abs(march.rows[shown]).max(axis=(1, 2))
        if (faintest := peaks[peaks > 0].min(initial=1)) < 1e-8:
            self.advance(march := reduced.march(progress), max(1e-8 * faintest, 1e-40))
        reduced.step_error = march.error
        return march.rows


class Taylor(_Stepping):
    name, how = "taylor", ""

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        return self.stepping_cost(reduced, series_seconds(reduced.system, reduced.stiffness))

    def advance(self, march: March, tolerance: float) -> None:
        self.how = constant_steps(march, tolerance)


class Ode(_Stepping):
    name, how = "ode", ""

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        if not reduced.driven and task.options.method == "auto":
            raise UnsuitableError("")
        return self.stepping_cost(reduced, driven_seconds(reduced.march(progress)) if reduced.system.generators else 0)

    def advance(self, march: March, tolerance: float) -> None:
        self.how = march_driven(march, tolerance)
