"""A limit is right, or says why not."""

import math

import numpy as np
import pytest

from photonqec.circuit.values import with_parameters, with_setting
from photonqec.derivation.derive import derive
from photonqec.derivation.ratios import ratios_of
from photonqec.errors import PhotonQECError
from photonqec.export.formats import export_model
from photonqec.inputs.options import RunOptions
from photonqec.inspection.checks import check
from photonqec.studies.sweep import sweep
from tests.support.circuits import build, laser, part, simulate, with_experiment


def custom(parameters, observables, t_end, initial=None, **settings):
    experiment = {"observables": observables, "t_end": t_end, "initial": initial or {}}
    return build({"U": part("custom", **settings)}, parameters=parameters, experiment=experiment)


def final(circuit):
    return np.array([curve[-1] for curve in simulate(circuit, points=2).columns.values()])


def physical(circuit):
    return final(with_setting(circuit, "small_volume", False))


def warnings_of(circuit):
    return [problem.message for problem in check(circuit) if problem.severity == "warning"]


RAMAN = custom(
    {"D1": 1e6, "D2": 1e6, "O": 900},
    ["P(U, g)"],
    1.7,
    levels=["g", "s", "r", "e"],
    H="D1*P(e) + (D1 - D2)*P(s) + O*(sigma(e, g) + sigma(g, e) + sigma(e, s) + sigma(s, e))",
    scaling={"D1": 2, "D2": 2, "O": 1},
)


def test_a_kernel_that_is_larger_at_the_present_values():
    assert final(RAMAN) == pytest.approx([math.cos(0.81 * 1.7) ** 2])
    assert final(RAMAN) == pytest.approx(physical(RAMAN), abs=1e-4)
    assert not check(RAMAN)


def test_every_point_of_a_sweep_gets_its_own_kernel():
    curves = sweep(RAMAN, {"D2": [5e5, 1e6, 2e6, 1e6 + 1]}, RunOptions(points=2))
    assert curves["P(U, g)"][:3, -1] == pytest.approx([1, math.cos(0.81 * 1.7) ** 2, 1])
    (warning,) = curves.warnings
    assert "gap / slow rates = 1.23" in warning


def test_opposite_detunings_that_make_pairs_without_end_are_refused():
    H = "Delta*(n(a) - n(b)) + g*(a*b + dag(a)*dag(b))"
    settings = {"modes": ["a", "b"], "L": ["a", "b"], "scaling": {"Delta": 2}}
    with pytest.raises(PhotonQECError, match=r"U: .*resonance.*\|1 in a, 1 in b⟩"):
        derive(custom({"Delta": 1e3, "g": 0.2}, [], 1, H=H, **settings))
    apart = custom(
        {"Delta": 1e3, "Other": 3e3, "g": 0.2},
        [],
        1,
        H=f"{H} + Other*n(b)",
        **settings | {"scaling": {"Delta": 2, "Other": 2}},
    )
    assert not derive(apart).start
    with pytest.raises(PhotonQECError, match="resonance"):
        derive(with_parameters(apart, {"Other": 0}))


@pytest.mark.parametrize("photons", [1, 3])
def test_a_finite_resonance_between_an_atom_and_a_mode_is_kept(photons):
    H = f"Delta*(n(a) - {photons}*P(e)) + 0.4*(a^{photons}*sigma(g, e) + dag(a)^{photons}*sigma(e, g))"
    circuit = custom(
        {"Delta": 1e5}, ["P(U, e)", "n(U)"], 1.3, levels=["g", "e"], modes=["a"], H=H, scaling={"Delta": 2}
    )
    excited = math.sin(0.4 * math.sqrt(math.factorial(photons)) * 1.3) ** 2
    assert final(circuit) == pytest.approx([excited, photons * excited])


def test_a_kernel_that_moves_gathers_its_geometric_phase():
    H = "O*(sin(pi*t)^2*(exp(2*i*pi*t)*sigma(e, p) + exp(-2*i*pi*t)*sigma(p, e)) + sigma(e, q) + sigma(q, e))"
    circuit = custom({"O": 2000}, ["sigma(U, r, p)"], 1, {"U": "+"}, levels=["r", "p", "q", "e"], H=H, scaling={"O": 2})
    assert final(circuit) == pytest.approx(physical(circuit), abs=1e-3)
    assert abs(final(circuit)[1]) > 0.45
    slow = with_parameters(circuit, {"O": 5})
    ratios = {x.label: x.value for x in ratios_of(derive(slow)).at({"O": 5}, np.linspace(0, 1, 41))}
    assert ratios["gap / bandwidth of a drive"] < ratios["gap / speed of the slow states"] < 10
    assert "gap / bandwidth of a drive" in warnings_of(slow)[-1]  # a part warns of its worst ratio alone


def test_a_kernel_that_jumps_is_refused():
    H = "O*(step(t - 1)*(sigma(e, p) + sigma(p, e)) + sigma(e, q) + sigma(q, e))"
    with pytest.raises(PhotonQECError, match="kernel of Y jumps"):
        derive(custom({"O": 100}, [], 2, levels=["p", "q", "e"], H=H, scaling={"O": 2}))


