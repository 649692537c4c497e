import math

import numpy as np
import pytest
import qutip

import photonqec
from photonqec.circuit.pqec_writer import to_text
from photonqec.circuit.values import with_cutoff, with_parameters
from photonqec.simulation import cutoffs
from photonqec.simulation.export_cutoffs import export_cutoffs
from tests.support import plain
from tests.support.circuits import build, laser, part, simulate, with_experiment


def kerr(amplitude, chi=0.01, **settings):
    parts = {"L": laser(amplitude), "K": part("cavity", kerr=chi, **settings)}
    return build(parts, "L.out>K.in1", experiment={"observables": ["n(K)"]})


def custom(observable="n(U)", **settings):
    return build({"U": part("custom", modes=["a"], **settings)}, experiment={"observables": [observable]})


def plain_photons(circuit, levels, time):
    model, vacuum = plain.Plain(with_cutoff(circuit, levels)), np.diag(np.eye(levels)[0]) + 0j
    return np.diag(plain.evolve(model.H, model.L.values(), vacuum, time)).real @ np.arange(levels)


@pytest.mark.parametrize("method", ["auto", "taylor", "mesolve"])
def test_a_mode_gets_the_levels_that_it_needs(method):
    curves = simulate(kerr(1), points=2, method=method)
    assert curves["n(K)"][-1] == pytest.approx(plain_photons(kerr(1), 28, 10), abs=1e-6)
    assert (curves.warnings, 14 < curves.cutoffs["K.a"] < 36) == ([], True)


def test_trajectories_get_their_levels_too():
    curves = simulate(kerr(1), points=2, method="trajectories", trajectories=10)
    assert curves["n(K)"][-1] == pytest.approx(plain_photons(kerr(1), 28, 10), abs=0.1)
    assert not curves.warnings


def test_each_mode_gets_its_own():
    parts = {"L": laser(0.5), "K": part("cavity", kerr=0.1), "M": part("cavity", kerr=0.1, detuning=40)}
    found = simulate(build(parts, "L.out>K.in1 K.out1>M.in1"), t_end=2, points=3).cutoffs
    assert found["M.a"] < 7 < found["K.a"]


def test_parity_does_not_hide_a_full_mode():
    cat = custom(L=["a^2 - 4"])
    assert simulate(cat, points=2)["n(U)"][-1] == pytest.approx(4 * math.tanh(4), abs=1e-6)
    assert "Fock cutoff of 6 is too low" in simulate(with_cutoff(cat, 6), points=2).warnings[0]


@pytest.mark.parametrize("method", ["auto", "mesolve"])
def test_a_mode_that_fills_between_the_output_times(method):
    """It swings out to four photons and back, and at cutoff 8 it ends with its top level almost empty."""
    circuit = kerr("2*pulse(t, 1, 2) - 2*pulse(t, 2, 3)", 1e-9, decays=[1], cutoff=8)
    assert "Fock cutoff of 8 is too low" in simulate(circuit, t_end=8, points=2, method=method).warnings[0]


def test_a_resonance_just_past_the_cutoff():
    """Four photons are resonant, and are reached through levels that stay almost empty."""
    circuit = custom(H="10*n(a)*(n(a) - 4) + 0.2*(a^2 + dag(a)^2)")
    a = np.diag(np.sqrt(np.arange(1, 14)), 1)
    H = np.diag([10.0 * n * (n - 4) for n in range(14)]) + 0.2 * (a @ a + (a @ a).T)
    expected = np.diag(plain.evolve(H, [], np.diag(np.eye(14)[0]) + 0j, 200)).real @ np.arange(14)
    assert expected > 0.5
    assert simulate(circuit, t_end=200, points=2)["n(U)"][-1] == pytest.approx(expected, abs=1e-6)


