"""What every kind of result can do."""

from __future__ import annotations

import io
import itertools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.results.endings import PICTURE_ENDINGS, result_ending
from photonqec.results.page import Page, PictureOptions, Size
from photonqec.results.scales import logarithmic
from photonqec.results.tables import as_csv, as_html, as_text
from photonqec.results.views import Frames, View
from photonqec.system.disk import write_atomically

if TYPE_CHECKING:
    from photonqec.results.paper import PaperFigure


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

    def views(self) -> dict[str, View]:
        """Its pictures by name, the usual one first."""
        raise NotImplementedError

    def plot(
        self,
        view: str | None = None,
        *,
        at: float | None = None,
        log: bool = False,
        size: Size = "column",
        title: str = "",
        x_label: str | None = None,
        y_label: str | None = None,
        rename: Mapping[str, str] | None = None,
    ) -> PaperFigure:
        """One of `views()` as a matplotlib figure. `at` chooses the moment, in a view that has a slider."""
        from photonqec.results.paper import draw

        views = self.views()
        if not views:
            raise PhotonQECError("the result is empty, so there is nothing to plot. Let the study run for longer.")
        if view is not None and view not in views:
            raise PhotonQECError(f"there is no view {quoted(view)}. {suggestion(view, views)}")
        chosen = views[next(iter(views)) if view is None else view]
        still = chosen.at(at) if isinstance(chosen, Frames) else chosen
        return draw(logarithmic(still) if log else still, Page(size, title, x_label, y_label, rename or {}))

    def save(self, path: str | os.PathLike[str], **picture: Unpack[PictureOptions]) -> None:
        """Write `.csv` or `.npz` with the circuit and the settings, or `plot(…)` as `.pdf`, `.svg` or `.png`."""
        ending = result_ending(path)
        if ending in PICTURE_ENDINGS:
            write_atomically(path, self.plot(**picture).as_bytes(ending))
            return
        circuit = json.dumps(json.loads(to_text(self.circuit)))
        origin = {
            "circuit": circuit,
            "settings": json.dumps(self.settings | {"warnings": self.warnings, "cutoffs": self.cutoffs}, default=float),
        }
        if ending == ".csv":
            notes = ((f"# {key}", value) for key, value in origin.items())
            write_atomically(path, as_csv(itertools.chain(self.table(), notes)))
        else:
            data = io.BytesIO()
            # The spaces keep a parameter named like one of savez's own arguments from being taken for it.
            arrays = {f"{k} " if k in ("file", "allow_pickle", *origin) else k: x for k, x in self._arrays().items()}
            np.savez_compressed(data, **arrays, **origin)  # type: ignore[arg-type]
            write_atomically(path, data.getvalue())

    def __repr__(self) -> str:
        return as_text(self.table())

    def _repr_html_(self) -> str:
        return as_html(self.table())
