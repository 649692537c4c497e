"""The names that each kind of field understands, and which of them fit what has been typed."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from photonqec.changes.draft import Draft
from photonqec.changes.symbols import own_names, symbols_of
from photonqec.circuit.document import Component, PortRef
from photonqec.circuit.flatten import FlatCircuit, flatten
from photonqec.errors import PhotonQECError
from photonqec.expressions.parser import FUNCTIONS, REFERENCES
from photonqec.expressions.tree import VARIANCE, reference_argument
from photonqec.inputs.options import FIGURES, LIFETIMES
from photonqec.inspection.views import Overview

_OPEN_REFERENCE = re.compile(rf"\b({'|'.join(REFERENCES)})\s*\(([^()]*)$")


@dataclass(frozen=True)
class Vocabulary:
    """`arguments` gives what may come next inside an operator such as P(…), after the arguments so far."""

    names: Sequence[str]
    arguments: Callable[[str, list[str]], Sequence[str]] | None = None

    def completions(self, before: str) -> tuple[str, list[str]]:
        """The name that the text ends in the middle of, and what it may become. A finished name needs no list."""
        if self.arguments and (call := _OPEN_REFERENCE.search(before)):
            *given, begun = (text.lstrip() for text in call[2].split(","))
            names = self.arguments(call[1], [text.strip().strip("\"'") for text in given])
        else:
            word = re.search(r"(?<![\w.])[^\W\d][\w.]*$", before)
            begun, names = (word[0], self.names) if word else ("", ())
        fitting = [name for name in dict.fromkeys(names) if name.casefold().startswith(begun.casefold())]
        return begun, [] if begun in fitting else sorted(fitting, key=lambda name: not name.startswith(begun))


def _flat(draft: Draft) -> FlatCircuit:
    try:
        return flatten(draft.root)
    except PhotonQECError:
        return FlatCircuit()


def for_numbers(draft: Draft, overview: Overview | None = None) -> Vocabulary:
    symbols = [*draft.sheet.parameters, *draft.root.parameters, *symbols_of(draft.sheet)]
    return Vocabulary([*symbols, "pi", "i", "t", *(f"{name}(" for name in FUNCTIONS)])


def for_operators(draft: Draft, part: Component) -> Vocabulary:
    """Of a part whose operators the user types."""
    levels, modes = part.settings.get("levels", ()), part.settings.get("modes", ())

    def arguments(function: str, given: list[str]) -> list[str]:
        ending = ", " if function == "sigma" and not given else ")"
        return [name + ending for name in (levels if function in ("sigma", "P") else modes)]

    functions = ["dag(", *(["n("] if modes else []), *(["sigma(", "P("] if levels else [])]
    return Vocabulary([*sorted(own_names(part)), *functions, *for_numbers(draft).names], arguments)


def for_parts(draft: Draft, overview: Overview | None = None) -> Vocabulary:
    return Vocabulary(list(_flat(draft).parts))


def for_observables(draft: Draft, overview: Overview | None = None) -> Vocabulary:
    parts, levels = _flat(draft).parts, overview.levels if overview else {}

    def arguments(function: str, given: list[str]) -> list[str]:
        wanted = {"P": 2, "sigma": 3}.get(function, 1)
        if given and wanted > 1:
            names = list(levels.get(given[0], ()))
        elif given:
            names = list(parts[given[0]].settings.get("modes", ())) if given[0] in parts else []
        elif function in ("field", "flux"):
            names = [str(PortRef(name, x.name)) for name, part in parts.items() for x in part.ports if x.sends]
        elif function in ("a", "n", "q", "p", "parity"):
            names = [name for name, part in parts.items() if "cutoff" in part.settings]
        else:
            names = list(levels if overview else parts)
        return [reference_argument(name) + (", " if len(given) + 1 < wanted else ")") for name in names]

    functions = (f"{name}(" for name in (*REFERENCES, "dag", VARIANCE))
    return Vocabulary([*functions, *FIGURES, *LIFETIMES, *for_numbers(draft).names], arguments)
