"""What every solver looks like."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from photonqec.errors import PhotonQECError
from photonqec.experiment.problem import Problem, Solution, Task
from photonqec.integrators import propagators
from photonqec.reduction.strings import TooLargeError
from photonqec.reduction.system import ReducedSystem, reduce_problem
from photonqec.system import memory
from photonqec.system.progress import Progress

# Rough speeds of one core. They only rank the methods, and tell seconds from hours.
DENSE_FLOPS, SPARSE_ENTRIES = propagators.DENSE_FLOPS, 5e8
SMALLER = "Lower the Fock cutoffs, turn small_volume and far_detuned on, or simulate fewer parts."

_AUTO_STRINGS = 400_000
_BYTES_PER_STRING = 4000


class UnsuitableError(PhotonQECError):
    """This method cannot solve this task. Another may."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    bytes: float = 0


class Workbench:
    """What the methods of one problem share: its exact reduction, which is found once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.system: ReducedSystem | None = None
        self._failed_budget = 0

    def reduced(self, forced: bool, progress: Progress) -> ReducedSystem:
        if self.system is None:
            budget = memory.available_bytes() // _BYTES_PER_STRING
            budget = budget if forced else min(budget, _AUTO_STRINGS)
            try:
                if budget <= self._failed_budget:
                    raise TooLargeError
                self.system = reduce_problem(self.problem, budget, progress)
            except TooLargeError:
                self._failed_budget = max(budget, self._failed_budget)
                raise UnsuitableError(f"its exact reduction holds over {self._failed_budget:,} operators") from None
        return self.system


class Method:
    """Solves one problem for any values. Both functions may raise UnsuitableError, with the reason as a clause."""

    name: ClassVar[str]
    # `auto` takes the cheapest method of the first rank that is quick enough, and looks at no later rank then.
    rank: ClassVar[int] = 0

    def __init__(self, bench: Workbench) -> None:
        self.bench, self.problem = bench, bench.problem

    def cost(self, task: Task, progress: Progress) -> Cost:
        raise NotImplementedError

    def solve(self, task: Task, progress: Progress) -> Solution:
        raise NotImplementedError
