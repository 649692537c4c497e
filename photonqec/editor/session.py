"""What a window's panels share: the current document, and the latest analysis of it."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal

from photonqec.circuit.document import Circuit
from photonqec.editor.document import Document
from photonqec.editor.study_runs import StudyRuns
from photonqec.editor.timing import Delay
from photonqec.editor.worker import Request, Workers
from photonqec.errors import PhotonQECError, Problem, worst_first
from photonqec.inspection.views import Overview
from photonqec.pictures.items import Look
from photonqec.studies.saved import study_problems

Looks = tuple[dict[str, Look], dict[str, Look]]  # of parts and of wires, by nested name


class Session(QObject):
    changed = Signal()  # another document, another sheet, or any edit
    selection_changed = Signal()
    outdated = Signal()  # the physics has changed, so every result on the screen is stale
    recompute = Signal()  # follows `outdated`, once for a burst of edits
    analysed = Signal()
    problems_changed = Signal()
    overlay_changed = Signal()
    tracing_changed = Signal(bool)
    part_clicked = Signal(str)
    said = Signal(str)

    def __init__(self, workers: Workers, parent: QObject) -> None:
        super().__init__(parent)
        self.workers = workers
        self.document = Document(Circuit())
        self.physics = Circuit()
        self.current = False  # whether `overview` and `problems` belong to `physics`
        self.overview: Overview | None = None
        self.tracing = False
        self.overlay: Looks | None = None
        self.legend = ""
        self.pointed: frozenset[str] = frozenset()
        self._problems: list[Problem] = []
        self._solver_problems: list[Problem] = []
        self._study_problems: list[Problem] = []
        self._timer = Delay(self, 0, self._analyse)
        self.studies = StudyRuns(self, workers.studies, self.document)
        self._connect(self.document)

    def _connect(self, document: Document) -> None:
        self._connections = [
            document.changed.connect(self._edited),
            document.selection_changed.connect(self.selection_changed),
            document.said.connect(self.said),
        ]

    def set_document(self, document: Document) -> None:
        if document is not self.document:
            for connection in self._connections:
                QObject.disconnect(connection)
            self.document, self.overview, self._problems = document, None, []
            self._connect(document)
            self._edited(force=True)
            self.selection_changed.emit()

    @property
    def problems(self) -> list[Problem]:
        known = {problem.message for problem in self._problems}
        found = [*self._problems, *(problem for problem in self._solver_problems if problem.message not in known)]
        return worst_first([*found, *self._study_problems])

    def report_solver_warnings(self, warnings: list[str]) -> None:
        parts = self.document.circuit.components
        self._solver_problems = [Problem("warning", x, tuple({x.partition(": ")[0]} & parts.keys())) for x in warnings]
        self.problems_changed.emit()

    def set_overlay(self, looks: Looks | None, legend: str = "") -> None:
        self.overlay, self.legend = looks, legend
        self.overlay_changed.emit()

    def point_at(self, parts: frozenset[str]) -> None:
        if parts != self.pointed:
            self.pointed = parts
            self.overlay_changed.emit()

    def _edited(self, force: bool = False) -> None:
        physics = self.document.circuit.without_drawing()
        if force or physics != self.physics:
            self.physics, self.current, self._solver_problems = physics, False, []
            self.workers.analysis.drop((self, "problems"))
            self.outdated.emit()
            self._timer.start()
        before, circuit = self._study_problems, self.document.circuit
        self._study_problems = study_problems(circuit) if circuit.studies else []
        if self.current and before != self._study_problems:
            self.problems_changed.emit()
        self.studies.see(self.document, self.physics)
        self.changed.emit()

    def _analyse(self) -> None:
        request = Request(
            "analysis.problems_and_beams", (self.physics,), self._receive, self._fail, on_cancelled=self._cancelled
        )
        self.workers.analysis.submit((self, "problems"), request)
        self.recompute.emit()

    def refresh(self) -> None:
        self._edited(force=True)

    def _receive(self, result: tuple[list[Problem], Overview | None]) -> None:
        self._problems, self.overview = result
        self.current = True
        self.analysed.emit()
        self.problems_changed.emit()

    def _fail(self, error: PhotonQECError) -> None:
        self._receive(([Problem.from_error(error)], None))

    def _cancelled(self, _: None) -> None:
        self._receive(([Problem("hint", "The derivation was stopped. Press F5 to run it again.")], None))

    def close(self) -> None:
        self._timer.stop()
        self.studies.close()
        self.workers.forget(self)
