"""The compiled loops of Taylor and Chebyshev steps. Vectors are padded, and follow each other in flat arrays."""

from __future__ import annotations

import numpy as np

from photonqec.integrators.bands import LANES, Bands
from photonqec.integrators.lanes import flushed, load, plus_product, spread, store, sum_of, times
from photonqec.system.compiling import kernel

_LONGEST_STRETCH = 1.5  # of a step, over the length for which its terms were found
_LOWEST_ORDER = 10
_TINY = 1e-200


@kernel
def add_product(matrix: Bands, x: np.ndarray, source: int, scale: float, y: np.ndarray, base: int, target: int) -> None:
    """y[target:] = y[base:] + scale · matrix · x[source:], where a negative base stands for zeros."""
    starts, runs, singles, values = matrix
    factor, run, one = spread(scale), np.uint64(0), np.uint64(1)
    for block in range(len(starts) - 1):
        total, row = spread(0.0), (block + 1) * LANES
        while run < starts[block + 1]:
            total = plus_product(total, load(values, runs[run + one]), load(x, source + runs[run]))
            run += one + one
        if base < 0:
            store(y, target + row, times(total, factor))
        else:
            store(y, target + row, plus_product(load(y, base + row), total, factor))
    for j in range(len(singles)):
        y[np.uint64(target + singles[j, 0])] += scale * values[j] * x[np.uint64(source + singles[j, 1])]


@kernel
def _norm(x: np.ndarray, first: int, stride: int) -> float:
    total = spread(0.0)
    for j in range(first + LANES, first + stride - LANES, LANES):
        total = plus_product(total, load(x, j), load(x, j))
    return np.sqrt(sum_of(total))


@kernel
def _read(readouts: tuple[np.ndarray, ...], x: np.ndarray, first: int, seen: np.ndarray, order: int) -> None:
    starts, columns, weights = readouts
    for row in range(len(seen)):
        total = 0.0
        for j in range(starts[row], starts[row + 1]):
            total += weights[j] * x[np.uint64(first + LANES + columns[j])]
        seen[row, order] = total


@kernel
def _neglected(pulls: np.ndarray, sizes: np.ndarray, order: int, stretch: float) -> float:
    """A bound on what the drives would add after the last term. A drive like t⁸ leaves gaps among the terms."""
    total = 0.0
    for beyond in range(len(pulls) - 1, 0, -1):
        total *= stretch
        for j in range(beyond, min(len(pulls), order + beyond + 1)):
            total += pulls[j] * sizes[order + beyond - j]
    return total * stretch ** (order + 2) / (order + 2)


@kernel
def taylor_steps(
    fixed: Bands,
    driven: Bands,
    edges: np.ndarray,
    polynomials: np.ndarray,
    norms: np.ndarray,
    rates: np.ndarray,
    readouts: tuple[np.ndarray, ...],
    wanted: np.ndarray,
    results: np.ndarray,
    terms: np.ndarray,
    mixed: np.ndarray,
    place: np.ndarray,
    last_piece: int,
    tolerance: float,
    most_steps: int,
) -> None:
    """Advances the first vector of `terms`, and `place`: the piece, the share of it done, the step, the next output,
    the sum of the errors and the order. `rates` bounds the generator on each piece, and `norms` each drive's matrix."""
    stride, (_, drives, powers) = (len(fixed.starts) + 1) * LANES, polynomials.shape
    highest, planned = len(terms) // stride - 1, int(place[5])
    piece, share, step, output = int(place[0]), place[1], place[2], int(place[3])
    local, degrees, pulls = np.zeros((drives, powers)), np.zeros(drives, np.int64), np.zeros(powers)
    sizes, seen = np.zeros(highest + 1), np.zeros((len(results), highest + 1))
    for _ in range(most_steps):
        if piece == last_piece:
            break
        length = edges[piece + 1] - edges[piece]
        rest = (1 - share) * length
        step = min(step, rest, 1e4 / rates[piece])
        # The drives in powers of the share of this step, times its length.
        pulls[:] = 0
        reach = 0
        for m in range(drives):
            for j in range(powers):
                local[m, j] = polynomials[piece, m, j]
            for i in range(powers - 1):
                for j in range(powers - 2, i - 1, -1):
                    local[m, j] += (2 * share - 1) * local[m, j + 1]
            scale, most, degrees[m] = step, norms[m], 0
            for j in range(powers):
                local[m, j] *= scale
                if abs(local[m, j]) * most > tolerance / 100:
                    degrees[m], pulls[j] = j + 1, pulls[j] + abs(local[m, j]) * norms[m]
                scale, most = scale * 2 * step / length, most * _LONGEST_STRETCH
            reach = max(reach, degrees[m])

        sizes[0] = _norm(terms, 0, stride)
        allowed, order, stretch = tolerance * sizes[0], 0, 0.0
        while order < planned and not stretch:
            source, target = order * stride, (order + 1) * stride
            add_product(fixed, terms, source, step / (order + 1), terms, -1, target)
            if reach:
                for m in range(drives):
                    for row in range(LANES, stride - LANES, LANES):
                        total = spread(0.0)
                        for j in range(min(degrees[m], order + 1) - 1, -1, -1):
                            total = plus_product(total, spread(local[m, j]), load(terms, source - j * stride + row))
                        store(mixed, m * stride + row, total)
                add_product(driven, mixed, 0, 1 / (order + 1), terms, target, target)
            order += 1
            sizes[order] = _norm(terms, target, stride)
            if step == rest and max(sizes[order], sizes[order - 1]) <= allowed:
                stretch = 1.0 if _neglected(pulls[:reach], sizes, order, 1.0) <= allowed else 0.0
        if not sizes[order] < np.inf:
            place[4] = np.inf
            break
        if not stretch:
            stretch = min(_LONGEST_STRETCH, rest / step)
            for k in range(order - 1, order + 1):
                if sizes[k] * stretch**k > allowed:
                    stretch = (allowed / sizes[k]) ** (1 / k)
            while _neglected(pulls[:reach], sizes, order, stretch) > allowed:
                stretch *= 0.85
            # One more term pays for itself if the last ones fall by more than a factor e each.
            falling = sizes[order - 2] + sizes[order - 3] / stretch > 9 * stretch * (
                sizes[order] * stretch + sizes[order - 1]
            )
            planned = min(planned + 1, highest) if falling else max(planned - 1, _LOWEST_ORDER)
        ends = stretch >= rest / step
        reached = 1.0 if ends else share + stretch * step / length

        known = False
        while output < len(wanted) and (wanted[output] - edges[piece]) / length <= reached:
            for k in range(0 if known else order + 1):
                _read(readouts, terms, k * stride, seen, k)
            known, s = True, ((wanted[output] - edges[piece]) / length - share) * length / step
            for row in range(len(results)):
                value = 0.0
                for k in range(order, -1, -1):
                    value = value * s + seen[row, k]
                results[row, output] = value
            output += 1
        # The step is the one that the rounded share stands for, or the phase would drift.
        factor = spread((reached - share) * length / step)
        for row in range(LANES, stride - LANES, LANES):
            total = spread(0.0)
            for k in range(order, -1, -1):
                total = plus_product(load(terms, k * stride + row), total, factor)
            store(terms, row, flushed(total))
        place[4] += sizes[order] * stretch**order
        if ends:
            piece, share, step = piece + 1, 0.0, max(place[2], step)
        else:
            share, step = reached, step * stretch
            place[2] = step
    place[0], place[1], place[3], place[5] = piece, share, output, planned


