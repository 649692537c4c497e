"""One jump trajectory with all its moments, in plain numpy, so that it waits for no compiler.

    dψ/dt = (−iH − ½ Σ L†L + Σ β*L − ½ Σ |β|²) ψ,  and ψ → (L − β)ψ at the rate ‖(L − β)ψ‖².

A faint beam has β = 0, so its jumps are its photons. For a bright one, β is the mean of L just after the last jump.
So a beam that tells nothing new makes no jumps, and those that are left are the ones that change the state.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import DOP853
from scipy.optimize import brentq

from photonqec.algebra.basis import Site
from photonqec.errors import PhotonQECError
from photonqec.system import memory
from photonqec.unravelling.model import FIRST_DRIVE, Model, largest, top_levels
from photonqec.unravelling.terms import Matrices, Product, between_jumps, conjugate, matrices, resized, word_entries

_TOLERANCE, _CROWDED = 1e-5, 1e-6
_MOVED = 0.02  # of the overlap with the last moment, for the next to be worth showing
_BRIGHT = 100  # photons in the mean field of a beam, over the run
_CURE = "Take the parts' limits, or use less light or fewer parts."


@dataclass(frozen=True)
class Moment:
    time: float
    values: np.ndarray  # of the observables
    channel: int | None = None  # which has just jumped
    is_photon: bool = False


def _products(products: list[Product], drives: np.ndarray) -> np.ndarray:
    variables = np.concatenate([np.ones(FIRST_DRIVE), np.column_stack([drives, drives.conj()]).ravel()])
    return np.array([math.prod(variables[place] for place in product) for product in products], complex)


class _Space:
    """The matrices at some numbers of levels."""

    def __init__(self, model: Model, levels: tuple[int, ...]) -> None:
        self.levels, self.sizes, self._table = levels, model.sizes_with(levels), model.table
        self.sides, size = tuple(self.sizes.values()), math.prod(self.sizes.values())
        words = list(dict.fromkeys(word for x in model.observables for _, word in x))
        count = len(words) + 4 * sum(map(len, (model.turning, *model.channels)))
        memory.require_memory(24 * size * count, f"a run in dimension {memory.count_text(size)}", _CURE)
        self.channels = [matrices(L, self.sizes) for L in model.channels]
        self.generator: Matrices = between_jumps(matrices(model.turning, self.sizes), self.channels)
        self.edges = [top_levels(x.site, n - x.reach, self.sizes) for x, n in zip(model.modes, levels, strict=True)]
        # A word has at most one entry in each column.
        self._rows, self._entries = np.zeros((size, len(words)), np.int32), np.zeros((size, len(words)), complex)
        for j, word in enumerate(words):
            rows, columns, values = word_entries(word, 1, self.sizes)
            self._rows[columns, j], self._entries[columns, j] = rows, values
        place = {word: j for j, word in enumerate(words)}
        terms = [(j, p, place[word], x) for j, o in enumerate(model.observables) for (p, word), x in o.items()]
        self._owners, self._words = (np.array([term[k] for term in terms], int) for k in (0, 2))
        self._products = list(dict.fromkeys(term[1] for term in terms))
        self._product_of = np.array([self._products.index(term[1]) for term in terms], int)
        self._numbers, self._count = np.array([term[3] for term in terms], complex), len(model.observables)

    def is_bright(self, field: dict[Product, complex]) -> bool:
        sizes = sum(abs(x) * largest(self._table, product) for product, x in field.items())
        return bool(np.sum(np.diff(self._table.edges) * sizes**2) > _BRIGHT)

    def means(self, ket: np.ndarray, drives: np.ndarray) -> np.ndarray:
        held = np.flatnonzero(np.abs(ket) > 1e-7)
        words = ket[held] @ (ket[self._rows[held]].conj() * self._entries[held])
        terms = self._numbers * _products(self._products, drives)[self._product_of] * words[self._words]
        return np.bincount(self._owners, terms.real, self._count)


class _Stretch:
    """The equation from one jump to the next."""

    def __init__(self, space: _Space, ket: np.ndarray, drives: np.ndarray) -> None:
        self.space, one = space, sparse.eye_array(len(ket), format="csr", dtype=complex)
        fields = ({p: np.vdot(ket, x @ ket) for p, x in L.items()} for L in space.channels)
        self.shifts = [field if space.is_bright(field) else dict.fromkeys(field, 0j) for field in fields]
        generator = {(): 0 * one} | space.generator
        for L, shift in zip(space.channels, self.shifts, strict=True):
            for p, beta in ((p, beta) for p, beta in shift.items() if beta):
                for q, matrix in L.items():
                    key = tuple(sorted(conjugate(p) + q))
                    generator[key] = generator.get(key, 0) + beta.conjugate() * (matrix - shift[q] / 2 * one)
        # The mean energy only turns the phase.
        self._products, self._stack = list(generator), sparse.vstack(list(generator.values()), format="csr")
        self._energy = 0j
        self._energy = 1j * np.vdot(ket, self.slope(ket, drives)).imag

    def slope(self, ket: np.ndarray, drives: np.ndarray) -> np.ndarray:
        parts = self._stack @ ket
        if len(self._products) > 1:
            parts = _products(self._products, drives) @ parts.reshape(-1, len(ket))
        return parts - self._energy * ket

    def after_jumps(self, ket: np.ndarray, drives: np.ndarray) -> Iterator[np.ndarray]:
        for L, shift in zip(self.space.channels, self.shifts, strict=True):
            weights = _products(list(L), drives)
            yield sum((w * (L[p] @ ket - shift[p] * ket) for p, w in zip(L, weights, strict=True)), 0 * ket)


class Replay:
    def __init__(self, model: Model) -> None:
        self.model, self._spaces = model, dict[tuple[int, ...], _Space]()
        self.steps = 0  # of all runs so far
        self.jumps = 0  # of the last run
        self.hazard = 0.0  # −log of the chance of no jump, since the last one
        self.crowded: set[Site] = set()  # the modes whose cutoff was too low

    def _space(self, levels: tuple[int, ...]) -> _Space:
        if levels not in self._spaces:
            self._spaces = dict(list(self._spaces.items())[:1]) | {levels: _Space(self.model, levels)}
        return self._spaces[levels]

    def _drives(self, time: float, piece: int) -> np.ndarray:
        table = self.model.table
        if not table.polynomials.shape[1]:
            return np.zeros(0, complex)
        u = 2 * (time - table.edges[piece]) / (table.edges[piece + 1] - table.edges[piece]) - 1
        return table.polynomials[piece] @ u ** np.arange(table.polynomials.shape[2])

    def _needed_levels(self, space: _Space, ket: np.ndarray) -> tuple[int, ...]:
        populations, levels = np.abs(ket) ** 2, list(space.levels)
        for j, mode in enumerate(self.model.modes):
            if (edge := space.edges[j] @ populations / populations.sum()) > _CROWDED:
                levels[j] = mode.above(levels[j])
                self.crowded |= {mode.site} if levels[j] == space.levels[j] and edge > 1e3 * _CROWDED else set()
        return tuple(levels)

    def moments(self, seed: int, first_hazard: float | None = None) -> Iterator[Moment | None]:
        """At the model's times, and wherever a jump or a step has moved the state. None marks a step with none."""
        model, rng, edges, end = self.model, np.random.default_rng(seed), self.model.table.edges, self.model.times[-1]
        space, start = self._space(tuple(mode.first for mode in model.modes)), model.starts[0]
        ket = np.outer(start.column(rng.random()), start.others(space.sizes)).ravel()
        time, piece, due, shown, step = 0.0, 0, 1, ket, None
        left, self.hazard, self.jumps = first_hazard or rng.exponential(), 0.0, 0
        stretch = _Stretch(space, ket, self._drives(0, 0))
        yield Moment(0, space.means(ket, self._drives(0, 0)))
        while time < end:
            if time >= edges[piece + 1]:
                piece, step = piece + 1, None
            origin, length = time, edges[piece + 1] - time  # the steps run from 0 to 1, whatever the unit of time

            def slope(s: float, x: np.ndarray) -> np.ndarray:
                return length * stretch.slope(x, self._drives(origin + s * length, piece))  # noqa: B023

            tolerance, first = _TOLERANCE / math.sqrt(len(ket)), step and min(1, step / length)
            solver = DOP853(slope, 0, ket, 1, rtol=_TOLERANCE / 10, atol=tolerance, first_step=first)
            while solver.status == "running":
                before = solver.y
                if solver.step():
                    raise PhotonQECError(f"the steps shrank to nothing at t = {time:.6g}. Lower the largest rates.")
                self.steps, step = self.steps + 1, solver.step_size * length
                if (levels := self._needed_levels(space, solver.y)) != space.levels:
                    old, space = space.sides, self._space(levels)
                    ket = shown = resized(before.reshape(old), space.sides).ravel() / np.linalg.norm(before)
                    hazard, stretch = _hazard(before), _Stretch(space, ket, self._drives(time, piece))
                    break
                share, jumps = solver.t, _hazard(solver.y) >= left
                stop = edges[piece + 1] if share == 1 else origin + share * length
                between = solver.dense_output() if jumps or model.times[due] <= stop else None
                if between and jumps:
                    share = brentq(lambda s: _hazard(between(s)) - left, solver.t_old, share, xtol=1e-14)  # noqa: B023
                    stop = min(stop, origin + share * length)
                while between and due < len(model.times) and model.times[due] <= stop:
                    shown = _unit(between((model.times[due] - origin) / length))
                    yield Moment(model.times[due], space.means(shown, self._drives(model.times[due], piece)))
                    due += 1
                time, drives = stop, self._drives(stop, piece)
                ket, hazard = _unit(between(share) if between and jumps else solver.y), _hazard(solver.y)
                moved = abs(np.vdot(shown, ket)) ** 2 < 1 - _MOVED or (share == 1 and time < end)
                shown = ket if moved else shown
                yield Moment(time, space.means(ket, drives)) if moved else None
                if jumps:
                    afters = list(stretch.after_jumps(ket, drives))
                    if (rates := np.array([np.vdot(x, x).real for x in afters])).sum() > 0:
                        channel = int(rng.choice(len(rates), p=rates / rates.sum()))
                        ket, self.jumps = _unit(afters[channel]), self.jumps + 1
                        if abs(np.vdot(shown, ket)) ** 2 < 1 - 2 * _MOVED:
                            shown = ket
                            yield Moment(
                                time, space.means(ket, drives), channel, not any(stretch.shifts[channel].values())
                            )
                    stretch, left, hazard, self.hazard = _Stretch(space, ket, drives), rng.exponential(), 0.0, 0.0
                    break
            left, self.hazard = max(left - hazard, 1e-12), self.hazard + hazard


def _hazard(ket: np.ndarray) -> float:
    return -math.log(np.vdot(ket, ket).real + 1e-300)


def _unit(ket: np.ndarray) -> np.ndarray:
    return ket / np.linalg.norm(ket)
