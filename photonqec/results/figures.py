"""A few named numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.expressions.names import display_name
from photonqec.inputs.options import FIGURES
from photonqec.results.axes import column_axis, column_label
from photonqec.results.result import Result
from photonqec.results.views import Axis, Bars, View


@dataclass(kw_only=True, eq=False, repr=False)
class Figures(Result):
    """Named numbers: figures of merit, or an optimum's parameters and its figure."""

    values: dict[str, float]

    def __getitem__(self, name: str) -> float:
        if name not in self.values:
            raise PhotonQECError(f"there is no figure {quoted(name)}. {suggestion(name, self.values)}")
        return self.values[name]

    def table(self) -> Iterator[Sequence[object]]:
        yield ["name", "value"]
        yield from self.values.items()

    def views(self) -> dict[str, View]:
        """Numbers of one kind first, since only their bars compare."""
        views: dict[str, View] = {}
        for title, kind in (("fidelities", FIGURES), ("lifetimes", ("lifetime", "bare_lifetime"))):
            if len(names := [name for name in self.values if name in kind]) > 1:
                views[title] = self._bars(column_axis(self.circuit, names), names)
        return views | {"values": self._bars(Axis("value"), list(self.values))}

    def _bars(self, axis: Axis, names: list[str]) -> Bars:
        labels = [display_name(name) if name in self.circuit.parameters else column_label(name) for name in names]
        return Bars(axis, np.array([self.values[name] for name in names]), labels)
