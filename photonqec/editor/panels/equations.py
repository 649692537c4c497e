"""The master equation, the product expression and the limits, typeset."""

from __future__ import annotations

from PySide6.QtCore import QPoint, QPointF, QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QHBoxLayout, QMenu, QTabBar, QVBoxLayout, QWidget

from photonqec.editor.panels.equation_view import EquationView
from photonqec.editor.session import Session
from photonqec.editor.timing import Delay
from photonqec.editor.widgets import sentence, tool_button
from photonqec.editor.worker import Request
from photonqec.errors import PhotonQECError
from photonqec.export.fragment import latex_fragment
from photonqec.inspection.views import Line, Typeset

_PAGES = {"master": "Master equation", "products": "Products", "limits": "Limits"}
_MOST_CHUNKS, _MOST_LINES, _CACHED = 1200, 600, 5000


class Equations(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.view, self.pages = session, EquationView(), QTabBar()
        self.lines: list[Line] = []
        self.pages.setDrawBase(False)
        self.pages.setExpanding(False)
        for title in _PAGES.values():
            self.pages.addTab(title)
        self.copy_button = tool_button(
            "Copy as LaTeX", "Copy this page as an align* environment", lambda: self._copy(self.lines)
        )
        top, layout = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.pages)
        top.addStretch()
        top.addWidget(self.copy_button)
        layout.setContentsMargins(2, 0, 2, 2)
        layout.setSpacing(1)
        layout.addLayout(top)
        layout.addWidget(self.view)
        self._arrange_soon = Delay(self, 60, self.view.arrange)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.view.customContextMenuRequested.connect(self._menu)
        self.view.clicked.connect(lambda parts: session.document.reveal(tuple(parts), enter=False))
        self.view.broken.connect(self._typeset_missing)
        self.view.hovered.connect(session.point_at)
        self.pages.currentChanged.connect(self._turn_page)
        session.outdated.connect(self._outdate)
        session.recompute.connect(self._request)
        session.selection_changed.connect(self._highlight)

    def sizeHint(self) -> QSize:
        return QSize(580, 270)

    def _turn_page(self) -> None:
        self.view.verticalScrollBar().setValue(0)
        self._outdate()
        self._request()

    def _outdate(self) -> None:
        self.session.workers.analysis.drop((self.session, "lines"))
        self.view.stale = True
        self.copy_button.setEnabled(False)
        if not self.view.lines:
            self.view.lines = [Line("prose", "Deriving…")]
            self.view.arrange()
        self.view.viewport().update()

    def _request(self) -> None:
        page = list(_PAGES)[self.pages.currentIndex()]
        request = Request(
            "analysis.lines", (self.session.physics, page), self._show, self._fail, on_cancelled=self._stopped
        )
        self.session.workers.analysis.submit((self.session, "lines"), request)

    def _fail(self, error: PhotonQECError) -> None:
        self._show([Line("heading", "No equation yet"), Line("prose", sentence(error), parts=frozenset(error.parts))])

    def _stopped(self, _: None) -> None:
        self._show([Line("prose", "The derivation was stopped. Press F5 to run it again.")])

    def _show(self, lines: list[Line]) -> None:
        view, self.lines = self.view, lines
        more = [Line("prose", f"Copy as LaTeX for the other {len(lines) - _MOST_LINES:,} lines.")]
        named = lines[0].text == self.pages.tabText(self.pages.currentIndex())
        view.lines, view.stale = lines[named:_MOST_LINES] + more * (len(lines) > _MOST_LINES), False
        self.copy_button.setEnabled(any(line.chunks for line in lines))
        if len(view.typeset) > _CACHED:
            view.typeset.clear()
        view.arrange()
        self._typeset_missing()

    def _typeset_missing(self) -> None:
        view = self.view
        chunks = [latex for line in view.lines if len(line.chunks) < _MOST_CHUNKS // 3 for latex, _ in line.chunks]
        if missing := [latex for latex in dict.fromkeys(view.wanted + chunks) if latex not in view.typeset]:
            request = Request(
                "typesetting.typeset", (missing[:_MOST_CHUNKS],), lambda _: view.arrange(), on_partial=self._typeset
            )
            self.session.workers.typesetting.submit((self.session, "typeset"), request)

    def _typeset(self, item: tuple[str, Typeset | None]) -> None:
        self.view.typeset[item[0]] = item[1]
        self._arrange_soon.request()

    def _highlight(self) -> None:
        draft = self.session.document.draft
        self.view.selected = frozenset(draft.prefix + name for name in draft.selection.parts)
        self.view.viewport().update()

    def _copy(self, lines: list[Line], as_text: bool = False) -> None:
        QGuiApplication.clipboard().setText(
            "\n".join(line.text for line in lines) if as_text else latex_fragment(lines)
        )
        self.session.said.emit("Copied as text." if as_text else "Copied as LaTeX. It needs amsmath and amssymb.")

    def _menu(self, position: QPoint) -> None:
        if not self.copy_button.isEnabled():
            return
        menu, placed = QMenu(self), self.view.at(QPointF(position))
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if placed and placed.line.chunks:
            menu.addAction("Copy this equation as LaTeX", lambda: self._copy([placed.line]))
        menu.addAction("Copy all as LaTeX", lambda: self._copy(self.lines))
        menu.addAction("Copy all as text", lambda: self._copy(self.lines, as_text=True))
        menu.popup(self.view.viewport().mapToGlobal(position))
