"""The circuit's saved studies: adds one, shows its form, runs it, and shows its result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from weakref import WeakSet

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDockWidget, QHBoxLayout, QMenu, QProgressBar, QPushButton, QVBoxLayout, QWidget

from photonqec.editor import dialogs
from photonqec.editor.appearance import appearance
from photonqec.editor.fields import commit_typing
from photonqec.editor.panels.study_fields import likely_values, place_of
from photonqec.editor.panels.study_forms import StudyForm
from photonqec.editor.panels.study_plot import StudyPlot
from photonqec.editor.panels.study_table import StudyTable, overlay_of
from photonqec.editor.session import Session
from photonqec.editor.tab import Tab
from photonqec.editor.widgets import Choice, Label, Page, sentence, tip, without_mnemonics
from photonqec.errors import PhotonQECError
from photonqec.studies import edits
from photonqec.studies.inputs import BY_PARAMETER
from photonqec.studies.spec import Ranking, Row, Study
from photonqec.studies.table import STUDIES

_ENDINGS = {".csv": "Table as CSV", ".npz": "Arrays as npz"}
_ENDINGS |= {f".{kind.lower()}": f"Figure as {kind}" for kind in ("PDF", "SVG", "PNG")}


def _offers() -> Iterator[tuple[str, Study[Any], Mapping[str, Any]]]:
    for study in STUDIES.values():
        yield from ((title, study, inputs) for title, inputs in {study.title: {}, **study.presets}.items())


def _column(*items: QWidget | QHBoxLayout) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for item in items:
        layout.addWidget(item) if isinstance(item, QWidget) else layout.addLayout(item)
    return column


def _row(first: QWidget, *others: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(first, 1)
    for widget in others:
        row.addWidget(widget)
    return row


def _button(text: str, clicked: Callable[[], object], help_text: str = "") -> QPushButton:
    button = QPushButton(without_mnemonics(text))
    button.setToolTip(tip(help_text))
    button.clicked.connect(lambda: clicked())
    return button


class Studies(Page):
    plotted = Signal()
    revealed = Signal()
    colouring = Signal()

    def __init__(self, session: Session, plot: StudyPlot, method: Callable[[], str]) -> None:
        """A new study starts with the solver that `method` gives."""
        super().__init__()
        self.session, self.runs, self.plot, self._method = session, session.studies, plot, method
        self.form: StudyForm | None = None
        self._form_for: object = None
        self._listed: object = None
        self._ranking: Ranking | None = None
        self._coloured, self._watched = False, WeakSet[Tab]()
        self._build()
        self.choice.textActivated.connect(self.runs.choose)
        self.table.picked.connect(self._reveal)
        plot.view_choice.textActivated.connect(lambda view: setattr(self.runs.current, "view", view))
        for signal in (self.runs.changed, session.analysed):
            signal.connect(self._refresh)
        self.runs.progressed.connect(self._show_progress)
        self.runs.added.connect(self._come_forward)
        self.runs.first_result.connect(self._announce)
        session.tracing_changed.connect(self._yield_canvas)
        appearance().changed.connect(self._restyle)
        self._refresh()

    def _build(self) -> None:
        self.choice, self.bar, self.message, self.table = Choice(), QProgressBar(), Label(), StudyTable()
        self.choice.setToolTip(tip("The studies that are saved with this circuit"))
        self.new_button, self.starters = QPushButton("New"), dict[str, QPushButton]()
        self.new_button.setMenu(QMenu(self))
        for title, study, inputs in _offers():
            add = functools.partial(self._add, title, study, inputs)
            self.new_button.menu().addAction(without_mnemonics(title), add)
            self.starters[title] = _button(title, add, study.summary)
        self.delete_button = _button("Delete", self._delete, "Remove this study from the circuit")
        self.run_button, self.save_button = _button("Run", self._run_or_cancel), _button("Save…", self._save)
        self.use_button, self.colour_button = _button("", self._adopt), _button("", self._toggle_colours)
        self._form_holder = _column()
        self._welcome = _column(
            Label("Choose a study. It is saved with the circuit.", "muted"), *self.starters.values()
        )
        self._body = _column(
            _row(self.choice, self.new_button, self.delete_button),
            self._form_holder,
            _row(self.run_button, self.save_button, self.use_button, self.colour_button),
            self.bar,
            self.message,
        )
        layout = QVBoxLayout()
        layout.setContentsMargins(8, 6, 8, 6)
        layout.setSpacing(4)
        layout.addWidget(self._welcome)
        layout.addWidget(self._body)
        layout.addWidget(self.table, 100)
        layout.addStretch(1)
        self.fill(layout)

    @property
    def result(self) -> Any:
        return self.runs.current.result

    @property
    def _study(self) -> Study[Any] | None:
        """None too for a type that only a later release knows."""
        return STUDIES.get(self.runs.saved.type) if self.runs.saved else None

    def _refresh(self) -> None:
        runs, run, study = self.runs, self.runs.current, self._study
        self._watch_tabs()
        self._welcome.setVisible(not runs.saved)
        self._body.setVisible(bool(runs.saved))
        self.choice.set_options(self.session.document.circuit.studies)
        self.choice.setCurrentText(runs.name)
        self._show_form()
        self.run_button.setText("Cancel" if run.running and not run.follows else "Run")
        self.save_button.setEnabled(run.result is not None)
        adoption = study.adoption if study and run.result is not None else None
        self.use_button.setVisible(bool(adoption))
        self.use_button.setText(adoption.title if adoption else "")
        self._show_progress()
        outdated = self._why_stale()
        self.message.say(*self._news(outdated))
        self.plot.present(run.result, run.view, outdated)
        self._show_table()
        self._show_colours()

    def _watch_tabs(self) -> None:
        """A closed tab's study would hold up the worker."""
        window = self.session.parent()
        for tab in window.findChildren(Tab) if window and self.runs.current.running else ():
            if tab not in self._watched:
                self._watched.add(tab)
                tab.destroyed.connect(functools.partial(self._forget, tab.document))

    def _forget(self, document: Any, *_: object) -> None:
        self.runs.forget(document)

    def _show_form(self) -> None:
        wanted = (self.session.document, self.runs.name, self._study)
        if wanted != self._form_for:
            self._form_for, old = wanted, self.form
            self.form = StudyForm(self.session, self.runs.name, self._study) if self._study else None
            if self.form:
                self._form_holder.layout().addWidget(self.form)  # type: ignore[union-attr]
            if old:
                # It may hold the field whose signal is running.
                old.hide()
                old.deleteLater()
        if self.form:
            self.form.refresh()

    def _show_progress(self) -> None:
        run = self.runs.current
        self.bar.setVisible(run.running and not run.follows)
        self.bar.setMaximum(100 if run.fraction else 0)
        self.bar.setValue(round(100 * run.fraction))

    def _why_stale(self) -> str:
        run = self.runs.current
        if not self.runs.stale or run.answered is None:
            return ""
        if run.running or (run.follows and run.asked != self.runs.question):
            return "Updating…"
        changed = "study" if run.answered[0] == self.session.physics else "circuit"
        return f"The {changed} has changed since this study ran."

    def _news(self, outdated: str) -> tuple[str, str]:
        run, study = self.runs.current, self._study
        if self.runs.saved and not study:
            return f"This photonqec has no study of the type {self.runs.saved.type}. It stays in the file.", "warning"
        if run.asked == self.runs.question and (run.fault or run.cancelled):
            kept = " What was finished is kept." if run.result is not None and not outdated else ""
            return (sentence(run.fault) + kept, "error") if run.fault else ("Cancelled." + kept, "warning")
        if outdated and not (run.running or run.follows):
            return outdated, "warning"
        if run.result is None or study is None:
            return "", ""
        if run.result.warnings:
            return " ".join(map(sentence, run.result.warnings)), "warning"
        remarks = study.remarks(run.result) if study.remarks else {}
        return " ".join(f"{name}: {text}" for name, text in remarks.items()), "muted"

    def _show_table(self) -> None:
        result, study = self.result, self._study
        overview = self.session.overview if study and study.aside else None
        if self._listed != (result, study, overview):
            self._listed, self._ranking = (result, study, overview), None
            if study and study.ranking and result is not None:
                self._ranking = study.ranking(result)
            elif study and study.aside and overview:
                self._ranking = study.aside(overview)
            if self._ranking:
                self.table.show_ranking(self._ranking)
            elif result is not None:
                self.table.show_result(result)
            else:
                self.table.show_nothing()
        self.table.setEnabled(self.session.current if overview else not self.runs.stale)

    def _show_colours(self) -> None:
        ranking = self._ranking if self._ranking and self._ranking.legend and not self.runs.stale else None
        wanted = ranking is not None and self.runs.current.coloured and not self.session.tracing
        self.colour_button.setVisible(ranking is not None)
        self.colour_button.setText("Hide colours" if wanted else "Show colours")
        if ranking and wanted:
            self.session.set_overlay(*overlay_of(ranking))
        elif self._coloured and not self.session.tracing:
            self.session.set_overlay(None)
        self._coloured = wanted

    def _toggle_colours(self) -> None:
        wanted = not self._coloured
        if wanted:
            self.colouring.emit()
        self.runs.current.coloured = wanted
        self._show_colours()

    def _yield_canvas(self, tracing: bool) -> None:
        if tracing and self._coloured:
            self.runs.current.coloured = False
            self.session.set_overlay(None)
            self._show_colours()

    def _restyle(self) -> None:
        self._listed = None
        self._refresh()

    def _announce(self) -> None:
        if self._ranking and self._ranking.legend and not self._coloured:
            self._toggle_colours()
        if self.plot.shows_more_than_a_table or (self._study and self._study.name == "budget"):
            self.plotted.emit()

    def _come_forward(self) -> None:
        if isinstance(dock := self.parentWidget(), QDockWidget):
            dock.show()
            dock.raise_()

    def _add(self, title: str, study: Study[Any], preset: Mapping[str, Any]) -> None:
        overview, method = self.session.overview, self._method()
        inputs = edits.starting_inputs(study, self.session.physics, overview.suggested_observables if overview else ())
        for entry in (entry for entry in study.inputs if entry.kind in BY_PARAMETER and entry.key in inputs):
            inputs[entry.key] = {name: likely_values(entry, self.session.physics, name) for name in inputs[entry.key]}
        if method != "auto" and "method" in study.options:
            inputs["method"] = method
        self.runs.add(study.name, {**inputs, **preset}, title, run=False)

    def _delete(self) -> None:
        refusals, own = self.session.document.refusals, place_of(self.runs.name).key
        self.runs.remove()
        for place in [place for place in refusals.at if place.key.startswith(own)]:
            refusals.set(place, None)

    def _run_or_cancel(self) -> None:
        commit_typing()
        run = self.runs.current
        if run.running and not run.follows:
            self.runs.cancel()
        elif self.form and (field := self.form.refused()):
            field.setFocus()
            self.message.say("Mend the marked field first, or press Esc in it.", "error")
        else:
            self.runs.run()

    def _adopt(self) -> None:
        if self._study and (adoption := self._study.adoption):
            try:
                self.runs.edit(adoption.title, lambda root: adoption.apply(root, self.result))
            except PhotonQECError as error:
                self.message.say(sentence(error), "error")

    def _reveal(self, row: Row) -> None:
        self.session.document.reveal(row.parts, row.wires)
        self.revealed.emit()

    def _save(self) -> None:
        result, view = self.result, self.plot.view_choice.currentText() or None
        dialogs.save_with_retries(self, "Save result", self.runs.name, _ENDINGS, lambda x: result.save(x, view=view))
