"""The kets that the start can reach, where they are few: one excitation among 30 atoms reaches 31 of 10⁹.

ρ stays on their span for all parameter values. So the operators |j⟩⟨k| on it are closed, and replace the strings.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import Monomial
from photonqec.experiment.matrices import to_matrix
from photonqec.experiment.problem import Problem
from photonqec.experiment.setup import InitialState
from photonqec.reduction.closure import ENTRIES_PER_STRING, ROUNDING, Closure, sandwiches
from photonqec.reduction.strings import Move, Moves, TooLargeError
from photonqec.system.progress import Progress

_SMALLEST_DIMENSION = 33  # below it, merging finds the same zeros as quickly
# Longer parities and larger registers are far shorter as Pauli strings than as kets.
_LONGEST_PARITY, _LARGEST_REGISTER = 2, 4096

_Action = tuple[np.ndarray, np.ndarray, np.ndarray]  # the kets that a move keeps inside, their images, and its weights


class Confinement(Moves):
    """Each row of `kets` holds a level of every site. The string j·len(kets) + k stands for |j⟩⟨k|."""

    def __init__(self, problem: Problem, budget: int, progress: Progress) -> None:
        """Raises TooLargeError unless the start is confined to few kets."""
        super().__init__(problem.dimensions, ())
        self.budget, self._columns = budget, {site: j for j, site in enumerate(problem.dimensions)}
        self._most = min(problem.dimension // 2, math.isqrt(budget))
        self._places: dict[bytes, int] = {}
        self._actions: dict[Move, _Action] = {}
        self._register = {site: problem.dimensions[site] for site in problem.states[0].register}
        words = (word for x in (problem.H, *problem.L, *problem.observables) for word, _ in x.terms)
        if (
            problem.dimension < _SMALLEST_DIMENSION
            or math.prod(self._register.values()) > _LARGEST_REGISTER
            or any(sum(site in self._register for site, _ in word) > _LONGEST_PARITY for word in words)
        ):
            raise TooLargeError
        found = [self._new(np.concatenate([self._support(state) for state in problem.states]))]
        coherent, *channels = ([move for move, _ in self.moves(x)] for x in (problem.H, *problem.L))
        while len(found[-1]):
            progress(0)
            jumped = [self._images(moves, found[-1]) for moves in channels]
            back = [self._images(map(Move.dag, moves), kets) for moves, kets in zip(channels, jumped, strict=True)]
            found.append(self._new(np.concatenate([self._images(coherent, found[-1]), *jumped, *back])))
        self.kets = np.concatenate(found)

    def _density(self, state: InitialState) -> sparse.csr_array:
        return to_matrix(state.density, self._register, Evaluator({}))

    def _support(self, state: InitialState) -> np.ndarray:
        others = [site for site in self.dimensions if site not in self._register]
        shares = np.abs(self._density(state).diagonal())
        choices = [np.flatnonzero(shares > ROUNDING), *(np.flatnonzero(state.kets[site]) for site in others)]
        if math.prod(map(len, choices)) > self._most:
            raise TooLargeError
        picks = np.array(list(itertools.product(*choices)))
        kets = np.zeros((len(picks), len(self._columns)), np.int16)
        kets[:, [self._columns[site] for site in others]] = picks[:, 1:]
        for site, size in reversed(self._register.items()):
            picks[:, 0], kets[:, self._columns[site]] = np.divmod(picks[:, 0], size)
        return kets

    def _new(self, kets: np.ndarray) -> np.ndarray:
        fresh = {key: j for j, key in enumerate(map(np.ndarray.tobytes, kets)) if key not in self._places}
        self._places |= zip(fresh, itertools.count(len(self._places)))
        if len(self._places) > self._most:
            raise TooLargeError
        return kets[list(fresh.values())]

    def _moved(self, move: Move, kets: np.ndarray) -> _Action:
        weights = np.ones(len(kets))
        for site, ladder in move.ladders:
            weights *= np.take(ladder.weights, kets[:, self._columns[site]])
        images = kets[sources := np.flatnonzero(weights)]
        for site, ladder in move.ladders:
            images[:, self._columns[site]] += ladder.shift
        return sources, images, weights[sources]

    def _images(self, moves: Iterable[Move], kets: np.ndarray) -> np.ndarray:
        return np.concatenate([kets[:0], *(self._moved(move, kets)[1] for move in moves)])

    def _action(self, move: Move) -> _Action:
        if move not in self._actions:
            sources, images, weights = self._moved(move, self.kets)
            targets = np.array([self._places.get(image.tobytes(), -1) for image in images], int)
            self._actions[move] = (sources[targets >= 0], targets[targets >= 0], weights[targets >= 0])
        return self._actions[move]

    def expand(self, move: Move, sites: Sequence[object]) -> tuple[np.ndarray, np.ndarray]:
        sources, targets, weights = self._action(move)
        return targets * len(self.kets) + sources, weights

    def adjoints(self, strings: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(strings, len(self.kets))
        return columns * len(self.kets) + rows

    def expectations(self, state: InitialState) -> np.ndarray:
        amplitudes, index = np.ones(len(self.kets), complex), np.zeros(len(self.kets), int)
        for site, levels in zip(self.dimensions, self.kets.T, strict=True):
            amplitudes *= 1 if site in self._register else state.kets[site][levels]
        for site, size in self._register.items():
            index = index * size + self.kets[:, self._columns[site]]
        return (np.outer(amplitudes, amplitudes.conj()) * self._density(state)[index][:, index].toarray()).T.ravel()

    def closure(self, problem: Problem, progress: Progress) -> Closure:
        found: dict[Monomial, list[tuple[np.ndarray, ...]]] = {}
        count, entries = len(self.kets), 0
        for sides, scalar in sandwiches(problem, self).items():
            progress(0)
            sources, targets, weights = zip(*map(self._action, sides), strict=True)
            entries += len(sources[0]) * len(sources[1]) * len(scalar.terms)
            if entries > ENTRIES_PER_STRING * self.budget:
                raise TooLargeError
            pairs = [np.add.outer(rows * count, columns).ravel() for rows, columns in (sources, targets)]
            for (_, monomial), number in scalar.terms.items():
                found.setdefault(monomial, []).append((*pairs, np.outer(*weights).ravel() * complex(number)))
        closure = Closure(np.arange(count**2), {}, {})
        for monomial, parts in found.items():
            rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
            places, shared = np.unique(rows * count**2 + columns, return_inverse=True)
            real, imaginary, scale = (np.bincount(shared, x) for x in (values.real, values.imag, np.abs(values)))
            sizes = np.hypot(real, imaginary)
            kept = sizes > ROUNDING * scale
            closure.entries[monomial] = (*np.divmod(places[kept], count**2), (real + 1j * imaginary)[kept])
            if lost := sizes.max(where=~kept, initial=0):
                closure.rounded_away[monomial] = lost
        return closure
