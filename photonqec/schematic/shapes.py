"""Each part's outline and pins, in whole grid units, so that no rotation can put a pin off the grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from photonqec.circuit.document import Circuit, Component, Point
from photonqec.components.spec import Port

EAST, SOUTH, WEST, NORTH = (1, 0), (0, 1), (-1, 0), (0, -1)
PITCH = 2  # between neighbouring pins
LETTER_WIDTH = 0.62  # of small text, in grid units


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @staticmethod
    def around(points: list[Point]) -> Box:
        xs, ys = zip(*points, strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))

    @property
    def corners(self) -> list[Point]:
        return [(self.left, self.top), (self.right, self.bottom)]

    def grown(self, margin: int) -> Box:
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def shifted(self, by: Point) -> Box:
        return Box(self.left + by[0], self.top + by[1], self.right + by[0], self.bottom + by[1])

    def cells(self) -> list[Point]:
        return [(x, y) for x in range(self.left, self.right + 1) for y in range(self.top, self.bottom + 1)]

    def meets(self, other: Box) -> bool:
        return not (
            other.left > self.right or other.right < self.left or other.top > self.bottom or other.bottom < self.top
        )


class Pin(NamedTuple):
    """Where a port's wire ends, and the way in which the wire leaves."""

    at: Point
    facing: Point

    def ahead(self, steps: int) -> Point:
        return self.at[0] + steps * self.facing[0], self.at[1] + steps * self.facing[1]


@dataclass(frozen=True)
class Shape:
    body: Box
    pins: Mapping[str, Pin]

    @property
    def bounds(self) -> Box:
        return Box.around([*self.body.corners, *(pin.at for pin in self.pins.values())])

    def placed(self, position: Point, rotation: int, mirrored: bool) -> Shape:
        def moved(point: Point) -> Point:
            x, y = oriented(point, rotation, mirrored)
            return x + position[0], y + position[1]

        pins = {name: Pin(moved(pin.at), oriented(pin.facing, rotation, mirrored)) for name, pin in self.pins.items()}
        return Shape(Box.around(list(map(moved, self.body.corners))), pins)


def oriented(point: Point, rotation: int, mirrored: bool) -> Point:
    x, y = (-point[0] if mirrored else point[0]), point[1]
    return ((x, y), (-y, x), (-x, -y), (y, -x))[rotation // 90 % 4]


def heading(a: Point, b: Point) -> Point:
    return (b[0] > a[0]) - (b[0] < a[0]), (b[1] > a[1]) - (b[1] < a[1])


def _with_sides(half_width: int, half_height: int, sides: Mapping[Point, list[str]]) -> Shape:
    """Pins one unit off each side, centred along it."""
    pins = {}
    for (dx, dy), names in sides.items():
        for j, name in enumerate(names):
            along = PITCH * j - PITCH * (len(names) - 1) // 2
            pins[name] = Pin((dx * (half_width + 1), along) if dx else (along, dy * (half_height + 1)), (dx, dy))
    return Shape(Box(-half_width, -half_height, half_width, half_height), pins)


def _by_direction(ports: tuple[Port, ...]) -> dict[Point, list[str]]:
    sides = ((WEST, "in"), (EAST, "out"), (SOUTH, "both"))
    return {side: [port.name for port in ports if port.direction == wanted] for side, wanted in sides}


def _block(ports: tuple[Port, ...]) -> Shape:
    """Inputs on the left, outputs on the right and two-way ports below, with room for their names."""
    sides = _by_direction(ports)
    room = {side: math.ceil(LETTER_WIDTH * min(12, max(map(len, names), default=0))) for side, names in sides.items()}
    half_width = max(3, max(room[WEST], room[EAST]) + 1, len(sides[SOUTH]) + 1)
    rows = max(len(sides[WEST]), len(sides[EAST]))
    return _with_sides(half_width, max(2, rows + room[SOUTH]), sides)


def _inline(half_width: int, half_height: int) -> Callable[[tuple[Port, ...]], Shape]:
    return lambda ports: _with_sides(half_width, half_height, _by_direction(ports))


def _qubit_cavity(ports: tuple[Port, ...]) -> Shape:
    legs = {
        side: [port.name for port in ports if port.name.endswith(leg)] for side, leg in ((WEST, "_a"), (EAST, "_b"))
    }
    probes = _by_direction(ports)[SOUTH]
    return _with_sides(max(3, len(probes) + 1), max(3, len(legs[WEST]) + 2), {**legs, SOUTH: probes})


def _resonator(ports: tuple[Port, ...]) -> Shape:
    sides = _by_direction(tuple(port for port in ports if not port.name.startswith("atom")))
    atom = {NORTH: ["atom_in"], SOUTH: ["atom_out"]} if any(port.name == "atom_in" for port in ports) else {}
    shape = _with_sides(4, max(2, len(sides[WEST]) + 1), sides | atom)
    if "in2" not in shape.pins:
        return shape
    # As at a beamsplitter, transmitted light goes straight on and reflected light turns. Each port is at its mirror.
    turned = {
        "out2": shape.pins["out1"],
        "out1": Pin((-3, shape.body.bottom + 1), SOUTH),
        "in2": Pin((3, shape.body.top - 1), NORTH),
    }
    return Shape(shape.body, {**shape.pins, **turned})


def _terminal(ports: tuple[Port, ...]) -> Shape:
    return _with_sides(1, 1, {WEST if ports[0].direction == "in" else EAST: [ports[0].name]})


_SHAPES: dict[str, Callable[[tuple[Port, ...]], Shape]] = {
    "laser": _inline(3, 1),
    "displacement": _inline(2, 2),
    "phase_shifter": _inline(1, 2),
    "beam_dump": _inline(1, 1),
    "detector": _inline(2, 2),
    "beamsplitter": lambda _: _with_sides(2, 2, {WEST: ["in1"], NORTH: ["in2"], EAST: ["out1"], SOUTH: ["out2"]}),
    "mirror": lambda _: _with_sides(1, 1, {WEST: ["in"], SOUTH: ["out"]}),
    "circulator": lambda _: _with_sides(2, 2, {WEST: ["p1"], NORTH: ["p2"], EAST: ["p3"]}),
    "qubit_cavity": _qubit_cavity,
    "relay": lambda ports: _with_sides(5, len(ports) // 2, _by_direction(ports)),
    "cavity": _resonator,
    "parametric_oscillator": _resonator,
    "jaynes_cummings": _resonator,
    "terminal": _terminal,
}


@lru_cache(maxsize=1024)
def _shape(part_type: str, ports: tuple[Port, ...]) -> Shape:
    return _SHAPES.get(part_type, _block)(ports)


def shape_of(root: Circuit, component: Component) -> Shape:
    """The shape about the origin, before it is turned."""
    return _shape(component.type, root.ports_of(component))


def placed_shape(root: Circuit, component: Component) -> Shape:
    return shape_of(root, component).placed(component.position or (0, 0), component.rotation, component.mirrored)


def tag_box(pin: Pin, label: str) -> Box:
    """The room that a wire's label takes at one of its ends."""
    return Box.around([pin.ahead(1), pin.ahead(3 + math.ceil(LETTER_WIDTH * min(len(label), 24)))])
