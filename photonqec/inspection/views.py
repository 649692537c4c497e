"""Plain data that the analyses hand to the editor, whose process never loads sympy."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Chunk = tuple[str, frozenset[str]]  # LaTeX after which a line may break, and the parts that it is about


@dataclass(frozen=True)
class Line:
    """A heading, a sentence or an equation. `text` is the whole of it in plain text."""

    kind: Literal["heading", "prose", "math"]
    text: str
    chunks: tuple[Chunk, ...] = ()
    parts: frozenset[str] = frozenset()

    @property
    def latex(self) -> str:
        return " ".join(latex for latex, _ in self.chunks)


@dataclass(frozen=True)
class Beam:
    """The light that sets out along a wire, and for a two-way wire the light that comes back.

    `loss` says in sentences which error the loss of that light causes. It is empty for a dark wire.
    """

    text: str
    lasers: tuple[str, ...]
    lit: bool
    back: str = ""
    loss: str = ""


@dataclass(frozen=True)
class RatioView:
    part: str
    label: str
    value: float | None
    limit_taken: bool

    def __str__(self) -> str:
        return f"{self.label} = {'?' if self.value is None else format(self.value, '.3g')}"


@dataclass(frozen=True)
class Overview:
    """What the canvas and the panels show of a derived circuit."""

    beams: dict[str, Beam]  # by wire key
    lasers: dict[str, bool]  # each with whether it reaches a Raman port
    levels: dict[str, tuple[str, ...]]  # of each level system
    suggested_observables: tuple[str, ...]
    ratios: tuple[RatioView, ...]


@dataclass
class Trace:
    """One frozen moment: the photon flux on each wire, where each relay settles and which qubit is driven."""

    flux: dict[str, float] = field(default_factory=dict)
    settled: dict[str, dict[str, float]] = field(default_factory=dict)  # populations by level
    drives: dict[str, dict[str, float]] = field(default_factory=dict)  # strength by Pauli letter
    qubits: dict[str, str] = field(default_factory=dict)  # each with the flip that a click applies


@dataclass(frozen=True)
class Typeset:
    """A chunk as SVG, with its size and how far it reaches above the baseline."""

    svg: bytes
    width: float
    height: float
    ascent: float
