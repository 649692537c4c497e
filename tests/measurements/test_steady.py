import numpy as np
import pytest

import photonqec
from photonqec.cli import main
from photonqec.errors import PhotonQECError
from photonqec.loading.circuits import bundled_circuits
from photonqec.simulation.solver import TooCostlyError
from tests.support.circuits import laser, part
from tests.support.lab import circuit_of, drummond_walls

pytestmark = pytest.mark.filterwarnings("error::photonqec.PhotonQECWarning")


def kerr(amplitude, detuning, chi, unit=1.0, **more):
    cavity = part("cavity", decays=[unit], detuning=detuning * unit, kerr=chi * unit, **more)
    return circuit_of({"L": laser(amplitude * unit**0.5), "K": cavity}, "L.out>K.in1")


def atom(H=0, L=("sigma(g, e)",)):
    return part("custom", levels=["g", "e"], H=H, L=list(L))


@pytest.mark.parametrize(("amplitude", "unit", "more"), [(6, 1, {"cutoff": 80}), (6, 3e9, {}), (8, 1e-7, {})])
def test_slow_switching_is_followed_to_its_end(amplitude, unit, more):
    found = kerr(amplitude, 5, -0.08, unit, **more).steady()["n(K)"]
    assert found == pytest.approx(drummond_walls(amplitude, 5, -0.08), rel=3e-6)


def test_a_cutoff_below_the_bright_state_is_warned_of():
    with pytest.warns(photonqec.PhotonQECWarning, match="cutoff of 16 is too low"):
        kerr(8, 5, -0.08, cutoff=16).steady()


def test_switching_that_rounding_hides_is_warned_of():
    with pytest.warns(photonqec.PhotonQECWarning, match="rounding"):
        kerr(7, 5, -0.08, cutoff=80).steady()


@pytest.mark.parametrize("name", ["bit-flip", "phase-flip-compensated"])
def test_a_memory_ends_where_a_long_run_does(name):
    assert name in bundled_circuits()
    circuit, observe = photonqec.load(name), ["worst_fidelity", "Z(Q1)*Z(Q2)", "X(Q1)*X(Q2)*X(Q3)"]
    found, late = circuit.steady(observe=observe), circuit.simulate(t_end=2e4, points=2, observe=observe)
    assert list(found.columns) == list(late.columns)
    assert [found[x] for x in found.columns] == pytest.approx([x[-1] for x in late.columns.values()], abs=1e-7)


def test_a_pulse_that_has_ended_leaves_its_mark():
    circuit = circuit_of({"A": atom("0.35*X*pulse(t, 30, 32)", ["Z*step(t - 40)"])})
    assert circuit.steady()["P(A, e)"] == pytest.approx(np.sin(0.7) ** 2)


@pytest.mark.parametrize(("shape", "area"), [("exp(-t)", 1), ("1/cosh(t)", np.pi / 2), ("1/(1 + t)^4", 1 / 3)])
def test_the_tail_of_a_pulse_is_no_drive(shape, area):
    circuit = circuit_of({"A": atom(f"0.4*X*{shape}", [])})
    assert circuit.steady()["P(A, e)"] == pytest.approx(np.sin(0.4 * area) ** 2, abs=1e-7)


def test_a_caught_photon_stays():
    found = circuit_of({"S": "photon_source", "C": "mode_catcher"}, "S.out>C.in").steady()
    assert found["n(C)"] == pytest.approx(1, abs=1e-5)


def test_a_drive_may_settle_to_a_constant():
    for more in ({}, {"cutoff": 14}):
        parts = {"L": laser("0.3*(1 + tanh(t - 50))"), "K": part("cavity", **more)}
        assert circuit_of(parts, "L.out>K.in1").steady()["n(K)"] == pytest.approx(4 * 0.6**2)


