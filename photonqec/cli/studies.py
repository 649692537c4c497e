"""The commands that the table of studies gives, and the one that runs a saved study."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from photonqec.circuit.document import Circuit
from photonqec.cli.arguments import flag_of, input_name
from photonqec.cli.commands import assignments, circuit_of
from photonqec.cli.streams import say, showing_progress, writing_data
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.expressions.ranges import real_number
from photonqec.results.endings import PICTURE_ENDINGS, result_ending
from photonqec.results.page import centimetres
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


def _picture_options(options: Namespace) -> dict[str, Any]:
    """The keywords of `Result.save`, checked as far as they can be before the run."""
    picture = {key: getattr(options, key) for key in ("view", "log", "size", "title", "x_label", "y_label")}
    with located("--moment"):
        picture["at"] = None if options.moment is None else real_number(options.moment)
    picture["rename"] = options.rename and dict(map(_renaming, options.rename))
    picture = {key: value for key, value in picture.items() if value is not None}
    if (options.output and result_ending(options.output)) not in PICTURE_ENDINGS and picture:
        raise PhotonQECError("the flags for a picture need one. Add -o with a .pdf, .svg or .png file.")
    centimetres(picture.get("size", "column"))
    return picture


def _renaming(text: str) -> tuple[str, str]:
    """At the first = with no space beside it, since a curve's name may hold one, as in "k = 2"."""
    pieces = re.split(r"(?<! )=(?! )", text, maxsplit=1)
    if len(pieces) != 2:
        raise PhotonQECError(f"--rename {quoted(text)}: write OLD=NEW, with no space beside that =.")
    return pieces[0], pieces[1]


def _perform(study: Study[Any], circuit: Circuit, saved: dict[str, Any], options: Namespace) -> int:
    picture = _picture_options(options)
    if options.output:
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
        _save(result, options.output, picture)
    else:
        _print(result)
    return 0 if getattr(result, "complete", True) else INCOMPLETE


def _describe(study: Study[Any], result: Result) -> None:
    for name, text in study.remarks(result).items() if study.remarks else ():
        say(name, [text])
    say("method", filter(None, [getattr(result, "detail", "")]))
    say("Fock cutoffs", filter(None, [", ".join(f"{mode} = {n}" for mode, n in result.cutoffs.items())]))
    say("warning", result.warnings)


def _print(result: Result) -> None:
    from photonqec.results import write_csv

    with writing_data():
        write_csv(sys.stdout, result.table())


def _save(result: Result, path: str, picture: dict[str, Any]) -> None:
    try:
        result.save(path, **picture)
    except PhotonQECError as error:
        _print(result)
        raise PhotonQECError(f"{error} The table went to standard output instead.") from None
