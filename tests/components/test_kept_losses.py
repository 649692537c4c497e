"""Limits that keep their losses, against plain matrices, closed forms and the physical models."""

from dataclasses import replace

import numpy as np
import pytest

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.formula import formula
from photonqec.algebra.named import abbreviated
from photonqec.circuit.values import with_parameters
from photonqec.derivation.amplitudes import amplitude_symbols
from photonqec.derivation.derivation import channel_name
from photonqec.derivation.derive import derive, derive_for_numbers
from photonqec.errors import PhotonQECError
from photonqec.experiment.matrices import to_matrix
from photonqec.expressions.numeric import parameter_values
from photonqec.inspection.overview import ratios
from photonqec.loading.circuits import load
from tests.support.circuits import build, laser, part, simulate
from tests.support.realistic import with_settings

CAVITY = {"g": 1000, "kappa": 100, "gamma_perp": 1}
RELAY = {"g_c": 100, "kappa_c": 100, "g_p": 100, "kappa_p": 100, "gamma_perp": 1}
PROBE = {"g": 3.1, "kappa": 1.7, "gamma_perp": 0.6, "kappa_loss": 0.3, "detuning": -0.8, "atom_detuning": 1.9}


def memory(kind, settings, name="bit-flip", **parameters):
    circuit = with_settings(load(name), kind, keep_losses=True, **settings)
    return with_parameters(circuit, {"Omega": 30, "Delta": 1000, **parameters})


def scattering(circuit):
    """S[output, input] as matrices."""
    derivation, evaluate = derive(circuit), Evaluator(parameter_values(circuit.parameters))
    dimensions = {site: derivation.dimension(site) for site in derivation.start}
    return {
        (channel_name(output), channel_name(source)): to_matrix(entry, dimensions, evaluate).toarray()
        for output, row in zip(derivation.outputs, derivation.triple.S, strict=True)
        for source, entry in zip(derivation.inputs, row, strict=True)
    }


def assert_unitary(S):
    outputs, inputs = (dict.fromkeys(side) for side in zip(*S, strict=True))
    matrix = np.block([[S[j, k] for k in inputs] for j in outputs])
    assert np.allclose(matrix.conj().T @ matrix, np.eye(len(matrix)), atol=1e-12)


@pytest.mark.parametrize("symbolic", [False, True])
@pytest.mark.parametrize(
    ("kind", "settings", "expected"),
    [
        ("qubit_cavity", CAVITY, (0.86018019, 0.60338634, 0.51306754)),
        (
            "qubit_cavity",
            CAVITY | {"kappa_loss": 0.01, "detuning": 1, "atom_detuning": 5},
            (0.65969852, 0.54482291, 0.47847983),
        ),
        ("qubit_cavity", {"gamma_perp": 1e-12, "gamma_par": 1}, (0.81909605, 0.55134693, 0.49210432)),
        ("relay", RELAY, (0.86425179, 0.61008265, 0.51623016)),
    ],
)
def test_the_memory_matches_plain_matrices(kind, settings, expected, symbolic):
    circuit = memory(kind, {key: key for key in settings}, **settings) if symbolic else memory(kind, settings)
    assert simulate(circuit, t_end=10, points=11).columns["fidelity"][[1, 5, 10]] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("letter", "coupled"), [("Z", (1, 0)), ("X", (1, 1)), ("Y", (1, 1j))])
def test_a_probe_reflects_as_the_closed_form_says(letter, coupled):
    qubit = part("qubit_cavity", probes=letter, flips="", keep_losses=True, **{key: key for key in PROBE})
    S = scattering(build({"Q": qubit}, parameters=PROBE))
    empty = 1.7 + 0.3 - 0.8j
    projector = np.outer(coupled, np.conj(coupled)) / np.vdot(coupled, coupled)
    r, r_0 = (1 - 2 * 1.7 / D for D in (empty + 3.1**2 / (0.6 + 1.9j), empty))
    assert np.allclose(S["Q.probe", "Q.probe"], r * projector + r_0 * (np.eye(2) - projector), atol=1e-13)
    assert_unitary(S)


def test_a_relay_leaks_and_switches_as_the_closed_forms_say():
    values = {"g_c": 1.3, "kappa_c": 0.7, "g_p": 2.1, "kappa_p": 1.9, "gamma_perp": 0.4}
    S = scattering(build({"R": part("relay", poles=2, keep_losses=True, **{x: x for x in values})}, parameters=values))
    control, power = 1.3**2 / (0.7 * 0.4), 2.1**2 / (1.9 * 0.4)
    assert abs(S["R.out2", "R.power2"][0, 0]) == pytest.approx(1 / (1 + power))
    assert abs(S["R.reset_out", "R.set"][1, 0]) == pytest.approx(2 * control / (1 + 2 * control))
    assert_unitary(S)


def physical_gap(components, wires, flag, scaled, observable, k, **experiment):
    """How far the physical model at the scale k is from the limit."""
    curves = []
    for limit in (True, False):
        parts = {
            name: {key: x * k ** scaled.get((name, key), 0) if (name, key) in scaled else x for key, x in own.items()}
            | ({flag: limit} if "keep_losses" in own else {})
            for name, own in components.items()
        }
        circuit = build(parts, wires, experiment={"observables": [observable], "t_end": 2, **experiment})
        curves.append(simulate(circuit, points=5).columns[observable])
    assert np.ptp(curves[0]) > 0.1
    return np.abs(curves[0] - curves[1]).max()


