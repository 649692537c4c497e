"""Merges the entries of x that stay equal up to sign for all time and all parameters, and drops the zeros.

This finds the symmetries of a circuit and of its start, with no knowledge of either.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from photonqec.system.progress import Progress

_ROUNDING = 2e-14


def equal_entries(
    generator: sparse.csr_array, start: np.ndarray, rng: np.random.Generator, progress: Progress
) -> sparse.csr_array:
    """The smallest P with one ±1 or nothing in each row whose range holds `start` and is kept by `generator`.

    Classes are split until a random vector that is constant on each maps to one that is too.
    """
    size = len(start)
    classes, signs = np.zeros(size, np.int64), np.zeros(size)
    magnitudes = abs(generator)
    image, scale = start, np.abs(start)
    settled, before = 0, (0, 0)
    while settled < 2:
        progress(0)
        # An entry leaves the zero class, which is class 0, with the sign of its first value.
        woken = (signs == 0) & (np.abs(image) > _ROUNDING * scale)
        signs[woken] = np.sign(image[woken])
        keys = image * signs
        order = np.lexsort((keys, classes))
        tolerance = _ROUNDING * np.minimum(scale[order][1:], scale[order][:-1])
        splits = (np.diff(classes[order]) != 0) | (np.diff(keys[order]) > tolerance) | (np.diff(woken[order]) != 0)
        classes[order] = np.cumsum(np.concatenate([[signs[order[0]] != 0], splits]))
        now = (int(classes.max()), int(np.count_nonzero(signs)))
        settled, before = (settled + 1 if now == before else 0), now
        if now[0] == size:
            break
        probe = rng.uniform(1, 2, now[0] + 1)[classes] * signs
        image, scale = generator @ probe, magnitudes @ np.abs(probe)
    rows = np.flatnonzero(signs)
    # Classes keep the order of their first members, and with it the matrices' bands.
    firsts = np.unique(classes[rows], return_index=True)[1]
    places = np.argsort(np.argsort(firsts))[classes[rows] - 1]
    return sparse.csr_array((signs[rows], (rows, places)), shape=(size, len(firsts)))
