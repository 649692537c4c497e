"""Curves over a grid of one or two parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import CancelledError, PhotonQECError, located, quoted
from photonqec.experiment.setup import end_time
from photonqec.expressions.names import parameter_name
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.results import Curves
from photonqec.simulation.simulator import OWN, Run
from photonqec.studies.merit import at_point, recorded, run_columns
from photonqec.system.parallel import HERE, run_tasks
from photonqec.system.progress import Progress, no_progress

_MOST_TASKS = 2000

_Task = tuple[Circuit, RunOptions, list[dict[str, float]]]


def run_points(task: _Task) -> list[Run]:
    circuit, options, points = task
    runs = []
    for point in points:
        with located(at_point(point)):
            runs.append(run_columns(replace(circuit, parameters={**circuit.parameters, **point}), options, OWN))
    return runs


def _axes(over: Mapping[str, Iterable[float]]) -> dict[str, np.ndarray]:
    axes = {}
    for name, values in over.items():
        try:
            axis = np.array([float(value) for value in itertools.islice(values, limits.SWEEP_POINTS + 1)])
        except (TypeError, ValueError):
            axis = np.zeros(0)
        if not len(axis) or isinstance(values, str) or not np.isfinite(axis).all():
            raise PhotonQECError(f"the values of {name} are {quoted(values)}. Give a list of real numbers.")
        axes[parameter_name(name)] = axis
    if len(axes) not in (1, 2) or len(axes) < len(over):
        raise PhotonQECError("a sweep takes one parameter, or two different ones. Fix any others with --set.")
    return axes


def sweep(
    circuit: Circuit,
    over: Mapping[str, Iterable[float]],
    options: RunOptions,
    progress: Progress = no_progress,
    partial: Callable[[Curves], None] | None = None,
) -> Curves:
    """A cancelled sweep returns the points that it has finished. `partial` sees the result as it fills."""
    axes = _axes(over)
    shape = tuple(map(len, axes.values()))
    limits.require_at_most(math.prod(shape), limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    limits.require_at_most(
        math.prod(shape) * options.points, limits.RESULT_VALUES, "the number of values", "Use fewer points or times."
    )
    points = [
        dict(zip(axes, values, strict=True)) for values in itertools.product(*(axis.tolist() for axis in axes.values()))
    ]
    start = with_parameters(circuit, points[0])
    if options.t_end is None:
        ends = {
            end_time(start.experiment, parameter_values({**start.parameters, **point}))
            for point in (points[0], points[-1])
        }
        if len(ends) > 1:
            raise PhotonQECError("t_end depends on a swept parameter. Fix it for the sweep with --t-end.")
        options = replace(options, t_end=ends.pop())
    size = math.ceil(len(points) / _MOST_TASKS)
    tasks = [(start, replace(options, scheduler=HERE), points[j : j + size]) for j in range(0, len(points), size)]
    times = np.linspace(0, options.t_end or 0, options.points)
    result = Curves(
        circuit=circuit,
        settings=recorded(options, over={k: v.tolist() for k, v in axes.items()}),
        times=times,
        columns={},
        axes=axes,
        complete=False,
    )
    finished = 0
    try:
        for number, runs in run_tasks(run_points, tasks, options.scheduler, progress):
            for j, run in enumerate(runs, number * size):
                _record(result, np.unravel_index(j, shape), run)
            finished += len(runs)
            if partial:
                partial(result)
    except (CancelledError, KeyboardInterrupt):
        pass
    result.complete = finished == len(points)
    if not result.complete:
        result.warnings.append(f"the sweep was cancelled after {finished} of {len(points)} points.")
    return result


def _record(result: Curves, index: tuple[np.intp, ...], run: Run) -> None:
    shape = (*map(len, result.axes.values()), len(result.times))
    for kept, found in ((result.columns, run.columns), (result.errors, run.errors)):
        for name, curve in found.items():
            if name not in kept:
                kept[name] = np.full(shape, np.nan)
            kept[name][index] = curve
    if run.method not in result.method:
        result.method = ", ".join(sorted(filter(None, [*result.method.split(", "), run.method])))
        result.detail = "; ".join(filter(None, (result.detail, run.detail)))
    point = {name: axis[j] for (name, axis), j in zip(result.axes.items(), index, strict=True)}
    # One example of each kind of warning is enough.
    for warning in run.warnings:
        if not any(warning[:30] in known for known in result.warnings):
            result.warnings.append(f"{at_point(point)}: {warning}")
