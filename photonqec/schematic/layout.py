"""Automatic layout: light runs left to right through columns, and a probed qubit stands on its circulator."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace
from statistics import mean, median

import networkx as nx

from photonqec.circuit.document import Circuit, Component, Point, PortRef, Wire
from photonqec.schematic.board import place_part
from photonqec.schematic.shapes import Box, Pin, placed_shape, tag_box

_GAP_ACROSS, _GAP_DOWN, _ISLAND_GAP, _SWEEPS = 4, 2, 6, 8


@dataclass(eq=False)
class _Unit:
    """Parts that move as one, at positions about the unit's origin. One with no parts holds a lane for a wire."""

    members: dict[str, Component] = field(default_factory=dict)
    pins: dict[PortRef, Pin] = field(default_factory=dict)
    box: Box = field(default_factory=lambda: Box(0, 0, 0, 0))
    y: float = 0
    ties: list[tuple[_Unit, PortRef | None, PortRef | None]] = field(default_factory=list)  # other, my end, its end

    def level(self, end: PortRef | None) -> float:
        """The height at which a wire leaves sideways."""
        return self.y + (self.pins[end].ahead(2 * abs(self.pins[end].facing[1]))[1] if end else 0)


def tidied(root: Circuit, sheet: Circuit, names: set[str] | None = None) -> Circuit:
    """The sheet with these parts, or all of them, laid out afresh below whatever stays."""
    moving = {name: part for name, part in sheet.components.items() if names is None or name in names}
    if not moving:
        return sheet
    inner = [wire for wire in sheet.wires if {wire.source.component, wire.target.component} <= moving.keys()]
    placed = _Layout(root, moving, inner).run()
    staying = [placed_shape(root, part).bounds for name, part in sheet.components.items() if name not in moving]
    staying += [Box(*n.position, n.position[0], n.position[1] + 2 * n.text.count("\n") + 2) for n in sheet.notes]
    left = min((box.left for box in staying), default=0)
    top = max((box.bottom + _ISLAND_GAP for box in staying), default=0)
    components = {
        name: _shifted(placed[name], (left, top)) if name in placed else part for name, part in sheet.components.items()
    }
    touched = (bool({wire.source.component, wire.target.component} & moving.keys()) for wire in sheet.wires)
    wires = tuple(replace(wire, bends=()) if moved else wire for wire, moved in zip(sheet.wires, touched, strict=True))
    return replace(sheet, components=components, wires=wires)


def _shifted(component: Component, by: Point) -> Component:
    x, y = component.position or (0, 0)
    return replace(component, position=(x + by[0], y + by[1]))


def _upside_down(component: Component) -> Component:
    x, y = component.position or (0, 0)
    return replace(
        component, position=(x, -y), rotation=(180 - component.rotation) % 360, mirrored=not component.mirrored
    )


