"""Runs independent tasks: here, on the local cores, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from photonqec.errors import PhotonQECError, quoted
from photonqec.system.processes import exit_with_parent
from photonqec.system.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")
_Arrivals = Generator[tuple[int, Any] | None, None, None]  # None while waiting, so that the caller can cancel

HERE = "here"  # as a scheduler: this process only, for work that is already one task among many

_WORTH_A_POOL = 4.0  # seconds of work left; starting the workers takes one or two
_POLL = 0.1
_PATIENCE = 60.0  # seconds without any worker
_one_at_a_time = threading.Lock()  # the threads of a Dask worker would share the caches of derivations
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str | None, progress: Progress
) -> Iterator[tuple[int, Result]]:
    """Yields each task's number and result as it finishes."""
    finished = 0
    runner = (
        _on_dask(function, tasks, scheduler)
        if scheduler and scheduler != HERE
        else _locally(function, tasks, scheduler)
    )
    try:
        for item in runner:
            if item:
                finished += 1
                yield item
            progress(finished / len(tasks))
    finally:
        runner.close()


def _locally(function: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str | None) -> _Arrivals:
    """Starts here, and calls in the other cores once the tasks turn out to be worth it."""
    costs: list[float] = []
    for number, task in enumerate(tasks):
        left = len(tasks) - number
        # The first task also pays for imports and caches, so one slow task alone proves little.
        typical = min(costs[-3:]) if len(costs) > 1 else max(0, sum(costs) - _WORTH_A_POOL)
        if scheduler != HERE and left > 1 and typical * left > _WORTH_A_POOL and _cores() > 1:
            yield from _in_pool(function, tasks, number)
            return
        start = time.perf_counter()
        result = function(task)
        costs.append(time.perf_counter() - start)
        yield number, result


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


def _in_pool(function: Callable[[Task], Result], tasks: Sequence[Task], first: int) -> _Arrivals:
    # loky starts fresh interpreters, as spawn does, but does not run the caller's script again in them.
    import loky

    workers = min(_cores(), len(tasks) - first)
    pool = loky.ProcessPoolExecutor(workers, initializer=exit_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    waiting, running = list(range(len(tasks) - 1, first - 1, -1)), dict[Any, int]()
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                number = waiting.pop()
                running[pool.submit(function, tasks[number])] = number
            done, _ = concurrent.futures.wait(running, _POLL, concurrent.futures.FIRST_COMPLETED)
            yield from [(running.pop(future), future.result()) for future in done]
            yield None
    except loky.BrokenProcessPool:
        raise PhotonQECError("a worker process died, most likely for lack of memory. Try a smaller model.") from None
    finally:
        pool.shutdown(kill_workers=True)


def _on_dask(function: Callable[[Task], Result], tasks: Sequence[Task], address: str) -> _Arrivals:
    try:
        import distributed
    except ImportError:
        raise PhotonQECError(
            "a scheduler needs Dask. Install photonqec with its extra: pip install '.[dask]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise PhotonQECError(
            f"no Dask scheduler answers at {quoted(address)}. Start one, or check the address."
        ) from None
    with client:
        # Dask would look inside a plain tuple for tasks of its own.
        futures = {client.submit(_Call(function, task), pure=False): number for number, task in enumerate(tasks)}
        arrivals, last_worker = distributed.as_completed(futures, loop=client.loop), time.monotonic()
        try:
            while not arrivals.is_empty():
                yield from [(futures.pop(x), x.result()) for x in arrivals.next_batch(block=False)]
                yield None
                time.sleep(_POLL)
                if client.nthreads():
                    last_worker = time.monotonic()
                elif time.monotonic() - last_worker > _PATIENCE:
                    raise PhotonQECError(f"the Dask scheduler at {quoted(address)} has no workers. Start some.")
        except (distributed.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            raise PhotonQECError(f"the Dask cluster failed ({type(error).__name__}). Check its logs.") from None


class _Call:
    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        with _one_at_a_time:
            return self.function(self.task)
