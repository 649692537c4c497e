"""One sheet as a graphics scene, kept in step with the circuit item by item."""

from __future__ import annotations

import html
from collections.abc import Mapping

from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGraphicsItem, QGraphicsScene, QGraphicsSceneHelpEvent, QToolTip

from photonqec.circuit.document import Circuit, PortRef, Value, Wire
from photonqec.components import PART_TYPES
from photonqec.inspection.views import Overview
from photonqec.pictures.items import Item, Look, NoteItem, PartItem, WireItem
from photonqec.pictures.theme import Theme
from photonqec.schematic.board import Board
from photonqec.schematic.shapes import shape_of
from photonqec.schematic.wire_captions import wire_captions

_REACHES = (2.5, 6)  # pixels from a wire, the nearer first
_SHOW_A_PULSE = {name for name, kind in PART_TYPES.items() if any(x.key == "shape" for x in kind.settings)}


class Schematic(QGraphicsScene):
    def __init__(self, theme: Theme, cached: bool = False) -> None:
        """`cached` keeps each part as a bitmap, which is quick on a screen and wrong for an export."""
        super().__init__()
        self.theme, self.cached, self.board = theme, cached, Board()
        self.parts: dict[str, PartItem] = {}
        self.wires: dict[str, WireItem] = {}
        self.notes: list[NoteItem] = []

    def all_items(self) -> list[Item]:
        return [*self.parts.values(), *self.wires.values(), *self.notes]

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        for item in self.all_items():
            item.theme = theme
            item.update()

    def show_sheet(self, root: Circuit, sheet: Circuit) -> None:
        before = set(self.board.wires.values())
        changed_parts, changed_wires = self.board.update(root, sheet)
        changed_parts |= {end.component for wire in before ^ set(sheet.wires) for end in (wire.source, wire.target)}
        wired = {end for wire in sheet.wires for end in (wire.source, wire.target)}
        # In a fixed order, which is the order of drawing, so that an export is the same each time.
        for name in sorted(changed_parts):
            if name in self.parts:
                self.removeItem(self.parts.pop(name))
            if part := self.board.parts.get(name):
                open_ports = tuple(port for port in part.ports if PortRef(name, port.name) not in wired)
                self.parts[name] = item = PartItem(name, part, shape_of(root, part.component), open_ports, self.theme)
                if self.cached:
                    item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
                self.addItem(item)
        self._show_pulses({**root.parameters, **sheet.parameters})
        for key in sorted(changed_wires):
            if key in self.board.wires:
                self.lay_wire(self.board.wires[key])
            elif key in self.wires:
                self.removeItem(self.wires.pop(key))
        if changed_parts or changed_wires:
            self._caption_wires()
        if [item.note for item in self.notes] != list(sheet.notes):
            for note in self.notes:
                self.removeItem(note)
            self.notes = [NoteItem(j, note, self.theme) for j, note in enumerate(sheet.notes)]
            for note in self.notes:
                self.addItem(note)

    def _show_pulses(self, parameters: Mapping[str, Value]) -> None:
        for item in self.parts.values():
            if item.part.component.type in _SHOW_A_PULSE and item.parameters != parameters:
                item.parameters = parameters
                item.update()

    def _caption_wires(self) -> None:
        captions = wire_captions(self.board)
        for key, item in self.wires.items():
            item.set_caption(captions.get(key))

    def lay_wire(self, wire: Wire) -> None:
        """Draws the wire as the board has it."""
        board, key = self.board, wire.key
        if key not in self.wires:
            self.wires[key] = WireItem(key, self.theme)
            self.addItem(self.wires[key])
        item, ends = self.wires[key], (wire.source, wire.target)
        item.label = wire.label
        item.two_way = all(
            any(p.name == end.port and p.direction == "both" for p in board.parts[end.component].ports) for end in ends
        )
        route = board.router.routes.get(key, ())
        item.lay(
            (board.pin(wire.source), board.pin(wire.target)),
            route,
            board.router.crossings(key) if route else frozenset(),
        )

    def copy_routes(self, other: Schematic) -> None:
        """Routes depend on the order of edits, and a picture should show those that are on the screen."""
        for key, route in other.board.router.routes.items():
            self.board.router.lay(key, route)
        for wire in self.board.wires.values():
            self.lay_wire(wire)
        self._caption_wires()

    def set_looks(self, parts: Mapping[str, Look], wires: Mapping[str, Look]) -> None:
        for items, looks in ((self.parts, parts), (self.wires, wires)):
            for name, item in items.items():
                item.set_look(looks.get(name) or Look())

    def helpEvent(self, event: QGraphicsSceneHelpEvent) -> None:
        """An item's own tooltip would answer anywhere in its rectangle, and those of wires overlap."""
        at, zoom = event.scenePos(), self.views()[0].transform().m11() if self.views() else 1
        hits = (
            wire for reach in _REACHES for wire in self.wires.values() if wire.segment_at(at, reach / zoom) is not None
        )
        tip = html.escape(next((wire.tip for wire in hits), "")).replace("\n", "<br>")
        QToolTip.showText(event.screenPos(), f"<qt>{tip}</qt>" if tip else "", event.widget())
        event.setAccepted(bool(tip))

    def drawn_rect(self) -> QRectF:
        rect = QRectF()
        for item in self.all_items():
            rect = rect.united(item.sceneBoundingRect())
        return rect


def light_looks(overview: Overview, theme: Theme) -> tuple[dict[str, Look], dict[str, Look]]:
    """Each laser and lit wire in the laser's colour: reds for Raman beams, blues for the rest. By nested name."""
    colours: dict[str, str] = {}
    for is_feedback, shades in ((False, theme.probes), (True, theme.feedback)):
        names = (name for name, reaches in overview.lasers.items() if reaches == is_feedback)
        colours |= {name: shades[j % len(shades)] for j, name in enumerate(names)}
    wires = {
        key: Look(colours[beam.lasers[0]] if beam.lasers else theme.valid, 2.2)
        if beam.lit
        else Look(theme.dark_wire, 1.4)
        for key, beam in overview.beams.items()
    }
    return {name: Look(colour) for name, colour in colours.items()}, wires
