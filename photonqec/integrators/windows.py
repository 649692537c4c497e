"""exp(Mt)x to a modest tolerance, by Arnoldi on (1 − γM)⁻¹ over windows of time that grow.

A window much longer than a period would damp that oscillation as if it decayed. So the first window is as short as
the fastest period, and the next grows only past oscillations that this one shows to have died.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.integrators.incomplete import Resolvent
from photonqec.integrators.krylov import NotConvergedError
from photonqec.integrators.propagators import powers_applied

_MOST_VECTORS, _MOST_WINDOWS = 80, 400
_SAMPLES = 16  # of a window
_RADIANS = 32.0  # that a window can follow
_GROWTH = (64, 16, 4)


@dataclass
class Path:
    readings: np.ndarray  # [readout, time]
    dwell: np.ndarray  # ∫|x|dt
    peak: np.ndarray  # the largest |x|


class Windows:
    def __init__(
        self, generator: sparse.csr_array, frequency: float, times: np.ndarray, tick: Callable[[], None]
    ) -> None:
        """`frequency` bounds that of any oscillation."""
        self._generator, self._times, self._tick = generator, times, tick
        self._first = times[-1] / max(1, frequency * times[-1] / _RADIANS)
        self._resolvents: dict[float, Resolvent] = {}

    def follow(self, start: np.ndarray, readouts: sparse.csr_array, tolerance: float, backward: bool = False) -> Path:
        """Under M, or `backward` under its transpose. The tolerance is a share of the start's length."""
        times, state, now, length = self._times, start, 0.0, self._first
        tolerance *= np.linalg.norm(start)
        path = Path(np.zeros((readouts.shape[0], len(times))), np.zeros(len(start)), np.abs(start))
        path.readings[:, 0] = readouts @ start
        for _ in range(_MOST_WINDOWS):
            if now >= times[-1] or np.linalg.norm(state) <= tolerance:
                return path
            vectors, small, samples = self._arnoldi(state, readouts, length, tolerance, backward)
            first, last = np.searchsorted(times, [now, now + length], side="right")
            if first < last:
                begin = scipy.linalg.expm(small * (times[first] - now))[:, :1] * np.linalg.norm(state)
                orbit = powers_applied(scipy.linalg.expm(small * times[1]), begin, last - first)[:, :, 0]
                path.readings[:, first:last] = (readouts @ vectors.T) @ orbit
            sizes = np.abs(samples.T @ vectors)
            path.dwell += sizes.mean(axis=0) * length
            path.peak = np.maximum(path.peak, sizes.max(axis=0))
            state, now = samples[:, -1] @ vectors, now + length
            if last < len(times):
                longest = _longest_window(small, samples[:, -1], times[last] - now, tolerance)
                length *= next((x for x in _GROWTH if x * length <= longest), 1)
                length = min(length, times[-1])
        raise NotConvergedError

    def _arnoldi(
        self, state: np.ndarray, readouts: sparse.csr_array, length: float, tolerance: float, backward: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A basis, the generator in it, and the state in it at even steps through the window."""
        shift, norm = length / _SAMPLES, np.linalg.norm(state)
        if length not in self._resolvents:
            self._resolvents[length] = Resolvent(self._generator, shift, self._tick)
        vectors, hessenberg = np.zeros((_MOST_VECTORS + 1, len(state))), np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
        vectors[0], previous, changes = state / norm, np.zeros((0, _SAMPLES)), [norm]
        # A readout may sum a small residual over very many entries.
        gain = max(1, np.sqrt(readouts.multiply(readouts).sum(axis=1).max(initial=0)))
        readings = np.zeros((readouts.shape[0], _MOST_VECTORS))
        for m in range(1, _MOST_VECTORS + 1):
            readings[:, m - 1] = readouts @ vectors[m - 1]
            # Later vectors add less, so they may be rougher.
            accuracy = min(1e-2, 0.1 * tolerance / min(norm, max(changes[-2:])) / gain)
            fresh = self._resolvents[length](vectors[m - 1], accuracy, backward)
            size = np.linalg.norm(fresh)
            for _ in range(2):
                overlaps = vectors[:m] @ fresh
                fresh -= overlaps @ vectors[:m]
                hessenberg[:m, m - 1] += overlaps
            hessenberg[m, m - 1] = np.linalg.norm(fresh)
            # A spurious growing mode may overflow; that space then just fails the test.
            with np.errstate(all="ignore"):
                small = (np.eye(m) - np.linalg.inv(hessenberg[:m, :m])) / shift
                step = scipy.linalg.expm(small * shift)
                samples = powers_applied(step, step[:, :1] * norm, _SAMPLES)[:, :, 0]
                moved = samples - np.pad(previous, ((0, 1), (0, 0)))
                change = np.abs(readings[:, :m] @ moved).max(initial=np.linalg.norm(moved, axis=0).max())
            previous, changes = samples, [*changes, np.nan_to_num(change, nan=np.inf)]
            if max(changes[-2:]) < tolerance or hessenberg[m, m - 1] < 1e-13 * size or m == len(state):
                return vectors[:m], small, samples
            vectors[m] = fresh / hessenberg[m, m - 1]
        raise NotConvergedError


def _longest_window(generator: np.ndarray, state: np.ndarray, wait: float, tolerance: float) -> float:
    """That can follow every oscillation which will still show after the time `wait`."""
    rates, modes = np.linalg.eig(generator)
    amplitudes = np.abs(np.linalg.lstsq(modes, state)[0]) * np.exp(np.minimum(rates.real, 0) * wait)
    fastest = np.abs(rates.imag[amplitudes > 3 * tolerance]).max(initial=0)
    return _RADIANS / fastest if fastest else np.inf
