"""Starts the editor, and keeps it alive through faults of its own."""

from __future__ import annotations

import os
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from photonqec.circuit.document import Circuit
from photonqec.editor import dialogs, recovery
from photonqec.editor.document import Document
from photonqec.editor.file_actions import remember
from photonqec.editor.window import MainWindow
from photonqec.editor.worker import Workers
from photonqec.loading.circuits import RESOURCES


def report_fault(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Documents are immutable snapshots, so a fault in the middle of an edit leaves the last one whole."""
    details = "".join(traceback.format_exception(kind, error, trace))
    print(details, file=sys.stderr)
    for window in MainWindow.open_windows:
        for tab in window.all_tabs():
            tab.autosave.write()
            tab.canvas.gesture = None
    # A fault that repeats on every repaint gets one message, not one for each.
    for window in MainWindow.open_windows[-1:]:
        if not any(box.isVisible() for box in window.findChildren(QMessageBox)):
            text = f"photonqec met a fault of its own ({kind.__name__}). Your circuits are unharmed: save them."
            dialogs.tell(window, "Unexpected fault", text, details)


def open_editor(workers: Workers, circuit: Circuit, path: Path | None = None, modified: bool = False) -> MainWindow:
    """The first window, with a tab for each circuit that a crashed editor left unsaved."""
    window = MainWindow(workers, Document(circuit, path, modified))
    if path:
        remember(path)
    recovered, unreadable = recovery.orphans()
    for document, copy in recovered:
        window.add_document(document, copy)
    if unreadable:
        window.say(f"An autosaved copy cannot be read, and was left where it is: {unreadable[0]}")
    window.show()
    return window


def create_application() -> QApplication:
    os.environ.setdefault("QT_API", "pyside6")
    os.environ.setdefault("PYQTGRAPH_QT_LIB", "PySide6")
    application = QApplication(["photonqec"])
    application.setOrganizationName("photonqec")
    application.setApplicationName("photonqec")
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    return application


def run(circuit: Circuit, path: Path | None, modified: bool = False) -> int:
    application, workers = create_application(), Workers()
    sys.excepthook = report_fault
    # Ctrl+C in the terminal ends the editor at once. Unsaved work comes back at the next start.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        open_editor(workers, circuit, path, modified)
        return application.exec()
    finally:
        workers.close()
