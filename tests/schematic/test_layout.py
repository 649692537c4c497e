import itertools
import random
from collections import Counter

import pytest

from photonqec.loading import circuits
from photonqec.schematic.board import Board
from photonqec.schematic.layout import tidied
from photonqec.schematic.placement import with_positions
from photonqec.schematic.router import elbow, track_cells
from photonqec.schematic.shapes import EAST, NORTH, SOUTH, WEST, Pin
from tests.support.circuits import FIXTURES, build, part, random_network


def assert_readable(root, sheet):
    board = Board()
    board.update(root, sheet)
    shapes = [placed.shape for placed in board.parts.values()]
    assert not any(a.bounds.meets(b.bounds) for a, b in itertools.combinations(shapes, 2))
    bodies = {cell for shape in shapes for cell in shape.body.cells()}
    tracks = Counter(track for route in board.router.routes.values() for track in set(track_cells(route)))
    assert not bodies & {cell for cell, _ in tracks}
    assert max(tracks.values(), default=1) == 1
    return sum(len(board.router.crossings(key)) for key in board.router.routes) // 2


@pytest.mark.parametrize(
    "path",
    [*circuits.bundled_circuits().values(), *sorted(circuits.EXAMPLES.glob("*.pqec"))],
    ids=lambda path: path.stem,
)
def test_shipped_drawings_are_clean(path):
    circuit = circuits.load(path)
    for sheet in (circuit, *circuit.subcircuits.values()):
        assert assert_readable(circuit, sheet) <= 6


def test_the_undrawn_memory_gets_a_readable_layout():
    circuit = with_positions(circuits.load(FIXTURES / "undrawn-bit-flip-v1.pqec"))
    assert assert_readable(circuit, circuit) <= 14
    x = {name: placed.position[0] for name, placed in circuit.components.items()}
    assert x["Probe"] < x["Q2"] == x["C2"] < x["Q1"] < x["R1"]


@pytest.mark.parametrize("seed", range(10))
def test_random_networks_get_readable_layouts(seed):
    kinds = ["laser", "beamsplitter", "circulator", "mirror", "relay", "qubit_cavity", "cavity"]
    circuit = random_network(random.Random(seed), 12, kinds)
    assert_readable(circuit, tidied(circuit, circuit))


def test_parts_that_have_a_place_keep_it():
    circuit = with_positions(build({"A": part("laser", position=[5, 5]), "B": "relay"}, "A.out>B.set"))
    assert circuit.components["A"].position == (5, 5)
    assert_readable(circuit, circuit)


@pytest.mark.parametrize("target", [(9, 0), (9, 7), (-9, 7), (0, -9)])
def test_drag_routes_are_right_angled_from_pin_to_pin(target):
    for first, second in itertools.product((EAST, SOUTH, WEST, NORTH), repeat=2):
        route = elbow(Pin((0, 0), first), Pin(target, second))
        assert (route[0], route[-1]) == ((0, 0), target)
        assert all(a[0] == b[0] or a[1] == b[1] for a, b in itertools.pairwise(route))
