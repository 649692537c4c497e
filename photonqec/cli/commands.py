"""One function for each command that is no study. Each imports what it needs, so none waits for another's libraries."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path

from photonqec.circuit.document import Circuit
from photonqec.circuit.models import with_model
from photonqec.circuit.values import with_cutoff, with_parameters
from photonqec.cli.streams import say, showing_progress, writing_data
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.export.formats import PICTURES, ending_of, export_model
from photonqec.expressions.numeric import as_written
from photonqec.expressions.ranges import real_number
from photonqec.loading.circuits import load
from photonqec.studies.saved import study_problems
from photonqec.system.disk import require_writable


def assignments(flag: str, texts: list[str], once: bool = False) -> dict[str, str]:
    found = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise PhotonQECError(f"{flag} {quoted(text)} has no =. Write NAME=VALUE.")
        if once and name.strip() in found:
            raise PhotonQECError(f"{flag} {name}: it is given twice. Give each parameter once.")
        found[name.strip()] = value
    return found


def _value(name: str, text: str) -> float | str:
    """A plain number stays a number in a saved file."""
    try:
        float(text)
    except ValueError:
        return text
    with located(f"--set {name}"):
        return as_written(real_number(text))


def _adjusted(circuit: Circuit, options: Namespace) -> Circuit:
    values = {name: _value(name, text) for name, text in assignments("--set", options.set).items()}
    circuit = with_parameters(circuit, values)
    circuit = circuit if options.model is None else with_model(circuit, options.model)
    return circuit if options.cutoff is None else with_cutoff(circuit, options.cutoff)


def circuit_of(options: Namespace) -> Circuit:
    return _adjusted(load(options.circuit), options)


def edit(options: Namespace) -> int:
    from photonqec.system.display import require_display

    adjusted = bool(options.set or options.model) or options.cutoff is not None
    circuit = _adjusted(load(options.circuit or "bit-flip"), options)
    require_display()
    from photonqec.editor.application import run

    path = Path(options.circuit) if options.circuit and os.path.isfile(options.circuit) else None
    return run(circuit, path, modified=adjusted and path is not None)


def check(options: Namespace) -> int:
    circuit = circuit_of(options)
    with showing_progress():
        from photonqec.inspection import checks

        problems = [*checks.check(circuit), *study_problems(circuit)]
    errors = [problem.message for problem in problems if problem.severity == "error"]
    say("error", errors)
    with writing_data():
        for problem in problems:
            if problem.severity != "error":
                print(problem)
        if not problems:
            print("No problems found.")
    return 2 if errors else 0


def derive(options: Namespace) -> int:
    circuit = circuit_of(options)
    with showing_progress():
        from photonqec.api import Model
        from photonqec.experiment.doubts import circuit_doubts

        text = Model(circuit).text(steps=options.steps)
    say("warning", (doubt.message for doubt in circuit_doubts(circuit)))
    with writing_data():
        print(text)
    return 0


def _write(circuit: Circuit, path: str) -> int:
    is_picture, notes = ending_of(path) in PICTURES, []
    require_writable(path)
    with showing_progress():
        if is_picture:
            from photonqec.system.display import require_qt

            require_qt()
            from photonqec.pictures.export import export_picture

            export_picture(circuit, path)
        else:
            notes = export_model(circuit, path)
    say("note", notes)
    return 0


def synthesize(options: Namespace) -> int:
    from photonqec.codes import synthesis

    code = (options.stabilizers, options.logical_x, options.logical_z)
    status = _write(_adjusted(synthesis.synthesize(*code), options), options.output)
    say("dangerous hop", synthesis.dangerous_hops(*code))
    return status


def export(options: Namespace) -> int:
    return _write(circuit_of(options), options.output)
