"""A worker process. It runs one task at a time, and ends as soon as the editor's end of its pipe closes."""

from __future__ import annotations

import importlib
import os
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

from photonqec.errors import CancelledError, PhotonQECError
from photonqec.jobs.job import Job
from photonqec.jobs.protocol import packed, unpack
from photonqec.system.processes import kill_descendants


def _listen(pipe: int, requests: queue.Queue[tuple[Any, ...]], cancelled: set[int]) -> None:
    buffer = bytearray()
    while data := os.read(pipe, 1 << 16):
        buffer += data
        for message in unpack(buffer):
            cancelled.add(message[1]) if message[0] == "cancel" else requests.put(message[1:])
    kill_descendants(os.getpid())
    os._exit(0)


def _run(replies: BinaryIO, cancelled: set[int], number: int, task: str, arguments: tuple[Any, ...]) -> None:
    def send(kind: str, value: Any = None) -> None:
        replies.write(packed(kind, number, value))
        replies.flush()

    try:
        module, name = task.split(".")
        function = getattr(importlib.import_module(f"photonqec.jobs.{module}"), name)
        send("started")
        send("result", function(Job(send, lambda: number in cancelled), *arguments))
    except CancelledError:
        send("cancelled")
    except PhotonQECError as error:
        send("error", error)
    except MemoryError:
        send("error", PhotonQECError("the worker ran out of memory. Lower the Fock cutoffs, or use fewer parts."))
    except Exception as error:
        traceback.print_exc()
        send("error", PhotonQECError(f"an internal fault stopped this ({error!r}). Your circuit is unharmed."))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move to descriptors of their own, out of reach of a library's print and of child processes.
    pipe, replies = os.dup(0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.Queue[tuple[Any, ...]] = queue.Queue()
    cancelled: set[int] = set()
    threading.Thread(target=_listen, args=(pipe, requests, cancelled), daemon=True).start()
    while True:
        _run(replies, cancelled, *requests.get())


if __name__ == "__main__":
    serve()
