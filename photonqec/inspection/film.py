"""One run, frame by frame, as plain data for the editor."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["error", "light", "switch", "drive", "caught", "lost", "jump"]


@dataclass(frozen=True)
class Event:
    frame: int
    kind: Kind
    text: str
    parts: tuple[str, ...] = ()


@dataclass
class Film:
    """Each list has an entry for each frame."""

    times: list[float]
    seed: int
    note: str = ""  # how this run was chosen, and what is in doubt
    flux: dict[str, list[float]] = field(default_factory=dict)  # by wire key
    levels: dict[str, dict[str, list[float]]] = field(default_factory=dict)  # populations, outside a code's register
    photons: dict[str, list[float]] = field(default_factory=dict)  # by part
    errors: dict[str, list[str]] = field(default_factory=dict)  # the Pauli that each qubit of a code carries, or ""
    driven: dict[str, list[bool]] = field(default_factory=dict)
    curve_name: str = ""
    curve: list[float] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
