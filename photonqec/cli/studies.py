"""The commands that the table of studies gives, and the one that runs a saved study."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from photonqec.circuit.document import Circuit
from photonqec.cli.arguments import flag_of, input_name
from photonqec.cli.commands import assignments, circuit_of
from photonqec.cli.streams import say, showing_progress, writing_data
from photonqec.errors import PhotonQECError
from photonqec.results.endings import result_ending
from photonqec.studies.inputs import BY_PARAMETER
from photonqec.studies.saved import saved_study
from photonqec.studies.spec import Study
from photonqec.studies.table import STUDIES
from photonqec.system.disk import require_writable

if TYPE_CHECKING:
    from photonqec.results import Result

INCOMPLETE = 1


def _given(study: Study[Any], options: Namespace) -> dict[str, Any]:
    written = {}
    for entry in study.all_inputs:
        value = getattr(options, input_name(entry), None)
        if value is not None and entry.kind in BY_PARAMETER:
            value = assignments(flag_of(entry), value, once=True)
        if value is not None:
            written[entry.key] = value
    return written


def run(options: Namespace) -> int:
    circuit = circuit_of(options)
    if options.command != "study":
        return _perform(STUDIES[options.command], circuit, {}, options)
    if options.name is None:
        return _list(circuit)
    study, saved = saved_study(circuit, options.name)
    return _perform(study, circuit, saved, options)


def _list(circuit: Circuit) -> int:
    from photonqec.results import write_csv

    with writing_data():
        write_csv(sys.stdout, [("name", "type"), *((name, saved.type) for name, saved in circuit.studies.items())])
    return 0


def _perform(study: Study[Any], circuit: Circuit, saved: dict[str, Any], options: Namespace) -> int:
    if options.output:
        result_ending(options.output)
        require_writable(options.output)
    so_far: list[Result] = []

    def keep(result: Result) -> None:
        so_far[:] = [result]

    try:
        with showing_progress() as progress:
            result = study.run(circuit, saved | _given(study, options), progress, keep)
    except PhotonQECError:
        # A fault at one point of a sweep need not cost the points before it, nor the file of an earlier run.
        if so_far:
            so_far[0].warnings.insert(0, "only what was finished before the error follows.")
            _describe(study, so_far[0])
            _print(so_far[0])
        raise
    _describe(study, result)
    if options.output:
        _save(result, options)
    else:
        _print(result)
    return 0 if getattr(result, "complete", True) else INCOMPLETE


def _describe(study: Study[Any], result: Result) -> None:
    for name, text in study.remarks(result).items() if study.remarks else ():
        say(name, [text])
    say("method", filter(None, [getattr(result, "detail", "")]))
    say("Fock cutoffs", filter(None, [", ".join(f"{mode} {n}" for mode, n in result.cutoffs.items())]))
    say("warning", result.warnings)


def _print(result: Result) -> None:
    from photonqec.results import write_csv

    with writing_data():
        write_csv(sys.stdout, result.table())


def _save(result: Result, options: Namespace) -> None:
    try:
        result.save(options.output)
    except PhotonQECError as error:
        _print(result)
        raise PhotonQECError(f"{error} The table went to standard output instead.") from None
