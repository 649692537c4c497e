"""One function for each command. Each imports what it needs, so that none waits for another's libraries."""

from __future__ import annotations

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_cutoff, with_parameters
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.export.formats import PICTURES, ending_of, export_model
from photonqec.expressions.numeric import as_written
from photonqec.expressions.ranges import parse_bounds, parse_range, real_number
from photonqec.inputs.options import RunOptions, result_ending
from photonqec.loading.circuits import load

if TYPE_CHECKING:
    from photonqec.results import Result

Parsed = TypeVar("Parsed")


def _say(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)


def _assignments(flag: str, texts: list[str], parse: Callable[[str], Parsed]) -> dict[str, Parsed]:
    parsed = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise PhotonQECError(f"{flag} {quoted(text)} has no =. Write NAME=VALUE.")
        with located(f"{flag} {name}"):
            if flag == "--over" and name.strip() in parsed:
                raise PhotonQECError("it is given twice. Give each parameter once.")
            parsed[name.strip()] = parse(value)
    return parsed


def _value(text: str) -> float | str:
    """A plain number stays a number in a saved file."""
    try:
        float(text)
    except ValueError:
        return text
    return as_written(real_number(text))


def _adjusted(circuit: Circuit, options: Namespace) -> Circuit:
    circuit = with_parameters(circuit, _assignments("--set", options.set, _value))
    return circuit if options.cutoff is None else with_cutoff(circuit, options.cutoff)


def _circuit(options: Namespace) -> Circuit:
    return _adjusted(load(options.circuit), options)


def _run_options(options: Namespace) -> RunOptions:
    if options.output:
        result_ending(options.output)  # refused before the run, not after it
    keys = ("t_end", "points", "method", "trajectories", "seed", "scheduler")
    return RunOptions(observe=tuple(options.observe), **{key: getattr(options, key) for key in keys})


class _Progress:
    """Silent for a short run. A terminal gets one line that changes, and a log a line now and then."""

    def __init__(self) -> None:
        self.due = time.monotonic() + 2

    def __call__(self, fraction: float) -> None:
        if time.monotonic() > self.due:
            live = sys.stderr.isatty()
            print(f"{fraction:4.0%} done", end="\r" if live else "\n", file=sys.stderr, flush=True)
            self.due = time.monotonic() + (0.2 if live else 10)


def _deliver(result: Result, options: Namespace) -> int:
    from photonqec.results import write_csv

    _say("method", filter(None, [getattr(result, "detail", "")]))
    _say("warning", result.warnings)
    if options.output:
        result.save(options.output)
    else:
        write_csv(sys.stdout, result.table())
    return 0 if getattr(result, "complete", True) else 130


def edit(options: Namespace) -> int:
    from photonqec.system.display import require_display

    adjusted = bool(options.set) or options.cutoff is not None
    circuit = _adjusted(load(options.circuit or "bit-flip"), options)
    require_display()
    from photonqec.editor.application import run

    path = Path(options.circuit) if options.circuit and os.path.isfile(options.circuit) else None
    return run(circuit, path, modified=adjusted and path is not None)


def check(options: Namespace) -> int:
    from photonqec.inspection import checks

    problems = checks.check(_circuit(options))
    for problem in problems:
        print(problem, file=sys.stderr if problem.severity == "error" else sys.stdout)
    if not problems:
        print("No problems found.")
    return 2 if any(problem.severity == "error" for problem in problems) else 0


def derive(options: Namespace) -> int:
    from photonqec.api import Model
    from photonqec.derivation import derive

    circuit = _circuit(options)
    print(Model(circuit).text(steps=options.steps))
    _say("warning", (doubt.message for doubt in derive.derive(circuit).doubts))
    return 0


def simulate(options: Namespace) -> int:
    circuit, run = _circuit(options), _run_options(options)
    from photonqec.studies import merit

    return _deliver(merit.simulate(circuit, run, _Progress()), options)


def sweep(options: Namespace) -> int:
    circuit, run, over = _circuit(options), _run_options(options), _assignments("--over", options.over, parse_range)
    from photonqec.studies import sweep

    return _deliver(sweep.sweep(circuit, over, run, _Progress()), options)


def merit(options: Namespace) -> int:
    circuit, run = _circuit(options), _run_options(options)
    from photonqec.studies import merit

    return _deliver(merit.figures_of_merit(circuit, run, _Progress()), options)


def tolerance(options: Namespace) -> int:
    circuit, run = _circuit(options), _run_options(options)
    from photonqec.studies import tolerance

    budget = tolerance.tolerance(circuit, run, options.loss, options.phase, options.figure, _Progress())
    _say(f"{budget.figure} as drawn", [f"{budget.baseline:.10g}"])
    return _deliver(budget, options)


def optimise(options: Namespace) -> int:
    circuit, run, bounds = _circuit(options), _run_options(options), _assignments("--over", options.over, parse_bounds)
    from photonqec.studies import optimise

    return _deliver(optimise.optimise(circuit, bounds, run, options.figure, _Progress()), options)


def _write(circuit: Circuit, path: str) -> int:
    if ending_of(path) in PICTURES:
        from photonqec.system.display import require_qt

        require_qt()
        from photonqec.pictures.export import export_picture

        export_picture(circuit, path)
    else:
        _say("note", export_model(circuit, path))
    return 0


def synthesize(options: Namespace) -> int:
    from photonqec.codes import synthesis

    return _write(
        _adjusted(synthesis.synthesize(options.stabilizers, options.logical_x, options.logical_z), options),
        options.output,
    )


def export(options: Namespace) -> int:
    return _write(_circuit(options), options.output)
