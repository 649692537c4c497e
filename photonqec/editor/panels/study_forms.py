"""The fields of each kind of study, and the task that they describe."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QWidget

from photonqec.changes.typed_values import value_text
from photonqec.circuit.document import Circuit
from photonqec.editor.widgets import Choice, Label, form, tip
from photonqec.errors import PhotonQECError, located
from photonqec.expressions.names import canonical_name, display_name
from photonqec.expressions.numeric import parameter_values
from photonqec.expressions.ranges import parse_bounds, parse_range, real_number
from photonqec.inputs.options import FIGURES, LIFETIMES, RunOptions

Parsed = TypeVar("Parsed")

KINDS = {
    "Sweep": "Curves over one parameter, or a heat map over two.",
    "Loss budget": "What a loss on each wire would cost.",
    "Phase budget": "What a phase error on each wire would cost.",
    "Figures of merit": "Fidelities at t_end, and the logical lifetime.",
    "Optimise": "The values within bounds that make the figure largest.",
    "Approach to the limit": "Parts with small_volume or far_detuned off, scaled by k, beside their limit.",
}
_NONE = "none"


class _ParameterRow(QHBoxLayout):
    def __init__(self) -> None:
        super().__init__()
        self.name, self.values = Choice(), QLineEdit()
        self.addWidget(self.name, 2)
        self.addWidget(self.values, 3)


class StudyForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.kind, self.about = Choice(KINDS), Label(role="muted")
        self.rows = [_ParameterRow(), _ParameterRow()]
        self.loss, self.phase, self.figure, self.scheduler = QLineEdit("1e-3"), QLineEdit("0.01"), Choice(), QLineEdit()
        self.figure.setEditable(True)
        self.figure.setToolTip(tip("A figure of merit, or any typed operator"))
        self.scheduler.setPlaceholderText("this machine's cores")
        self.scheduler.setToolTip(tip("The address of a Dask scheduler"))
        self._circuit, self._form = Circuit(), form()
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow(self.kind)
        self._form.addRow(self.about)
        fields: list[Any] = [*self.rows, self.loss, self.phase, self.figure, self.scheduler]
        for label, field in zip(("over", "and", "loss", "phase", "figure", "run on"), fields, strict=True):
            self._form.addRow(label, field)
        self.setLayout(self._form)
        self.kind.currentTextChanged.connect(self._choose_kind)
        for row in self.rows:
            row.name.currentTextChanged.connect(lambda _, row=row: self._suggest(row))
        self._choose_kind()

    def _choose_kind(self) -> None:
        kind = self.kind.currentText()
        ranged, budget = kind in ("Sweep", "Optimise"), "budget" in kind
        self.about.setText(KINDS[kind])
        shown = (
            ranged,
            ranged,
            kind == "Loss budget",
            kind == "Phase budget",
            ranged or budget,
            kind == "Sweep" or budget,
        )
        for row, visible in enumerate(shown, 2):
            self._form.setRowVisible(row, visible)
        for each in self.rows:
            each.values.setToolTip(
                tip("FIRST:LAST:COUNT, the same with :log, or 1, 2, 5" if kind == "Sweep" else "LOW:HIGH")
            )
            self._suggest(each)

    def _suggest(self, row: _ParameterRow) -> None:
        try:
            value = parameter_values(self._circuit.parameters).get(canonical_name(row.name.currentText()), 0j).real or 1
        except PhotonQECError:
            value = 1
        low, high = (value_text(float(f"{x:.4g}")) for x in sorted((value / 4, 4 * value)))
        text = f"0:{value_text(float(f'{value:.4g}'))}:8" if self.kind.currentText() == "Sweep" else f"{low}:{high}"
        row.values.setText("" if row.name.currentText() == _NONE else text)
        row.values.setEnabled(row.name.currentText() != _NONE)

    def offer(self, circuit: Circuit, observables: tuple[str, ...]) -> None:
        self._circuit, names = circuit, list(map(display_name, circuit.parameters))
        self.rows[0].name.set_options(names or [_NONE])
        self.rows[1].name.set_options([_NONE, *names])
        figures = (
            [*(name for name in FIGURES if name != "bare_qubit"), *LIFETIMES] if circuit.experiment.register else []
        )
        options, typed = (
            list(dict.fromkeys([*figures, *circuit.experiment.observables, *observables])),
            self.figure.currentText(),
        )
        was_listed = self.figure.findText(typed) >= 0 or not typed
        self.figure.set_options(options)
        if was_listed and typed not in options:
            self.figure.setCurrentIndex(0)

    def _ranges(self, parse: Callable[[str], Parsed]) -> dict[str, Parsed]:
        chosen = [row for row in self.rows if row.name.currentText() != _NONE]
        if not chosen or len({row.name.currentText() for row in chosen}) < len(chosen):
            raise PhotonQECError(
                "choose one parameter, or two different ones. Add some under Parameters if there are none."
            )
        ranges = {}
        for row in chosen:
            with located(row.name.currentText()):
                ranges[canonical_name(row.name.currentText())] = parse(row.values.text())
        return ranges

    def task(self, method: str) -> tuple[str, tuple[Any, ...]]:
        """The task's name, and its arguments after the circuit."""
        kind, figure = self.kind.currentText(), self.figure.currentText().strip()
        options = RunOptions(method=method, scheduler=self.scheduler.text().strip() or None)
        match kind:
            case "Sweep":
                return "run_sweep", (replace(options, observe=(figure,) if figure else ()), self._ranges(parse_range))
            case "Loss budget":
                return "run_budget", (options, real_number(self.loss.text()), None, figure)
            case "Phase budget":
                return "run_budget", (options, None, real_number(self.phase.text()), figure)
            case "Optimise":
                return "run_optimise", (options, self._ranges(parse_bounds), figure)
        return "run_merit" if kind == "Figures of merit" else "run_approach", (options,)
