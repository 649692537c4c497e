"""Curves over a grid of one or two parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import PhotonQECError, located
from photonqec.expressions.numeric import ordered_definitions, parameter_values, with_dependencies
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import at_point, keeping_finished, recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Study
from photonqec.system.parallel import HERE, run_tasks
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import Curves
    from photonqec.simulation.simulator import Run

_MOST_TASKS = 2000

_Point = dict[str, float]


def run_points(task: tuple[Circuit, RunOptions, list[_Point]]) -> list[Run]:
    from photonqec.studies.runs import run_columns

    circuit, options, points = task
    runs = []
    for point in points:
        with located(at_point(point)):
            runs.append(run_columns(replace(circuit, parameters={**circuit.parameters, **point}), options))
    return runs


def _common_end(start: Circuit, points: list[_Point]) -> float:
    """The experiment's end time, which must be the same at every point, since they share their times."""
    from photonqec.experiment.setup import end_time

    def end_at(point: _Point) -> float:
        with located(at_point(point)):
            return end_time(start.experiment, parameter_values({**start.parameters, **point}))

    end = end_at(points[0])
    used = with_dependencies(names_in(parse(start.experiment.t_end)), ordered_definitions(start.parameters))
    for point in points if used & points[0].keys() else ():
        if not math.isclose(other := end_at(point), end, rel_tol=1e-12):
            raise PhotonQECError(
                f"t_end depends on a swept parameter: it is {end:g} {at_point(points[0])}, "
                f"and {other:g} {at_point(point)}. Give the sweep an end time of its own."
            )
    return end


def sweep(
    circuit: Circuit,
    over: Mapping[str, Sequence[float]],
    options: RunOptions,
    progress: Progress = no_progress,
    partial: Callable[[Curves], None] | None = None,
) -> Curves:
    """A sweep that is stopped returns the points that it has finished."""
    import numpy as np

    from photonqec.results import Curves

    count = math.prod(map(len, over.values()))
    limits.require_at_most(count, limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    limits.require_at_most(
        count * options.points, limits.RESULT_VALUES, "the number of values", "Use fewer points or times."
    )
    axes = {name: [float(x) for x in values] for name, values in over.items()}
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    start = with_parameters(circuit, points[0])
    end = options.t_end or _common_end(start, points)
    options, size = replace(options, t_end=end), math.ceil(count / _MOST_TASKS)
    tasks = [(start, replace(options, scheduler=HERE), points[j : j + size]) for j in range(0, count, size)]
    result = Curves(
        circuit=circuit,
        settings=recorded(options, over=axes),
        times=np.linspace(0, end, options.points),
        columns={},
        axes={name: np.array(values) for name, values in axes.items()},
    )
    with keeping_finished(result, "sweep", count, "points") as tally:
        for number, runs in run_tasks(run_points, tasks, options.scheduler, progress):
            for j, run in enumerate(runs, number * size):
                _record(result, j, run)
                take_evidence(result, run, at_point(points[j]))
                tally.done += 1
            if partial:
                partial(result)
    return result


def _record(result: Curves, number: int, run: Run) -> None:
    import numpy as np

    shape = tuple(map(len, result.axes.values()))
    for kept, found in ((result.columns, run.columns), (result.errors, run.errors)):
        for name, curve in found.items():
            if name not in kept:
                kept[name] = np.full((*shape, len(result.times)), np.nan)
            kept[name][np.unravel_index(number, shape)] = curve
    if run.method not in result.method:
        result.method = ", ".join(sorted(filter(None, [*result.method.split(", "), run.method])))
        result.detail = "; ".join(filter(None, (result.detail, run.detail)))


SWEEP = Study(
    "sweep",
    "Sweep",
    "Curves over one parameter, or a map over two.",
    sweep,
    (Input("over", "ranges", "Over", "one or two parameters with their values", required=True, most=2),),
)
