"""The shapes of the light at a port, and the examples with photons."""

import numpy as np
import pytest
from scipy import integrate

import photonqec
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.loading.circuits import EXAMPLES, load
from photonqec.studies.shapes import shapes, with_catcher
from tests.support.circuits import build, laser, part, simulate, with_experiment


def found(circuit, port):
    result = shapes(circuit, port, RunOptions())
    assert result.warnings == []
    return result


def caught(circuit, name):
    return simulate(with_experiment(circuit, observables=(f"n({name})",)), points=2)[f"n({name})"][-1]


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_detuned_cavity_empties_into_one_shape_which_a_new_catcher_takes(unit):
    parts = {"K": part("cavity", decays=[1 / unit], detuning=3 / unit), "D": "beam_dump"}
    circuit = build(parts, "K.out1>D.in", experiment={"initial": {"K": 2}, "t_end": 20 * unit})
    result = found(circuit, "K.out1")
    expected = np.exp(-(0.5 + 3j) * result.times / unit) / unit**0.5
    assert result.photons == pytest.approx([2], abs=1e-6)
    np.testing.assert_allclose(result.shapes[0] / expected[0], expected * result.shapes[0, 0] * unit, atol=3e-3)
    wired = with_catcher(circuit, result)
    assert {str(wire) for wire in wired.wires} == {"K.out1 → C1.in", "C1.out → D.in"}
    assert caught(wired, "C1") == pytest.approx(2, abs=1e-5)


def test_a_dephased_atom_against_its_kernel():
    """⟨L†(t)L(s)⟩ = exp(−(t + s)/2 − 2Γ|t − s|), diagonalised on two grids and extrapolated."""

    def on_grid(count):
        t = (np.arange(count) + 0.5) * 8 / count
        kernel = np.exp(-(t[:, None] + t) / 2 - 0.6 * np.abs(t[:, None] - t))
        return np.linalg.eigvalsh(kernel)[:-4:-1] * 8 / count

    atom = part("custom", levels=["g", "e"], L=["sigma(g, e)", "sqrt(0.3)*Z"])
    result = found(build({"A": atom}, experiment={"initial": {"A": "e"}, "t_end": 8}), "A.out1")
    np.testing.assert_allclose(result.photons, (4 * on_grid(400) - on_grid(200)) / 3, atol=1e-6)
    assert result.total == pytest.approx(1 - np.exp(-8))


def test_moments_agree_with_the_fock_basis_for_pulsed_squeezing_beside_gain():
    def photons(**cutoff):
        H = "0.03*pulse(t, 1, 2)*(dag(a)^2 + a^2)"
        parts = {
            "L": laser("0.1i*pulse(t, 0, 1)"),
            "U": part("custom", modes=["a"], L=["a + 0.1*dag(a)"], H=H, **cutoff),
        }
        return shapes(build(parts, "L.out>U.in1", experiment={"t_end": 3}), "U.out1", RunOptions(points=3)).photons

    np.testing.assert_allclose(photons(), photons(cutoff=7), atol=1e-6)


def test_a_bright_narrow_pulse_and_a_dark_port():
    circuit = build({"L": laser("1e6*exp(-(t - 3)^2/1e-6)"), "K": "cavity"})
    assert found(circuit, "L.out").photons == pytest.approx([1e9 * np.sqrt(np.pi / 2)], rel=1e-6)
    with pytest.raises(PhotonQECError, match=r"no light leaves K\.out1"):
        found(circuit, "K.out1")


def test_the_example_of_stimulated_emission():
    circuit = load(EXAMPLES / "stimulated-emission.pqec")
    example = photonqec.load(EXAMPLES / "stimulated-emission.pqec")
    assert example.check() == []
    populations = example.study("Caught state").matrix().diagonal()[:3]
    assert populations == pytest.approx([0.020601, 0.018132, 0.961267], abs=1e-6)
    result = example.study("Shapes of the light")
    assert result.photons[0] > populations.real @ [0, 1, 2] + 0.02
    assert caught(with_catcher(circuit, result), "Catcher") == pytest.approx(result.photons[0], abs=1e-5)


@pytest.mark.parametrize(("C", "tau"), [(6, 0.5e-6), (40, 0.1e-6)])
def test_the_duan_kimble_gate_against_its_reflection_amplitudes(C, tau):
    kappa, side, gamma = 2e6 * np.pi * np.array([2.3, 0.2, 3])

    def reflected(x, coupled):
        return 1 - 2 * kappa / (kappa + side - 1j * x / tau + coupled * C * kappa * gamma / (gamma - 1j * x / tau))

    flipped = integrate.quad(lambda x: np.exp(-(x**2)) * (reflected(x, 1) - reflected(x, 0)).real / 2, -8, 8)[0]
    gate = photonqec.load(EXAMPLES / "duan-kimble-gate.pqec").with_parameters(C=C, tau=tau)
    result = gate.simulate(points=2)
    assert (gate.check(), result.warnings) == ([], [])
    assert next(iter(result.columns.values()))[-1] == pytest.approx(flipped**2 / np.pi, abs=5e-6)