@pytest.mark.parametrize(
    ("components", "wires", "flag", "scaled", "observable", "initial"),
    [
        (
            {"L": laser(0.7), "Q": part("qubit_cavity", flips="", keep_losses=True, cutoff=3, **PROBE)},
            "L.out>Q.probe",
            "small_volume",
            {("Q", key): 2 for key in PROBE},
            "Y(Q)",
            {"Q": "+"},
        ),
        (
            {"L": laser(0.9), "Q": part("relay", keep_losses=True, cutoff=2, **dict.fromkeys(RELAY, 1.5))},
            "L.out>Q.reset",
            "small_volume",
            {("Q", key): 2 for key in RELAY},
            "Z(Q)",
            {},
        ),
        (
            {
                "L": laser(1.2),
                "M": laser(0.8),
                "Q": part("qubit_cavity", probes="", keep_losses=True, stark_compensation=True, Delta=2, gamma_par=0.7),
            },
            "L.out>Q.raman_a M.out>Q.raman_b",
            "far_detuned",
            {("Q", "Delta"): 2, ("Q", "gamma_par"): 2, ("L", "amplitude"): 1, ("M", "amplitude"): 1},
            "Z(Q)",
            {},
        ),
    ],
)
def test_the_physical_model_nears_the_limit(components, wires, flag, scaled, observable, initial):
    near, nearer = (physical_gap(components, wires, flag, scaled, observable, k, initial=initial) for k in (10, 100))
    assert nearer < near / 50 < 1e-3


def test_the_equation_is_written_in_named_amplitudes():
    derivation = derive(
        memory("qubit_cavity", {"g": "sqrt(C*kappa*1000)", "kappa": "kappa", "gamma_perp": 1000}, C=50, kappa=3)
    )
    names = amplitude_symbols(derivation.models.values(), derivation.translator.definitions)
    assert {symbol.name: str(x.value) for x, symbol in names.items()} == {
        "r": "(C - 1)/(C + 1)",
        "s": "2*sqrt(C)/(C + 1)",
    }
    texts = {
        channel_name(end): formula(abbreviated(L, names)).text()
        for end, L in zip(derivation.outputs, derivation.L, strict=True)
    }
    assert not any("C" in text for text in texts.values())
    assert max(map(len, texts.values())) < 250


def test_a_new_cooperativity_needs_no_new_derivation():
    circuit = memory("qubit_cavity", {"g": "sqrt(C*100)", "kappa": 100, "kappa_loss": 0.1, "gamma_par": 1}, C=1e4)
    assert derive_for_numbers(circuit) is derive_for_numbers(with_parameters(circuit, {"C": 300}))


@pytest.mark.parametrize("name", ["bit-flip", "phase-flip-compensated"])
def test_raman_scattering_takes_decimals_as_it_takes_symbols(name):
    def curve(gamma_par, loss):
        circuit = memory("qubit_cavity", {"gamma_par": gamma_par}, name)
        parameters = {**circuit.parameters, "decay": 1.3, "loss": 1e-7}
        return simulate(replace(circuit, wire_loss=loss, parameters=parameters), points=3).columns["fidelity"]

    assert curve(1.3, 1e-7) == pytest.approx(curve("decay", "loss"), abs=1e-9)


def test_ratios_name_only_what_the_limit_assumes():
    def labels(keep):
        qubit = part("qubit_cavity", flips="", keep_losses=keep, **PROBE)
        return {x.label for x in ratios(derive(build({"L": laser(1), "Q": qubit}, "L.out>Q.probe")), {})}

    assert labels(True) == {"κ / photon flux", "(g²/κ + γ⊥) / photon flux"}
    assert {"g² / κγ⊥", "κ / side loss", "κ / detuning"} < labels(False)


def test_rates_with_no_limit_are_refused():
    circuit = build({"Q": part("qubit_cavity", keep_losses=True, kappa="x", gamma_perp=0)}, parameters={"x": 1})
    derive(circuit)
    with pytest.raises(PhotonQECError, match="Q: no limit exists"):
        derive(with_parameters(circuit, {"x": 0}))


@pytest.mark.parametrize("kind", ["cavity", "parametric_oscillator", "jaynes_cummings"])
def test_a_bath_warms_a_resonator(kind):
    quiet = {"parametric_oscillator": {"pump": 0}, "jaynes_cummings": {"g": 0}}.get(kind, {})
    resonator = part(kind, decays=[0.6], loss=0.9, thermal=0.2, cutoff=12, **quiet)
    result = simulate(build({"K": resonator}, experiment={"observables": ["n(K)"], "t_end": 2}), points=5)
    assert result.columns["n(K)"] == pytest.approx(0.9 * 0.2 / 1.5 * (1 - np.exp(-1.5 * result.times)), abs=1e-8)


def test_a_bad_cavity_keeps_its_loss_but_cannot_be_warm():
    atom = part("jaynes_cummings", decays=[300], loss=100, g=10, small_volume=True)
    circuit = build({"J": atom}, experiment={"observables": ["P(J, h)"], "initial": {"J": "h"}, "t_end": 1})
    assert simulate(circuit, points=2).columns["P(J, h)"][1] == pytest.approx(np.exp(-4 * 10**2 / 400))
    with pytest.raises(PhotonQECError, match="thermal"):
        derive(build({"J": atom | {"thermal": 0.1}}))
