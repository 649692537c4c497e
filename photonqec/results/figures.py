"""A few named numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.result import Result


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
