"""exp(Mt)x by Arnoldi on (1 − γM)⁻¹, which finds the slow modes first however fast the others decay.

It damps a fast oscillation as if that decayed, and then seems to converge. So the first output time is reached
by steps that grow from the fastest time scale, and after each the state must hold nothing fast.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from photonqec.experiment.matrices import norm_bound
from photonqec.integrators.factors import factorised
from photonqec.integrators.propagators import LONGEST_WINDOW, powers_applied
from photonqec.system.progress import Progress

_TOLERANCE = 2e-10
_MOST_VECTORS, _CHECK_EVERY = 140, 6
LARGEST_FACTORISATION, _LARGEST_RESCUE = 12_000, 40_000
_RUNG = 16  # each step of the ladder is this many of the one before
_MOST_FINE_STEPS = 4000
_FILTER_ORDER, FAST_REMAINDER = 24, 5e-9


class NotConvergedError(Exception):
    pass


class _StillOscillatingError(NotConvergedError):
    pass


class _Resolvent:
    """Applies (1 − γM)⁻¹: by a sparse factorisation, or where that would fill in, by iteration."""

    def __init__(self, generator: sparse.csr_array, shift: float, tick: Callable[[], None]) -> None:
        self.shift, self._tick = shift, tick
        self._matrix = sparse.csr_array(sparse.eye_array(generator.shape[0]) - shift * generator)
        self._diagonal = self._matrix.diagonal()
        self._factors = factorised(self._matrix) if len(self._diagonal) <= LARGEST_FACTORISATION else None
        self._balanced = None if self._factors else sparse.csr_array(self._matrix.multiply(1 / self._diagonal[:, None]))

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        self._tick()
        if self._factors is None:
            # A slow vector is far larger than its balanced image, and rounding puts a floor under the residual.
            options = {"rtol": 1e-12, "atol": 1e-14 * np.linalg.norm(vector), "m": 20, "k": 20, "maxiter": 100}
            result, failed = sparse_linalg.gcrotmk(self._balanced, vector / self._diagonal, **options)
            if not failed:
                return result
            if len(vector) > _LARGEST_RESCUE:
                raise NotConvergedError
            self._factors = factorised(self._matrix)
        return self._factors.solve(vector)


def krylov(
    generator: sparse.csr_array,
    starts: np.ndarray,
    readouts: sparse.csr_array,
    dt: float,
    count: int,
    progress: Progress,
    fastest: float | None = None,
    first: float | None = None,
) -> np.ndarray:
    """readouts·x as [readout, time, start]. Starts that have settled give their fastest rate and the first interval."""
    fraction, gap = 0.0, first or dt

    def tick() -> None:
        progress(fraction)

    rate = norm_bound(generator) if fastest is None else fastest
    rungs = max(int(bool(first)), math.ceil(math.log(1e-300 + rate * gap / 8, _RUNG)))
    states = list(starts.T)
    for rung in range(rungs):
        fraction = 0.4 * rung / rungs
        resolvent = _Resolvent(generator, gap / _RUNG ** (rungs - rung), tick)
        try:
            states = [_climb(resolvent, state, _RUNG - bool(rung)) for state in states]
        except _StillOscillatingError:
            # Steps as short as this rung's do follow the oscillation, if there are few enough of them.
            finer = _RUNG ** (rungs - rung)
            if first or finer * (count - 1) > _MOST_FINE_STEPS:
                raise
            return krylov(generator, starts, readouts, dt / finer, finer * (count - 1) + 1, progress)[:, ::finer]
    known = [starts, np.column_stack(states)][: 1 + bool(rungs)]
    shift = dt * math.sqrt(min(count, LONGEST_WINDOW)) / 4
    widest = _Resolvent(generator, shift, tick) if count > len(known) else None
    columns = []
    for index, state in enumerate(states):
        pieces, done = [(readouts @ x[:, index])[:, None] for x in known], len(known)
        while widest and done < count:
            fraction = 0.4 + 0.6 * (index + done / count) / len(states)
            vectors, path = _window(widest, state, dt, min(count - done, LONGEST_WINDOW))
            pieces.append((readouts @ vectors.T) @ path)
            state, done = path[:, -1] @ vectors, done + path.shape[1]
        columns.append(np.concatenate(pieces, axis=1))
    return np.stack(columns, axis=2)


def _climb(resolvent: _Resolvent, state: np.ndarray, steps: int) -> np.ndarray:
    """Advance by some multiples of the shift, by when all that is faster than the shift must have died."""
    size = np.linalg.norm(state)
    while steps:
        vectors, path = _window(resolvent, state, resolvent.shift, steps)
        state, steps = path[:, -1] @ vectors, steps - path.shape[1]
    fast = state
    for _ in range(_FILTER_ORDER):
        fast = fast - resolvent(fast)
        if np.linalg.norm(fast) <= FAST_REMAINDER * size:
            return state
    raise _StillOscillatingError


def _window(resolvent: _Resolvent, state: np.ndarray, dt: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A basis, and the state in it at as many of the next `count` times as have converged."""
    norm = np.linalg.norm(state)
    if not norm:
        return state[None], np.zeros((1, count))
    vectors, hessenberg = np.zeros((_MOST_VECTORS + 1, len(state))), np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    vectors[0] = state / norm
    previous, best = np.full((1, count), np.inf), np.zeros((1, 0))
    for m in range(1, _MOST_VECTORS + 1):
        fresh = resolvent(vectors[m - 1])
        size = np.linalg.norm(fresh)
        for _ in range(2):
            overlaps = vectors[:m] @ fresh
            fresh -= overlaps @ vectors[:m]
            hessenberg[:m, m - 1] += overlaps
        hessenberg[m, m - 1] = np.linalg.norm(fresh)
        closed = hessenberg[m, m - 1] < 1e-14 * size or m == len(state)
        if closed or m % _CHECK_EVERY == 0:
            # A spurious growing mode may overflow; that space then just fails the test.
            with np.errstate(all="ignore"):
                step = scipy.linalg.expm((np.eye(m) - np.linalg.inv(hessenberg[:m, :m])) * (dt / resolvent.shift))
                path = powers_applied(step, step[:, :1], count)[:, :, 0]
                change = path - np.pad(previous, ((0, m - len(previous)), (0, 0)))
                settled = np.isfinite(path).all(axis=0) if closed else np.linalg.norm(change, axis=0) < _TOLERANCE
            converged = count if settled.all() else int(np.argmin(settled))
            previous, best = path, path[:, :converged] if converged >= best.shape[1] else best
            if closed or converged == count:
                break
        vectors[m] = fresh / hessenberg[m, m - 1]
    if not best.shape[1]:
        raise NotConvergedError
    return vectors[: len(best)], best * norm
