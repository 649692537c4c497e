"""Timers that gather a burst of events into one call."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer


class Delay(QTimer):
    def __init__(self, owner: QObject, milliseconds: int, call: Callable[[], object]) -> None:
        super().__init__(owner)
        self.setSingleShot(True)
        self.setInterval(milliseconds)
        self.timeout.connect(call)

    def request(self) -> None:
        """Unlike `start`, this leaves a running timer alone, so that a long burst cannot put the call off."""
        if not self.isActive():
            self.start()
