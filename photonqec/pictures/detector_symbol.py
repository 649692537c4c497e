"""A detector: a half disc, with a click or a wave in it."""

from __future__ import annotations

import math
from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainterPath

from photonqec.pictures.brush import Brush


def detector(brush: Brush, part: Any) -> None:
    rect, outline = part.rect, QPainterPath()
    outline.moveTo(rect.topLeft())
    outline.arcTo(QRectF(rect.right() - rect.height(), rect.top(), rect.height(), rect.height()), 90, -180)
    outline.lineTo(rect.bottomLeft())
    outline.closeSubpath()
    brush.path(outline, brush.theme.body)
    brush.box(QRectF(rect.left(), rect.top(), 5, rect.height()), brush.theme.ink, radius=0)
    if part.settings["kind"] == "homodyne":
        trace = [(j - 10.0, -6 * math.sin(j * math.pi / 11)) for j in range(23)]
    else:
        trace = [(-10, 6), (-3, 6), (-1, -9), (2, 2), (5, 6), (12, 6)]
    brush.lines(*trace, line=brush.theme.probes[0], width=1.6)
