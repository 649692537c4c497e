"""Chooses a method by its cost, and runs it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from photonqec.errors import PhotonQECError
from photonqec.experiment.problem import Problem, Solution, Task
from photonqec.simulation.method import SMALLER, Method, UnsuitableError, Workbench
from photonqec.simulation.methods import METHOD_TYPES
from photonqec.system import memory
from photonqec.system.progress import Progress

LONGEST_AUTO_RUN = 3600.0  # seconds
_WORTH_WAITING = 600.0  # for a method of an earlier rank, before a later one is looked at


class TooCostlyError(PhotonQECError):
    """No method can solve this within the time and memory."""


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:,.0f} minutes"


class Solver:
    """Solves one problem for any parameter values."""

    def __init__(self, problem: Problem) -> None:
        self.problem, bench = problem, Workbench(problem)
        self._methods = {name: method(bench) for name, method in METHOD_TYPES.items()}

    def solve(self, task: Task, progress: Progress, most_seconds: float | None = None) -> Solution:
        """With no `most_seconds`, `auto` allows an hour and a forced method any time."""
        # QuTiP cannot solve in one dimension.
        forced = task.options.method != "auto" and self.problem.dimension > 1
        methods = [self._methods[task.options.method]] if forced else list(self._methods.values())
        most, reasons = most_seconds or (np.inf if forced else LONGEST_AUTO_RUN), list[str]()
        for method in self._cheapest_first(methods, task, most, reasons, progress):
            try:
                solution = method.solve(task, progress)
            except UnsuitableError as reason:
                reasons.append(str(reason))
                continue
            if not np.isfinite(solution.values).all():
                raise PhotonQECError("the solution overflowed. Lower the largest rates, or shorten t_end.")
            return solution
        size, why = memory.count_text(self.problem.dimension), ", ".join(dict.fromkeys(filter(None, reasons)))
        if forced:
            raise TooCostlyError(f"the method {methods[0].name} cannot solve this model: {why}. Use the method auto.")
        raise TooCostlyError(f"no method fits this model of dimension {size}: {why}. {SMALLER} Or force a method.")

    def _cheapest_first(
        self, methods: list[Method], task: Task, most: float, reasons: list[str], progress: Progress
    ) -> Iterator[Method]:
        offers: list[tuple[float, Method]] = []
        for _, group in itertools.groupby(sorted(methods, key=lambda x: x.rank), key=lambda x: x.rank):
            for method in group:
                try:
                    cost = method.cost(task, progress)
                except UnsuitableError as reason:
                    reasons.append(str(reason))
                    continue
                if not memory.fits(cost.bytes):
                    reasons.append(
                        f"{method.name} in dimension {memory.count_text(self.problem.dimension)} needs "
                        f"{memory.size_text(cost.bytes)} where {memory.size_text(memory.available_bytes())} is free"
                    )
                elif cost.seconds > most:
                    reasons.append(f"{method.name} needs about {_duration(cost.seconds)}")
                else:
                    offers.append((cost.seconds, method))
            offers.sort(key=lambda offer: offer[0])
            while offers and offers[0][0] <= _WORTH_WAITING:
                yield offers.pop(0)[1]
        yield from (method for _, method in offers)
