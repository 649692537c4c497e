"""The examples' saved studies, each against its closed form."""

import numpy as np
import pytest

import photonqec
from photonqec.loading.circuits import EXAMPLES
from tests.support.lab import drummond_walls

pytestmark = pytest.mark.filterwarnings("error::photonqec.PhotonQECWarning")


def example(name):
    circuit = photonqec.load(EXAMPLES / f"{name}.pqec")
    assert circuit.check() == []
    return circuit


def test_mollow_triplet():
    circuit, rabi = example("mollow-triplet"), 8
    found, excited = circuit.study("Triplet"), rabi**2 / (1 + 2 * rabi**2)
    square = found.omega**2
    sidebands = (0.5 + rabi**2 - square) ** 2 + 9 * square / 4
    mollow = excited * rabi**2 * (square + 1 + rabi**2 / 2) / (0.25 + square) / sidebands
    np.testing.assert_allclose(found["spectrum"], mollow / 2, rtol=1e-8)
    assert found.omega[0] < -rabi - 2 and found.omega[-1] > rabi + 2
    assert found.coherent_flux == pytest.approx(excited / (1 + 2 * rabi**2) / 2)
    pairs, mu = circuit.study("Antibunching"), np.sqrt(rabi**2 - 1 / 16)
    tau = pairs.times
    expected = 1 - np.exp(-0.75 * tau) * (np.cos(mu * tau) + 0.75 / mu * np.sin(mu * tau))
    np.testing.assert_allclose(pairs["g2"], expected, atol=1e-9)
    assert 5 < tau[-1] < 15


def test_vacuum_rabi_splitting():
    found = example("vacuum-rabi-splitting").with_parameters(Delta=1).study("Transmission")
    np.testing.assert_allclose(found.r, -0.75 / (0.75 - 1j * found.omega + 16 / (0.5 + 1j * (1 - found.omega))), 1e-8)
    assert all(found.plot(view) for view in ("power", "complex plane"))


def test_kerr_bistability():
    found = example("kerr-bistability").study("Photons against drive", scheduler="here")
    expected = [drummond_walls(alpha, 3, -0.15) for alpha in found.axes["alpha"]]
    np.testing.assert_allclose(found["n(Cavity)"], expected, rtol=2e-6)


@pytest.mark.parametrize(("study", "kappa"), [("Without", 1), ("With feedback", 1 / 3)])
def test_squeezing_with_feedback(study, kappa):
    found = example("squeezing-with-feedback").study(study)
    square = found.omega**2
    np.testing.assert_allclose(found["spectrum"], ((kappa / 2 - 0.1) ** 2 + square) / ((kappa / 2 + 0.1) ** 2 + square))
