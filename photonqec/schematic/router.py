"""Right-angled routes on the grid: A* with costs for bends, crossings and shared tracks."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from photonqec.circuit.document import Point
from photonqec.schematic.shapes import EAST, NORTH, SOUTH, WEST, Box, Pin

Route = tuple[Point, ...]  # the corners, with both ends

_BEND, _CROSSING, _SHARED_TRACK, _BESIDE_TRACK, _NEAR_PART, _THROUGH_PART = 6, 8, 80, 0.4, 3, 200
_BEFORE_PIN = 12  # a wire that runs just in front of a pin may wall it in
_LONGEST_LEG = 3000
_ACROSS, _ALONG = 1, 2  # a cell's track runs vertically, horizontally, or both at a corner
# Eagerness, and the most steps. The first trades a few percent of length for a far smaller search.
_CAREFUL, _HASTY, _BURIED = (1.2, 20_000), (3.0, 10_000), (8.0, 1500)


def simplified(points: Iterable[Point]) -> Route:
    """Without repeated points, or points in the middle of a straight run."""
    kept: list[Point] = []
    for point in points:
        while len(kept) > 1 and any(kept[-2][axis] == kept[-1][axis] == point[axis] for axis in (0, 1)):
            kept.pop()
        if not kept or kept[-1] != point:
            kept.append(point)
    return tuple(kept) if len(kept) > 1 else (kept[0], kept[0])


def elbow(start: Pin, end: Pin, bends: Sequence[Point] = ()) -> Route:
    """A route that looks at nothing but its ends and bends. It is quick enough to follow a drag."""
    first, last = start.ahead(1), end.ahead(1)
    points, horizontal = [start.at, first], bool(start.facing[0])
    steered = bool(bends) or horizontal != bool(end.facing[0])
    if not steered:
        axis = int(not horizontal)
        onward = (last[axis] - first[axis]) * start.facing[axis] >= -2 and start.facing != end.facing
        middle = (first[0] + last[0]) // 2, (first[1] + last[1]) // 2
        if onward and first[1 - axis] == last[1 - axis]:
            return simplified([start.at, end.at])
        if start.facing == end.facing:
            horizontal = horizontal == ((last[axis] - first[axis]) * start.facing[axis] > 0)
        else:
            horizontal = horizontal == onward
            bends = [(middle[0], last[1]) if horizontal else (last[0], middle[1])]
    for point in (*bends, last):
        if steered:
            (x0, y0), (x1, y1) = simplified(points)[-2:]
            # Go straight on, unless that would double back.
            horizontal = (point[0] - x1) * (x1 - x0) > 0 if y0 == y1 else (point[1] - y1) * (y1 - y0) <= 0
        points += [(point[0], points[-1][1]) if horizontal else (points[-1][0], point[1]), point]
    return simplified([*points, end.at])


def track_cells(route: Route) -> Iterator[tuple[Point, int]]:
    for (x1, y1), (x2, y2) in itertools.pairwise(route):
        way = _ALONG if y1 == y2 else _ACROSS
        yield from ((cell, way) for cell in Box.around([(x1, y1), (x2, y2)]).cells())


def effort(route: Route) -> int:
    """Its length, with a price on each bend."""
    return sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) + _BEND for a, b in itertools.pairwise(route))


class Router:
    """Knows which cells parts and wires take up, so that one change reroutes only what it touches."""

    def __init__(self) -> None:
        self._costs: Counter[Point] = Counter()
        self._tracks: dict[Point, dict[str, int]] = {}
        self.routes: dict[str, Route] = {}

    def place(self, solid: Iterable[Box], soft: Iterable[Box], pins: Iterable[Pin], count: int = 1) -> None:
        """Add what a part takes up, or with `count` −1 take it away."""
        approaches = [Box.around([pin.ahead(1), pin.ahead(2)]) for pin in pins]
        for boxes, cost in ((solid, _THROUGH_PART), (soft, _NEAR_PART), (approaches, _BEFORE_PIN)):
            for box in boxes:
                for cell in box.cells():
                    self._costs[cell] += count * cost

    def lay(self, key: str, route: Route) -> None:
        self.lift(key)
        self.routes[key] = route
        for cell, way in track_cells(route):
            users = self._tracks.setdefault(cell, {})
            users[key] = users.get(key, 0) | way

    def lift(self, key: str) -> None:
        for cell, _ in track_cells(self.routes.pop(key, ())):
            users = self._tracks.get(cell, {})
            users.pop(key, None)
            if not users:
                self._tracks.pop(cell, None)

    def is_solid(self, cell: Point) -> bool:
        return self._costs.get(cell, 0) >= _THROUGH_PART

    def has_wire(self, cell: Point) -> bool:
        return cell in self._tracks

    def wires_in(self, box: Box) -> set[str]:
        return {key for cell in box.cells() for key in self._tracks.get(cell, ())}

    def neighbours(self, key: str) -> set[str]:
        """The wires that share a cell with this one."""
        return {other for cell, _ in track_cells(self.routes.get(key, ())) for other in self._tracks[cell]} - {key}

    def crossings(self, key: str) -> frozenset[Point]:
        """Where a straight run of this wire crosses a straight run of another."""
        cells = (cell for cell, _ in track_cells(self.routes[key]) if len(self._tracks[cell]) > 1)
        return frozenset(cell for cell in cells if {_ALONG, _ACROSS} <= set(self._tracks[cell].values()))

    def find(self, start: Pin, end: Pin, bends: Sequence[Point] = ()) -> Route:
        """The cheapest route through the user's bends, in order."""
        if start.at == end.at:
            return (start.at, end.at)
        tracks = self._tracks
        self.place([], [], (start, end), -1)
        try:
            route = self._through(start, end, bends)
            if route is None:
                # Where other wires wall a pin in, running along one of them beats running through a part.
                self._tracks = {}
                route = self._through(start, end, bends)
        finally:
            self._tracks = tracks
            self.place([], [], (start, end))
        return route or elbow(start, end, bends)

    def _through(self, start: Pin, end: Pin, bends: Sequence[Point]) -> Route | None:
        points, heading = [start.at], start.facing
        arrival = (-end.facing[0], -end.facing[1])
        for j, goal in enumerate((*bends, end.at)):
            task = (points[-1], heading, goal, arrival if j == len(bends) else None, len(points) == 1)
            # No search finds a good way to a point inside a part, and a careful one would try them all.
            gate = end.ahead(1) if j == len(bends) else goal
            efforts = [_BURIED] if self.is_solid(gate) else [_CAREFUL, _HASTY]
            leg = next(filter(None, (self._search(*task, *effort) for effort in efforts)), None)
            if leg is None:
                return None
            points += leg[1:]
            if len(points) > 1:
                heading = (points[-1][0] - points[-2][0], points[-1][1] - points[-2][1])
        return simplified(points)

    def _step_cost(self, cell: Point, heading: Point) -> float:
        cost: float = 1 + self._costs.get(cell, 0)
        way = _ALONG if heading[0] else _ACROSS
        for used in self._tracks.get(cell, {}).values():
            cost += _SHARED_TRACK if used & way else _CROSSING
        x, y = cell
        beside = (x + heading[1], y + heading[0]) in self._tracks or (x - heading[1], y - heading[0]) in self._tracks
        return cost + _BESIDE_TRACK * beside

    def _search(
        self,
        start: Point,
        heading: Point,
        goal: Point,
        arrival: Point | None,
        straight: bool,
        eagerness: float,
        steps: int,
    ) -> list[Point] | None:
        if abs(goal[0] - start[0]) + abs(goal[1] - start[1]) > _LONGEST_LEG:
            return None
        State = tuple[Point, Point]
        came_from: dict[State, State | None] = {}
        ticket = itertools.count(0, -1)  # among equals, go on from the newest
        pending: list[tuple[float, int, float, State, State | None]] = [(0, 0, 0, (start, heading), None)]
        while pending and len(came_from) < steps:
            _, _, cost, state, parent = heapq.heappop(pending)
            if state in came_from:
                continue
            came_from[state] = parent
            cell, way = state
            if cell == goal and arrival in (None, way):
                path: list[Point] = []
                walk: State | None = state
                while walk:
                    path.append(walk[0])
                    walk = came_from[walk]
                return path[::-1]
            for turn in (way,) if straight and parent is None else (EAST, SOUTH, WEST, NORTH):
                after = (cell[0] + turn[0], cell[1] + turn[1])
                if turn == (-way[0], -way[1]) or (after, turn) in came_from:
                    continue
                total = cost + (1 if after == goal else self._step_cost(after, turn))
                if turn != way:
                    total += _BEND + _SHARED_TRACK * (cell in self._tracks)
                estimate = total + eagerness * _least_cost(after, turn, goal, arrival)
                heapq.heappush(pending, (estimate, next(ticket), total, (after, turn), state))
        return None


def _least_cost(cell: Point, heading: Point, goal: Point, arrival: Point | None) -> int:
    dx, dy = goal[0] - cell[0], goal[1] - cell[1]
    ways = {heading, arrival or heading}
    ways.update([(1 if dx > 0 else -1, 0)] if dx else [], [(0, 1 if dy > 0 else -1)] if dy else [])
    bends = len(ways) - 1 + (len(ways) > 1 and heading == arrival)
    return abs(dx) + abs(dy) + _BEND * bends
