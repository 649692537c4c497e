"""exp(Mt)x for a stiff system that rings before it settles: explicit steps until nothing fast is left, then Krylov."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from scipy import sparse

from photonqec.integrators.chebyshev import constant_steps
from photonqec.integrators.drive_table import constant_table
from photonqec.integrators.krylov import FAST_REMAINDER, NotConvergedError, krylov
from photonqec.integrators.march import March
from photonqec.integrators.series import series_seconds
from photonqec.reduction.system import ReducedSystem
from photonqec.system.progress import Progress

_SLOWED = 100  # by this factor, the state is worth a try


def rings(generator: sparse.csr_array) -> bool:
    """Whether its modes are underdamped on the whole: tr M² = Σ (decay rate)² − (frequency)²."""
    return generator.multiply(generator.T).sum() < 0


def settled_krylov(
    system: ReducedSystem, weights: np.ndarray, times: np.ndarray, patience: float, progress: Progress
) -> tuple[np.ndarray, str]:
    """Returns the rows and how. Raises NotConvergedError if it has not settled after steps of `patience` s."""
    generator, rate, dt = system.generator(weights), np.abs(weights) @ system.norms, times[1]
    damping = -generator.trace() / system.size
    soonest = min(times[-1], 20 / damping if damping > 0 else np.inf)
    # The times of the tries are output times, or else leave at least half of the way to the first.
    early = dt / 2.0 ** np.arange(max(0, math.floor(math.log2(dt / soonest))), 0, -1)
    late = times[np.unique(np.geomspace(1, len(times) - 1, 2 * len(times).bit_length()).round().astype(int))]
    edges = np.concatenate([[0], early, late])
    affordable = edges[series_seconds(system, rate * edges) <= patience]
    if not len(affordable) or affordable[-1] < soonest:
        raise NotConvergedError

    def settling(fraction: float) -> None:
        progress(0.5 * (fraction * edges[-1] / affordable[-1]) ** 0.25)

    march, worth_a_try = March(system, constant_table(weights, edges), times, settling), rate / _SLOWED
    for time in affordable[1:]:
        how = constant_steps(march)
        if time == times[-1]:
            return march.rows, how
        if (fastest := _fastest_held(generator, march.states)) < worth_a_try:
            with suppress(NotConvergedError):
                grid = (system.readouts, dt, len(times) - march.output + 1, lambda x: progress(0.5 + x / 2))
                march.record(krylov(generator, march.states, *grid, fastest, times[march.output] - time)[:, 1:])
                return march.rows, f"{how} until it settles, then shift-and-invert Krylov"
            worth_a_try = fastest / 2
    raise NotConvergedError


def _fastest_held(generator: sparse.csr_array, states: np.ndarray) -> float:
    """A rate above which the states hold next to nothing, or Mᵏx would be larger."""
    rates, floor = [], FAST_REMAINDER * np.linalg.norm(states)
    for power in range(1, 7):
        states = generator @ states
        rates.append((np.linalg.norm(states) / floor) ** (1 / power))
    return float(min(rates))
