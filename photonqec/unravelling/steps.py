"""The compiled steps of one run: dx/dt = G(t)x by Dormand and Prince's rule of order 8, with jumps.

x is a ket, or a density matrix laid out as one. Its scale is free, so G is shifted by its mean at each step, and
the hazard ∫ rate dt is integrated beside x. A jump comes when the hazard reaches an exponentially drawn number.
A vector in `work` holds the real parts, the imaginary parts, and then the hazard, the centres and the charges.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853

from photonqec.integrators.bands import LANES
from photonqec.integrators.lanes import load, plus_product, spread, store, sum_of, times
from photonqec.system import compiling
from photonqec.unravelling.model import FIRST_DRIVE, SHIFT
from photonqec.unravelling.packing import Packed

FINISHED, PAUSED, OUTGROWN, HINTED, STUCK = range(5)
# Vectors in `work`. A density matrix's means are read off its operators' first row, which BRA picks.
STATE, SLOPES, TRIAL, SCRATCH, BRA, VECTORS = 0, 1, 17, 18, 19, 20
STEP, ELAPSED, HAZARD_LEFT, HAZARD, ERROR = range(5)  # in `clock`
SEGMENT, SLICE, OUTPUT, CALM, DRAWN, JUMPS, STEPS = range(7)  # in `counters`

_WHOLE_ERROR, _LOOSEST, _TIGHTEST = 3e-4, 1e-6, 1e-10  # of the state: over a run, and in one step
_CALM_STEPS = 12  # between a change of levels and the next fall
_ENTRIES_AT_A_GO = 2e7  # then Python may see Ctrl+C


def kernel(function: Callable[..., Any]) -> Any:
    """These allocate nothing, and counting references to their many arrays would take longer than a small step."""
    return compiling.kernel(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """A call would copy every array's description, which takes longer than these do."""
    return compiling.kernel(function, _nrt=False, forceinline=True)


