"""Chooses a method by size and stiffness, and runs it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from functools import cache
from typing import Any

import numpy as np

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import varies
from photonqec.experiment.problem import Problem, Solution
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.integrators import propagators
from photonqec.integrators.krylov import NotConvergedError, krylov
from photonqec.reduction.strings import TooLargeError
from photonqec.reduction.system import ReducedSystem, reduce_problem, weights_of
from photonqec.system import memory
from photonqec.system.progress import Progress

_AUTO_STRINGS = 400_000
_BYTES_PER_STRING = 4000
_ALWAYS_DENSE = 250
_LONGEST_AUTO_RUN = 3600.0
# Rough speeds of one core. They only rank the methods.
_DENSE_FLOPS, _SPARSE_ENTRIES = 5e10, 5e8
_SMALLER = "Lower the Fock cutoffs, turn small_volume and far_detuned on, or simulate fewer parts."


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Solver:
    """Solves one problem for any parameter values. The reduction is done once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._system: ReducedSystem | None = None
        self._failed_budget = 0

    def _reduced(self, forced: bool, progress: Progress) -> ReducedSystem | None:
        if self._system is None:
            budget = memory.available_bytes() // _BYTES_PER_STRING
            budget = budget if forced else min(budget, _AUTO_STRINGS)
            if budget > self._failed_budget:
                try:
                    self._system = reduce_problem(self.problem, budget, progress)
                except TooLargeError:
                    self._failed_budget = budget
        return self._system

    def solve(
        self, values: Mapping[str, complex], times: np.ndarray, options: RunOptions, progress: Progress
    ) -> Solution:
        method = options.method if self.problem.dimension > 1 else "auto"  # QuTiP cannot solve in one dimension
        if method not in ("mesolve", "trajectories"):
            if system := self._reduced(method != "auto", progress):
                return self._solve_reduced(system, values, times, method, progress)
            if method != "auto":
                raise PhotonQECError(
                    f"the exact reduction holds over {self._failed_budget:,} operators, more than fit in memory "
                    f"(dimension {memory.count_text(self.problem.dimension)}). {_SMALLER}"
                )
        return self._solve_in_full(values, times, options, progress)

    def _solve_reduced(
        self, system: ReducedSystem, values: Mapping[str, complex], times: np.ndarray, method: str, progress: Progress
    ) -> Solution:
        driven = bool(self.problem.drives) and any(varies(monomial) for monomial, _ in system.coefficients)
        if driven and method not in ("auto", "ode"):
            raise PhotonQECError(f"the method {method} needs constant drives. Use auto, ode, mesolve or trajectories.")
        warnings: list[str] = []
        # Threads cost a small matrix more than they give.
        with _blas().limit(limits=1, user_api="blas") if system.size < 2 * _ALWAYS_DENSE else nullcontext():
            if not system.generators:
                method, how = "exponential", "no dynamics"
                rows = np.repeat((system.readouts @ system.starts)[:, None], len(times), axis=1)
            elif driven or method == "ode":
                from photonqec.integrators.driven import integrate_driven

                method, (rows, how) = "ode", integrate_driven(system, values, times, progress)
            else:
                method, rows, warnings = _propagate(system, values, times, method, progress)
                how = {"exponential": "one exponential", "krylov": "shift-and-invert Krylov", "taylor": "Taylor steps"}[
                    method
                ]
        detail = (
            f"{how}, after exact reduction to {system.size:,} of {memory.count_text(self.problem.dimension**2)} entries"
        )
        return Solution(self._observables(system, rows, values, times), method, detail, warnings=warnings)

    def _observables(
        self, system: ReducedSystem, rows: np.ndarray, values: Mapping[str, complex], times: np.ndarray
    ) -> np.ndarray:
        problem = self.problem
        result = np.zeros((len(problem.states), len(problem.observables) + len(problem.watched_modes), len(times)))
        weights = weights_of(system.readout_coefficients, values)(times)
        for row, owner, weight in zip(rows, system.readout_owners, weights, strict=True):
            result[:, owner] += row.T * weight
        return result

    def _solve_in_full(
        self, values: Mapping[str, complex], times: np.ndarray, options: RunOptions, progress: Progress
    ) -> Solution:
        problem, method = self.problem, options.method
        size = f"dimension {memory.count_text(problem.dimension)}"
        if problem.dimension > limits.HILBERT_DIMENSION:
            raise PhotonQECError(f"the model has {size}, above the limit of {limits.HILBERT_DIMENSION:,}. {_SMALLER}")
        needs = _full_needs(problem, {**values, "t": times[-1] / 2}, times[-1], options.trajectories)
        if method == "auto":
            usable = [x for x, (space, seconds) in needs.items() if memory.fits(space) and seconds < _LONGEST_AUTO_RUN]
            if not usable:
                raise PhotonQECError(
                    f"no method fits this model of {size}: its exact reduction holds over {self._failed_budget:,} "
                    f"operators, mesolve needs {memory.size_text(needs['mesolve'][0])} and about "
                    f"{needs['mesolve'][1] / 3600:,.0f} hours, and trajectories need about "
                    f"{needs['trajectories'][1] / 3600:,.0f} hours. {_SMALLER} Or force one with --method."
                )
            method = usable[0]
        memory.require_memory(needs[method][0], f"{method} in {size}", _SMALLER)
        from photonqec.qutip_bridge import solvers

        if method == "mesolve":
            return solvers.mesolve(problem, values, times, progress)
        return solvers.trajectories(
            problem, values, times, progress, options.trajectories, options.seed, options.scheduler
        )


