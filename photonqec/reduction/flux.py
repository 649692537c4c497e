"""The generator on only those entries of ρ that carry flux.

    dρ/dt = Kρ + ρK† + Σ LρL†,   K = −iH − ½ Σ L†L

A move is the share of K or of an L that changes a ket's bits and the Pauli string in one way. A pair of moves, one on
each side of ρ, takes an entry to one other. The pairs that take it to the same one form a step. Steps are sorted by
size, so an entry of little weight tries only the first few.

A move f of an L that changes nothing stays out of K, and gives −½|f(a) − f(b)|² + i Im f(a)f(b)* whole. It may be as
bright as a Raman beam, and the rounding of its three terms would then pass for a decay.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from photonqec.reduction.frame import Frame
from photonqec.reduction.pauli_arrays import Paulis, signs
from photonqec.reduction.strings import TooLargeError
from photonqec.system.compiling import kernel

_MOST_PAIRS = 20_000_000
_CHUNK = 1000  # entries between two reports of progress
_SMALL_PAIR = 1e-3  # of the smallest element that is wanted
_SMALL_FLUX = 0.1  # of the threshold, for an element between two entries that are kept
# Half of a strong coupling could make a mode grow, so elements above this share of the damping stay at any flux.
_STRONG = 0.03


class Steps(NamedTuple):
    qubits: int
    measured: int
    # Move m is Σ weights · Zᶻ over the terms from term_starts[m], then its change.
    term_starts: np.ndarray
    term_z: np.ndarray
    term_weights: np.ndarray
    stays: np.ndarray  # whether it changes nothing
    # Step s changes an entry by xor, and is the pairs from pair_starts[s]. The first step changes nothing.
    changes: np.ndarray
    sizes: np.ndarray
    pair_starts: np.ndarray
    pairs: np.ndarray  # the left move, the right move, and the bits of an entry that turn the sign
    pair_sizes: np.ndarray  # with the pair's own sign


def _decay(L: Paulis, measured_bits: int) -> Paulis:
    """L†L without the square of the move that changes nothing."""
    stays = (L.x | L.z & ~measured_bits) == 0
    return Paulis.sum([L.dag() @ L[~stays], L[~stays].dag() @ L[stays]])


def steps_of(frame: Frame, H: Paulis, channels: Sequence[Paulis], negligible: float) -> Steps:
    """The operators are in the frame's qubits. Pairs with a rate below `negligible` are left out."""
    n, low = frame.qubits, (1 << frame.measured) - 1
    K = Paulis.sum([H * -1j, *(_decay(L, low) * -0.5 for L in channels)])
    operators = [Paulis.of([(0, 0, 1)]), K, *channels]
    owner = np.repeat(np.arange(len(operators)), list(map(len, operators)))
    x, z, weights = map(np.concatenate, zip(*((op.x, op.z, op.weights) for op in operators), strict=True))
    shapes = x | (z & ~low) << n
    order = np.lexsort((shapes, owner))
    firsts = np.flatnonzero(np.diff(shapes[order], prepend=-1) | np.diff(owner[order], prepend=-1))
    norms = np.add.reduceat(np.abs(weights[order]), firsts)
    move_x, move_z = x[order[firsts]], z[order[firsts]] & ~low
    one, own, *others = (np.flatnonzero(owner[order[firsts]] == j) for j in range(len(operators)))
    if sum(len(moves) ** 2 for moves in others) > _MOST_PAIRS:
        raise TooLargeError
    grids = [np.meshgrid(*sides) for sides in ((own, one), (one, own), *((moves, moves) for moves in others))]
    left, right = np.concatenate([np.reshape(grid, (2, -1)) for grid in grids], axis=1)
    left, right = (side[norms[left] * norms[right] > negligible] for side in (left, right))
    sizes, new_z, free_x = norms[left] * norms[right], move_z[left] ^ move_z[right], move_x[right] & ~low
    changes, step_of = np.unique(
        np.append(move_x[left] ^ free_x | (move_x[right] & low | new_z) << n, 0), return_inverse=True
    )
    totals = np.bincount(step_of, np.append(sizes, np.inf))
    ranked = np.argsort(-totals, kind="stable")
    ranks = np.argsort(ranked)[step_of[:-1]]
    by_step = np.lexsort((-sizes, ranks))
    return Steps(
        n,
        frame.measured,
        np.append(firsts, len(order)),
        z[order] & low,
        weights[order],
        (move_x | move_z) == 0,
        changes[ranked],
        totals[ranked],
        np.searchsorted(ranks[by_step], np.arange(len(changes) + 1)),
        np.column_stack([left, right, move_z[left] | free_x << n])[by_step],
        (sizes * signs(new_z & free_x))[by_step],
    )


