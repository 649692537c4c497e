"""What a user chooses about a picture: its size and its words."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from photonqec.errors import PhotonQECError, quoted

SIZES = {"column": (8.6, 6.2), "page": (17.8, 9.0), "slide": (24.0, 13.5)}  # cm
_CENTIMETRES = {"cm": 1, "mm": 0.1, "in": 2.54, None: 1}
_SMALLEST, _LARGEST = 3, 60  # cm

Size = str | Sequence[float]


class PictureOptions(TypedDict, total=False):
    view: str | None
    at: float | None
    log: bool
    size: Size
    title: str
    x_label: str | None
    y_label: str | None
    rename: Mapping[str, str]


@dataclass(frozen=True)
class Page:
    """A label of None is the view's own. `rename` gives new words to curves, bars and the colour scale."""

    size: Size = "column"
    title: str = ""
    x_label: str | None = None
    y_label: str | None = None
    rename: Mapping[str, str] = field(default_factory=dict)


def centimetres(size: Size) -> tuple[float, float]:
    """From a name in SIZES, text such as `8.6x6 cm` or `3.4x2.5 in`, or a width and a height in cm."""
    try:
        if isinstance(size, str):
            text = size.strip().lower()
            typed = re.fullmatch(r"([\d.]+)\s*[x×]\s*([\d.]+)\s*(cm|mm|in)?", text)
            size = [float(typed[j]) * _CENTIMETRES[typed[3]] for j in (1, 2)] if typed else SIZES[text]
        width, height = map(float, size)
    except (KeyError, TypeError, ValueError):
        raise PhotonQECError(
            f"{quoted(size)} is no size. Use {', '.join(SIZES)}, or a width and a height such as 8.6x6 cm."
        ) from None
    if not (_SMALLEST <= width <= _LARGEST and _SMALLEST <= height <= _LARGEST):
        raise PhotonQECError(
            f"the picture would be {width:g} by {height:g} cm. Keep each side from {_SMALLEST} to {_LARGEST} cm."
        )
    return width, height