def test_a_bright_state_beyond_almost_empty_levels():
    """The start's overshoot leaves 2e-5 of the population near 45 photons. Cutoffs from 17 to 46 agree without it."""
    circuit = kerr(6, -0.08, decays=[1], detuning=5)
    a = qutip.destroy(85)
    H = 5 * a.dag() * a - 0.08 * a.dag() ** 2 * a**2 + 6j * (a - a.dag())
    options = {"method": "vern7", "atol": 1e-11, "rtol": 1e-9, "nsteps": 10**6}
    expected = qutip.mesolve(H, qutip.basis(85), [0, 8], [a], e_ops=[a.dag() * a], options=options).expect[0][-1]
    assert simulate(circuit, t_end=8, points=2)["n(K)"][-1] == pytest.approx(expected, abs=2e-6)
    assert "cutoff of 22 is too low" in simulate(with_cutoff(circuit, 22), t_end=8, points=2).warnings[0]


def test_a_cutoff_that_nothing_passes_draws_no_warning():
    atom = part("jaynes_cummings", decays=[0.1], cutoff=2)
    assert not simulate(build({"J": atom}, experiment={"initial": {"J": "h"}})).warnings


def test_a_start_above_the_default_cutoff():
    circuit = with_experiment(build({"K": part("cavity", kerr=1)}), initial={"K": 25})
    assert simulate(circuit, t_end=1, points=2)["n(K)"][-1] == pytest.approx(25 / math.e)


def test_a_high_moment_of_weak_light():
    moment = "dag(a(K))^3*a(K)^3"
    curves = simulate(kerr(1e-2, 1e-9), t_end=40, points=2, observe=(moment,))
    assert curves[moment][-1] == pytest.approx(4e-4**3, rel=1e-5)


def test_a_mode_that_outgrows_every_cutoff_says_so(monkeypatch):
    monkeypatch.setattr(cutoffs, "_LONGEST_GUESS", 0.06)
    (warning,) = simulate(kerr(30, 1e-9), points=2).warnings
    assert warning.startswith("K: mode a may need a Fock cutoff above")


def test_a_result_does_not_depend_on_what_ran_before():
    weak, strong = (with_parameters(kerr("x"), {"x": x}) for x in (0.1, 1))
    first, _, again = (simulate(circuit, points=3) for circuit in (weak, strong, weak))
    assert (first.cutoffs, first["n(K)"].tolist()) == (again.cutoffs, again["n(K)"].tolist())


def test_exports_keep_what_the_run_needs_and_never_less_than_the_default(tmp_path):
    assert list(export_cutoffs(kerr(1e-3))[0].values()) == [10]
    circuit, needed = photonqec.loads(to_text(kerr(1))), simulate(kerr(1)).cutoffs["K.a"]
    circuit.export(tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["dims"].tolist() == [needed] == circuit.derive().to_qutip().H.dims[0]
    with pytest.warns(photonqec.PhotonQECWarning, match="cutoff of 5 is too low"):
        circuit.with_cutoff(5).export(tmp_path / "a.py")


def test_parts_that_do_not_interact_are_solved_apart():
    parts = {f"Q{j}": part("qubit_cavity", probes="", flips="", x_error=0.01 * j) for j in range(30)}
    product = "*".join(f"Z({name})" for name in parts)
    curves = simulate(build(parts, experiment={"observables": [product, "2*Z(Q1) + Z(Q2)*P(Q3, h) + 1"]}), t_end=1)
    z = np.exp(-0.02 * np.arange(30))
    assert [x[-1] for x in curves.columns.values()] == pytest.approx([z.prod(), 2 * z[1] + z[2] * (1 - z[3]) / 2 + 1])


def test_a_linear_circuit_checks_a_set_cutoff_against_its_moments():
    """Cut at N levels, a bath's steady state is still geometric."""
    warm = part("custom", modes=["a"], L=["sqrt(2)*a", "dag(a)"], cutoff=8)
    found = simulate(build({"U": warm}, experiment={"observables": ["n(U.a)"]}), t_end=60, points=2)
    odds = 0.5 ** np.arange(8)
    expected = odds @ np.arange(8) / odds.sum()
    assert found["n(U.a)"][-1] == pytest.approx(expected, abs=1e-9)
    assert f"with no cutoff the curves change by {1 - expected:.0%} of their size" in found.warnings[0]
