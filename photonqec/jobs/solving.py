"""Tasks that solve."""

from __future__ import annotations

from dataclasses import replace

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import located
from photonqec.inputs.options import RunOptions
from photonqec.jobs.job import Job
from photonqec.results import Budget, Curves, Figures
from photonqec.studies import approach, merit, sweep, tolerance
from photonqec.system.progress import share_of


def curves(job: Job, circuit: Circuit, options: RunOptions) -> list[tuple[dict[str, float], Curves]]:
    """The circuit's own curves, then those for each value that its experiment compares."""
    others = [
        {name: x}
        for name, values in circuit.experiment.compare.items()
        for x in values
        if x != circuit.parameters.get(name)
    ]
    family = [(dict[str, float](), merit.simulate(circuit, options, share_of(job.progress, 0, len(others) + 1)))]
    same_times = replace(options, t_end=family[0][1].times[-1])
    for j, point in enumerate(others, 1):
        job.partial(family)
        with located("experiment: compare"):
            family.append(
                (
                    point,
                    merit.simulate(
                        with_parameters(circuit, point), same_times, share_of(job.progress, j, len(others) + 1)
                    ),
                )
            )
    return family


def run_sweep(job: Job, circuit: Circuit, options: RunOptions, over: dict[str, list[float]]) -> Curves:
    return sweep.sweep(circuit, over, options, job.progress, job.partial)


def run_merit(job: Job, circuit: Circuit, options: RunOptions) -> Figures:
    return merit.figures_of_merit(circuit, options, job.progress)


def run_budget(
    job: Job, circuit: Circuit, options: RunOptions, loss: float | None, phase: float | None, figure: str
) -> Budget:
    return tolerance.tolerance(circuit, options, loss, phase, figure, job.progress, job.partial)


def run_optimise(
    job: Job, circuit: Circuit, options: RunOptions, bounds: dict[str, tuple[float, float]], figure: str
) -> Figures:
    from photonqec.studies.optimise import optimise

    return optimise(circuit, bounds, options, figure, job.progress)


def run_approach(job: Job, circuit: Circuit, options: RunOptions) -> Curves:
    return approach.approach_to_limit(circuit, options, progress=job.progress, partial=job.partial)
