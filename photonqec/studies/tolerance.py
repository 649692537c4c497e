"""What a given loss or phase error costs on each wire. It is finite, since on some wires the harm is quadratic."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from photonqec.circuit.document import Circuit, Wire
from photonqec.circuit.flatten import flatten
from photonqec.circuit.instances import with_wire_changed
from photonqec.errors import CancelledError, PhotonQECError, located
from photonqec.inputs.options import RunOptions
from photonqec.results import Budget, WireCost
from photonqec.studies.merit import final_value, recorded
from photonqec.system.parallel import HERE, run_tasks
from photonqec.system.progress import Progress, no_progress

DEFAULT_LOSS = 1e-3


def spoilt_value(task: tuple[Circuit, RunOptions, str, str, float, float]) -> tuple[float, list[str]]:
    circuit, options, figure, key, loss, phase = task

    def spoil(wire: Wire) -> Wire:
        """On top of what the wire has already."""
        if loss:
            wire = replace(wire, loss=f"1 - (1 - ({wire.loss}))*(1 - {loss!r})" if wire.loss else loss)
        return replace(wire, phase=f"{wire.phase} + ({phase!r})" if wire.phase else phase) if phase else wire

    with located(f"with the error on the wire from {key}", wires=[key]):
        return final_value(with_wire_changed(circuit, key, spoil), options, figure)


def tolerance(
    circuit: Circuit,
    options: RunOptions,
    loss: float | None = None,
    phase: float | None = None,
    figure: str = "fidelity",
    progress: Progress = no_progress,
    partial: Callable[[Budget], None] | None = None,
) -> Budget:
    loss, phase = float((DEFAULT_LOSS if phase is None else 0) if loss is None else loss), float(phase or 0)
    if not 0 <= loss <= 1 or not math.isfinite(phase):
        raise PhotonQECError(
            f"the loss is {loss:g} and the phase {phase:g}. Use a loss from 0 to 1 and a finite phase."
        )
    baseline, warnings = final_value(circuit, options, figure)
    wires = flatten(circuit).wires
    settings = recorded(options, loss=loss, phase=phase)
    budget = Budget(
        circuit=circuit,
        settings=settings,
        warnings=list(warnings),
        figure=figure,
        baseline=baseline,
        wires=[],
        complete=False,
    )
    tasks = [(circuit, replace(options, scheduler=HERE), figure, wire.key, loss, phase) for wire in wires]
    values: dict[int, float] = {}
    try:
        for number, (value, warnings) in run_tasks(spoilt_value, tasks, options.scheduler, progress):
            values[number] = value
            budget.warnings += [] if budget.warnings else warnings
            order = sorted(values, key=lambda j: (values[j], j))
            budget.wires = [WireCost(wires[j].key, str(wires[j].drawn.target), values[j]) for j in order]
            if partial:
                partial(budget)
    except (CancelledError, KeyboardInterrupt):
        pass
    budget.complete = len(values) == len(wires)
    if not budget.complete:
        budget.warnings.append(f"the budget was cancelled after {len(values)} of {len(wires)} wires.")
    return budget
