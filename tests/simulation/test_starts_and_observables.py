"""Kets as starts, and variances, quadratures, parity and Fock projectors as observables."""

import itertools
import json
import math

import numpy as np
import pytest
import qutip

import photonqec
from photonqec.algebra.basis import Site, fock_unit, with_parity
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.subsystems import local
from photonqec.circuit.pqec_writer import to_text
from photonqec.errors import PhotonQECError
from photonqec.experiment.matrices import to_matrix
from tests.support.circuits import build, laser, part, simulate
from tests.support.scripts import run_script

TIMES = np.linspace(0, 2, 5)
LEVELS = 24


def cavity(start, *observables, parameters=None, **settings):
    experiment = {"initial": {"K": start}, "observables": observables, "t_end": 2}
    return build({"K": part("cavity", **settings)}, experiment=experiment, parameters=parameters or {})


def test_products_of_mode_factors_agree_with_matrices():
    site, size = Site("K", "a"), 14
    a, parity = qutip.destroy(size).full(), np.diag((-1.0) ** np.arange(size))
    plain = {(1, 2): a.T @ a @ a, (2, 0): a.T @ a.T, with_parity(): parity, with_parity(1, 2): a.T @ parity @ a @ a}
    plain |= {fock_unit(j, k): np.outer(np.eye(size)[j], np.eye(size)[k]) for j, k in ((0, 0), (3, 2), (2, 3))}
    for (first, left), (second, right) in itertools.product(plain.items(), repeat=2):
        product = to_matrix(local(site, first) * local(site, second).dag(), {site: size}, Evaluator({})).toarray()
        np.testing.assert_allclose(product[:8, :8], (left @ right.T)[:8, :8], atol=1e-10)


@pytest.fixture(scope="module")
def atom_in_coherent_light():
    a, lower = qutip.qeye(2) & qutip.destroy(LEVELS), qutip.destroy(2) & qutip.qeye(LEVELS)
    q, p, n = (a + a.dag()) / 2**0.5, (a - a.dag()) / 2**0.5 / 1j, a.dag() * a
    parity, two = (1j * np.pi * n).expm(), qutip.qeye(2) & qutip.fock_dm(LEVELS, 2)
    means = {"q(J)": q, "p(J)": p, "P(J, 2)": two, "parity(J)*X(J)": parity * (lower + lower.dag())}
    means["dag(a(J))*P(J, 1)*a(J)"] = 2 * two
    spreads = {"var(n(J))": n, "var(q(J) + p(J)/2)": q + p / 2, "var(parity(J))": parity}
    start = (qutip.basis(2, 0) + 2j * qutip.basis(2, 1)).unit() & qutip.coherent(LEVELS, 0.6 - 0.3j, method="analytic")
    H, options = 1j * (lower.dag() * a - lower * a.dag()), {"atol": 1e-12, "rtol": 1e-10}
    states = qutip.mesolve(H, start, TIMES, [0.5**0.5 * a], options=options).states
    expected = {name: np.real(qutip.expect(x, states)) for name, x in means.items()}
    expected |= {name: np.real(qutip.variance(x, states)) for name, x in spreads.items()}
    experiment = {"initial": {"J": "|g> + 2i|h>", "J.a": "coherent(alpha)"}, "observables": [*expected], "t_end": 2}
    parts = {"J": part("jaynes_cummings", decays=[0.5])}
    return build(parts, experiment=experiment, parameters={"alpha": "0.6 - 0.3i"}), expected


@pytest.mark.parametrize("method", ["auto", "taylor", "krylov", "ode", "mesolve", "trajectories"])
def test_every_method_agrees_with_qutip(atom_in_coherent_light, method):
    circuit, expected = atom_in_coherent_light
    result = simulate(circuit, points=5, method=method, trajectories=40, scheduler="here")
    assert result.warnings == []
    for name, curve in expected.items():
        assert (np.abs(result[name] - curve) <= 1e-6 + 5 * result.errors.get(name, 0)).all(), name


