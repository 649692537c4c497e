"""Finds the wire that a two-port part would be inserted into if it were dropped now."""

from __future__ import annotations

from dataclasses import dataclass, replace

from photonqec.changes import wires
from photonqec.changes.draft import Draft
from photonqec.circuit.document import Component, Point, Wire
from photonqec.editor.canvas.surface import Surface
from photonqec.pictures.brush import UNIT, scene_point
from photonqec.schematic.shapes import heading, oriented, shape_of


@dataclass(frozen=True)
class Insertion:
    wire: Wire
    component: Component  # on the wire, and turned to face its light

    def apply(self, draft: Draft, name: str) -> Draft:
        return wires.insert(draft.with_parts({name: self.component}), name, self.wire)


def insertion_at(canvas: Surface, component: Component, at: Point) -> Insertion | None:
    draft, ports = canvas.document.draft, wires.through_ports(canvas.document.circuit, component)
    hit = canvas.wire_at(scene_point(at), 1.2 * UNIT) if ports else None
    if not ports or not hit or not wires.can_insert(draft, component, draft.wire(hit[0].key)):
        return None
    a, b = hit[0].route[hit[1] : hit[1] + 2]
    back = heading(b, a)
    entry = shape_of(draft.root, component).pins[ports[0]].facing
    rotation = next((x for x in (0, 90, 180, 270) if oriented(entry, x, component.mirrored) == back), 0)
    position = (at[0], a[1]) if back[0] else (a[0], at[1])
    return Insertion(draft.wire(hit[0].key), replace(component, position=position, rotation=rotation))
