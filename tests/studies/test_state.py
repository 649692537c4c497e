"""The reduced state, against QuTiP and closed forms."""

import csv
import json
import pickle

import numpy as np
import pytest
import qutip
from scipy import stats

import photonqec
from photonqec.cli import main
from photonqec.results.views import Lines
from tests.support.circuits import file_data, laser, part

TIGHT = {"atol": 1e-12, "rtol": 1e-10}
Q, P = np.linspace(-3, 3, 7), np.linspace(-2, 4, 5)


def circuit(parts, wires="", **experiment):
    return photonqec.loads(json.dumps(file_data(parts, wires, experiment=experiment)))


def assert_same(found, expected, atol=1e-7):
    """`expected` has more Fock levels."""
    sizes = expected.dims[0]
    padded = np.zeros(sizes * 2, complex)
    padded[tuple(map(slice, found.dims[0] * 2))] = found.full().reshape(found.dims[0] * 2)
    np.testing.assert_allclose(padded.reshape(expected.shape), expected.full(), atol=atol)


@pytest.mark.parametrize("method", ["auto", "mesolve"])
def test_an_atom_and_its_cavity_in_either_order(method):
    a, lower = qutip.qeye(2) & qutip.destroy(16), qutip.destroy(2) & qutip.qeye(16)
    H = 1j * (lower.dag() * a - lower * a.dag()) + 0.4 * a.dag() * a
    start = (qutip.basis(2, 0) + 1j * qutip.basis(2, 1)).unit() & (qutip.basis(16, 0) + qutip.basis(16, 2)).unit()
    expected = qutip.mesolve(H, start, [0, 1, 2], [a], options=TIGHT).states
    parts = {"J": part("jaynes_cummings", detuning=0.4), "K": "cavity"}
    state = circuit(parts, initial={"J": "|g> + i|h>", "J.a": "|0> + |2>"}).state(
        "J.a, J", t_end=2, points=3, method=method
    )
    assert_same(state.qobj(at=1), expected[1].permute([1, 0]))
    np.testing.assert_allclose(state.wigner(Q, P), qutip.wigner(expected[2].ptrace(1), Q, P).T, atol=1e-7)
    paulis = [qutip.expect(x, expected[2].ptrace(0)) for x in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())]
    assert [state.summary()[f"{x}(J)"] for x in "XYZ"] == pytest.approx(paulis, abs=1e-7)
    with pytest.raises(photonqec.PhotonQECError, match="nearest time is 1"):
        state.matrix(at=1.2)


def test_a_driven_kerr_cavity():
    a = qutip.destroy(30)
    H = -0.3 * a.dag() ** 2 * a**2 + 1.2j * (a - a.dag())
    state = circuit({"L": laser(1.2), "K": part("cavity", kerr=-0.3)}, "L.out>K.in1").state(t_end=3, points=2)
    assert_same(state.qobj(), qutip.mesolve(H, qutip.basis(30), [0, 3], [a], options=TIGHT).states[-1], 1e-6)


def test_two_gaussian_modes_and_an_atom_that_evolves_apart():
    a, b = qutip.destroy(13) & qutip.qeye(13), qutip.qeye(13) & qutip.destroy(13)
    pumped = 0.1j * a.dag() * b.dag() + 0.03 * a.dag() ** 2
    start = qutip.coherent(13, 0.3 + 0.1j, method="analytic") & qutip.basis(13)
    modes = qutip.mesolve(pumped + pumped.dag(), start, [0, 1], [a], options=TIGHT).states[-1]
    H = "0.1i*(dag(a)*dag(b) - a*b) + 0.03*(dag(a)^2 + a^2)"
    parts = {"U": part("custom", modes=["a", "b"], L=["a"], H=H), "A": part("custom", levels=["g", "e", "f"])}
    state = circuit(parts, initial={"U.a": "coherent(0.3 + 0.1i)", "A": "|g> - i|f>"}).state(
        ["U.b", "A", "U.a"], t_end=1, points=2
    )
    atom = qutip.Qobj([1, 0, -1j]).unit().proj()
    assert_same(state.qobj(), (modes & atom).permute([1, 2, 0]), 1e-6)
    np.testing.assert_allclose(state.wigner(Q, P, of="U.a"), qutip.wigner(modes.ptrace(0), Q, P).T, atol=1e-7)
    bars = state.views()["photons of U.a"].at(None).values
    np.testing.assert_allclose(bars, modes.ptrace(0).diag()[: len(bars)], atol=1e-8)


@pytest.mark.parametrize("alpha", [40, 1e5])
def test_bright_light_needs_no_cutoff(alpha):
    state = circuit({"K": part("cavity", decays=[0])}, initial={"K": f"coherent({alpha})"}).state(points=2)
    wigner, photons = (view.at(None) for view in state.views().values())
    assert (state.cutoffs, wigner.values.max()) == ({}, pytest.approx(1 / np.pi))
    assert wigner.values.sum() * np.diff(wigner.xs)[0] ** 2 == pytest.approx(1, abs=1e-4)
    assert isinstance(photons, Lines)
    np.testing.assert_allclose(photons.series[0].values, stats.poisson.pmf(photons.series[0].x, alpha**2), rtol=1e-3)
    assert dict(state.table())["n(K.a)"] == pytest.approx(alpha**2)
    with pytest.raises(photonqec.PhotonQECError, match="pictures and moments"):
        state.matrix()


def test_a_memory_gives_its_register_and_a_relay_is_dephased():
    memory = photonqec.load("bit-flip")
    state, stored = memory.state(points=2), np.array([1, *[0] * 6, -1j]) / 2**0.5
    assert state.subsystems == ["Q1", "Q2", "Q3"]
    assert stored.conj() @ state.matrix() @ stored == pytest.approx(memory.simulate(points=2)["fidelity"][-1])
    relay = circuit({"L": laser(1), "R": "relay"}, "L.out>R.power", initial={"R": "+"}).state(t_end=1, points=2)
    assert relay.matrix()[0, 1] == pytest.approx(np.exp(-1) / 2)


def test_a_caught_photon_on_the_command_line(tmp_path, capsys):
    wires = [{"from": "S.out", "to": "C.in", "loss": 0.2}]
    caught = circuit({"S": "photon_source", "C": "mode_catcher"}, wires)
    caught.export(tmp_path / "a.pqec")
    assert main(["state", str(tmp_path / "a.pqec"), "--of", "C", "--points", "3"]) == 0
    header, *rows = csv.reader(capsys.readouterr().out.splitlines())
    assert header == ["row", "column", "re", "im"]
    assert {(j, k): float(x) for j, k, x, _ in rows} == pytest.approx({("0", "0"): 0.2, ("1", "1"): 0.8})
    state = pickle.loads(pickle.dumps(caught.state(points=3)))
    assert state.views()["Wigner"].at(None).values.min() == pytest.approx(-0.6 / np.pi)
    assert state.views()["photons"].at(5).values[:2] == pytest.approx([0.6, 0.4])
    state.save(tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["rho"][1, 1] == pytest.approx(0.8)
