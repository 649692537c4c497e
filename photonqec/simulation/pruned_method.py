"""The method that keeps only the entries of ρ that carry weight, and when `auto` turns to it."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from photonqec.experiment.drives import drives_of
from photonqec.experiment.problem import Solution, Task
from photonqec.reduction.strings import TooLargeError
from photonqec.simulation.method import Cost, Method, UnsuitableError
from photonqec.simulation.qutip_methods import Mesolve
from photonqec.simulation.reduced_methods import Taylor
from photonqec.system.progress import Progress

if TYPE_CHECKING:
    from photonqec.integrators.pruned import PrunedSolver

_USUAL_SECONDS = 10.0  # the true cost shows only as it runs
# An exact result is worth this much: seconds of steps, entries for Krylov, and products of two terms to reduce.
_EXACT_SECONDS, _EXACT_ENTRIES, _EXACT_PRODUCTS = 600.0, 25_000, 300_000
_ALWAYS_EXACT = 150  # a dimension whose whole ρ is within those entries


class Pruned(Method):
    # It comes first so that no minutes go into a reduction that is bound to fail, and it declines all else.
    name, rank = "pruned", -1

    def cost(self, task: Task, progress: Progress) -> Cost:
        problem, auto = self.problem, task.options.method == "auto"
        if auto and problem.dimension <= _ALWAYS_EXACT:
            raise UnsuitableError("")
        if not all(site.levels for site in problem.dimensions):
            raise UnsuitableError("" if auto else "it takes atoms, but no Fock modes")
        if problem.drives or drives_of(problem.observables):
            raise UnsuitableError("" if auto else "it needs constant drives")
        if auto and self._exact_will_do(task, progress):
            raise UnsuitableError("")
        return Cost(_USUAL_SECONDS)

    def _exact_will_do(self, task: Task, progress: Progress) -> bool:
        with suppress(UnsuitableError):
            if sum(len(L.terms) ** 2 for L in self.problem.L) <= _EXACT_PRODUCTS:
                small = self.bench.reduced(False, progress).size <= _EXACT_ENTRIES
                return small or Taylor(self.bench).cost(task, progress).seconds <= _EXACT_SECONDS / 10
        with suppress(UnsuitableError):
            return Mesolve(self.bench).cost(task, progress).seconds <= _EXACT_SECONDS
        return False

    @cached_property
    def _solver(self) -> PrunedSolver:
        from photonqec.integrators.pruned import PrunedSolver

        return PrunedSolver(self.problem)

    def solve(self, task: Task, progress: Progress) -> Solution:
        from photonqec.integrators.pruned import UnsettledError

        try:
            return self._solver.solve(task.values, task.times, progress)
        except TooLargeError:
            raise UnsuitableError("its operators are too large to prune") from None
        except UnsettledError as reason:
            raise UnsuitableError(str(reason)) from None
