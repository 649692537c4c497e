"""Moving, turning, mirroring and aligning. None of it changes the physics."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from photonqec.changes.draft import Draft
from photonqec.circuit.document import Component, Point
from photonqec.errors import PhotonQECError
from photonqec.inputs import limits
from photonqec.schematic.shapes import Box, placed_shape

ALIGNMENTS = ("left", "centre", "right", "top", "middle", "bottom")


def turned(part: Component) -> Component:
    return replace(part, rotation=(part.rotation + 90) % 360)


def flipped(part: Component, left_right: bool) -> Component:
    return replace(part, rotation=((0 if left_right else 180) - part.rotation) % 360, mirrored=not part.mirrored)


def on_sheet(point: Point) -> Point:
    if max(map(abs, point)) > limits.COORDINATE:
        raise PhotonQECError("that is off the edge of the sheet. Move it nearer the other parts.")
    return point


def _transformed(draft: Draft, move: Callable[[Point], Point], orient: Callable[[Component], Component]) -> Draft:
    """A wire's bends go along if both its ends do, and otherwise stay where the user put them."""
    sheet, chosen = draft.sheet, draft.selection
    parts = {name: sheet.components[name] for name in chosen.parts}
    wires = (
        replace(w, bends=tuple(on_sheet(move(x)) for x in w.bends))
        if {w.source.component, w.target.component} <= chosen.parts
        else w
        for w in sheet.wires
    )
    notes = (
        replace(x, position=on_sheet(move(x.position))) if j in chosen.notes else x for j, x in enumerate(sheet.notes)
    )
    moved = {
        name: replace(orient(part), position=on_sheet(move(part.position or (0, 0)))) for name, part in parts.items()
    }
    return draft.changed(components={**sheet.components, **moved}, wires=tuple(wires), notes=tuple(notes))


def centre(draft: Draft) -> Point:
    """The selected point nearest the middle. It is a fixed point, so four turns bring everything back."""
    sheet, chosen = draft.sheet, draft.selection
    points = [sheet.components[name].position or (0, 0) for name in sorted(chosen.parts)]
    points += [sheet.notes[index].position for index in sorted(chosen.notes)]
    sums = [sum(point[axis] for point in points) for axis in (0, 1)]
    return min(
        points, key=lambda p: (len(points) * p[0] - sums[0]) ** 2 + (len(points) * p[1] - sums[1]) ** 2, default=(0, 0)
    )


def move(draft: Draft, by: Point) -> Draft:
    return _transformed(draft, lambda p: (p[0] + by[0], p[1] + by[1]), lambda part: part)


def rotate(draft: Draft) -> Draft:
    x, y = centre(draft)
    return _transformed(draft, lambda p: (x - (p[1] - y), y + (p[0] - x)), turned)


def mirror(draft: Draft, left_right: bool) -> Draft:
    x, y = centre(draft)
    return _transformed(
        draft,
        lambda p: (2 * x - p[0], p[1]) if left_right else (p[0], 2 * y - p[1]),
        lambda part: flipped(part, left_right),
    )


def align(draft: Draft, edge: str) -> Draft:
    parts = {name: draft.sheet.components[name] for name in draft.selection.parts}
    axis, side = divmod(ALIGNMENTS.index(edge), 3)

    def level(box: Box) -> int:
        return (box[axis], (box[axis] + box[axis + 2]) // 2, box[axis + 2])[side]

    bodies = {name: placed_shape(draft.root, part).body for name, part in parts.items()}
    if not bodies:
        return draft
    target = level(Box.around([corner for body in bodies.values() for corner in body.corners]))
    for name, part in parts.items():
        (x, y), shift = part.position or (0, 0), target - level(bodies[name])
        parts[name] = replace(part, position=(x, y + shift) if axis else (x + shift, y))
    return draft.with_parts(parts)


def tidy(draft: Draft) -> Draft:
    """Lay out the selected parts if there are several, and otherwise the whole sheet."""
    from photonqec.schematic.layout import tidied

    chosen = set(draft.selection.parts)
    return draft.with_sheet(tidied(draft.root, draft.sheet, chosen if len(chosen) > 1 else None))
