"""The gestures that select, pan and move."""

from __future__ import annotations

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt

from photonqec.changes import arrange
from photonqec.changes.draft import Draft, Selection
from photonqec.changes.wires import set_wires
from photonqec.circuit.document import Point, Wire
from photonqec.editor.canvas.inserting import Insertion, insertion_at
from photonqec.editor.canvas.surface import Gesture, Surface
from photonqec.pictures.brush import Brush, grid_point, scene_point
from photonqec.pictures.items import NoteItem, PartItem, WireItem
from photonqec.pictures.theme import faded
from photonqec.schematic.router import elbow, simplified
from photonqec.schematic.shapes import Pin


class Pan(Gesture):
    def __init__(self, canvas: Surface, start: QPointF) -> None:
        super().__init__(canvas, start)
        canvas.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)

    def move(self, at: QPointF) -> None:
        shift = (self.start - at) * self.canvas.zoom
        self.canvas.scroll_by(QPoint(round(shift.x()), round(shift.y())))


class RubberBand(Gesture):
    def __init__(self, canvas: Surface, start: QPointF, adding: bool) -> None:
        super().__init__(canvas, start)
        self.base = self.document.draft.selection if adding else Selection()
        self.rect = QRectF()
        self.document.select(self.base)

    def move(self, at: QPointF) -> None:
        if self.left_start(at):
            self.rect = QRectF(self.start, at).normalized()
            self.canvas.viewport().update()

    def release(self, at: QPointF) -> None:
        """Parts that the band touches, and wires that lie wholly inside it."""
        items = self.scene.items(self.rect) if self.dragged else []
        touched = [
            x for x in items if isinstance(x, PartItem | NoteItem) and x.body.translated(x.pos()).intersects(self.rect)
        ]
        inside = (
            x
            for x in items
            if isinstance(x, WireItem)
            and all(self.rect.contains(scene_point(p)) for p in x.route or [pin.at for pin in x.ends])
        )
        parts, notes = (
            [x.name for x in touched if isinstance(x, PartItem)],
            [x.index for x in touched if isinstance(x, NoteItem)],
        )
        self.canvas.end_gesture()
        self.document.select(self.base | Selection.of(parts, [x.key for x in inside], notes))

    def draw(self, brush: Brush) -> None:
        brush.box(self.rect, faded(brush.theme.accent, 0.1), brush.theme.accent, 0, 1 / self.canvas.zoom)


class Move(Gesture):
    """Drags the selection. Only the moved parts and their own wires are touched until the drop."""

    def __init__(self, canvas: Surface, start: QPointF, clicked: Selection) -> None:
        super().__init__(canvas, start)
        self.clicked, self.offset = clicked, (0, 0)
        self.chosen = self.document.draft.selection
        self.items: list[PartItem | NoteItem] = [
            *(self.scene.parts[name] for name in self.chosen.parts),
            *(self.scene.notes[j] for j in self.chosen.notes),
        ]
        self.wires = [
            w for w in self.document.draft.sheet.wires if {w.source.component, w.target.component} & self.chosen.parts
        ]
        self.insertion: Insertion | None = None

    def move(self, at: QPointF) -> None:
        offset = grid_point(at - self.start)
        if not self.left_start(at) or offset == self.offset:
            return
        self.offset, shift = offset, scene_point(offset)
        for item in self.items:
            item.setPos(item.home + shift)
        for wire in self.wires:
            self._follow(wire, shift)
        if len(self.items) == 1 and isinstance(self.items[0], PartItem) and not self.wires:
            self.insertion = insertion_at(self.canvas, self.items[0].part.component, grid_point(self.items[0].pos()))
            self.canvas.show_hint("Release to insert it into the wire." if self.insertion else "")

    def _follow(self, wire: Wire, shift: QPointF) -> None:
        item, moves = (
            self.scene.wires[wire.key],
            [end.component in self.chosen.parts for end in (wire.source, wire.target)],
        )
        if all(moves):
            item.setPos(shift)
            return
        start, end = (
            Pin((pin.at[0] + self.offset[0] * moved, pin.at[1] + self.offset[1] * moved), pin.facing)
            for pin, moved in zip(map(self.scene.board.pin, (wire.source, wire.target)), moves, strict=True)
        )
        item.lay((start, end), () if wire.label else elbow(start, end, wire.bends))

    def release(self, at: QPointF) -> None:
        self.canvas.end_gesture()
        if not self.dragged:
            self.document.select(self.clicked)
            self.canvas.clicked(self.clicked)
            return

        def edit(draft: Draft) -> Draft:
            return (
                self.insertion.apply(draft, min(self.chosen.parts))
                if self.insertion
                else arrange.move(draft, self.offset)
            )

        self.document.apply("Move", edit)

    def clean_up(self) -> None:
        for item in self.items:
            item.setPos(item.home)
        for wire in self.wires if self.dragged else ():
            if wire.key in self.scene.board.wires:
                self.scene.lay_wire(self.scene.board.wires[wire.key])


class Bend(Gesture):
    """Drags one run of a wire sideways. Its two ends become bends that routing keeps."""

    def __init__(self, canvas: Surface, start: QPointF, item: WireItem, segment: int) -> None:
        super().__init__(canvas, start)
        self.item, self.route, self.segment = item, item.route, segment
        self.wire = self.document.draft.wire(item.key)
        self.bends = self.wire.bends

    def move(self, at: QPointF) -> None:
        if not self.left_start(at) or self.segment < 0:
            return
        (start, end), j, last = self.item.ends, self.segment, len(self.route) - 2
        a, b = start.ahead(1) if j == 0 else self.route[j], end.ahead(1) if j == last else self.route[j + 1]
        dx, dy = grid_point(at - self.start)
        shift: Point = (0, dy) if self.route[j][1] == self.route[j + 1][1] else (dx, 0)
        moved = [(x + shift[0], y + shift[1]) for x, y in (a, b)]
        points = [
            *self.route[: max(j, 1)],
            *([a] if j == 0 else []),
            *moved,
            *([b] if j == last else []),
            *self.route[min(j + 2, last + 1) :],
        ]
        route = simplified(points)
        self.bends = tuple(point for point in route[1:-1] if point in moved or point in self.wire.bends)
        self.item.lay((start, end), route)

    def release(self, at: QPointF) -> None:
        self.canvas.end_gesture()
        if self.dragged:
            self.document.apply(
                "Bend wire",
                lambda draft: set_wires(
                    draft, frozenset({self.wire.key}), bends=tuple(map(arrange.on_sheet, self.bends))
                ),
            )

    def clean_up(self) -> None:
        if self.wire.key in self.scene.board.wires:
            self.scene.lay_wire(self.scene.board.wires[self.wire.key])
