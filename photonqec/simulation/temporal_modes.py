"""The shapes vₘ and photon numbers nₘ in ⟨L†(t) L(s)⟩ = Σ nₘ vₘ*(t) vₘ(s).

They are sought among piecewise polynomials fₖ. The correlation's matrix in those is integrated along with the state,

    dXₖ/dt = A Xₖ + fₖ B y,    dTⱼₖ/dt = fⱼ C Xₖ,

and is T + T†. So the kink at t = s costs nothing, and each nₘ is what a catcher of that very shape would hold.
Steps are by Radau collocation, and panels are halved until the shapes have converged.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre as series
from scipy import sparse
from scipy.sparse import linalg

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import UNIT, Monomial
from photonqec.algebra.vectorised import of_time
from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import features, time_pieces
from photonqec.experiment.intervals import inside, piece_edges
from photonqec.integrators.drive_table import drive_table
from photonqec.results.panels import Panels, legendre
from photonqec.simulation.regression import Regression, Terms, Values
from photonqec.system import memory
from photonqec.system.progress import Progress, share_of

_TERMS = 8  # on each panel
_MOST_PANELS, _MOST_ROUNDS = 96, 10
_RESOLVED = 1e-6  # of the first shape, in the two highest terms of a panel
_FIRST_EDGES = (1e-7, 1e-4, 0.01, 0.15, 0.5, 0.85, 0.99, 1 - 1e-4, 1 - 1e-7)  # as shares of the light
_SMOOTH = 1e-7  # of a solution, in its two highest terms on a step
_GENTLE, _STIFF = 8, 2000  # fastest rate times the length of a step
_FACTORED, _FACTORED_IF_STIFF = 100, 3000  # entries
_DARK = 1e-14  # photons


@dataclass
class TemporalModes:
    total: float
    photons: np.ndarray
    shapes: list[Panels]
    unresolved: float  # the share of a shape that its panels may miss, if they have not converged


def _radau_rule(stages: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes up to 1, the integrals from 0 to each, and the two highest Legendre terms, from values at the nodes."""
    x = series.legroots([*[0] * (stages - 1), -1, 1])
    to_series = np.linalg.inv(series.legvander(x, stages - 1))
    return (x + 1) / 2, series.legvander(x, stages) @ series.legint(to_series, lbnd=-1) / 2, to_series[-2:]


_NODES, _INTEGRALS, _HIGHEST = _radau_rule(16)


class _Sum:
    """Σ c c* · matrix, at each node of a step as a block on the diagonal."""

    def __init__(self, terms: Terms, drives: list[Monomial]) -> None:
        pattern = sparse.csr_array(sum(map(abs, terms.values())))
        entries, self._blocks = pattern.tocoo(), sparse.block_diag([pattern] * len(_NODES), format="csr")
        self._data = np.array([x[entries.row, entries.col] if entries.nnz else [] for x in terms.values()])
        self._first, self._second = np.array([[drives.index(drive) for drive in pair] for pair in terms]).T

    def __call__(self, drives: np.ndarray) -> sparse.csr_array:
        data = (drives[self._first] * drives[self._second].conj()).T @ self._data
        return sparse.csr_array((data.ravel(), self._blocks.indices, self._blocks.indptr), self._blocks.shape)


def _integrated(slopes: np.ndarray) -> np.ndarray:
    """From [node · entry, column] to the same."""
    return (_INTEGRALS @ slopes.reshape(len(_NODES), -1).view(float)).view(complex).reshape(slopes.shape)


def _collocated(generator: sparse.csr_array, known: np.ndarray, smallest: float) -> np.ndarray | None:
    """Z = known + ∫ generator · Z at the nodes. None if the step is too long for that, or to follow Z."""
    size, rate = len(known) // len(_NODES), np.abs(generator).sum(axis=1).max()
    if rate < _GENTLE:
        Z, change = known, known
        while np.abs(change).max(initial=0) > 1e-13 * np.abs(Z).max(initial=0):
            change = _integrated(generator @ change)
            Z = Z + change
    elif size <= (_FACTORED_IF_STIFF if rate > _STIFF else _FACTORED):
        coupled = sparse.kron(_INTEGRALS, sparse.eye_array(size), format="csr") @ generator
        Z = linalg.splu(sparse.csc_array(sparse.eye_array(len(known)) - coupled)).solve(known)
        Z = np.ascontiguousarray(Z)
    else:
        return None
    roughness = np.abs(_HIGHEST @ Z.reshape(len(_NODES), -1)).max(initial=0)
    return Z if roughness <= _SMOOTH * np.abs(Z).max(initial=smallest) else None


