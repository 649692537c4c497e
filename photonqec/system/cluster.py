"""Runs independent tasks on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import logging
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from photonqec.errors import PhotonQECError, quoted
from photonqec.system.processes import WorkersLostError

_POLL = 0.1
_PATIENCE = 60.0  # seconds without any worker
_TIMEOUT = 10  # seconds without an answer from the scheduler
_one_at_a_time = threading.Lock()  # the threads of a Dask worker would share the caches of derivations


def _perform(function: Callable[[Any], Any], task: Any) -> bytes:
    with _one_at_a_time:
        try:
            return pickle.dumps((function(task), None))
        except PhotonQECError as error:
            return pickle.dumps((None, error))


class _Call:
    """Unpickling it performs the task. The scheduler thus passes on plain bytes, and needs no photonqec."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.arguments = (function, task)

    def __reduce__(self) -> tuple[Any, ...]:
        return _perform, self.arguments


def _outcome(future: Any) -> Any:
    try:
        value, fault = pickle.loads(future.result())
    except (ImportError, AttributeError) as error:
        lacking = error.name if isinstance(error, ModuleNotFoundError) and "." not in (error.name or ".") else None
        found = f"has no {lacking}" if lacking else f"seems to have another photonqec ({error})"
        raise WorkersLostError(f"a Dask worker {found}. Install this version of photonqec on every worker.") from None
    if fault:
        raise fault
    return value


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask would log pages of tracebacks about a failure that gets one line here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str
) -> Generator[tuple[int, Any] | None, None, None]:
    """Yields each task's number and result, and None while it waits."""
    try:
        import distributed
    except ImportError:
        raise PhotonQECError(
            "a scheduler needs Dask. Install photonqec with its extra: pip install '.[dask]'."
        ) from None
    with _quiet():
        try:
            client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError):
            raise PhotonQECError(
                f"no Dask scheduler answers at {quoted(address)}. Start one, or check the address."
            ) from None
        try:
            yield from _gather(client, [pickle.dumps(_Call(function, task)) for task in tasks], address)
        except distributed.KilledWorker:
            raise WorkersLostError(
                "Dask workers died on one task, again and again, most likely for lack of memory. Check their logs."
            ) from None
        except (concurrent.futures.CancelledError, distributed.client.ClosedClientError, OSError):
            raise WorkersLostError(
                f"the Dask scheduler at {quoted(address)} stopped answering. Start it again."
            ) from None
        finally:
            with suppress(OSError):
                client.close(timeout=2)


def _gather(client: Any, calls: list[bytes], address: str) -> Iterator[tuple[int, Any] | None]:
    waiting = {client.submit(pickle.loads, call, pure=False): number for number, call in enumerate(calls)}
    last_worker = time.monotonic()
    while waiting:
        # Those that succeeded come first, so that a failure takes none of them along.
        for future in sorted((x for x in waiting if x.done()), key=lambda x: x.status != "finished"):
            yield waiting.pop(future), _outcome(future)
        yield None
        time.sleep(_POLL)
        if not waiting:
            return
        if client.status != "running":
            raise ConnectionError
        if client.nthreads(callback_timeout=_TIMEOUT):
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > _PATIENCE:
            raise WorkersLostError(f"the Dask scheduler at {quoted(address)} has no workers. Start some.")
