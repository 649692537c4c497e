"""What each source of error adds to a memory's rate of decay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from photonqec.results.result import Result
from photonqec.results.views import Axis, Bars, View


@dataclass(frozen=True)
class Share:
    """`share` is `rate` times the lifetime, and is good to `error`."""

    name: str
    kind: str
    rate: float
    share: float
    error: float = 0
    parts: tuple[str, ...] = ()
    wires: tuple[str, ...] = ()


@dataclass(kw_only=True, eq=False, repr=False)
class Shares(Result):
    """The `sources` of the rate 1/`lifetime`, largest first. Their shares add up to `total`."""

    lifetime: float
    sources: list[Share]
    complete: bool = True

    @property
    def total(self) -> float:
        return sum(source.share for source in self.sources)

    def table(self) -> Iterator[Sequence[object]]:
        yield ["source", "rate", "share", "share_error"]
        yield from ([source.name, source.rate, source.share, source.error] for source in self.sources)

    def views(self) -> dict[str, View]:
        kinds: dict[str, float] = {}
        for source in self.sources:
            kinds[source.kind] = kinds.get(source.kind, 0) + source.share
        views = {"sources": _bars([(source.name, source.share) for source in self.sources])}
        if len(kinds) < len(self.sources):
            views["kinds"] = _bars(sorted(kinds.items(), key=lambda item: -item[1]))
        return views if self.sources else {}


def _bars(shares: list[tuple[str, float]]) -> View:
    return Bars(Axis("share of the decay rate", "%"), 100 * np.array([x for _, x in shares]), [x for x, _ in shares])