def test_a_dark_mode_keeps_its_share():
    pair = part("custom", modes=["a", "b"], L=["a + b"], H="0.7*(n(a) + n(b))")
    assert circuit_of({"U": pair}, experiment={"initial": {"U.a": 2}}).steady()["n(U.b)"] == pytest.approx(0.5)
    kicked = part("custom", modes=["a", "b"], L=["a + b"], H="(a + dag(a))*pulse(t, 1, 4)")
    assert circuit_of({"U": kicked}).steady()["n(U.b)"] == pytest.approx(1.5**2)


@pytest.mark.parametrize(
    ("component", "why"),
    [
        (part("parametric_oscillator", pump=0.6), "light in A grows"),
        (part("parametric_oscillator", pump=0.5), "light in A grows"),
        (part("parametric_oscillator", pump=0.6, cutoff=8), "light in A grows"),
        (part("custom", modes=["a"], L=["a", "1.2*dag(a)"], H="0.1*n(a)^2"), "light in A grows"),
        (part("custom", modes=["a"], H="a + dag(a)"), "light in A grows"),
        (part("custom", modes=["a"], H="3*n(a) + a + dag(a)"), "undamped oscillation at the angular frequency 3 "),
        (atom("1.5*X", []), "undamped oscillation at the angular frequency 3 "),
        (part("custom", modes=["a"], H="n(a)^2 + 3*(a + dag(a))", cutoff=17), "undamped oscillation"),
        (atom("X*cos(t)"), "a drive never ends"),
        (atom("X*t"), "a drive never ends"),
    ],
)
def test_no_steady_state_says_why(component, why):
    with pytest.raises(PhotonQECError, match=f"no steady state: .*{why}"):
        circuit_of({"A": component}).steady()


def test_a_sweep_crosses_a_threshold():
    circuit = circuit_of({"O": part("parametric_oscillator", pump="p")}, parameters={"p": 0.1})
    with pytest.warns(photonqec.PhotonQECWarning, match="at p = 0.6: there is no steady state"):
        found = circuit.steady({"p": [0.2, 0.499, 0.6]})
    np.testing.assert_allclose(found["n(O)"], [*(2 * p**2 / (1 - 4 * p**2) for p in (0.2, 0.499)), np.nan])
    assert found.views()["curves"].x.label == "p"


def test_the_command(capsys):
    assert main(["steady", "bit-flip"]) == 0
    out, err = capsys.readouterr()
    assert (out.splitlines()[0], len(out.splitlines())) == ("fidelity,bare_qubit", 2)
    assert "residual" in err
    assert main(["steady", "bit-flip", "--over", "Omega=0,90"]) == 0
    assert capsys.readouterr().out.startswith("Omega,fidelity,bare_qubit\n0.0")


def test_variances_and_projectors():
    def lit(amplitude):
        return circuit_of({"L": laser(amplitude), "K": "cavity"}, "L.out>K.in1")

    assert lit(1e6).steady(observe="var(n(K))")["var(n(K))"] == pytest.approx(4e12, rel=1e-9)
    found = lit(0.5).steady(observe=["var(n(K))", "P(K, 2)"])
    assert (found["var(n(K))"], found["P(K, 2)"]) == pytest.approx((1, np.exp(-1) / 2))


def test_two_modes_are_solved_by_iteration(monkeypatch):
    def pair():
        one, two = (part("cavity", decays=[1, 0.5], kerr=chi, detuning=0.3, cutoff=6) for chi in (2, -3))
        return circuit_of({"L": laser(0.3), "A": one, "B": two}, "L.out>A.in1 A.out1>B.in1").steady()

    def refuse(*_):
        raise TooCostlyError("")

    direct = pair()
    monkeypatch.setattr("photonqec.measurements.direct.require_factors_fit", refuse)
    iterated = pair()
    assert "iterative" in iterated.detail
    assert [iterated[x] for x in direct.columns] == pytest.approx([direct[x] for x in direct.columns], rel=1e-8)
    with pytest.raises(TooCostlyError):
        circuit_of({"A": atom(0, ["Z"])}).steady()
