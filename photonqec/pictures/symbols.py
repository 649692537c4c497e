"""The optical symbol of each type of part. A type with none here is drawn as a box with named ports."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPainterPath, QTransform

from photonqec.circuit.document import Component, Value
from photonqec.components.spec import Port, Settings, ordinal
from photonqec.pictures.brush import UNIT, Brush, Spot, scene_rect
from photonqec.pictures.detector_symbol import detector
from photonqec.pictures.theme import Theme, faded
from photonqec.schematic.captions import shortened
from photonqec.schematic.shapes import Shape


@dataclass(frozen=True)
class _Part:
    shape: Shape
    settings: Settings
    light: str
    level: str
    parameters: Mapping[str, Value] | None

    @property
    def rect(self) -> QRectF:
        return scene_rect(self.shape.body)

    def inside(self, port: str, depth: float) -> Spot:
        """A point in line with a pin, `depth` inside the body."""
        (x, y), (dx, dy) = self.shape.pins[port]
        return x * UNIT - dx * (UNIT + depth), y * UNIT - dy * (UNIT + depth)

    def name(self, brush: Brush, port: str, text: str, overline: bool = False) -> None:
        dx, dy = self.shape.pins[port].facing
        brush.text(text, self.inside(port, 4), colour=brush.theme.muted, towards=(-dx, -dy), overline=overline)


def _laser(brush: Brush, part: _Part) -> None:
    brush.box(QRectF(22, -5, 8, 10), brush.theme.body, radius=1)
    brush.box(QRectF(-30, -10, 54, 20), brush.theme.body)
    brush.box(QRectF(-30, -10, 54, 20), faded(part.light, 0.14), None)
    for step in range(6):
        x, y = ((6.5, 4.5)[step % 2] * f(step * math.pi / 6) for f in (math.cos, math.sin))
        brush.lines((-14 - x, -y), (-14 + x, y), line=part.light, width=1.1)
    brush.lines((-14, 0), (19, 0), line=part.light)


def _displacement(brush: Brush, part: _Part) -> None:
    brush.disc((0, 0), 20, brush.theme.body)
    brush.lines((-11, 10), (12, 10), line=brush.theme.muted, width=1)
    brush.lines((-10, 11), (-10, -12), line=brush.theme.muted, width=1)
    brush.lines((-10, 10), (1, -1), line=part.light)
    brush.disc((4, -4), 5.5, faded(part.light, 0.35), part.light)


def _beamsplitter(brush: Brush, part: _Part) -> None:
    brush.box(part.rect, brush.theme.glass, radius=1.5)
    brush.lines((-19, -19), (19, 19), width=2.2)
    # The dot marks the side whose reflection has the minus sign.
    brush.disc((-9, 9), 1.8, brush.theme.muted, None)


def _phase_shifter(brush: Brush, part: _Part) -> None:
    brush.lines((-6, -20), (6, -20), (14, 20), (-14, 20), fill=brush.theme.glass)
    brush.text("φ", (0, 0), 13)


def _mirror(brush: Brush, part: _Part) -> None:
    brush.lines((-10, 0), (0, 0), (0, 10), line=brush.theme.muted)
    for j in range(-10, 11, 5):
        brush.lines((j, j), (j + 6, j - 2), line=brush.theme.muted, width=1)
    brush.lines((-12, -12), (12, 12), width=2.6)


def _circulator(brush: Brush, part: _Part) -> None:
    brush.disc((0, 0), 20, brush.theme.body)
    arc, circle = QPainterPath(), QRectF(-11, -11, 22, 22)
    arc.arcMoveTo(circle, 240)
    arc.arcTo(circle, 240, -255)
    brush.path(arc, width=1.6)
    brush.arrowhead((7.4, 9.6), (-0.45, 0.89), brush.theme.ink, 7.5)


def _beam_dump(brush: Brush, part: _Part) -> None:
    brush.lines((-10, -10), (10, -10), (10, 10), (-10, 10), (3, 0), fill=brush.theme.ink)
    brush.lines((-10, 0), (0, 0), line=brush.theme.muted)


def _atom(brush: Brush) -> None:
    brush.disc((0, 0), 6, brush.theme.atom, width=1.1)


def _fabry_perot(brush: Brush, length: float, half_width: float, upright: bool) -> None:
    """Two curved mirrors and the waist of their mode."""
    turn = QTransform().rotate(90 * upright)
    waist, reach = half_width * 0.7, length - 6
    mode = QPainterPath()
    mode.moveTo(-reach, -waist)
    mode.quadTo(0, waist * 0.1, reach, -waist)
    mode.lineTo(reach, waist)
    mode.quadTo(0, -waist * 0.1, -reach, waist)
    brush.path(turn.map(mode), faded(brush.theme.probes[0], 0.2), None)
    for side in (-1, 1):
        glass = QPainterPath()
        glass.moveTo(side * length, -half_width)
        glass.lineTo(side * (length - 9), -half_width)
        glass.quadTo(side * length, 0, side * (length - 9), half_width)
        glass.lineTo(side * length, half_width)
        glass.closeSubpath()
        brush.path(turn.map(glass), brush.theme.glass)


def _qubit_cavity(brush: Brush, part: _Part) -> None:
    rect, probes, flips = part.rect, part.settings["probes"], part.settings["flips"]
    brush.box(rect, brush.theme.body, brush.theme.border, radius=6, width=1)
    _fabry_perot(brush, rect.bottom(), rect.right() - 12, upright=True)
    for j, letter in enumerate(flips):
        for leg, way in (("a", 1), ("b", -1)):
            port = f"raman{ordinal(j)}_{leg}"
            x, y = part.inside(port, 0)
            if len(flips) == 1:
                brush.lines((x, y), (-12 * way, y), line=brush.theme.muted, width=1)
                brush.arrowhead((-8 * way, y), (way, 0), brush.theme.muted)
            brush.text(f"{letter}{leg}", (x + 10 * way, y - 8 * (len(flips) == 1)), 9, brush.theme.muted)
    for j, letter in enumerate(probes):
        brush.text(letter, part.inside(f"probe{ordinal(j)}", 14), colour=brush.theme.probes[0], bold=True)
    _atom(brush)


def _relay(brush: Brush, part: _Part) -> None:
    rect, theme = part.rect, brush.theme
    brush.box(rect, theme.body, radius=5)
    divide = rect.top() + 40
    brush.lines((rect.left(), divide), (rect.right(), divide), line=theme.border, width=1)
    brush.box(rect, None, radius=5)
    for port, level in (("reset", "g"), ("set", "h")):
        part.name(brush, port, port)
        y = part.inside(port, 0)[1]
        brush.lines((8, y), (26, y), line=theme.atom, width=2.2)
        brush.text(level, (35, y), colour=theme.muted)
    for n in map(ordinal, range(part.settings["poles"])):
        for port, text in ((f"power{n}", "power"), (f"aux{n}", "aux"), (f"out_bar{n}", "out"), (f"out{n}", "out")):
            part.name(brush, port, text, overline="bar" in port)
        y = part.inside(f"power{n}", 0)[1]
        brush.lines((-9, y), (-2, y), (20, y + 4) if part.level == "g" else (19, y + 16))
        for spot in ((-2, y), (21, y), (21, y + 20)):
            brush.disc(spot, 2.2, theme.body, width=1.1)


def _two_sided_ports(brush: Brush, part: _Part, axis: float) -> None:
    """Traces the light between each port and its mirror, and names what leaves for light that enters in1."""
    rect, theme = part.rect, brush.theme
    brush.box(rect, theme.body, theme.border, radius=6, width=1)
    paths = (
        ((rect.left(), axis), (-22, axis), (-30, axis + 8), (-30, rect.bottom())),
        ((rect.right(), axis), (22, axis), (30, axis - 8), (30, rect.top())),
    )
    for path in paths:
        brush.lines(*path, line=theme.muted, width=1)
    for text, at, way in (("in1", (-38, axis - 14), 1), ("in2", (27, axis - 15), -1)):
        brush.text(text, at, 8, theme.muted, (way, 0))
    further = [port for port in part.shape.pins if port[-1].isdigit() and port not in ("in1", "in2", "out1", "out2")]
    for port in further:
        dx = part.shape.pins[port].facing[0]
        brush.text(port, part.inside(port, 13 if dx < 0 else 3), 8, theme.muted, (-dx, 0))
    for letter, port, x, way, y in (("R", "out1", -27, 1, rect.bottom() - 7), ("T", "out2", 37, -1, axis + 19)):
        brush.text(letter, (x, y), 10, theme.probes[0], (way, 0), bold=True)
        brush.text(port, (x + 9.5 * way, y), 8, theme.muted, (way, 0))


def _resonator(brush: Brush, part: _Part) -> None:
    two_sided = "in2" in part.shape.pins
    axis = part.inside("in1", 0)[1] if two_sided else 0
    if two_sided:
        _two_sided_ports(brush, part, axis)
    if "atom_in" in part.shape.pins:
        brush.lines((0, part.rect.top()), (0, part.rect.bottom()), line=brush.theme.muted, width=1)
    brush = Brush(brush.painter, brush.theme, QTransform.fromTranslate(0, axis) * brush.frame)
    length, half_width = (22, 10) if two_sided else (part.rect.right(), part.rect.bottom())
    _fabry_perot(brush, length, half_width, upright=False)
    crystal = "χ²" if "pump" in part.settings else "χ³" if part.settings.get("kerr") else ""
    if crystal:
        width, height = (18, 16) if two_sided else (26, 20)
        brush.box(QRectF(-width / 2, -height / 2, width, height), brush.theme.glass, radius=1.5, width=1.1)
        brush.text(crystal, (0, 0), 11)
    if "atom_in" in part.shape.pins:
        _atom(brush)


def _pulse(brush: Brush, part: _Part, left: float, right: float) -> None:
    """The size of the part's shape, with time running to the right."""
    if part.parameters is None:  # an icon, for which the editor's start must not wait for numpy
        heights = tuple(math.exp(-((j / 6) ** 2)) for j in range(-16, 17))
    else:
        from photonqec.pictures.pulse_outline import outline

        heights = outline(part.settings["shape"], part.parameters)
    spots = [(left + (right - left) * j / (len(heights) - 1), 11 - 24 * y) for j, y in enumerate(heights)]
    if spots:
        brush.lines((left, 11), *spots, (right, 11), fill=faded(part.light, 0.25), line=None)
        brush.lines(*spots, line=part.light)
    else:
        brush.text("?", ((left + right) / 2, 0), 13, brush.theme.muted)
    brush.lines((left, 11), (right, 11), line=brush.theme.muted, width=1)


