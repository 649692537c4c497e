"""One run of a circuit, as its detectors see it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import recorded
from photonqec.studies.spec import Study
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import Curves


def record(circuit: Circuit, options: RunOptions, progress: Progress = no_progress) -> Curves:
    from photonqec.results.records import Record
    from photonqec.simulation.records import Recorder

    recorder = Recorder(circuit, options)
    run = recorder.record(options.seed, progress)
    settings = recorded(options, t_end=run.times[-1], method=run.method)
    return Record(circuit=circuit, settings=settings, homodyne=recorder.homodyne, **vars(run))


RECORD = Study(
    "record",
    "Record",
    "One run as the detectors see it: their counts or currents, and the state given those.",
    record,
    options=("t_end", "points", "observe", "seed"),
)