class _Layout:
    def __init__(self, root: Circuit, components: dict[str, Component], wires: list[Wire]) -> None:
        self.root = root
        self.labels = {end: wire.label for wire in wires if wire.label for end in (wire.source, wire.target)}
        self.wires = [wire for wire in wires if not wire.label]
        upright = {
            name: replace(part, position=(0, 0), rotation=0, mirrored=False) for name, part in components.items()
        }
        self.unit_of = {name: _Unit({name: part}) for name, part in upright.items()}
        self.riders: set[str] = set()
        for wire in self.wires:
            self._mount(wire.source, wire.target)
            self._mount(wire.target, wire.source)
        self.units = list(dict.fromkeys(self.unit_of.values()))
        for unit in self.units:
            self._measure(unit)

    def _mount(self, base: PortRef, rider: PortRef) -> None:
        """A part whose only two-way port faces a circulator's stands right on it."""
        below, above = self.unit_of[base.component], self.unit_of[rider.component]
        if len(below.members) > 1 or len(above.members) > 1 or below.members[base.component].type != "circulator":
            return
        part = above.members[rider.component]
        if base.port == "p2" and [p.name for p in self.root.ports_of(part) if p.direction == "both"] == [rider.port]:
            pin = placed_shape(self.root, part).pins[rider.port]
            if pin.facing == (0, 1):
                x, y = placed_shape(self.root, below.members[base.component]).pins[base.port].ahead(2)
                below.members[rider.component] = _shifted(part, (x - pin.at[0], y - pin.at[1]))
                self.unit_of[rider.component] = below
                self.riders.add(rider.component)

    def _measure(self, unit: _Unit) -> None:
        points = []
        for name, component in unit.members.items():
            part = place_part(self.root, name, component)
            points += [*part.shape.bounds.corners, *part.caption.box.corners]
            for port, pin in part.shape.pins.items():
                unit.pins[PortRef(name, port)] = pin
                label = self.labels.get(PortRef(name, port))
                points += tag_box(pin, label).grown(1).corners if label else [pin.ahead(1)]
        unit.box = Box.around(points)

    def run(self) -> dict[str, Component]:
        graph: nx.MultiDiGraph = nx.MultiDiGraph()
        graph.add_nodes_from(self.units)
        for wire in self.wires:
            a, b = self.unit_of[wire.source.component], self.unit_of[wire.target.component]
            if a is not b:
                graph.add_edge(a, b, wire=wire)
        place = {unit: j for j, unit in enumerate(self.units)}
        groups = (sorted(group, key=place.__getitem__) for group in nx.weakly_connected_components(graph))
        return _packed([self._island(graph, group) for group in groups])

    def _forward_edges(self, graph: nx.MultiDiGraph, units: list[_Unit]) -> nx.MultiDiGraph:
        """Without the wires that close a cycle. Those into a mounted qubit, its feedback beams, go first."""
        forward: nx.MultiDiGraph = nx.MultiDiGraph()
        forward.add_nodes_from(units)
        edges = list(graph.edges(units, data=True))
        forward.add_edges_from(edge for edge in edges if edge[2]["wire"].target.component not in self.riders)
        starts = sorted(units, key=lambda unit: forward.in_degree(unit) > 0)
        top = _Unit()
        forward.add_edges_from((top, unit) for unit in starts)
        finished = {unit: j for j, unit in enumerate(nx.dfs_postorder_nodes(forward, top))}
        forward.remove_node(top)
        forward.remove_edges_from([(a, b, key) for a, b, key in forward.edges(keys=True) if finished[a] < finished[b]])
        for a, b, data in edges:
            if (
                data["wire"].target.component in self.riders
                and not forward.in_degree(a)
                and not nx.has_path(forward, b, a)
            ):
                forward.add_edge(a, b, **data)
        return forward

    def _columns(self, forward: nx.MultiDiGraph) -> list[list[_Unit]]:
        rank = {unit: j for j, units in enumerate(nx.topological_generations(forward)) for unit in units}
        for unit in reversed(list(rank)):
            if forward.out_degree(unit) > forward.in_degree(unit) or (forward.out_degree(unit) and not rank[unit]):
                rank[unit] = min(rank[after] for after in forward.successors(unit)) - 1
        columns: list[list[_Unit]] = [[] for _ in range(max(rank.values()) + 1)]
        for unit, column in rank.items():
            columns[column].append(unit)
        for a, b, wire in forward.edges(data="wire"):
            lanes = [_Unit() for _ in range(rank[b] - rank[a] - 1)]
            for j, lane in enumerate(lanes, rank[a] + 1):
                columns[j].append(lane)
            for (left, out), (right, into) in itertools.pairwise(
                [(a, wire.source), *((x, None) for x in lanes), (b, wire.target)]
            ):
                left.ties.append((right, out, into))
                right.ties.append((left, into, out))
        return [column for column in columns if column]

    def _island(self, graph: nx.MultiDiGraph, units: list[_Unit]) -> tuple[dict[str, Component], Box]:
        columns = self._columns(self._forward_edges(graph, units))
        for sweep in range(_SWEEPS):
            passed: set[_Unit] = set()
            for column in columns if sweep % 2 == 0 else columns[::-1]:
                if 1 < sweep < _SWEEPS - 2:
                    for unit in column:
                        self._turn_towards_neighbours(unit)
                _stack(column, passed if sweep < _SWEEPS - 3 or sweep == _SWEEPS - 1 else None, sweep < _SWEEPS - 2)
                passed.update(column)
        placed, corners, x = {}, [], 0
        for column in columns:
            x -= min(unit.box.left for unit in column)
            for unit in column:
                y = round(unit.y)
                placed.update({name: _shifted(part, (x, y)) for name, part in unit.members.items()})
                corners += [(x + dx, y + dy) for dx, dy in unit.box.corners]
            x += max(unit.box.right for unit in column) + min(_GAP_ACROSS + 4, 1 + len(column))
        return placed, Box.around(corners)

    def _turn_towards_neighbours(self, unit: _Unit) -> None:
        """Flip a unit if its upward and downward pins point away from the parts that they lead to."""
        pull = sum(unit.pins[mine].facing[1] * (other.level(its) - unit.y) for other, mine, its in unit.ties if mine)
        if pull < -1 and len(unit.members) == 1:
            unit.members = {name: _upside_down(part) for name, part in unit.members.items()}
            self._measure(unit)


def _stack(column: list[_Unit], guides: set[_Unit] | None, reorder: bool) -> None:
    """Set each unit as near as it can get to level with its neighbours in `guides`, or with all of them."""
    wanted = {}
    for unit in column:
        pulls = [
            other.level(its) - (unit.level(mine) - unit.y)
            for other, mine, its in unit.ties
            if guides is None or other in guides
        ]
        wanted[unit] = (mean(pulls) if reorder else sorted(pulls)[len(pulls) // 2]) if pulls else unit.y
    if reorder:
        column.sort(key=wanted.__getitem__)
    offsets = list(
        itertools.accumulate((a.box.bottom - b.box.top + _GAP_DOWN for a, b in itertools.pairwise(column)), initial=0)
    )
    # Units that would overlap are pooled, and move together.
    pools: list[list[float]] = []
    for unit, offset in zip(column, offsets, strict=True):
        pools.append([wanted[unit] - offset])
        while len(pools) > 1 and median(pools[-2]) > median(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    bases = (round(median(pool)) for pool in pools for _ in pool)
    for unit, base, offset in zip(column, bases, offsets, strict=True):
        unit.y = base + offset


def _packed(islands: list[tuple[dict[str, Component], Box]]) -> dict[str, Component]:
    """Islands in rows, about as wide as a screen is."""
    sizes = [(box.right - box.left + _ISLAND_GAP, box.bottom - box.top + _ISLAND_GAP) for _, box in islands]
    widest = max(*(width for width, _ in sizes), math.sqrt(1.8 * sum(width * height for width, height in sizes)))
    placed, x, y, row_height = {}, 0, 0, 0
    for (parts, box), (width, height) in zip(islands, sizes, strict=True):
        if x + width > widest:
            x, y, row_height = 0, y + row_height, 0
        placed.update({name: _shifted(part, (x - box.left, y - box.top)) for name, part in parts.items()})
        x, row_height = x + width, max(row_height, height)
    return placed
