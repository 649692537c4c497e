"""The live list of faults, warnings and hints. A row selects its culprit."""

from __future__ import annotations

from collections import Counter

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QListView, QListWidget, QListWidgetItem

from photonqec.editor.appearance import appearance
from photonqec.editor.session import Session
from photonqec.editor.widgets import sentence
from photonqec.errors import Problem

_ICONS = {"error": "close-circle", "warning": "alert", "hint": "lightbulb-outline"}
_MOST_ROWS = 200


def all_problems(session: Session) -> list[Problem]:
    """Refused text comes first: the results do not hold what the user last typed."""
    return [*session.document.refusals.problems(session.document.circuit), *session.problems]


def summary(problems: list[Problem]) -> str:
    counts = Counter(problem.severity for problem in problems)
    return ", ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items()) or "No problems"


class Problems(QListWidget):
    revealed = Signal()
    recounted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._shown = session, list[Problem]()
        self.setWordWrap(True)
        self.setSpacing(2)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._reveal)
        self.itemActivated.connect(self._reveal)
        session.problems_changed.connect(self._refresh)
        session.outdated.connect(self._refresh)
        appearance().changed.connect(self._fill)

    def _refresh(self) -> None:
        self.setEnabled(self.session.current)
        if self.session.current and (all_problems(self.session)[:_MOST_ROWS] != self._shown or not self.count()):
            self._shown = all_problems(self.session)[:_MOST_ROWS]
            self._fill()
        self.recounted.emit()

    def _fill(self) -> None:
        theme = appearance().theme
        colours = {"error": theme.error, "warning": theme.warning, "hint": theme.muted}
        self.clear()
        for problem in self._shown:
            QListWidgetItem(
                appearance().icon(_ICONS[problem.severity], colours[problem.severity]), sentence(problem.message), self
            )
        if not self._shown:
            QListWidgetItem(appearance().icon("check-circle", theme.valid), "No problems", self).setFlags(
                Qt.ItemFlag.ItemIsEnabled
            )

    def _reveal(self, item: QListWidgetItem) -> None:
        for problem in self._shown[self.row(item) :][:1]:
            self.session.document.reveal(problem.parts, problem.wires)
            self.revealed.emit()
