"""Integrates the reduced system when its coefficients depend on time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

import numpy as np
import scipy.linalg
from scipy import integrate, sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import inside, only_jumps, time_pieces
from photonqec.experiment.matrices import norm_bound
from photonqec.experiment.problem import varies
from photonqec.reduction.system import ReducedSystem, coefficient_values
from photonqec.system.progress import Progress

_STIFF = 3000  # fastest rate times the length of a piece
_LARGEST_DENSE = 400


def integrate_driven(
    system: ReducedSystem, values: Mapping[str, complex], times: np.ndarray, progress: Progress
) -> tuple[np.ndarray, str]:
    """Returns readouts·x as [readout, time, start], and what was done."""
    drives = [monomial for monomial, _ in system.coefficients if varies(monomial)]
    edges = time_pieces(drives, values, times[-1])
    stepwise = only_jumps(drives) and system.size <= _LARGEST_DENSE
    state, results, used = system.starts, [system.readouts @ system.starts], set()
    for start, stop in itertools.pairwise(edges):

        def weights(time: float, start: float = start, stop: float = stop) -> np.ndarray:
            return coefficient_values(system.coefficients, Evaluator({**values, "t": inside(time, start, stop)}))

        wanted = times[(times > start) & (times <= stop)]
        piece = _exponential_piece if stepwise else _integrated_piece
        state, name = piece(system, weights, state, start, [*wanted, stop], results, lambda t: progress(t / times[-1]))
        used.add(name)
    return np.stack(results, axis=1), f"{' and '.join(sorted(used))} on {len(edges) - 1} pieces of time"


def _exponential_piece(
    system: ReducedSystem,
    weights: Callable[[float], np.ndarray],
    state: np.ndarray,
    start: float,
    stops: list[float],
    results: list[np.ndarray],
    reached: Callable[[float], None],
) -> tuple[np.ndarray, str]:
    generator, steps = system.dense_generator(weights(start)), {}
    for j, (before, after) in enumerate(itertools.pairwise([start, *stops]), 1):
        reached(after)
        length = float(f"{after - before:.12g}")
        if length not in steps:
            steps[length] = scipy.linalg.expm(generator * length)
        state = steps[length] @ state
        results += [system.readouts @ state] if j < len(stops) else []
    return state, "exponentials"


def _integrated_piece(
    system: ReducedSystem,
    weights: Callable[[float], np.ndarray],
    state: np.ndarray,
    start: float,
    stops: list[float],
    results: list[np.ndarray],
    reached: Callable[[float], None],
) -> tuple[np.ndarray, str]:
    shape, stop, pending = state.shape, stops[-1], stops[-2::-1]

    def slope(time: float, flat: np.ndarray) -> np.ndarray:
        x = flat.reshape(shape)
        return sum(
            (w * (matrix @ x) for w, matrix in zip(weights(time), system.generators, strict=True)), 0 * x
        ).ravel()

    def jacobian(time: float, _: np.ndarray) -> sparse.csc_array:
        return sparse.kron(system.generator(weights(time)), sparse.eye_array(shape[1]), format="csc")

    options = {"rtol": 1e-10, "atol": 1e-12, "max_step": (stop - start) / 2}
    fastest = norm_bound(system.generator(np.maximum(np.abs(weights(start)), np.abs(weights(stop)))))
    if fastest * (stop - start) > _STIFF or (fastest * stop > 10 * _STIFF and system.size <= _LARGEST_DENSE):
        solver = integrate.Radau(
            slope, start, state.ravel(), stop, jac=jacobian, **options | {"rtol": 1e-8, "atol": 1e-10}
        )
    else:
        solver = integrate.DOP853(slope, start, state.ravel(), stop, **options)
    while solver.status == "running":
        solver.step()
        reached(solver.t)
        if solver.status == "failed":
            raise PhotonQECError(f"a drive cannot be followed past t = {solver.t:.6g}. Check that it is finite there.")
        between = solver.dense_output() if pending and pending[-1] <= solver.t else None
        while between and pending and pending[-1] <= solver.t:
            results.append(system.readouts @ between(pending.pop()).reshape(shape))
    return solver.y.reshape(shape), "implicit Radau steps" if isinstance(
        solver, integrate.Radau
    ) else "Runge-Kutta steps"
