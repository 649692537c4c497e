"""What simulations and studies return. They need only numpy, and save with the circuit that made them."""

from __future__ import annotations

import csv
import html
import io
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TextIO

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.inputs.options import result_ending
from photonqec.system.disk import write_atomically

_PREVIEW_ROWS = 12


def text_cell(text: str) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def _cell(value: object) -> str:
    return text_cell(value) if isinstance(value, str) else format(value, "#.12g")


def write_csv(stream: TextIO, rows: Iterable[Sequence[object]]) -> None:
    csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)


@dataclass(kw_only=True, eq=False, repr=False)
class Result:
    circuit: Circuit
    settings: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    cutoffs: dict[str, int] = field(default_factory=dict)  # the Fock levels that were kept for each mode

    def table(self) -> Iterator[Sequence[object]]:
        """The header, then the rows."""
        raise NotImplementedError

    def _arrays(self) -> dict[str, Any]:
        header, *rows = self.table()
        return {str(name): np.array([row[j] for row in rows]) for j, name in enumerate(header)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `.csv` or `.npz`, with the circuit and the settings."""
        circuit = json.dumps(json.loads(to_text(self.circuit)))
        origin = {
            "circuit": circuit,
            "settings": json.dumps(self.settings | {"warnings": self.warnings}, default=float),
        }
        if result_ending(path) == ".csv":
            text = io.StringIO()
            write_csv(text, itertools.chain(self.table(), ((f"# {key}", value) for key, value in origin.items())))
            write_atomically(path, text.getvalue())
        else:
            data = io.BytesIO()
            # The spaces keep a parameter named like one of savez's own arguments from being taken for it.
            arrays = {f"{k} " if k in ("file", "allow_pickle", *origin) else k: x for k, x in self._arrays().items()}
            np.savez_compressed(data, **arrays, **origin)  # type: ignore[arg-type]
            write_atomically(path, data.getvalue())

    def _preview(self) -> list[list[str]]:
        rows = [[x if isinstance(x, str) else f"{x:.8g}" for x in row] for row in self.table()]
        half = _PREVIEW_ROWS // 2
        return rows if len(rows) <= _PREVIEW_ROWS + 1 else [*rows[:half], ["…"] * len(rows[0]), *rows[-half:]]

    def __repr__(self) -> str:
        rows = self._preview()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        tags = itertools.chain(["th"], itertools.repeat("td"))
        rows = (
            "".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in row)
            for row, tag in zip(self._preview(), tags, strict=False)
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


@dataclass(kw_only=True, eq=False, repr=False)
class Curves(Result):
    """`columns[name][..., time]`, with one leading axis for each swept parameter in `axes`."""

    times: np.ndarray
    columns: dict[str, np.ndarray]
    errors: dict[str, np.ndarray] = field(default_factory=dict)  # standard errors, from trajectories
    axes: dict[str, np.ndarray] = field(default_factory=dict)
    method: str = ""
    detail: str = ""
    complete: bool = True  # a cancelled sweep holds NaN at the points that it did not reach

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.columns:
            raise PhotonQECError(f"there is no column {quoted(name)}. {suggestion(name, self.columns)}")
        return self.columns[name]

    def _named(self) -> dict[str, np.ndarray]:
        return self.columns | {f"{name}_error": values for name, values in self.errors.items()}

    def table(self) -> Iterator[Sequence[object]]:
        named = self._named()
        yield [*self.axes, "t", *named]
        for index in np.ndindex(*map(len, self.axes.values())):
            point = [values[j] for values, j in zip(self.axes.values(), index, strict=True)]
            block = np.array([self.times, *(values[index] for values in named.values())]).T
            if named and not np.isnan(block[0, 1]):
                yield from ([*point, *row] for row in block.tolist())

    def _arrays(self) -> dict[str, Any]:
        return {**self.axes, "t": self.times, **self._named()}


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
