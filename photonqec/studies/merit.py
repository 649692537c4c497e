"""Curves, lifetimes and the other figures of merit of one circuit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import FIGURES, LIFETIMES, RunOptions
from photonqec.results import Curves, Figures
from photonqec.simulation.simulator import OWN, OWN_AND_BARE, Run, simulator_for
from photonqec.system.progress import Progress, no_progress

_THRESHOLD = (1 + 1 / math.e) / 2
_LONGEST_SEARCH = 8**6  # times t_end


def recorded(options: RunOptions, **more: Any) -> dict[str, Any]:
    """The settings that a saved result keeps. Where it ran makes no difference to it."""
    return {key: value for key, value in asdict(options).items() if key != "scheduler"} | more


def at_point(point: Mapping[str, float]) -> str:
    return "at " + ", ".join(f"{name} = {value:g}" for name, value in point.items())


def lifetime(circuit: Circuit, options: RunOptions, column: str, progress: Progress = no_progress) -> float:
    """When the polarisation 2F − 1 first falls to 1/e. Infinite if it outlasts the search."""
    simulator = simulator_for(circuit, (column,))
    search = replace(options, points=201)
    horizon = None
    for _ in range(40):
        run = simulator.run(circuit.parameters, search, progress)
        times, curve = run.times, run.columns[column]
        horizon = horizon or _LONGEST_SEARCH * times[-1]
        first = int(np.argmax(curve <= _THRESHOLD))
        if curve[first] > _THRESHOLD:
            # A curve that has not moved at all will not.
            if times[-1] >= horizon or (np.ptp(curve[100:]) < 1e-11 and times[-1] > horizon / _LONGEST_SEARCH):
                return math.inf
            search = replace(search, t_end=8 * times[-1])
        elif first == 0:
            return 0.0
        elif first < 40:
            search = replace(search, t_end=2 * times[first])
        else:
            near = slice(first - 2, first + 2 if run.method != "trajectories" else first + 1)
            fine = np.linspace(times[first - 1], times[first], 1001)
            fitted = np.polynomial.Polynomial.fit(times[near], curve[near], len(times[near]) - 1)(fine)
            return float(np.interp(-_THRESHOLD, np.maximum.accumulate(-fitted), fine))
    raise PhotonQECError("the lifetime cannot be bracketed. Simulate the curve to see why.")


def lifetime_figures(circuit: Circuit, options: RunOptions, names: list[str], progress: Progress) -> dict[str, float]:
    """Each of the two lifetimes is searched for once, and only if one of `names` needs it."""
    found = {}
    if "bare_lifetime" in names or "gain" in names:
        found["bare_lifetime"] = lifetime(circuit, replace(options, method="auto"), "bare_qubit")
    if "lifetime" in names or "gain" in names:
        found["lifetime"] = lifetime(circuit, options, "recovered_fidelity", progress)
    if "gain" in names:
        logical, bare = found["lifetime"], found["bare_lifetime"]
        found["gain"] = 1.0 if logical == bare else logical / bare
    return {name: found[name] for name in names}


def run_columns(circuit: Circuit, options: RunOptions, first: str, progress: Progress = no_progress) -> Run:
    """The columns `first` and `options.observe`. A lifetime is a column that does not change with time."""
    names = tuple(name for name in options.observe if name not in LIFETIMES)
    run = simulator_for(circuit, (first, *names)).run(circuit.parameters, options, progress)
    own = circuit.experiment.observables if first in (OWN, OWN_AND_BARE) else ()
    wanted = [name for name in (*own, *options.observe) if name in LIFETIMES]
    for name, value in lifetime_figures(circuit, options, wanted, progress).items():
        run.columns[name] = np.full(len(run.times), value)
    return run


def final_value(
    circuit: Circuit, options: RunOptions, figure: str, progress: Progress = no_progress
) -> tuple[float, list[str]]:
    """One figure at t_end, with any warnings."""
    if figure in LIFETIMES:
        return lifetime_figures(circuit, options, [figure], progress)[figure], []
    run = simulator_for(circuit, (figure,)).run(circuit.parameters, replace(options, points=11), progress)
    if figure not in run.columns:
        raise PhotonQECError(f"{figure} is not Hermitian, so it has no order. Use an operator such as n(K).")
    return float(run.columns[figure][-1]), run.warnings


def simulate(circuit: Circuit, options: RunOptions, progress: Progress = no_progress) -> Curves:
    run = run_columns(circuit, options, OWN_AND_BARE, progress)
    return Curves(circuit=circuit, settings=recorded(options, t_end=run.times[-1], method=run.method), **vars(run))


def figures_of_merit(circuit: Circuit, options: RunOptions, progress: Progress = no_progress) -> Figures:
    """Every figure at t_end, and the lifetimes."""
    has_bare = (
        "bare_qubit" in run_columns(circuit, replace(options, points=2, observe=()), OWN_AND_BARE, progress).columns
    )
    names = tuple(name for name in (*FIGURES, *options.observe) if has_bare or name != "bare_qubit")
    run = run_columns(circuit, replace(options, observe=names), "fidelity", progress)
    values = {name: float(curve[-1]) for name, curve in run.columns.items()}
    values |= lifetime_figures(circuit, options, list(LIFETIMES) if has_bare else ["lifetime"], progress)
    return Figures(
        circuit=circuit, settings=recorded(options, t_end=run.times[-1]), warnings=run.warnings, values=values
    )
