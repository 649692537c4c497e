"""The method for circuits whose modes and upper levels are nearly empty, and when `auto` turns to it."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.errors import Doubt
from photonqec.experiment.drives import drives_of
from photonqec.experiment.problem import Solution, Task
from photonqec.inputs import limits
from photonqec.integrators.krylov import NotConvergedError
from photonqec.reduction.capped_model import MOST_LASTING, CappedModel
from photonqec.reduction.excitations import CappedSpace, level_charges, state_counts
from photonqec.reduction.strings import TooLargeError
from photonqec.reduction.system import reduce_problem
from photonqec.simulation.excitation_stages import Stage, Stages
from photonqec.simulation.method import Cost, Method, UnsuitableError
from photonqec.system.progress import Progress

_MOST_SLOW, _MOST_STATES, _MOST_SITES = 64, 250_000, 60
_LEAST_CAP, _HIGHEST_CAP, _CHEAP_STATES = 3, 8, 3000
_MOST_EXCITATION, _MOST_FOR_AUTO = 0.25, 0.05  # on average, in any dressed state
# An exact result is quick up to this dimension, up to the next unless it is stiff, or on so few entries.
_ALWAYS_EXACT, _EXACT_UNLESS_STIFF, _STIFF, _EXACT_ENTRIES = 150, 3000, 1e3, 5000
_DOUBTFUL, _USELESS = 1e-2, 5e-2  # errors, as shares of a curve's size
_RIVALLED = 1e-3  # the same, past which `auto` prefers a slower exact method
_ROUNDS_AWAY = 1e11  # radians in a run
_FEW_DECAYS = 100  # in a run
_HARMLESS = 3e-5  # visits past a cutoff, for which no second run is made


@dataclass
class CappedSolution(Solution):
    """`kept` has the Fock levels of the modes that followed the cap."""

    kept: dict[Site, int] = field(default_factory=dict)


class _AtValues:
    """A task's operators as numbers, and its model at any cap. The modes `fixed` stop at their cutoffs."""

    def __init__(self, task: Task, fixed: Collection[Site]) -> None:
        problem, evaluate = task.problem, Evaluator(task.values)
        self.task, self.fixed, self.evaluate = task, fixed, evaluate
        self.H, self.L = problem.H.numbers(evaluate), [x.numbers(evaluate) for x in problem.L]
        first, sites = problem.states[0], problem.dimensions
        self._charges = {
            site: level_charges(
                site, self.H, self.L, (0, 1) if site in first.register else first.kets[site].nonzero()[0]
            )
            for site in sites
            if site.levels
        }

    def charges(self, cap: int) -> dict[Site, np.ndarray]:
        return {
            site: self._charges[site] if site.levels else np.arange(size if site in self.fixed else cap + 2)
            for site, size in self.task.problem.dimensions.items()
        }

    def count(self, cap: int) -> float:
        return float(state_counts(self.charges(cap), cap).sum())

    def model(self, cap: int) -> CappedModel:
        return CappedModel(CappedSpace(self.charges(cap), cap), self.H, self.L, self.task.problem.states, self.task.end)

    def widest_model(self, tick: Callable[[], None]) -> CappedModel:
        """At the first cap that the dressed states hardly pass, or the last that fits."""
        cap = _LEAST_CAP
        while cap < _HIGHEST_CAP and self.count(cap + 1) <= _CHEAP_STATES:
            cap += 1
        while True:
            tick()
            model = self.model(cap)
            if cap >= _HIGHEST_CAP or self.count(cap + 1) > _MOST_STATES or model.past_cap(model.evenly) < 1e-6:
                return model
            cap += 1


def _rounding_spoils(task: Task) -> bool:
    """Whether some term of H is so fast that an exact method would lose more digits than this one does."""
    if task.problem.drives:
        return False
    return max(map(abs, task.problem.H.numbers(Evaluator(task.values)).values()), default=0) * task.end > _ROUNDS_AWAY


