"""The lifetimes of a memory and of a bare qubit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.drives import is_constant_after
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import RunOptions
from photonqec.simulation.simulator import Run, Simulator, simulator_for
from photonqec.studies.evidence import Reading, take_evidence
from photonqec.system.progress import Progress, no_progress

_THRESHOLD = (1 + 1 / math.e) / 2
_LONGEST_SEARCH = 8**6  # times t_end
_POINTS, _MOST_POINTS = 201, 20_001
_ACCURACY = 1e-6  # relative


def lifetime(circuit: Circuit, options: RunOptions, column: str, progress: Progress = no_progress) -> Reading:
    """When the polarisation 2F − 1 first falls to 1/e. Infinite if it outlasts the search."""
    simulator = simulator_for(circuit, (column,))
    search, horizon = replace(options, points=_POINTS), None
    for attempt in range(40):
        run = simulator.run(circuit.parameters, search, progress)
        times, curve = run.times, run.columns[column]
        horizon = horizon or _LONGEST_SEARCH * times[-1]
        first, middle = int(np.argmax(curve <= _THRESHOLD)), len(times) // 2
        found = Reading(math.inf, list(run.warnings), run.cutoffs)
        if curve[first] > _THRESHOLD:
            # A curve that has stopped moving will not move again, unless a drive is still to come.
            if attempt and np.ptp(curve[middle:]) < 1e-11 and _drives_are_over(simulator, circuit, times[middle]):
                return found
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
            if error > _ACCURACY * found.value:
                if column not in run.errors and len(times) < _MOST_POINTS:
                    search = replace(search, points=10 * len(times) - 9)
                    continue
                text = f"the lifetime of {found.value:.6g} is an estimate, good to about {error:.2g}."
                found.warnings.append(Doubt(text, size=error / found.value))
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


def lifetime_figures(circuit: Circuit, options: RunOptions, names: list[str], progress: Progress) -> dict[str, Reading]:
    """Each of the two lifetimes is searched for once, and only if one of `names` needs it."""
    found = {}
    if "bare_lifetime" in names or "gain" in names:
        found["bare_lifetime"] = lifetime(circuit, replace(options, method="auto"), "bare_qubit")
    if "lifetime" in names or "gain" in names:
        found["lifetime"] = lifetime(circuit, options, "recovered_fidelity", progress)
    if "gain" in names:
        logical, bare = found["lifetime"], found["bare_lifetime"]
        found["gain"] = Reading(1.0 if logical.value == bare.value else logical.value / bare.value)
        for reading in (logical, bare):
            take_evidence(found["gain"], reading)
    return {name: found[name] for name in names}
