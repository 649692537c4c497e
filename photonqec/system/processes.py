"""Helper processes, which must not outlive the process that started them."""

from __future__ import annotations

import os
import signal
import threading
import time
from contextlib import suppress

import psutil

from photonqec.errors import PhotonQECError


class WorkersLostError(PhotonQECError):
    """Helpers or their scheduler failed, through no fault of a task. What they finished before still holds."""


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def exit_with_parent(parent: int) -> None:
    """Call in a helper. It then ends, with its own helpers, even if the parent is killed outright."""

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        kill_descendants(os.getpid())
        os._exit(1)

    # Ctrl+C reaches the whole process group, and it is the parent that decides what to keep.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
