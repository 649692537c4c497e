"""A window's open documents, one to a tab. The menus, commands and panels all act on this."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QTabBar, QTabWidget

from photonqec.editor.document import Document
from photonqec.editor.session import Session
from photonqec.editor.tab import Tab
from photonqec.editor.widgets import tip, tool_button, without_mnemonics
from photonqec.schematic.captions import shortened


class Workspace(QTabWidget):
    state_changed = Signal()  # which document is current, its name or its history
    close_wanted = Signal(object)  # with the tab
    menu_wanted = Signal(QPoint, list)
    edit_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.setDocumentMode(True)
        self.setMovable(True)
        self.tabBar().setDrawBase(False)
        self.currentChanged.connect(self._switch)

    @property
    def tab(self) -> Tab:
        tab = self.currentWidget()
        assert isinstance(tab, Tab)
        return tab

    def all_tabs(self) -> list[Tab]:
        return [tab for j in range(self.count()) if isinstance(tab := self.widget(j), Tab)]

    def say(self, message: str) -> None:
        self.session.said.emit(message)

    def add_document(self, document: Document, recovered_from: Path | None = None) -> None:
        tab = Tab(document, self.session, recovered_from)
        tab.canvas.menu_wanted.connect(self.menu_wanted)
        tab.canvas.edit_wanted.connect(self.edit_wanted)
        for signal in (document.history.cleanChanged, document.history.indexChanged):
            signal.connect(self._retitle)
        document.refusals.changed.connect(self.session.problems_changed)
        index = self.addTab(tab, "")
        closer = tool_button("×", "Close", lambda: self.close_wanted.emit(tab))
        closer.setFixedSize(18, 18)
        self.tabBar().setTabButton(index, QTabBar.ButtonPosition.RightSide, closer)
        self.setCurrentIndex(index)
        self._retitle()

    def remove(self, tab: Tab) -> None:
        tab.release()
        self.removeTab(self.indexOf(tab))
        tab.deleteLater()

    def _switch(self) -> None:
        if self.count():
            # The focus moves first, so that a half-typed field commits to the document that it was typed for.
            self.tab.canvas.setFocus()
            self.session.set_document(self.tab.document)
            self._retitle()

    def _retitle(self) -> None:
        for j, tab in enumerate(self.all_tabs()):
            document = tab.document
            self.setTabText(j, without_mnemonics(shortened(document.name, 40)) + " •" * document.modified)
            self.setTabToolTip(j, tip(str(document.path or "Not saved to a file yet")))
        self.state_changed.emit()
