"""Finds how many Fock levels each mode needs, and whether a cutoff that the user set matters.

A mode is safe if little can have leaked past its cutoff: with p the mean population of its edge over the run,
g the coupling out of the edge, γ₊ and γ₋ the rates of jumps up and down there, and T the run's length,

    leak ≤ p T (γ₊ + 4g² / (γ₋ + 2/T)).

That takes every coupling as resonant, so it is often far too large. A mode that it cannot clear gets more levels,
until two runs agree. Two runs also agree if both end short of a bright state that the mode can reach, so agreement
counts only where there is no sign of one. The sizes come from one ladder, so that a result never depends on what ran
before it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from photonqec.algebra.basis import Site, Word
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.problem import Problem, Solution, Task, raising_reaches
from photonqec.experiment.setup import InitialState
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.simulation.bright_states import brightest, levels_around
from photonqec.simulation.excitation_method import CappedSolution, cutoff_too_low
from photonqec.simulation.groups import Group
from photonqec.simulation.solver import Solver, TooCostlyError
from photonqec.system.caches import Recent
from photonqec.system.progress import Progress, no_progress

ACCURACY = 1e-6  # of each curve's own size

Dimensions = dict[Site, int]

_LADDER = sorted({min(limits.CUTOFF, round(3 * 1.28**j)) for j in range(28)})
_CROWDED = 1e-3  # an edge this full is several rungs from enough
_LONGEST_CHECK, _LONGEST_GUESS = 30.0, 60.0  # seconds, for a run whose curves will be thrown away
_STEEP_FALL, _ROUNDING = 100, 1e-13  # of the edge's population from one rung to the next
_FAR_EMPTIER = 100  # than the fullest edge: such a mode is not blamed
_FROZEN_TIMES = 8


@dataclass
class Attempt:
    task: Task
    solution: Solution

    @property
    def dimensions(self) -> Dimensions:
        kept = self.solution.kept if isinstance(self.solution, CappedSolution) else {}
        return {**self.task.problem.dimensions, **kept}

    @property
    def curves(self) -> np.ndarray:
        return self.solution.values[:, : len(self.task.problem.observables)]

    def edge_population(self, site: Site) -> float:
        """Its mean over the run, or its peak at the output times if that is larger."""
        problem, solution = self.task.problem, self.solution
        j = problem.watched_modes.index(site)
        peak = solution.values[:, len(problem.observables) + j].max()
        return float(max(peak, 0 if solution.edge_means is None else solution.edge_means[j]))

    def edge_mean(self, site: Site) -> float:
        means = self.solution.edge_means
        return (
            self.edge_population(site) if means is None else float(means[self.task.problem.watched_modes.index(site)])
        )

    @cached_property
    def observable_norms(self) -> np.ndarray:
        problem, task = self.task.problem, self.task
        return np.array(
            [problem.norm(x, task.values, task.times[:: 1 + len(task.times) // 16]).max() for x in problem.observables]
        )

    @cached_property
    def suspects(self) -> list[Site]:
        """The modes that the bound on the leak cannot clear."""
        problem, solution = self.task.problem, self.solution
        if not problem.watched_modes or not solution.has_cutoffs:
            return []
        if solution.errors is not None:  # its own error hides all but a crowded edge
            return [site for site in problem.watched_modes if self.edge_population(site) > ACCURACY]
        # A curve far below its operator's size feels a leak that much more.
        sizes, norms = np.abs(self.curves).max(axis=(0, 2)), self.observable_norms
        moving = (sizes > 0) & (norms > 0)
        allowed = ACCURACY * (sizes[moving] / norms[moving]).clip(1e-8, 1).min(initial=1)
        return [x for x in problem.watched_modes if self.edge_mean(x) * _leak_per_population(self.task, x) > allowed]

    def change_from(self, other: Attempt) -> float:
        """The largest change of a curve, as a share of its size, beyond what the solvers' own errors explain."""
        noise = max(self.solution.noise, other.solution.noise) * self.observable_norms[:, None]
        for errors in (self.solution.errors, other.solution.errors):
            noise = noise + (0 if errors is None else 3 * errors[:, : len(self.task.problem.observables)])
        excess = (np.abs(self.curves - other.curves) - noise).max(axis=(0, 2))
        sizes = np.maximum(np.abs(self.curves), np.abs(other.curves)).max(axis=(0, 2))
        return float((excess[excess > 0] / sizes[excess > 0]).max(initial=0))


Trial = Callable[[Dimensions, float | None, RunOptions], Attempt]  # a run that is refused past some seconds


