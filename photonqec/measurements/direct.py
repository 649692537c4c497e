"""The steady state and one signal of any circuit, from sparse factors of its exact reduction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from photonqec.algebra.operator import Operator
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.problem import Problem
from photonqec.measurements.factors import require_factors_fit
from photonqec.measurements.kernel import Kernel
from photonqec.measurements.reduced import Reduction, Sandwich, reduction_of
from photonqec.measurements.resolvent import Signal, signal_of
from photonqec.measurements.settling import Settled, oscillating, rounding_doubts
from photonqec.measurements.stationary import NOISE, Stationary, forgets_its_start
from photonqec.reduction.strings import TooLargeError
from photonqec.reduction.system import with_own_symbols
from photonqec.simulation.method import SMALLER
from photonqec.simulation.solver import TooCostlyError
from photonqec.system import memory
from photonqec.system.progress import Progress

_STRINGS, _BYTES_PER_STRING = 1_500_000, 2000
_STRINGS_PER_SECOND = 40_000

# A reduction lives as long as its problem, which belongs to one question.
_REDUCTIONS: WeakKeyDictionary[Problem, Reduction | int] = WeakKeyDictionary()


def _reduction(
    problem: Problem, later: Operator | None, sandwiches: Sequence[Sandwich], seconds: float, progress: Progress
) -> Reduction:
    known = _REDUCTIONS.get(problem, 0)
    if isinstance(known, Reduction):
        return known
    budget = int(min(_STRINGS, seconds * _STRINGS_PER_SECOND, memory.available_bytes() // _BYTES_PER_STRING))
    try:
        if budget <= known:
            raise TooLargeError
        _REDUCTIONS[problem] = found = reduction_of(problem, later, sandwiches, budget, progress)
    except TooLargeError:
        _REDUCTIONS[problem] = max(budget, known)
        raise TooCostlyError(
            f"the exact reduction of this model of dimension {memory.count_text(problem.dimension)} holds over "
            f"{budget:,} operators. {SMALLER} Or simulate it in time."
        ) from None
    return found


class Direct(Stationary):
    """Its signal is Σ ⟨A(0) later(τ) C(0)⟩."""

    def __init__(
        self,
        problem: Problem,
        later: Operator | None,
        sandwiches: Sequence[Sandwich],
        when: Settled,
        most_seconds: float,
        progress: Progress,
    ) -> None:
        self.problem, self._when, self._progress = problem, when, progress
        self._reduction = _reduction(problem, later, sandwiches, most_seconds, progress)
        steady, after = self._reduction.steady, self._reduction.later
        self._generator, self._rows = steady.generator(when), steady.rows.at(when)
        self._later_generator = after.generator(when) if after else sparse.csr_array((0, 0))
        require_factors_fit(self._generator, most_seconds)
        require_factors_fit(self._later_generator, most_seconds / 10)
        progress(0)
        count = len(problem.observables)
        self._trace_row = count + len(problem.watched_modes)
        self._kernel, self.forgets = Kernel(self._generator), forgets_its_start(problem, when)
        self._starts = self._after_drives()
        self._states = self._kernel.limit(self._starts)
        self._values, self._sizes = self._rows @ self._states, abs(self._rows) @ np.abs(self._states)
        self.means, self.sizes = self._values[:count].T, self._sizes[:count].T
        self.norms = np.ravel(abs(self._rows[:count]).sum(axis=1))
        edges = np.abs(self._values[count : self._trace_row]).max(axis=1)
        self.edges = dict(zip(problem.watched_modes, edges.tolist(), strict=True))

    def _after_drives(self) -> np.ndarray:
        system = self._reduction.steady.system
        if self.forgets or not self._when.time or not system.generators:
            return system.starts
        from photonqec.integrators.driven import integrate_driven

        whole = replace(system, readouts=sparse.eye_array(system.size, format="csr"))
        values, times = with_own_symbols(self._when.values, 1), np.array([0, self._when.time])
        return integrate_driven(whole, values, times, self._progress)[0][:, -1]

    @cached_property
    def _later_kernel(self) -> Kernel:
        return Kernel(self._later_generator)

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray, float]:
        """b, c, and what rounding leaves of c·b."""
        after, first = self._reduction.later, self._trace_row + 1
        c = after.rows.at(self._when).toarray()[0] if after else np.zeros(0)
        sizes = self._sizes[first:, 0]
        reach = np.abs(c) @ (sizes + np.abs(self._later_kernel.limit(self._values[first:, 0])))
        return self._values[first:, 0], c, NOISE * float(reach)

    @property
    def held(self) -> complex:
        b, c, _ = self._ends
        return complex(c @ self._later_kernel.limit(b))

    @cached_property
    def signal(self) -> Signal:
        if not self._reduction.later:
            return super().signal
        return signal_of(self._later_generator, self._later_kernel, *self._ends, self._progress)

    @property
    def is_mixture(self) -> bool:
        return not self.forgets or self._later_kernel.count > 1

    @property
    def error(self) -> float:
        return max(self._kernel.error, self._later_kernel.error)

    @property
    def detail(self) -> str:
        many = f", from the start, among {self._kernel.count:,} steady states" if self._kernel.count > 1 else ""
        return (
            f"a direct solve after exact reduction to {self._generator.shape[0]:,} of "
            f"{memory.count_text(self.problem.dimension**2)} entries{many}, with a residual of {self._residual:.0e}"
        )

    @cached_property
    def _residual(self) -> float:
        return self._kernel.residual(self._states)

    def checked(self) -> list[str]:
        doubts = [] if self.forgets else self._doubts_of_settling()
        astray = max(self._residual, float(np.abs(self._values[self._trace_row] - 1).max()))
        if not astray < 1e-2:
            raise PhotonQECError(
                f"the steady state fails its own check by {astray:.1g}, since the rates lie too far apart. "
                "Lower the largest, or take their limit."
            )
        doubts += rounding_doubts(max(astray, self.error, self.signal.rounding))
        if (residual := self.signal.residual) > 1e-6:
            text = f"there are too many lines to follow them all, so errors may reach {residual:.0e} of the signal."
            doubts.append(Doubt(text, "lines", residual))
        if self._kernel.count > 1 and self.problem.watched_modes and self._kernel.count > self._sectors():
            doubts.append(
                f"{self._kernel.count} states are steady to within rounding, and this is the mixture that the start "
                "leads to. Any switching between them is too slow to be found."
            )
        return doubts

    def _sectors(self) -> int:
        """How many steady states the pattern of the generator alone accounts for."""
        pattern = sparse.coo_array(self._generator)
        count, labels = csgraph.connected_components(sparse.csr_matrix(self._generator), connection="strong")
        leaving = labels[pattern.col][labels[pattern.row] != labels[pattern.col]]
        return 1 if self.forgets else count - len(np.unique(leaving))

    def _doubts_of_settling(self) -> list[str]:
        """An undamped line in what is read, on the way from the start, is an oscillation that never ends."""
        rng, sizes = np.random.default_rng(0), np.ravel(abs(self._rows).sum(axis=1))
        mixed = (rng.uniform(1, 2, len(sizes)) / np.where(sizes > 0, sizes, 1)) @ self._rows
        start = self._starts @ rng.uniform(1, 2, self._starts.shape[1])
        approach = signal_of(self._generator, self._kernel, start, mixed, 1e-9, self._progress)
        if lines := {x: abs(weight) for x, weight in approach.lines.items() if x}:
            raise oscillating(max(lines, key=lines.__getitem__))
        text = "an undamped oscillation could not be ruled out. If there is one, this is its mean over time."
        return [text] if approach.residual > 1e-4 else []
