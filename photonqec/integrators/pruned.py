"""dρ/dt on the entries that carry weight, with more of them until the curves settle.

With x(t) the state and y(t) the observables run backwards, leaving out the element M_jk changes a curve by about

    max |y_j| · |M_jk| · ∫ |x_k| dt.

Each round keeps what reaches a threshold by the last round's x and y, and the next has a tenth of that threshold.
Every run starts from the same first round, so a result never depends on what ran before it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.errors import Doubt
from photonqec.experiment.problem import Problem, Solution
from photonqec.integrators.krylov import NotConvergedError
from photonqec.integrators.windows import Path, Windows
from photonqec.reduction.flux import Kept, Weights, kept_entries, steps_of
from photonqec.reduction.frame import Frame, String, measured_strings
from photonqec.reduction.pauli_arrays import Bits, Paulis
from photonqec.reduction.strings import TooLargeError
from photonqec.system import memory
from photonqec.system.caches import Recent
from photonqec.system.progress import Progress

# The error to reach, as a share of an observable's size. While entries are few, less for one that hardly moves.
TOLERANCE, _OF_THE_CHANGE, _FINEST, _FEW_ENTRIES = 1e-4, 1e-2, 1e-7, 50_000
_WORTH_GIVING = 1e-2  # with a warning, when there is no room to do better
_THRESHOLDS = 10.0 ** -np.arange(3, 15)
_LEAST_INFLUENCE = 1e-3  # since a way back to the observables may not have been kept yet
_MOST_ENTRIES, _BYTES_PER_ENTRY = 1_000_000, 3000
_MOST_PRODUCTS = 6 * 10**9  # of an entry and a pair of moves, in one round
_SCOUTS = 2000
_MOST_FAILURES = 2


class UnsettledError(Exception):
    """Its text says why, as a clause."""


class _Columns:
    """Some Hermitian operators, by their weights on the entries that any of them has."""

    def __init__(self, frame: Frame, operators: Sequence[Paulis]) -> None:
        found = [frame.coordinates(frame.rewritten(operator)) for operator in operators]
        self.entries = np.unique(np.concatenate([entries for entries, _ in found]))
        self.weights = np.zeros((len(self.entries), len(found)))
        for column, (entries, weights) in zip(self.weights.T, found, strict=True):
            column[np.searchsorted(self.entries, entries)] = weights

    def on(self, entries: np.ndarray) -> np.ndarray:
        weights = np.zeros((len(entries), self.weights.shape[1]))
        _, here, there = np.intersect1d(entries, self.entries, assume_unique=True, return_indices=True)
        weights[here] = self.weights[there]
        return weights


class _Starts(_Columns):
    """The fewest of the states of which all are sums, with `mixtures[state, start]`."""

    def __init__(self, frame: Frame, densities: Sequence[Paulis]) -> None:
        super().__init__(frame, [density * 2 ** (frame.qubits - frame.measured) for density in densities])
        triangle, order = scipy.linalg.qr(self.weights, mode="r", pivoting=True)
        sizes = np.abs(triangle.diagonal())
        every, self.weights = self.weights, self.weights[:, order[: np.count_nonzero(sizes > 1e-12 * sizes[0])]]
        self.mixtures = np.linalg.lstsq(self.weights, every)[0].T


@dataclass
class _Trial:
    kept: Kept
    windows: Windows
    readouts: sparse.csr_array
    paths: list[Path]  # from each start


@dataclass
class _Round:
    curves: np.ndarray  # [state, observable, time], as shares of each observable's size
    errors: np.ndarray
    entries: int


class PrunedSolver:
    """For level systems with constant coefficients."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._bits = Bits(problem.dimensions)
        self._densities = [self._bits.density(state) for state in problem.states]
        self._frames = Recent[tuple[Frame, _Starts]](4)

    def _framed(self, measured: tuple[String, ...]) -> tuple[Frame, _Starts]:
        frame = Frame(measured, self._bits.count)
        return frame, _Starts(frame, self._densities)

    def solve(self, values: Mapping[str, complex], times: np.ndarray, progress: Progress) -> Solution:
        """Raises TooLargeError if the operators are too long, and UnsettledError if the curves do not settle."""
        problem, evaluate, operators = self.problem, Evaluator(values), []
        for operator in (problem.H, *problem.L, *problem.observables):
            progress(0)
            operators.append(self._bits.operator(operator, evaluate))
        H, channels, observables = operators[0], operators[1 : 1 + len(problem.L)], operators[1 + len(problem.L) :]
        measured = measured_strings(channels, self._bits)
        frame, starts = self._frames.get(measured, partial(self._framed, measured))
        # The trace is known, so no entry is kept for its sake.
        constants = np.array([x.constant.real for x in observables])[:, None]
        readouts = _Columns(frame, [observable.varying() for observable in observables])
        sizes = np.abs(readouts.weights).max(axis=0, initial=0)
        readouts.weights /= np.where(sizes, sizes, 1)
        last, shortfall = _Refinement(frame, H, channels, starts, readouts, times).settled(progress)
        errors = last.errors * sizes[:, None]
        detail = (
            f"not exact: {last.entries:,} of {memory.count_text(problem.dimension**2)} entries kept, "
            f"with an estimated error of {errors.max():.0e}"
        )
        text = f"the curves have not settled, and may be off by {errors.max():.0e} or more, because {shortfall}."
        warnings: list[str] = [Doubt(text, "unsettled", errors.max())] if shortfall else []
        return Solution(constants + last.curves * sizes[:, None], "pruned", detail, errors, warnings)


