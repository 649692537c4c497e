"""Columns over time, or over another abscissa, for one circuit or a grid of parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.curve_views import curve_views
from photonqec.results.result import Result
from photonqec.results.views import Axis, View


@dataclass(kw_only=True, eq=False, repr=False)
class Curves(Result):
    """`columns[name][..., time]`, with one leading axis for each swept parameter in `axes`.

    For a spectrum or the like, `abscissa` names what `times` holds, and `x_axis` and `y_axis` say how it is drawn.
    """

    times: np.ndarray
    columns: dict[str, np.ndarray]
    errors: dict[str, np.ndarray] = field(default_factory=dict)  # standard errors, from trajectories
    axes: dict[str, np.ndarray] = field(default_factory=dict)
    method: str = ""
    detail: str = ""
    complete: bool = True  # a cancelled sweep holds NaN at the points that it did not reach
    abscissa: str = "t"
    x_axis: Axis | None = None
    y_axis: Axis | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.columns:
            raise PhotonQECError(f"there is no column {quoted(name)}. {suggestion(name, self.columns)}")
        return self.columns[name]

    def _named(self) -> dict[str, np.ndarray]:
        return self.columns | {f"{name}_error": values for name, values in self.errors.items()}

    def table(self) -> Iterator[Sequence[object]]:
        named = self._named()
        yield [*self.axes, self.abscissa, *named]
        for index in np.ndindex(*map(len, self.axes.values())):
            point = [values[j] for values, j in zip(self.axes.values(), index, strict=True)]
            block = np.array([self.times, *(values[index] for values in named.values())]).T
            if named and not np.isnan(block[0, 1]):
                yield from ([*point, *row] for row in block.tolist())

    def _arrays(self) -> dict[str, Any]:
        return {**self.axes, self.abscissa: self.times, **self._named()}

    def views(self) -> dict[str, View]:
        return curve_views(self)
