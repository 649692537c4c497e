"""What an error costs on each wire."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from photonqec.results.result import Result


@dataclass(frozen=True)
class WireCost:
    source: str
    target: str
    value: float


@dataclass(kw_only=True, eq=False, repr=False)
class Budget(Result):
    """The final value of `figure` with the error on each wire in turn, worst first."""

    figure: str
    baseline: float
    wires: list[WireCost]
    complete: bool = True

    def table(self) -> Iterator[Sequence[object]]:
        yield ["from", "to", self.figure]
        yield from ([wire.source, wire.target, wire.value] for wire in self.wires)