class _Correlation:
    def __init__(self, regression: Regression, values: Values, end: float) -> None:
        every = (regression.M, regression.A, regression.B, regression.C)
        drives = list(dict.fromkeys([UNIT, *(drive for terms in every for pair in terms for drive in pair)]))
        self.start, self.end, self.table = regression.start, end, drive_table(drives, values, end)
        self.jumps = piece_edges([], [of_time(x, Evaluator(values)) for x in features(drives, values)[1]], end)
        self.M, self.A, self.B, self.C = (_Sum(terms, drives) for terms in every)
        self.size = next(iter(regression.A.values())).shape[0]
        self._stops = time_pieces(drives, values, end)

    def matrix(self, edges: np.ndarray, terms: int, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """T + T†, and the photons so far as [time or photons, node]."""
        count, stages = terms * (len(edges) - 1), len(_NODES)
        memory.require_memory(100 * stages * self.size * count, "the search for shapes", "Lower the Fock cutoffs.")
        y, X, T = self.start[:, None], np.zeros((self.size, 0), complex), np.zeros((count, count), complex)
        seen, stops, time = [np.zeros((2, 1))], np.union1d(edges, self._stops), 0.0
        pending = stops[:0:-1].tolist()
        for j, panel in enumerate(itertools.pairwise(edges)):
            X, own = np.pad(X, ((0, 0), (0, terms))), slice(terms * j, terms * (j + 1))
            while time < panel[1]:
                progress(time / self.end)
                length = pending[-1] - time
                times = np.minimum(time + length * _NODES, inside(pending[-1], time, pending[-1]))
                drives, f = self.table(times), legendre(times, *panel, terms)
                # A step as short as the times' own rounding is taken as it is.
                floor = 1e-3 if length > 1e-12 * pending[-1] else np.inf
                ys = Xs = _collocated(self.M(drives) * length, np.tile(y, (stages, 1)), floor)
                if ys is not None:
                    emitted, Xs = self.B(drives) @ ys, np.tile(X, (stages, 1))
                    Xs[:, own] += _integrated(emitted * f.repeat(self.size, axis=0) * length) if terms else 0
                    Xs = _collocated(self.A(drives) * length, Xs, floor) if terms else Xs
                if ys is None or Xs is None:
                    if floor == np.inf:
                        raise PhotonQECError(f"a drive cannot be followed near t = {time:.6g}. Check it there.")
                    pending.append(time + length / 2)
                    continue
                read = self.C(drives) * length
                T[own, : own.stop] += (f.T * _INTEGRALS[-1]) @ (read @ Xs)
                seen.append(np.array([times, seen[-1][1, -1] + _INTEGRALS @ (read @ emitted)[:, 0].real]))
                y, X, time = ys[-len(y) :], Xs[-self.size :], pending.pop()
                stops = np.append(stops, time)
        self._stops = stops  # the next round need not find them again
        return T + T.conj().T, np.hstack(seen)


def temporal_modes(regression: Regression, values: Values, end: float, count: int, progress: Progress) -> TemporalModes:
    if not len(regression.start):
        return TemporalModes(0, np.zeros(0), [], 0)
    correlation = _Correlation(regression, values, end)
    _, (times, so_far) = correlation.matrix(np.array([0, end]), 0, share_of(progress, 0, 8))
    if (total := so_far[-1]) < _DARK:
        return TemporalModes(0, np.zeros(0), [], 0)
    edges = np.interp(_FIRST_EDGES, np.maximum.accumulate(so_far) / total, times)
    jumps = correlation.jumps if len(correlation.jumps) < _MOST_PANELS / 2 else np.array([0, end])
    edges = np.union1d(jumps, edges[np.abs(edges[:, None] - jumps).min(axis=1) > 1e-3 * (edges[5] - edges[3])])
    for rounds in itertools.count(1):
        matrix, _ = correlation.matrix(edges, _TERMS, share_of(progress, min(rounds, 7), 8))
        photons, vectors = (x[..., : -count - 1 : -1] for x in np.linalg.eigh(matrix))
        weights = vectors.conj().T.reshape(len(photons), -1, _TERMS)
        rough = photons.clip(0) / photons[0] @ (np.abs(weights[:, :, -2:]) ** 2).sum(axis=2)
        halved = np.flatnonzero(rough > _RESOLVED)
        if not len(halved) or len(edges) + len(halved) > _MOST_PANELS or rounds == _MOST_ROUNDS:
            break
        edges = np.union1d(edges, (edges[halved] + edges[halved + 1]) / 2)
    lit = photons > 1e-7 * photons[0]
    shapes = [Panels(edges, x).mostly_real() for x in weights[lit]]
    return TemporalModes(total, photons[lit], shapes, float(rough[halved].sum()))
