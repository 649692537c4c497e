"""Takes single runs from start to end, and gives each mode the levels and the centre that it needs on the way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.errors import PhotonQECError
from photonqec.integrators.bands import LANES
from photonqec.system.progress import Progress, no_progress
from photonqec.unravelling import steps
from photonqec.unravelling.equations import Equation, Shape
from photonqec.unravelling.model import Mode, top_levels
from photonqec.unravelling.packing import aligned, packed
from photonqec.unravelling.terms import Matrices, resized

CROWDED = 1e-7  # the population of a mode's top levels at which it gets more

_SPARE = CROWDED / 100
_OFF_CENTRE = 0.4  # of the mean amplitude
_BRIGHT_LEVELS, _BRIGHT_SHARE = 13, 0.6  # a mode moves once it outgrows these, if this much of its light is coherent
_KEPT_BYTES = 2e8


class _Layout:
    """The equation at one shape, packed, with the room to step in."""

    def __init__(self, equation: Equation, shape: Shape) -> None:
        model, sizes = equation.model, equation.model.sizes_with(shape.levels)
        self.shape, self.axes = shape, [list(sizes).index(mode.site) for mode in model.modes]
        self.sides = tuple(sizes.values()) * equation.indices
        self.size = math.prod(self.sides)
        found, edges, spares, limits = equation.at(shape), list[Matrices](), list[Matrices](), list[float]()
        for mode, levels, moves in zip(model.modes, shape.levels, shape.moving, strict=True):
            reach = max(mode.reach, 2 * moves)
            for gauges, top in ((edges, levels), (spares, mode.below(levels))):
                diagonal = top_levels(mode.site, top - reach, sizes) * (gauges is edges or top < levels)
                gauges.append(equation.reader({(): sparse.diags_array(diagonal, format="csr", dtype=complex)}))
            limits.append(CROWDED if levels < mode.most else np.inf)
        limits += [_OFF_CENTRE] * len(model.modes)
        limits += [_SPARE * (mode.fewest < levels) for mode, levels in zip(model.modes, shape.levels, strict=True)]
        kinds = [[found.generator, *found.jumps], found.observables, edges, found.centres, spares, found.drifts]
        firsts = np.cumsum([len(kind) for kind in (*kinds, found.currents)]).tolist()
        self.ops = packed([x for kind in (*kinds, found.currents, found.traces) for x in kind], self.size)
        self.half = _rounded_up(self.size)
        length = 2 * self.half + _rounded_up(1 + 2 * len(model.modes) + len(found.currents))
        self.plan = steps.Plan._make(
            [*firsts[:6], firsts[6] * bool(found.traces), self.half, length, model.first_centre]
        )
        self.limits, self.kinds_of_jump = np.array(limits, float), len(found.jumps)
        self.work = aligned(np.zeros(steps.VECTORS * length + 2 * LANES + 16))
        self.work[LANES + steps.BRA * length] = 1
        self._real, self._imaginary = (self.work[LANES + j :][: self.size] for j in (0, self.half))
        self.extras = self.work[LANES + 2 * self.half : LANES + length]

    @property
    def state(self) -> np.ndarray:
        return (self._real + 1j * self._imaginary).reshape(self.sides)

    def put(self, state: np.ndarray) -> None:
        state = resized(state, self.sides)
        self._real[:], self._imaginary[:] = state.real.ravel(), state.imag.ravel()


def _rounded_up(count: int) -> int:
    return -(-count // LANES) * LANES


@dataclass
class Walk:
    values: np.ndarray  # [time, column], as in `steps.Run`
    edges: np.ndarray  # the peak population of each mode's top levels, while it had all that it may have
    levels: np.ndarray  # the most that each mode had
    moved: np.ndarray
    jumps: int
    steps: int


class Walker:
    def __init__(self, equation: Equation) -> None:
        self.equation, self.model = equation, equation.model
        self._layouts, self._held = dict[Shape, _Layout](), 0
        self._first = equation.first_shape
        centres = [x.amplitude * moves for x, moves in zip(self.model.modes, self._first.moving, strict=True)]
        self._centres = np.array(centres, complex).view(float)
        table, (bounds, slices) = self.model.table, equation.segments()
        pieces = np.searchsorted(table.edges, bounds[:-1], side="right") - 1
        counting = (table.polynomials != 0).any(axis=1)
        powers = (counting * np.arange(1, 1 + counting.shape[1])).max(axis=1)
        polynomials, model = np.ascontiguousarray(table.polynomials, complex), self.model
        self._course = steps.Course(
            bounds, pieces, slices, table.edges, polynomials, powers, model.times, model.drives_at_times
        )

    def _layout(self, shape: Shape) -> _Layout:
        if shape not in self._layouts:
            if self._held > _KEPT_BYTES:
                self._layouts, self._held = {}, 0
            layout = self._layouts[shape] = _Layout(self.equation, shape)
            self._held += layout.work.nbytes + sum(x.nbytes for x in layout.ops)
        return self._layouts[shape]

    def walk(self, start: int, seed: np.uint64, progress: Progress = no_progress) -> Walk:
        model, layout, random = self.model, self._layout(self._first), np.array([seed], np.uint64)
        count, currents = len(model.modes), layout.plan.trace and layout.plan.trace - layout.plan.currents
        layout.put(self.equation.start(start, steps.uniform(random)).reshape(layout.sides))
        layout.extras[:] = 0
        layout.extras[1 : 1 + 2 * count] = self._centres
        variables = np.zeros(model.first_current + 2 * currents, complex)
        columns = layout.plan.edges - layout.plan.observables + 2
        columns += (layout.kinds_of_jump + currents) * bool(layout.plan.trace)
        clock = np.array([model.times[-1] / 16, 0, -math.log(steps.uniform(random)), 0, 0])
        counters, values = np.zeros(7, np.int64), np.zeros((len(model.times), columns))
        counts = np.zeros(layout.kinds_of_jump if layout.plan.trace else len(model.channels))
        run = steps.Run(clock, counters, random, variables, np.zeros(currents), counts, values)
        gauges, edges, most = np.zeros((2, 3 * count), complex), np.zeros(count), np.array(self._first.levels)
        while True:
            status = steps.advance(layout.ops, layout.plan, self._course, run, layout.work, gauges, layout.limits)
            if count:
                edges = np.maximum(edges, gauges[1, :count].real * np.isinf(layout.limits[:count]))
                gauges[1] = 0
            if status == steps.FINISHED:
                moved = np.array(layout.shape.moving)
                return Walk(values, edges, most, moved, counters[steps.JUMPS], counters[steps.STEPS])
            time = self._course.bounds[counters[steps.SEGMENT]] + clock[steps.ELAPSED]
            if status == steps.STUCK:
                raise PhotonQECError(
                    f"the steps of a run shrank to nothing at t = {time:.6g}. Lower the largest rates."
                )
            progress(time / model.times[-1])
            if status != steps.PAUSED:
                layout = self._refitted(layout, gauges[0].reshape(3, count), counters, status == steps.OUTGROWN)
                most = np.maximum(most, layout.shape.levels)

    def _refitted(self, layout: _Layout, readings: np.ndarray, counters: np.ndarray, outgrown: bool) -> _Layout:
        levels, moving, state = list(layout.shape.levels), list(layout.shape.moving), layout.state
        extras, limits = layout.extras.copy(), layout.limits.reshape(3, -1)
        for j, mode in enumerate(self.model.modes):
            (edge, offset, spare), axis = readings[:, j], layout.axes[j]
            if outgrown:
                offset = 0
                if edge.real > limits[0, j]:
                    if not moving[j] and levels[j] >= _BRIGHT_LEVELS and self.equation.may_move(mode):
                        offset = _coherent_part(state, axis)
                        moving[j] = bool(offset)
                    levels[j] = mode.above(levels[j])
            elif abs(offset) <= _OFF_CENTRE:
                offset = 0
                if spare.real < limits[2, j]:
                    levels[j] = mode.below(levels[j])
            if offset:
                state = _displaced(state, axis, -offset)
                levels[j] = _levels_for(state, axis, mode, levels[j])
                extras[1 + 2 * j : 3 + 2 * j] += offset.real, offset.imag
        shape = Shape(tuple(levels), tuple(moving))
        if shape != layout.shape:
            layout, counters[steps.CALM] = self._layout(shape), 0
        layout.put(state)
        layout.extras[:] = extras
        return layout


def _populations(state: np.ndarray, axis: int) -> np.ndarray:
    weights = (state.real**2 + state.imag**2).sum(axis=tuple(j for j in range(state.ndim) if j != axis))
    return weights / weights.sum()


def _coherent_part(ket: np.ndarray, axis: int) -> complex:
    """⟨a⟩, or 0 if it accounts for too little of the light."""
    rows = np.moveaxis(ket, axis, 0).reshape(ket.shape[axis], -1)
    numbers = np.arange(len(rows))
    mean = np.sqrt(numbers[1:]) @ (rows[:-1].conj() * rows[1:]).sum(axis=1) / np.vdot(ket, ket).real
    return complex(mean) if abs(mean) ** 2 > _BRIGHT_SHARE * (numbers @ _populations(ket, axis)) else 0


@lru_cache(maxsize=64)
def _quadrature(levels: int) -> tuple[np.ndarray, np.ndarray]:
    return scipy.linalg.eigh_tridiagonal(np.zeros(levels), np.sqrt(np.arange(1.0, levels)))


def _displaced(ket: np.ndarray, axis: int, amount: complex) -> np.ndarray:
    """exp(amount a† − h.c.) applied to it, on as many more levels as that may fill."""
    old = ket.shape[axis]
    levels = _rounded_up(math.ceil((math.sqrt(old) + abs(amount)) ** 2) + 4)
    values, vectors = _quadrature(levels)
    turns = (1j * amount / abs(amount)) ** np.arange(levels)
    matrix = (turns[:, None] * vectors * np.exp(-1j * abs(amount) * values)) @ (vectors[:old].T * turns[:old].conj())
    return np.moveaxis(np.tensordot(matrix, ket, (1, axis)), 0, axis)


def _levels_for(ket: np.ndarray, axis: int, mode: Mode, levels: int) -> int:
    """`levels`, or more if the ket needs them."""
    tails = np.cumsum(_populations(ket, axis)[::-1])[::-1]
    while levels < min(mode.most, len(tails)) and tails[levels] > CROWDED / 10:
        levels = mode.above(levels)
    return levels
