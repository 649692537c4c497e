"""The commands and their flags."""

from __future__ import annotations

import argparse
import os

from photonqec.circuit.models import MODELS
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.loading.circuits import bundled_circuits
from photonqec.results.page import SIZES
from photonqec.studies.inputs import BY_PARAMETER, RUN_OPTIONS, Input
from photonqec.studies.table import STUDIES

_BEFORE_STUDIES = {
    "edit": "Open the editor (the default).",
    "check": "List faults and warnings.",
    "derive": "Print the product expression and the master equation.",
}
_AFTER_STUDIES = {
    "study": "Run a study that is saved in the circuit, or list them.",
    "synthesize": "Wire a memory for a stabilizer code.",
    "export": "Write .tex, .py, .npz, .svg, .pdf, .png, .pqec or .qhdl.",
}
_METAVARS = {
    **dict.fromkeys(("number", "loss"), "X"),
    **dict.fromkeys(("input_port", "output_port"), "PORT"),
    "count": "N",
    "part": "PART",
    "parts": "PART,PART",
    "range": "FIRST:LAST:COUNT",
    "ranges": "NAME=FIRST:LAST:COUNT",
    "bounds": "NAME=LOW:HIGH",
}
_SET_HELP = "set a parameter, or wire_loss"
_SWITCHES = ("--help", "--version", "--steps", "--log")


def command_summaries() -> dict[str, str]:
    return _BEFORE_STUDIES | {name: study.summary for name, study in STUDIES.items()} | _AFTER_STUDIES


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print("photonqec", version("photonqec"))
        parser.exit()


def flag_of(entry: Input) -> str:
    return entry.flag or "--" + entry.key.replace("_", "-")


def input_name(entry: Input) -> str:
    """Where the parsed arguments keep it, apart from the command's own."""
    return f"input {entry.key}"


def _add_input(command: argparse.ArgumentParser, entry: Input) -> None:
    repeated = entry.kind in ("figures", *BY_PARAMETER)
    notes = [
        "also FIRST:LAST:COUNT:log or 1,2,5" if entry.kind in ("range", "ranges") else "",
        "repeatable" if repeated and (entry.kind == "figures" or entry.most > 1) else "",
        f"default: {entry.if_unset}" if entry.if_unset else "",
    ]
    text = f"{entry.help} ({'; '.join(filter(None, notes))})".removesuffix(" ()").replace("%", "%%")
    if entry.kind == "flag":
        command.add_argument(flag_of(entry), dest=input_name(entry), action="store_const", const=True, help=text)
    else:
        command.add_argument(
            flag_of(entry),
            dest=input_name(entry),
            action="append" if repeated else "store",
            required=entry.required,
            metavar=entry.metavar or _METAVARS.get(entry.kind, "NAME"),
            help=text,
        )


def _add_output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", metavar="FILE", help="save .csv or .npz with the circuit and settings, or .pdf, .svg or .png"
    )
    picture = command.add_argument_group("for a picture")
    picture.add_argument("--view", metavar="NAME", help="which of the result's views (default: the first)")
    picture.add_argument("--moment", metavar="X", help="which, in a view that has a slider (default: the last)")
    picture.add_argument("--log", action="store_const", const=True, help="a logarithmic scale, with 1 - F for F")
    picture.add_argument("--size", help=f"{', '.join(SIZES)}, or such as 8.6x6cm or 3.4x2.5in (default: column)")
    for flag in ("--title", "--x-label", "--y-label"):
        picture.add_argument(flag, metavar="TEXT")
    picture.add_argument("--rename", action="append", metavar="OLD=NEW", help="new words for a curve (repeatable)")


def build_parser() -> argparse.ArgumentParser:
    # With abbreviations allowed, any new flag could break a script.
    parser = argparse.ArgumentParser(
        prog="photonqec",
        usage="photonqec [CIRCUIT]\n       photonqec COMMAND ...",
        description="Draw a quantum photonic circuit, derive its master equation and simulate it.",
        epilog=f"CIRCUIT is a .pqec or .qhdl file, or one of {', '.join(bundled_circuits())}.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    group = parser.add_subparsers(dest="command", metavar="COMMAND", prog="photonqec")
    commands = {
        name: group.add_parser(name, help=text.replace("%", "%%"), description=text, allow_abbrev=False)
        for name, text in command_summaries().items()
    }
    for name, command in commands.items():
        if name != "synthesize":
            command.add_argument("circuit", metavar="CIRCUIT", nargs="?" if name == "edit" else None)
        command.add_argument("--set", action="append", default=[], metavar="NAME=EXPRESSION", help=_SET_HELP)
        command.add_argument("--cutoff", type=int, metavar="N", help="set every Fock cutoff")
        command.add_argument("--model", metavar="NAME", help=f"for every qubit and relay: {', '.join(MODELS)}")
        if name in ("synthesize", "export"):
            command.add_argument("-o", "--output", required=True, metavar="FILE")
    for name, study in STUDIES.items():
        for entry in study.all_inputs:
            _add_input(commands[name], entry)
        _add_output(commands[name])
    commands["study"].add_argument("name", metavar="NAME", nargs="?", help="without it, the studies are listed")
    _add_input(commands["study"], RUN_OPTIONS["scheduler"])
    _add_output(commands["study"])
    commands["derive"].add_argument("--steps", action="store_true", help="show each limit too")
    commands["synthesize"].add_argument(
        "--stabilizers", required=True, metavar="ZZI,IZZ", help="or repetition, five-qubit, bacon-shor, steane"
    )
    for letter in "xz":
        commands["synthesize"].add_argument(
            f"--logical-{letter}", default="", metavar="PAULIS", help="(default: chosen)"
        )
    return parser


def _with_values_attached(arguments: list[str]) -> list[str]:
    """argparse would take a value such as -1e-3, -5:5:11 or -Z(Q1) for a flag, unless an = joins it to its own."""
    switches = {*_SWITCHES, *(flag_of(x) for study in STUDIES.values() for x in study.inputs if x.kind == "flag")}
    joined: list[str] = []
    for argument in arguments:
        last = joined[-1] if joined else ""
        awaits_value = last.startswith("--") and last not in ("--", *switches) and "=" not in last
        if awaits_value and argument[:1] == "-" and argument[:2] != "--" and argument not in ("-o", "-h"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    first, names = arguments[0] if arguments else "", command_summaries()
    if first not in (*names, "-h", "--help", "--version"):
        known = [*names, *bundled_circuits()]
        if first and first not in known and first[0] != "-" and "." not in first and not os.path.exists(first):
            raise PhotonQECError(f"{quoted(first)} is no command, file or bundled circuit. {suggestion(first, known)}")
        arguments = ["edit", *arguments]
    return build_parser().parse_args(_with_values_attached(arguments))
