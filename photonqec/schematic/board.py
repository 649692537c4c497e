"""One sheet's parts and wire routes, brought up to date by rerouting only what an edit touched."""

from __future__ import annotations

from dataclasses import dataclass

from photonqec.circuit.document import Circuit, Component, Point, PortRef, Wire
from photonqec.components.spec import Port
from photonqec.schematic.captions import Caption, caption
from photonqec.schematic.router import Route, Router, effort, elbow
from photonqec.schematic.shapes import Box, Pin, Shape, placed_shape, tag_box


@dataclass(frozen=True)
class PlacedPart:
    component: Component
    ports: tuple[Port, ...]
    shape: Shape
    caption: Caption

    def obstacles(self) -> tuple[list[Box], list[Box], list[Pin]]:
        """A wire that passes over a pin would look joined to it, so pins are as solid as the body."""
        pins = list(self.shape.pins.values())
        solid = [self.shape.body, *(Box.around([pin.at]) for pin in pins)]
        return solid, [self.shape.body.grown(1), self.caption.box, self.caption.box], pins


def place_part(root: Circuit, name: str, component: Component) -> PlacedPart:
    shape = placed_shape(root, component)
    return PlacedPart(component, root.ports_of(component), shape, caption(name, component, shape))


_Ends = tuple[Pin, Pin, tuple[Point, ...], str]  # with the bends and the label
_REMEMBERED = 200  # sheets
_DETOUR = 4  # how far from a part a wire that goes round it may run


class Board:
    def __init__(self) -> None:
        self.parts: dict[str, PlacedPart] = {}
        self.wires: dict[str, Wire] = {}
        self.router = Router()
        self._ends: dict[str, _Ends] = {}
        self._subcircuits: object = None
        # By the sheet's id, with the sheet so that the id stays its own.
        self._earlier: dict[int, tuple[Circuit, dict[str, _Ends], dict[str, Route]]] = {}

    def pin(self, end: PortRef) -> Pin:
        return self.parts[end.component].shape.pins[end.port]

    def update(self, root: Circuit, sheet: Circuit) -> tuple[set[str], set[str]]:
        """Returns the parts and the wires that were added, removed or may look different."""
        changed_parts, covered, freed = self._update_parts(root, sheet)
        wires = {wire.key: wire for wire in sheet.wires}
        ends = {key: (self.pin(w.source), self.pin(w.target), w.bends, w.label) for key, w in wires.items()}
        moved = covered | {key for key in ends.keys() | self._ends.keys() if ends.get(key) != self._ends.get(key)}
        # Routes depend on the order of edits, so a sheet that undo brings back gets the routes that it had.
        _, old_ends, old_routes = self._earlier.pop(id(sheet), (sheet, {}, {}))
        known = {key: route for key, route in old_routes.items() if old_ends[key] == ends.get(key)}
        moved |= {key for key, route in known.items() if route != self.router.routes.get(key)}
        changed = moved | {key for key, wire in wires.items() if wire != self.wires.get(key)}
        for key in moved:
            changed |= self.router.neighbours(key)
            self.router.lift(key)
            self._place_tags(self._ends.get(key), -1)
            self._place_tags(ends.get(key), 1)
        self.wires, self._ends = wires, ends
        # Short wires have the least choice, and bent ones were placed by the user, so both go first.
        for key in sorted(moved & ends.keys(), key=lambda key: (not ends[key][2], _span(ends[key]), key)):
            if not wires[key].label:
                self.router.lay(key, known.get(key) or self.router.find(*ends[key][:3]))
                changed |= self.router.neighbours(key)
        for key in sorted(freed - moved - known.keys()):
            changed |= self._straighten(key)
        self._earlier[id(sheet)] = (sheet, ends, dict(self.router.routes))
        if len(self._earlier) > _REMEMBERED:
            del self._earlier[next(iter(self._earlier))]
        return changed_parts, changed

    def _straighten(self, key: str) -> set[str]:
        """Takes a wire off a detour that it no longer needs. Returns the wires that may look different."""
        router, route, ends = self.router, self.router.routes[key], self._ends[key][:3]
        if effort(route) <= effort(elbow(*ends)):
            return set()
        touched = router.neighbours(key)
        router.lift(key)
        router.lay(key, min(route, router.find(*ends), key=effort))
        return set() if router.routes[key] == route else {key} | touched | router.neighbours(key)

    def _update_parts(self, root: Circuit, sheet: Circuit) -> tuple[set[str], set[str], set[str]]:
        """Returns the parts that changed, the wires that they now cover, and the wires near where they were."""
        same_ports = root.subcircuits is self._subcircuits
        self._subcircuits = root.subcircuits
        changed, covered = self.parts.keys() - sheet.components.keys(), set()
        vacated = [self.parts[name].shape.bounds for name in changed]
        for name in changed:
            self.router.place(*self.parts.pop(name).obstacles(), -1)
        for name, component in sheet.components.items():
            before = self.parts.get(name)
            if before and before.component is component and (same_ports or component.type != "subcircuit"):
                continue
            self.parts[name] = after = place_part(root, name, component)
            if after != before:
                changed.add(name)
                if before:
                    self.router.place(*before.obstacles(), -1)
                self.router.place(*after.obstacles())
                if not before or before.shape != after.shape:
                    covered |= self.router.wires_in(after.shape.bounds)
                    vacated += [before.shape.bounds] if before else []
        return changed, covered, {key for box in vacated for key in self.router.wires_in(box.grown(_DETOUR))}

    def _place_tags(self, ends: _Ends | None, count: int) -> None:
        if ends and ends[3]:
            self.router.place([tag_box(pin, ends[3]) for pin in ends[:2]], [], [], count)


def _span(ends: _Ends) -> int:
    return abs(ends[0].at[0] - ends[1].at[0]) + abs(ends[0].at[1] - ends[1].at[1])
