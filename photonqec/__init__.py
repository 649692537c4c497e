"""Draw a quantum photonic circuit, derive its master equation and simulate it.

The names in `__all__` are the whole public API. Every submodule is internal and may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from photonqec.errors import CancelledError, PhotonQECError, PhotonQECWarning

if TYPE_CHECKING:
    from photonqec.api import Builder, Circuit, Model, QutipModel, load, loads, synthesize

__all__ = [
    "Builder",
    "CancelledError",
    "Circuit",
    "Model",
    "PhotonQECError",
    "PhotonQECWarning",
    "QutipModel",
    "load",
    "loads",
    "synthesize",
]


def __getattr__(name: str) -> Any:
    """The API loads sympy and scipy, which the editor's window must not wait for."""
    if name in __all__:
        return getattr(importlib.import_module("photonqec.api"), name)
    raise AttributeError(f"module 'photonqec' has no attribute {name!r}")
