"""Photon sources and mode catchers, against closed forms and published values."""

import math

import numpy as np
import pytest
import qutip
from scipy import integrate, special

import photonqec
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError
from photonqec.expressions.areas import PulseArea
from photonqec.inspection.checks import check
from tests.support.circuits import build, laser, part, simulate
from tests.support.scripts import run_script

ATOM = part("custom", levels=["g", "e"], L=["sqrt(gamma)*sigma(g, e)"])
CAUGHT = {"P(C, 0)": 0.020601, "P(C, 1)": 0.018132, "P(C, 2)": 0.961267}


def stimulated(gamma):
    shape = "exp(-gamma*t/0.72)"
    parts = {"S": part("photon_source", shape=shape), "A": ATOM, "C": part("mode_catcher", shape=shape)}
    experiment = {"initial": {"A": "e"}, "t_end": "16/gamma", "observables": [*CAUGHT]}
    return build(parts, "S.out>A.in1 A.out1>C.in", parameters={"gamma": gamma}, experiment=experiment)


def sent_and_caught(sent, caught, *observables, photons=1, t_end=10):
    parts = {"S": part("photon_source", shape=sent, photons=photons), "C": part("mode_catcher", shape=caught)}
    return build(parts, "S.out>C.in", experiment={"observables": observables, "t_end": t_end})


def final(columns):
    return {name: columns[name][-1] for name in CAUGHT}


@pytest.mark.parametrize(("centre", "width"), [(0, 1), (7, 1e-6), (3e-15, 1e-16), (4e11, 1e9)])
def test_an_area_is_found_wherever_the_pulse_lies(centre, width):
    area = PulseArea(lambda t: np.exp(-(((t - centre) / width) ** 2) / 2), [lambda t: ((t - centre) / width) ** 2])
    steps = np.array([0.3, 1, 3])
    expected = math.sqrt(math.pi) * width / 2 * special.erfc(steps)
    np.testing.assert_allclose(area.after(centre + width * steps) - 1e-9 * area.total, expected, rtol=1e-7)
    assert area.total == pytest.approx(math.sqrt(math.pi) * width / 2 * special.erfc(-centre / width), rel=1e-8)


@pytest.mark.parametrize("gamma", [1, 3e9, 1e-7])
def test_stimulated_emission_in_any_unit(gamma):
    result = simulate(stimulated(gamma), points=3)
    assert (final(result), result.warnings) == (pytest.approx(CAUGHT, abs=1e-6), [])


def test_the_exports_agree(tmp_path):
    drawn = sent_and_caught("exp(-2*t + i*t)", "exp(-3*t)", "n(C)", t_end=4)
    circuit, overlap = photonqec.loads(to_text(drawn)), pytest.approx(24 / 26, abs=1e-6)
    assert run_script(drawn, tmp_path, "4", "3")["n(C)"][-1] == overlap
    with pytest.warns(photonqec.PhotonQECWarning, match="max_step"):
        model = circuit.derive().to_qutip()
    solved = qutip.mesolve(model.H, model.rho0, [0, 4], model.c_ops, e_ops=model.e_ops, options=model.options)
    assert solved.e_data["n(C)"][-1] == overlap
    assert "∫ₜ^∞ |exp(" in circuit.derive().text()
    assert r"\int_{0}^{t} \left|" in circuit.derive().latex()
    for ending, reason in ((".npz", "depends on the time"), (".qhdl", "S")):
        with pytest.raises(PhotonQECError, match=reason):
            circuit.export(tmp_path / f"model{ending}")


def test_the_best_gaussian_photon_on_an_atom():
    parts = {"S": part("photon_source", shape="exp(-(t - 6)^2/(2*0.96701^2))"), "A": ATOM}
    result = simulate(build(parts, "S.out>A.in1", parameters={"gamma": 1}, experiment={"t_end": 11}), points=4001)
    assert result["P(A, e)"].max() == pytest.approx(0.80098, abs=5e-6)


