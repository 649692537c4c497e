"""Standard output, which may fail, and standard error, which shows that a long command is alive."""

from __future__ import annotations

import errno
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from photonqec.errors import PhotonQECError
from photonqec.system.progress import Progress

_SILENCE = 3.0  # seconds before the first sign of life
_ON_TERMINAL, _IN_LOG = 0.25, 10.0  # seconds between the next ones


class PipeClosedError(Exception):
    """The reader of standard output, such as `head`, has gone."""


def say(kind: str, messages: Iterable[str]) -> None:
    """A message that cannot be shown is no reason to lose the data."""
    for message in messages if sys.stderr else ():
        try:
            print(f"{kind}: {message}", file=sys.stderr, flush=True)
        except OSError:
            _discard(2)


def _discard(descriptor: int) -> None:
    """Python would fail again when it flushes the stream at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


@contextmanager
def writing_data() -> Iterator[None]:
    """Print to standard output inside this, and do nothing else there that touches a file."""
    if sys.stdout is None:
        raise PipeClosedError
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        with suppress(OSError):
            _discard(sys.stdout.fileno())
        # Windows reports a closed pipe as an invalid argument.
        if error.errno in (errno.EPIPE, errno.EINVAL):
            raise PipeClosedError from None
        raise PhotonQECError(
            f"the output cannot be written ({error.strerror}) and is cut short. Free some space or send it elsewhere."
        ) from None


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Silent for a short run. A terminal then gets one line that changes, and a log a line now and then.

    It runs on a thread of its own, since a derivation or a factorisation reports nothing.
    """
    began, over, done = time.monotonic(), threading.Event(), 0.0

    def note(fraction: float) -> None:
        nonlocal done
        done = fraction

    def show() -> None:
        live, wait, line = sys.stderr.isatty(), _SILENCE, ""
        with suppress(OSError):
            while not over.wait(wait):
                line = f"{f'{done:.0%} done' if done else 'working'} after {time.monotonic() - began:.0f} s".ljust(24)
                print(line if live else line.rstrip(), end="\r" if live else "\n", file=sys.stderr, flush=True)
                wait = _ON_TERMINAL if live else _IN_LOG
            if live and line:
                print(" " * len(line), end="\r", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show if sys.stderr else None, daemon=True)
    thread.start()
    try:
        yield note
    finally:
        over.set()
        thread.join()
