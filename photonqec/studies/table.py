"""The table of studies. Importing it loads no numeric library, since the editor and --help read it."""

from __future__ import annotations

import importlib
from typing import Any

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.studies.spec import Study

# In the order of the menus. They are named, not imported, since import-linter would count the solvers that a
# study's function imports in a worker as imported by the editor. A test holds that they are not.
_ENTRIES = (
    "merit.SIMULATE",
    "sweep.SWEEP",
    "merit.MERIT",
    "tolerance.TOLERANCE",
    "optimise.OPTIMISE",
    "approach.APPROACH",
    "state.STATE",
    "shapes.SHAPES",
    "steady.STEADY",
    "spectra.RESPONSE",
    "spectra.SPECTRUM",
    "spectra.CORRELATE",
    "breakeven.BREAKEVEN",
    "budget.BUDGET",
    "record.RECORD",
)


def _entry(place: str) -> Study[Any]:
    module, name = place.split(".")
    return getattr(importlib.import_module(f"photonqec.studies.{module}"), name)


STUDIES: dict[str, Study[Any]] = {study.name: study for study in map(_entry, _ENTRIES)}


def study_type(name: str) -> Study[Any]:
    if name not in STUDIES:
        raise PhotonQECError(f"there is no type of study {quoted(name)}. {suggestion(name, STUDIES)}")
    return STUDIES[name]
