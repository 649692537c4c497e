"""What a given loss or phase error costs on each wire. It is finite, since on some wires the harm is quadratic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit, Value, Wire
from photonqec.circuit.flatten import flatten
from photonqec.circuit.instances import with_wire_changed
from photonqec.errors import PhotonQECError, located
from photonqec.expressions.numeric import parameter_values, try_evaluate
from photonqec.expressions.parser import parse
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import Reading, keeping_finished, recorded, take_evidence
from photonqec.studies.inputs import FIGURE, Input
from photonqec.studies.spec import Ranking, Row, Study
from photonqec.system.parallel import HERE, run_tasks
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import Budget

DEFAULT_LOSS = 1e-3


def _inherited_loss(circuit: Circuit) -> Value:
    """As a number, since a subcircuit may give the names in wire_loss a meaning of its own."""
    value = try_evaluate(parse(circuit.wire_loss), parameter_values(circuit.parameters))
    return circuit.wire_loss if value is None else value.real


def spoilt_value(task: tuple[Circuit, RunOptions, str, str, Value, float, float]) -> Reading:
    from photonqec.studies.runs import final_value

    circuit, options, figure, key, inherited, loss, phase = task

    def spoil(wire: Wire) -> Wire:
        """On top of what the wire has already."""
        if loss:
            before = wire.loss or inherited
            wire = replace(wire, loss=f"({before}) + (1 - ({before}))*{loss!r}" if before else loss)
        return replace(wire, phase=f"{wire.phase} + ({phase!r})" if wire.phase else phase) if phase else wire

    with located(_place(key), wires=[key]):
        return final_value(with_wire_changed(circuit, key, spoil), options, figure)


def _place(key: str) -> str:
    return f"with the error on the wire from {key}"


def tolerance(
    circuit: Circuit,
    options: RunOptions,
    loss: float | None = None,
    phase: float | None = None,
    figure: str = "fidelity",
    progress: Progress = no_progress,
    partial: Callable[[Budget], None] | None = None,
) -> Budget:
    from photonqec.results import Budget, WireCost
    from photonqec.studies.runs import final_value

    loss, phase = float((DEFAULT_LOSS if phase is None else 0) if loss is None else loss), float(phase or 0)
    if not 0 <= loss <= 1:
        raise PhotonQECError(f"the loss is {loss:g}, but is the fraction of power lost. Use one from 0 to 1.")
    wires = flatten(circuit).wires
    baseline = final_value(circuit, options, figure, lambda _: progress(0))
    settings = recorded(options, loss=loss, phase=phase)
    budget = Budget(circuit=circuit, settings=settings, figure=figure, baseline=baseline.value, wires=[])
    take_evidence(budget, baseline)
    alone, inherited = replace(options, scheduler=HERE), _inherited_loss(circuit)
    tasks = [(circuit, alone, figure, wire.key, inherited if wire.inherits else 0, loss, phase) for wire in wires]
    values: dict[int, float] = {}
    with keeping_finished(budget, "budget", len(wires), "wires") as tally:
        for number, reading in run_tasks(spoilt_value, tasks, options.scheduler, progress):
            values[number] = reading.value
            take_evidence(budget, reading, _place(wires[number].key))
            order = sorted(values, key=lambda j: (values[j], j))
            budget.wires = [WireCost(wires[j].key, str(wires[j].drawn.target), values[j]) for j in order]
            tally.done += 1
            if partial:
                partial(budget)
    return budget


def _costs(budget: Budget) -> Ranking:
    errors = [f"a {key} of {budget.settings[key]:g}" for key in ("loss", "phase") if budget.settings[key]]
    rows = [
        Row(f"{x.source} → {x.target}", budget.baseline - x.value if x.value != budget.baseline else 0, (), (x.source,))
        for x in budget.wires
    ]
    header = ("wire", f"{budget.figure.replace('_', ' ')} lost")
    return Ranking(header, rows, f"Cost of {' and '.join(errors) or 'no error'}")


TOLERANCE = Study(
    "tolerance",
    "Loss budget",
    "What a loss or a phase error on each wire would cost.",
    tolerance,
    (
        Input("loss", "loss", "Loss", "the fraction of power lost", unset=f"{DEFAULT_LOSS:g}, or none with a phase"),
        Input("phase", "number", "Phase", "a phase error in radians", unset="none"),
        FIGURE,
    ),
    idle_options=("points", "observe"),
    presets={"Phase budget": {"phase": 0.01}},
    remarks=lambda budget: {f"{budget.figure} as drawn": f"{budget.baseline:.10g}"},
    ranking=_costs,
)