def _photon_source(brush: Brush, part: _Part) -> None:
    brush.box(part.rect, brush.theme.body, radius=5)
    photons = part.settings["photons"]
    brush.text(f"|{photons}⟩", (-18, 0), 12 if photons < 10 else 9 if photons < 100 else 7)
    _pulse(brush, part, -7, 26)


def _mode_catcher(brush: Brush, part: _Part) -> None:
    brush.box(part.rect, brush.theme.body, radius=5)
    _pulse(brush, part, -17, 17)
    for side in (-1, 1):
        mirror = QPainterPath()
        mirror.moveTo(side * 20, -14)
        mirror.quadTo(side * 29, 0, side * 20, 14)
        brush.path(mirror, width=2.2)


def _terminal(brush: Brush, part: _Part) -> None:
    tail = [(-3, -8), (-10, 0), (-3, 8)] if part.settings["direction"] == "both" else [(-10, -8), (-10, 8)]
    brush.lines(*tail, (3, 8), (10, 0), (3, -8), fill=brush.theme.glass)


def _box(brush: Brush, part: _Part) -> None:
    brush.box(part.rect, brush.theme.body, radius=5)
    if "definition" in part.settings:
        brush.box(part.rect.adjusted(2.5, 2.5, -2.5, -2.5), None, brush.theme.border, width=1)
    for port in part.shape.pins:
        part.name(brush, port, shortened(port, 12))


