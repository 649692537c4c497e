"""The pulse shapes that hold most of the light at a port."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from photonqec.results.axes import time_axis
from photonqec.results.result import Result
from photonqec.results.views import Axis, Bars, Lines, Series, View


@dataclass(kw_only=True, eq=False, repr=False)
class Shapes(Result):
    """The fullest comes first. Each of `expressions` is a shape as a catcher or a source takes it."""

    times: np.ndarray
    shapes: np.ndarray  # [shape, time], normalised
    photons: np.ndarray
    total: float  # the photons in all shapes together
    expressions: list[str]
    detail: str = ""

    @property
    def _names(self) -> list[str]:
        return [f"v{number}" for number in range(1, len(self.shapes) + 1)]

    def photon_numbers(self) -> dict[str, float]:
        rest = self.total - self.photons.sum()
        return dict(zip(self._names, self.photons, strict=True)) | {"all others": rest * (rest > 1e-7 * self.total)}

    def table(self) -> Iterator[Sequence[object]]:
        yield ["t", *(f"{part}({name})" for name in self._names for part in ("re", "im"))]
        yield from np.array([self.times, *(part for x in self.shapes for part in (x.real, x.imag))]).T.tolist()

    def _arrays(self) -> dict[str, Any]:
        return {"t": self.times, "shapes": self.shapes, "photons": self.photons, "total": self.total}

    def views(self) -> dict[str, View]:
        amplitudes, sizes = [], []
        for j, (name, shape, photons) in enumerate(zip(self._names, self.shapes, self.photons, strict=True)):
            label = f"{name}: n = {photons:.3g}"
            amplitudes.append(Series(label, self.times, shape.real, colour=j))
            if np.abs(shape.imag).max() > 1e-3 * np.abs(shape).max():
                amplitudes.append(Series(f"im {name}", self.times, shape.imag, style="pinned", colour=j))
            sizes.append(Series(label, self.times, photons * np.abs(shape) ** 2, colour=j))
        time, numbers = time_axis(self.circuit), self.photon_numbers()
        return {
            "shapes": Lines(time, Axis("amplitude v"), amplitudes),
            "fluxes": Lines(time, Axis("photon flux"), sizes),
            "photons": Bars(Axis("photons"), np.array(list(numbers.values())), list(numbers)),
        }
