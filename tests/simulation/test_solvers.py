import math
import random

import numpy as np
import pytest
import scipy.special

from photonqec.circuit.values import with_cutoff, with_parameters, with_setting
from photonqec.errors import CancelledError, PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.integrators import krylov
from photonqec.loading.circuits import load
from photonqec.simulation import method
from photonqec.studies import merit
from tests.support import plain
from tests.support.circuits import build, cascade, laser, part, random_network, simulate, with_experiment


def driven_cavity(amplitude, cutoff=14, **settings):
    return build({"L": laser(amplitude), "K": part("cavity", cutoff=cutoff, **settings)}, "L.out>K.in1")


@pytest.mark.parametrize("method", ["exponential", "krylov", "taylor", "ode", "mesolve"])
def test_every_method_on_a_driven_cavity(method):
    curves = simulate(
        driven_cavity(0.3, decays=[2], detuning=1.5), t_end=3, points=31, method=method, observe=("a(K)",)
    )
    rate = 1 + 1.5j
    field = -0.3 * math.sqrt(2) / rate * (1 - np.exp(-rate * curves.times))
    assert curves.method == method
    np.testing.assert_allclose(curves["re(a(K))"] + 1j * curves["im(a(K))"], field, atol=1e-8)
    np.testing.assert_allclose(curves["n(K)"], abs(field) ** 2, atol=1e-8)
    np.testing.assert_allclose(curves["flux(K.out1)"], abs(0.3 + math.sqrt(2) * field) ** 2, atol=1e-8)
    assert not curves.warnings


@pytest.mark.parametrize("method", ["krylov", "taylor", "mesolve"])
def test_every_method_on_a_memory(method):
    circuit, options = with_parameters(load("bit-flip"), {"Omega": 30}), {"t_end": 1, "observe": ("worst_fidelity",)}
    curves, exact = simulate(circuit, method=method, **options), simulate(circuit, **options)
    for name in exact.columns:
        np.testing.assert_allclose(curves[name], exact[name], atol=1e-8, rtol=0)


