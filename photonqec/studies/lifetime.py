"""The lifetimes of a memory and of a bare qubit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.drives import is_constant_after
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import RunOptions
from photonqec.simulation.simulator import Run, Simulator, simulator_for
from photonqec.studies.evidence import Reading, take_evidence
from photonqec.system.progress import Progress, no_progress

INEXACT, INEXACT_GAIN = "inexact lifetime", "inexact gain"  # kinds of warning

_THRESHOLD = (1 + 1 / math.e) / 2
_LONGEST_SEARCH = 8**6  # times t_end
_POINTS, _MOST_POINTS = 201, 20_001
_ACCURACY = 1e-6  # relative


@dataclass
class Estimate(Reading):
    relative_error: float = 0


def lifetime(
    circuit: Circuit, options: RunOptions, column: str, progress: Progress = no_progress, enough: float = math.inf
) -> Estimate:
    """When the polarisation 2F − 1 first falls to 1/e. Infinite if it outlasts the search.

    A curve that outlasts the time `enough` is only extrapolated, as an exponential.
    """
    simulator = simulator_for(circuit, (column,))
    search, horizon = replace(options, points=_POINTS), None
    for attempt in range(40):
        run = simulator.run(circuit.parameters, search, progress)
        times, curve = run.times, run.columns[column]
        horizon = horizon or _LONGEST_SEARCH * times[-1]
        first, middle = int(np.argmax(curve <= _THRESHOLD)), len(times) // 2
        found = Estimate(math.inf, list(run.warnings), run.cutoffs)
        if curve[first] > _THRESHOLD:
            # A curve that has stopped moving will not move again, unless a drive is still to come.
            if attempt and np.ptp(curve[middle:]) < 1e-11 and _drives_are_over(simulator, circuit, times[middle]):
                return found
            if times[-1] >= enough:
                before, now = np.log(2 * curve[[middle, -1]] - 1).tolist()
                left = (times[-1] - times[middle]) * (1 + now) / (before - now) if before > now else math.inf
                return Estimate(float(times[-1] + left), [], run.cutoffs, relative_error=0.5)
            if times[-1] >= horizon:
                found.warnings.append(
                    f"the lifetime is given as infinite, but is only known to be above {times[-1]:.3g}. "
                    "A longer t_end searches further."
                )
                return found
            search = replace(search, t_end=8 * times[-1])
        elif first == 0:
            return replace(found, value=0.0)
        elif first < len(times) // 5:
            search = replace(search, t_end=2 * times[first])
        else:
            found.value, error = _crossing(run, column, first)
            found.relative_error = error / found.value
            if error > _ACCURACY * found.value:
                if column not in run.errors and len(times) < _MOST_POINTS:
                    search = replace(search, points=10 * len(times) - 9)
                    continue
                text = f"the lifetime of {found.value:.6g} is an estimate, good to about {error:.2g}."
                found.warnings.append(Doubt(text, INEXACT, found.relative_error))
            return found
    raise PhotonQECError("the lifetime cannot be bracketed. Simulate the curve to see why.")


def _drives_are_over(simulator: Simulator, circuit: Circuit, time: float) -> bool:
    values = parameter_values(circuit.parameters)
    prepared = simulator.prepared(circuit.parameters, values)
    # The bare qubit is a circuit of its own.
    bare_is_over = prepared.bare is None or _drives_are_over(prepared.bare, circuit, time)
    return bare_is_over and is_constant_after(prepared.drives, values, time)


def _crossing(run: Run, column: str, first: int) -> tuple[float, float]:
    """The time of the crossing just before sample `first`, and its error."""
    times, curve = run.times, run.columns[column]
    fine = np.linspace(times[first - 1], times[first], 1001)

    def through(near: slice) -> float:
        fitted = np.polynomial.Polynomial.fit(times[near], curve[near], len(times[near]) - 1)(fine)
        return float(np.interp(-_THRESHOLD, np.maximum.accumulate(-fitted), fine))

    if column in run.errors:
        slope = (curve[first // 2] - curve[first]) / (times[first] - times[first // 2])
        return through(slice(first - 2, first + 1)), float(run.errors[column][first] / slope)
    cubic = through(slice(first - 2, first + 2))
    return cubic, abs(cubic - through(slice(first - 3, first + 3)))


class Lifetimes:
    """Of circuits that are much alike. Each search starts from the last one's answer, and mostly takes one run."""

    def __init__(self, options: RunOptions, enough: float = math.inf) -> None:
        self._options, self._enough, self._ends = options, enough, dict[str, float]()

    def logical(self, circuit: Circuit, progress: Progress = no_progress) -> Estimate:
        return self._search(circuit, self._options, "recovered_fidelity", progress)

    def bare(self, circuit: Circuit) -> Estimate:
        return self._search(circuit, replace(self._options, method="auto"), "bare_qubit", no_progress)

    def _search(self, circuit: Circuit, options: RunOptions, column: str, progress: Progress) -> Estimate:
        options = replace(options, t_end=self._ends.get(column, options.t_end))
        found = lifetime(circuit, options, column, progress, self._enough)
        if 0 < found.value < self._enough:
            self._ends[column] = 2 * found.value
        return found


def gain_of(logical: Estimate, bare: Estimate) -> Estimate:
    gain = Estimate(1.0 if logical.value == bare.value else logical.value / bare.value)
    gain.relative_error = logical.relative_error + bare.relative_error
    for reading in (logical, bare):
        take_evidence(gain, reading)
    if any(Doubt.of(text).kind == INEXACT for text in gain.warnings):
        text = f"the gain of {gain.value:.6g} is an estimate, good to about {gain.value * gain.relative_error:.2g}."
        gain.warnings.append(Doubt(text, INEXACT_GAIN, gain.relative_error))
    return gain


def lifetime_figures(circuit: Circuit, options: RunOptions, names: list[str], progress: Progress) -> dict[str, Reading]:
    """Each of the two lifetimes is searched for once, and only if one of `names` needs it."""
    found = {}
    if "bare_lifetime" in names or "gain" in names:
        found["bare_lifetime"] = lifetime(circuit, replace(options, method="auto"), "bare_qubit")
    if "lifetime" in names or "gain" in names:
        found["lifetime"] = lifetime(circuit, options, "recovered_fidelity", progress)
    if "gain" in names:
        found["gain"] = gain_of(found["lifetime"], found["bare_lifetime"])
    return {name: found[name] for name in names}
