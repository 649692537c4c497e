"""The method that drops what carries little weight, against exact solutions."""

import functools
import random
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

from photonqec.circuit.values import with_parameters
from photonqec.errors import CancelledError, PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.integrators import pruned
from photonqec.integrators.windows import Windows
from photonqec.loading.circuits import load
from photonqec.reduction.frame import Frame
from photonqec.reduction.pauli_arrays import Paulis
from photonqec.studies import merit
from tests.support.circuits import build, laser, part, random_network, simulate, with_experiment
from tests.support.realistic import real_bacon_shor, with_cooperativity, with_settings


def assert_within_its_error(circuit, **options):
    exact, rough = simulate(circuit, **options), simulate(circuit, method="pruned", **options)
    assert not exact.errors
    assert "not exact" in rough.detail
    assert rough.errors
    for name, errors in rough.errors.items():
        assert (np.abs(rough[name] - exact[name]) <= errors + 1e-12).all()
        assert errors.max() < 3e-4
    return exact, rough


def test_nine_real_qubits_match_their_whole_density_matrix():
    result = simulate(real_bacon_shor(), t_end=1)
    assert result.method == "pruned"
    assert abs(result["fidelity"][-1] - 0.93633583) <= result.errors["fidelity"][-1] < 1e-4


def test_the_five_qubit_code_lies_within_its_error():
    assert_within_its_error(load("five-qubit"))


@pytest.mark.parametrize("unit", [1, 1e9])
@pytest.mark.parametrize(("Omega", "alpha"), [(210, 26), (210, 4)])
def test_a_lossy_memory_lies_within_its_error_in_any_unit(Omega, alpha, unit):
    rates = {"Omega": Omega * unit, "alpha": alpha * unit**0.5, "Gamma": 0.05 * unit}
    circuit = with_cooperativity(load("bit-flip"), 3000, **rates)
    assert_within_its_error(circuit, t_end=3 / unit, observe=("worst_recovered_fidelity", "Z(R1)"))


def test_bright_beams_through_leaky_relays_cause_no_false_decay():
    leaky = dict.fromkeys(("g_c", "kappa_c", "g_p", "kappa_p"), 1e6) | {"gamma_perp": 1e-6, "keep_losses": True}
    circuit = with_parameters(with_settings(load("bit-flip"), "relay", **leaky), {"Gamma": 1e-3, "Delta": 1e3})
    dim = simulate(circuit, t_end=1e4, points=3)
    bright = simulate(with_parameters(circuit, {"Delta": 1e9}), t_end=1e4, points=3, method="pruned")
    assert bright["fidelity"] == pytest.approx(dim["fidelity"], abs=1e-4)


def test_a_curve_that_hardly_moves_keeps_its_digits():
    exact, rough = assert_within_its_error(with_parameters(load("bit-flip"), {"Gamma": 1e-5}))
    assert 1 - rough["fidelity"][-1] == pytest.approx(1 - exact["fidelity"][-1], rel=0.01)


@pytest.mark.parametrize("seed", [1, 7, 8, 22])
def test_random_networks_lie_within_their_error(seed):
    rng = random.Random(seed)
    circuit = random_network(rng, 9, ["laser", "laser", "beamsplitter", "relay", "qubit_cavity", "circulator"], True, 4)
    atoms = [name for name, x in circuit.components.items() if x.type in ("relay", "qubit_cavity")]
    observables = tuple(f"{rng.choice('XYZ')}({name})" for name in atoms)
    start = {name: rng.choice("gh+") for name in atoms}
    assert_within_its_error(with_experiment(circuit, initial=start, observables=observables), t_end=3)


def test_atoms_with_more_levels_lie_within_their_error():
    H = "3*X + 1.1*(sigma(h, e) + sigma(e, h)) + 2*P(e)"
    atoms = {
        "U": part("custom", levels=["g", "h", "e"], H=H, L=["1.5*sigma(g, e)"]),
        "V": part("custom", levels=["g", "h"], H="0.7*Z", L=["sigma(g, h)"]),
    }
    experiment = {"observables": ["P(U, e)", "Y(U)", "Z(V)"], "t_end": 4}
    assert_within_its_error(build(atoms, "U.out1>V.in1", experiment=experiment))


def test_a_frame_keeps_products_and_adjoints():
    rng = np.random.default_rng(0)
    frame = Frame([(0b1001, 0b0110), (0b1111, 0)], 4)
    a, b = (Paulis(*rng.integers(16, size=(2, 6)), rng.normal(size=6) + 1j).collected() for _ in range(2))
    difference = Paulis.sum([frame.rewritten(a.dag() @ b), (frame.rewritten(a).dag() @ frame.rewritten(b)) * -1])
    assert np.abs(difference.weights).max(initial=0) < 1e-12
    measured = frame.rewritten(Paulis.of([(0b1111, 0, 1)]))
    assert measured.x[0] == 0 < measured.z[0] < 4


@pytest.mark.parametrize("backward", [False, True])
def test_windows_follow_a_fast_oscillation_beside_slow_and_stiff_decays(backward):
    rng, times = np.random.default_rng(1), np.linspace(0, 10, 51)
    blocks = [[[-2, 300], [-300, -2]], *([[-rate]] for rate in np.geomspace(0.01, 1e6, 500))]
    weak = sparse.random_array((502, 502), density=0.01, rng=rng) * 1e-3
    generator, start = sparse.csr_array(sparse.block_diag(blocks) + weak), np.r_[1, 0, rng.uniform(0, 0.05, 500)]
    readouts = sparse.csr_array(rng.uniform(size=(1, 502)))
    step = scipy.linalg.expm((generator.T if backward else generator).toarray() * times[1])
    exact = functools.reduce(lambda path, _: [*path, step @ path[-1]], times[1:], [start])
    path = Windows(generator, 300, times, lambda: None).follow(start, readouts, 1e-7, backward)
    assert path.readings == pytest.approx(readouts @ np.transpose(exact), abs=2e-6)


def test_without_room_it_warns_and_then_refuses(monkeypatch):
    monkeypatch.setattr(pruned, "_MOST_ENTRIES", 5000)
    result = simulate(load("five-qubit"), method="pruned")
    assert any("have not settled" in text for text in result.warnings)
    assert abs(result["fidelity"][-1] - 0.64697053) <= result.errors["fidelity"][-1]
    monkeypatch.setattr(pruned, "_MOST_ENTRIES", 100)
    with pytest.raises(PhotonQECError, match="more than 100 entries"):
        simulate(load("five-qubit"), method="pruned")


def test_it_says_what_it_cannot_take():
    with pytest.raises(PhotonQECError, match="no Fock modes"):
        simulate(build({"L": laser(1), "K": "cavity"}, "L.out>K.in1"), method="pruned")
    memory = load("bit-flip")
    with pytest.raises(PhotonQECError, match="constant drives"):
        simulate(replace(memory, parameters={**memory.parameters, "alpha": "20*step(t - 1)"}), method="pruned")


def test_it_reports_progress_and_can_be_cancelled():
    fractions = []

    def progress(fraction):
        fractions.append(fraction)
        if fraction > 0.3:
            raise CancelledError

    with pytest.raises(CancelledError):
        merit.simulate(load("five-qubit"), RunOptions(method="pruned"), progress)
    assert fractions == sorted(fractions)
    assert len(fractions) > 100
