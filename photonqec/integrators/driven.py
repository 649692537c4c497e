"""dx/dt = Σ c_m(t) M_m x, with the cheapest kind of step on each piece of the drives' table."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from photonqec.errors import PhotonQECError
from photonqec.integrators.collocation import implicit_step_seconds, implicit_steps
from photonqec.integrators.drive_table import weight_table
from photonqec.integrators.march import March
from photonqec.integrators.propagators import exponential, exponential_seconds, matrix_exponential
from photonqec.integrators.series import TOLERANCE, series_seconds, series_steps
from photonqec.reduction.system import ReducedSystem
from photonqec.system.progress import Progress, no_progress

_NOT_WORTH_COMPILING = 0.01  # seconds
_FEWEST_IMPLICIT, _USUAL_IMPLICIT, _MOST_IMPLICIT = 4, 30, 10**6  # steps on a piece
_LARGEST_DENSE = 3000


def _seconds(march: March) -> tuple[np.ndarray, np.ndarray]:
    """For each piece, by Taylor steps and by exponentials."""
    system, radians = march.system, march.rates * march.lengths
    swings = np.abs(march.table.polynomials[:, :, 1:]).sum(axis=2) @ system.norms * march.lengths
    still = (swings <= 1e-20) & (system.size <= _LARGEST_DENSE)
    return series_seconds(system, radians), np.where(still, 3 * exponential_seconds(system.size, radians), np.inf)


def driven_seconds(march: March) -> float:
    """Supposing that implicit steps succeed where they are tried, as they do unless the state keeps oscillating."""
    least = np.minimum(*_seconds(march))
    if least.sum() > 1:
        least = least.clip(max=_USUAL_IMPLICIT * implicit_step_seconds(march.system))
    return float(least.sum())


def integrate_driven(
    system: ReducedSystem, values: Mapping[str, complex], times: np.ndarray, progress: Progress
) -> tuple[np.ndarray, str]:
    """Returns readouts·x as [readout, time, start], and what was done."""
    march = March(system, weight_table(system.coefficients, values, times[-1]), times, progress)
    return march.rows, march_driven(march)


def march_driven(march: March, tolerance: float = TOLERANCE) -> str:
    """Marches to the end, and says how."""
    (explicit, dense), table, system = _seconds(march), march.table, march.system
    exact = (dense < explicit) | (dense.sum() < _NOT_WORTH_COMPILING)
    # Only a try tells whether the state is slow enough for implicit steps. It may take a third as long as the others.
    tries = explicit / 3 / (implicit_step_seconds(system) if explicit.max() > _NOT_WORTH_COMPILING else np.inf)
    rough = table.errors * (table.errors > 1e-10 * table.sizes) * march.lengths[:, None]
    doubtful = rough @ system.norms > 1e-10
    stops = np.append(np.flatnonzero(exact | (tries >= _FEWEST_IMPLICIT) | doubtful), len(exact))
    used = set()
    try:
        while (piece := march.piece) < len(exact):
            if doubtful[piece]:
                # Beside a singular end the table is rough, which does no harm if the drive finds nothing to act on.
                pulls = np.linalg.norm((system.stacked_rows @ march.states).reshape(len(rough.T), -1), axis=1)
                march.error += rough[piece] @ pulls
                if rough[piece] @ pulls > 1e-3 * np.linalg.norm(march.states):
                    raise ArithmeticError
            if exact[piece]:
                _exponentials(march)
                used.add("exponentials")
            elif tries[piece] >= _FEWEST_IMPLICIT:
                implicit_steps(march, int(min(tries[piece], _MOST_IMPLICIT)))
                used |= {"implicit Radau steps"} if march.piece > piece else set()
            if march.piece == piece:
                series_steps(march, int(stops[np.searchsorted(stops, piece, "right")]), tolerance)
                used.add("Taylor steps")
    except ArithmeticError:
        raise PhotonQECError(
            f"a drive cannot be followed near t = {table.edges[march.piece]:.6g}. Check that it is finite there."
        ) from None
    return f"{' and '.join(sorted(used, key=str.lower))} on {len(exact)} piece{'s' * (len(exact) > 1)} of time"


def _exponentials(march: March) -> None:
    system, states, length = march.system, march.states, march.lengths[march.piece]
    generator, done = system.dense_generator(march.table.polynomials[march.piece, :, 0] * length), 0.0
    if len(shares := march.shares_due(1)):
        states, done = matrix_exponential(generator * shares[0]) @ states, shares[-1]
        rows, states = exponential(
            generator, states, system.readouts, march.times[1] / length, len(shares), no_progress
        )
        march.record(rows)
    march.move(matrix_exponential(generator * (1 - done)) @ states if done < 1 else states, 1)
