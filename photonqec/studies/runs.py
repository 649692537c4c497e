"""Single runs, as studies ask for them. This loads the solvers, so a study imports it inside its function."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.errors import CancelledError, Doubt, PhotonQECError
from photonqec.inputs.options import LIFETIMES, RunOptions
from photonqec.simulation.simulator import OWN, OWN_AND_BARE, Run, simulator_for
from photonqec.studies.evidence import Reading, take_evidence
from photonqec.studies.lifetime import lifetime_figures
from photonqec.system.interrupts import interruptible
from photonqec.system.progress import Progress, no_progress


def run_columns(circuit: Circuit, options: RunOptions, first: str = OWN, progress: Progress = no_progress) -> Run:
    """The columns `first` and `options.observe`. A lifetime is a column that does not change with time."""
    names = tuple(name for name in options.observe if name not in LIFETIMES)
    run = simulator_for(circuit, (first, *names)).run(circuit.parameters, options, progress)
    own = circuit.experiment.observables if first in (OWN, OWN_AND_BARE) else ()
    wanted = [name for name in (*own, *options.observe) if name in LIFETIMES]
    for name, reading in lifetime_figures(circuit, options, wanted, progress).items():
        run.columns[name] = np.full(len(run.times), reading.value)
        take_evidence(run, reading)
    return run


def final_value(circuit: Circuit, options: RunOptions, figure: str, progress: Progress = no_progress) -> Reading:
    """One figure at t_end."""
    if figure in LIFETIMES:
        return lifetime_figures(circuit, options, [figure], progress)[figure]
    run = simulator_for(circuit, (figure,)).run(circuit.parameters, replace(options, points=11), progress)
    if figure not in run.columns:
        raise PhotonQECError(f"{figure} is not Hermitian, so it has no order. Use an operator such as n(K).")
    return Reading(float(run.columns[figure][-1]), [*run.warnings, *final_errors(run)], run.cutoffs)


def final_errors(run: Run) -> list[str]:
    """For a result that keeps the last values of an approximate run, but not its error bars."""
    errors = {name: float(curve[-1]) for name, curve in run.errors.items()}
    if not any(errors.values()):
        return []
    name = max(errors, key=errors.__getitem__)
    text = f"the method {run.method} gives estimates: {name} is good to about {errors[name]:.2g}."
    return [Doubt(text, "estimate", errors[name])]


@contextmanager
def until_stopped() -> Iterator[None]:
    """Cancelling, or Ctrl+C, ends only the work inside."""
    with suppress(CancelledError, KeyboardInterrupt), interruptible():
        yield
