"""Trace an error: hold the qubits in a state, and see the beams, the relays and the drives that follow."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QPushButton

from photonqec.editor.appearance import appearance
from photonqec.editor.session import Session
from photonqec.editor.widgets import Choice, Label, Page, form, sentence
from photonqec.editor.worker import Request
from photonqec.errors import PhotonQECError
from photonqec.inspection.views import Trace
from photonqec.pictures.items import Look
from photonqec.pictures.scene import light_looks

_AS_STORED, _SETTLES, _NO_ERROR = "as stored", "settles", "no error"
_LEGEND = "Tracing: click a qubit to flip it, or a relay to hold it in a level. Thick beams are lit."


def _settled_text(populations: dict[str, float]) -> str:
    level = max(populations, key=populations.__getitem__)
    return level if populations[level] > 0.995 else f"{populations[level]:.0%} {level}"


class TracePanel(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.states: dict[str, str] = {}
        self.errors: dict[str, str] = {}
        self.trace: Trace | None = None
        self.choices: dict[str, tuple[Choice, Choice | None]] = {}
        self._built: object = None
        self._document = session.document
        self._build()
        session.analysed.connect(self._request)
        session.outdated.connect(self._outdate)
        session.part_clicked.connect(self._clicked)
        appearance().changed.connect(self._request)

    def set_tracing(self, tracing: bool) -> None:
        if tracing != self.session.tracing:
            self.session.tracing = tracing
            self.session.workers.analysis.drop((self.session, "trace"))
            self.session.set_overlay(None)
            self.session.tracing_changed.emit(tracing)
            self._build()
            self._request()

    def _outdate(self) -> None:
        self.session.workers.analysis.drop((self.session, "trace"))
        if self._document is not self.session.document:
            self._document, self.states, self.errors = self.session.document, {}, {}
        if self.session.tracing:
            self.story.setText("Updating…")
            self.session.set_overlay(None, "Tracing: updating…")

    def _request(self) -> None:
        session = self.session
        if session.tracing and session.current:
            levels = session.overview.levels if session.overview else {}
            self.states = {
                name: x for name, x in self.states.items() if x in (*levels.get(name, ()), "+", "-") and name in levels
            }
            self.errors = {name: x for name, x in self.errors.items() if name in levels}
            request = Request("analysis.trace", (session.physics, self.states, self.errors), self._show, self._fail)
            session.workers.analysis.submit((session, "trace"), request)

    def _fail(self, error: PhotonQECError) -> None:
        self.story.setText(f"There is nothing to trace yet. {sentence(error)}")
        self.session.set_overlay(None)

    def _build(self) -> None:
        trace, overview = self.trace if self.session.tracing else None, self.session.overview
        rows = (
            {name: (overview.levels[name], name in trace.qubits) for name in overview.levels}
            if trace and overview
            else {}
        )
        if (self.session.tracing, rows) == self._built:
            return
        self._built, self.choices, layout, buttons = (self.session.tracing, rows), {}, form(), QHBoxLayout()
        self.switch, reset = (
            QPushButton("Stop tracing" if self.session.tracing else "Trace an error"),
            QPushButton("Reset"),
        )
        self.switch.clicked.connect(lambda: self.set_tracing(not self.session.tracing))
        reset.clicked.connect(self._reset)
        reset.setEnabled(self.session.tracing)
        buttons.addWidget(self.switch, 2)
        buttons.addWidget(reset, 1)
        layout.addRow(buttons)
        self.story = Label(
            "Flip a qubit, and see which beams light up, where each relay settles and which qubit is driven."
        )
        for name, (levels, is_qubit) in rows.items():
            state = Choice([_AS_STORED, *levels, "+", "-"] if is_qubit else [_SETTLES, *levels])
            error, row = Choice([_NO_ERROR, "X", "Y", "Z"]) if is_qubit else None, QHBoxLayout()
            for choice, table in ((state, "states"), (error, "errors")):
                if choice:
                    choice.textActivated.connect(partial(self._choose, table, name))
                    row.addWidget(choice)
            self.choices[name] = (state, error)
            layout.addRow(Label(name, wrap=False), row)
        layout.insertRow(1, self.story)
        self.fill(layout)

    def _reset(self) -> None:
        self.states, self.errors = {}, {}
        self._request()

    def _choose(self, table: str, name: str, text: str) -> None:
        chosen = getattr(self, table)
        chosen.pop(name, None) if text in (_AS_STORED, _SETTLES, _NO_ERROR) else chosen.update({name: text})
        self._request()

    def _clicked(self, name: str) -> None:
        if not (self.session.tracing and self.trace):
            return
        if name in self.trace.qubits:
            self._choose("errors", name, _NO_ERROR if name in self.errors else self.trace.qubits[name])
        elif name in self.trace.settled:
            cycle = [_SETTLES, *self.trace.settled[name], _SETTLES]
            self._choose("states", name, cycle[cycle.index(self.states.get(name, _SETTLES)) + 1])

    def _show(self, trace: Trace) -> None:
        self.trace = trace
        self._build()
        for name, (state, error) in self.choices.items():
            state.setCurrentIndex(max(0, state.findText(self.states.get(name, ""))))
            if error:
                error.setCurrentText(self.errors.get(name, _NO_ERROR))
        relays = [f"{name} settles in {_settled_text(populations)}." for name, populations in trace.settled.items()]
        drives = [
            f"{name} is driven by {' + '.join(f'{x:.4g} {letter}' for letter, x in terms.items())}."
            for name, terms in trace.drives.items()
        ]
        self.story.setText(" ".join([*relays, *(drives or ["No qubit is driven."])]).replace("+ -", "− "))
        self.session.set_overlay(self._looks(trace), _LEGEND)

    def _looks(self, trace: Trace) -> tuple[dict[str, Look], dict[str, Look]]:
        theme, overview = appearance().theme, self.session.overview
        beams = light_looks(overview, theme)[1] if overview else {}
        wires = {
            key: Look(beams[key].colour, 3.4) if trace.flux.get(key) else Look(theme.dark_wire, 1.1) for key in beams
        }
        parts = {}
        for name, populations in trace.settled.items():
            level = self.states.get(name) or max(populations, key=populations.__getitem__)
            text = f"held in {self.states[name]}" if name in self.states else f"in {_settled_text(populations)}"
            parts[name] = Look(badge=text, badge_colour=theme.ink, level=level)
        for name in trace.qubits:
            words = [
                self.states.get(name),
                name in self.errors and f"{self.errors[name]} error",
                name in trace.drives and "driven",
            ]
            colour = theme.valid if name in trace.drives else theme.error if name in self.errors else theme.ink
            parts[name] = Look(badge=", ".join(word for word in words if word), badge_colour=colour)
        return parts, wires
