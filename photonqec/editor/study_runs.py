"""The runs of each open document's saved studies. A result stays with its tab, and a quick study follows edits."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from photonqec.circuit.document import Circuit, SavedStudy
from photonqec.circuit.json_text import normal_name
from photonqec.editor.document import Document
from photonqec.editor.timing import Delay
from photonqec.editor.worker import Request, Worker
from photonqec.errors import PhotonQECError
from photonqec.studies import edits
from photonqec.studies.saved import saved_study
from photonqec.studies.table import study_type

if TYPE_CHECKING:
    from photonqec.results import Result

QUICK = 2.0  # seconds

Question = tuple[Circuit, SavedStudy]  # the physics, and what is asked of it


@dataclass(eq=False)
class StudyRun:
    """`result` answers the question `answered`, and `fault` or `cancelled` tells how the last one `asked` ended."""

    result: Result | None = None
    answered: Question | None = None
    asked: Question | None = None
    running: bool = False
    began: float = 0
    fraction: float = 0
    fault: PhotonQECError | None = None
    cancelled: bool = False
    follows: bool = False  # whether it is quick enough to run again after each edit
    coloured: bool = True  # whether it may colour the canvas
    view: str = ""


@dataclass
class _Shelf:
    chosen: str = ""
    runs: dict[str, StudyRun] = field(default_factory=dict)
    names: tuple[str, ...] = ()


class StudyRuns(QObject):
    """Any panel starts a study through `add`. The other methods act on the current document's chosen study."""

    changed = Signal()
    progressed = Signal()
    added = Signal()
    first_result = Signal()  # of a run that the user started

    def __init__(self, owner: QObject, worker: Worker, document: Document) -> None:
        super().__init__(owner)
        self._owner, self._worker = owner, worker
        self._shelves: dict[Document, _Shelf] = {}
        self._document, self._physics = document, Circuit()
        self._follow_soon, self._impatience = Delay(self, 0, self._follow), Delay(self, 0, self._follow)
        self.scheduler = ""  # never saved: a scheduler can run code here, so a file must not name one

    @property
    def _shelf(self) -> _Shelf:
        return self._shelves.setdefault(self._document, _Shelf())

    @property
    def name(self) -> str:
        """Of the chosen study, or "" if the circuit has none."""
        studies = self._document.circuit.studies
        return self._shelf.chosen if self._shelf.chosen in studies else next(iter(studies), "")

    @property
    def saved(self) -> SavedStudy | None:
        return self._document.circuit.studies.get(self.name)

    @property
    def current(self) -> StudyRun:
        run, saved = self._shelf.runs.get(self.name), self.saved
        if run is None or (saved and run.asked and run.asked[1].type != saved.type):
            run = self._shelf.runs[self.name] = StudyRun()
        return run

    @property
    def question(self) -> Question | None:
        return (self._physics, self.saved) if self.saved else None

    @property
    def stale(self) -> bool:
        return self.current.result is not None and self.current.answered != self.question

    def see(self, document: Document, physics: Circuit) -> None:
        """After every edit and every change of tab."""
        self._document, self._physics = document, physics
        shelf, names = self._shelf, tuple(document.circuit.studies)
        # A study that undo brings back is the one to look at.
        if shelf.names and (returned := [name for name in names if name not in shelf.names]):
            shelf.chosen = returned[0]
        shelf.names = names
        kept = [shelf.runs.get(name) for name in names]
        for run in shelf.runs.values():
            if run not in kept:
                self._drop(run)
        self._follow_soon.request()
        self.changed.emit()

    def forget(self, document: Document) -> None:
        """When its tab has closed."""
        for run in self._shelves.pop(document, _Shelf()).runs.values():
            self._drop(run)

    def close(self) -> None:
        self._follow_soon.stop()
        self._impatience.stop()
        self._shelves.clear()

    def choose(self, name: str) -> None:
        self._shelf.chosen = name
        self._follow_soon.request()
        self.changed.emit()

    def edit(self, text: str, change: Callable[[Circuit], Circuit]) -> None:
        """One undo step. An edit that is refused raises."""
        self._document.attempt(text, lambda draft: replace(draft, root=change(draft.root)))

    def add(self, type_name: str, inputs: Mapping[str, Any], name: str = "", run: bool = True) -> None:
        """Save a study, show it and run it. An equal one that the circuit holds already is run in its place."""
        saved, circuit = SavedStudy(type_name, inputs), self._document.circuit
        equal = [known for known, other in circuit.studies.items() if other == saved and run]
        name = equal[0] if equal else edits.free_name(circuit, name or study_type(type_name).title)
        if not equal:
            self._shelf.runs.pop(name, None)
            self.edit("Add a study", lambda root: edits.with_study(root, name, saved))
        self.choose(name)
        self.added.emit()
        if run:
            self.run()

    def rename(self, text: str) -> None:
        old, new, run = self.name, normal_name(text), self.current
        if new not in self._document.circuit.studies:
            self._shelf.runs[new] = run  # and under the old name too, for undo
        self.edit("Rename the study", lambda root: edits.with_study_renamed(root, old, new))

    def remove(self) -> None:
        self.edit("Delete the study", lambda root: edits.with_study(root, self.name, None))

    def run(self) -> None:
        self.current.coloured = True
        self._start(by_user=True)

    def cancel(self) -> None:
        self._worker.cancel(self._slot(self.current))

    def _slot(self, run: StudyRun) -> tuple[object, str]:
        return self._owner, f"study {id(run)}"

    def _drop(self, run: StudyRun) -> None:
        if run.running:
            self._worker.drop(self._slot(run))
            run.running, run.asked = False, None

    def _follow(self) -> None:
        """While a slider moves, a run may finish and show as stale. Dropping each would freeze the plot."""
        run = self.current
        if not run.follows or self.question is None:
            return
        if run.running and (patience := run.began + QUICK - time.monotonic()) > 0:
            self._impatience.start(round(1000 * patience) + 1)
        elif self.question != run.asked:
            self._start(by_user=False)
            self._follow_soon.request()
        elif run.running:
            # An edit has made it slow. It goes on as a run with a progress bar, which can be cancelled.
            run.follows = False
            self.changed.emit()

    def _start(self, by_user: bool) -> None:
        run, question = self.current, self.question
        self._drop(run)
        run.asked, run.fault, run.cancelled, run.fraction = question, None, False, 0
        try:
            study, inputs = saved_study(self._document.circuit, self.name)
        except PhotonQECError as error:
            run.fault = error
            self.changed.emit()
            return
        if self.scheduler and "scheduler" in study.options:
            inputs["scheduler"] = self.scheduler
        announce = by_user

        def show(result: Result) -> None:
            nonlocal announce
            run.result, run.answered = result, question
            self.changed.emit()
            if announce and run is self.current:
                announce = False
                self.first_result.emit()

        def partial(result: Result) -> None:
            # A plot that follows a slider would flicker.
            if not run.follows:
                show(result)

        def progress(fraction: float) -> None:
            run.fraction = fraction
            self.progressed.emit()

        def finish(answer: tuple[Result, float]) -> None:
            result, seconds = answer
            run.running, run.follows = False, seconds < QUICK and getattr(result, "complete", True)
            show(result)
            self._follow_soon.request()

        def fail(error: PhotonQECError | None) -> None:
            run.running, run.fault, run.cancelled = False, error, error is None
            run.follows &= error is not None and time.monotonic() - run.began < 2 * QUICK
            self.changed.emit()
            self._follow_soon.request()

        run.running, run.began, run.follows = True, time.monotonic(), run.follows and not by_user
        arguments = (self._document.circuit, study.name, inputs)
        self._worker.submit(self._slot(run), Request("solving.study", arguments, finish, fail, partial, progress, fail))
        self.changed.emit()
