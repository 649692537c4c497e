"""The main window: tabs of circuits in the middle, and panels round them."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QByteArray, QEvent, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QPaintEvent
from PySide6.QtWidgets import QMainWindow

from photonqec.circuit.document import Circuit
from photonqec.editor.appearance import appearance
from photonqec.editor.docks import Panels
from photonqec.editor.document import Document
from photonqec.editor.file_actions import FileActions
from photonqec.editor.menus import Menus
from photonqec.editor.panels.problems import all_problems, summary
from photonqec.editor.session import Session
from photonqec.editor.tab import Tab
from photonqec.editor.widgets import sentence, tool_button
from photonqec.editor.worker import Workers
from photonqec.editor.workspace import Workspace
from photonqec.schematic.captions import shortened

_LAYOUT_VERSION = 1
_TITLE_BAR = 26  # pixels left for the window manager


class MainWindow(QMainWindow):
    open_windows: ClassVar[list[MainWindow]] = []

    def __init__(self, workers: Workers, document: Document) -> None:
        super().__init__()
        appearance().changed.connect(self._load_icons)
        self.open_windows.append(self)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setAcceptDrops(True)
        self.session, self._painted = Session(workers, self), False
        self.tabs = Workspace(self.session)
        self.setCentralWidget(self.tabs)
        self.files, self.panels = FileActions(self.tabs), Panels(self, self.tabs)
        self.menus = Menus(self, self.tabs, self.files, self.panels, self.open_window)
        self.problem_count = tool_button("", "Show the problems", lambda: self.panels.bring_up("Problems"))
        self.statusBar().addPermanentWidget(self.problem_count)
        self.tabs.state_changed.connect(self._retitle)
        self.session.said.connect(self.say)
        self.session.selection_changed.connect(self.menus.update)
        self.panels.problems.recounted.connect(self._count_problems)
        for worker in workers.all:
            worker.crashed.connect(self.say)
        self.add_document(document)
        self._restore_layout()

    @property
    def tab(self) -> Tab:
        return self.tabs.tab

    def all_tabs(self) -> list[Tab]:
        return self.tabs.all_tabs()

    def _restore_layout(self) -> None:
        settings, screen = QSettings(), self.screen().availableGeometry()
        geometry, state = settings.value("geometry"), settings.value("docks")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(min(screen.width(), 1920), min(screen.height() - _TITLE_BAR, 1080))
        self.panels.arrange()
        if isinstance(state, QByteArray):
            self.restoreState(state, _LAYOUT_VERSION)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._painted:
            # The icon fonts load after the window is up.
            self._painted = True
            QTimer.singleShot(0, self, self._load_icons)

    def _load_icons(self) -> None:
        self.menus.load_icons()

    def add_document(self, document: Document, recovered_from: Path | None = None) -> None:
        self.tabs.add_document(document, recovered_from)

    def open_window(self) -> None:
        MainWindow(self.session.workers, Document(Circuit())).show()

    def _retitle(self) -> None:
        self.setWindowTitle(f"{shortened(self.tab.document.name, 80).replace('[*]', '[*][*]')}[*] – photonqec")
        self.setWindowModified(self.tab.document.modified)
        self.menus.update()

    def _count_problems(self) -> None:
        self.problem_count.setText(summary(all_problems(self.session)) if self.session.current else "Deriving…")

    def say(self, message: str) -> None:
        self.statusBar().showMessage(sentence(message), 12_000)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not all(map(self.files.may_close, self.all_tabs())):
            event.ignore()
            return
        QSettings().setValue("geometry", self.saveGeometry())
        QSettings().setValue("docks", self.saveState(_LAYOUT_VERSION))
        self.tabs.blockSignals(True)
        for tab in self.all_tabs():
            tab.release()
        self.session.close()
        self.open_windows.remove(self)

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """A widget that vanishes hands the focus to the canvas, where the next key cannot overwrite a field."""
        focused = self.focusWidget()
        if focused and self.tabs.count() and not (focused.isVisible() and focused.isEnabled()):
            self.tab.canvas.setFocus()
            return True
        return super().focusNextPrevChild(forwards)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.files.notice_outside_changes()
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in (url for url in event.mimeData().urls() if url.isLocalFile()):
            self.files.open(Path(url.toLocalFile()))
        event.acceptProposedAction()
