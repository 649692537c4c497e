"""Where f(u) = max over v of F(u, v) crosses zero, in few evaluations of F.

Brent's method finds u. Each trial tunes v by quadratic models, starting from its neighbours' best. An error δ in v
costs only about δ² in f, so a trial far from zero is tuned coarsely, and one close to a tuned trial not at all.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

_EXACT, _TUNED = 1e-6, 3e-4  # how near to zero is near enough
_FINEST, _COARSEST = 0.02, 0.5  # steps in v
_SURVEY_STEP, _MOST_SURVEYED = 2.0, 8  # in u
_PEAK_STEP = 0.03

Place = tuple[float, ...]


class Span:
    """A coordinate from 0 to `length` over a range, in which a step of 1 is a large change.

    It is logarithmic where the range is positive. From zero it turns so at `floor` times the upper end.
    """

    def __init__(self, low: float, high: float, floor: float) -> None:
        self.low, self.high, self._shift = low, high, 0 if low else floor * high
        self._growth = math.log(high + self._shift) - math.log(low + self._shift) if low >= 0 else 0
        self.length = max(self._growth, 4.0)

    def value(self, position: float) -> float:
        fraction = position / self.length
        if not 0 < fraction < 1:
            return self.high if fraction > 0 else self.low
        if not self._growth:
            return self.low + (self.high - self.low) * fraction
        return max(self.low, math.exp(math.log(self.low + self._shift) + self._growth * fraction) - self._shift)

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if not self._growth:
            return self.length * (value - self.low) / (self.high - self.low)
        return self.length * (math.log(value + self._shift) - math.log(self.low + self._shift)) / self._growth


@dataclass(frozen=True)
class Trial:
    """`height` is F(u, v), good to `error`. It is NaN where F has no meaning."""

    u: float
    v: Place
    height: float
    error: float
    step: float = math.inf  # to which v was tuned


class _SignChangedError(Exception):
    pass


class Search:
    """u lies from 0 to `length`, and v in a box from 0 to `sides`. `guess` is a likely v."""

    def __init__(
        self, function: Callable[[float, Place], tuple[float, float]], length: float, sides: Place, guess: Place
    ) -> None:
        self._function, self._length, self._sides, self._guess = function, length, sides, guess
        self._known: dict[tuple[float, Place], Trial] = {}
        self._trials: dict[float, Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        return [trial for _, trial in sorted(self._trials.items()) if not math.isnan(trial.height)]

    def crossings(self) -> list[Trial]:
        """One if the ends differ in sign. Otherwise two or none, after a survey and a climb towards zero."""
        count = min(max(4, round(self._length / _SURVEY_STEP)), _MOST_SURVEYED)
        with suppress(_SignChangedError):
            for j in (0, *range(count, 0, -1)):
                self._look(self._length * j / count)
            self._climb()
        return [self._root(*bracket) for bracket in self.brackets()]

    def brackets(self) -> list[tuple[Trial, Trial]]:
        return [(a, b) for a, b in itertools.pairwise(self.trials) if (a.height > 0) != (b.height > 0)]

    def nearest(self) -> Trial:
        """To zero, finely tuned."""
        return self._tuned(min(self.trials, key=lambda trial: abs(trial.height)).u, _FINEST)

    def spread(self, root: Trial) -> float:
        """The error in a root's u, from the slope to the nearest trial that differs by more than the errors."""
        doubt = abs(root.height) + root.error + _TUNED * bool(self._sides)
        distinct = [x for x in self.trials if abs(x.height - root.height) > 3 * (doubt + x.error)]
        if not distinct:
            return self._length
        other = min(distinct, key=lambda x: abs(x.u - root.u))
        return doubt * abs((other.u - root.u) / (other.height - root.height))

    def _look(self, u: float) -> float:
        height = self._trial(u).height
        if self.brackets():
            raise _SignChangedError
        return math.inf if math.isnan(height) else abs(height)

    def _climb(self) -> None:
        trials = self.trials
        if len(trials) < 2:
            return
        j = min(range(len(trials)), key=lambda j: abs(trials[j].height))
        best, low, high = trials[j], trials[max(j - 1, 0)].u, trials[min(j + 1, len(trials) - 1)].u
        if best.u in (low, high):
            inside = best.u + 0.1 * (low + high - 2 * best.u)
            if self._look(inside) >= abs(best.height) - max(self._tolerance(best), 0.1 * best.step**2 * bool(best.v)):
                return
        optimize.minimize_scalar(self._look, bounds=(low, high), method="bounded", options={"xatol": _PEAK_STEP})
        self._look(self.nearest().u)

    def _tolerance(self, trial: Trial) -> float:
        return max(_TUNED if self._sides else _EXACT, trial.error / 2)

    def _root(self, low: Trial, high: Trial) -> Trial:
        def height(u: float) -> float:
            trial = self._trial(u)
            return 0 if abs(trial.height) <= self._tolerance(trial) else trial.height

        return self._trial(optimize.brentq(height, low.u, high.u, xtol=1e-9, maxiter=40, disp=False))

    def _at(self, u: float, v: Sequence[float]) -> Trial:
        place = tuple(float(min(max(x, 0), side)) for x, side in zip(v, self._sides, strict=True))
        if (u, place) not in self._known:
            self._known[u, place] = Trial(u, place, *self._function(u, place))
        return self._known[u, place]

    def _trial(self, u: float) -> Trial:
        u = float(u)
        if u not in self._trials:
            self._trials[u] = self._warm_start(u) if self._sides else Trial(u, (), *self._function(u, ()), 0)
            while (trial := self._trials[u]).step > 1.5 * (step := self._step_for(trial)):
                self._tuned(u, step)
        return self._trials[u]

    def _step_for(self, trial: Trial) -> float:
        if math.isnan(trial.height):
            return math.inf
        return min(max(0.4 * math.sqrt(max(abs(trial.height), trial.error)), _FINEST), _COARSEST)

    def _warm_start(self, u: float) -> Trial:
        trials = self.trials
        if len(trials) < 2:
            spread = stats.qmc.Halton(len(self._sides), scramble=False).random(1 + 3 * len(self._sides))[1:]
            starts = [self._guess, *(spread * self._sides), *(trial.v for trial in trials)]
        else:
            starts = [[np.interp(u, [x.u for x in trials], v) for v in zip(*(x.v for x in trials), strict=True)]]
            near = min(trials, key=lambda x: abs(x.u - u))
            if max(abs(near.u - u), math.dist(near.v, starts[0])) < 2 * near.step <= 6 * _FINEST:
                start = self._at(u, near.v)
                return Trial(u, start.v, start.height, start.error, max(near.step, abs(near.u - u) / 2))
            # The two neighbours may sit on different hills.
            beside = [x for x in trials if x.u < u][-1:] + [x for x in trials if x.u > u][:1]
            starts += [x.v for x in beside if math.dist(x.v, starts[0]) > _COARSEST]
        return max((self._at(u, v) for v in starts), key=_height_or_least)

    def _tuned(self, u: float, step: float) -> Trial:
        start = self._trials[u]
        if start.step > step:
            first = min(start.step, 4 * step, 2 * _COARSEST)
            optimize.minimize(
                lambda v: -_height_or_least(self._at(u, v)),
                start.v,
                method="COBYQA",
                bounds=[(0, side) for side in self._sides],
                options={"initial_tr_radius": first, "final_tr_radius": step / 4, "maxfev": 25 * len(self._sides)},
            )
            best = max((trial for (at, _), trial in self._known.items() if at == u), key=_height_or_least)
            self._trials[u] = Trial(u, best.v, best.height, best.error, step)
        return self._trials[u]


def _height_or_least(trial: Trial) -> float:
    return -1e3 if math.isnan(trial.height) else trial.height
