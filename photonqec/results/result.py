"""What every kind of result can do."""

from __future__ import annotations

import io
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from photonqec.circuit.document import Circuit
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError
from photonqec.results.endings import result_ending
from photonqec.results.tables import as_csv, as_html, as_text
from photonqec.system.disk import write_atomically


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
            "settings": json.dumps(self.settings | {"warnings": self.warnings, "cutoffs": self.cutoffs}, default=float),
        }
        ending = result_ending(path)
        if ending == ".csv":
            notes = ((f"# {key}", value) for key, value in origin.items())
            write_atomically(path, as_csv(itertools.chain(self.table(), notes)))
        elif ending != ".npz":
            raise PhotonQECError("this result has no picture. Save it as .csv or .npz.")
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
