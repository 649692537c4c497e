"""Solves a weakly excited circuit on more and more dressed kets, until its curves settle or the next stage is too dear.

Each stage leaves out up to ten times less than the last. The error is estimated from how far the last few moved the
curves, with what the cap, the steps in time and rounding may add.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from photonqec.integrators.krylov import NotConvergedError
from photonqec.integrators.slow_fast import SlowFastEquation, SlowFastResolvent, as_matrix, as_vector, square_root
from photonqec.integrators.slow_modes import fast_remainder, missed_among_slow, shift_for, slow_curves
from photonqec.reduction.capped_model import CappedModel
from photonqec.reduction.dressed import DressedBasis
from photonqec.simulation.method import DENSE_FLOPS

_MOST_KETS, _FEW_STATES = 640, 3000
_FIRST_TOLERANCE, _MOST_STAGES, _MOST_ROUNDS = 0.1, 12, 6
_DEAR = 3.0  # seconds for a stage, past which the tolerance falls by 3 and not by 10
# The seconds that a further stage is worth while the error is above each share of the curves' size.
_WORTH = ((3e-2, 600.0), (2e-3, 60.0), (2e-4, 25.0), (3e-5, 15.0), (8e-6, 8.0), (3e-7, 0.3))
_ROUNDING = 4e-16  # for each photon of a run: bright light's terms cancel, but their rounding stays
_FLASH_EFFECT = 4.0  # a flash that is left out changes a rate by up to this many times its chance
_GROWTH = 4.0  # of the work, from one stage to the next


@dataclass
class Stage:
    tolerance: float
    values: np.ndarray  # [state, observable, time]
    errors: np.ndarray
    sizes: np.ndarray  # of each observable
    kets: int
    states: np.ndarray  # those of the model that the kets are written on
    sample: np.ndarray  # kets whose populations are the run's mean ones
    missed: Callable[[], np.ndarray]  # a further error, which is worth finding for the last stage only

    @property
    def share(self) -> float:
        """The largest error, as a share of its observable's size."""
        return float((self.errors.max(axis=(0, 2)) / self.sizes).max(initial=0))


