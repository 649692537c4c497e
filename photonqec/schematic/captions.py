"""The words beside a part, and where they stand."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from photonqec.circuit.document import Component, Point, Wire
from photonqec.expressions.names import display_name
from photonqec.schematic.shapes import EAST, NORTH, SOUTH, Box, Shape

_LONGEST = 28
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SHOWN = {"amplitude": "", "theta": "θ = ", "phi": "φ = ", "definition": ""}


class Caption(NamedTuple):
    lines: tuple[str, ...]
    box: Box
    centred: bool

    def cells(self) -> list[Point]:
        """Those that its letters cover."""
        return self.box._replace(top=self.box.top + (len(self.lines) < 2), bottom=self.box.bottom - 1).cells()


def printable(text: str) -> str:
    """XML cannot hold control characters, and no font draws them. Line ends stay."""
    return _UNPRINTABLE.sub("\ufffd", "\n".join(text.splitlines()).replace("\t", "    "))


def shortened(text: str, longest: int = _LONGEST) -> str:
    line = printable(" ".join(text.split()))
    return line if len(line) <= longest else line[: longest - 1] + "…"


def pretty(value: object) -> str:
    text = display_name(str(value)).replace("**", "^").replace("-", "−").replace("e−", "e-")
    text = re.sub(r"sqrt\((\w+)\)", r"√\1", text).replace("sqrt", "√")
    return shortened(re.sub(r"(?<=\d)\*(?=[^\d.])", "", text).replace("*", "·"))


def _equation(prefix: str, value: str) -> str:
    return value if prefix.startswith(f"{value} ") else prefix + value


def caption(name: str, component: Component, shape: Shape) -> Caption:
    """On a side with no pins, or else at a corner. `shape` is the placed one."""
    settings = component.all_settings if component.type in ("laser", "displacement") else component.settings
    details = [
        shortened(settings[key]) if key == "definition" else _equation(prefix, pretty(settings[key]))
        for key, prefix in _SHOWN.items()
        if key in settings
    ]
    lines = (shortened(name), *details)
    width, height = math.ceil(0.85 * max(map(len, lines))), math.ceil(1.5 * len(lines) + 0.2)
    body, used = shape.body, {pin.facing for pin in shape.pins.values()}
    middle, level = (body.left + body.right - width) // 2, (body.top + body.bottom - height) // 2
    width += (body.left + body.right - width) % 2
    body = body.grown(int(component.type == "mirror"))
    if NORTH not in used:
        return Caption(lines, Box(middle, body.top - height, middle + width, body.top), True)
    if SOUTH not in used:
        return Caption(lines, Box(middle, body.bottom, middle + width, body.bottom + height), True)
    top = level if EAST not in used else body.top - height
    left = body.right + (EAST not in used)
    return Caption(lines, Box(left, top, left + width, top + height), False)


def wire_caption(wire: Wire) -> str:
    shown = (("loss ", wire.loss), ("φ = ", wire.phase))
    return ", ".join(prefix + pretty(value) for prefix, value in shown if value != 0)
