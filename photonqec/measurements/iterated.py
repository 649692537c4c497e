"""The steady state of a model whose sparse factors would fill up, as those of two modes do:

    Kρ + ρK† + Σ LρL† + γ σ Tr ρ = γ σ,    K = −iH − ½ Σ L†L.

A Krylov method solves it, with the exact inverse of the evolution between jumps as its preconditioner. Where there is
one steady state, σ does not matter. So it is solved for two σ that lie far apart, and refused unless they agree.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import linalg

from photonqec.experiment.matrices import density_matrix, level_projector, norm_bound, to_matrix
from photonqec.experiment.problem import Problem
from photonqec.measurements.settling import Settled
from photonqec.measurements.stationary import Stationary, forgets_its_start
from photonqec.simulation.method import DENSE_FLOPS
from photonqec.simulation.solver import TooCostlyError
from photonqec.system import memory
from photonqec.system.progress import Progress

_INNER, _RESTARTS, _USUAL_STEPS = 30, 12, 250
_BLOCK = 32
_RESIDUAL, _AGREEMENT = 1e-11, 1e-7


def seconds_to_iterate(problem: Problem) -> float:
    size = problem.dimension
    if size > 10**4 or not memory.fits(16 * 6 * _INNER * size**2):
        return math.inf
    return _USUAL_STEPS * 48 * size**3 / DENSE_FLOPS


def _sylvester(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> np.ndarray:
    """AX + XB† = C for triangular A and B. Halving leaves nearly all of it to matrix products."""
    if max(C.shape) <= _BLOCK:
        X, scale, _ = scipy.linalg.lapack.ztrsyl(A, B, C, tranb="C")
        return X / scale
    if len(A) < len(B):
        return _sylvester(B, A, C.conj().T).conj().T
    half = len(A) // 2
    lower = _sylvester(A[half:, half:], B, C[half:])
    return np.vstack([_sylvester(A[:half, :half], B, C[:half] - A[:half, half:] @ lower), lower])


class Iterated(Stationary):
    """Raises TooCostlyError if it does not converge, or finds that the start matters."""

    def __init__(self, problem: Problem, when: Settled, progress: Progress) -> None:
        self.problem, self._progress, self.forgets = problem, progress, forgets_its_start(problem, when)
        dimensions, evaluate, size = problem.dimensions, when.evaluate, problem.dimension
        self._L = [to_matrix(L, dimensions, evaluate) for L in problem.L]
        decay = sum((L.conj().T @ L for L in self._L), sparse.csr_array((size, size)))
        self._K = sparse.csr_array(-1j * to_matrix(problem.H, dimensions, evaluate) - decay / 2)
        self._rate = float(decay.diagonal().real.mean()) / 2
        if not self._rate > 1e-9 * norm_bound(self._K):
            raise TooCostlyError("")
        # A dark state has no decay between jumps, so a little is added.
        self._T, self._Z = scipy.linalg.schur(self._K.toarray() - 1e-3 * self._rate * np.eye(size), output="complex")
        rho = self._solved(density_matrix(problem.states[0], dimensions).toarray())
        self._spread = float(np.linalg.norm(rho - self._solved(np.eye(size, dtype=complex) / size)))
        if not self._spread < _AGREEMENT:
            raise TooCostlyError("")
        self._residual = float(np.linalg.norm(self._change(rho))) / norm_bound(self._K)
        observables = [to_matrix(x, dimensions, evaluate) for x in problem.observables]
        self.means = np.tile([x.multiply(rho.T).sum() for x in observables], (len(problem.states), 1))
        self.norms = np.array([norm_bound(x) for x in observables])
        self.sizes = np.broadcast_to(self.norms, self.means.shape)
        self.edges = {
            site: abs(level_projector(site, problem.edge_levels(site), dimensions).diagonal() @ rho.diagonal())
            for site in problem.watched_modes
        }

    def _change(self, rho: np.ndarray) -> np.ndarray:
        turned = rho.conj().T
        return self._K @ rho + (self._K @ turned).conj().T + sum(L @ (L @ turned).conj().T for L in self._L)

    def _solved(self, sigma: np.ndarray) -> np.ndarray:
        shape, T, Z = sigma.shape, self._T, self._Z

        def apply(vector: np.ndarray) -> np.ndarray:
            self._progress(0)
            rho = vector.reshape(shape)
            return (self._change(rho) + self._rate * np.trace(rho) * sigma).ravel()

        def undo(vector: np.ndarray) -> np.ndarray:
            return (Z @ _sylvester(T, T, Z.conj().T @ vector.reshape(shape) @ Z) @ Z.conj().T).ravel()

        A, M = (linalg.LinearOperator((sigma.size,) * 2, x, dtype=complex) for x in (apply, undo))
        found, failed = linalg.gcrotmk(
            A, self._rate * sigma.ravel(), M=M, rtol=0, atol=_RESIDUAL * self._rate, m=_INNER, k=10, maxiter=_RESTARTS
        )
        if failed:
            raise TooCostlyError("")
        return found.reshape(shape)

    @property
    def error(self) -> float:
        return self._spread

    @property
    def detail(self) -> str:
        return (
            f"an iterative solve in dimension {self.problem.dimension:,}, with a residual of {self._residual:.0e}, "
            f"whose two starts agree to {self._spread:.0e}"
        )

    def checked(self) -> list[str]:
        return []