class _Refinement:
    def __init__(
        self, frame: Frame, H: Paulis, channels: list[Paulis], starts: _Starts, readouts: _Columns, times: np.ndarray
    ) -> None:
        self.frame, self.starts, self.readouts, self.times = frame, starts, readouts, times
        H, end = H.varying(), times[-1]
        self.steps = steps_of(frame, frame.rewritten(H), list(map(frame.rewritten, channels)), 1e-13 / end)
        # A bright beam beside an emitter turns it as H would.
        beats = Paulis.sum(L.varying() * L.constant.conjugate() for L in channels)
        self.frequency = np.abs(Paulis.sum([H * 2, beats * 1j, beats.dag() * -1j]).weights).sum()
        self.rounding = 1e-15 * end * (self.frequency + self.steps.sizes[1:].sum())
        self.most = min(_MOST_ENTRIES, memory.available_bytes() // _BYTES_PER_ENTRY)
        self.most = min(self.most, _MOST_PRODUCTS // (1 + len(self.steps.pairs)))
        self.influences: dict[int, float] = {}  # by sector, as are the floors under them
        self.floors: dict[int, float] = {}
        self._note_influence(readouts.entries, np.abs(readouts.weights).max(axis=1))
        moving = self.steps.sizes[1:].max(initial=0)
        self.known = self._weights(starts.entries, np.abs(starts.weights).max(axis=1) * end, moving)

    def _largest(self, entries: np.ndarray, sizes: np.ndarray) -> dict[int, float]:
        sectors, sector_of = np.unique(self.frame.sectors(entries), return_inverse=True)
        largest = np.zeros(len(sectors))
        np.maximum.at(largest, sector_of, sizes)
        return dict(zip(sectors.tolist(), largest.tolist(), strict=True))

    def _note_influence(self, entries: np.ndarray, sizes: np.ndarray) -> None:
        for sector, size in self._largest(entries, sizes.clip(max=1)).items():
            self.influences[sector] = max(size, self.influences.get(sector, 0))

    def _weights(self, entries: np.ndarray, dwell: np.ndarray, damping: float) -> Weights:
        order, sectors = np.argsort(entries), sorted(self.influences)
        influence = np.array([max(self.influences[x], self.floors.get(x, _LEAST_INFLUENCE)) for x in sectors], float)
        damping += 1 / self.times[-1]
        return Weights(entries[order], dwell[order], np.array(sectors, np.int64), influence, damping)

    def settled(self, progress: Progress) -> tuple[_Round, str]:
        """The last round, with the reason if it falls short of the tolerance."""
        if self.rounding > _WORTH_GIVING:
            raise UnsettledError("its fastest rate times t_end is so large that rounding would swamp the result")
        last, change, goal, failures = None, np.ones((1, 1, 1)), np.array(TOLERANCE), 0
        shortfall = "of rounding"
        for number, threshold in enumerate(_THRESHOLDS):
            tick, accuracy = partial(progress, 1 - 0.8**number), float(np.clip(threshold, goal.min() / 30, 1e-4))
            try:
                if not number:
                    # The first guess of the weights may call for far too many entries, so a few go ahead to mend it.
                    self._learn(self._trial(threshold, _SCOUTS, accuracy, tick), len(self.starts.entries))
                trial = self._trial(threshold, self.most, accuracy, tick)
                curves = np.tensordot(self.starts.mixtures, [path.readings for path in trial.paths], 1)
                # Two rounds may agree by chance, so the change before counts too, at the rate that changes shrink.
                before, change = change, np.maximum.accumulate(np.abs(curves - last.curves), axis=2) if last else change
                errors = np.maximum(change, before / 10) + 10 * threshold + 3 * accuracy
                last = _Round(curves, np.broadcast_to(errors + self.rounding, curves.shape), len(trial.kept.entries))
                finest = _FINEST if last.entries < _FEW_ENTRIES else TOLERANCE
                goal = np.clip(_OF_THE_CHANGE * np.ptp(curves, axis=2).max(axis=0), finest, TOLERANCE)
                if (errors.max(axis=(0, 2)) <= goal).all():
                    return last, "of rounding" if self.rounding > TOLERANCE else ""
                self._learn(trial)
            except TooLargeError:
                shortfall = f"more than {self.most:,} entries of ρ carry weight"
                break
            except NotConvergedError:
                # Too few entries may leave a mode that grows, which the next round mends.
                shortfall, failures = "the model keeps oscillating fast", failures + 1
                if failures == _MOST_FAILURES:
                    break
        if last is None or last.errors.max() > _WORTH_GIVING:
            raise UnsettledError(f"pruning does not settle, because {shortfall}")
        return last, shortfall if last.errors.max() > TOLERANCE else ""

    def _trial(self, threshold: float, room: int, accuracy: float, tick: Callable[[], None]) -> _Trial:
        if len(self.starts.entries) >= self.most:
            raise TooLargeError
        room = min(len(self.starts.entries) + room, self.most)
        kept = kept_entries(self.steps, self.starts.entries, self.known, threshold, room, tick)
        if len(kept.entries) == self.most:
            raise TooLargeError
        windows = Windows(kept.generator, self.frequency, self.times, tick)
        readouts = sparse.csr_array(self.readouts.on(kept.entries).T)
        paths = [windows.follow(start, readouts, accuracy) for start in self.starts.on(kept.entries).T]
        return _Trial(kept, windows, readouts, paths)

    def _learn(self, trial: _Trial, trusted: int | None = None) -> None:
        """With `trusted`, only so many of the first entries show their influence."""
        # Two sums of the observables stand for all. Their weights are out of step, so that nothing cancels in both.
        entries, turns = trial.kept.entries, np.exp(2.4j * np.arange(trial.readouts.shape[0])) @ trial.readouts
        recall = 0.0  # how long the observables remember
        for mixed in (x for x in (turns.real, turns.imag) if x.any()):
            back = trial.windows.follow(mixed, trial.readouts[:0], 1e-3, backward=True)
            self._note_influence(entries[:trusted], back.peak[:trusted])
            recall = max(recall, back.dwell.max() / back.peak.max())
        dwell = np.max([path.dwell for path in trial.paths], axis=0)
        # Of a sector that lasts longer than that, only so much of the flux can show at any one time.
        peaks = self._largest(entries, np.max([path.peak for path in trial.paths], axis=0))
        for sector, lasting in self._largest(entries, dwell).items():
            shown = recall * peaks[sector]
            self.floors[sector] = _LEAST_INFLUENCE * (shown / lasting if 0 < shown < lasting else 1)
        self.known = self._weights(entries, dwell, float(np.median(np.abs(trial.kept.generator.diagonal()))))
