"""Runs independent tasks: here, on the local cores, or on a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from photonqec.errors import PhotonQECError
from photonqec.system import memory
from photonqec.system.cluster import on_cluster
from photonqec.system.processes import WorkersLostError, exit_with_parent
from photonqec.system.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")
_Arrivals = Generator[tuple[int, Any] | None, None, None]  # None while waiting, so that the caller can cancel

HERE = "here"  # as a scheduler: this process only, for work that is already one task among many

_WORTH_A_POOL = 4.0  # seconds of work left; starting the workers takes one or two
_POLL = 0.1
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str | None, progress: Progress
) -> Iterator[tuple[int, Result]]:
    """Yields each task's number and result as it finishes."""
    finished = 0
    runner = (
        on_cluster(function, tasks, scheduler)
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
    left, may_share = list(range(len(tasks))), scheduler != HERE
    while left:
        # The first task also pays for imports and caches, so one slow task alone proves little.
        typical = min(costs[-3:]) if len(costs) > 1 else max(0, sum(costs) - _WORTH_A_POOL)
        if may_share and typical * len(left) > _WORTH_A_POOL:
            may_share = False
            # Each worker will need about what the first tasks needed here.
            workers = min(_cores(), len(left), memory.available_bytes() // memory.peak_bytes())
            if workers > 1:
                # What a worker refused may fit with all the memory. If it is at fault, it is refused here too.
                yield from _in_pool(function, tasks, left, workers)
            continue
        number, start = left.pop(0), time.perf_counter()
        result = function(tasks[number])
        costs.append(time.perf_counter() - start)
        yield number, result


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


def _start_worker(parent: int, allowance: int) -> None:
    exit_with_parent(parent)
    memory.keep_within(allowance)


def _in_pool(function: Callable[[Task], Result], tasks: Sequence[Task], left: list[int], workers: int) -> _Arrivals:
    """Takes from `left` each task that it finishes. It gives up when one is refused."""
    # loky starts fresh interpreters, as spawn does, but does not run the caller's script again in them.
    import loky

    share = (os.getpid(), memory.available_bytes() // workers)
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=share, env=_ONE_THREAD)
    waiting, running = left[::-1], dict[Any, int]()
    try:
        while waiting or running:
            while waiting and len(running) < 2 * workers:
                number = waiting.pop()
                running[pool.submit(function, tasks[number])] = number
            done, _ = concurrent.futures.wait(running, _POLL, concurrent.futures.FIRST_COMPLETED)
            # Those that succeeded come first, so that a failure takes none of them along.
            for future in sorted(done, key=lambda x: x.exception() is not None):
                result, number = future.result(), running.pop(future)
                left.remove(number)
                yield number, result
            yield None
    except loky.BrokenProcessPool:
        raise WorkersLostError("a worker process died, most likely for lack of memory. Try a smaller model.") from None
    except (PhotonQECError, MemoryError):
        return
    finally:
        pool.shutdown(kill_workers=True)
