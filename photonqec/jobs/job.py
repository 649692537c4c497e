"""A task's line to the editor."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from photonqec.errors import CancelledError

_QUIET = 0.15  # seconds between reports; a quicker task sends only its result


class Job:
    def __init__(self, send: Callable[[str, Any], None], is_cancelled: Callable[[], bool]) -> None:
        self.send, self._is_cancelled = send, is_cancelled
        self._due = dict.fromkeys(("progress", "partial"), time.monotonic() + _QUIET)

    def _now_and_then(self, kind: str, value: Any) -> None:
        if (start := time.monotonic()) > self._due[kind]:
            self.send(kind, value)
            self._due[kind] = start + max(_QUIET, 20 * (time.monotonic() - start))

    def progress(self, fraction: float) -> None:
        if self._is_cancelled():
            raise CancelledError
        self._now_and_then("progress", fraction)

    def partial(self, value: Any) -> None:
        self._now_and_then("partial", value)
