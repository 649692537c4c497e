"""Jump trajectories as a method. Their cost is known before numba is imported."""

from __future__ import annotations

from dataclasses import replace

from photonqec.experiment.problem import Solution, Task
from photonqec.simulation.method import SPARSE_ENTRIES, Cost, Method
from photonqec.simulation.qutip_methods import steps_and_row
from photonqec.system.progress import Progress

_USUAL_LEVELS = 24  # for a mode's fluctuations. The true number shows only in the run.


class Trajectories(Method):
    name, rank = "trajectories", 3

    def cost(self, task: Task, progress: Progress) -> Cost:
        sizes = self.problem.dimensions
        usual = {site: min(sizes[site], _USUAL_LEVELS) for site in self.problem.watched_modes}
        problem = replace(self.problem, dimensions={**sizes, **usual})
        steps, row = steps_and_row(replace(task, problem=problem))
        seconds = task.options.trajectories * steps * (1e-7 + problem.dimension * row / (8 * SPARSE_ENTRIES))
        return Cost(seconds, problem.dimension * (400 + 200 * row))

    def solve(self, task: Task, progress: Progress) -> Solution:
        from photonqec.unravelling.ensemble import trajectories

        return trajectories(task, progress)
