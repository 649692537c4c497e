"""What simulations and studies return. They print, save and plot themselves, and need only numpy to exist."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from photonqec.results.budget import Budget, WireCost
    from photonqec.results.curves import Curves
    from photonqec.results.figures import Figures
    from photonqec.results.measured import Response, Spectrum, Steady
    from photonqec.results.result import Result
    from photonqec.results.searches import BreakEven, Optimum
    from photonqec.results.shapes import Shapes
    from photonqec.results.shares import Share, Shares
    from photonqec.results.states import State
    from photonqec.results.tables import text_cell, write_csv

__all__ = [
    "Budget",
    "Curves",
    "Figures",
    "Response",
    "Result",
    "Shapes",
    "Spectrum",
    "State",
    "Steady",
    "WireCost",
    "text_cell",
    "write_csv",
]
__all__ += ["BreakEven", "Optimum", "Share", "Shares"]

_HOMES = {
    "Budget": "budget",
    "Curves": "curves",
    "Figures": "figures",
    "Response": "measured",
    "Result": "result",
    "Shapes": "shapes",
    "State": "states",
    "Spectrum": "measured",
    "Steady": "measured",
    "WireCost": "budget",
    "text_cell": "tables",
    "write_csv": "tables",
    "BreakEven": "searches",
    "Optimum": "searches",
    "Share": "shares",
    "Shares": "shares",
}


def __getattr__(name: str) -> Any:
    """The command line checks a file's ending as it starts, and must not wait for numpy to do so."""
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
