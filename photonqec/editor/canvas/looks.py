"""Combines the beams, any overlay, the faults and the selection into one look for each item."""

from __future__ import annotations

from dataclasses import replace

from photonqec.editor.session import Session
from photonqec.pictures.items import Look
from photonqec.pictures.scene import Schematic, light_looks


def apply_looks(scene: Schematic, session: Session, marks: bool = True) -> None:
    """Without `marks`, the selection and the faults are left out, as an exported picture wants."""
    theme, document = scene.theme, session.document
    prefix, chosen = document.draft.prefix, document.draft.selection
    parts, wires = light_looks(session.overview, theme) if session.overview else ({}, {})
    if session.overlay:
        parts, wires = parts | session.overlay[0], wires | session.overlay[1]
    halos: dict[str | None, str] = {}
    if marks:
        for problem in document.refusals.problems(document.circuit):
            halos |= {document.local_name(name): theme.warning for name in problem.parts}
            halos |= {document.local_name(key, wire=True): theme.warning for key in problem.wires}
        for problem in (problem for problem in session.problems if problem.severity == "error" and session.current):
            halos |= {document.local_name(name): theme.error for name in problem.parts}
            halos |= {document.local_name(key, wire=True): theme.error for key in problem.wires}
        halos |= {document.local_name(name): theme.atom for name in session.pointed}
        halos |= dict.fromkeys(chosen.parts | chosen.wires, theme.accent)
    for items, looks in ((scene.parts, parts), (scene.wires, wires)):
        for name, item in items.items():
            look = looks.get(prefix + name) or Look()
            item.set_look(replace(look, halo=halos[name]) if name in halos else look)
    beams = session.overview.beams if session.overview and session.current else {}
    for key, wire in scene.wires.items():
        wire.tip = beams[prefix + key].loss if prefix + key in beams else ""
    for note in scene.notes:
        note.set_look(Look(halo=theme.accent if marks and note.index in chosen.notes else ""))
