"""R·exp(𝓛t)ρ by Arnoldi on (1 − γ𝓛)⁻¹, where each solution is dear and only the readouts R need to settle.

It takes whatever is far faster than 1/γ as gone, which a ringing is not, and nor is anything in the first instant.
So what those could add is bounded apart, and joins the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from photonqec.integrators.krylov import NotConvergedError
from photonqec.integrators.propagators import powers_applied
from photonqec.integrators.slow_fast import SlowFastEquation, as_vector

_MOST_VECTORS, _FEWEST_VECTORS, _CHECK_EVERY = 90, 12, 3
_RESOLVED = 5.0  # the largest rate, times γ, that is surely followed
_LINGERING = 3.0  # light that is handed down a cascade lives this much longer than in any one place

Resolvent = Callable[[np.ndarray, float], np.ndarray]  # of a unit vector, to a tolerance


@dataclass
class SlowCurves:
    values: np.ndarray  # [readout, time]
    errors: np.ndarray
    vectors: int


def shift_for(times: np.ndarray) -> float:
    return float(times[-1] * np.clip(0.28 / math.sqrt(len(times)), 0.003, 0.05))


def slow_curves(
    resolvent: Resolvent,
    start: np.ndarray,
    readouts: np.ndarray,
    times: np.ndarray,
    tolerance: float,
    excused: np.ndarray,
    most: int = _MOST_VECTORS,
) -> SlowCurves:
    """Stops once more vectors change the curves by less than `tolerance` of their size, beyond what is `excused`."""
    norm, shift = np.linalg.norm(start), shift_for(times)
    vectors, hessenberg = np.zeros((most + 1, len(start))), np.zeros((most + 1, most))
    vectors[0] = start / norm
    history = [np.full((len(readouts), len(times)), np.inf)] * 2
    best, least, slack = None, np.inf, 1.0
    for m in range(1, most + 1):
        fresh = resolvent(vectors[m - 1], tolerance * slack * shift / times[-1])
        for _ in range(2):
            overlaps = vectors[:m] @ fresh
            fresh -= overlaps @ vectors[:m]
            hessenberg[:m, m - 1] += overlaps
        hessenberg[m, m - 1] = np.linalg.norm(fresh)
        closed = hessenberg[m, m - 1] < 1e-13 or m == len(start)
        if closed or m % _CHECK_EVERY == 0:
            # A spurious growing mode may overflow; that space is then passed over.
            with np.errstate(all="ignore"):
                generator = (np.eye(m) - np.linalg.pinv(hessenberg[:m, :m])) / shift
                path = powers_applied(scipy.linalg.expm(generator * times[1]), np.eye(m, 1), len(times))[:, :, 0]
            if np.abs(path).max() < 2 / norm:
                curves = norm * (readouts @ vectors[:m].T) @ path
                change = np.abs(curves - ([curves] if closed else history[-2:])).max(axis=0)
                worst = ((change - excused).max(axis=1) / (np.abs(curves).max(axis=1) + 1e-300)).max()
                history = [history[-1], curves]
                # The later vectors weigh little, so they may be rougher.
                slack = float(np.clip(0.03 / (np.abs(path[-2:]).max() + 1e-300), 1, 100))
                if worst < least:
                    best, least = SlowCurves(curves, change, m), worst
            if closed or (least <= tolerance and m >= _FEWEST_VECTORS):
                break
        vectors[m] = fresh / hessenberg[m, m - 1]
    if best is None:
        raise NotConvergedError
    return best


def fast_remainder(
    equation: SlowFastEquation, start: np.ndarray, observables: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """What the start's short-lived part may still add, as [observable, time]."""
    slow, rates = equation.slow, equation.diagonal
    unresolved = np.abs(rates) * shift_for(times) > _RESOLVED
    coherences = (np.abs(start) ** 2 * unresolved)[:slow, slow:].sum(axis=0)
    populations = np.abs(np.diag(start * unresolved))[slow:]
    decays = rates.real[:slow, slow:].max(axis=0).clip(max=0) / _LINGERING
    lifetimes = np.diag(rates.real)[slow:].clip(max=0) / _LINGERING
    ringing, waiting = np.zeros((2, len(times)))
    for coherence, population, decay, lifetime in zip(coherences, populations, decays, lifetimes, strict=True):
        ringing[1:] += coherence * np.exp(2 * decay * times[1:])
        waiting[1:] += population * np.exp(lifetime * times[1:])
    reach = 2 * np.linalg.norm(observables[:, :slow, slow:], 2, axis=(1, 2)) if slow < len(start) else np.zeros(1)
    return 2 * (np.outer(reach, np.sqrt(ringing)) + np.outer(np.linalg.norm(observables, 2, axis=(1, 2)), waiting))


def missed_among_slow(
    equation: SlowFastEquation,
    starts: np.ndarray,
    observables: np.ndarray,
    times: np.ndarray,
    vectors: list[int],
    tick: Callable[[], None],
) -> np.ndarray:
    """What as many Arnoldi vectors miss of the slow states' own motion, which is small enough to solve exactly."""
    slow, generator = equation.slow, equation.settled_generator(1 / times[-1])
    generator = generator[: slow**2, : slow**2]
    readouts = np.array([as_vector(x[:slow, :slow]) for x in observables])
    columns, factors = (
        np.array([as_vector(x[:slow, :slow]) for x in starts]),
        scipy.linalg.lu_factor(np.eye(slow**2) - shift_for(times) * generator),
    )
    squarings = max(0, math.ceil(math.log2(np.abs(generator).sum(axis=0).max() * times[1] + 1e-300)))
    step = scipy.linalg.expm(generator * (times[1] / 2**squarings))
    for _ in range(squarings):
        tick()
        step = step @ step
    exact, state = np.empty((len(starts), len(readouts), len(times))), columns.T
    for j in range(len(times)):
        tick()
        exact[:, :, j], state = (readouts @ state).T, step @ state
    found = (
        slow_curves(lambda x, _: scipy.linalg.lu_solve(factors, x), column, readouts, times, 0, 0 * exact[0], count)
        for column, count in zip(columns, vectors, strict=True)
    )
    return np.abs([x.values for x in found] - exact)
