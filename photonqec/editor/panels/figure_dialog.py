"""Saves a view as a figure, with its size and its words chosen beside a preview."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QGridLayout, QLabel, QLineEdit, QWidget

from photonqec.editor import dialogs
from photonqec.editor.timing import Delay
from photonqec.editor.widgets import Choice, Label, form, sentence
from photonqec.errors import PhotonQECError
from photonqec.results.page import SIZES, Page
from photonqec.results.paper import PaperFigure, draw
from photonqec.results.scales import as_drawn, logarithmic
from photonqec.results.tables import as_csv
from photonqec.results.views import Still
from photonqec.results.words import axis_captions, captions
from photonqec.system.disk import write_atomically

_ENDINGS = {".pdf": "Figure as PDF", ".svg": "Figure as SVG", ".png": "Figure as PNG", ".csv": "Its numbers as CSV"}
_PREVIEW = (520, 380)  # pixels
_MOST_RENAMED = 10


class FigureDialog(QDialog):
    def __init__(self, parent: QWidget, views: Mapping[str, Still], shown: str, log: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export plot")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._views, self._soon = views, Delay(self, 250, self._preview)
        self.view_choice, self.size_choice, self.log = Choice(views), Choice(SIZES), QCheckBox("Logarithmic")
        self.view_choice.setCurrentText(shown)
        self.size_choice.setEditable(True)
        self.size_choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.size_choice.setCurrentText(str(QSettings().value("figure size", "column")))
        self.size_choice.setToolTip("One column, the page's width, a slide, or a size such as 8.6x6 cm")
        self.log.setChecked(log)
        self.title, self.x_label, self.y_label = QLineEdit(), QLineEdit(), QLineEdit()
        self.renamed: dict[str, QLineEdit] = {}
        self.picture, self.note = QLabel(), Label(role="muted")
        self.picture.setFixedSize(*_PREVIEW)
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save_button = buttons.addButton("Save…", QDialogButtonBox.ButtonRole.AcceptRole)
        self._form = form()
        self._form.addRow("View", self.view_choice)
        self._form.setRowVisible(0, len(views) > 1)
        self._form.addRow("", self.log)
        self._form.addRow("Size", self.size_choice)
        for text, field in (("Title", self.title), ("Below", self.x_label), ("Left", self.y_label)):
            self._form.addRow(text, field)
            field.setMinimumWidth(200)
            field.textEdited.connect(self._changed)
        layout = QGridLayout(self)
        layout.addLayout(self._form, 0, 0)
        layout.addWidget(self.picture, 0, 1)
        layout.addWidget(self.note, 1, 0, 1, 2)
        layout.addWidget(buttons, 2, 0, 1, 2)
        self.view_choice.currentTextChanged.connect(self._offer_labels)
        self.log.toggled.connect(self._offer_labels)
        self.size_choice.currentTextChanged.connect(self._changed)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        self._offer_labels()

    def _view(self) -> Still:
        view = self._views[self.view_choice.currentText()]
        return logarithmic(view) if self.log.isChecked() else view

    def _offer_labels(self) -> None:
        """What the user has typed stays, for any label that the new view has too."""
        drawn = as_drawn(self._view())
        for field, text in zip((self.x_label, self.y_label), axis_captions(drawn), strict=True):
            if field.property("own") != text:
                field.setProperty("own", text)
                field.setText(text)
        typed = {old: field.text() for old, field in self.renamed.items()}
        for field in self.renamed.values():
            self._form.removeRow(field)
        self.renamed = {old: QLineEdit(typed.get(old, old)) for old in captions(drawn)[:_MOST_RENAMED]}
        for j, field in enumerate(self.renamed.values()):
            self._form.addRow("" if j else "Labels", field)
            field.textEdited.connect(self._changed)
        self._changed()

    def _changed(self) -> None:
        self._soon.request()

    def _figure(self) -> PaperFigure:
        rename = {old: field.text() for old, field in self.renamed.items() if field.text() != old}
        words = (self.title.text(), self.x_label.text(), self.y_label.text())
        return draw(self._view(), Page(self.size_choice.currentText(), *words, rename))

    def _preview(self) -> bool:
        """Whether there is a figure to save."""
        try:
            figure = self._figure()
        except PhotonQECError as error:
            self.note.say(sentence(error), "error")
            return False
        inches, pixmap = figure.get_size_inches(), QPixmap()
        pixmap.loadFromData(figure.as_bytes(".png", min(_PREVIEW / inches) * self.devicePixelRatioF()))
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        self.picture.setPixmap(pixmap)
        width, height = 2.54 * inches
        self.note.say(f"{width:.3g} × {height:.3g} cm, with {figure.points:.3g} pt type.", "muted")
        return True

    def _write(self, path: Path) -> None:
        ending = path.suffix.lower()
        write_atomically(path, as_csv(self._view().table()) if ending == ".csv" else self._figure().as_bytes(ending))

    def _save(self) -> None:
        self._soon.stop()
        if self._preview() and dialogs.save_with_retries(self, "Export plot", "plot", _ENDINGS, self._write):
            QSettings().setValue("figure size", self.size_choice.currentText())
            self.accept()
