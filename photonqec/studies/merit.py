"""The curves of one circuit, and its figures of merit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.inputs.options import FIGURES, LIFETIMES, RunOptions
from photonqec.studies.evidence import recorded, take_evidence
from photonqec.studies.spec import Study
from photonqec.system.progress import Progress, no_progress, share_of

if TYPE_CHECKING:
    from photonqec.results import Curves, Figures


def simulate(circuit: Circuit, options: RunOptions, progress: Progress = no_progress) -> Curves:
    from photonqec.results import Curves
    from photonqec.studies.runs import OWN_AND_BARE, run_columns

    run = run_columns(circuit, options, OWN_AND_BARE, progress)
    return Curves(circuit=circuit, settings=recorded(options, t_end=run.times[-1], method=run.method), **vars(run))


def figures_of_merit(circuit: Circuit, options: RunOptions, progress: Progress = no_progress) -> Figures:
    """Every figure at t_end, and the lifetimes."""
    from photonqec.results import Figures
    from photonqec.studies.runs import OWN_AND_BARE, final_errors, lifetime_figures, run_columns

    own = run_columns(circuit, replace(options, points=2, observe=()), OWN_AND_BARE, share_of(progress, 0, 3))
    has_bare = "bare_qubit" in own.columns
    names = tuple(name for name in (*FIGURES, *options.observe) if has_bare or name != "bare_qubit")
    run = run_columns(circuit, replace(options, observe=names), "fidelity", share_of(progress, 1, 3))
    result = Figures(
        circuit=circuit,
        settings=recorded(options, t_end=run.times[-1]),
        warnings=final_errors(run),
        values={name: float(curve[-1]) for name, curve in run.columns.items()},
    )
    take_evidence(result, run)
    wanted = list(LIFETIMES) if has_bare else ["lifetime"]
    for name, reading in lifetime_figures(circuit, options, wanted, share_of(progress, 2, 3)).items():
        result.values[name] = reading.value
        take_evidence(result, reading)
    return result


SIMULATE = Study("simulate", "Curves", "The fidelity and other curves against time.", simulate)
MERIT = Study(
    "merit",
    "Figures of merit",
    "The figures of merit at the end time, and the lifetime.",
    figures_of_merit,
    idle_options=("points",),
)
