"""Pictures of results as plain data. matplotlib draws them for files, and pyqtgraph in the editor."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

SECONDS, PER_SECOND = "s", "s⁻¹"

Style = Literal["main", "other", "bare", "pinned", "steps", "guide"]


@dataclass(frozen=True)
class Axis:
    """SECONDS and PER_SECOND get an SI prefix when they are drawn. Any other `unit`, such as dB, is only written."""

    label: str
    unit: str = ""
    log: bool = False

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.label and self.unit else self.label


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. `colour` counts through a palette, unless a `level` places the curve on its view's ramp."""

    label: str
    x: np.ndarray
    values: np.ndarray
    is_fidelity: bool = False
    style: Style = "main"
    colour: int = 0
    errors: np.ndarray | None = None  # the half-width of a band
    level: float | None = None


@dataclass(frozen=True)
class Mark:
    """A labelled point. With only one coordinate it is a line right across the plot."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, eq=False)
class Lines:
    """A `drawing`, such as a Bloch sphere, has equal scales and no axes."""

    x: Axis
    y: Axis
    series: Sequence[Series]
    ramp: Axis | None = None
    marks: Sequence[Mark] = ()
    drawing: bool = False

    def table(self) -> Iterator[Sequence[object]]:
        """A row for each point, since each curve may have an abscissa of its own."""
        banded = any(each.errors is not None for each in self.series)
        yield ["curve", self.x.caption.removeprefix("time "), "value", *["error"] * banded]
        for each in self.series:
            errors = [np.zeros(len(each.x)) if each.errors is None else each.errors] * banded
            yield from ([each.label, *row] for row in zip(each.x, each.values, *errors, strict=True))


@dataclass(frozen=True, eq=False)
class Bars:
    """Named bars lie down, the first on top. With an axis to count them `over`, they stand at 0, 1, 2…"""

    axis: Axis
    values: np.ndarray
    names: Sequence[str] = ()
    over: Axis | None = None

    def table(self) -> Iterator[Sequence[object]]:
        yield [self.over.caption if self.over else "name", self.axis.caption]
        yield from zip(self.names or range(len(self.values)), self.values, strict=True)


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values[i, j]` lies at `xs[i]` and `ys[j]`, which both rise. A `signed` map is white at zero."""

    x: Axis
    y: Axis
    z: Axis
    xs: np.ndarray
    ys: np.ndarray
    values: np.ndarray
    is_fidelity: bool = False
    signed: bool = False
    equal_scales: bool = False

    def table(self) -> Iterator[Sequence[object]]:
        yield [self.x.caption, self.y.caption, self.z.caption]
        yield from ([self.xs[i], self.ys[j], self.values[i, j]] for i, j in np.ndindex(self.values.shape))


Still = Lines | Bars | HeatMap


@dataclass(frozen=True, eq=False)
class Frames:
    """A picture for each position of a slider. `frame` makes one from its index, when it is wanted."""

    axis: Axis
    positions: np.ndarray
    frame: Callable[[int], Still]

    def at(self, position: float | None) -> Still:
        """The nearest frame, or the last."""
        last = len(self.positions) - 1
        return self.frame(last if position is None else int(np.abs(self.positions - position).argmin()))


View = Still | Frames