def test_the_iterative_solve_for_large_systems(monkeypatch):
    monkeypatch.setattr(krylov, "LARGEST_FACTORISATION", 10)
    assert simulate(load("bit-flip"), method="krylov")["fidelity"][-1] == pytest.approx(0.77405161, abs=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_the_reduction_against_the_whole_liouvillian(seed):
    rng = random.Random(seed)
    circuit = random_network(
        rng, 7, ["laser", "beamsplitter", "circulator", "relay", "qubit_cavity", "qubit_cavity", "cavity"]
    )
    model = plain.Plain(circuit)
    qubits = [name for name, x in circuit.components.items() if x.type == "qubit_cavity"]
    start = {name: rng.choice("gh+") if size == 2 else "1" for name, size in model.dims.items()}
    texts = {name: f"{rng.choice('XYZ')}({name})" if size == 2 else f"n({name})" for name, size in model.dims.items()}
    if not texts:
        return test_the_reduction_against_the_whole_liouvillian(seed + 100)
    experiment = {"register": tuple(qubits), "state": f"|{''.join(start[x] for x in qubits)}>" if qubits else ""}
    circuit = with_experiment(circuit, initial={k: v for k, v in start.items() if k not in qubits}, **experiment)
    kets = {"g": [1, 0], "h": [0, 1], "+": [0.5**0.5] * 2, "1": [0, 1, 0]}
    rho = plain.evolve(
        model.H, model.L.values(), plain.kron(*(np.outer(kets[x], kets[x]) for x in start.values())), 0.8
    )
    product = "*".join(texts.values())
    curves = simulate(circuit, t_end=0.8, points=3, observe=(product, *texts.values()))
    local = {name: plain.PAULI.get(text[0], np.diag([0, 1, 2])) for name, text in texts.items()}
    assert curves[product][-1] == pytest.approx(np.trace(rho @ plain.kron(*local.values())).real, abs=1e-9)
    for name, text in texts.items():
        assert curves[text][-1] == pytest.approx(np.trace(rho @ model.on(name, local[name])).real, abs=1e-9)


@pytest.mark.parametrize("points", [2, 201])
def test_krylov_refuses_a_fast_oscillation_that_it_would_damp(points):
    circuit = with_parameters(with_setting(load("bit-flip"), "far_detuned", False), {"Omega": 30, "Delta": 1e6})
    with pytest.raises(PhotonQECError, match="keeps oscillating fast"):
        simulate(circuit, t_end=1, points=points, method="krylov")


@pytest.mark.parametrize("points", [2, 3, 201])
@pytest.mark.parametrize("omega", [0, 5, 210, 20_000])
def test_krylov_at_any_stiffness(omega, points):
    circuit = with_parameters(load("bit-flip"), {"Omega": omega})
    found, exact = (simulate(circuit, points=points, method=x)["fidelity"] for x in ("krylov", "exponential"))
    rounding = 3e-16 * 1.4 * omega**2  # the exponential's own: the generator's norm times t is 1.4 Ω²
    np.testing.assert_allclose(found, exact, atol=3e-8 + rounding, rtol=0)


def test_trajectories_have_honest_error_bars_and_repeat_by_seed():
    circuit, options = with_parameters(load("bit-flip"), {"Omega": 8}), {"t_end": 2, "points": 5}
    first, again, other = (
        simulate(circuit, method="trajectories", trajectories=60, seed=x, **options) for x in (1, 1, 2)
    )
    gap = np.abs(first["fidelity"] - simulate(circuit, **options)["fidelity"])
    assert (gap <= 4 * first.errors["fidelity"] + 1e-9).all()
    assert 0.01 < first.errors["fidelity"][-1] < 0.07
    assert first["fidelity"].tolist() == again["fidelity"].tolist() != other["fidelity"].tolist()


def test_trajectories_start_from_mixed_gauge_qubits():
    parts = {name: part("qubit_cavity", probes="", flips="", z_error=0.2) for name in "AB"}
    circuit = build(parts, experiment={"register": ["A", "B"], "logical_x": "XI", "logical_z": "ZI"})
    curves = simulate(circuit, method="trajectories", trajectories=100, points=2, t_end=1, observe=("Z(B)",))
    assert curves["fidelity"][0] == pytest.approx(1)
    assert abs(curves["Z(B)"][0]) < 0.35


PULSES = {
    "1000*pulse(t, 4.2, 4.2001)": 0.1,
    "1e5*(step(t - 4.2) - step(t - 4.200001))": 0.1,
    "100*exp(-((t - 4.2)/0.001)^2)": 0.1 * math.sqrt(math.pi),
    "25*(1 - tanh((t - 4.2)/0.002)^2)": 0.1,
    "100*exp(-abs(t - 4.2)/0.0005)": 0.1,
    "100*exp(-(t*t - 8.4*t + 17.64)/0.0001)/10": 0.1 * math.sqrt(math.pi),
}


@pytest.mark.parametrize("method", ["auto", "mesolve"])
@pytest.mark.parametrize(("drive", "area"), PULSES.items())
def test_no_short_pulse_is_skipped(drive, area, method):
    curves = simulate(driven_cavity(drive, cutoff=6), t_end=6, points=3, method=method)
    assert curves["n(K)"][-1] == pytest.approx(area**2 * math.exp(-1.8), rel=1e-3)


def test_a_smooth_drive_against_its_closed_form():
    circuit = build(
        {"L": laser("envelope*exp(i*t)"), "K": part("cavity", detuning=-1)},
        "L.out>K.in1",
        parameters={"envelope": "0.3*exp(-(t - 2)^2)"},
    )
    curves = simulate(circuit, t_end=5, points=11)
    t, erf = curves.times, scipy.special.erf
    field = 0.3 * np.exp(1 + 1 / 16 - t / 2) * math.sqrt(math.pi) / 2 * (erf(t - 2.25) - erf(-2.25))
    np.testing.assert_allclose(curves["n(K)"], field**2, atol=1e-8)


def test_a_stiff_memory_with_a_ramped_error_rate():
    circuit = with_parameters(load("bit-flip"), {"Gamma": "0.1*(1 + tanh(1000*t))/2 + 0.05*exp(-2000*t)"})
    assert simulate(circuit, points=3)["fidelity"][-1] == pytest.approx(0.77405161, abs=1e-4)


def test_a_drive_that_leaves_its_real_range_is_refused():
    with pytest.raises(PhotonQECError, match=r"at t = .*not real and finite"):
        simulate(driven_cavity("asin(t)"), t_end=2)


def test_a_rate_that_turns_negative_is_refused():
    with pytest.raises(PhotonQECError, match=r"K: decays: '1 - t' is -.* at t = "):
        simulate(driven_cavity(1, decays=["1 - t"]), t_end=2)


@pytest.mark.parametrize("method", ["auto", "mesolve"])
def test_a_low_cutoff_gives_a_warning(method):
    (warning,) = simulate(with_cutoff(driven_cavity(1), 4), method=method).warnings
    assert warning.startswith("K: the Fock cutoff of 4 is too low")


@pytest.mark.parametrize(
    ("limited", "port", "experiment"),
    [
        (part("qubit_cavity", flips=""), "probe", {"register": ["A"], "state": "|+>"}),
        (part("relay", cutoff=2), "reset", {"observables": ["P(A, g)"]}),
    ],
)
def test_physical_parts_follow_their_limits(limited, port, experiment):
    physical, limit = (
        next(
            iter(
                simulate(
                    build(
                        {"L": laser(0.5), "A": limited | {"small_volume": flag}},
                        f"L.out>A.{port}",
                        experiment=experiment,
                    ),
                    t_end=2,
                ).columns.values()
            )
        )
        for flag in (False, True)
    )
    assert np.ptp(limit) > 0.3
    assert 1e-5 < np.abs(physical - limit).max() < 3e-3


def test_a_model_that_cannot_fit_is_refused_with_its_size():
    values = {"alpha": 1} | {f"{name}_{j}": 1 for name in ("kappa", "Delta") for j in range(12)}
    with pytest.raises(PhotonQECError, match=r"dimension 531,441.*Lower the Fock cutoffs"):
        simulate(with_parameters(with_setting(cascade(12), "kerr", 1), values))


def test_auto_falls_back_to_qutip_when_the_reduction_is_too_large(monkeypatch):
    monkeypatch.setattr(method, "_AUTO_STRINGS", 5)
    assert simulate(driven_cavity(0.123), t_end=1, points=3).method == "mesolve"


def test_a_missing_value_is_named():
    with pytest.raises(PhotonQECError, match="power has no value"):
        simulate(build({"L": laser("alpha")}, parameters={"alpha": "sqrt(power)"}))


@pytest.mark.parametrize("method", ["taylor", "mesolve", "trajectories"])
def test_progress_can_cancel(method):
    def stop(fraction):
        if fraction > 0:
            raise CancelledError

    with pytest.raises(CancelledError):
        merit.simulate(driven_cavity(0.3), RunOptions(method=method), stop)


def test_a_reused_derivation_takes_new_signs_for_new_observables():
    circuit = build({"R": "relay"}, parameters={"w": 4})
    simulate(circuit)
    curves = simulate(with_parameters(circuit, {"w": -4}), observe=("sqrt(w)*P(R, h)",))
    assert curves["im(sqrt(w)*P(R, h))"][0] == pytest.approx(2)


def test_rounding_is_announced_before_it_reaches_the_sixth_digit():
    assert not simulate(load("bit-flip")).warnings
    assert "rounding errors may reach" in simulate(with_parameters(load("bit-flip"), {"Omega": 40_000})).warnings[0]
