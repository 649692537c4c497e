"""The commands and their flags."""

from __future__ import annotations

import argparse
import os

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.expressions.ranges import real_number
from photonqec.inputs.options import FIGURES, LIFETIMES, METHODS
from photonqec.loading.circuits import bundled_circuits

COMMANDS = {
    "edit": "open the editor (the default)",
    "check": "list faults and warnings",
    "derive": "print the product expression and the master equation",
    "simulate": "print the fidelity and other curves as CSV",
    "sweep": "print curves over one or two parameters as CSV",
    "merit": "print the figures of merit and the lifetime",
    "tolerance": "print what a loss or phase error costs on each wire",
    "optimise": "find the best parameters within bounds",
    "synthesize": "wire a memory for a stabilizer code",
    "export": "write .tex, .py, .npz, .svg, .pdf, .png, .pqec or .qhdl",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print("photonqec", version("photonqec"))
        parser.exit()


def _number(text: str) -> float:
    try:
        return real_number(text)
    except PhotonQECError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _run_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--t-end", type=_number, metavar="T", help="the last time (default: the experiment's)")
    command.add_argument("--points", type=int, default=201, metavar="N", help="even times from 0 to T (201)")
    names = ", ".join(FIGURES | LIFETIMES)
    command.add_argument(
        "--observe",
        action="append",
        default=[],
        metavar="NAME",
        help=f"a further column: an operator such as 'Z(Q1)*Z(Q2)', or {names}",
    )
    command.add_argument("--method", default="auto", help=f"{', '.join(METHODS)} (auto)")
    command.add_argument("--trajectories", type=int, default=200, metavar="N", help="for that method (200)")
    command.add_argument("--seed", type=int, default=0, help="of the trajectories (0)")
    command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, not the local cores")
    command.add_argument("-o", "--output", metavar="FILE", help="save .csv or .npz, with the circuit and settings")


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
        name: group.add_parser(name, help=text, description=text, allow_abbrev=False) for name, text in COMMANDS.items()
    }
    for name, command in commands.items():
        if name != "synthesize":
            command.add_argument("circuit", metavar="CIRCUIT", nargs="?" if name == "edit" else None)
        command.add_argument("--set", action="append", default=[], metavar="NAME=EXPRESSION", help="set a parameter")
        command.add_argument("--cutoff", type=int, metavar="N", help="set every Fock cutoff")
        if name in ("simulate", "sweep", "merit", "tolerance", "optimise"):
            _run_flags(command)
        if name in ("tolerance", "optimise"):
            command.add_argument("--figure", default="fidelity", metavar="NAME", help="what to judge by (fidelity)")
        if name in ("synthesize", "export"):
            command.add_argument("-o", "--output", required=True, metavar="FILE")
    commands["derive"].add_argument("--steps", action="store_true", help="show each limit too")
    commands["sweep"].add_argument(
        "--over",
        action="append",
        required=True,
        metavar="NAME=FIRST:LAST:COUNT",
        help="or NAME=1,2,5; add :log for even ratios",
    )
    commands["optimise"].add_argument("--over", action="append", required=True, metavar="NAME=LOW:HIGH")
    commands["tolerance"].add_argument("--loss", type=_number, metavar="X", help="the fraction of power lost (1e-3)")
    commands["tolerance"].add_argument("--phase", type=_number, metavar="X", help="a phase error in radians instead")
    commands["synthesize"].add_argument(
        "--stabilizers", required=True, metavar="ZZI,IZZ", help="or repetition, five-qubit, bacon-shor, steane"
    )
    for letter in "xz":
        commands["synthesize"].add_argument(
            f"--logical-{letter}", default="", metavar="PAULIS", help="(default: chosen)"
        )
    return parser


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    first = arguments[0] if arguments else ""
    if first not in (*COMMANDS, "-h", "--help", "--version"):
        known = [*COMMANDS, *bundled_circuits()]
        if first and first not in known and first[0] != "-" and "." not in first and not os.path.exists(first):
            raise PhotonQECError(f"{quoted(first)} is no command, file or bundled circuit. {suggestion(first, known)}")
        arguments = ["edit", *arguments]
    return build_parser().parse_args(arguments)
