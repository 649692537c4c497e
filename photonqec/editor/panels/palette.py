"""The parts to draw with. Drag one to the canvas, or click it and then the canvas."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QPointF, QSize, Qt
from PySide6.QtGui import QIcon, QKeyEvent, QMouseEvent, QPainter, QPixmap
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from photonqec.circuit.document import Circuit, Component
from photonqec.components import PART_TYPES
from photonqec.editor.appearance import appearance
from photonqec.editor.canvas.placing import Place
from photonqec.editor.canvas.view import Canvas
from photonqec.editor.fields import SearchField
from photonqec.editor.panels.part_search import Words, ranked
from photonqec.editor.session import Session
from photonqec.editor.widgets import Label, tip
from photonqec.pictures.brush import scene_rect
from photonqec.pictures.symbols import paint_symbol
from photonqec.schematic.shapes import shape_of

_ICON = QSize(36, 26)


def _icon(root: Circuit, component: Component, ratio: float) -> QIcon:
    shape, pixmap = shape_of(root, component), QPixmap(_ICON * 2 * ratio)
    body = scene_rect(shape.body).adjusted(-3, -3, 3, 3)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(pixmap.width() / 2, pixmap.height() / 2)
        scale = min(pixmap.width() / body.width(), pixmap.height() / body.height(), 1.5 * ratio)
        painter.scale(scale, scale)
        paint_symbol(painter, appearance().theme, component, shape)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


class _PartList(QListWidget):
    """It drives the canvas's own placing gesture, since a system drag would swallow the R key."""

    def __init__(self, palette: Palette) -> None:
        super().__init__()
        self._palette = palette
        self.setIconSize(_ICON)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def _on_canvas(self, event: QMouseEvent) -> tuple[Place, QPointF] | None:
        canvas = self._palette.canvas()
        position = canvas.viewport().mapFromGlobal(event.globalPosition())
        if isinstance(canvas.gesture, Place) and canvas.viewport().rect().contains(position.toPoint()):
            return canvas.gesture, canvas.to_scene(position)
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (item := self.itemAt(event.position().toPoint())):
            self._palette.pick(item)

    mouseDoubleClickEvent = mousePressEvent

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if found := self._on_canvas(event):
            found[0].move(found[1])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if found := self._on_canvas(event):
            found[0].release(found[1])


class Palette(QWidget):
    def __init__(self, session: Session, canvas: Callable[[], Canvas]) -> None:
        super().__init__()
        self.session, self.canvas = session, canvas
        self.search, self.list = SearchField(), _PartList(self)
        self.search.setPlaceholderText("Search parts (A)")
        self.search.textChanged.connect(self._filter)
        self.search.installEventFilter(self)
        self._entries: list[tuple[Component, Words]] = []
        self._shown: object = None
        self.nothing = Label(role="muted")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 2, 2)
        layout.setSpacing(3)
        layout.addWidget(self.search)
        layout.addWidget(self.nothing)
        layout.addWidget(self.list)
        session.changed.connect(self._fill)
        appearance().changed.connect(self._fill)

    def sizeHint(self) -> QSize:
        return QSize(200, 400)

    def _fill(self) -> None:
        root = self.session.document.circuit
        shown = (appearance().theme, {name: inner.terminals() for name, inner in root.subcircuits.items()})
        if shown == self._shown:
            return
        self._shown, self._entries = shown, []
        self.list.clear()
        entries = [(x.title, Component(x.name), x) for x in PART_TYPES.values() if x.model]
        entries += [
            (title, Component(x.name, settings), x)
            for x in PART_TYPES.values()
            for title, settings in x.presets.items()
        ]
        entries += [
            (name, Component("subcircuit", {"definition": name}), PART_TYPES["subcircuit"]) for name in root.subcircuits
        ]
        for title, component, entry in entries:
            item = QListWidgetItem(_icon(root, component, self.devicePixelRatioF()), " ".join(title.split()), self.list)
            item.setToolTip(tip(f"{title}\n{entry.summary}"))
            self._entries.append((component, Words(title, (*entry.keywords, entry.name, entry.group), entry.summary)))
        self._filter()

    def _filter(self) -> None:
        ranks = ranked(self.search.text(), [words for _, words in self._entries])
        for row in range(len(self._entries)):
            self.list.setRowHidden(row, row not in ranks)
        self.list.setCurrentRow(ranks[0] if ranks and self.search.text().strip() else -1)
        self.nothing.say("" if ranks else "No part is called that. A custom part takes any (S, L, H).")

    def _visible_rows(self) -> list[int]:
        return [row for row in range(self.list.count()) if not self.list.isRowHidden(row)]

    def pick(self, item: QListWidgetItem) -> None:
        component = self._entries[self.list.row(item)][0]
        self.search.clear()
        self.canvas().place(component)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return False
        key, rows = event.key(), self._visible_rows()
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.list.currentRow() in rows:
            self.pick(self.list.currentItem())
        elif key in (Qt.Key.Key_Down, Qt.Key.Key_Up) and rows:
            place = rows.index(self.list.currentRow()) if self.list.currentRow() in rows else -1
            self.list.setCurrentRow(rows[(place + (1 if key == Qt.Key.Key_Down else -1)) % len(rows)])
        elif key == Qt.Key.Key_Escape:
            self.search.clear()
            self.canvas().setFocus()
        else:
            return False
        return True