class Stages:
    """Work is counted in operations and not timed, so that a result never depends on the machine's load."""

    def __init__(
        self, model: CappedModel, observables: Sequence[sparse.csr_array], times: np.ndarray, tick: Callable[[], None]
    ) -> None:
        self.model, self.observables, self.times, self._tick = model, observables, times, tick
        # States are cheap beside kets, and a flash that lacks some of its dressing would strip that at every jump.
        first = 3e-3 if len(model.space) > _FEW_STATES else 1e-7
        self.basis, self._flops = DressedBasis(model, first, tick), 0.0
        # A mean that vanishes by symmetry is all error, so it is judged beside the operator's spread.
        self._least_sizes = [*(1e-3 * np.linalg.norm(x @ model.evenly) for x in observables), 1]

    def settled(self) -> Stage:
        found: list[Stage] = []
        tolerance = 10 * _FIRST_TOLERANCE
        for _ in range(_MOST_STAGES):
            tolerance /= 3 if self._flops > _DEAR * DENSE_FLOPS else 10
            self._flops = 0
            try:
                if found:
                    self.basis.widen(self.model.visits(found[-1].sample), tolerance)
                    self.basis.add_flashes(tolerance)
                stage = self._solved(tolerance, self._grown(tolerance))
            except NotConvergedError:
                if len(found) < 3:
                    raise
                break
            found = [*found[-3:], stage]
            if len(found) < 3:
                continue
            # The error may fall as slowly as the root of the tolerance.
            weights = [min(1.5, 3 / (np.sqrt(x.tolerance / tolerance) - 1)) for x in found[:-1]]
            moves = [weight * np.abs(stage.values - x.values) for weight, x in zip(weights, found, strict=False)]
            # Two stages may cross where neither is right, so the worst move counts for all times.
            moved = np.max(moves, axis=0).max(axis=-1, keepdims=True)
            # Many kets lie just under a tolerance, and more of them as it falls, so two stages may agree by chance.
            moved += tolerance**0.7 / 7 * stage.sizes[:, None]
            moved += self._coherent_margin(stage)[:, None]
            unsettled = float((moved.max(axis=(0, 2)) / stage.sizes).max(initial=0))
            stage.errors += moved
            worth = next((seconds for least, seconds in _WORTH if unsettled > least), 0)
            if unsettled < _FLASH_EFFECT * self.basis.flash_share + _ROUNDING * self.model.flux * self.times[-1]:
                break  # no further stage would lessen those
            if _GROWTH * self._flops / DENSE_FLOPS > worth or len(self.basis) > _MOST_KETS / 1.5:
                break
        result = found[-1]
        beyond = self.model.past_cap(result.sample) + _FLASH_EFFECT * self.basis.flash_share
        result.errors += _spread(result.missed()) + beyond * result.sizes[:, None]
        return result

    def _coherent_margin(self, stage: Stage) -> np.ndarray:
        """A ket that is left out would interfere with the rest while it lived, so its amplitude counts."""
        amplitude = np.sqrt(stage.tolerance / (self.model.usual_rate * self.model.duration))
        return 3 * amplitude * np.array([np.linalg.norm(x @ stage.sample) for x in self.observables])

    def _equation(self) -> SlowFastEquation:
        self._tick()
        return SlowFastEquation(
            self.basis.H, self.basis.L, self.model.slow, self.basis.sectors, self.model.lasting_rate
        )

    def _count(self, resolvent: SlowFastResolvent) -> None:
        size, channels, dense = resolvent.equation.size, len(self.model.L), int(resolvent.equation.dense.sum())
        self._flops += (resolvent.steps + 4) * (16 * (channels + 2) * size**3 + 2e6 * size) + dense**3

    def _grown(self, tolerance: float) -> np.ndarray:
        """Enlarges the basis until a round adds little, and gives a sample of the run's mean state."""
        basis, model, most = self.basis, self.model, max(24, 2 * self.model.slow)
        # Each step of the solution climbs one rung of a warm bath's ladder, so a rough one never reaches the top.
        accuracy = float(np.clip(tolerance, 1e-9, 1e-3)) if model.raising else 1e-3
        for _ in range(_MOST_ROUNDS):
            equation = self._equation()
            resolvent = SlowFastResolvent(equation, model.duration / 3, basis.widest, self._tick)
            mean = resolvent(as_vector(equation.turned(np.mean(basis.starts(), axis=0))), accuracy, surely=False)
            factor = equation.basis @ square_root(as_matrix(mean))
            added = basis.grow(factor, tolerance, most)
            self._count(resolvent)
            self._flops += 250 * basis.kets.size * most
            if added <= len(basis) // 8 or len(basis) > _MOST_KETS:
                break
        return basis.sample(np.pad(factor, ((0, added), (0, 0))))

    def _solved(self, tolerance: float, sample: np.ndarray) -> Stage:
        basis, times, slow, equation = self.basis, self.times, self.model.slow, self._equation()
        resolvent = SlowFastResolvent(equation, shift_for(times), basis.widest, self._tick)
        observables = np.array([*(equation.turned(basis.projected(x)) for x in self.observables), np.eye(len(basis))])
        readouts = np.array([as_vector(x) for x in observables])
        sizes = np.maximum(np.linalg.norm(observables[:, :slow, :slow], 2, axis=(1, 2)), self._least_sizes)[:, None]
        rounding = 1e-9 + _ROUNDING * self.model.flux * times
        accuracy = float(np.clip(tolerance / 10, max(5e-7, rounding[-1]), max(2e-4, rounding[-1])))
        starts, values, errors, counts = equation.turned(np.array(basis.starts())), [], [], []
        for start in starts:
            fast = fast_remainder(equation, start, observables, times)
            curves = slow_curves(resolvent, as_vector(start), readouts, times, accuracy, fast + accuracy * sizes / 2)
            drift = np.abs(curves.values[-1] - 1)  # of the trace, which shows how well the systems were solved
            values.append(curves.values[:-1])
            errors.append((_spread(curves.errors) + fast + (2 * drift + rounding) * sizes)[:-1])
            counts.append(curves.vectors)
        self._count(resolvent)
        missed = partial(missed_among_slow, equation, starts, observables[:-1], times, counts, self._tick)
        largest = np.maximum(np.abs(values).max(axis=(0, 2)), sizes[:-1, 0]) + 1e-300
        return Stage(tolerance, np.array(values), np.array(errors), largest, len(basis), basis.states, sample, missed)


def _spread(errors: np.ndarray) -> np.ndarray:
    """An error may pass through zero by chance, so no time gets under a third of the usual worst."""
    return np.maximum(errors, np.quantile(errors, 0.98, axis=-1, keepdims=True) / 3)
