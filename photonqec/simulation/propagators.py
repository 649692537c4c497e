"""exp(Mt)x on evenly spaced times, three ways. Each returns readouts·x as [readout, time, start]."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from photonqec.simulation.problem import Progress, share_of

_TOLERANCE = 2e-10
_MOST_VECTORS, _CHECK_EVERY = 140, 6
_LONGEST_WINDOW = 2000  # output times that one Krylov space serves
_LARGEST_FACTORISATION = 40_000


class NotConvergedError(Exception):
    pass


def _orbit(step: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """stepʲ·start for j < count, as [entry, j, column]. Doubling needs few products of a small matrix."""
    size, columns = start.shape
    orbit = np.empty((size, count * columns))
    orbit[:, :columns] = start
    done = stride = columns
    while done < orbit.shape[1]:
        width = min(stride, orbit.shape[1] - done)
        orbit[:, done : done + width] = step @ orbit[:, done - stride : done - stride + width]
        done += width
        if done == 2 * stride and stride * size < 12 * (orbit.shape[1] - done):
            step, stride = step @ step, 2 * stride
    return orbit.reshape(size, count, columns)


def _read(readouts: sparse.csr_array, orbit: np.ndarray) -> np.ndarray:
    return (readouts @ orbit.reshape(len(orbit), -1)).reshape(-1, *orbit.shape[1:])


def exponential(
    generator: np.ndarray, starts: np.ndarray, readouts: sparse.csr_array, dt: float, count: int, progress: Progress
) -> np.ndarray:
    """One dense exponential, whose cost grows only with the logarithm of the stiffness."""
    squarings = 0
    if len(generator) > 500:
        # Squaring here, not inside scipy, lets a long run report progress.
        squarings = max(0, math.ceil(math.log2(1e-300 + np.abs(generator).sum(axis=0).max() * dt / 4)))
    step = scipy.linalg.expm(generator * (dt / 2**squarings))
    for done in range(squarings):
        progress((done + 8) / (squarings + 10))
        step[np.abs(step) < 1e-100] = 0  # denormal numbers would slow the product tenfold
        step = step @ step
    pieces = []
    for first in range(0, count, _LONGEST_WINDOW):
        orbit = _orbit(step, starts, min(_LONGEST_WINDOW, count - first))
        pieces.append(_read(readouts, orbit))
        starts = step @ orbit[:, -1]
    return np.concatenate(pieces, axis=1)


def norm_bound(generator: sparse.csr_array) -> float:
    magnitudes = abs(generator)
    return math.sqrt(magnitudes.sum(axis=0).max() * magnitudes.sum(axis=1).max())


def taylor(
    generator: sparse.csr_array,
    starts: np.ndarray,
    readouts: sparse.csr_array,
    dt: float,
    count: int,
    progress: Progress,
) -> np.ndarray:
    """Taylor steps of bounded norm: no factorisation, and a cost in proportion to the fastest rate."""
    steps = max(1, math.ceil(norm_bound(generator) * dt / 8))
    scaled, state = generator * (dt / steps), starts.copy()
    values = [readouts @ state]
    for done in range((count - 1) * steps):
        progress(done / ((count - 1) * steps))
        term, floor, small = state, 1e-16 * np.abs(state).max(), 0
        for order in range(1, 80):
            term = scaled @ term
            term /= order
            state = state + term
            small = small + 1 if np.abs(term).max() <= floor else 0
            if small == 2:
                break
        if (done + 1) % steps == 0:
            values.append(readouts @ state)
    return np.stack(values, axis=1)


def _shifted_solver(generator: sparse.csr_array, shift: float) -> Callable[[np.ndarray], np.ndarray]:
    matrix = sparse.csc_array(sparse.eye_array(generator.shape[0]) - shift * generator)
    if matrix.shape[0] <= _LARGEST_FACTORISATION:
        # The pattern is nearly symmetric, and this ordering fills in far less than the default.
        return sparse_linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
    diagonal = matrix.diagonal()
    balanced = sparse.csr_array(matrix.multiply(1 / diagonal[:, None]))

    def solve(vector: np.ndarray) -> np.ndarray:
        result, failed = sparse_linalg.gmres(balanced, vector / diagonal, rtol=1e-12, restart=150, maxiter=8)
        if failed:
            raise NotConvergedError
        return result

    return solve


def krylov(
    generator: sparse.csr_array,
    starts: np.ndarray,
    readouts: sparse.csr_array,
    dt: float,
    count: int,
    progress: Progress,
) -> np.ndarray:
    """Arnoldi on (1 − γM)⁻¹, which finds the slow modes first however fast the others decay."""
    shift = dt * math.sqrt(min(count, _LONGEST_WINDOW)) / 4
    solve = _shifted_solver(generator, shift)
    columns = []
    for index, state in enumerate(starts.T):
        report, pieces, done = share_of(progress, index, starts.shape[1]), [(readouts @ state)[:, None]], 1
        while done < count:
            report(done / count)
            vectors, path = _krylov_window(solve, shift, state, dt, min(count - done, _LONGEST_WINDOW))
            pieces.append((readouts @ vectors.T) @ path)
            state, done = path[:, -1] @ vectors, done + path.shape[1]
        columns.append(np.concatenate(pieces, axis=1))
    return np.stack(columns, axis=2)


def _krylov_window(
    solve: Callable[[np.ndarray], np.ndarray], shift: float, state: np.ndarray, dt: float, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """A basis, and the state in it at as many of the next `count` times as have converged."""
    norm = np.linalg.norm(state)
    if not norm:
        return state[None], np.zeros((1, count))
    vectors, hessenberg = np.zeros((_MOST_VECTORS + 1, len(state))), np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    vectors[0] = state / norm
    previous, best = np.full((1, count), np.inf), np.zeros((1, 0))
    for m in range(1, _MOST_VECTORS + 1):
        fresh = solve(vectors[m - 1])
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
                step = scipy.linalg.expm((np.eye(m) - np.linalg.inv(hessenberg[:m, :m])) * (dt / shift))
                path = _orbit(step, step[:, :1], count)[:, :, 0]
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
