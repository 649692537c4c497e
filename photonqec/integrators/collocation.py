"""X_i = x + h Σ_j A_ij M(t + c_j h) X_j: implicit Radau IIA steps of order 17, for stiff systems with drives.

The polynomial through x and the stages X_i must have converged, not just its end. So a fast oscillation that the step
would damp shows as an error, and the output times inside a step are as good as its end.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import sparse

from photonqec.integrators.factors import factor_seconds, factorised
from photonqec.integrators.march import March
from photonqec.reduction.system import ReducedSystem

_STAGES = 9
_TOLERANCE = 2e-10
_LARGEST_DIRECT, _LARGEST_DENSE = 24, 120
_MOST_ITERATIONS = 30

_NODES = (1 + np.append(np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)[:-1], 1)) / 2
_VALUES = legendre.legvander(2 * _NODES - 1, _STAGES)
_A = _VALUES @ legendre.legint(np.linalg.inv(_VALUES[:, :-1]), lbnd=-1) / 2
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * np.append(0, _NODES) - 1, _STAGES))[:, 1:]
# With M held still, the eigenvectors of A take the stages apart. One of each conjugate pair is enough.
_SHIFTS, _VECTORS = np.linalg.eig(_A)
_UPPER = _SHIFTS.imag >= 0
_APART, _TOGETHER = np.linalg.inv(_VECTORS)[_UPPER], (_VECTORS * (1 + (_SHIFTS.imag > 0)))[:, _UPPER]


def implicit_step_seconds(system: ReducedSystem) -> float:
    if system.size <= _LARGEST_DENSE:
        return 3e-4 + 4e-5 * system.size + 3e-9 * system.size**3
    factoring, solving = factor_seconds(system)
    return 3e-3 + 12 * (factoring + 10 * solving * system.starts.shape[1])


def implicit_steps(march: March, most_steps: int) -> None:
    """Advances to the end of the piece, or as far as `most_steps` tries get."""
    piece, step = march.piece, 1.0
    system, length = march.system, march.lengths[piece]
    for _ in range(most_steps):
        reached = min(1.0, march.share + step)
        if not (step := reached - march.share):
            return
        shares, size = march.share + step * _NODES, np.linalg.norm(march.states)
        weights = polynomial.polyval(2 * shares - 1, march.table.polynomials[piece].T).T * (step * length)
        allowed = size * max(_TOLERANCE, 3e-17 * march.rates[piece] * step * length)
        changes = _changes(system, weights, march.states, allowed / 20, lambda: march.move(march.states, march.share))
        if changes is None:
            step /= 3
            continue
        series = np.tensordot(_TO_LEGENDRE, changes, 1)
        error = max(np.linalg.norm(series[-1]), np.linalg.norm(series[-2]) / 30)
        if error <= allowed:
            series[0] += march.states
            within = legendre.legvander(2 * (march.shares_due(reached) - march.share) / step - 1, _STAGES)
            march.record(np.einsum("tk,krs->rts", within, np.array([system.readouts @ x for x in series])))
            march.error += error / 10
            march.move(march.states + changes[-1], reached)
            if march.piece > piece:
                return
        # A fast mode that is dying leaves an error that falls only slowly with the step.
        factor = 0.85 * (allowed / (error + 1e-9 * allowed)) ** (1 / _STAGES)
        step *= min(factor, 5) if error <= allowed else max(factor**2, 0.02)


def _changes(
    system: ReducedSystem, weights: np.ndarray, states: np.ndarray, allowed: float, tick: Callable[[], None]
) -> np.ndarray | None:
    """X_i − x as [stage, entry, start], for the weights [stage, generator] times h. None if they are not found."""
    size, shape = system.size, (_STAGES, *states.shape)
    if size <= _LARGEST_DIRECT:
        tick()
        generators = np.array([system.dense_generator(x) for x in weights])
        matrix = np.eye(_STAGES * size) - np.einsum("ij,jab->iajb", _A, generators).reshape(_STAGES * size, -1)
        slopes = np.tensordot(_A, generators @ states, 1)
        return np.linalg.solve(matrix, slopes.reshape(len(matrix), -1)).reshape(shape)
    solvers, held = list[Callable[[np.ndarray], np.ndarray]](), _A[-1] @ weights
    generator = system.dense_generator(held) if size <= _LARGEST_DENSE else system.generator(held)
    for shift in _SHIFTS[_UPPER]:
        tick()
        if size <= _LARGEST_DENSE:
            solvers.append(np.linalg.inv(np.eye(size) - shift * generator).dot)
        else:
            solvers.append(factorised(sparse.eye_array(size) - shift * generator).solve)
    changes, updates = np.zeros(shape), [np.inf] * 3
    for _ in range(_MOST_ITERATIONS):
        tick()
        products = system.stacked_rows @ (states + changes).swapaxes(0, 1).reshape(size, -1)
        slopes = np.einsum("im,mais->ias", weights, products.reshape(-1, size, _STAGES, shape[2]))
        residuals = np.tensordot(_APART, np.tensordot(_A, slopes, 1) - changes, 1)
        update = np.tensordot(_TOGETHER, [solve(x) for solve, x in zip(solvers, residuals, strict=True)], 1).real
        changes += update
        updates.append(float(np.linalg.norm(update)))
        if updates[-1] <= allowed:
            return changes
        if not updates[-1] < updates[-4]:
            # Rounding in the products puts a floor under the updates.
            return changes if updates[-1] <= 3e-16 * np.abs(held) @ system.norms * np.linalg.norm(states) else None
    return None
