"""The mean of many jump trajectories, with its error.

    error² = variance/N + (effect · min(p, 1/N))² + (effect · error of the steps)²

The second term stands for jumps too rare to have come up among the N: p is the chance of any jump so far, and
`effect` bounds what one can do to the observable.
"""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import scipy.special

from photonqec.algebra.basis import Site, is_polynomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import Doubt
from photonqec.experiment.problem import Solution, Task
from photonqec.inputs import limits
from photonqec.system.parallel import run_tasks
from photonqec.system.progress import Progress
from photonqec.unravelling.equations import Jumps
from photonqec.unravelling.model import ALWAYS_OBEYED, Model, changing_modes
from photonqec.unravelling.walker import CROWDED, Walker

_BATCHES, _LARGEST_BATCH = 32, 500  # they follow from the count alone, so sums do not depend on the workers
_NEARED = 1e-4  # the population past a cutoff at which a moving mode must stay and obey it


@dataclass(frozen=True)
class _Work:
    """It is known by its token, so that a worker packs its matrices once for all its batches."""

    model: Model = field(compare=False)
    obeying: bool
    token: uuid.UUID = field(default_factory=uuid.uuid4)


@dataclass
class _Sums:
    count: int
    mean: np.ndarray  # [column, time]
    scatter: np.ndarray  # the sum of squares about the mean
    edges: np.ndarray
    past_cutoffs: np.ndarray  # [mode, time]
    levels: np.ndarray
    moved: np.ndarray
    jumps: int

    def __add__(self, other: _Sums) -> _Sums:
        count, gap = self.count + other.count, other.mean - self.mean
        return _Sums(
            count,
            self.mean + gap * (other.count / count),
            self.scatter + other.scatter + gap**2 * (self.count * other.count / count),
            self.edges + other.edges,
            self.past_cutoffs + other.past_cutoffs,
            np.maximum(self.levels, other.levels),
            self.moved | other.moved,
            self.jumps + other.jumps,
        )


@lru_cache(maxsize=1)
def _walker(work: _Work) -> Walker:
    return Walker(Jumps(work.model, work.obeying))


def _batch(job: tuple[_Work, int, np.ndarray]) -> _Sums:
    work, start, seeds = job
    walker, modes, total = _walker(work), work.model.modes, None
    for seed in seeds:
        walk = walker.walk(start, seed)
        values = walk.values.T
        values[-2] = -np.expm1(-values[-2].clip(0))
        past = np.zeros((len(modes), values.shape[1]))
        for j, mode in enumerate(modes):
            if walk.moved[j] and mode.cutoff:
                photons, pairs = values[-2 - 2 * len(modes) + 2 * j :][:2]
                width = np.sqrt(np.maximum(pairs + photons - photons**2, np.abs(photons)) + 1e-9)
                past[j] = np.maximum(
                    scipy.special.ndtr((photons + mode.reach + 1 - mode.cutoff) / width), walk.edges[j]
                )
        one = _Sums(1, values, 0 * values, walk.edges, past, walk.levels, walk.moved.astype(bool), walk.jumps)
        total = total + one if total else one
    assert total
    return total


def _photon_moments(site: Site) -> tuple[Operator, ...]:
    return tuple(Operator.word(frozenset({(site, (power, power))})) for power in (1, 2))


