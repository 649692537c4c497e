"""exp(Mt)x on evenly spaced times, by dense matrices."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.system.progress import Progress

DENSE_FLOPS = 5e10
LONGEST_WINDOW = 2000  # output times that are held at once


def powers_applied(step: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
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


def matrix_exponential(matrix: np.ndarray) -> np.ndarray:
    """exp(M). Over many radians squaring loses more digits than eigenvalues do, if those are well conditioned."""
    if len(matrix) <= 500 and np.abs(matrix).max(initial=0) > 1e6:
        values, vectors = np.linalg.eig(matrix)
        if np.abs(values.imag).max() > 1e6 and np.linalg.cond(vectors) < 30:
            return ((vectors * np.exp(values)) @ np.linalg.inv(vectors)).real
    return scipy.linalg.expm(matrix)


def exponential_seconds(size: int, radians: Any) -> Any:
    """For a bound on the generator times the step."""
    return 5e-5 + 2 * size**3 * (8 + np.log2(1 + radians)) / DENSE_FLOPS


def exponential(
    generator: np.ndarray, starts: np.ndarray, readouts: sparse.csr_array, dt: float, count: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """readouts·x as [readout, time, start], and the last x. The cost grows only as the logarithm of the stiffness."""
    squarings = 0
    if len(generator) > 500:
        # Squaring here, not inside scipy, lets a long run report progress.
        squarings = max(0, math.ceil(math.log2(1e-300 + np.abs(generator).sum(axis=0).max() * dt / 4)))
    step = matrix_exponential(generator * (dt / 2**squarings))
    for done in range(squarings):
        progress((done + 8) / (squarings + 10))
        step[np.abs(step) < 1e-100] = 0  # denormal numbers would slow the product tenfold
        step = step @ step
    pieces = []
    for first in range(0, count, LONGEST_WINDOW):
        orbit = powers_applied(step, starts, min(LONGEST_WINDOW, count - first))
        pieces.append(_read(readouts, orbit))
        starts = step @ orbit[:, -1]
    return np.concatenate(pieces, axis=1), orbit[:, -1]
