"""Says why the editor did not open, where there is no console to say it in."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from photonqec.editor.application import create_application


def report(message: str) -> None:
    _application = QApplication.instance() or create_application()
    box = QMessageBox(QMessageBox.Icon.Critical, "photonqec", message)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.exec()
