"""The one error type that bad input raises, and the problems that checks report."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal


class PhotonQECError(Exception):
    """A fault in the user's input. The message names the place and the cure.

    `parts` holds component names and `wires` holds wire keys, for the editor to highlight.
    """

    def __init__(self, message: str, parts: Iterable[str] = (), wires: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.parts = tuple(parts)
        self.wires = tuple(wires)


class PhotonQECWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


class Doubt(str):
    """A warning's text. Of several with one `kind`, the one of largest `size` is the worst."""

    kind: str
    size: float

    def __new__(cls, text: str, kind: str = "", size: float = 0) -> Doubt:
        doubt = super().__new__(cls, text)
        doubt.kind, doubt.size = kind or re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", text), size
        return doubt

    @staticmethod
    def of(text: str) -> Doubt:
        return text if isinstance(text, Doubt) else Doubt(text)

    def at(self, place: str) -> Doubt:
        return Doubt(f"{place}: {self}", self.kind, self.size)


def worst_of_each_kind(warnings: Iterable[str]) -> list[str]:
    worst: dict[str, Doubt] = {}
    for doubt in map(Doubt.of, warnings):
        if doubt.kind not in worst or doubt.size > worst[doubt.kind].size:
            worst[doubt.kind] = doubt
    return list(worst.values())


class CancelledError(Exception):
    """Raise this from a progress callback to stop a run."""


@dataclass(frozen=True)
class Problem:
    """One row of `photonqec check` and of the editor's problems list."""

    severity: Literal["error", "warning", "hint"]
    message: str
    parts: tuple[str, ...] = ()
    wires: tuple[str, ...] = ()

    @classmethod
    def from_error(cls, error: PhotonQECError) -> Problem:
        return cls("error", str(error), error.parts, error.wires)

    def __str__(self) -> str:
        return f"{self.severity}: {self.message}"


def worst_first(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: ("error", "warning", "hint").index(problem.severity))


@contextmanager
def located(place: str, parts: Iterable[str] = (), wires: Iterable[str] = ()) -> Iterator[None]:
    """Put `place` in front of any error raised inside."""
    try:
        yield
    except PhotonQECError as error:
        raise PhotonQECError(f"{place}: {error}", (*parts, *error.parts), (*wires, *error.wires)) from None


def quoted(value: object, longest: int = 80) -> str:
    """Quote the user's text on one line of a message."""
    text = repr(value)
    return text if len(text) <= longest else text[: longest - 2] + "…" + text[-1]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them."""
    names = list(choices)
    by_folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {quoted(by_folded[nearest[0]])}?"
    if not names:
        return "There are none to choose from."
    return f"Choose from {', '.join(map(quoted, names[:16]))}{', …' if len(names) > 16 else ''}."