def test_a_gap_that_closes_during_the_run():
    H = "D*(1 - t)*P(e) + O*X"
    circuit = custom({"D": 1e4, "O": 30}, ["P(U, g)"], 2.1, levels=["g", "e"], H=H, scaling={"D": 2, "O": 1})
    assert not simulate(circuit, t_end=0.5).warnings
    with pytest.raises(PhotonQECError, match=r"at t = 1: U: .*Y is singular"):
        simulate(circuit)


def test_cat_states_are_named_as_the_cause():
    with pytest.raises(PhotonQECError, match="any number of photons, as a coherent or cat state"):
        derive(custom({"k2": 100}, [], 1, modes=["a"], L=["sqrt(k2)*(a^2 - 4)"], scaling={"k2": 2}))


def test_values_outside_a_limit_warn_everywhere(tmp_path):
    atom = part("jaynes_cummings", decays=[1], g=10, small_volume=True)
    circuit = build({"J": atom}, experiment={"initial": {"J": "h"}})
    found = [*warnings_of(circuit), *simulate(circuit).warnings]
    found += [x for ending in ("py", "tex", "npz") for x in export_model(circuit, tmp_path / f"a.{ending}")]
    assert len(found) == 5
    assert all("J: its values lie outside the range of its limit: κ / g = 0.1," in text for text in found)


def test_default_values_mean_an_ideal_part():
    def relay(amplitude, **settings):
        return build({"L": laser(amplitude), "R": part("relay", **settings)}, "L.out>R.reset")

    assert not warnings_of(relay(1e3))
    assert not warnings_of(relay(1e3, kappa_p=5))
    assert "κ_c / photon flux = 0.002," in warnings_of(relay("1e3*pulse(t, 3, 3.001)", kappa_c=2000, g_c=1e9))[0]


def test_a_limit_that_removes_the_first_level_says_so():
    circuit = custom({"k": 1e4}, ["Z(U)"], 1, levels=["e", "g", "h"], L=["sqrt(k)*sigma(g, e)"], scaling={"k": 2})
    start, paulis = warnings_of(circuit)
    assert ("removes |e⟩" in start, "slow levels g and h, not to e and g" in paulis) == (True, True)
    assert not warnings_of(with_experiment(circuit, initial={"U": "g"}, observables=("P(U, h)",)))


def test_a_decay_beside_an_optical_frequency_survives_the_limit():
    settings = {
        "levels": ["g", "e"],
        "modes": ["a"],
        "L": ["sqrt(k)*a", "sqrt(0.855)*sigma(g, e)"],
        "H": "2.583e15*P(e)",
    }
    circuit = custom({"k": 1e20}, ["P(U, e)"], 2, {"U": "e"}, scaling={"k": 2}, **settings)
    assert final(circuit) == pytest.approx([math.exp(-1.71)])


@pytest.mark.parametrize("unit", [1e-15, 1e-10, 1, 1e15])
@pytest.mark.parametrize("H", ["u*sigma(e, g)", "1e9*u*P(e) - i*u*P(e)", "u*exp(-u*t)*sigma(e, g) + u*sigma(g, e)"])
def test_a_hamiltonian_that_is_not_hermitian_in_any_unit(H, unit):
    (problem,) = check(custom({"u": unit}, [], "1/u", levels=["g", "e"], H=H))
    assert "not Hermitian" in problem.message


def test_ten_typed_digits_make_a_hamiltonian_hermitian_in_any_unit():
    H = "0.7071067812e15*sigma(e, g) + 1e15/sqrt(2)*sigma(g, e) + 0.1*P(e)"
    assert not check(custom({}, [], 1e-15, levels=["g", "e"], H=H))


def test_a_negative_rate_under_a_root_warns():
    circuit = custom({"gamma": -1}, ["P(U, e)"], 1, levels=["g", "e"], L=["sqrt(gamma)*sigma(g, e)"])
    assert "root of a negative number" in simulate(circuit).warnings[0]
    assert not simulate(with_parameters(circuit, {"gamma": 1})).warnings


@pytest.mark.parametrize(
    ("atom", "port"),
    [
        (part("qubit_cavity", probes="", Delta=500), "raman_a"),
        (part("relay", kappa_c=500, g_c=500), "reset"),
        (part("custom", levels=["g", "e"], L=["sigma(g, e)"], H="D*P(e)", scaling={"D": 2}), "in1"),
        (part("custom", levels=["g", "e"], L=["0"], H="D*P(e) + cos(w*t)*X", scaling={"D": 2}), "in1"),
    ],
)
def test_a_drive_that_turns_as_fast_as_a_scaled_rate_warns(atom, port):
    def doubts(w):
        parts = {"L": laser("exp(-i*w*t)*pulse(t, 0.1, 0.8)"), "U": atom}
        return simulate(build(parts, f"L.out>U.{port}", parameters={"w": w, "D": 500}), t_end=1, points=2).warnings

    assert not doubts(2)
    assert "gap / bandwidth of a drive = " in doubts(500)[0]