def _full_needs(
    problem: Problem, values: Mapping[str, complex], end: float, trajectories: int
) -> dict[str, tuple[float, float]]:
    """Bytes and seconds for each general method, from a bound on the fastest rate."""
    evaluate, dimension = Evaluator(values), problem.dimension

    def norm(operator: Operator) -> float:
        return sum(
            abs(x) * math.prod(problem.dimensions[site] ** (sum(f) / 2) for site, f in word if not site.levels)
            for word, x in operator.numbers(evaluate).items()
        )

    def bands(operator: Operator) -> int:
        return len({frozenset((site, f[0] - f[1]) for site, f in word if f[0] != f[1]) for word in operator.by_word()})

    steps = 100 + 4 * end * (norm(problem.H) + sum(norm(L) ** 2 for L in problem.L))
    per_row = 1 + bands(problem.H) + sum(bands(L) ** 2 for L in problem.L)
    return {
        "mesolve": (dimension**2 * (400 + 80 * per_row), steps * dimension**2 * 2 * per_row / _SPARSE_ENTRIES),
        "trajectories": (
            dimension * (1000 + 80 * per_row),
            trajectories * steps * (2e-5 + dimension * per_row / _SPARSE_ENTRIES),
        ),
    }


def _propagate(
    system: ReducedSystem, values: Mapping[str, complex], times: np.ndarray, method: str, progress: Progress
) -> tuple[str, np.ndarray, list[str]]:
    weights, size = weights_of(system.coefficients, values)(0)[:, 0], system.size
    rest = (system.starts, system.readouts, times[1], len(times), progress)
    stiffness = float(np.abs(weights) @ system.norms) * times[-1]
    if stiffness > 1e15:
        raise PhotonQECError(
            f"the fastest rate times t_end is {stiffness:.1e}, so rounding would swamp the result. "
            "Lower the largest rates, or take their limit."
        )
    warnings = []
    if stiffness > 1e9:
        warnings.append(
            f"the fastest rate times t_end is {stiffness:.1e}, so rounding errors may reach {stiffness * 1e-16:.0e}. "
            "Lower the largest rates, or take their limit."
        )
    dense_bytes = 80 * size**2
    if method == "auto" and size <= _ALWAYS_DENSE:
        method = "exponential"
    elif method == "auto":
        entries = sum(matrix.nnz for matrix in system.generators) * system.starts.shape[1]
        seconds = {"taylor": (4 * stiffness + 10 * len(times)) * (entries / _SPARSE_ENTRIES + 1e-5)}
        if memory.fits(dense_bytes):
            seconds["exponential"] = 2 * size**3 * (8 + math.log2(1 + stiffness / len(times))) / _DENSE_FLOPS
        method = min(seconds, key=seconds.__getitem__)
        if seconds[method] > 0.05 + min(2e-8 * size**2, 20):
            with suppress(NotConvergedError):
                return "krylov", krylov(system.generator(weights), *rest), warnings
        if seconds[method] > _LONGEST_AUTO_RUN:
            raise PhotonQECError(
                f"the reduced system of {size:,} entries is so stiff that it needs about {seconds[method] / 3600:,.1f} "
                f"hours. {_SMALLER} Or force it with --method {method}."
            )
    if method == "exponential":
        memory.require_memory(dense_bytes, f"a dense exponential of size {size:,}", "Use the method auto.")
        return method, propagators.exponential(system.dense_generator(weights), *rest), warnings
    try:
        return (
            method,
            (krylov if method == "krylov" else propagators.taylor)(system.generator(weights), *rest),
            warnings,
        )
    except NotConvergedError:
        raise PhotonQECError(
            "Krylov cannot follow this model, which keeps oscillating fast. Use the method auto."
        ) from None
