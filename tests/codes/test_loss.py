import itertools
import random
from dataclasses import replace

import pytest

from photonqec.circuit.instances import with_part_changed, with_wire_changed
from photonqec.circuit.values import with_parameters
from photonqec.codes.decoder import fate, sectors
from photonqec.codes.pauli import Pauli
from photonqec.codes.probe_order import probe_order
from photonqec.codes.stabilizer import PRESETS, StabilizerCode
from photonqec.codes.synthesis import dangerous_hops, synthesize
from photonqec.inspection.overview import overview
from photonqec.loading.circuits import EXAMPLES, load
from tests.support.circuits import simulate

SHOR = "ZZIIIIIII,IZZIIIIII,IIIZZIIII,IIIIZZIII,IIIIIIZZI,IIIIIIIZZ,XXXXXXIII,IIIXXXXXX"
SURFACE = "XXIXXIIII,IIIIXXIXX,IXXIIIIII,IIIIIIXXI,IZZIZZIII,IIIZZIZZI,ZIIZIIIII,IIIIIZIIZ"


def shuffled(checks, seed):
    checks = checks.split(",")
    order = random.Random(seed).sample(range(len(checks[0])), len(checks[0]))
    return ["".join(check[j] for j in order) for check in checks]


def losses(circuit):
    return {key: beam.loss for key, beam in overview(circuit).beams.items()}


def with_settings(circuit, name, **settings):
    return with_part_changed(circuit, name, lambda part: replace(part, settings={**part.settings, **settings}))


@pytest.mark.parametrize("checks", [*PRESETS.values(), SHOR, SURFACE])
def test_no_other_order_has_fewer_dangerous_hops(checks):
    code = StabilizerCode.from_text(shuffled(checks, 1))
    decoder, check = sectors(code), max(code.stabilizers, key=lambda x: len(x.support))

    def dangers(order):
        passed = (set(order[:n]) for n in range(len(order)))
        errors = (Pauli("".join(x if j in qubits else "I" for j, x in enumerate(check.letters))) for qubits in passed)
        return sum(fate(error, code, decoder) == "dangerous" for error in errors)

    chosen = probe_order(check, code, decoder)
    assert sorted(chosen) == check.support
    assert dangers(chosen) == min(map(dangers, itertools.permutations(check.support)))


def test_bacon_shor_gets_a_safe_order_however_it_is_numbered():
    assert not any(dangerous_hops(shuffled(PRESETS["bacon-shor"], seed)) for seed in range(10))


def test_shuffled_bacon_shor_outlives_a_bare_qubit_with_loss():
    memory = with_parameters(synthesize(shuffled(PRESETS["bacon-shor"], 2)), {"Gamma": 0.001})
    assert simulate(replace(memory, wire_loss=3e-6), points=2)["fidelity"][-1] >= 0.985


def test_dangerous_hops_are_told_on_the_sheet_and_agree_with_the_derived_fields():
    memory, hops = synthesize("five-qubit"), dangerous_hops("five-qubit")
    assert hops[0] == "M1: light lost between Q2 and Q3 applies X1 Z2, which this memory does not correct."
    assert memory.notes[-1].text.splitlines()[1:] == hops
    found = {key for key, text in losses(memory).items() if "not correct" in text and key.endswith(".p3")}
    assert found == {f"M{j}.C2.p3" for j in range(1, 5)}


def test_the_bundled_bacon_shor_has_no_dangerous_wire():
    found = losses(load("bacon-shor"))
    assert not any("not correct" in text for text in found.values())
    assert found["M3.C2.p3"] == "Light lost here applies X(Q1) X(Q4), which leaves the stored qubit alone."
    assert found["M3.C3.p3"] == "Light lost here applies X(Q1) X(Q2) X(Q4), which the code corrects."


def test_the_words_foretell_what_a_loss_costs():
    memory = with_parameters(load("bit-flip"), {"Gamma": 0})
    for key, text in losses(memory).items():
        if key.startswith(("C", "B1", "B4", "R1.out")):
            lossy = with_wire_changed(memory, key, lambda wire: replace(wire, loss=1e-3))
            spoilt = simulate(lossy, points=2)["fidelity"][-1] < 0.99
            assert spoilt == ("not correct" in text) or "Stark" in text, key


def test_each_direction_of_a_wire_is_judged():
    assert losses(load("bit-flip"))["C1.p2"].splitlines() == [
        "Light lost on the way there applies Z(Q2), which the code does not correct.",
        "Light lost on the way back applies Z(Q1) Z(Q2), which leaves the stored qubit alone.",
    ]


def test_a_real_cavity_makes_a_safe_wire_slightly_dangerous():
    """It reflects with ((r − 1) + (r + 1) Z)/2, where r = (C − 1)/(C + 1), so Z is missed with the odds 1/C²."""
    real = with_settings(load("bit-flip"), "Q1", keep_losses=True, g=100, kappa=100, gamma_perp=1)
    assert "with a chance of 0.0001, Z(Q2), which the code does not correct" in losses(real)["C1.p3"]


def test_circuits_with_no_code_or_no_limit_get_no_verdict():
    assert "judged only" in losses(with_settings(load("bit-flip"), "Q2", small_volume=False))["C2.p3"]
    bare = replace(load("bit-flip"), experiment=load(EXAMPLES / "mach-zehnder.pqec").experiment)
    assert losses(bare)["C2.p3"] == "Light lost here applies Z(Q2)."
    assert "reveals the state of Oscillator." in "".join(losses(load(EXAMPLES / "oscillator-in-a-loop.pqec")).values())


@pytest.mark.parametrize("name", ["bit-flip", "phase-flip-compensated", "five-qubit", "bacon-shor", "XYI,IYZ"])
def test_memories_lie_well_within_their_limits(name):
    memory = synthesize(name) if "," in name else load(name)
    memory = with_parameters(memory, {"Omega": 4000, "Delta": 2e7})
    assert min(ratio.value for ratio in overview(memory).ratios) >= 100
