"""The compiled, implicit and settling steps, each against a plain way to the same numbers."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from photonqec.circuit.values import with_parameters
from photonqec.errors import CancelledError, PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.integrators import chebyshev, collocation, driven
from photonqec.integrators.bands import LANES, BandedSum, aligned_zeros, padded_size
from photonqec.loading.circuits import load
from photonqec.studies import merit
from tests.benchmarks import everyday
from tests.benchmarks.everyday_models import MODELS
from tests.support.circuits import ROOT, build, laser, part, simulate, with_experiment


def typed(observable, end, parameters=None, initial=None, **settings):
    experiment = {"observables": [observable], "t_end": end, "initial": initial or {}}
    return build({"U": part("custom", **settings)}, parameters=parameters or {}, experiment=experiment)


def curve(circuit, **options):
    curves = simulate(circuit, **options)
    assert not curves.warnings
    return next(iter(curves.columns.values())), curves


@pytest.mark.parametrize("size", [1, 7, 8, 61])
def test_bands_multiply_as_the_matrices_do(size):
    from photonqec.integrators.series_kernel import add_product

    rng = np.random.default_rng(size)
    ladder = sparse.csr_array(np.eye(size, k=size // 3) * (-1.0) ** (np.arange(size) // 12))
    matrices = [sparse.random_array((size, size), density=0.15, rng=rng, format="csr"), ladder, ladder.T.tocsr()]
    weights, vectors, stride = rng.normal(size=3), rng.normal(size=(3, size)), padded_size(size)
    x = np.pad(vectors, ((0, 0), (LANES, stride - size - LANES))).ravel()
    for side_by_side in (False, True):
        y = aligned_zeros(stride)
        add_product(BandedSum(matrices, size, side_by_side).weighted(weights), x, 0, 2.0, y, -1, 0)
        exact = sum(2 * weights[j] * matrices[j] @ vectors[j * side_by_side] for j in range(3))
        np.testing.assert_allclose(y, np.pad(exact, (LANES, stride - size - LANES)), atol=1e-13)


@pytest.mark.parametrize("name", MODELS)
def test_everyday_problems_against_qutip(name):
    make, value = MODELS[name]
    exact = everyday.mesolve_of(make(value), "vern9", 1e-10)()
    np.testing.assert_allclose(everyday.our_curve(everyday.circuit_of(name), value), exact, atol=1e-8, rtol=0)


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
@pytest.mark.parametrize(
    ("drive", "area"),
    [
        ("(t/u)^9", lambda t: t**10 / 10),
        ("1/sqrt(t/u + 1e-30)", lambda t: 2 * np.sqrt(t)),
        ("abs(t/u - 0.7)", lambda t: ((t - 0.7) * abs(t - 0.7) + 0.49) / 2),
        ("2e4*cos(t/u)", lambda t: 2e4 * np.sin(t)),
        ("step(t/u - 0.5) + 3*sin(40*t/u)", lambda t: (t - 0.5).clip(0) + 3 * (1 - np.cos(40 * t)) / 40),
    ],
)
def test_an_atom_turns_by_the_area_of_its_drive(drive, area, unit):
    found, _ = curve(typed("P(U,e)", 1.5 * unit, {"u": unit}, levels=["g", "e"], H=f"({drive})/u*X"))
    np.testing.assert_allclose(found, np.sin(area(np.linspace(0, 1.5, 201))) ** 2, atol=1e-9, rtol=0)


def test_a_million_radians_keep_their_phase():
    found, _ = curve(typed("P(U,e)", 1, levels=["g", "e"], H="5e5*(1 + t/7)*X"), points=8)
    t = np.linspace(0, 1, 8)
    np.testing.assert_allclose(found, np.sin(5e5 * (t + t * t / 14)) ** 2, atol=1e-8, rtol=0)


def test_errors_that_add_up_are_announced(monkeypatch):
    monkeypatch.setattr("photonqec.simulation.reduced_methods.TOLERANCE", 1e-7)
    curves = simulate(typed("P(U,e)", 1, levels=["g", "e"], H="2e3*t*X"))
    (warning,) = curves.warnings
    assert 1e-7 < np.abs(curves["P(U,e)"] - np.sin(1e3 * curves.times**2) ** 2).max() < warning.size


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_photon_passes_between_two_singular_couplings(unit):
    source = part("custom", levels=["g", "e"], L=["sigma(g,e)/sqrt(u*(1 + 1e-12) - t)"])
    catcher = part("custom", levels=["g", "e"], L=["-sigma(g,e)/sqrt(t + 1e-12*u)"])
    experiment = {"observables": ["P(C,e)"], "initial": {"S": "e"}, "t_end": unit}
    found, _ = curve(build({"S": source, "C": catcher}, "S.out1>C.in1", parameters={"u": unit}, experiment=experiment))
    np.testing.assert_allclose(found, np.linspace(0, 1, 201), atol=1e-9, rtol=0)


def test_a_pole_in_a_drive_is_refused():
    with pytest.raises(PhotonQECError, match=r"near t = 0.7\b|at t = 0.7\b"):
        simulate(typed("P(U,e)", 2, levels=["g", "e"], H="X/(t - 0.7)"))


def test_a_faint_curve_keeps_its_digits():
    circuit = typed("dag(a(U))^2*a(U)^2", 30, modes=["a"], cutoff=8, L=["a"], H="2*dag(a)^2*a^2 + 1e-5*(a + dag(a))")
    found, _ = curve(circuit, method="taylor")
    assert found[-1] == pytest.approx(2e-5**4 / 17, rel=1e-5, abs=0)


CONSTANT = {
    "undamped": typed("n(U)", 300, modes=["a"], cutoff=14, H="n(a) + 0.3*dag(a)^2*a^2 + 0.2*(a + dag(a))"),
    "overdamped": typed("n(U)", 2e-8, modes=["a"], cutoff=14, L=["1e5*a", "3e4*dag(a)"], H="1e9*dag(a)^2*a^2/9"),
    "from a Fock state": typed("n(U)", 20, initial={"U": 11}, modes=["a"], cutoff=16, L=["0.3*a^2"], H="a + dag(a)"),
    "six starts": with_experiment(with_parameters(load("bit-flip"), {"Omega": 30}), observables=("worst_fidelity",)),
}


@pytest.mark.parametrize("points", [2, 201])
@pytest.mark.parametrize("name", CONSTANT)
def test_chebyshev_steps_agree_with_one_exponential(name, points, monkeypatch):
    monkeypatch.setattr(chebyshev, "_WORTH_PLANNING", 0)
    curves, exact = (simulate(CONSTANT[name], points=points, method=x) for x in ("taylor", "exponential"))
    assert "Chebyshev" in curves.detail
    for column, values in exact.columns.items():
        np.testing.assert_allclose(curves[column], values, atol=1e-10, rtol=0)


@pytest.mark.parametrize("share", [0.01, 0.6, 0.85, 5])
def test_a_wrong_ellipse_costs_no_accuracy(share, monkeypatch):
    ritz_values, circuit = chebyshev._ritz_values, CONSTANT["undamped"]
    monkeypatch.setattr(chebyshev, "_ritz_values", lambda *x: share * ritz_values(*x))
    curves, exact = (simulate(circuit, method=x)["n(U)"] for x in ("taylor", "exponential"))
    np.testing.assert_allclose(curves, exact, atol=1e-10, rtol=0)


RAMPED = "0.1*(1 + sin(t)/2)"
STIFF = {
    "small": typed("P(U,s)", 10, levels=["g", "s", "e"], L=["300*sigma(g,e)"],
                   H="200*exp(-(t - 5)^2)*(sigma(e,g) + sigma(g,e)) + 150*(sigma(e,s) + sigma(s,e))*t/5"),
    "dense": with_parameters(load("bit-flip"), {"Gamma": RAMPED, "Omega": 500}),
    "sparse": typed("n(U)", 4, modes=["a"], cutoff=12, L=["200*a"], H="1e3*dag(a)^2*a^2 + 3e3*sin(t)*(a + dag(a))"),
}  # fmt: skip


@pytest.mark.parametrize("name", STIFF)
def test_implicit_steps_agree_with_explicit_ones(name, monkeypatch):
    monkeypatch.setattr(driven, "implicit_step_seconds", lambda system: 1e-5)
    found, curves = curve(STIFF[name])
    assert "Radau" in curves.detail
    monkeypatch.setattr(driven, "implicit_step_seconds", lambda system: np.inf)
    exact, curves = curve(STIFF[name])
    assert "Radau" not in curves.detail
    assert np.ptp(exact) > 1e-4
    np.testing.assert_allclose(found, exact, atol=2e-9, rtol=0)


def test_a_very_stiff_drive_follows_its_limit():
    H = "1e4*exp(-(t - 5)^2)*(sigma(e,g) + sigma(g,e))"
    found, curves = curve(typed("P(U,g)", 10, levels=["g", "s", "e"], L=["1e4*sigma(s,e)*0.9"], H=H))
    assert "Radau" in curves.detail
    assert found[-1] == pytest.approx(math.exp(-4 / 0.81 * math.sqrt(math.pi / 2)), abs=1e-7)


def test_rounding_does_not_hold_implicit_steps_back(monkeypatch):
    tries, changes = [], collocation._changes
    monkeypatch.setattr(collocation, "_changes", lambda *x: tries.append(1) or changes(*x))
    ramped, steady = (
        simulate(with_parameters(load("bit-flip"), {"Gamma": x, "Omega": 1.5e4}))["fidelity"]
        for x in ("0.1*(1 + 1e-9*sin(t))", 0.1)
    )
    assert 0 < len(tries) < 150
    np.testing.assert_allclose(ramped, steady, atol=1e-7, rtol=0)


def test_implicit_steps_do_not_damp_a_faint_fast_oscillation():
    found, _ = curve(typed("Y(U)", 1, levels=["g", "e"], H="2e5*Z + 0.2*(1 + t*1e-9)*X"), points=8)
    np.testing.assert_allclose(found, -1e-6 * np.sin(4e5 * np.linspace(0, 1, 8)), atol=1e-10, rtol=0)


def test_a_long_wait_after_a_step_is_one_exponential():
    found, curves = curve(typed("P(U,e)", 1e6, levels=["g", "e"], L=["sigma(g,e)"], H="step(t - 3.3)*X"))
    assert curves.detail.startswith("exponentials on")
    assert found[-1] == pytest.approx(4 / 9, abs=1e-9)


@pytest.mark.parametrize(("end", "points"), [(1e5, 2), (2e4, 201), (2000, 401)])
def test_a_cavity_that_rings_and_then_settles(end, points):
    cavity = part("cavity", decays=[1], detuning=5, kerr=-0.3, cutoff=30)
    circuit = build({"L": laser(2.6), "K": cavity}, "L.out>K.in1", experiment={"observables": ["n(K)"], "t_end": end})
    curves, exact = (simulate(circuit, points=points, method=x) for x in ("auto", "exponential"))
    assert "until it settles" in curves.detail
    np.testing.assert_allclose(curves["n(K)"], exact["n(K)"], atol=3e-8, rtol=0)


def test_coupled_modes_are_not_factorised_where_steps_are_cheaper():
    parts = {name: part("cavity", detuning=1, kerr=0.1, cutoff=9) for name in "AB"}
    circuit = build({"L": laser(0.2), **parts}, "L.out>A.in1 A.out1>B.in1", experiment={"observables": ["n(B)"]})
    assert simulate(circuit, t_end=50).method == "taylor"


def test_a_long_kernel_reports_progress_and_can_be_stopped():
    fractions = []

    def stop(fraction):
        fractions.append(fraction)
        if fraction > 0:
            raise CancelledError

    with pytest.raises(CancelledError):
        merit.simulate(typed("P(U,e)", 1, levels=["g", "e"], H="4e8*X"), RunOptions(method="taylor"), stop)
    assert fractions[-1] < 0.01


def run_python(code, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run([sys.executable, "-c", code], env=environment, check=True, capture_output=True).stdout


def test_the_ideal_memories_load_no_compiler():
    code = (
        "import sys, photonqec; [photonqec.load(x).simulate() for x in ('bit-flip', 'five-qubit')]; print(*sys.modules)"
    )
    assert b"numba" not in run_python(code)


def test_kernels_run_where_nothing_can_be_cached():
    # A function with no source file has no place for its cache either.
    assert run_python("from photonqec.system.compiling import kernel; print(kernel(lambda x: x + 1)(1))") == b"2\n"
