"""The parameters of the open sheet, with a slider for each number, with or without a unit."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QGridLayout

from photonqec.changes.draft import Draft
from photonqec.changes.parts import set_parameter
from photonqec.changes.symbols import passes_through
from photonqec.changes.typed_values import Amount, read_assignments, read_value, value_text
from photonqec.circuit.document import Value
from photonqec.circuit.values import symbol_names
from photonqec.editor import vocabulary
from photonqec.editor.fields import Field
from photonqec.editor.readings import named_value
from photonqec.editor.refusals import Place
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, Page, Slider, setting_label, tip
from photonqec.errors import PhotonQECError
from photonqec.expressions.names import display_name
from photonqec.expressions.numeric import is_real, parameter_values
from photonqec.expressions.units import uses_units

_STEPS = 200


def _span(value: float) -> float:
    """A round number that puts the value in the middle half of its slider."""
    size = max(abs(value), 1e-290) if value else 0.5
    decade = 10.0 ** math.floor(math.log10(size))
    return math.copysign(next(step * decade for step in (2, 4, 10, 20) if step * decade >= 1.5 * size), value)


class _Row:
    def __init__(self, panel: Parameters, name: str, fault: Label) -> None:
        self.document, self.name = panel.session.document, name
        self.field, self.slider, self.result = (
            Field(self._typed, fault, "no value"),
            Slider(),
            Label(role="muted", wrap=False),
        )
        self.field.setToolTip(tip("A number, or an expression of other parameters. Clear it to remove the parameter."))
        self.field.setObjectName(f"parameter {name}")
        self.field.entry.bind(self.document.refusals, Place(self.document.draft.definition, name, parameter=True))
        self.field.complete_from(lambda: vocabulary.for_numbers(self.document.draft))
        self.slider.setRange(0, _STEPS)
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderPressed.connect(self._new_gesture)
        self.slider.sliderReleased.connect(self._released)
        self._span, self._gesture, self._amount = 0.0, object(), Amount(0)
        self.remark = Label(role="muted", wrap=False)

    def _typed(self, text: str) -> None:
        self.document.attempt(
            f"Set {self.name}", lambda draft: set_parameter(draft, self.name, read_value(text) if text else None)
        )

    def _new_gesture(self) -> None:
        self._gesture = object()

    def _released(self) -> None:
        self._new_gesture()
        if self.slider.value() == _STEPS:
            self._place(_span(self._amount.number))

    def _slid(self, position: int) -> None:
        value = self._amount.written(float(f"{self._span * position / _STEPS:.4g}"))
        gesture = self._gesture if self.slider.isSliderDown() else None
        self.document.apply(f"Set {self.name}", lambda draft: set_parameter(draft, self.name, value), gesture)

    def _place(self, span: float) -> None:
        self._span = span
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS * self._amount.number / span))
        self.slider.blockSignals(False)
        self.slider.setToolTip(f"0 to {value_text(self._amount.written(span))}. Let go at the end to widen the range.")

    def show(self, written: Value | None, value: complex | None, reading: str) -> None:
        """`reading` is the value as a time or as 2π × a frequency, if it is one."""
        self.field.show_value("" if written is None else value_text(written))
        before, amount = self._amount, Amount.of(written)
        self.slider.setVisible(amount is not None)
        self.result.setVisible(amount is None)
        # Only a frequency with no 2π needs a second line to say what it comes to.
        self.remark.say(f"= {reading}" if amount and not amount.before and "π" in reading else "")
        if amount is None:
            self.result.setText("" if value is None else f"= {reading or _number_text(value)}")
            return
        self._amount = amount
        if not self.slider.isSliderDown():
            fits = self._span and (not amount.number or 0.005 <= amount.number / self._span <= 1)
            self._place(self._span if fits and amount.unit == before.unit else _span(amount.number))


def _number_text(value: complex) -> str:
    return f"{value.real:.5g}" if is_real(value) else f"{value:.3g}".replace("j", "i")


class Parameters(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.rows: dict[str, _Row] = {}
        self._built: object = None
        self._symbols: tuple[object, list[str]] = (None, [])
        session.changed.connect(self._refresh)

    def sizeHint(self) -> QSize:
        return QSize(300, 220)

    def _names(self) -> list[str]:
        """The sheet's own parameters, then the symbols that still have no value."""
        draft = self.session.document.draft
        if draft.path:
            return list(draft.sheet.parameters)
        if self._symbols[0] is not self.session.physics:
            self._symbols = (self.session.physics, symbol_names(draft.root))
        return self._symbols[1]

    def _refresh(self) -> None:
        document = self.session.document
        draft, names, values = document.draft, self._names(), {}
        if (document, draft.path, set(names)) != self._built:
            self._built = (document, draft.path, set(names))
            self._build(names)
        own = {name: x for name, x in draft.sheet.parameters.items() if not passes_through(name, x)}
        seen = replace(draft.root, parameters={**draft.root.parameters, **own})
        with suppress(PhotonQECError):
            values = parameter_values(seen.parameters)
        in_seconds = any(map(uses_units, seen.parameters.values()))
        for name, row in self.rows.items():
            written, value = draft.sheet.parameters.get(name), values.get(name)
            has_unit = in_seconds and value and is_real(value)
            row.show(written, value, named_value(seen, name, value.real, 4) if value and has_unit else "")

    def _build(self, names: list[str]) -> None:
        grid, fault = QGridLayout(), Label(role="error")
        grid.setContentsMargins(8, 6, 8, 6)
        grid.setVerticalSpacing(3)
        self.rows = {name: _Row(self, name, fault) for name in names}
        for j, (name, row) in enumerate(self.rows.items()):
            label = setting_label("", display_name(name)[:14], wrap=False)
            label.setToolTip(tip(name))
            for column, widget in ((0, label), (1, row.field), (2, row.slider), (2, row.result)):
                grid.addWidget(widget, 2 * j, column)
            grid.addWidget(row.remark, 2 * j + 1, 1, 1, 2)
        self.adder = Field(self._add, fault, "Add one: kappa = 2")
        self.adder.setObjectName("adder")
        document = self.session.document
        self.adder.entry.bind(document.refusals, Place(document.draft.definition, "new parameter"))
        grid.addWidget(self.adder, 2 * len(names), 0, 1, 3)
        grid.addWidget(fault, 2 * len(names) + 1, 0, 1, 3)
        grid.setRowStretch(2 * len(names) + 2, 1)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(2, 1)
        self.fill(grid)
        fault.hide()
        self.adder.show_value("")

    def _add(self, text: str) -> None:
        def edit(draft: Draft) -> Draft:
            for name, value in read_assignments(text).items():
                draft = set_parameter(draft, name, read_value(value))
            return draft

        self.session.document.attempt("Add parameter", edit)