def _leak_per_population(task: Task, site: Site) -> float:
    problem = task.problem

    def shift(word: Word) -> int:
        created, removed = dict(word).get(site, (0, 0))
        return created - removed

    def norm(operator: Operator) -> np.ndarray:
        return problem.norm(operator, task.values, task.samples)

    coupling = norm(problem.H.where(lambda word, _: shift(word) > 0))
    up, down = 0 * coupling, 0 * coupling
    for L in (L for L in problem.L if site in L.sites):
        raising, lowering = norm(L.where(lambda w, _: shift(w) > 0)), norm(L.where(lambda w, _: shift(w) < 0))
        whole = norm(L)
        up += raising**2
        down += norm(L.where(lambda word, _: len(word) == 1 and shift(word) < 0)) ** 2
        moving = L.where(lambda word, _: shift(word) != 0)
        mixed = len({shift(word) for word in moving.by_word()}) > 1
        coupling += whole**2 / 2 if mixed else (raising + lowering) * (whole - raising - lowering) / 2
    decay = float((down[coupling > 1e-3 * coupling.max()]).min(initial=down.max()))
    return task.end * float(up.max() + 4 * coupling.max() ** 2 / (decay + 2 / task.end))


class CutoffSearch:
    """Solves one group at the cutoffs that it needs. `given` has those that are fixed: levels, and the user's own."""

    def __init__(self, group: Group, states: tuple[InitialState, ...], given: Mapping[Site, int]) -> None:
        self.group, self.states, self.given = group, states, given
        reaches = raising_reaches(group.H, group.L)
        self._reach = {site: reaches[site] for site in group.sites if not site.levels}
        self._read = Counter[Site]()  # the highest power of each mode that an observable holds
        for site, factor in {item for x in group.observables for word, _ in x.terms for item in word}:
            self._read[site] = max(self._read[site], *factor)
        self.first = {site: given.get(site) or self._fewest_levels(site) for site in group.sites}
        self._solvers = Recent[Solver](16)

    def _fewest_levels(self, site: Site) -> int:
        photons = self.states[0].photons(site)
        if not self._reach[site]:
            return max(2, photons + 1)
        return rung_above(max(photons, self._read[site]) + self._reach[site])

    def solver(self, dimensions: Dimensions) -> Solver:
        def make() -> Solver:
            group, watched = self.group, tuple(site for site, reach in self._reach.items() if reach)
            several = any(site in dimensions for site in self.states[0].register)
            states = tuple(state.fitted(dimensions) for state in self.states[: None if several else 1])
            chosen = frozenset(self._reach.keys() & self.given.keys())
            return Solver(Problem(group.H, group.L, dimensions, states, tuple(group.observables), watched, chosen))

        return self._solvers.get(tuple(dimensions.values()), make)

    def solve(
        self,
        values: Mapping[str, complex],
        times: np.ndarray,
        options: RunOptions,
        progress: Progress,
        most_seconds: float | None = None,
    ) -> Attempt:
        def attempt(dimensions: Dimensions, seconds: float | None, how: RunOptions) -> Attempt:
            solver = self.solver(dimensions)
            task = Task(solver.problem, values, times, how)
            allowed = min(filter(None, (seconds, most_seconds)), default=None)
            return Attempt(task, solver.solve(task, progress, allowed))

        result = self._climb(attempt, options)
        result.solution.warnings += self._doubts_of_given(attempt, result)
        return result

    def _raised(self, attempt: Attempt, sites: list[Site]) -> Dimensions:
        dimensions = attempt.dimensions
        for site in sites:
            for _ in range(2 if attempt.edge_population(site) > _CROWDED and len(self._reach) < 3 else 1):
                dimensions[site] = rung_above(dimensions[site] + self._reach[site] - 1)
        return dimensions

    def _levels_past_barrier(self, attempt: Attempt, site: Site) -> int:
        """What a bright state beyond a barrier needs, or 0. The drives are frozen at a few times."""
        task, others = attempt.task, {x: levels / 2 for x, levels in attempt.dimensions.items()}
        times, levels = task.samples[:: 1 + len(task.samples) // _FROZEN_TIMES] if task.problem.drives else [0], 0
        for time in times:
            with suppress(PhotonQECError):  # a drive may be singular just there
                photons, beyond_barrier = brightest(self.group, site, Evaluator({**task.values, "t": time}), others)
                levels = max(levels, levels_around(photons, True) if beyond_barrier else 0)
        return levels

    def _may_go_on(self, smaller: Attempt, larger: Attempt, site: Site) -> bool:
        """Whether the mode may pass the edges of both runs for good: a steady flow keeps them about equally full."""
        if site not in larger.suspects or larger.solution.errors is not None:
            return False
        is_flat = larger.edge_mean(site) > max(_ROUNDING, smaller.edge_mean(site) / _STEEP_FALL)
        return is_flat or larger.dimensions[site] < self._levels_past_barrier(larger, site)

    def _unreached(self, attempt: Attempt, sites: list[Site]) -> list[str]:
        return [
            Doubt(
                f"{site.part}: mode {site.name} may also have a bright state, which needs {levels:,} levels and would "
                f"take too long to check. This run keeps {attempt.dimensions[site]}.",
                f"cutoff of {site}",
                ACCURACY,
            )
            for site in sites
            if attempt.dimensions[site] < (levels := self._levels_past_barrier(attempt, site))
        ]

    def _climb(self, attempt: Trial, options: RunOptions) -> Attempt:
        current, cleared, change = attempt(self.first, None, options), set(self.given), None
        while suspects := [site for site in current.suspects if site not in cleared]:
            fullest = max(map(current.edge_population, suspects))
            agreed = change is not None and max(change, fullest) <= ACCURACY
            guess = _LONGEST_GUESS if fullest > _CROWDED and options.method == "auto" else None
            dimensions = self._raised(current, suspects)
            try:
                if any(dimensions[site] == current.dimensions[site] for site in suspects):
                    raise TooCostlyError("")
                larger = attempt(dimensions, _LONGEST_CHECK if agreed else guess, options)
            except TooCostlyError:
                if agreed:
                    current.solution.warnings += self._unreached(current, suspects)
                elif change != 0:
                    current.solution.warnings += [_short_of_levels(current, site, change) for site in suspects]
                break
            if (change := larger.change_from(current)) <= ACCURACY:
                empty = (site for site in suspects if larger.edge_population(site) <= ACCURACY)
                cleared.update(site for site in empty if not self._may_go_on(current, larger, site))
            current = larger
        return current

    def _without_cutoffs(self, result: Attempt) -> Attempt | None:
        """The exact curves, if the circuit is linear."""
        if any(site.levels for site in self.group.sites):
            return None
        problem = replace(result.task.problem, chosen_cutoffs=frozenset())
        solver = self._solvers.get(("no cutoffs", *problem.dimensions.values()), lambda: Solver(problem))
        task = Task(solver.problem, result.task.values, result.task.times, RunOptions(method="moments"))
        try:
            return Attempt(task, solver.solve(task, no_progress))
        except TooCostlyError:
            return None

    def _doubts_of_given(self, attempt: Trial, result: Attempt) -> list[str]:
        suspects = [site for site in result.suspects if site in self.given]
        if suspects and (exact := self._without_cutoffs(result)):
            return _doubts_against_exact(result, exact, suspects)
        doubts: list[str] = []
        options = replace(result.task.options, method="auto")
        for site in suspects:
            larger, change, unsettled = result, 0.0, True
            try:
                while unsettled and change <= ACCURACY:
                    if larger.dimensions[site] == limits.CUTOFF:
                        raise TooCostlyError("")
                    smaller, larger = larger, attempt(self._raised(larger, [site]), _LONGEST_CHECK, options)
                    change = larger.change_from(result)
                    unsettled = larger.edge_population(site) > ACCURACY or self._may_go_on(smaller, larger, site)
            except TooCostlyError:
                if larger is result and (population := result.edge_population(site)) > ACCURACY:
                    found = f"its top levels hold a population of {population:.2g}"
                    doubts.append(cutoff_too_low(site, result.dimensions[site], found, population))
                elif larger.solution.errors is None:
                    doubts += self._unreached(result, [site])
            if change > ACCURACY:
                found = f"at {larger.dimensions[site]} the curves change by {as_share(change)} of their size"
                doubts.append(cutoff_too_low(site, result.dimensions[site], found, change))
        return doubts


def _doubts_against_exact(result: Attempt, exact: Attempt, suspects: list[Site]) -> list[str]:
    if (change := exact.change_from(result)) <= ACCURACY:
        return []
    least = max(map(result.edge_population, suspects)) / _FAR_EMPTIER
    found = f"with no cutoff the curves change by {as_share(change)} of their size"
    blamed = (site for site in suspects if result.edge_population(site) >= least)
    return [cutoff_too_low(site, result.dimensions[site], found, change) for site in blamed]


def rung_above(levels: int) -> int:
    return next((rung for rung in _LADDER if rung > levels), limits.CUTOFF)


def as_share(change: float) -> str:
    return f"{change:.0%}" if change >= 0.01 else f"{change:.1g}"


def _short_of_levels(attempt: Attempt, site: Site, change: float | None) -> Doubt:
    population = attempt.edge_population(site)
    last = f", and the last rise changed the curves by {as_share(change)} of their size" if change else ""
    text = (
        f"{site.part}: mode {site.name} may need a Fock cutoff above {attempt.dimensions[site]}, which would take too "
        f"long. Its top levels hold a population of {population:.2g}{last}. Use less light, or the method "
        "trajectories, in which a bright mode costs only its fluctuations."
    )
    return Doubt(text, f"cutoff of {site}", max(population, change or 0))
