"""What a solver of steady states gives, at one choice of Fock cutoffs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from photonqec.algebra.basis import EMPTY, Site, X, Y
from photonqec.experiment.problem import Problem
from photonqec.measurements.resolvent import Signal
from photonqec.measurements.settling import Settled

NOISE = 1e-13  # of a sum's size had nothing cancelled


def forgets_its_start(problem: Problem, when: Settled) -> bool:
    """True if each site has a channel that only lowers it.

    Every subspace that traps the state then holds the ground state, so there is one steady state and no oscillation.
    """
    lowered, evaluate = set[Site](), when.evaluate
    for L in problem.L:
        numbers = {word: x for word, x in L.numbers(evaluate).items() if word != EMPTY}
        if len(sites := {site for word in numbers for site, _ in word}) == 1:
            (site,), factors = sites, {factor: x for word, x in numbers.items() for _, factor in word}
            if not site.levels:
                lowered |= sites if factors.keys() == {(0, 1)} else set()
            elif len(site.levels) == 2 and factors.keys() == {X, Y} and factors[Y] == 1j * factors[X]:
                lowered |= sites
    return lowered == problem.dimensions.keys()


class Stationary:
    problem: Problem
    means: np.ndarray  # [state, observable]
    sizes: np.ndarray  # the same, had nothing cancelled
    norms: np.ndarray  # of the observables
    edges: dict[Site, float]  # the population of each watched mode's top levels
    forgets: bool  # whether the start is known not to matter

    @property
    def error(self) -> float:
        raise NotImplementedError

    @property
    def detail(self) -> str:
        raise NotImplementedError

    def checked(self) -> list[str]:
        """Its warnings. It raises if the circuit does not settle, or if the solution is none."""
        raise NotImplementedError

    @cached_property
    def signal(self) -> Signal:
        """Without the constant `held` that it tends to."""
        return Signal(np.zeros((0, 0)), np.zeros(0), np.zeros(0), 0)

    @property
    def held(self) -> complex:
        return 0

    @property
    def is_mixture(self) -> bool:
        """Whether the signal may remember, for ever, which of several states it began in."""
        return False

    def change_from(self, other: Stationary) -> float:
        """The largest change of a mean or of the signal, as a share of its size, beyond what rounding explains."""
        rounding = 10 * max(self.error, other.error)
        # A mean that vanishes by symmetry is all rounding, on the scale of its operator.
        floor = 1e-15 * self.norms
        excess = np.abs(self.means - other.means) - (NOISE + rounding) * self.sizes - floor
        sizes = np.maximum(np.abs(self.means), np.abs(other.means))
        change = float((excess[excess > 0] / sizes[excess > 0]).max(initial=0))
        return max(change, self.signal.change_from(other.signal) - rounding)
