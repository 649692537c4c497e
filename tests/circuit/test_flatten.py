"""What a circuit becomes once its subcircuits are expanded."""

from dataclasses import replace

import pytest

from photonqec.circuit.flatten import flatten
from photonqec.circuit.pqec_reader import from_text
from photonqec.circuit.pqec_writer import to_text
from photonqec.circuit.values import symbol_names, with_parameters
from photonqec.inspection.checks import check
from photonqec.loading.circuits import load
from tests.support.circuits import build, laser, part, simulate


@pytest.mark.parametrize("spelling", ["kappa", "κ", " (κ) "])
def test_a_default_of_its_own_name_passes_through(spelling):
    inner = {"parameters": {"κ": spelling}, "components": {"L": laser("κ")}}
    flat = flatten(build({"S": part("subcircuit", definition="box")}, subcircuits={"box": inner}))
    assert flat.parts["S.L"].scope == {}
    assert flat.parts["S.L"].chosen == {"amplitude"}


def test_wire_loss_on_the_memory():
    memory = with_parameters(load("bit-flip"), {"Omega": 30})
    curve = simulate(from_text(to_text(replace(memory, wire_loss=1e-5))), points=11)["fidelity"]
    assert curve[[1, 5, 10]] == pytest.approx([0.86357430, 0.60883447, 0.51570220], abs=1e-8)


@pytest.mark.parametrize(("own", "passed"), [({}, 0.8**3), ({"loss": 0}, 0.8**2), ({"loss": "eta"}, 0.8**2 * 0.5)])
def test_a_waveguide_takes_wire_loss_once_unless_it_has_its_own(own, passed):
    """Three waveguides: into the box, inside it and out of it. The box has an `eta` of its own."""
    out = part("terminal", direction="out")
    box = {
        "parameters": {"eta": 0.5},
        "components": {"a": part("terminal"), "b": out, "P": part("phase_shifter"), "Q": part("phase_shifter")},
        "wires": [
            {"from": "a.port", "to": "P.in", **own},
            {"from": "P.out", "to": "Q.in", "phase": "eta"},
            {"from": "Q.out", "to": "b.port"},
        ],
    }
    parts = {"L": laser(1), "S": part("subcircuit", definition="box"), "R": "phase_shifter"}
    more = {"subcircuits": {"box": box}, "wire_loss": "eta", "parameters": {"eta": 0.2}}
    circuit = from_text(to_text(build(parts, "L.out>S.a S.b>R.in", **more)))
    assert simulate(circuit, points=2)["flux(R.out)"][0] == pytest.approx(passed)


def test_wire_loss_is_checked_like_any_loss():
    assert symbol_names(build({"L": laser(1)}, wire_loss="eta")) == ["eta"]
    faults = check(build({"L": laser(1), "P": "phase_shifter"}, "L.out>P.in", wire_loss=2))
    assert [x.message[:18] for x in faults if x.severity == "error"] == ["wire_loss: it is 2"]
