"""Keeps saved studies pointing at parts whose names have changed. Only the table knows which inputs hold names."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from photonqec.changes.draft import Draft, Renames
from photonqec.changes.parts import followed, followed_in_operator
from photonqec.circuit.document import SavedStudy
from photonqec.studies.inputs import NAMED
from photonqec.studies.table import STUDIES


def _input_following(kind: str, written: Any, renames: Renames) -> Any:
    if isinstance(written, tuple):
        return tuple(_input_following("part" if kind == "parts" else kind, item, renames) for item in written)
    if not isinstance(written, str):
        return written
    if kind in ("figure", "figures"):
        return followed_in_operator(written, renames)
    names = [name.strip() for name in (written.split(",") if kind == "parts" else [written])]
    new = [followed(name, renames) for name in names]
    return written if new == names else new if kind == "parts" else new[0]


def _study_following(saved: SavedStudy, renames: Renames) -> SavedStudy:
    entries = STUDIES[saved.type].all_inputs if saved.type in STUDIES else ()
    kinds = {entry.key: entry.kind for entry in entries if entry.kind in NAMED and entry.key in saved.inputs}
    changed = {key: _input_following(kind, saved.inputs[key], renames) for key, kind in kinds.items()}
    return SavedStudy(saved.type, {**saved.inputs, **changed})


def with_studies_following(draft: Draft) -> Draft:
    """After an edit, which leaves its changes of name in the draft."""
    root = draft.root
    for renames in draft.renamed:
        root = replace(root, studies={name: _study_following(saved, renames) for name, saved in root.studies.items()})
    return replace(draft, root=root, renamed=()) if draft.renamed else draft
