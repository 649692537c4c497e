"""Drawing a wire from a port, or carrying one end of a wire to another port."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import QPointF
from PySide6.QtGui import QMouseEvent

from photonqec.changes import arrange, wires
from photonqec.changes.draft import Selection
from photonqec.circuit.document import Point, PortRef, Wire
from photonqec.editor.canvas.surface import Gesture, Surface
from photonqec.editor.widgets import sentence
from photonqec.errors import PhotonQECError
from photonqec.pictures.brush import Brush, grid_point, scene_point
from photonqec.pictures.items import route_path
from photonqec.pictures.theme import faded
from photonqec.schematic.router import Route, elbow
from photonqec.schematic.shapes import Pin


class Wiring(Gesture):
    """Either one drag from port to port, or a click on each, with clicks between for bends."""

    hint = "Go to a green port. Click on the way to fix a bend. Esc cancels."

    def __init__(self, canvas: Surface, start: QPointF, port: PortRef) -> None:
        super().__init__(canvas, start)
        self.old = wires.taken_ports(self.document.draft.sheet).get(port)
        self.taken = wires.taken_ports(self.document.draft.sheet, self.old)
        self.carries_source = self.old is not None and port == self.old.source
        self.anchor = (self.old.target if self.carries_source else self.old.source) if self.old else port
        self.bends: list[Point] = []
        self.by_clicks = False
        self.target: PortRef | None = None
        self.route: Route = ()
        ends = (PortRef(name, pin) for name, part in self.scene.board.parts.items() for pin in part.shape.pins)
        self.valid = {end for end in ends if end not in self.taken and not self._refusal(end)}

    def _wire_to(self, end: PortRef) -> Wire:
        if self.old is None:
            return Wire(self.anchor, end, bends=tuple(map(arrange.on_sheet, self.bends)))
        return replace(self.old, source=end) if self.carries_source else replace(self.old, target=end)

    def _refusal(self, end: PortRef) -> str:
        try:
            wires.joining(self.document.draft, self._wire_to(end), self.taken)
        except PhotonQECError as error:
            return sentence(error)
        return ""

    def _port_near(self, at: QPointF) -> PortRef | None:
        """A port under the pointer, or else the nearest that fits on the part under it."""
        if port := self.canvas.port_at(at):
            return port
        part = self.canvas.part_at(at)
        if part is None or part.name == self.anchor.component:
            return None
        pins = {PortRef(part.name, name): pin for name, pin in part.part.shape.pins.items()}
        return min(
            pins,
            key=lambda end: (end not in self.valid, (scene_point(pins[end].at) - at).manhattanLength()),
            default=None,
        )

    def move(self, at: QPointF) -> None:
        if not self.left_start(at):
            return
        self.target, start, point = self._port_near(at), self.scene.board.pin(self.anchor), grid_point(at)
        if self.old:
            self.scene.wires[self.old.key].setOpacity(0.2)
        if self.target in self.valid:
            self.route = self.scene.board.router.find(start, self.scene.board.pin(self.target), self.bends)
            self.canvas.show_hint(str(wires.joining(self.document.draft, self._wire_to(self.target), self.taken)))
        else:
            self.route = elbow(start, Pin(point, (0, 0)), [*self.bends, point])
            refusal = self._refusal(self.target) if self.target and self.target != self.anchor else ""
            self.canvas.show_hint(refusal or self.hint, error=bool(refusal))
        self.canvas.viewport().update()

    def press(self, at: QPointF, event: QMouseEvent) -> None:
        self.move(at)

    def release(self, at: QPointF) -> None:
        self.move(at)
        if not self.dragged and self.old:
            self.canvas.end_gesture()
            self.document.select(Selection.of(wires=[self.old.key]))
        elif not self.dragged:
            self.by_clicks = True
        elif self.target in self.valid:
            self.canvas.end_gesture()
            wire = self._wire_to(self.target)
            self.document.apply(
                "Rewire" if self.old else "Add wire", lambda draft: wires.connect(draft, wire, self.old)
            )
        elif self.by_clicks:
            self.bends += [] if self.target else [grid_point(at)]
        else:
            self.canvas.end_gesture()
            self.document.said.emit(
                self._refusal(self.target) if self.target else "No wire was made: release on a port."
            )

    def draw(self, brush: Brush) -> None:
        theme, size = brush.theme, max(1.0, 0.8 / self.canvas.zoom)
        if self.route:
            brush.path(route_path(self.route), line=theme.valid if self.target in self.valid else theme.accent, width=2)
        refused = {self.target} - self.valid - {None, self.anchor}
        for end in (*self.valid, *refused):
            assert end is not None
            point, colour = scene_point(self.scene.board.pin(end).at), theme.valid if end in self.valid else theme.error
            brush.disc((point.x(), point.y()), size * (7 if end == self.target else 5), faded(colour, 0.45), colour)

    def clean_up(self) -> None:
        if self.old and self.old.key in self.scene.wires:
            self.scene.wires[self.old.key].setOpacity(1)
