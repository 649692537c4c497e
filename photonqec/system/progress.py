"""How a long run says how far it is, and learns that it should stop."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[float], None]  # is told the fraction done, and may raise CancelledError


def no_progress(fraction: float) -> None:
    pass


def share_of(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one of `count` equal steps."""
    return lambda fraction: progress((index + fraction) / count)
