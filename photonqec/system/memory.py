"""Refuses work that cannot fit in memory before it starts."""

from __future__ import annotations

import math
import sys

import psutil

from photonqec.errors import PhotonQECError
from photonqec.system.cgroups import container_room

_allowance = math.inf


def keep_within(allowance: int) -> None:
    """Call in one of several workers, each of which would otherwise count on all the free memory."""
    global _allowance
    _allowance = allowance


def available_bytes() -> int:
    """What the machine has free, or less under a limit on this process or its container."""
    process = psutil.Process()
    held = process.memory_info()
    free = min(psutil.virtual_memory().available, _allowance - held.rss)
    if sys.platform == "linux":
        cap, _ = process.rlimit(psutil.RLIMIT_AS)
        if cap != psutil.RLIM_INFINITY:
            free = min(free, cap - held.vms)
        free = min(free, container_room(held.rss))
    return max(0, int(free))


def peak_bytes() -> int:
    """The most that this process has held."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{int(count.bit_length() * 0.30103)}"


def size_text(size: float) -> str:
    if size < 1e9:
        return f"{size / 1e6:.0f} MB"
    return f"{size / 1e9:,.1f} GB" if size < 1e18 else "over a billion GB"


def fits(size: float) -> bool:
    return size < 2e7 or size < 0.8 * available_bytes()


def require_memory(size: float, what: str, cure: str) -> None:
    if not fits(size):
        raise PhotonQECError(f"{what} needs {size_text(size)}, and {size_text(available_bytes())} is free. {cure}")