@pytest.mark.parametrize(
    "shape", ["pulse(t, 1, 2)", "exp(-(t - 7)^2/1e-6)", "sech(3*(t - 5))*(1 + i*t)", "exp(t)*step(5 - t)"]
)
def test_a_catcher_of_the_same_shape_takes_every_photon(shape):
    result = simulate(sent_and_caught(shape, shape, "P(C, 2)", photons=2), points=3)
    assert (result["P(C, 2)"][-1], result.warnings) == (pytest.approx(1, abs=1e-7), [])


def test_another_shape_takes_each_photon_by_the_overlap():
    overlap = abs(integrate.quad(lambda t: np.exp(-t + 0.7j * t), 1, 3, complex_func=True)[0]) ** 2
    circuit = sent_and_caught("exp(-t + 0.2i*t)", "pulse(t, 1, 3)*exp(-0.5i*t)", "n(C)", "flux(S.out)", photons=900)
    result = simulate(circuit, points=11)
    assert (result.method, result["n(C)"][-1]) == ("moments", pytest.approx(900 * overlap, rel=1e-7))
    np.testing.assert_allclose(result["flux(S.out)"], 1800 * np.exp(-2 * result.times), atol=1e-5)


def test_a_laser_pulse_is_caught_as_a_coherent_state():
    parts = {"L": laser("1e4i*pulse(t, 1, 5)"), "C": part("mode_catcher", shape="pulse(t, 1, 5)")}
    result = simulate(build(parts, "L.out>C.in", experiment={"observables": ["p(C)", "var(q(C))"]}), points=3)
    assert [x[-1] for x in result.columns.values()] == pytest.approx([2**0.5 * 2e4, 0.5], rel=1e-7)


def test_two_photons_leave_a_beamsplitter_together():
    parts = {"A": "photon_source", "B": "photon_source", "M": "beamsplitter", "C": "mode_catcher"}
    circuit = build(parts, "A.out>M.in1 B.out>M.in2 M.out1>C.in", experiment={"observables": [*CAUGHT]})
    assert list(final(simulate(circuit, points=3)).values()) == pytest.approx([0.5, 0, 0.5], abs=1e-7)


def test_a_run_that_cuts_a_pulse_short_warns():
    (warning,) = simulate(sent_and_caught("pulse(t, 0, 4)", "pulse(t, 0, 1)", "n(C)", t_end=3), points=3).warnings
    assert warning == "S: the run cuts its pulse short: 25% of it comes after t = 3. Raise t_end to 4.2."


def test_a_pulse_too_short_for_a_limit_warns():
    def warnings(kappa):
        parts = {"S": "photon_source", "Q": part("qubit_cavity", flips="", kappa=kappa, g=kappa, gamma_perp=0)}
        return simulate(build(parts, "S.out>Q.probe"), points=3).warnings

    assert (warnings(100), "Q: the pulse of S is too short for its limit" in warnings(2)[0]) == ([], True)


def test_a_singular_end_asks_for_no_tiny_steps_and_a_sinc_has_a_middle():
    circuit = photonqec.loads(to_text(sent_and_caught("pulse(t, 1, 2)", "pulse(t, 1, 3)", "n(C)")))
    with pytest.warns(photonqec.PhotonQECWarning, match="max_step"):
        assert circuit.derive().to_qutip().options["max_step"] == pytest.approx(0.25, rel=0.01)
    sinc = "sin(t - 5)/(t - 5)*pulse(t, 0, 10)"
    assert simulate(sent_and_caught(sinc, sinc, "n(C)", "flux(S.out)"), points=3)["n(C)"][-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("shape", "message"),
    [("cos(t)", "never ends"), ("exp(t)", "never ends"), ("1/t", "no finite area"), ("step(-1 - t)", "is zero"),
     (2, "does not depend on the time")],
)  # fmt: skip
def test_a_shape_that_is_no_pulse_is_refused(shape, message):
    (problem,) = check(build({"S": part("photon_source", shape=shape)}))
    assert (problem.parts, message in problem.message) == (("S",), True)
