"""Runs a study, and shows its result as a table, a plot, or colours on the canvas."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
)

from photonqec.changes.draft import Draft
from photonqec.changes.parts import set_parameter
from photonqec.editor import dialogs
from photonqec.editor.appearance import appearance
from photonqec.editor.panels.study_forms import StudyForm
from photonqec.editor.panels.study_plot import StudyPlot
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, Page, sentence, tip
from photonqec.editor.worker import Request
from photonqec.errors import PhotonQECError
from photonqec.expressions.names import display_name
from photonqec.pictures.items import Look
from photonqec.pictures.theme import along

if TYPE_CHECKING:
    from photonqec.results import Budget

_DECADES = 4  # of cost that the colours span


class Studies(Page):
    plotted = Signal()
    revealed = Signal()
    colouring = Signal()

    def __init__(self, session: Session, plot: StudyPlot, method: Callable[[], str]) -> None:
        super().__init__()
        self.session, self.plot, self._method = session, plot, method
        self.result: Any = None
        self.running = self._coloured = False
        self.form, self.bar, self.message, self.table = StudyForm(), QProgressBar(), Label(), QTreeWidget()
        self.run_button, self.save_button, self.use_button = (
            QPushButton("Run"),
            QPushButton("Save…"),
            QPushButton("Use"),
        )
        self.run_button.clicked.connect(self._run_or_cancel)
        self.save_button.clicked.connect(self._save)
        self.use_button.clicked.connect(self._use)
        self.table.setRootIsDecorated(False)
        self.table.setMinimumHeight(130)
        self.table.setHeaderLabels(["", ""])
        self.table.header().setStretchLastSection(False)
        self.table.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.table.itemClicked.connect(self._reveal)
        layout, buttons = QVBoxLayout(), QHBoxLayout()
        layout.setContentsMargins(8, 6, 8, 6)
        layout.setSpacing(4)
        for button in (self.run_button, self.save_button, self.use_button):
            buttons.addWidget(button)
        layout.addWidget(self.form)
        layout.addLayout(buttons)
        for widget in (self.bar, self.message):
            layout.addWidget(widget)
        layout.addWidget(self.table, 100)
        layout.addStretch(1)
        self.fill(layout)
        self._set_running(False)
        self._clear()
        self.form.kind.currentTextChanged.connect(self._show_ratios)
        session.analysed.connect(self._offer)
        session.outdated.connect(self._outdate)
        session.tracing_changed.connect(self._uncolour)
        appearance().changed.connect(self._recolour)

    def _offer(self) -> None:
        overview = self.session.overview
        self.form.offer(self.session.physics, overview.suggested_observables if overview else ())
        self._show_ratios()

    def _show_ratios(self) -> None:
        if (
            self.form.kind.currentIndex() == self.form.kind.count() - 1
            and self.session.overview
            and self.session.current
        ):
            views = sorted(self.session.overview.ratios, key=lambda view: (view.limit_taken, view.value or 0))
            self._fill_table(["must be large", "now"], [(f"{x.part}: {x.label}", x.value) for x in views], 3)

    def _clear(self) -> None:
        self.result = None
        self._uncolour()
        for widget in (self.message, self.table, self.use_button):
            widget.hide()
        self.save_button.setEnabled(False)

    def _outdate(self) -> None:
        """A result keeps its own circuit, so it can still be saved."""
        self.plot.outdate()
        self._uncolour()
        self.table.setEnabled(False)
        if self.result is not None and not self.running:
            self.message.say("The circuit has changed since this study ran.", "warning")

    def _set_running(self, running: bool) -> None:
        self.running = running
        self.run_button.setText("Cancel" if running else "Run")
        self.bar.setVisible(running)
        self.bar.setValue(0)

    def _run_or_cancel(self) -> None:
        worker, slot = self.session.workers.studies, (self.session, "study")
        if self.running:
            worker.cancel(slot)
            return
        self._clear()
        try:
            task, arguments = self.form.task(self._method())
        except PhotonQECError as error:
            self._fail(error)
            return
        self._set_running(True)
        self._task, self._physics = task, self.session.physics
        request = Request(
            f"solving.{task}", (self.session.document.circuit, *arguments), self._finish, self._fail, self._show
        )
        request.on_progress, request.on_cancelled = lambda x: self.bar.setValue(round(100 * x)), self._cancelled
        worker.submit(slot, request)

    def _fail(self, error: PhotonQECError) -> None:
        self._set_running(False)
        self.message.say(sentence(error), "error")

    def _cancelled(self, _: None) -> None:
        self._set_running(False)
        self.message.say("Cancelled." if self.result is None else "Cancelled. The finished points are kept.", "warning")

    def _finish(self, result: Any) -> None:
        self._set_running(False)
        self._show(result)

    def _show(self, result: Any) -> None:
        first, self.result = self.result is None, result
        self.save_button.setEnabled(True)
        self.message.say(" ".join(map(sentence, result.warnings)), "warning")
        if self._task == "run_budget":
            self._show_budget(result)
        elif self._task in ("run_merit", "run_optimise"):
            named = [
                (display_name(name) if name in result.circuit.parameters else name.replace("_", " "), x)
                for name, x in result.values.items()
            ]
            self._fill_table(["figure", "value"], named, 8)
            self.use_button.setText("Use these values")
            self.use_button.setVisible(self._task == "run_optimise")
        else:
            self.plot.show_result(result)
            self._show_ratios()
            if first:
                self.plotted.emit()
        if self._physics != self.session.physics:
            self._outdate()

    def _fill_table(self, header: list[str], rows: list[tuple[str, float | None]], digits: int) -> None:
        self.table.clear()
        self.table.setHeaderLabels(header)
        for name, value in rows:
            QTreeWidgetItem(self.table, [name, "?" if value is None else f"{value:.{digits}g}"]).setToolTip(
                0, tip(name)
            )
        self.table.setEnabled(True)
        self.table.show()

    def _show_budget(self, budget: Budget) -> None:
        theme, costs = appearance().theme, [budget.baseline - wire.value for wire in budget.wires]
        worst = max([*filter(math.isfinite, costs), 1e-9])
        shares = [min(1, max(0, 1 + math.log10(cost / worst) / _DECADES)) if cost > 0 else 0 for cost in costs]
        self._fill_table(
            ["wire", f"{budget.figure.replace('_', ' ')} lost"],
            [(f"{w.source} → {w.target}", x) for w, x in zip(budget.wires, costs, strict=True)],
            3,
        )
        for row, share in enumerate(shares):
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(along(theme.costs, share)))
            self.table.topLevelItem(row).setIcon(0, swatch)  # type: ignore[union-attr]
        self.colouring.emit()
        self._coloured = True
        self.use_button.setText("Hide colours")
        self.use_button.show()
        looks = {
            wire.source: Look(along(theme.costs, share), 1.8 + 3.4 * share)
            for wire, share in zip(budget.wires, shares, strict=True)
        }
        error = (
            f"loss of {budget.settings['loss']:g}"
            if budget.settings["loss"]
            else f"phase of {budget.settings['phase']:g}"
        )
        legend = f"Cost of a {error}: from {worst / 10**_DECADES:.1g} or less (thin, grey) to {worst:.3g} (thickest)."
        self.session.set_overlay(({}, looks), legend)

    def _recolour(self) -> None:
        if self._coloured:
            self._show_budget(self.result)

    def _uncolour(self) -> None:
        if self._coloured:
            self._coloured = False
            self.use_button.hide()
            self.session.set_overlay(None)

    def _use(self) -> None:
        def edit(draft: Draft) -> Draft:
            top = Draft(draft.root)
            for name in self.result.settings["bounds"]:
                top = set_parameter(top, name, float(f"{self.result[name]:.6g}"))
            return top

        self._uncolour() if self._coloured else self.session.document.apply("Use the optimum", edit)

    def _reveal(self, item: QTreeWidgetItem) -> None:
        if self.result is not None and self._task == "run_budget" and "→" in item.text(0):
            self.session.document.reveal((), (self.result.wires[self.table.indexOfTopLevelItem(item)].source,))
            self.revealed.emit()

    def _save(self) -> None:
        endings = {".csv": "Table as CSV", ".npz": "Arrays as npz"}
        dialogs.save_with_retries(self, "Save result", "result", endings, self.result.save)
