"""dx/dt = Σ c_m(t) M_m x, piece by piece between the times at which a drive changes sharply."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from scipy import integrate, sparse

from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import only_jumps, time_pieces, varies
from photonqec.experiment.intervals import inside
from photonqec.integrators.propagators import matrix_exponential
from photonqec.reduction.system import ReducedSystem, weights_of
from photonqec.system.progress import Progress

_STIFF = 3000  # fastest rate times the length of a piece
_LARGEST_DENSE = 400


def integrate_driven(
    system: ReducedSystem, values: Mapping[str, complex], times: np.ndarray, progress: Progress
) -> tuple[np.ndarray, str]:
    """Returns readouts·x as [readout, time, start], and what was done."""
    drives = [monomial for monomial, _ in system.coefficients if varies(monomial)]
    edges, weights_at = time_pieces(drives, values, times[-1]), weights_of(system.coefficients, values)
    piece = _exponential_piece if only_jumps(drives) and system.size <= _LARGEST_DENSE else _integrated_piece
    state, results, used = system.starts, [system.readouts @ system.starts], set()
    for start, stop in itertools.pairwise(edges):
        # Each piece runs from 0 to 1 in its own time, so that no solver's tolerance meets our units.
        length = stop - start

        def weights(share: float, start: float = start, stop: float = stop) -> np.ndarray:
            return weights_at(inside(start + share * (stop - start), start, stop))[:, 0] * (stop - start)

        def reached(share: float, start: float = start, length: float = length) -> None:
            progress((start + share * length) / times[-1])

        wanted = (times[(times > start) & (times <= stop)] - start) / length
        try:
            state, name = piece(system, weights, state, wanted, times[1] / length, results, reached)
        except ArithmeticError:
            raise PhotonQECError(
                f"a drive cannot be followed between t = {start:.6g} and {stop:.6g}. Check that it is finite there."
            ) from None
        used.add(name)
    return np.stack(results, axis=1), f"{' and '.join(sorted(used))} on {len(edges) - 1} pieces of time"


def _exponential_piece(
    system: ReducedSystem,
    weights: Callable[[float], np.ndarray],
    state: np.ndarray,
    wanted: np.ndarray,
    spacing: float,
    results: list[np.ndarray],
    reached: Callable[[float], None],
) -> tuple[np.ndarray, str]:
    generator = system.dense_generator(weights(0.5))
    step = matrix_exponential(generator * spacing) if len(wanted) > 1 else None
    for j, share in enumerate(wanted):
        reached(share)
        state = (step if j else matrix_exponential(generator * share)) @ state
        results.append(system.readouts @ state)
    rest = 1 - (wanted[-1] if len(wanted) else 0)
    return (matrix_exponential(generator * rest) @ state if rest else state), "exponentials"


def _integrated_piece(
    system: ReducedSystem,
    weights: Callable[[float], np.ndarray],
    state: np.ndarray,
    wanted: np.ndarray,
    spacing: float,
    results: list[np.ndarray],
    reached: Callable[[float], None],
) -> tuple[np.ndarray, str]:
    shape, pending, stacked = state.shape, wanted[::-1].tolist(), system.stacked_rows

    def slope(share: float, flat: np.ndarray) -> np.ndarray:
        return weights(share) @ (stacked @ flat.reshape(shape)).reshape(len(system.generators), -1)

    def jacobian(share: float, _: np.ndarray) -> sparse.csc_array:
        return sparse.kron(system.generator(weights(share)), sparse.eye_array(shape[1]), format="csc")

    stiff = max(np.abs(weights(share)) @ system.norms for share in (0, 0.5, 1)) > _STIFF
    if stiff:
        solver = integrate.Radau(slope, 0, state.ravel(), 1, jac=jacobian, rtol=1e-8, atol=1e-10, max_step=0.5)
    else:
        solver = integrate.DOP853(slope, 0, state.ravel(), 1, rtol=1e-10, atol=1e-12, max_step=0.5)
    while solver.status == "running":
        solver.step()
        reached(solver.t)
        if solver.status == "failed":
            raise ArithmeticError
        between = solver.dense_output() if pending and pending[-1] <= solver.t else None
        while between and pending and pending[-1] <= solver.t:
            results.append(system.readouts @ between(pending.pop()).reshape(shape))
    return solver.y.reshape(shape), "implicit Radau steps" if stiff else "Runge-Kutta steps"
