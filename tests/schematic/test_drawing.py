import itertools
import os
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from photonqec.circuit.document import Note
from photonqec.loading import circuits
from photonqec.pictures.export import picture_bytes
from photonqec.schematic.board import Board
from photonqec.schematic.placement import with_positions
from photonqec.schematic.shapes import placed_shape
from photonqec.schematic.wire_captions import wire_captions
from tests.support.circuits import ROOT, build, part


@pytest.mark.parametrize("kind", ["cavity", "parametric_oscillator", "jaynes_cummings"])
@pytest.mark.parametrize("ports", [2, 3])
def test_transmission_is_straight_across(kind, ports):
    circuit = build({"K": part(kind, decays=[1] * ports)})
    pins = placed_shape(circuit, circuit.components["K"]).pins
    assert pins["in1"].ahead(-10) == pins["out2"].at
    assert len({pin.at for pin in pins.values()}) == len(pins)


@pytest.mark.parametrize("name", ["bit-flip", "phase-flip"])
def test_loss_captions_cover_no_part_and_no_other_caption(name):
    circuit = with_positions(circuits.load(name))
    circuit, board = replace(circuit, wires=tuple(replace(w, loss=0.001) for w in circuit.wires)), Board()
    board.update(circuit, circuit)
    boxes = [caption.box for caption in wire_captions(board).values()]
    assert len(boxes) == len(circuit.wires)
    assert not any(a.meets(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(box.meets(placed.shape.body) for box in boxes for placed in board.parts.values())


def test_control_characters_leave_an_svg_well_formed(qapp):
    odd = "a\x0bb\x01\x00\x1b\ufffec"
    inner = {"components": {odd: part("terminal")}}
    parts = {odd: part("laser", amplitude=odd), "S": part("subcircuit", definition=odd)}
    wires = [{"from": f"{odd}.out", "to": f"S.{odd}", "label": odd, "loss": odd}]
    circuit = replace(build(parts, wires, title=odd, subcircuits={odd: inner}), notes=(Note(odd),))
    text = "".join(ElementTree.fromstring(picture_bytes(circuit, ".svg")).itertext())
    assert text.count("b" + "\ufffd" * 4 + "c") >= 6


def test_an_svg_does_not_depend_on_the_hash_seed():
    script = (
        "import sys; from photonqec.loading.circuits import load; from photonqec.pictures.export import picture_bytes;"
        "sys.stdout.buffer.write(picture_bytes(load('bit-flip'), '.svg'))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second