def _sums(work: _Work, task: Task, progress: Progress) -> list[_Sums] | None:
    """Those of each start, or None if a moving mode came near its cutoff."""
    count, starts = task.options.trajectories, range(len(task.problem.states))
    seeds = np.random.SeedSequence(task.options.seed).generate_state(count, np.uint64)
    size = min(_LARGEST_BATCH, -(-count // _BATCHES))
    jobs = [(work, start, seeds[j : j + size]) for start in starts for j in range(0, count, size)]
    arrived, totals, added = dict[int, _Sums](), dict[int, _Sums](), 0
    try:
        for number, sums in run_tasks(_batch, jobs, task.options.scheduler, progress):
            arrived[number] = sums
            while added in arrived:
                start, sums, added = jobs[added][1], arrived.pop(added), added + 1
                totals[start] = totals[start] + sums if start in totals else sums
                if totals[start].past_cutoffs.max(initial=0) > _NEARED * count:
                    return None
    finally:
        _walker.cache_clear()
    return [totals[start] for start in starts]


def _effects(task: Task, photons: dict[Site, np.ndarray]) -> np.ndarray:
    """How far one jump can move each observable, as [observable, time]: a level to any other, a field by 1."""
    effects = np.zeros((len(task.problem.observables), len(task.times)))
    for effect, observable in zip(effects, task.problem.observables, strict=True):
        terms = [(word, monomial, abs(x)) for (word, monomial), x in observable.inexact().terms.items() if word]
        sizes = np.abs(Coefficients([monomial for _, monomial, _ in terms], task.values)(task.times))
        for (word, _, number), size in zip(terms, sizes, strict=True):
            fields = [
                (np.sqrt(photons.get(site, task.problem.dimensions[site] - 1)), sum(factor))
                for site, factor in word
                if not site.levels and is_polynomial(factor)
            ]
            before, after = (math.prod((root + gain) ** power for root, power in fields) for gain in (0, 1))
            rest = task.problem.word_norm(frozenset(item for item in word if not is_polynomial(item[1])))
            effect += number * size * (after - before if len(fields) == len(word) else 2 * after * rest)
    return effects


def trajectories(task: Task, progress: Progress) -> Solution:
    problem, count, own = task.problem, task.options.trajectories, len(task.problem.observables)
    modes = changing_modes(problem)
    moments = tuple(x for site in modes for x in _photon_moments(site))
    # A moving mode is held against its cutoff between the output times too.
    checked = any(problem.dimensions[site] > ALWAYS_OBEYED for site in problem.chosen_cutoffs)
    times = np.union1d(task.times, task.watch_times) if checked else task.times
    model = Model(Task(replace(problem, observables=problem.observables + moments), task.values, times, task.options))
    found = _sums(_Work(model, False), task, progress) or _sums(_Work(model, True), task, progress)
    assert found
    shown, values, errors = np.isin(times, task.times), [], []
    for start, sums in zip(model.starts, found, strict=True):
        mean, spread = sums.mean[:, shown], np.sqrt(sums.scatter[:own, shown] / (count * (count - 1)))
        effects = _effects(task, {site: mean[own + 2 * j].clip(0) for j, site in enumerate(modes)})
        unseen = np.minimum(1 if start.is_mixed else mean[-2], 1 / count)
        error = np.hypot(spread, effects * np.hypot(unseen, mean[-1] + CROWDED * bool(modes)))
        edges = np.outer(sums.edges[: len(problem.watched_modes)] / count, np.ones(len(task.times)))
        values.append(np.vstack([mean[:own], edges]))
        errors.append(np.vstack([error, 0 * edges]))
    levels, moved = np.max([x.levels for x in found], axis=0), np.any([x.moved for x in found], axis=0)
    dimension = math.prod(model.sizes_with(tuple(map(int, levels))).values())
    detail = f"{count:,} jump trajectories in dimension {'up to ' * bool(modes)}{dimension:,}, seed {task.options.seed}"
    if names := [str(site) for site, moves in zip(modes, moved, strict=True) if moves]:
        detail += f", about the mean field of {' and '.join(names)}"
    if names := [str(mode.site) for mode, moves in zip(model.modes, moved, strict=True) if moves and mode.cutoff]:
        detail += f"; the cutoff of {' and '.join(names)} is left out, with under {_NEARED:g} of the population past it"
    warnings: list[str] = [
        Doubt(
            f"{mode.site.part}: mode {mode.site.name} needs over {limits.CUTOFF:,} levels. Use less light.", size=edge
        )
        for j, mode in enumerate(model.modes)
        if not mode.cutoff and (edge := max(x.edges[j] for x in found) / count) > 10 * CROWDED
    ]
    obeyed = any(mode.cutoff and not moves for mode, moves in zip(model.modes, moved, strict=True))
    return Solution(
        np.array(values),
        "trajectories",
        detail,
        np.array(errors),
        warnings,
        has_cutoffs=obeyed or not modes,
        noise=1e-5,
    )
