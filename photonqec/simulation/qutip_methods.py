"""QuTiP's solver as a method. Its cost is known before QuTiP, which takes seconds, is imported."""

from __future__ import annotations

from photonqec.algebra.operator import Operator
from photonqec.experiment.problem import Solution, Task
from photonqec.inputs import limits
from photonqec.simulation.method import SPARSE_ENTRIES, Cost, Method, UnsuitableError
from photonqec.system.progress import Progress


def _bands(operator: Operator) -> int:
    return len({frozenset((site, f[0] - f[1]) for site, f in word if f[0] != f[1]) for word in operator.by_word()})


def steps_and_row(task: Task) -> tuple[float, int]:
    """The steps that the fastest rate asks for, and the entries in a row of the equation's matrices."""
    problem = task.problem
    if problem.dimension > limits.HILBERT_DIMENSION:
        raise UnsuitableError(f"kets and density matrices have a dimension of {limits.HILBERT_DIMENSION:,} at most")
    H, *L = (problem.norm(x, task.values, task.samples) for x in (problem.H, *problem.L))
    steps = 100 + 4 * task.integral(H + sum(x**2 for x in L))
    return steps, 1 + _bands(problem.H) + sum(_bands(x) ** 2 for x in problem.L)


class Mesolve(Method):
    name, rank = "mesolve", 1

    def cost(self, task: Task, progress: Progress) -> Cost:
        if self.bench.system and task.options.method == "auto":
            raise UnsuitableError("")  # the reduced system is the same equation, only smaller
        (steps, row), entries = steps_and_row(task), self.problem.dimension**2
        return Cost(steps * entries * 2 * row / SPARSE_ENTRIES, entries * (400 + 80 * row))

    def solve(self, task: Task, progress: Progress) -> Solution:
        from photonqec.qutip_bridge import solvers

        return solvers.mesolve(task, progress)
