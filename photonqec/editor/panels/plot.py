"""The live plot, which follows every edit."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QToolButton

from photonqec.changes.parts import set_experiment
from photonqec.editor.panels.chart_panel import ChartPanel
from photonqec.editor.session import Session
from photonqec.editor.timing import Delay
from photonqec.editor.widgets import Choice, sentence, tip, tool_button, without_mnemonics
from photonqec.editor.worker import Request
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import FIGURES, METHODS, RunOptions

if TYPE_CHECKING:
    from photonqec.results.views import Lines, Series

_MOST_SUGGESTIONS = 24
_QUICK = 0.4  # seconds


class Plot(ChartPanel):
    typing_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.live: Lines | None = None
        self.pinned: list[Series] = []
        self._running = self._overtaken = False
        self._began, self._document = 0.0, session.document
        self._impatience = Delay(self, round(1000 * _QUICK), self._request)
        self.pin_button = tool_button("Pin", "Keep the present curve, to compare it with another design", self._pin)
        self.unpin_button = tool_button("Unpin", "Remove the pinned curves", self._unpin)
        self.observe_button = tool_button("Observe ", "Choose further curves", lambda: None)
        self.observe_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.observe_button.setMenu(QMenu(self))
        self.observe_button.menu().aboutToShow.connect(self._fill_menu)
        self.method = Choice(METHODS)
        self.method.setMinimumContentsLength(8)
        self.method.setToolTip(tip("The solver:\n" + "\n".join(f"{name}: {text}" for name, text in METHODS.items())))
        self.method.activated.connect(self._restart)
        for j, widget in enumerate((self.pin_button, self.unpin_button, self.log_button, self.observe_button)):
            self.controls.insertWidget(j, widget)
        self.controls.insertWidget(self.controls.indexOf(self.export_button), self.method)
        self.unpin_button.setEnabled(False)
        self.show_message("Solving…")
        session.outdated.connect(self._outdate)
        session.recompute.connect(self._request)

    def _outdate(self) -> None:
        self._overtaken = self._running
        self.set_stale(True)
        self.pin_button.setEnabled(False)
        self.say("Updating…")

    def _restart(self) -> None:
        self._running = False
        self._outdate()
        self._request()

    def _request(self) -> None:
        """While a slider moves, a quick solve may finish and show as stale. Dropping each would freeze the curve."""
        if self._running and time.monotonic() - self._began < _QUICK and self._document is self.session.document:
            self._impatience.request()
            return
        self._impatience.stop()
        self._running, self._overtaken, self._began, self._document = (
            True,
            False,
            time.monotonic(),
            self.session.document,
        )
        arguments = (self.session.physics, RunOptions(method=self.method.currentText()))
        request = Request(
            "solving.curves",
            arguments,
            self._solved,
            self._failed,
            self._partly_solved,
            self._progressed,
            self._stopped,
        )
        self.session.workers.curves.submit((self.session, "curves"), request)

    def _finished(self) -> bool:
        """Whether the answer is for the circuit as it is now."""
        self._running, overtaken = False, self._overtaken
        if overtaken:
            self._request()
        return not overtaken

    def _progressed(self, fraction: float) -> None:
        if not self._overtaken:
            self.say(f"Solving… {fraction:.0%}. Ctrl+. stops it.")

    def _draw(self, family: Any) -> None:
        from photonqec.editor.panels.series import live_view

        self.live = live_view(family)
        self._show()

    def _partly_solved(self, family: Any) -> None:
        if not self._overtaken:
            self._draw(family)
            self.set_stale(False)

    def _solved(self, family: Any) -> None:
        current = self._finished()
        self._draw(family)
        self.set_stale(not current)
        if current:
            warnings = list(dict.fromkeys(warning for _, curves in family for warning in curves.warnings))
            self.pin_button.setEnabled(True)
            self.say(*((sentence(warnings[0]), "warning") if warnings else (f"Method: {family[0][1].detail}",)))
            self.session.report_solver_warnings(warnings)

    def _failed(self, error: PhotonQECError) -> None:
        if self._finished():
            self._show_none(f"No curve yet. {sentence(error)}")

    def _stopped(self, _: None) -> None:
        if self._finished():
            self._show_none("The solver was stopped. Press F5 to run it again.")

    def _show_none(self, text: str) -> None:
        self.live, self.views = None, {}
        self.pin_button.setEnabled(False)
        self.set_stale(False)
        self.show_message(text)
        self.say("")

    def _show(self) -> None:
        if self.live:
            self.show_views({"curves": replace(self.live, series=[*self.live.series, *self.pinned])})

    def _pin(self) -> None:
        if not self.live:
            return
        first, used = self.live.series[0], {series.colour for series in (*self.live.series, *self.pinned)}
        colour = next((j for j in range(7, 0, -1) if j not in used), len(self.pinned))
        self.pinned.append(
            replace(first, label=f"pin {len(self.pinned) + 1}: {first.label}", style="pinned", colour=colour)
        )
        self.unpin_button.setEnabled(True)
        self._show()

    def _unpin(self) -> None:
        self.pinned.clear()
        self.unpin_button.setEnabled(False)
        self._show()

    def _fill_menu(self) -> None:
        menu, experiment, overview = self.observe_button.menu(), self.session.physics.experiment, self.session.overview
        figures = list(FIGURES)[2:] if experiment.register else []
        suggested = overview.suggested_observables[:_MOST_SUGGESTIONS] if overview else ()
        menu.clear()
        for name in dict.fromkeys((*suggested, *figures, *experiment.observables)):
            action = menu.addAction(
                without_mnemonics(name.replace("_", " ") if name in FIGURES else name), partial(self._toggle, name)
            )
            action.setCheckable(True)
            action.setChecked(name in experiment.observables)
        menu.addSeparator()
        menu.addAction("Type an operator…", self.typing_wanted.emit)

    def _toggle(self, name: str) -> None:
        present = self.session.physics.experiment.observables
        observables = tuple(x for x in present if x != name) if name in present else (*present, name)
        self.session.document.apply("Change observables", lambda draft: set_experiment(draft, observables=observables))
