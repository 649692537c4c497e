"""The methods that integrate the exactly reduced system."""

from __future__ import annotations

import math
from contextlib import nullcontext
from functools import cache, lru_cache
from typing import Any

import numpy as np

from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.drives import varies
from photonqec.experiment.problem import Solution, Task
from photonqec.integrators import propagators
from photonqec.integrators.krylov import NotConvergedError, krylov
from photonqec.reduction.scales import written_out_scale
from photonqec.reduction.system import ReducedSystem, weights_of, with_own_symbols
from photonqec.simulation.method import DENSE_FLOPS, SPARSE_ENTRIES, Cost, Method, UnsuitableError
from photonqec.system import memory
from photonqec.system.progress import Progress

_ALWAYS_DENSE = 250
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
        self.entries = sum(matrix.nnz for matrix in system.generators) * system.starts.shape[1]
        if self.stiffness > 1e15:
            raise PhotonQECError(
                f"the fastest rate times t_end is {self.stiffness:.1e}, so rounding would swamp the result. "
                + _SLOWER_RATES
            )

    def grid(self, progress: Progress) -> tuple[Any, ...]:
        return self.system.starts, self.system.readouts, self.task.times[1], len(self.task.times), progress

    def rounding_warnings(self) -> list[str]:
        warnings, error, task = list[str](), self.stiffness * 1e-16, self.task
        if error > 1e-7:
            text = f"the fastest rate times t_end is {self.stiffness:.1e}, so rounding errors may reach {error:.0e}."
            warnings.append(Doubt(f"{text} {_SLOWER_RATES}", size=error))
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
        with _blas().limit(limits=1, user_api="blas") if system.size < 2 * _ALWAYS_DENSE else nullcontext():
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
            noise=1e-9 + 1e-15 * reduced.stiffness,
        )


class Exponential(_OnReducedSystem):
    name, how = "exponential", "one exponential"

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        size, products = reduced.system.size, 8 + math.log2(1 + reduced.stiffness / len(task.times))
        return Cost(0 if size <= _ALWAYS_DENSE else 2 * size**3 * products / DENSE_FLOPS, 80 * size**2)

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        return propagators.exponential(reduced.system.dense_generator(reduced.weights), *reduced.grid(progress))


class Taylor(_OnReducedSystem):
    name, how = "taylor", "Taylor steps"

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        return Cost((4 * reduced.stiffness + 10 * len(task.times)) * (reduced.entries / SPARSE_ENTRIES + 1e-5))

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        return propagators.taylor(reduced.system.generator(reduced.weights), *reduced.grid(progress))


class Krylov(_OnReducedSystem):
    name, how = "krylov", "shift-and-invert Krylov"

    def cost(self, task: Task, progress: Progress) -> Cost:
        return Cost(0.05 + min(2e-8 * self.reduced(task, progress).system.size ** 2, 20))

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        try:
            return krylov(reduced.system.generator(reduced.weights), *reduced.grid(progress))
        except NotConvergedError:
            raise UnsuitableError("Krylov cannot follow a model that keeps oscillating fast") from None


class Ode(_OnReducedSystem):
    name, how = "ode", ""

    def cost(self, task: Task, progress: Progress) -> Cost:
        reduced = self.reduced(task, progress)
        if not reduced.driven and task.options.method == "auto":
            raise UnsuitableError("")
        steps = min(reduced.stiffness, 3000 * len(task.edges)) + 10 * len(task.edges)
        return Cost(4 * steps * (reduced.entries / SPARSE_ENTRIES + 5e-5))

    def rows(self, reduced: Reduced, progress: Progress) -> np.ndarray:
        from photonqec.integrators.driven import integrate_driven

        rows, self.how = integrate_driven(reduced.system, reduced.values, reduced.task.times, progress)
        return rows
