"""Colours. Beams and curves use the palette of Okabe and Ito, which colour-blind readers can tell apart."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtGui import QColor


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    paper: str
    border: str
    ink: str
    muted: str
    dark_wire: str
    body: str
    glass: str
    atom: str
    accent: str
    valid: str
    warning: str
    error: str
    probes: tuple[str, ...]
    feedback: tuple[str, ...]
    curves: tuple[str, ...]
    costs: tuple[str, ...]  # from harmless to ruinous, in order of contrast with the paper too


LIGHT = Theme(
    name="light", window="#f3f4f6", paper="#ffffff", border="#d3d7de", ink="#1f2530", muted="#616b7a",
    dark_wire="#b4bac4", body="#f6f7f9", glass="#dcecf7", atom="#e69f00", accent="#6a4cdb", valid="#009e73",
    warning="#9a6200", error="#c22f1e",
    probes=("#0072b2", "#2f9fdf", "#1b4f9c", "#008c9e"),
    feedback=("#e04f26", "#a8132e", "#e07b39", "#b8478a"),
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5c00", "#4b3aa8"),
    costs=("#9fb0bf", "#e8b234", "#ee7f2d", "#c2283f", "#4d0a5c"),
)  # fmt: skip
DARK = Theme(
    name="dark", window="#262a32", paper="#181b21", border="#3d434f", ink="#e4e7ec", muted="#9ba4b3",
    dark_wire="#535b69", body="#242831", glass="#223a4d", atom="#e69f00", accent="#a795ff", valid="#2fd1a0",
    warning="#f0b849", error="#ff7b6b",
    probes=("#56b4e9", "#8fd0f5", "#6f9bff", "#45c8d4"),
    feedback=("#ff8a5c", "#f2485e", "#ffab73", "#e88bbf"),
    curves=("#56b4e9", "#ff8440", "#2fd1a0", "#e88bbf", "#f0e442", "#6f9bff", "#e69f00", "#a795ff"),
    costs=("#5a6878", "#9a4fa0", "#e0485c", "#f7953a", "#fcf07a"),
)  # fmt: skip
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def along(colours: tuple[str, ...], fraction: float) -> str:
    """The colour at a fraction of the way through a scale."""
    position = min(max(fraction, 0), 1) * (len(colours) - 1)
    index = min(int(position), len(colours) - 2)
    low, high, share = QColor(colours[index]), QColor(colours[index + 1]), position - index
    channels = ((low.red(), high.red()), (low.green(), high.green()), (low.blue(), high.blue()))
    return QColor(*(round(a + (b - a) * share) for a, b in channels)).name()