class Excitations(Method):
    # It comes first so that no minutes go into a reduction that is bound to fail, and it declines all else.
    name, rank = "excitations", -2

    def cost(self, task: Task, progress: Progress) -> Cost:
        if task.options.method != "auto":
            return self._cost(task)[0]
        problem, system = self.problem, self.bench.system
        if all(0 < len(site.levels) <= 2 for site in problem.dimensions):
            raise UnsuitableError("")
        is_small = problem.dimension <= _ALWAYS_EXACT or (system and system.size <= _EXACT_ENTRIES)
        keeps_its_digits = not _rounding_spoils(task)
        if is_small and keeps_its_digits:
            raise UnsuitableError("")
        try:
            cost, model = self._cost(task)
        except UnsuitableError as reason:
            raise UnsuitableError(f"for the method {self.name} {reason}" if self._is_last_hope else "") from None
        hard = model.usual_rate * task.end > _STIFF or problem.dimension > _EXACT_UNLESS_STIFF
        if not (hard and 0 < model.excitation <= _MOST_FOR_AUTO) or (keeps_its_digits and self._reduces_well):
            raise UnsuitableError("")
        return cost

    @property
    def _is_last_hope(self) -> bool:
        """Then a refusal should say why this method declined too."""
        return self.problem.dimension > limits.HILBERT_DIMENSION and bool(self.problem.watched_modes)

    @cached_property
    def _reduces_well(self) -> bool:
        try:
            reduce_problem(self.problem, _EXACT_ENTRIES, merge=False)
        except TooLargeError:
            return False
        return True

    def _cost(self, task: Task) -> tuple[Cost, CappedModel]:
        """With the model at the lowest cap, which shows at once whether the light is faint enough."""
        problem = self.problem
        if problem.drives or drives_of(problem.observables):
            raise UnsuitableError("it needs constant drives")
        if len(problem.dimensions) > _MOST_SITES:
            raise UnsuitableError(f"it takes {_MOST_SITES} modes and atoms at most")
        if any(problem.states[0].photons(site) for site in problem.dimensions if not site.levels):
            raise UnsuitableError("it needs every mode to start empty")
        numbers = _AtValues(task, problem.chosen_cutoffs)
        slow, states = numbers.count(0), numbers.count(_LEAST_CAP)
        if slow > _MOST_SLOW:
            raise UnsuitableError(f"{slow:,.0f} states hold no excitation, and it takes {_MOST_SLOW} at most")
        if states > _MOST_STATES:
            raise UnsuitableError(f"{states:,.0f} states hold a few excitations, and it takes {_MOST_STATES:,} at most")
        model = numbers.model(2)
        if not model.excitation <= _MOST_EXCITATION:
            raise UnsuitableError(
                f"the excitations are too many: it needs the photons and excited atoms to add up to under "
                f"{_MOST_EXCITATION:g} on average"
            )
        if (lasting := len(model.outlasting(min(model.lasting_rate, _FEW_DECAYS / task.end)))) > MOST_LASTING:
            raise UnsuitableError(f"{lasting:,} excited states hardly decay, and it follows {MOST_LASTING} at most")
        if model.flux * task.end > 1e13:
            raise UnsuitableError(f"a run counts {model.flux * task.end:.0e} photons, so rounding would swamp it")
        return Cost(1 + 3e-4 * states * slow + 3e-9 * slow**6, 2e5 * states + 60 * slow**4), model

    def solve(self, task: Task, progress: Progress) -> Solution:
        problem, began, expected = self.problem, time.process_time(), self._cost(task)[0].seconds

        def tick() -> None:
            spent = time.process_time() - began  # the number of stages shows only as they run
            progress(spent / (spent + expected / 2))

        model, stage = self._settled(task, problem.chosen_cutoffs, tick)
        if stage.share > (_RIVALLED if task.options.method == "auto" and self._has_rival else _USELESS):
            raise UnsuitableError(f"on few excitations its curves stay uncertain by {stage.share:.0e} of their size")
        warnings: list[str] = [*self._cutoff_doubts(task, model, stage, tick)]
        if stage.share > _DOUBTFUL:
            text = f"the curves have not settled, and may be off by {stage.share:.0e} of their size. Use less light."
            warnings.append(Doubt(text, "unsettled", stage.share))
        space, padding = model.space, ((0, 0), (0, len(problem.watched_modes)), (0, 0))
        free = (site for site in problem.dimensions if not site.levels and site not in problem.chosen_cutoffs)
        return CappedSolution(
            np.pad(stage.values, padding),
            self.name,
            f"not exact: {stage.kets} dressed kets on {len(stage.states):,} states with up to "
            f"{space.excitations[stage.states].max()} excitations, with an estimated error of {stage.errors.max():.0e}",
            np.pad(stage.errors, padding),
            warnings,
            kept={site: max(2, int(space.levels(site)[stage.states].max()) + 1) for site in free},
        )

    @property
    def _has_rival(self) -> bool:
        return self.problem.dimension <= 4 * _ALWAYS_EXACT

    def _settled(self, task: Task, fixed: Collection[Site], tick: Callable[[], None]) -> tuple[CappedModel, Stage]:
        numbers = _AtValues(task, fixed)
        model = numbers.widest_model(tick)
        observables = [model.space.matrix(x.numbers(numbers.evaluate)) for x in self.problem.observables]
        try:
            return model, Stages(model, observables, task.times, tick).settled()
        except (NotConvergedError, np.linalg.LinAlgError):
            raise UnsuitableError("its excitations do not die fast enough to be told from the slow motion") from None

    def _cutoff_doubts(self, task: Task, model: CappedModel, stage: Stage, tick: Callable[[], None]) -> list[Doubt]:
        """If the user's cutoffs may matter, one run without them shows whether they do."""
        chosen = self.problem.chosen_cutoffs
        passed = {site: model.past_cutoff(stage.sample, site) for site in sorted(chosen)}
        suspects = [site for site, visits in passed.items() if visits > max(_HARMLESS, stage.share)]
        if not suspects:
            return []
        try:
            lifted = self._settled(task, chosen - set(suspects), tick)[1]
        except UnsuitableError:
            size, evidence = 1.0, "its top level is in use"
        else:
            changes = np.abs(lifted.values - stage.values)
            if (changes <= stage.errors + lifted.errors).all():
                return []
            size = float((changes.max(axis=(0, 2)) / np.maximum(stage.sizes, lifted.sizes)).max())
            which = "it" if len(suspects) == 1 else f"these {len(suspects)} cutoffs"
            evidence = f"without {which} the curves change by {size:.1g} of their size"
        return [cutoff_too_low(site, self.problem.dimensions[site], evidence, size) for site in suspects]


def cutoff_too_low(site: Site, cutoff: int, evidence: str, size: float) -> Doubt:
    text = (
        f"{site.part}: the Fock cutoff of {cutoff} is too low for mode {site.name}: {evidence}. "
        "Raise its cutoff, or remove it so that it is found for you."
    )
    return Doubt(text, f"cutoff of {site}", size)
