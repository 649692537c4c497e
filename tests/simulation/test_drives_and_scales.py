import math
import warnings

import numpy as np
import pytest
import qutip

import photonqec
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError
from photonqec.loading.circuits import EXAMPLES
from photonqec.qutip_bridge import model as bridge
from tests.support.circuits import build, laser, part, simulate
from tests.support.scripts import run_script


def atom(H=0, L=(), start="g", observable="P(A, e)", t_end=10, **parameters):
    experiment = {"observables": [observable], "initial": {"A": start}, "t_end": t_end}
    return build({"A": part("custom", levels=["g", "e"], H=H, L=list(L))}, parameters=parameters, experiment=experiment)


def relay_reset_by(amplitude):
    return build({"L": laser(amplitude), "R": "relay"}, "L.out>R.reset", experiment={"observables": ["P(R, g)"]})


def last(circuit, **options):
    curves = simulate(circuit, **{"points": 2} | options)
    return next(iter(curves.columns.values()))[-1], curves.warnings


def as_the_manual_shows(circuit, end):
    model = photonqec.loads(to_text(circuit)).derive().to_qutip()
    with qutip.CoreOptions(**model.core_options):
        result = qutip.mesolve(model.H, model.rho0, [0, end], model.c_ops, e_ops=model.e_ops, options=model.options)
    return result.expect[0][-1]


@pytest.mark.parametrize("method", ["auto", "mesolve"])
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ("1/cosh((t - 40*w)/w)", math.pi),
        ("exp((t - 40*w)/w)/(1 + exp((t - 40*w)/w))^2", 1),
        ("sinh((t - 40*w)/w)^2/cosh((t - 40*w)/w)^3", math.pi / 2),
        ("pulse(t, w, 2*w)", 1),
    ],
)
def test_a_short_pulse_in_a_long_run(shape, area, method):
    found = last(atom(f"0.3/w*{shape}*X", t_end=1e-8, w=1e-12), method=method)
    assert found == (pytest.approx(math.sin(0.3 * area) ** 2, abs=1e-7), [])


def test_a_picosecond_pulse_in_a_run_of_seconds():
    assert last(atom("1e12*pulse(t, 1e-12, 2e-12)*X"))[0] == pytest.approx(math.sin(1) ** 2, abs=1e-9)


@pytest.mark.parametrize("rate", ["cos(t)", "1 - 2*pulse(t, 3.001, 3.0011)", "1 - 2*exp(-(t - 3.3)^2*1e8)"])
@pytest.mark.parametrize("method", ["auto", "mesolve"])
def test_a_rate_in_an_operator_that_turns_negative(rate, method):
    with pytest.raises(PhotonQECError, match=r"A: .* is negative at t = "):
        simulate(atom(L=[f"sqrt({rate})*sigma(g, e)"], start="e", t_end=4.7), method=method)


def test_a_rate_that_only_touches_zero():
    found = last(atom(L=["sqrt(1 - cos(t))*sigma(g, e)"], start="e", t_end=7))
    assert found == (pytest.approx(math.exp(math.sin(7) - 7), abs=1e-9), [])


def test_steps_between_jumps_are_not_rounded():
    value, (warning,) = last(atom("w*P(e)", ["step(t - 100)*sigma(g, e)"], "+", "X(A)", 1, w=1e11), points=7)
    assert (value, "rounding errors may reach" in warning) == (pytest.approx(math.cos(1e11), abs=3e-5), True)


def test_a_decay_beside_an_optical_frequency():
    assert last(atom("2.583e15*P(e)", ["sqrt(0.855)*sigma(g, e)"], "e", t_end=2)) == (
        pytest.approx(math.exp(-1.71)),
        [],
    )


@pytest.mark.parametrize("detuning", ["1", "0.25"])
def test_a_detuning_that_is_lost_beside_an_optical_frequency_is_named(detuning):
    H = f"2.583e15*(P(e) + n(a)) + {detuning}*P(e) + a*sigma(e, g) + dag(a)*sigma(g, e)"
    experiment = {"observables": ["P(A, e)"], "initial": {"A": "e"}, "t_end": 2}
    circuit = build({"A": part("custom", levels=["g", "e"], modes=["a"], H=H)}, experiment=experiment)
    assert "lost in rounding" in last(circuit)[1][0]


def test_a_tiny_coupling_through_qutip(tmp_path):
    circuit, expected = atom("g*X", t_end="1/g", g=1e-15), pytest.approx(math.sin(1) ** 2, abs=1e-7)
    assert last(circuit, method="mesolve")[0] == expected
    assert run_script(circuit, tmp_path)["P(A, e)"][-1] == expected
    model = photonqec.loads(to_text(circuit)).derive().to_qutip()
    assert (
        qutip.mesolve(model.H, model.rho0, [0, 1e15], e_ops=model.e_ops, options=model.options).expect[0][-1]
        == expected
    )


def test_a_large_model_with_tiny_rates_warns():
    circuit = build({"K": part("cavity", decays=[1e-15], cutoff=30)}, experiment={"initial": {"K": 3}, "t_end": 1e15})
    with pytest.warns(photonqec.PhotonQECWarning, match="core_options"):
        assert as_the_manual_shows(circuit, 1e15) == pytest.approx(3 / math.e)


@pytest.mark.parametrize("rate", [1e-15, 1.3e11])
def test_trajectories_in_any_unit(rate):
    def run(gamma):
        circuit = atom("1.5*gamma*X", ["sqrt(gamma)*sigma(g, e)"], t_end="5/gamma", gamma=gamma)
        return simulate(circuit, method="trajectories", trajectories=20, points=6)["P(A, e)"]

    np.testing.assert_allclose(run(rate), run(1), atol=2e-3)


@pytest.mark.parametrize(
    ("amplitude", "photons", "end"),
    [("3*exp(-(t - 5)^2/0.01)", 0.9 * math.sqrt(math.pi / 2), 10), ("5*pulse(t, 57.1, 57.15)", 1.25, 100)],
)
def test_qutip_is_handed_every_pulse_even_after_t_end(amplitude, photons, end, tmp_path):
    circuit, expected = relay_reset_by(amplitude), pytest.approx(1 - math.exp(-photons), abs=1e-6)
    with pytest.warns(photonqec.PhotonQECWarning, match="max_step"):
        assert as_the_manual_shows(circuit, end) == expected
    assert run_script(circuit, tmp_path, str(end), "2")["P(R, g)"][-1] == expected


def test_the_latch_through_qutip():
    latch = photonqec.load(EXAMPLES / "set-reset-latch.pqec")
    curves = latch.simulate(points=2)
    with warnings.catch_warnings(action="ignore"):
        found = as_the_manual_shows(latch._circuit, curves.times[-1])
    assert found == pytest.approx(next(iter(curves.columns.values()))[-1], abs=1e-6)


def test_the_script_follows_an_endless_train_of_pulses(tmp_path):
    columns = run_script(relay_reset_by("3*step(sin(t) - 0.999999)"), tmp_path, "200", "2")
    assert columns["P(R, g)"][-1] == pytest.approx(1 - math.exp(-9 * 32 * 2 * math.acos(0.999999)), abs=1e-6)


def test_ctrl_c_inside_a_drive_stays_ctrl_c(monkeypatch):
    def interrupted(self, t):
        if t > 1:
            raise KeyboardInterrupt
        return 1

    monkeypatch.setattr(bridge._Drive, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        simulate(atom("sin(t)*X"), method="mesolve")
