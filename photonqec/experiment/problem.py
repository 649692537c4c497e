"""What a solver is asked: an equation, some initial states and some observables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from photonqec.algebra.basis import Site, Word
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.experiment.drives import drives_of, sample_times, time_pieces
from photonqec.experiment.setup import InitialState
from photonqec.inputs.options import RunOptions


@dataclass(frozen=True, eq=False)
class Problem:
    H: Operator
    L: tuple[Operator, ...]
    dimensions: Mapping[Site, int]
    states: tuple[InitialState, ...]
    observables: tuple[Operator, ...]
    watched_modes: tuple[Site, ...] = ()
    chosen_cutoffs: frozenset[Site] = frozenset()  # the modes whose dimension the user set

    @property
    def dimension(self) -> int:
        return math.prod(self.dimensions.values())

    @cached_property
    def drives(self) -> list[Monomial]:
        """The coefficients of the equation that depend on time."""
        return drives_of((self.H, *self.L))

    @cached_property
    def _reaches(self) -> Counter[Site]:
        return raising_reaches(self.H, self.L)

    def edge_levels(self, site: Site) -> range:
        """The top levels of a mode, from which some term leads past the cutoff. No parity keeps them all empty."""
        return range(max(0, self.dimensions[site] - self._reaches[site]), self.dimensions[site])

    def norm(self, operator: Operator, values: Mapping[str, complex], times: np.ndarray) -> np.ndarray:
        """A bound on an operator's size at each time."""
        shapes = operator.inexact().by_monomial()
        sizes = [
            sum(abs(x) * self.word_norm(word) for (word, _), x in shape.terms.items()) for shape in shapes.values()
        ]
        return np.array(sizes) @ np.abs(Coefficients(list(shapes), values)(times))

    def word_norm(self, word: Word) -> float:
        return math.prod(self.dimensions[site] ** (sum(factor) / 2) for site, factor in word if not site.levels)


@dataclass(frozen=True, eq=False)
class Task:
    """One run of a problem."""

    problem: Problem
    values: Mapping[str, complex]
    times: np.ndarray
    options: RunOptions

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @cached_property
    def edges(self) -> np.ndarray:
        drives = self.problem.drives
        return time_pieces(drives, self.values, self.end) if drives else np.array([0, self.end])

    @cached_property
    def samples(self) -> np.ndarray:
        """Times at which the drives show about all that they do."""
        return sample_times(self.edges) if self.problem.drives else self.edges

    @cached_property
    def watch_times(self) -> np.ndarray:
        """For a method that cannot keep a running mean: times out of step with any period, and dense early on."""
        shares = np.arange(1, 1 + max(4, 96 // len(self.edges))) * (1 + 5**0.5) / 2 % 1
        if len(self.edges) < 16:
            shares = np.append(shares, 0.37 ** np.arange(3, 16))
        return np.unique(self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares)

    def integral(self, samples: np.ndarray) -> float:
        return float(np.trapezoid(samples, self.samples))


@dataclass
class Solution:
    """`values[state, observable, time]`. After the observables come the populations at the watched modes' edges."""

    values: np.ndarray
    method: str
    detail: str
    errors: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)
    edge_means: np.ndarray | None = None  # of each watched mode, over the whole run and not just the output times
    has_cutoffs: bool = True  # False if the method needed none
    noise: float = 1e-9  # the error of an observable of size 1 that even an exact method may have


def raising_reaches(H: Operator, L: Iterable[Operator]) -> Counter[Site]:
    """The most photons that one term of H, of an L or of an L†L adds to each mode."""
    reaches: Counter[Site] = Counter()
    for operator in (H, *L):
        words, shifts = {word for word, _ in operator.terms}, dict[Site, list[int]]()
        for site, (created, removed) in (item for word in words for item in word if not item[0].levels):
            shifts.setdefault(site, []).append(created - removed)
        for site, found in shifts.items():
            found += [0] if len(found) < len(words) else []
            reaches[site] = max(reaches[site], *found, 0 if operator is H else max(found) - min(found))
    return reaches
