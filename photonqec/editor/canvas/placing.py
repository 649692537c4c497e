"""Carrying a new part to its place."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QPointF
from PySide6.QtGui import QMouseEvent

from photonqec.changes import arrange, parts
from photonqec.changes.draft import Draft
from photonqec.circuit.document import Component
from photonqec.editor.canvas.inserting import Insertion, insertion_at
from photonqec.editor.canvas.surface import Gesture, Surface
from photonqec.pictures.brush import grid_point
from photonqec.pictures.items import PartItem
from photonqec.schematic.board import place_part
from photonqec.schematic.shapes import shape_of

_HINT = "Click to place it. R rotates, X and Y mirror, Esc cancels."


class Place(Gesture):
    hint = _HINT

    def __init__(self, canvas: Surface, component: Component) -> None:
        super().__init__(canvas, QPointF())
        self.component, self.name = component, parts.next_name(self.document.draft, component)
        self.at: QPointF | None = None
        self.ghost: PartItem | None = None
        self.insertion: Insertion | None = None

    def move(self, at: QPointF) -> None:
        self.at, root = at, self.document.circuit
        self.component = replace(self.component, position=grid_point(at))
        self.insertion = insertion_at(self.canvas, self.component, grid_point(at))
        shown = self.insertion.component if self.insertion else self.component
        if self.ghost is None or self.ghost.part.component != shown:
            self.clean_up()
            placed = place_part(root, self.name, shown)
            self.ghost = PartItem(self.name, placed, shape_of(root, shown), placed.ports, self.scene.theme)
            self.ghost.setOpacity(0.65)
            self.ghost.setZValue(3)
            self.scene.addItem(self.ghost)
        self.canvas.show_hint("It will be inserted into this wire." if self.insertion else _HINT)

    def orient(self, how: str) -> bool:
        self.component = arrange.turned(self.component) if how == "R" else arrange.flipped(self.component, how == "X")
        if self.at is not None:
            self.move(self.at)
        return True

    def press(self, at: QPointF, event: QMouseEvent) -> None:
        self.move(at)

    def release(self, at: QPointF) -> None:
        self.move(at)
        self.canvas.end_gesture()

        def edit(draft: Draft) -> Draft:
            arrange.on_sheet(grid_point(at))
            added = parts.add_part(draft, self.component)
            return self.insertion.apply(added, self.name) if self.insertion else added

        self.document.apply(f"Add {self.name}", edit)

    def clean_up(self) -> None:
        if self.ghost:
            self.scene.removeItem(self.ghost)
            self.ghost = None
