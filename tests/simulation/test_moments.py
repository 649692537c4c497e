"""Linear circuits are exact, with no cutoff."""

import math
import random

import numpy as np
import pytest
import scipy.linalg
import scipy.special

from photonqec.circuit.values import with_cutoff, with_parameters
from photonqec.errors import PhotonQECError
from photonqec.simulation.export_cutoffs import export_cutoffs
from tests.support.circuits import build, cascade, laser, part, simulate, with_experiment


@pytest.mark.parametrize("unit", [1, 1e-15, 1e15])
@pytest.mark.parametrize("amplitude", [1e-12, 1, 1e9])
def test_a_cavity_at_any_brightness(amplitude, unit):
    parts = {"L": laser(amplitude * unit**0.5), "K": part("cavity", decays=[2 * unit], detuning=1.5 * unit)}
    curves = simulate(build(parts, "L.out>K.in1"), t_end=3 / unit, observe=("dag(a(K))^3*a(K)^3",))
    field = -amplitude * math.sqrt(2) / (1 + 1.5j) * (1 - np.exp(-(1 + 1.5j) * curves.times * unit))
    assert (curves.method, curves.cutoffs, curves.warnings) == ("moments", {}, [])
    np.testing.assert_allclose(curves["n(K)"], abs(field) ** 2, rtol=1e-10)
    np.testing.assert_allclose(curves["dag(a(K))^3*a(K)^3"], abs(field) ** 6, rtol=1e-10)
    np.testing.assert_allclose(curves["flux(K.out1)"], unit * abs(amplitude + 2**0.5 * field) ** 2, rtol=1e-10)


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_squeezing_baths_pulses_and_loops_against_the_fock_basis(seed):
    rng = random.Random(seed)

    def size(scale):
        pulse = rng.choice(["", "*exp(-(t - 1)^2 + 2*i*t)", "*pulse(t, 0.3, 0.9)"]) if seed % 2 else ""
        return f"{rng.uniform(0.5, 1) * scale:.3f}*exp({rng.uniform(0, 6):.2f}*i){pulse}"

    coupling = f"{size(0.1)}*a*b + {size(0.4)}*dag(a)*b + {size(0.05)}*a*a"
    L = [f"a + {size(0.1)}*dag(b)", f"b + {size(0.1)}*dag(b) + {size(0.2)}"]
    parts = {
        "L": laser(size(0.2)),
        "U": part("custom", modes=["a", "b"], L=L, H=f"{coupling} + dag({coupling}) + n(b)"),
    }
    circuit = build(parts, ["L.out>U.in1", {"from": "U.out1", "to": "U.in2", "loss": 0.3, "phase": 1}])
    observe = ("n(U.a)*n(U.b)", "a(U.a)*a(U.b)", "dag(a(U.a))*a(U.b)^2")
    exact, fock = (simulate(x, t_end=1.5, points=4, observe=observe) for x in (circuit, with_cutoff(circuit, 9)))
    assert (exact.method, fock.method != "moments") == ("moments", True)
    for name in exact.columns:
        np.testing.assert_allclose(exact[name], fock[name], atol=3e-6, err_msg=name)


def test_a_fock_state_is_not_taken_for_a_gaussian_one():
    circuit = with_experiment(build({"K": "cavity"}), initial={"K": 3})
    second, fourth = (simulate(circuit, t_end=1, observe=(text,)) for text in ("n(K)", "dag(a(K))^2*a(K)^2"))
    assert (second.method, second["n(K)"][-1]) == ("moments", pytest.approx(3 / math.e))
    assert fourth["dag(a(K))^2*a(K)^2"][-1] == pytest.approx(6 / math.e**2)


def test_sideband_cooling_from_a_hot_bath():
    L = ["sqrt(0.4)*a", "sqrt(0.002*11)*b", "sqrt(0.002*10)*dag(b)"]
    custom = part("custom", modes=["a", "b"], L=L, H="n(a) + n(b) + 0.05*(a + dag(a))*(b + dag(b))")
    drift = np.array([[-0.2, 1, 0, 0], [-1, -0.2, -0.1, 0], [0, 0, -0.001, 1], [-0.1, 0, -1, -0.001]])
    V = scipy.linalg.solve_continuous_lyapunov(drift, -np.diag([0.2, 0.2, 0.021, 0.021]))
    curves = simulate(build({"U": custom}), t_end=2000, points=2)
    assert curves["n(U.b)"][-1] == pytest.approx((V[2, 2] + V[3, 3] - 1) / 2, rel=1e-10)


def test_a_long_chain_of_bright_cavities():
    """A step of light reaches cavity j with the amplitude ∫ exp(−s/2) L_j(s) ds, L_j being Laguerre's."""
    values = {"alpha": 1e3} | {f"{name}_{j}": x for name, x in (("kappa", 1), ("Delta", 0)) for j in range(40)}
    curves = simulate(with_parameters(cascade(40), values), t_end=200, points=3, observe=("n(K39)",))
    nodes, weights = np.polynomial.legendre.leggauss(300)
    amplitude = 50 * weights @ (np.exp(-25 * (nodes + 1)) * scipy.special.eval_laguerre(39, 50 * (nodes + 1)))
    assert curves["n(K39)"][1] == pytest.approx(1e6 * amplitude**2, rel=1e-8)


def test_a_set_cutoff_is_obeyed():
    circuit = build({"L": laser(1), "K": part("cavity", cutoff=10)}, "L.out>K.in1")
    assert simulate(circuit)["n(K)"][-1] < 3.8
    with pytest.raises(PhotonQECError, match="cutoff of its own"):
        simulate(circuit, method="moments")


def test_an_optical_frequency_still_cancels():
    circuit = with_experiment(build({"K": part("cavity", detuning="w")}, parameters={"w": 2e15}), initial={"K": 2})
    curves = simulate(circuit, t_end=1)
    assert (curves["n(K)"][-1], curves.warnings) == (pytest.approx(2 / math.e), [])


@pytest.mark.parametrize("settings", [{"pump": 0}, {"pump": 0.3}, {"pump": 0, "loss": 1, "thermal": 1}])
def test_exports_of_a_linear_circuit_keep_enough_levels(settings):
    circuit = build({"L": laser(0.5), "O": part("parametric_oscillator", **settings)}, "L.out>O.in1")
    dimensions, notices = export_cutoffs(circuit)
    (levels,) = dimensions.values()
    assert (notices, levels < 110) == ([], True)
    assert simulate(with_cutoff(circuit, levels))["n(O)"] == pytest.approx(simulate(circuit)["n(O)"], abs=2e-6)
