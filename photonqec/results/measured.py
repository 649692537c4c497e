"""What is measured in the steady state: means, a response and a spectrum."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.axes import column_axis, column_label, time_axis
from photonqec.results.curves import Curves
from photonqec.results.result import Result
from photonqec.results.views import PER_SECOND, Axis, Bars, Lines, Mark, Series, View


def decibels(power: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return 10 * np.log10(power)


def _frequency_axis(circuit: Circuit) -> Axis:
    return Axis("frequency ω", PER_SECOND if time_axis(circuit).unit else "")


@dataclass(kw_only=True, eq=False, repr=False)
class Steady(Result):
    """`columns[name]` has one axis for each swept parameter in `axes`, and is NaN where there is no steady state."""

    columns: dict[str, np.ndarray] = field(default_factory=dict)
    axes: dict[str, np.ndarray] = field(default_factory=dict)
    detail: str = ""
    complete: bool = True

    def __getitem__(self, name: str) -> Any:
        """A number, or an array if parameters were swept."""
        if name not in self.columns:
            raise PhotonQECError(f"there is no column {quoted(name)}. {suggestion(name, self.columns)}")
        return self.columns[name] if self.axes else float(self.columns[name])

    def table(self) -> Iterator[Sequence[object]]:
        yield [*self.axes, *self.columns]
        for index in np.ndindex(*map(len, self.axes.values())):
            readings = [float(values[index]) for values in self.columns.values()]
            if self.complete or not np.isnan(readings).all():
                yield [*(values[j] for values, j in zip(self.axes.values(), index, strict=True)), *readings]

    def _arrays(self) -> dict[str, Any]:
        return self.axes | self.columns

    def views(self) -> dict[str, View]:
        if not self.axes:
            labels, axis = list(map(column_label, self.columns)), column_axis(self.circuit, self.columns)
            return {"values": Bars(axis, np.array(list(self.columns.values())), labels)}
        *others, (name, values) = self.axes.items()
        return Curves(
            circuit=self.circuit,
            settings=self.settings,
            times=values,
            columns=self.columns,
            axes=dict(others),
            abscissa=name,
        ).views()


@dataclass(kw_only=True, eq=False, repr=False)
class _OverFrequency(Curves):
    abscissa: str = "omega"

    @property
    def omega(self) -> np.ndarray:
        return self.times

    def _lines(self, y: Axis, curves: dict[str, np.ndarray], marks: Sequence[Mark] = ()) -> Lines:
        order = np.argsort(self.times, kind="stable")
        # Rounding in a flat curve would fill the plot.
        series = [
            Series(label, self.times[order], _without_rounding(values[order]), colour=j)
            for j, (label, values) in enumerate(curves.items())
        ]
        return Lines(_frequency_axis(self.circuit), y, series, marks=marks)


def _without_rounding(values: np.ndarray) -> np.ndarray:
    flat = np.isfinite(values).all() and np.ptp(values) < 1e-10 * np.abs(values).max()
    return np.full_like(values, values[0]) if flat else values


@dataclass(kw_only=True, eq=False, repr=False)
class Response(_OverFrequency):
    @property
    def r(self) -> np.ndarray:
        return self["re"] + 1j * self["im"]

    @property
    def passes_all(self) -> bool:
        """Whether only the phase changes with the frequency."""
        return bool(np.ptp(self["magnitude"]) < 1e-9 < np.ptp(self["phase"]))

    def views(self) -> dict[str, View]:
        path, order = f"{self.settings['source']} → {self.settings['target']}", np.argsort(self.times, kind="stable")
        views: dict[str, View] = {
            "power": self._lines(Axis("power ratio |r|²"), {path: self["magnitude"] ** 2}),
            "dB": self._lines(Axis("power ratio", "dB"), {path: self["dB"].round(10)}),
            "magnitude": self._lines(Axis("magnitude |r|"), {path: self["magnitude"]}),
            "phase": self._lines(Axis("phase of r", "rad"), {path: self["phase"]}),
            "real and imaginary": self._lines(Axis("response r"), {"Re r": self["re"], "Im r": self["im"]}),
            "complex plane": Lines(Axis("Re r"), Axis("Im r"), [Series(path, self["re"][order], self["im"][order])]),
        }
        return {"phase": views["phase"], **views} if self.passes_all else views


@dataclass(kw_only=True, eq=False, repr=False)
class Spectrum(_OverFrequency):
    """`incoherent_flux` is the area of an emission spectrum over dω/2π. A quadrature's has None."""

    coherent_flux: float
    incoherent_flux: float | None

    def _arrays(self) -> dict[str, Any]:
        fluxes = {"coherent_flux": self.coherent_flux, "incoherent_flux": self.incoherent_flux}
        return super()._arrays() | {name: x for name, x in fluxes.items() if x is not None}

    def views(self) -> dict[str, View]:
        port, values = self.settings["port"], self["spectrum"]
        if self.incoherent_flux is not None:
            return {
                "spectrum": self._lines(Axis("emission spectrum"), {port: values}),
                "dB": self._lines(Axis("emission spectrum", "dB"), {port: decibels(values)}),
            }
        return {
            "dB": self._lines(Axis("noise over vacuum", "dB"), {port: decibels(values).round(10)}, [Mark("", y=0)]),
            "spectrum": self._lines(Axis("noise over vacuum"), {port: values}, [Mark("", y=1)]),
        }
