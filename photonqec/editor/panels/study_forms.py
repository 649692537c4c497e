"""The form of one saved study, made from its entry in the table."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from photonqec.editor.fields import Field
from photonqec.editor.panels.study_fields import Binding, InputField, field_for, place_of
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, form, setting_label, tip, tool_button
from photonqec.studies.inputs import RUN_OPTIONS, Input
from photonqec.studies.spec import Study

_FOR_TRAJECTORIES = ("trajectories", "seed")


class StudyForm(QWidget):
    def __init__(self, session: Session, name: str, study: Study[Any]) -> None:
        super().__init__()
        self.session, self.name, self.study = session, name, study
        self.fields: dict[str, InputField] = {}
        self._form, fault = form(), Label(role="error")
        self._form.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._form)
        self.name_field = Field(self._rename, fault)
        self._form.addRow(Label(study.summary, "muted"))
        self._add_row("Name", self.name_field, fault)
        options = [RUN_OPTIONS[key] for key in study.options if key not in (*study.idle_options, "scheduler")]
        self._folded = [entry.key for entry in options if entry.key != "observe"]
        for entry in (*study.inputs, *(entry for entry in options if entry.key not in self._folded)):
            self._add_input(entry)
        self.options_button = tool_button("Run options", "Times, solver and cluster", self.refresh, checkable=True)
        self.options_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._form.addRow(self.options_button)
        self.options_button.setVisible(bool(self._folded))
        for key in self._folded:
            self._add_input(RUN_OPTIONS[key])
        self.options_button.setChecked(any(self.fields[key].binding.written is not None for key in self._folded))
        self.scheduler = QLineEdit(session.studies.scheduler)
        self.scheduler.setPlaceholderText(RUN_OPTIONS["scheduler"].unset)
        self.scheduler.setToolTip(tip("The address of a Dask scheduler, for all studies. It is not saved."))
        self.scheduler.textEdited.connect(lambda text: setattr(session.studies, "scheduler", text.strip()))
        self._form.addRow(setting_label(RUN_OPTIONS["scheduler"].label), self.scheduler)

    def _add_row(self, label: str, field: QWidget, fault: Label) -> None:
        self._form.addRow(setting_label(label), field)
        self._form.addRow(fault)
        fault.hide()

    def _add_input(self, entry: Input) -> None:
        binding = Binding(self.session, self.name, entry, Label(role="error"))
        self.fields[entry.key] = field_for(binding)
        self._add_row(entry.label, self.fields[entry.key], binding.fault)

    def _rename(self, text: str) -> None:
        if self.session.studies.name == self.name:
            self.session.studies.rename(text)

    def refused(self) -> Field | None:
        """A field whose text the study does not hold."""
        return next((field for field in self.findChildren(Field) if field.property("role") == "error"), None)

    def refresh(self) -> None:
        self.name_field.entry.bind(self.session.document.refusals, place_of(self.name, "name"))
        self.name_field.show_value(self.name)
        for field in self.fields.values():
            field.refresh()
        unfolded, method = self.options_button.isChecked(), self.fields.get("method")
        # A study that takes a seed but no count of trajectories is random by itself.
        needless = "trajectories" in self.fields and method and method.binding.written != "trajectories"
        self.options_button.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        for key in self._folded:
            self._form.setRowVisible(self.fields[key], unfolded and not (needless and key in _FOR_TRAJECTORIES))
        self._form.setRowVisible(self.scheduler, unfolded and "scheduler" in self.study.options)
