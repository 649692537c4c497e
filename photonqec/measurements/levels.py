"""Finds the Fock levels that a steady state needs, on the ladder that runs in time use.

Two rungs that agree are not enough here: given for ever, a mode crosses any barrier to a brighter state. So a mode
starts above the brightest amplitude at which its drives could balance its decay and detuning.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.errors import Doubt
from photonqec.experiment.problem import Problem
from photonqec.inputs import limits
from photonqec.measurements.settling import Settled, growing
from photonqec.measurements.stationary import Stationary
from photonqec.simulation.bright_states import brightest, levels_around
from photonqec.simulation.cutoffs import ACCURACY, CutoffSearch, Dimensions, as_share, rung_above
from photonqec.simulation.solver import TooCostlyError

Solve = Callable[[Problem, float], Stationary]  # refused past some seconds

_LONGEST_RUN, _LONGEST_RISE, _LONGEST_CHECK = 900.0, 60.0, 20.0
_CROWDED, _EMPTY = 1e-3, 1e-13
_RUNAWAY = 40  # levels that a mode with nothing to stop it may fill


class LevelSearch:
    """`photons` gives the places of the modes' photon numbers among the group's observables."""

    def __init__(self, search: CutoffSearch, photons: dict[Site, int], when: Settled, solve: Solve) -> None:
        self._search, self._photons, self._when, self._solve = search, photons, when, solve
        self.doubts: list[str] = []

    def _at(self, dimensions: Dimensions, seconds: float) -> Stationary:
        return self._solve(self._search.solver(dimensions).problem, seconds)

    def _photons_in(self, state: Stationary) -> dict[Site, float]:
        return {site: float(np.abs(state.means[:, j]).max()) for site, j in self._photons.items()}

    def _brightest(self, state: Stationary, site: Site) -> float:
        return brightest(self._search.group, site, self._when.evaluate, self._photons_in(state))[0]

    def _fewest(self, state: Stationary, site: Site) -> int:
        return levels_around(*brightest(self._search.group, site, self._when.evaluate, self._photons_in(state)))

    def _is_clear(self, state: Stationary, site: Site) -> bool:
        """Without a second solve. A correlation in dim light rests on levels that are themselves nearly empty."""
        levels, dim = state.problem.dimensions[site], min(1, self._photons_in(state)[site]) ** 2
        return state.forgets and levels >= max(6, self._fewest(state, site)) and state.edges[site] <= _EMPTY * dim

    def _raised(self, state: Stationary, sites: list[Site], leap: bool = True) -> Dimensions:
        dimensions = dict(state.problem.dimensions)
        for site in sites:
            if dimensions[site] >= limits.CUTOFF:
                raise TooCostlyError("")
            for _ in range(2 if leap and state.edges[site] > _CROWDED and len(state.edges) < 3 else 1):
                dimensions[site] = rung_above(dimensions[site] + len(state.problem.edge_levels(site)) - 1)
            if leap:
                dimensions[site] = max(dimensions[site], rung_above(self._fewest(state, site) - 1))
        return dimensions

    def result(self) -> Stationary:
        state = self._climb(self._at(self._search.first, _LONGEST_RUN))
        for site in (site for site in state.edges if site in self._search.given):
            self._check_given(state, site)
        return state

    def _climb(self, state: Stationary) -> Stationary:
        cleared, leap, before = set(self._search.given), True, None
        while suspects := [site for site in state.edges if site not in cleared and not self._is_clear(state, site)]:
            crowded = [site for site in suspects if state.edges[site] > _CROWDED / 10]
            for site in crowded:
                if state.problem.dimensions[site] > _RUNAWAY and self._runs_away(state, site):
                    raise growing(site)
            try:
                larger = self._at(self._raised(state, crowded or suspects, leap), _LONGEST_RISE)
            except TooCostlyError:
                if leap:
                    leap = False
                    continue
                change = state.change_from(before) if before else None
                self.doubts += [self._short_of_levels(state, site, change) for site in suspects]
                return state
            before, state = state, larger
            empty = [site for site in suspects if state.edges[site] <= ACCURACY]
            if empty and not crowded and state.change_from(before) <= ACCURACY:
                cleared.update(x for x in empty if not leap or state.problem.dimensions[x] >= self._fewest(state, x))
        for site in (site for site in state.edges if site not in self._search.given):
            if state.problem.dimensions[site] < self._fewest(state, site):
                self.doubts.append(self._unreached(state, site))
        return state

    def _runs_away(self, state: Stationary, site: Site) -> bool:
        levels = state.problem.dimensions[site]
        return self._brightest(state, site) == math.inf and self._photons_in(state)[site] > levels / 4

    def _check_given(self, state: Stationary, site: Site) -> None:
        larger, change = state, 0.0
        try:
            while not self._is_clear(larger, site) and change <= ACCURACY:
                larger = self._at(self._raised(larger, [site]), _LONGEST_CHECK)
                change = larger.change_from(state)
                if larger.edges[site] <= ACCURACY:
                    break
        except TooCostlyError:
            if (population := state.edges[site]) > ACCURACY:
                self._too_low(state, site, f"its top levels hold a population of {population:.2g}", population)
            elif state.problem.dimensions[site] < self._fewest(state, site):
                self.doubts.append(self._unreached(state, site))
        if change > ACCURACY:
            levels = larger.problem.dimensions[site]
            self._too_low(state, site, f"at {levels} the result changes by {as_share(change)} of its size", change)

    def _too_low(self, state: Stationary, site: Site, evidence: str, size: float) -> None:
        text = (
            f"{site.part}: the Fock cutoff of {state.problem.dimensions[site]} is too low for mode {site.name}: "
            f"{evidence}. Raise its cutoff, or remove it so that it is found for you."
        )
        self.doubts.append(Doubt(text, f"cutoff of {site}", size))

    def _short_of_levels(self, state: Stationary, site: Site, change: float | None) -> Doubt:
        last = f", and the last rise changed the result by {as_share(change)} of its size" if change else ""
        text = (
            f"{site.part}: mode {site.name} may need a Fock cutoff above {state.problem.dimensions[site]}, which would "
            f"take too long. Its top levels hold a population of {state.edges[site]:.2g}{last}. Use less light."
        )
        return Doubt(text, f"cutoff of {site}", max(state.edges[site], change or 0))

    def _unreached(self, state: Stationary, site: Site) -> Doubt:
        text = (
            f"{site.part}: mode {site.name} may also have a bright state, of up to {self._brightest(state, site):,.0f} "
            f"photons, which would take too long to check. This is the state below {state.problem.dimensions[site]}."
        )
        return Doubt(text, f"cutoff of {site}", ACCURACY)
