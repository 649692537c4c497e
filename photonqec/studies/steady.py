"""The steady state, at one point or over a grid of parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import Doubt, PhotonQECError, located
from photonqec.inputs import limits
from photonqec.inputs.options import LIFETIMES, RunOptions
from photonqec.studies.evidence import at_point, keeping_finished, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Study
from photonqec.system.parallel import run_tasks
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.measurements.steady import Evidence
    from photonqec.results import Steady

_NONE = "no steady state"


def _columns(circuit: Circuit, observe: tuple[str, ...], progress: Progress) -> tuple[dict[str, float], Evidence]:
    from photonqec.measurements.steady import steady_columns
    from photonqec.simulation.simulator import OWN_AND_BARE

    columns, evidence = steady_columns(circuit, (OWN_AND_BARE, *(x for x in observe if x not in LIFETIMES)), progress)
    if wanted := [name for name in (*circuit.experiment.observables, *observe) if name in LIFETIMES]:
        from photonqec.studies.lifetime import lifetime_figures

        for name, reading in lifetime_figures(circuit, RunOptions(), wanted, progress).items():
            columns[name] = reading.value
            take_evidence(evidence, reading)
    return columns, evidence


def steady_point(task: tuple[Circuit, tuple[str, ...], dict[str, float]]) -> tuple[dict[str, float], Evidence]:
    """A point with no steady state leaves a gap, so that a sweep can cross a threshold."""
    from photonqec.measurements.settling import NoSteadyStateError
    from photonqec.measurements.steady import Evidence

    circuit, observe, point = task
    with located(at_point(point)):
        try:
            return _columns(replace(circuit, parameters={**circuit.parameters, **point}), observe, no_progress)
        except NoSteadyStateError as error:
            return {}, Evidence(warnings=[Doubt(str(error), _NONE)])


def steady(
    circuit: Circuit,
    over: Mapping[str, Sequence[float]] | None,
    options: RunOptions,
    progress: Progress = no_progress,
    partial: Callable[[Steady], None] | None = None,
) -> Steady:
    import numpy as np

    from photonqec.results import Steady

    axes = {name: list(values) for name, values in (over or {}).items()}
    result = Steady(
        circuit=circuit,
        settings={"observe": options.observe, "over": axes},
        axes={name: np.array(values) for name, values in axes.items()},
    )
    shape = tuple(map(len, axes.values()))

    def record(number: int, columns: dict[str, float], evidence: Evidence, place: str) -> None:
        for name, value in columns.items():
            if name not in result.columns:
                result.columns[name] = np.full(shape, np.nan)
            result.columns[name].flat[number] = value
        result.detail = evidence.detail or result.detail
        take_evidence(result, evidence, place)

    if not axes:
        record(0, *_columns(circuit, options.observe, progress), "")
        return result
    limits.require_at_most(math.prod(shape), limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    start = with_parameters(circuit, points[0])
    tasks = [(start, options.observe, point) for point in points]
    with keeping_finished(result, "sweep", len(points), "points") as tally:
        for number, (columns, evidence) in run_tasks(steady_point, tasks, options.scheduler, progress):
            record(number, columns, evidence, at_point(points[number]))
            tally.done += 1
            if partial:
                partial(result)
    if result.complete and not result.columns:
        raise PhotonQECError(result.warnings[0])
    return result


STEADY = Study(
    "steady",
    "Steady state",
    "The values that the circuit settles to, also over parameters.",
    steady,
    (Input("over", "ranges", "Over", "one or two parameters with their values", unset="the present values", most=2),),
    options=("observe", "scheduler"),
)
