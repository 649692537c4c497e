"""Compiles a function. Importing this loads numba, so only kernels do, and they are imported late."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """Compiles on first use. numba caches beside the source, or else in the user's cache; with neither, nowhere."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)  # type: ignore[call-overload]
    with suppress(RuntimeError):
        compiled.enable_caching()
    return compiled
