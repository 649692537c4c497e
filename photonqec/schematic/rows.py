"""Lays out a circuit whose long wires are labels, as titled rows of parts."""

from __future__ import annotations

from dataclasses import replace

from photonqec.circuit.document import Circuit, Component, Note, Point, PortRef
from photonqec.schematic.board import place_part
from photonqec.schematic.shapes import Box, shape_of, tag_box

_GAP, _WIDEST = 3, 190


def in_rows(circuit: Circuit, sections: list[tuple[str, list[list[str]]]]) -> Circuit:
    """Each section is a heading and its rows of names. A part that feeds a named one by a line stands to its left."""
    placed: dict[str, Component] = {}
    notes, y = [], 0
    for heading, rows in sections:
        notes.append(Note(heading, (0, y)))
        y += 4
        for row in rows:
            for line in _lines([_cluster(circuit, name) for name in row]):
                x, y = 0, y - min(box.top for _, box in line)
                for offsets, box in line:
                    for name, (dx, dy) in offsets.items():
                        placed[name] = replace(circuit.components[name], position=(x - box.left + dx, y + dy))
                    x += box.right - box.left + _GAP
                y += max(box.bottom for _, box in line) + _GAP
        y += 1
    return replace(circuit, components={name: placed[name] for name in circuit.components}, notes=tuple(notes))


def _lines(clusters: list[tuple[dict[str, Point], Box]]) -> list[list[tuple[dict[str, Point], Box]]]:
    """Lines of equal length, each no wider than a screen shows well."""
    count = -(-sum(box.right - box.left + _GAP for _, box in clusters) // _WIDEST)
    length = -(-len(clusters) // count)
    return [clusters[j : j + length] for j in range(0, len(clusters), length)]


def _cluster(circuit: Circuit, name: str) -> tuple[dict[str, Point], Box]:
    labels = {end: wire.label for wire in circuit.wires if wire.label for end in (wire.source, wire.target)}
    pins = shape_of(circuit, circuit.components[name]).pins
    reach = min((tag_box(pins[end.port], x).left for end, x in labels.items() if end.component == name), default=0)
    offsets = {name: (0, 0)}
    for wire in circuit.wires:
        if not wire.label and wire.target.component == name and wire.source.component not in offsets:
            out, into = (
                shape_of(circuit, circuit.components[wire.source.component]).pins[wire.source.port],
                pins[wire.target.port],
            )
            offsets[wire.source.component] = (min(reach, into.at[0] - 2) - out.at[0], into.at[1] - out.at[1])
    points = []
    for member, position in offsets.items():
        part = place_part(circuit, member, replace(circuit.components[member], position=position))
        points += [*part.shape.bounds.corners, *part.caption.box.corners]
        for port, pin in part.shape.pins.items():
            label = labels.get(PortRef(member, port))
            points += tag_box(pin, label).corners if label else []
    return offsets, Box.around(points)
