"""What an error costs on each wire."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from photonqec.results.axes import column_axis, column_label
from photonqec.results.result import Result
from photonqec.results.views import Bars, View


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

    def views(self) -> dict[str, View]:
        axis = replace(column_axis(self.circuit, [self.figure]), label=f"{column_label(self.figure)} lost")
        costs = np.array([0 if wire.value == self.baseline else self.baseline - wire.value for wire in self.wires])
        return {"costs": Bars(axis, costs, [f"{wire.source} → {wire.target}" for wire in self.wires])}