class Weights(NamedTuple):
    """What the last solution showed."""

    entries: np.ndarray  # sorted
    dwell: np.ndarray  # ∫|x|dt of each
    sectors: np.ndarray  # sorted
    influence: np.ndarray  # the most that a unit of any entry of each sector adds to an observable, at most 1
    damping: float  # the rate at which a typical entry decays


class _Scratch(NamedTuple):
    stamps: np.ndarray  # [side, move]: the ket for which `amplitudes` holds
    amplitudes: np.ndarray
    targets: np.ndarray
    elements: np.ndarray


def _scratch(steps: Steps) -> _Scratch:
    moves, most = (2, len(steps.term_starts)), 2 * len(steps.changes)
    return _Scratch(np.full(moves, -1), np.zeros(moves, complex), np.zeros(most, np.int64), np.zeros(most))


@kernel
def _bit_count(bits: int) -> int:
    bits -= bits >> 1 & 0x5555555555555555
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333)
    return (bits + (bits >> 4) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56


@kernel
def _looked_up(keys: np.ndarray, values: np.ndarray, key: int) -> float:
    """−1 if it is not among the sorted keys."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return values[low] if low < len(keys) and keys[low] == key else -1.0


@kernel
def _influence(known: Weights, qubits: int, low: int, target: int, source_influence: float, rate: float) -> float:
    b = target >> qubits & low
    influence = _looked_up(known.sectors, known.influence, target ^ b ^ b << qubits)
    if influence >= 0:
        return influence
    # A coherence acts back about as weakly as it is made.
    return source_influence * (1.0 if target & low == b else min(1.0, rate / known.damping))


@kernel
def _column(
    steps: Steps, scratch: _Scratch, known: Weights, entry: int, influence: float, wanted: float, strong: float
) -> int:
    """Puts into `scratch` where an entry leads, itself first, and counts those.

    An element counts if it is `strong`, or if it reaches `wanted` when weighed by its target's influence.
    """
    n, measured, term_starts, term_z, term_weights, stays, changes, sizes, pair_starts, pairs, pair_sizes = steps
    stamps, amplitudes, targets, elements = scratch
    low = (1 << measured) - 1
    a, b = entry & low, entry >> n & low
    factor = 0.5 + 0j if a == b else 0.5**0.5 + 0j if a < b else 0.5**0.5 * 1j
    if a > b:
        entry ^= (a ^ b) | (a ^ b) << n
        a, b = b, a
    y_count, count, floor = _bit_count(entry & entry >> n & ~low), 0, min(wanted, strong)
    for step in range(len(changes)):
        if sizes[step] < floor:
            break
        target, total, least = entry ^ changes[step], 0j, floor
        if step:
            least = min(strong, wanted / _influence(known, n, low, target, influence, sizes[step]))
            if sizes[step] < least:
                continue
        for pair in range(pair_starts[step], pair_starts[step + 1]):
            if abs(pair_sizes[pair]) < _SMALL_PAIR * least:
                break
            for side in range(2):
                move, ket = pairs[pair, side], b if side else a
                if stamps[side, move] != ket:
                    amplitude = 0j
                    for term in range(term_starts[move], term_starts[move + 1]):
                        amplitude += term_weights[term] * (1.0 - 2 * (_bit_count(term_z[term] & ket) & 1))
                    stamps[side, move], amplitudes[side, move] = ket, amplitude
            left, right = amplitudes[0, pairs[pair, 0]], amplitudes[1, pairs[pair, 1]]
            if pairs[pair, 0] == pairs[pair, 1] and stays[pairs[pair, 0]]:
                gap = left - right
                total += complex(-0.5 * (gap.real**2 + gap.imag**2), (gap * right.conjugate()).imag)
            else:
                sign = 1.0 - 2 * (_bit_count(pairs[pair, 2] & entry) + (pair_sizes[pair] < 0) & 1)
                total += left * right.conjugate() * sign
        turns = y_count - _bit_count(target & target >> n & ~low)
        total *= factor * (1.0 - (turns & 2)) * (1j if turns & 1 else 1 + 0j)
        new_a, new_b = target & low, target >> n & low
        other = target ^ ((new_a ^ new_b) | (new_a ^ new_b) << n)
        if new_a == new_b:
            first, second = 2 * total.real, 0.0
        else:
            first, second = 2**0.5 * total.real, 2**0.5 * total.imag
        if new_a > new_b:
            target, other, second = other, target, -second
        if step == 0 and factor.imag:
            target, other, first, second = other, target, second, first
        if step == 0 or abs(first) > least:
            targets[count], elements[count] = target, first
            count += 1
        if abs(second) > least:
            targets[count], elements[count] = other, second
            count += 1
    return count


@kernel
def _slot(slots: np.ndarray, entries: np.ndarray, entry: int) -> int:
    """In a hash table of places in `entries`: where this one is, or else where it would go."""
    slot = (entry ^ entry >> 29) * 0x2545F4914F6CDD1D >> 32 & len(slots) - 1
    while slots[slot] >= 0 and entries[slots[slot]] != entry:
        slot = slot + 1 & len(slots) - 1
    return slot


# What is noted of each entry that is kept. Until it has been solved for, its dwell is its inflow over its decay rate.
_DWELL, _INFLOW, _LONGEST, _INFLUENCE = range(4)


@kernel
def _grow(
    steps: Steps, scratch: _Scratch, known: Weights, slots: np.ndarray, entries: np.ndarray, notes: np.ndarray,
    first: int, last: int, count: int, threshold: float,
) -> int:  # fmt: skip
    """Adds the entries that those from `first` to `last` feed, while there is room, and returns the new count."""
    low, targets, elements = (1 << steps.measured) - 1, scratch.targets, scratch.elements
    for j in range(first, last):
        dwell, own = _looked_up(known.entries, known.dwell, entries[j]), notes[j, _INFLUENCE]
        if dwell < 0:
            _column(steps, scratch, known, entries[j], own, known.damping, np.inf)
            dwell = min(notes[j, _LONGEST], notes[j, _INFLOW] / (abs(elements[0]) + 1e-300))
        notes[j, _DWELL] = dwell = max(dwell, 1e-250)
        if count == len(entries):
            continue
        for k in range(1, _column(steps, scratch, known, entries[j], own, threshold / dwell, np.inf)):
            target, rate = targets[k], abs(elements[k])
            slot = _slot(slots, entries, target)
            if slots[slot] < 0:
                influence = _influence(known, steps.qubits, low, target, own, rate)
                if rate * dwell * influence < threshold or count == len(entries):
                    continue
                slots[slot], entries[count], notes[count, _INFLUENCE] = count, target, influence
                count += 1
            notes[slots[slot], _INFLOW] += rate * dwell
            notes[slots[slot], _LONGEST] = max(notes[slots[slot], _LONGEST], dwell / 2)
    return count


@kernel
def _assemble(
    steps: Steps, scratch: _Scratch, known: Weights, slots: np.ndarray, entries: np.ndarray, notes: np.ndarray,
    first: int, threshold: float, counts: np.ndarray, rows: np.ndarray, values: np.ndarray,
) -> int:  # fmt: skip
    """Writes columns from `first` on while there is room, and returns the next one."""
    filled, strong = 0, _STRONG * known.damping
    for j in range(first, min(first + _CHUNK, len(counts))):
        if filled + len(scratch.targets) > len(rows):
            return j
        wanted, before = _SMALL_FLUX * threshold / notes[j, _DWELL], filled
        for k in range(_column(steps, scratch, known, entries[j], notes[j, _INFLUENCE], wanted, strong)):
            row = slots[_slot(slots, entries, scratch.targets[k])]
            if row >= 0:
                rows[filled], values[filled] = row, scratch.elements[k]
                filled += 1
        counts[j] = filled - before
    return min(first + _CHUNK, len(counts))


@dataclass(eq=False)
class Kept:
    entries: np.ndarray
    generator: sparse.csr_array


def kept_entries(
    steps: Steps, seeds: np.ndarray, known: Weights, threshold: float, most: int, tick: Callable[[], None]
) -> Kept:
    """The seeds, and every entry to which they lead by steps whose flux · influence reaches the threshold.

    If those are more than `most`, only that many of the nearest.
    """
    scratch, slots = _scratch(steps), np.full(2 << most.bit_length(), -1, np.int32)
    entries, notes = np.zeros(most, np.int64), np.zeros((most, 4))
    done, count = 0, len(seeds)
    entries[:count], notes[:count, _INFLUENCE] = seeds, 1
    for j, seed in enumerate(seeds):
        slots[_slot(slots, entries, seed)] = j
    while done < count:
        tick()
        last = min(count, done + _CHUNK)
        done, count = last, _grow(steps, scratch, known, slots, entries, notes, done, last, count, threshold)
    room = 200 * _CHUNK + len(scratch.targets)
    done, counts, rows, values = 0, np.zeros(count, np.int64), np.zeros(room, np.int32), np.zeros(room)
    pieces = []
    while done < count:
        tick()
        first = done
        done = _assemble(steps, scratch, known, slots, entries, notes, first, threshold, counts, rows, values)
        filled = counts[first:done].sum()
        pieces.append((values[:filled].copy(), rows[:filled].copy()))
    starts = np.append(0, np.cumsum(counts)).astype(np.int32)
    matrix = sparse.csc_array((*map(np.concatenate, zip(*pieces, strict=True)), starts), (count, count)).tocsr()
    matrix.sum_duplicates()
    return Kept(entries[:count].copy(), matrix)
