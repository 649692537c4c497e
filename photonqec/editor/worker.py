"""Runs tasks in a separate process, where they can be stopped at any point and cannot take the editor down."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QProcess, QProcessEnvironment, QTimer, Signal

from photonqec.editor.timing import Delay
from photonqec.errors import PhotonQECError
from photonqec.jobs.protocol import packed, unpack

_ASK_AFTER, _KILL_AFTER = 400, 2500  # milliseconds that an unwanted task may go on
_HOME = str(Path(__file__).resolve().parents[2])

Slot = tuple[object, str]  # who asks, and what for


def _ignore(value: Any) -> None:
    pass


@dataclass(eq=False)
class Request:
    """`task` is a function of photonqec.jobs. Once a request is dropped or replaced, it is never called back."""

    task: str
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None] = _ignore
    on_error: Callable[[PhotonQECError], None] = _ignore
    on_partial: Callable[[Any], None] = _ignore
    on_progress: Callable[[float], None] = _ignore
    on_cancelled: Callable[[None], None] = _ignore


class Worker(QObject):
    """One process, started when first needed. Each slot holds only its latest request."""

    crashed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.process: QProcess | None = None
        self._numbers, self._buffer = itertools.count(), bytearray()
        self._waiting: dict[Slot, Request] = {}
        self._running: tuple[int, Slot, Request | None] | None = None
        self._started = False
        self._ask = Delay(self, _ASK_AFTER, self._ask_to_stop)
        self._kill = Delay(self, _KILL_AFTER, self._force_stop)

    @property
    def idle(self) -> bool:
        return self._running is None and not self._waiting

    def slots_of(self, owner: object) -> list[Slot]:
        slots = [*self._waiting, *([self._running[1]] if self._running and self._running[2] else [])]
        return [slot for slot in slots if slot[0] is owner]

    def submit(self, slot: Slot, request: Request) -> None:
        self.drop(slot)
        self._waiting[slot] = request
        self._start_next()

    def drop(self, slot: Slot) -> None:
        """A running task gets a moment to end, since stopping it may cost the worker's caches."""
        self._waiting.pop(slot, None)
        if self._running and self._running[1] == slot and self._running[2]:
            self._running = (self._running[0], slot, None)
            self._ask.start()

    def cancel(self, slot: Slot) -> None:
        """Stop at the user's wish. The task may still answer with what it has finished."""
        if request := self._waiting.pop(slot, None):
            request.on_cancelled(None)
        elif self._running and self._running[1] == slot:
            self._ask_to_stop()

    def close(self) -> None:
        self._waiting.clear()
        self._finish()
        self._end_process()

    def _launch(self) -> QProcess:
        process, environment = QProcess(self), QProcessEnvironment.systemEnvironment()
        # With -P and our own path, a stray file in the user's folder is never imported.
        environment.insert(
            "PYTHONPATH",
            os.pathsep.join(path for path in sys.path if path and path != os.getcwd()) + os.pathsep + _HOME,
        )
        process.setProcessEnvironment(environment)
        process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        process.readyReadStandardOutput.connect(self._receive)
        process.finished.connect(self._died)
        process.errorOccurred.connect(self._failed)
        process.start(sys.executable, ["-P", "-m", "photonqec.jobs"])
        return process

    def _start_next(self) -> None:
        if self._running is None and self._waiting:
            slot = next(iter(self._waiting))
            request = self._waiting.pop(slot)
            self._running = (next(self._numbers), slot, request)
            self.process = self.process or self._launch()
            self.process.write(packed("run", self._running[0], request.task, request.arguments))

    def _finish(self) -> Request | None:
        request = self._running[2] if self._running else None
        self._running, self._started = None, False
        self._ask.stop()
        self._kill.stop()
        return request

    def _receive(self) -> None:
        assert self.process is not None
        self._buffer += self.process.readAllStandardOutput().data()
        for kind, number, value in unpack(self._buffer):
            if not self._running or number != self._running[0]:
                continue
            self._started = True
            request = self._finish() if kind in ("result", "error", "cancelled") else self._running[2]
            self._start_next()
            if request and kind != "started":
                getattr(request, f"on_{kind}")(value)

    def _ask_to_stop(self) -> None:
        if self._running and self.process:
            self.process.write(packed("cancel", self._running[0]))
            self._kill.start()

    def _force_stop(self) -> None:
        if not self._started:
            self._kill.start()  # it is still loading its libraries, and a new process would be too
            return
        request = self._finish()
        self._end_process()
        self._start_next()
        if request:
            request.on_cancelled(None)

    def _end_process(self) -> None:
        from photonqec.system.processes import kill_descendants

        process, self.process = self.process, None
        self._buffer.clear()
        if process:
            process.blockSignals(True)
            if process.processId():
                kill_descendants(process.processId())
            process.kill()
            process.waitForFinished(2000)
            process.deleteLater()

    def _failed(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            QTimer.singleShot(0, self, self._died)

    def _died(self) -> None:
        message = "the worker process stopped unexpectedly, most likely for lack of memory. A new one takes its place."
        request = self._finish()
        self._end_process()
        self._start_next()
        self.crashed.emit(message)
        if request:
            request.on_error(PhotonQECError(f"{message} Your circuit is unharmed."))


class Workers:
    """Separate processes, so that a long solve holds up neither the equations nor the live plot."""

    def __init__(self) -> None:
        self.analysis, self.curves, self.typesetting, self.studies = self.all = tuple(Worker() for _ in range(4))

    def forget(self, owner: object) -> None:
        for worker in self.all:
            for slot in worker.slots_of(owner):
                worker.drop(slot)

    def cancel(self, owner: object) -> None:
        for worker in self.all:
            for slot in worker.slots_of(owner):
                worker.cancel(slot)

    def close(self) -> None:
        for worker in self.all:
            worker.close()