def _tableau() -> tuple[np.ndarray, ...]:
    stages = np.zeros((16, 16))
    stages[:12, :12], stages[12, :12], stages[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    first, last = np.eye(16)[[0, 12]]
    between = np.vstack([stages[12], first - stages[12], 2 * stages[12] - first - last, DOP853.D])
    return stages, np.concatenate([DOP853.C, [1], DOP853.C_EXTRA]), np.array([DOP853.E5, DOP853.E3]), between


_STAGES, _NODES, _ERRORS, _BETWEEN = _tableau()


class Plan(NamedTuple):
    """Where each kind of operator starts. G comes first, then the jumps, and each kind ends where the next starts."""

    observables: int
    edges: int  # gauges that undo a step if they pass their limit
    centres: int  # gauges that are reported when they pass theirs
    spares: int  # gauges that are reported when they fall below theirs
    drifts: int  # dα/dt of each mode
    currents: int  # the mean of each, for a density matrix
    trace: int  # the trace, and then the rate of all jumps; 0 for a ket
    half: int  # the room for the real parts
    length: int  # of a vector
    first_centre: int  # among the variables


class Course(NamedTuple):
    """The run in segments, each within one piece of the drives, and cut into slices of constant noise."""

    bounds: np.ndarray
    pieces: np.ndarray
    slices: np.ndarray
    edges: np.ndarray
    polynomials: np.ndarray
    powers: np.ndarray  # how many count, in each piece
    times: np.ndarray
    drives_at_times: np.ndarray


class Run(NamedTuple):
    clock: np.ndarray
    counters: np.ndarray
    random: np.ndarray
    variables: np.ndarray
    noises: np.ndarray
    counts: np.ndarray  # of each kind of jump
    values: np.ndarray  # [time]: the observables, the hazard, the error, and for a density matrix counts and charges


@kernel
def uniform(random: np.ndarray) -> float:
    """SplitMix64, in (0, 1)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    x = random[0]
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def _evaluate(ops: Packed, which: int, variables: np.ndarray) -> complex:
    """Works out an operator's coefficients, and gives their sum."""
    total = 0j
    for k in range(ops.spans[which, 1], ops.spans[which + 1, 1]):
        value, j = ops.numbers[k], 0
        while ops.factors[k, j]:
            value *= variables[ops.factors[k, j]]
            j += 1
        ops.coefficients[k] = value
        total += value
    return total


@kernel
def _apply(ops: Packed, which: int, work: np.ndarray, half: int, source: int, target: int, bra: int) -> complex:
    """Writes the blocks of Ox that have entries to `target`, and gives ⟨bra|O|x⟩. The last three are places."""
    runs, weights, zero, minus = ops.runs, ops.weights, spread(0.0), spread(-1.0)
    real, imaginary, one = zero, zero, np.uint64(1)
    for block in range(ops.spans[which, 0], ops.spans[which + 1, 0]):
        rr, ii, ri, ir = zero, zero, zero, zero
        run, last = np.uint64(3 * ops.blocks[block, 1]), np.uint64(3 * ops.blocks[block + 1, 1])
        while run < last:
            column, w = source - LANES + np.int64(runs[run]), load(weights, runs[run + one])
            c = ops.coefficients[runs[run + one + one]]
            x, y = times(w, load(work, column)), times(w, load(work, column + half))
            rr, ii = plus_product(rr, x, spread(c.real)), plus_product(ii, y, spread(c.imag))
            ri, ir = plus_product(ri, x, spread(c.imag)), plus_product(ir, y, spread(c.real))
            run += one + one + one
        row, x, y = ops.blocks[block, 0], plus_product(rr, ii, minus), plus_product(ri, ir, spread(1.0))
        store(work, target + row, x)
        store(work, target + half + row, y)
        u, v = load(work, bra + row), load(work, bra + half + row)
        real = plus_product(plus_product(real, u, x), v, y)
        imaginary = plus_product(plus_product(imaginary, u, y), times(v, minus), x)
    return complex(sum_of(real), sum_of(imaginary))


@inlined
def _squared(work: np.ndarray, first: int, count: int) -> float:
    total = spread(0.0)
    for j in range(first, first + count, LANES):
        total = plus_product(total, load(work, j), load(work, j))
    return sum_of(total)


@inlined
def _combine(work: np.ndarray, length: int, own: float, weights: np.ndarray, count: int, target: int) -> None:
    """target = own · state + Σ weights · slopes, over the first `count` slopes."""
    for j in range(LANES, LANES + length, LANES):
        total = times(spread(own), load(work, j))
        for s in range(count):
            if weights[s] != 0:
                total = plus_product(total, spread(weights[s]), load(work, j + (SLOPES + s) * length))
        store(work, target - LANES + j, total)


@kernel
def _mean(ops: Packed, plan: Plan, which: int, z: np.ndarray, work: np.ndarray, source: int) -> complex:
    """Not yet divided by the state's weight."""
    _evaluate(ops, which, z)
    bra = LANES + BRA * plan.length if plan.trace else source
    return _apply(ops, which, work, plan.half, source, LANES + SCRATCH * plan.length, bra)


@inlined
def _weight(ops: Packed, plan: Plan, z: np.ndarray, work: np.ndarray, source: int) -> float:
    if plan.trace:
        return _mean(ops, plan, plan.trace, z, work, source).real
    return _squared(work, source, 2 * plan.half)


@inlined
def _set_drives(course: Course, segment: int, elapsed: float, z: np.ndarray) -> None:
    piece, edges = course.pieces[segment], course.edges
    u = 2 * (course.bounds[segment] - edges[piece] + elapsed) / (edges[piece + 1] - edges[piece]) - 1
    for m in range(course.polynomials.shape[1]):
        value = 0j
        for j in range(course.powers[piece] - 1, -1, -1):
            value = complex(value.real * u, value.imag * u) + course.polynomials[piece, m, j]
        z[FIRST_DRIVE + 2 * m], z[FIRST_DRIVE + 2 * m + 1] = value, value.conjugate()


@inlined
def _set_centres(plan: Plan, z: np.ndarray, work: np.ndarray, source: int) -> None:
    for j in range(0, 2 * (plan.currents - plan.drifts), 2):
        value = complex(work[source + 2 * plan.half + 1 + j], work[source + 2 * plan.half + 2 + j])
        z[plan.first_centre + j], z[plan.first_centre + j + 1] = value, value.conjugate()


@inlined
def _slope(
    ops: Packed, plan: Plan, noises: np.ndarray, z: np.ndarray, work: np.ndarray, source: int, stage: int
) -> complex:
    """Writes the derivative of the vector at `source`, and gives ⟨x|Gx⟩."""
    target, modes = LANES + (SLOPES + stage) * plan.length, plan.currents - plan.drifts
    extras, weight = target + 2 * plan.half, _weight(ops, plan, z, work, source)
    _set_centres(plan, z, work, source)
    for j in range(modes):
        drift = _evaluate(ops, plan.drifts + j, z)
        work[extras + 1 + 2 * j], work[extras + 2 + 2 * j] = drift.real, drift.imag
    for j in range(len(noises)):
        current = _mean(ops, plan, plan.currents + j, z, work, source).real / weight + noises[j]
        z[plan.first_centre + 2 * (modes + j)], work[extras + 1 + 2 * modes + j] = current, current
    _evaluate(ops, 0, z)
    mean = _apply(ops, 0, work, plan.half, source, target, source)
    if plan.trace:
        work[extras] = _mean(ops, plan, plan.trace + 1, z, work, source).real / weight
    else:
        work[extras] = -2 * (mean.real / weight + z[SHIFT].real) if plan.observables > 1 else 0.0
    return mean


@kernel
def _interpolation(step: float, share: float, weights: np.ndarray) -> None:
    """The weights of the slopes, for the state at a share of the step."""
    for s in range(16):
        total = 0.0
        for j in range(6, -1, -1):
            total = (total + _BETWEEN[j, s]) * (1 - share if j % 2 else share)
        weights[s] = total * step


@kernel
def _share_at_hazard(work: np.ndarray, plan: Plan, step: float, hazard: float) -> float:
    series = work[-16:]
    for j in range(7):
        series[j] = 0
        for s in range(16):
            series[j] += step * _BETWEEN[j, s] * work[LANES + (SLOPES + s) * plan.length + 2 * plan.half]
    low, high = 0.0, 1.0
    for _ in range(44):
        share, total = (low + high) / 2, 0.0
        for j in range(6, -1, -1):
            total = (total + series[j]) * (1 - share if j % 2 else share)
        low, high = (share, high) if total < hazard else (low, share)
    return high


@kernel
def _jump(ops: Packed, plan: Plan, run: Run, work: np.ndarray) -> None:
    """Each kind in turn takes the place of the one chosen so far, by its share of the rates so far."""
    z, size, total, chosen = run.variables, 2 * plan.half, 0.0, 0
    scratch, trial, kept = LANES + SCRATCH * plan.length, LANES + TRIAL * plan.length, LANES + SLOPES * plan.length
    for which in range(1, plan.observables):
        for j in range(trial, trial + size, LANES):
            store(work, j, spread(0.0))
        _evaluate(ops, which, z)
        _apply(ops, which, work, plan.half, LANES, trial, scratch)
        rate = max(0.0, _weight(ops, plan, z, work, trial))
        total += rate
        if uniform(run.random) * total < rate:
            chosen = which
            for j in range(0, size, LANES):
                store(work, kept + j, load(work, trial + j))
    if chosen:
        for j in range(0, size, LANES):
            store(work, LANES + j, load(work, kept + j))
        run.counts[chosen - 1] += 1
        run.counters[JUMPS] += 1


@kernel
def _write(ops: Packed, plan: Plan, course: Course, run: Run, work: np.ndarray, source: int) -> None:
    z, index, extras = run.variables, run.counters[OUTPUT], source + 2 * plan.half
    for m in range(course.drives_at_times.shape[1]):
        z[FIRST_DRIVE + 2 * m] = course.drives_at_times[index, m]
    _set_centres(plan, z, work, source)
    weight, count = _weight(ops, plan, z, work, source), plan.edges - plan.observables
    for j in range(count):
        run.values[index, j] = _mean(ops, plan, plan.observables + j, z, work, source).real / weight
    run.values[index, count], run.values[index, count + 1] = run.clock[HAZARD] + work[extras], run.clock[ERROR]
    if plan.trace:
        for j in range(len(run.counts)):
            run.values[index, count + 2 + j] = run.counts[j]
        for j in range(len(run.noises)):
            charge = work[extras + 1 + 2 * (plan.currents - plan.drifts) + j]
            run.values[index, count + 2 + len(run.counts) + j] = charge
    run.counters[OUTPUT] += 1


@kernel
def _first_slope(ops: Packed, plan: Plan, run: Run, work: np.ndarray) -> None:
    """Scales the state to length 1, and shifts G by its mean."""
    z, half, slope = run.variables, plan.half, LANES + SLOPES * plan.length
    scale = spread(1 / np.sqrt(_squared(work, LANES, 2 * half)))
    for j in range(LANES, LANES + 2 * half, LANES):
        store(work, j, times(scale, load(work, j)))
    mean = _slope(ops, plan, run.noises, z, work, LANES, 0)
    z[SHIFT] += mean
    real, imaginary, opposite = spread(-mean.real), spread(-mean.imag), spread(mean.imag)
    for j in range(0, half, LANES):
        x, y = load(work, LANES + j), load(work, LANES + half + j)
        store(work, slope + j, plus_product(plus_product(load(work, slope + j), real, x), opposite, y))
        store(work, slope + half + j, plus_product(plus_product(load(work, slope + half + j), real, y), imaginary, x))


@kernel
def _stages(
    ops: Packed, plan: Plan, course: Course, run: Run, work: np.ndarray, h: float, first: int, last: int
) -> None:
    weights, scratch = work[-16:], LANES + TRIAL * plan.length
    for stage in range(first, last):
        for s in range(stage):
            weights[s] = h * _STAGES[stage, s]
        _combine(work, plan.length, 1.0, weights, stage, scratch)
        _set_drives(course, run.counters[SEGMENT], run.clock[ELAPSED] + h * _NODES[stage], run.variables)
        _slope(ops, plan, run.noises, run.variables, work, scratch, stage)


@kernel
def _error(plan: Plan, work: np.ndarray, h: float) -> float:
    weights, scratch, fifth, third = work[-16:], LANES + SCRATCH * plan.length, 0.0, 0.0
    for which in range(2):
        for s in range(12):
            weights[s] = h * _ERRORS[which, s]
        _combine(work, plan.length, 0.0, weights, 12, scratch)
        if plan.trace:  # a charge has a unit, and is as right as the state that it comes from
            for j in range(scratch + 2 * plan.half + 1, scratch + plan.length):
                work[j] = 0
        fifth, third = third, _squared(work, scratch, plan.length)
    return fifth / np.sqrt(fifth + 0.01 * third) if fifth != 0 else 0.0


@kernel
def advance(
    ops: Packed, plan: Plan, course: Course, run: Run, work: np.ndarray, gauges: np.ndarray, limits: np.ndarray
) -> int:
    """Goes on until the run ends or needs other levels. gauges[0] has the last readings, and gauges[1] the peaks."""
    clock, counters, z = run.clock, run.counters, run.variables
    trial, weights, hazard, end = LANES + TRIAL * plan.length, work[-16:], LANES + 2 * plan.half, course.times[-1]
    for _ in range(1 + int(_ENTRIES_AT_A_GO / (len(ops.runs) + 100))):
        segment = counters[SEGMENT]
        start, length = course.bounds[segment], course.bounds[segment + 1] - course.bounds[segment]
        stop = length * ((counters[SLICE] + 1) / course.slices[segment])
        if not counters[DRAWN]:
            for j in range(len(run.noises)):
                size = np.sqrt(-2 * np.log(uniform(run.random)) * course.slices[segment] / length)
                run.noises[j] = size * np.cos(2 * np.pi * uniform(run.random))
            counters[DRAWN] = 1
        reaches = clock[STEP] >= stop - clock[ELAPSED]
        h = stop - clock[ELAPSED] if reaches else clock[STEP]
        _set_drives(course, segment, clock[ELAPSED], z)
        _first_slope(ops, plan, run, work)
        _stages(ops, plan, course, run, work, h, 1, 12)
        counters[STEPS] += 1
        error, allowed = _error(plan, work, h), min(_LOOSEST, max(_TIGHTEST, _WHOLE_ERROR * h / end))
        if not error <= allowed:
            if not np.isfinite(error):  # runs overhang their vector, and zero times infinity is not zero
                for j in range(LANES + SLOPES * plan.length, LANES + BRA * plan.length):
                    work[j] = 0
            clock[STEP] = h * (max(0.2, 0.85 * (allowed / error) ** 0.125) if np.isfinite(error) else 0.01)
            if clock[STEP] <= 1e-15 * clock[ELAPSED] or clock[STEP] < 1e-60 * length:
                return STUCK
            continue
        proposed = h * min(4.0, 0.85 * (allowed / (error + 1e-300)) ** 0.125)
        clock[STEP] = max(proposed, clock[STEP]) if reaches and proposed > h else proposed
        for s in range(12):
            weights[s] = h * _STAGES[12, s]
        _combine(work, plan.length, 1.0, weights, 12, trial)
        weight, outgrown, hinted = _weight(ops, plan, z, work, trial), False, False
        for j in range(plan.drifts - plan.edges):
            which = plan.edges + j
            gauges[0, j] = _mean(ops, plan, which, z, work, trial) / weight
            size = abs(gauges[0, j])
            gauges[1, j] = max(gauges[1, j].real, size)
            outgrown |= which < plan.centres and size > limits[j]
            hinted |= size > limits[j] if which < plan.spares else size < limits[j] and counters[CALM] > _CALM_STEPS
        if outgrown:
            clock[STEP] = h
            return OUTGROWN
        jumps = work[trial + 2 * plan.half] >= clock[HAZARD_LEFT]
        last = reaches and counters[SLICE] + 1 == course.slices[segment]
        until = course.bounds[segment + 1] - start if last else clock[ELAPSED] + h
        share = 1.0
        if jumps or course.times[counters[OUTPUT]] - start < until:
            _stages(ops, plan, course, run, work, h, 12, 16)
            if jumps:
                share = _share_at_hazard(work, plan, h, clock[HAZARD_LEFT])
                until = min(until, clock[ELAPSED] + share * h)
            clock[ERROR] += error * share
            while counters[OUTPUT] + 1 < len(course.times) and course.times[counters[OUTPUT]] - start < until:
                _interpolation(h, (course.times[counters[OUTPUT]] - start - clock[ELAPSED]) / h, weights)
                _combine(work, plan.length, 1.0, weights, 16, trial)
                _write(ops, plan, course, run, work, trial)
            _interpolation(h, share, weights)
            _combine(work, plan.length, 1.0, weights, 16, trial)
        else:
            clock[ERROR] += error
        for j in range(0, plan.length, LANES):
            store(work, LANES + j, load(work, trial + j))
        clock[ELAPSED] += share * h
        clock[HAZARD] += work[hazard]
        clock[HAZARD_LEFT] -= work[hazard]
        work[hazard] = 0
        counters[CALM] += 1
        if jumps:
            _set_drives(course, segment, clock[ELAPSED], z)
            _set_centres(plan, z, work, LANES)
            _jump(ops, plan, run, work)
            clock[HAZARD_LEFT] = -np.log(uniform(run.random))
        if (reaches and share == 1) or clock[ELAPSED] >= stop:
            clock[ELAPSED], counters[DRAWN] = stop, 0
            counters[SLICE] += 1
            if counters[SLICE] == course.slices[segment]:
                clock[ELAPSED], counters[SLICE] = 0.0, 0
                counters[SEGMENT] += 1
                if counters[SEGMENT] == len(course.pieces):
                    while counters[OUTPUT] < len(course.times):
                        _write(ops, plan, course, run, work, LANES)
                    return FINISHED
        if hinted and not jumps:
            return HINTED
    return PAUSED