@kernel
def chebyshev_coefficients(arguments: np.ndarray, q: float, count: int) -> np.ndarray:
    """α as [k, x] for each x = gh/2, from k α_k = x(α_(k−1) + q α_(k+1)) downwards, and from their sum at z = 0."""
    found, totals, power = np.zeros((count + 1, len(arguments))), np.ones(len(arguments)), 1.0
    for k in range(count - 1, 0, -1):
        ratios, above = found[k], found[k + 1]
        for j in range(len(arguments)):
            below = k - arguments[j] * q * above[j]
            ratios[j] = arguments[j] / (below if below != 0 else 1e-17)
    found[0, :] = 1
    for k in range(1, count):
        row, before, power = found[k], found[k - 1], -q * power if abs(power) > _TINY else 0.0
        for j in range(len(arguments)):
            row[j] *= before[j] if abs(before[j]) > _TINY else 0.0
            totals[j] += row[j] * (1 + power)
    for j in range(len(arguments)):
        totals[j] = 1 / totals[j]
    for k in range(count):
        for j in range(len(arguments)):
            found[k, j] *= totals[j]
    return found[:count]


@kernel
def chebyshev_sum(
    generator: Bands,
    a: float,
    b: float,
    coefficients: np.ndarray,
    fewest: float,
    tolerance: float,
    readouts: tuple[np.ndarray, ...],
    seen: np.ndarray,
    work: np.ndarray,
) -> tuple[int, float]:
    """Replaces the first of four vectors by the sum. Returns the count of terms, and their summed relative size."""
    stride = len(work) // 4
    now, before, product, size = stride, 2 * stride, 3 * stride, _norm(work, 0, stride)
    for row in range(LANES, stride - LANES, LANES):
        store(work, now + row, load(work, row))
        store(work, before + row, spread(0.0))
        store(work, row, times(load(work, row), spread(coefficients[0])))
    _read(readouts, work, now, seen, 0)
    summed, last = 0.0, np.inf
    for k in range(1, len(coefficients) - 8):
        add_product(generator, work, now, 2 / (a + b), work, -1, product)
        shift, weight, squares = spread(2 * a / (a + b)), spread(coefficients[k]), spread(0.0)
        carried = spread((b - a) / (a + b) * (2 if k == 2 else 1))
        for row in range(LANES, stride - LANES, LANES):
            term = plus_product(load(work, product + row), shift, load(work, now + row))
            term = plus_product(term, carried, load(work, before + row))
            store(work, before + row, term)
            store(work, row, plus_product(load(work, row), weight, term))
            squares = plus_product(squares, term, term)
        now, before = before, now
        _read(readouts, work, now, seen, k)
        latest = abs(coefficients[k]) * np.sqrt(sum_of(squares))
        summed += latest
        if k > fewest and latest + last <= tolerance * size:
            for row in range(LANES, stride - LANES, LANES):
                store(work, row, flushed(load(work, row)))
            return k + 1, summed / (size or 1)
        if not summed <= 1e6 * size:
            break
        last = latest
    return 0, np.inf
