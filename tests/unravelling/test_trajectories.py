import os
import subprocess
import sys
from functools import lru_cache

import numpy as np
import pytest
import scipy.integrate
import scipy.stats

from photonqec.inspection.checks import check
from photonqec.loading.circuits import EXAMPLES, load
from photonqec.unravelling import ensemble
from photonqec.unravelling.walker import Walker
from tests.support.circuits import build, laser, part, simulate
from tests.support.jumping import atom, bright_kerr, trajectories_alone


def jumping(circuit, count, **options):
    return simulate(circuit, method="trajectories", trajectories=count, scheduler="here", **{"points": 6} | options)


def assert_within_errors(found, exact):
    for name, curve in exact.columns.items():
        assert (np.abs(found[name] - curve) <= 4 * found.errors[name] + 1e-9).all(), name


@pytest.fixture
def walks(monkeypatch):
    found, walk = [], Walker.walk
    monkeypatch.setattr(Walker, "walk", lambda *given: found.append(walk(*given)) or found[-1])
    return found


def test_error_bars_have_the_size_of_the_errors():
    circuit = atom("1.5*X", t_end=4)
    exact, runs = simulate(circuit, points=6)["P(A, e)"], [jumping(circuit, 100, seed=seed) for seed in range(20)]
    scores = [(run["P(A, e)"] - exact)[1:] / run.errors["P(A, e)"][1:] for run in runs]
    assert 0.7 < np.std(scores) < 1.2
    assert abs(np.mean(scores)) < 0.35


def test_a_jump_that_no_trajectory_made_is_in_the_error_bars(walks):
    curves = jumping(atom(0, 1e-3, t_end=1, initial={"A": "e"}), 20)
    assert sum(walk.jumps for walk in walks) == 0
    np.testing.assert_allclose(curves.errors["P(A, e)"], 1 - np.exp(-1e-3 * curves.times), rtol=1e-2, atol=1e-12)


def test_the_steps_own_error_is_in_the_error_bars():
    curves = jumping(atom("500*X", 0, t_end=10), 2)
    assert (np.abs(curves["P(A, e)"] - np.sin(500 * curves.times) ** 2) <= curves.errors["P(A, e)"] + 1e-12).all()
    assert curves.errors["P(A, e)"].max() < 3e-4


@pytest.mark.parametrize("shape", ["pulse(t, 37, 37 + 1e-6)*1e6", "exp(-((t - 37)*1e4)^2)*1e4/sqrt(pi)"])
def test_steps_are_short_only_at_a_pulse(shape, walks):
    assert jumping(atom(f"pi/2*{shape}*X", 1e-9, t_end=100), 2)["P(A, e)"].round(5).tolist() == [0, 0, 1, 1, 1, 1]
    assert walks[0].steps < 300


def test_a_bright_mode_costs_what_its_fluctuations_do(walks):
    def mean_field(t, a):
        return -(0.5 + 0.2j + 0.2j * abs(a) ** 2) * a - 0.6

    solution = trajectories_alone(bright_kerr(1e8), 10)
    classical = scipy.integrate.solve_ivp(mean_field, (0, 6), [0j], t_eval=[0, 2, 4, 6], rtol=1e-10, atol=1e-12).y[0]
    np.testing.assert_allclose(solution.values[0, 0] / 1e8, abs(classical) ** 2, rtol=3e-4)
    assert max(walk.levels[0] for walk in walks) < 40
    assert max(walk.steps for walk in walks) < 400


def test_a_moving_mode_keeps_its_quantum_noise_and_its_atom():
    """Thermal, squeezed by its Kerr term and pulled by an atom, under a drive that rises."""
    L = ["a", "0.4*dag(a)", "0.7*sigma(g, e)"]
    H = "0.02*dag(a)^2*a^2 - 0.3*n(a) + 0.5*(sigma(e, g)*a + sigma(g, e)*dag(a))"
    parts = {
        "L": laser("2.2*tanh(2*t)*exp(i/3)"),
        "U": part("custom", levels=["g", "e"], modes=["a"], L=L, H=H, cutoff=46),
    }
    observed = ["n(U)", "a(U)", "n(U)^2", "P(U, e)", "flux(U.out1)"]
    circuit = build(parts, "L.out>U.in1", experiment={"observables": observed, "t_end": 3})
    found = jumping(circuit, 300)
    assert "about the mean field of U.a; the cutoff of U.a is left out" in found.detail
    assert_within_errors(found, simulate(circuit, points=6))
    assert found.errors["n(U)"][-1] < 0.02 * found["n(U)"][-1]


@pytest.mark.parametrize("cutoff", [8, 34])
def test_a_cutoff_that_matters_is_obeyed(cutoff):
    circuit = bright_kerr(cutoff * 1.2, cutoff=cutoff)
    found = jumping(circuit, 100)
    assert_within_errors(found, simulate(circuit, points=6, method="taylor"))
    assert "mean field" not in found.detail
    assert "is too low" in found.warnings[0]


def test_a_run_does_not_depend_on_those_before_it(monkeypatch):
    """Which is what makes a seed repeat on any number of workers."""
    shared = trajectories_alone(bright_kerr(50), 5)
    monkeypatch.setattr(ensemble, "_walker", lru_cache(maxsize=0)(ensemble._walker.__wrapped__))
    assert trajectories_alone(bright_kerr(50), 5).values.tolist() == shared.values.tolist()


def test_the_kerr_latch_sets_and_holds():
    circuit = load(EXAMPLES / "kerr-latch.pqec")
    runs = [simulate(circuit, trajectories=4, points=5, scheduler="here", seed=seed) for seed in range(15)]
    assert check(circuit) == []
    assert all((run.warnings, run.method) == ([], "trajectories") for run in runs)
    # Four trajectories scatter by about as much as these bounds allow, and one in forty flips.
    curves = {name: np.median([run[name] for run in runs], axis=0) for name in ("n(K1)", "n(K2)")}
    # One gate alone holds 35.49 photons with both inputs high, and 2.33 with one.
    np.testing.assert_allclose(curves["n(K2)"][2:], 35.49, atol=2)
    assert curves["n(K1)"][2] < 1
    assert curves["n(K1)"][-1] == pytest.approx(2.33, abs=0.7)


def test_a_seed_repeats_in_processes_that_order_their_sets_differently():
    command = [sys.executable, "-m", "photonqec", "simulate", EXAMPLES / "kerr-latch.pqec", "--points", "3"]
    command += ["--method", "trajectories", "--trajectories", "2"]
    first, second = (subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": x}) for x in "12")
    assert first == second
    assert len(first.splitlines()) == 4


def test_a_bright_start_is_followed_from_its_centre(walks):
    experiment = {"initial": {"K": "coherent(300*i)"}, "observables": ["n(K)"], "t_end": 3}
    solution = trajectories_alone(build({"K": part("cavity", kerr=1e-6)}, experiment=experiment), 5)
    np.testing.assert_allclose(solution.values[0, 0], 9e4 * np.exp(-np.arange(4)), rtol=2e-3)
    assert max(walk.levels[0] for walk in walks) < 20


def test_a_mode_whose_levels_are_read_stays_put():
    circuit = build({"L": laser(1.6), "K": "cavity"}, "L.out>K.in1", experiment={"observables": ["P(K, 9)"]})
    solution, photons = trajectories_alone(circuit, 3), 3.2**2 * np.expm1(-5) ** 2
    assert solution.values[0, 0, -1] == pytest.approx(scipy.stats.poisson.pmf(9, photons), abs=1e-4)
