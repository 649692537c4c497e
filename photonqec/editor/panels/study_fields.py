"""A field for each kind of input that a study can have."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QMenu, QToolButton, QVBoxLayout, QWidget

from photonqec.changes.draft import Draft
from photonqec.changes.typed_values import Amount, read_value, split_items, value_text
from photonqec.circuit.document import Circuit
from photonqec.circuit.values import USUAL_LOSSES, WIRE_LOSS
from photonqec.editor import vocabulary
from photonqec.editor.fields import Field
from photonqec.editor.refusals import Place
from photonqec.editor.session import Session
from photonqec.editor.widgets import Choice, Label, tip, tool_button, without_mnemonics
from photonqec.expressions.names import canonical_name, display_name
from photonqec.studies import edits
from photonqec.studies.inputs import BY_PARAMETER, LISTS, NAMED, Input

_NONE = "none"
_MOST_OFFERED = 40
_SPELLINGS = {"range": "FIRST:LAST:COUNT, the same with :log, or 1, 2, 5", "bounds": "LOW:HIGH"}
_SPELLINGS["ranges"] = _SPELLINGS["range"]


def place_of(study: str, label: str = "") -> Place:
    return Place("", f"study {study}: {label}")


@dataclass(frozen=True)
class Binding:
    """One input of one saved study."""

    session: Session
    study: str
    entry: Input
    fault: Label

    @property
    def written(self) -> Any:
        saved = self.session.document.circuit.studies.get(self.study)
        return saved.inputs.get(self.entry.key) if saved else None

    def write(self, written: Any) -> None:
        """None leaves it out. What does not read is refused."""
        if written is not None:
            self.entry.read(written)
        self.store(written)

    def store(self, written: Any) -> None:
        if self.study in self.session.document.circuit.studies:
            self.session.studies.edit(
                f"Change {self.entry.label.lower()}",
                lambda root: edits.with_input(root, self.study, self.entry.key, written),
            )

    def field(self, commit: Callable[[str], None], placeholder: str = "") -> Field:
        field = Field(commit, self.fault, placeholder)
        lines = (self.entry.help, _SPELLINGS.get(self.entry.kind), f"In files and Python: {self.entry.key}")
        field.setToolTip(tip("\n".join(filter(None, lines))))
        return field

    def show_in(self, field: Field, written: Any, suffix: str = "") -> None:
        field.entry.bind(self.session.document.refusals, place_of(self.study, self.entry.key + suffix))
        field.show_value(_as_text(written, ":" if self.entry.kind == "bounds" else ", "))


def _as_text(written: Any, separator: str) -> str:
    if isinstance(written, tuple):
        return separator.join(map(value_text, written))
    return str(written) if isinstance(written, Mapping | int) else "" if written is None else value_text(written)


def likely_values(entry: Input, circuit: Circuit, parameter: str) -> str:
    """A range or bounds to start from, in the parameter's own unit."""
    if parameter == WIRE_LOSS:
        return USUAL_LOSSES + ":7:log" * (entry.kind == "ranges")
    if not (amount := Amount.of(circuit.parameters.get(parameter))):
        return edits.likely_values(entry, circuit, parameter)
    plain = edits.likely_values(entry, Circuit(parameters={parameter: amount.number}), parameter).split(":")
    return ":".join([*(str(amount.written(float(end))) for end in plain[:2]), *plain[2:]])


class InputField(QWidget):
    def __init__(self, binding: Binding) -> None:
        super().__init__()
        self.binding = binding
        self.box = QVBoxLayout(self)
        self.box.setContentsMargins(0, 0, 0, 0)
        self.box.setSpacing(4)

    def refresh(self) -> None:
        raise NotImplementedError


