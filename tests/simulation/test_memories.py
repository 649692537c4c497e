import math
from dataclasses import replace

import numpy as np
import pytest

from photonqec.circuit.values import with_parameters, with_setting
from photonqec.inputs.options import FIGURES
from photonqec.loading.circuits import load
from tests.support import plain
from tests.support.circuits import simulate, with_experiment, with_wire

TABLE = {
    0: [(0.75199550, 0.31992891, 0.18292894)] * 2,
    30: [(0.86442846, 0.61023629, 0.51639956), (0.93612231, 0.80166328, 0.68860158)],
    90: [(0.91937230, 0.71534567, 0.59253278), (0.97559675, 0.91027187, 0.84099553)],
    210: [(0.96695120, 0.86856720, 0.77405161), (0.98987062, 0.96975824, 0.94576905)],
}


@pytest.mark.parametrize("omega", TABLE)
@pytest.mark.parametrize("name", ["bit-flip", "phase-flip", "bit-flip-compensated", "phase-flip-compensated"])
def test_reference_table(name, omega):
    curves = simulate(with_parameters(load(name), {"Omega": omega}), points=11)
    np.testing.assert_allclose(curves["fidelity"][[1, 5, 10]], TABLE[omega]["compensated" in name], atol=1e-8, rtol=0)
    np.testing.assert_allclose(curves["bare_qubit"], (1 + np.exp(-0.2 * curves.times)) / 2, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("five-qubit", (0.90652526, 0.76168098, 0.64697053)), ("bacon-shor", (0.89763897, 0.66983981, 0.55864455))],
)
@pytest.mark.parametrize("points", [11, 201])
def test_larger_codes(name, expected, points):
    fidelity = simulate(load(name), points=points)["fidelity"]
    np.testing.assert_allclose(fidelity[np.array([1, 5, 10]) * (points // 10)], expected, atol=2e-8, rtol=0)


def test_larger_codes_at_short_times():
    np.testing.assert_allclose(
        simulate(load("five-qubit"), t_end=0.04, points=3)["fidelity"], [1, 0.97747499, 0.96555032], atol=1e-8, rtol=0
    )
    weak = with_parameters(load("bacon-shor"), {"Omega": 12, "alpha": 3})
    assert simulate(weak, t_end=0.3)["fidelity"][-1] == pytest.approx(0.82149, abs=1e-5)


def test_an_edited_five_qubit_memory_still_runs_and_methods_agree():
    circuit = with_parameters(with_wire(load("five-qubit"), "M1.q2", loss=1e-3), {"Omega": 40})
    krylov, taylor = (simulate(circuit, t_end=1, points=21, method=x)["fidelity"] for x in ("krylov", "taylor"))
    np.testing.assert_allclose(krylov, taylor, atol=1e-9, rtol=0)


@pytest.mark.parametrize(("wire", "loss", "expected"), [("C2.p3", 1e-4, 0.515028), ("C1.p3", 1e-2, 0.771318)])
def test_lossy_wires(wire, loss, expected):
    assert simulate(with_wire(load("bit-flip"), wire, loss=loss))["fidelity"][-1] == pytest.approx(expected, abs=1e-6)


def test_raman_levels_kept():
    circuit = with_parameters(with_setting(load("bit-flip"), "far_detuned", False), {"Omega": 30, "Delta": 1e5})
    assert simulate(circuit, t_end=1, points=11)["fidelity"][-1] == pytest.approx(0.85283, abs=1e-5)


def test_phase_flip_reduces_as_far_as_bit_flip():
    assert simulate(load("phase-flip")).detail == simulate(load("bit-flip")).detail


def test_any_register_state_against_plain_matrices():
    circuit = with_parameters(load("bit-flip"), {"Omega": 12, "Delta": 2, "Gamma": 0.3})
    circuit = with_experiment(circuit, state="2|g+h> + (1 - i)|10−⟩", initial={"R1": "g", "R2": "+"})
    ket = 2 * plain.kron([1, 0], [1, 1], [0, 1]) + (1 - 1j) * plain.kron([0, 1], [1, 0], [1, -1])
    stored = ket.T @ ket.conj() / np.linalg.norm(ket) ** 2
    model = plain.Plain(circuit)
    rho = plain.evolve(model.H, model.L.values(), plain.kron(stored, plain.PG, np.full((2, 2), 0.5)), 0.7)
    expected = np.trace(rho @ plain.kron(stored, np.eye(4))).real
    assert simulate(circuit, t_end=0.7)["fidelity"][-1] == pytest.approx(expected, abs=1e-10)


def test_figures_of_merit_with_no_feedback():
    """Each qubit has flipped with probability p, and a majority vote fails for two or three flips."""
    curves = simulate(with_parameters(load("bit-flip"), {"Omega": 0}), observe=tuple(FIGURES))
    p = (1 - np.exp(-0.2 * curves.times)) / 2
    recovered = (1 - p) ** 3 + 3 * p * (1 - p) ** 2
    expected = {
        "fidelity": (1 - p) ** 3,
        "logical_fidelity": 1 - p,
        "recovered_fidelity": recovered,
        "mean_fidelity": (1 - p) ** 3 + p**3 / 3,
        "worst_fidelity": (1 - p) ** 3,
        "mean_recovered_fidelity": (1 + 2 * recovered) / 3,
        "worst_recovered_fidelity": recovered,
    }
    for name, curve in expected.items():
        np.testing.assert_allclose(curves[name], curve, atol=1e-12, err_msg=name)


def test_a_state_given_by_stabilizers_equals_its_ket():
    circuit = load("bit-flip")
    coded = with_experiment(circuit, state="", stabilizers=("ZZI", "IZZ"), logical_state="|0> - i|1>")
    np.testing.assert_allclose(simulate(coded)["fidelity"], simulate(circuit)["fidelity"], atol=1e-10)


def test_a_state_may_depend_on_a_parameter():
    circuit = with_experiment(load("bit-flip"), state="cos(x)|ggg> + sin(x)|hhh>")
    for angle, bare in ((0, (1 + math.exp(-2)) / 2), (math.pi / 4, 1)):
        changed = replace(circuit, parameters={**circuit.parameters, "x": angle})
        assert simulate(changed)["bare_qubit"][-1] == pytest.approx(bare)