_SYMBOLS: dict[str, Callable[[Brush, _Part], None]] = {
    "laser": _laser,
    "displacement": _displacement,
    "beamsplitter": _beamsplitter,
    "phase_shifter": _phase_shifter,
    "mirror": _mirror,
    "circulator": _circulator,
    "beam_dump": _beam_dump,
    "detector": detector,
    "qubit_cavity": _qubit_cavity,
    "relay": _relay,
    "cavity": _resonator,
    "parametric_oscillator": _resonator,
    "jaynes_cummings": _resonator,
    "terminal": _terminal,
    "photon_source": _photon_source,
    "mode_catcher": _mode_catcher,
}


def paint_symbol(
    painter: QPainter,
    theme: Theme,
    component: Component,
    shape: Shape,
    open_ports: tuple[Port, ...] = (),
    light: str = "",
    level: str = "",
    parameters: Mapping[str, Value] | None = None,
) -> None:
    """About the origin. `shape` is the unturned one. An open port gets a ring, and an arrow for its direction."""
    frame = QTransform().rotate(component.rotation).scale(-1 if component.mirrored else 1, 1)
    brush = Brush(painter, theme, frame)
    part = _Part(shape, component.all_settings, light or theme.probes[0], level, parameters)
    for port in open_ports:
        facing = shape.pins[port.name].facing
        brush.lines(part.inside(port.name, 0), part.inside(port.name, -UNIT), line=theme.muted, width=1.2)
        brush.disc(part.inside(port.name, -UNIT), 2.6, theme.paper, theme.muted, 1.2)
        if port.direction != "both":
            way = 1 if port.sends else -1
            brush.arrowhead(
                part.inside(port.name, -7 if port.sends else -1), (way * facing[0], way * facing[1]), theme.muted, 5
            )
    _SYMBOLS.get(component.type, _box)(brush, part)
