"""Tasks that solve."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import PhotonQECError, located
from photonqec.inputs.options import RunOptions
from photonqec.jobs.job import Job
from photonqec.results import Curves, Result
from photonqec.studies import merit, runs  # noqa: F401  loads the solvers, so that no study is timed with that
from photonqec.studies.table import study_type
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


def study(job: Job, circuit: Circuit, name: str, inputs: dict[str, Any]) -> tuple[Result, float]:
    """With the seconds that it took, which tell the editor whether it can follow a slider."""
    began, latest = time.monotonic(), list[Result]()

    def partial(result: Result) -> None:
        latest[:] = [result]
        job.partial(result)

    try:
        return study_type(name).run(circuit, inputs, job.progress, partial), time.monotonic() - began
    except PhotonQECError:
        for result in latest:
            job.send("partial", result)
        raise
