"""Where each wire's loss and phase are written, clear of the parts, the wires and each other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from photonqec.circuit.document import Point, Wire
from photonqec.schematic.board import Board
from photonqec.schematic.captions import wire_caption
from photonqec.schematic.shapes import Box, Pin, tag_box

_LETTER = 0.53  # grid units
_OVER_TEXT, _OVER_WIRE, _OVERHANG, _ABBREVIATED, _BARE = 100, 8, 1.5, 30, 90
_MOST_SHIFTS = 12


class WireCaption(NamedTuple):
    text: str
    box: Box  # the row or column of cells that it is centred on

    @property
    def vertical(self) -> bool:
        return self.box.top != self.box.bottom


def _places(a: Point, b: Point, length: int) -> Iterator[tuple[float, Box]]:
    """Beside a straight run, each with a cost for leaving its middle, its usual side or its ends."""
    axis = int(a[0] == b[0])
    low, high = sorted((a[axis], b[axis]))
    middle, slack = (low + high - length) // 2, max(2, (high - low - length) // 2)
    stride = math.ceil(slack / _MOST_SHIFTS)
    for shift, side in itertools.product(range(-(slack // stride) * stride, slack + 1, stride), (-1, 1, -2, 2, -3, 3)):
        start, level = middle + shift, a[1 - axis] + side
        beyond = max(0, low - start) + max(0, start + length - high)
        cost = 0.1 * abs(shift) + 0.5 * (side > 0) + 12 * (abs(side) - 1) + _OVERHANG * beyond + 2 * axis
        yield cost, Box(level, start, level, start + length) if axis else Box(start, level, start + length, level)


def _places_at_tag(pin: Pin, label: str, length: int) -> Iterator[tuple[float, Box]]:
    """In line with the tag is best, since beside it the caption could be its neighbour's."""
    tag = tag_box(pin, label)
    reach = max(tag.right - tag.left, tag.bottom - tag.top) + 1
    yield 0, Box.around([pin.ahead(reach + 1), pin.ahead(reach + 1 + length)])
    yield from ((cost + _ABBREVIATED, box) for cost, box in _places(pin.ahead(1), pin.ahead(reach), length))


def _choices(board: Board, wire: Wire) -> Iterator[tuple[float, WireCaption]]:
    """Where there is no room for the whole caption, it drops the word, or else the value."""
    route, full = board.router.routes.get(wire.key, ()), wire_caption(wire)
    for text, penalty in {full.split()[0]: _BARE, full.removeprefix("loss "): _ABBREVIATED, full: 0}.items():
        length = max(1, math.ceil(_LETTER * len(text)) - 1)
        places = [_places(a, b, length) for a, b in itertools.pairwise(route)]
        places = places or [_places_at_tag(board.pin(end), wire.label, length) for end in (wire.source, wire.target)]
        yield from ((cost + penalty, WireCaption(text, box)) for cost, box in itertools.chain(*places))


def _smeared(box: Box, step: Point) -> list[Point]:
    """Its cells, and those one step to either side."""
    return [cell for way in (-1, 0, 1) for cell in box.shifted((way * step[0], way * step[1])).cells()]


def wire_captions(board: Board) -> dict[str, WireCaption]:
    """Short wires have the least choice, and so choose first."""
    wires = [wire for wire in board.wires.values() if wire_caption(wire)]
    if not wires:
        return {}
    written = {cell for part in board.parts.values() for cell in part.caption.cells()}
    for wire in (wire for wire in board.wires.values() if wire.label):
        for pin in map(board.pin, (wire.source, wire.target)):
            written.update(_smeared(tag_box(pin, wire.label), pin.facing[::-1]))
    router, placed = board.router, {}

    def clutter(cell: Point) -> int:
        return _OVER_TEXT * (cell in written or router.is_solid(cell)) + _OVER_WIRE * router.has_wire(cell)

    for wire in sorted(wires, key=lambda w: (math.dist(board.pin(w.source).at, board.pin(w.target).at), w.key)):
        least = math.inf
        for cost, choice in sorted(_choices(board, wire)):
            if cost >= least:
                break
            if (total := cost + sum(map(clutter, choice.box.cells()))) < least:
                least, placed[wire.key] = total, choice
        chosen = placed[wire.key]
        written.update(_smeared(chosen.box, (0, 1) if chosen.vertical else (1, 0)))
    return placed
