"""Tasks that derive."""

from __future__ import annotations

from dataclasses import replace

from photonqec.circuit.document import Circuit, Experiment
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError, Problem
from photonqec.export.formats import export_model
from photonqec.inspection import equations
from photonqec.inspection.checks import check
from photonqec.inspection.overview import overview
from photonqec.inspection.trace import tracer_for
from photonqec.inspection.views import Line, Overview, Trace
from photonqec.jobs.job import Job


def problems_and_beams(job: Job, circuit: Circuit) -> tuple[list[Problem], Overview | None]:
    problems = check(circuit)
    job.progress(0.5)
    try:
        return problems, overview(circuit)
    except PhotonQECError:
        return problems, None


def lines(job: Job, circuit: Circuit, page: str) -> list[Line]:
    write = {"master": equations.master_lines, "products": equations.product_lines, "limits": equations.limit_lines}[
        page
    ]
    derive(circuit)
    try:
        return write(circuit)
    except PhotonQECError:
        # A fault in the experiment is in the problems list, and need not hide the equation.
        return write(replace(circuit, experiment=Experiment()))


def trace(job: Job, circuit: Circuit, states: dict[str, str], errors: dict[str, str]) -> Trace:
    return tracer_for(circuit).trace(states, errors)


def export(job: Job, circuit: Circuit, path: str) -> list[str]:
    return export_model(circuit, path)
