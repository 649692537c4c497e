"""Refuses work that cannot fit in memory before it starts."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from photonqec.errors import PhotonQECError


def available_bytes() -> int:
    """What the machine has free, or less under a limit on this process or its container."""
    free = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            free = min(free, cap - process.memory_info().vms)
        with suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return int(free)


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{int(count.bit_length() * 0.30103)}"


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size < 1e18 else "over a billion GB"


def fits(size: float) -> bool:
    return size < 2e7 or size < 0.8 * available_bytes()


def require_memory(size: float, what: str, cure: str) -> None:
    if not fits(size):
        raise PhotonQECError(f"{what} needs {size_text(size)}, and {size_text(available_bytes())} is free. {cure}")
