"""The task behind "Watch a run"."""

from __future__ import annotations

from photonqec.circuit.document import Circuit
from photonqec.inspection.film import Film
from photonqec.inspection.watch import watch
from photonqec.jobs.job import Job


def film(job: Job, circuit: Circuit, seed: int) -> Film:
    return watch(circuit, seed, job.progress)
