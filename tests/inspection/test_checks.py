from dataclasses import replace

import pytest

from photonqec.circuit.values import with_parameters, with_setting
from photonqec.inspection.checks import check
from photonqec.inspection.overview import overview
from photonqec.jobs.analysis import trace
from photonqec.loading.circuits import bundled_circuits, load
from tests.support.circuits import build, laser, part, with_experiment, with_wire


def without_wire(source):
    circuit = load("bit-flip")
    return replace(circuit, wires=tuple(wire for wire in circuit.wires if wire.key != source))


@pytest.mark.parametrize("name", bundled_circuits())
def test_bundled_memories_have_no_problems(name):
    assert check(load(name)) == []


@pytest.mark.parametrize(
    ("circuit", "severity", "message", "culprit"),
    [
        (without_wire("B2.out1"), "warning", "Q1.probe is dark", "Q1"),
        (without_wire("B6.out2"), "warning", "Q2.raman_b is dark, so its Raman pair has one leg", "Q2"),
        (without_wire("Power1.out"), "warning", "Power1 goes nowhere", "Power1"),
        (build({"L": "laser", "M": "mirror", "K": "cavity"}, "L.out>M.in"), "warning", "light of L goes nowhere", "L"),
        (build({"L": laser("alpha")}), "warning", "alpha has no value", "L"),
        (with_wire(load("bit-flip"), "R1.out", loss=0.01), "warning", "Stark shifts differ by 4.2 across", "Q3"),
        (with_wire(load("bit-flip"), "B6.out2", loss=0.01), "warning", "once Q1 has suffered X", "Q2"),
        (
            build({"L": "laser", "R": "relay", "Q": "qubit_cavity"}, "L.out>R.reset R.reset_out>Q.raman_a"),
            "warning",
            "also changes the state of R",
            "R",
        ),
        (build({"A": part("cavity", decays=[-1]), "B": part("cavity", decays=[-1])}), "error", "B: decays", "B"),
        (with_experiment(load("bit-flip"), register=("Q1", "Q2", "B1")), "error", "'B1' is no level system", "B1"),
        (build({"Q": "qubit_cavity"}), "hint", "no state is stored", "Q"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_problems_name_their_culprit(circuit, severity, message, culprit):
    (problem,) = (problem for problem in check(circuit) if message in problem.message)
    assert problem.severity == severity
    assert culprit in problem.parts


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": {"R1": "x"}}, "initial: R1: there is no level 'x'"),
        ({"initial": {"R3": "g"}}, "'R3' is no level system or mode"),
        ({"initial": {"Q1": "g"}}, "it is in the register"),
        ({"state": ""}, "the register has no state"),
        ({"register": ()}, "a state but no register"),
        ({"observables": ("Z(Q9)",)}, "observable 'Z(Q9)'"),
        ({"observables": ("flux(B1.out)",)}, "Did you mean 'B1.out"),
        ({"t_end": -1}, "not a positive time"),
        ({"compare": {"Omga": (1,)}}, "Did you mean 'Omega'"),
        ({"state": "", "stabilizers": ("ZZ",)}, "the code has 2 qubits and the register 3"),
    ],
)
def test_faults_of_the_experiment(changes, message):
    problem = check(with_experiment(load("bit-flip"), **changes))[0]
    assert problem.severity == "error"
    assert message in problem.message


def test_physical_parts_raise_no_false_alarm():
    assert check(with_setting(with_setting(load("bit-flip"), "small_volume", False), "far_detuned", False)) == []


def test_ratios_have_their_present_values():
    circuit = with_parameters(with_setting(load("bit-flip"), "far_detuned", False), {"Omega": 30, "Delta": 1e5})
    ratios = {(x.part, x.label): x.value for x in overview(circuit).ratios if not x.limit_taken}
    assert ratios["Q1", "Δ² / (γ · photon flux)"] == pytest.approx(1e10 / 6e6)


@pytest.mark.parametrize("letter", "XYZ")
@pytest.mark.parametrize("qubit", ["Q1", "Q4"])
def test_the_five_qubit_memory_answers_an_error_with_the_same_flip(qubit, letter):
    assert trace(None, load("five-qubit"), {}, {qubit: letter}).drives == {qubit: {letter: pytest.approx(210)}}


def test_a_trace_from_picked_states():
    result = trace(None, load("phase-flip"), {"Q3": "-"}, {})
    assert (result.settled["R1"]["h"], result.settled["R2"]["g"]) == pytest.approx((1, 1))
    assert result.drives == {"Q3": {"Z": pytest.approx(-210 * 2**0.5)}}
    assert (result.flux["B5.out1"], result.flux["B5.out2"]) == pytest.approx((2 * 26.25**2, 0))