class TypedField(InputField):
    """Text, with a menu beside it where the circuit has names to offer."""

    def __init__(self, binding: Binding) -> None:
        super().__init__(binding)
        entry, session, row = binding.entry, binding.session, QHBoxLayout()
        self.field = binding.field(self._commit, entry.if_unset)
        row.setSpacing(0)
        row.addWidget(self.field)
        self.box.addLayout(row)
        if entry.kind in NAMED:
            self.menu, button = QMenu(self), tool_button("…", "Choose from the circuit", lambda: None)
            self.menu.aboutToShow.connect(self._fill_menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            button.setMenu(self.menu)
            row.addWidget(button)
            self.field.complete_from(
                lambda: (
                    vocabulary.for_observables(Draft(session.document.circuit), session.overview)
                    if entry.kind in ("figure", "figures")
                    else vocabulary.Vocabulary(self._names())
                )
            )

    def _names(self) -> list[str]:
        session = self.binding.session
        observables = session.overview.suggested_observables if session.overview else ()
        return edits.likely_names(self.binding.entry, session.physics, observables)

    def _fill_menu(self) -> None:
        self.menu.clear()
        for name in self._names()[:_MOST_OFFERED]:
            action = self.menu.addAction(without_mnemonics(name), functools.partial(self._pick, name))
            action.setCheckable(True)
            action.setChecked(name in self._listed())

    def _listed(self) -> list[str]:
        written = self.binding.written
        return list(written) if isinstance(written, tuple) else split_items(written) if isinstance(written, str) else []

    def _pick(self, name: str) -> None:
        listed = self._listed()
        toggled = [other for other in listed if other != name] if name in listed else [*listed, name]
        self.binding.store(toggled or None if self.binding.entry.kind in LISTS else name)

    def _commit(self, text: str) -> None:
        entry = self.binding.entry
        if not text:
            self.binding.write(None)
        elif entry.kind == "count":
            self.binding.write(entry.read(text))
        elif entry.kind in ("number", "loss"):
            self.binding.write(read_value(text))
        else:
            self.binding.write(split_items(text) if entry.kind in LISTS else text)

    def refresh(self) -> None:
        self.binding.show_in(self.field, self.binding.written)


class ChoiceField(InputField):
    def __init__(self, binding: Binding) -> None:
        super().__init__(binding)
        entry = binding.entry
        self._unset = entry.default or entry.unset or _NONE
        self.choice = Choice(dict.fromkeys([self._unset, *entry.choices]))
        self.choice.setToolTip(tip(entry.help))
        self.choice.textActivated.connect(lambda text: binding.store(None if text == self._unset else text))
        self.box.addWidget(self.choice)

    def refresh(self) -> None:
        self.choice.setCurrentIndex(self.choice.findText(str(self.binding.written or self._unset)))


class FlagField(InputField):
    def __init__(self, binding: Binding) -> None:
        super().__init__(binding)
        self.check = QCheckBox()
        self.check.setToolTip(tip(binding.entry.help))
        self.check.clicked.connect(lambda on: binding.store(None if on == bool(binding.entry.default) else on))
        self.box.addWidget(self.check)

    def refresh(self) -> None:
        written = self.binding.written
        self.check.setChecked(bool(self.binding.entry.default if written is None else written))


class ParametersField(InputField):
    """A row for each parameter with its values, and a spare row while more may be added."""

    def __init__(self, binding: Binding) -> None:
        super().__init__(binding)
        self.rows: list[tuple[Choice, Field]] = []
        for j in range(binding.entry.most):
            name, values, row = Choice(), binding.field(functools.partial(self._set_values, j)), QHBoxLayout()
            name.setMinimumContentsLength(3)
            name.textActivated.connect(functools.partial(self._set_name, j))
            row.addWidget(name, 2)
            row.addWidget(values, 3)
            self.box.addLayout(row)
            self.rows.append((name, values))

    def _pairs(self) -> list[tuple[str, Any]]:
        written = self.binding.written
        return list(written.items()) if isinstance(written, Mapping) else []

    def _set_name(self, row: int, text: str) -> None:
        pairs, name = self._pairs(), canonical_name(text)
        if self.rows[row][0].currentIndex() == 0:
            del pairs[row : row + 1]
        elif row >= len(pairs) or canonical_name(pairs[row][0]) != name:
            pairs[row : row + 1] = [(name, likely_values(self.binding.entry, self.binding.session.physics, name))]
        self.binding.store(dict(pairs) or None)

    def _set_values(self, row: int, text: str) -> None:
        pairs = self._pairs()
        if row < len(pairs):
            self.binding.entry.read({pairs[row][0]: text})
            self.binding.store(dict(pairs) | {pairs[row][0]: text})

    def refresh(self) -> None:
        pairs = self._pairs()
        used, physics = [canonical_name(name) for name, _ in pairs], self.binding.session.physics
        offered = [*physics.parameters, *[WIRE_LOSS] * bool(physics.wires)]
        for j, (name, values) in enumerate(self.rows):
            own = used[j : j + 1]
            free = (x for x in offered if x in own or x not in used)
            name.set_options([_NONE, *map(display_name, dict.fromkeys([*free, *own]))])
            name.setCurrentText(display_name(own[0]) if own else _NONE)
            self.binding.show_in(values, pairs[j][1] if own else None, f" {j + 1}")
            values.setEnabled(bool(own))
            for widget in (name, values):
                widget.setVisible(j <= len(pairs))


def field_for(binding: Binding) -> InputField:
    kinds: dict[str, type[InputField]] = {"choice": ChoiceField, "flag": FlagField}
    kinds |= dict.fromkeys(BY_PARAMETER, ParametersField)
    return kinds.get(binding.entry.kind, TypedField)(binding)