def test_the_exports_agree_with_qutip(atom_in_coherent_light, tmp_path):
    circuit, expected = atom_in_coherent_light
    model, script = photonqec.loads(to_text(circuit)).derive().to_qutip(), run_script(circuit, tmp_path, "2", "5")
    solved = qutip.mesolve(model.H, model.rho0, TIMES, model.c_ops, e_ops=model.e_ops, options=model.options)
    for name, curve in expected.items():
        np.testing.assert_allclose([script[name], solved.e_data[name]], [curve, curve], atol=1e-6, err_msg=name)


@pytest.mark.parametrize("alpha", [1e-5, 3, 1e9])
def test_coherent_light_is_exact_at_any_brightness(alpha):
    result = simulate(cavity(f"coherent({alpha}i)", "p(K)", "var(p(K))", "var(n(K))"), points=5)
    expected = [2**0.5 * alpha * np.exp(-TIMES / 2), 0.5 + 0 * TIMES, alpha**2 * np.exp(-TIMES)]
    np.testing.assert_allclose(list(result.columns.values()), expected, rtol=1e-10)
    assert (result.method, result.cutoffs, result.warnings) == ("moments", {}, [])


def test_squeezing_shows_beside_a_bright_drive_and_across_groups():
    parts = {"L": laser(1e8), "O": part("parametric_oscillator", pump=0.2), "K": "cavity"}
    experiment = {"observables": ["var(p(O))", "var(q(O) - q(K))"], "initial": {"K": "|0> + |1>"}, "t_end": 80}
    result = simulate(build(parts, "L.out>O.in1", experiment=experiment))
    assert [x[-1] for x in result.columns.values()] == pytest.approx([0.5 / 1.4, 0.5 / 0.6 + 0.5], rel=1e-9)
    assert result["var(q(O) - q(K))"][0] == pytest.approx(1)


def test_a_cat_loses_its_parity_and_follows_its_parameter():
    for alpha in (1, 2):
        circuit = cavity("coherent(x) - coherent(-x)", "parity(K)", "P(K, 300)", parameters={"x": alpha})
        result, left = simulate(circuit, points=5), alpha**2 * np.exp(-TIMES)
        expected = (np.exp(-2 * left) - np.exp(-2 * (alpha**2 - left))) / (1 - math.exp(-2 * alpha**2))
        np.testing.assert_allclose([result["parity(K)"], result["P(K, 300)"]], [expected, 0 * TIMES], atol=1e-9)


def test_a_kerr_cavity_keeps_the_tail_of_its_start():
    result = simulate(cavity("coherent(3)", "a(K)", decays=[0], kerr=0.1), points=5)
    expected = 3 * np.exp(9 * (np.exp(-0.2j * TIMES) - 1))
    np.testing.assert_allclose(result["re(a(K))"] + 1j * result["im(a(K))"], expected, atol=1e-8)


def test_a_cutoff_that_clips_the_start_warns():
    (warning,) = simulate(cavity("coherent(2)", "n(K)", cutoff=8)).warnings
    assert "cutoff of 8 leaves out a population of 0.051" in warning


@pytest.mark.parametrize(
    ("start", "observable", "message"),
    [
        ("|0> - |0>", "n(K)", "initial: K: .* cannot be normalised"),
        ("|0>|1>", "n(K)", "one state times a number"),
        ("|g>", "n(K)", "no photon number"),
        ("coherent(beta)", "n(K)", "beta has no value"),
        ("coherent(99) + coherent(-99)", "n(K)", "needs over 2,000"),
        (0, "2*var(n(K))", "variance is no operator"),
        (0, "P(K, g)", "Give a photon number"),
    ],
)
def test_faults_name_their_cure(start, observable, message):
    with pytest.raises(PhotonQECError, match=message):
        simulate(cavity(start, observable))


def test_only_what_is_new_needs_version_2():
    def version(*arguments):
        return json.loads(to_text(cavity(*arguments)))["version"]

    assert version("2", "n(K)^2") == 1
    assert {version("|2>"), *(version(0, x) for x in ("var(n(K))", "P(K, 2)", "2*q(K)", "parity(K)"))} == {2}
