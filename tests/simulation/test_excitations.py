"""The method `excitations`: right within its own error, or refused."""

import numpy as np
import pytest
from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.errors import CancelledError
from photonqec.experiment.matrices import to_matrix
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import RunOptions
from photonqec.integrators.slow_fast import SlowFastEquation, SlowFastResolvent, as_matrix, as_vector
from photonqec.reduction.excitations import CappedSpace, level_charges, state_counts
from photonqec.simulation import excitation_stages
from photonqec.simulation.simulator import Simulator
from photonqec.simulation.solver import TooCostlyError
from tests.support import physical
from tests.support.circuits import build, laser, part, simulate, with_experiment
from tests.support.physical import loop

IDEAL = {"small_volume": True}


def numbers_of(circuit):
    values = parameter_values(circuit.parameters)
    search = Simulator(circuit, ("fidelity",)).prepared(circuit.parameters, values).searches[0]
    return search.solver(search.first).problem, Evaluator(values)


def assert_honest(circuit, at_most, **options):
    found, exact = (simulate(circuit, method=method, **options) for method in ("excitations", "exponential"))
    assert found.detail.startswith("not exact")
    assert found.errors.keys() == exact.columns.keys() - {"bare_qubit"}
    for name, errors in found.errors.items():
        size = np.abs(exact[name]).max()
        assert (np.abs(found[name] - exact[name]) <= errors + 1e-7 * size).all(), name
        assert errors.max() <= at_most * size, name
    return found


def test_the_excited_levels_are_found_from_the_equation():
    problem, evaluate = numbers_of(physical.whole_memory())
    H, L = problem.H.numbers(evaluate), [x.numbers(evaluate) for x in problem.L]
    charges = {site: level_charges(site, H, L, [1]) if site.levels else np.arange(4) for site in problem.dimensions}
    assert {tuple(x) for site, x in charges.items() if site.levels} == {(0, 0, 1, 1)}
    assert state_counts(charges, 2).tolist() == [32, 448, 3200]
    assert len(CappedSpace(charges, 2)) == 3680


def test_capped_matrices_are_parts_of_the_whole_ones():
    problem, evaluate = numbers_of(loop())
    space = CappedSpace({site: np.arange(size) for site, size in problem.dimensions.items()}, 3)
    places = np.ravel_multi_index([space.levels(x) for x in problem.dimensions], tuple(problem.dimensions.values()))
    for operator in (problem.H, *problem.L):
        whole = sparse.csr_array(to_matrix(operator, problem.dimensions, evaluate))[places][:, places]
        assert abs(space.matrix(operator.numbers(evaluate)) - whole).max() < 1e-14 * abs(whole).max()


@pytest.mark.parametrize("ringing", [0, 1e4])
@pytest.mark.parametrize("sectors", [[0] * 7, [0, 1, 0, 0, 1, 1, 0]])
def test_the_resolvent_agrees_with_a_dense_solution(sectors, ringing):
    rng, unit = np.random.default_rng(1), np.eye(7)
    H, rho, *L = rng.normal(size=(4, 7, 7)) + 1j * rng.normal(size=(4, 7, 7))
    H, rho = H + H.conj().T + ringing * np.diag([0, 0, 0, 1, 1, 2, 2]), rho @ rho.conj().T
    K = -1j * H - sum(x.conj().T @ x for x in L) / 2
    generator = np.kron(K, unit) + np.kron(unit, K.conj()) + sum(np.kron(x, x.conj()) for x in L)
    expected = np.linalg.solve(np.eye(49) - 0.3 * generator, rho.ravel()).reshape(7, 7)
    equation = SlowFastEquation(H, np.array(L), 3, np.array(sectors), lasting_rate=ringing)
    assert equation.dense.sum() == (17 if ringing else 9)
    found = SlowFastResolvent(equation, 0.3, 10, lambda: None)(as_vector(equation.turned(rho)), 1e-9)
    np.testing.assert_allclose(as_matrix(found), equation.turned(expected), atol=1e-8)


def test_auto_takes_it_for_one_physical_qubit_in_the_memory():
    result = simulate(physical.with_physical_probes("Q2"), points=11)
    assert (result.method, result.warnings, result.cutoffs) == ("excitations", [], {"Q2.a": 4})
    np.testing.assert_allclose(result["fidelity"][[1, 5, 10]], physical.ONE_QUBIT, atol=1e-6, rtol=0)
    assert result.errors["fidelity"].max() < 2e-5


def test_every_stage_of_the_physical_loop_is_within_its_error(monkeypatch):
    best = simulate(loop(), points=5)
    assert (best.method, best.warnings) == ("excitations", [])
    assert best.cutoffs.keys() == {"Q.a", "R.b_set", "R.b_reset", "R.p"}
    np.testing.assert_allclose(best["fidelity"][[1, 2, 4]], physical.LOOP, atol=6e-5, rtol=0)
    for count in (3, 4, 5):
        monkeypatch.setattr(excitation_stages, "_MOST_STAGES", count)
        rough = simulate(loop(), points=5)
        assert 0 < np.abs(rough["fidelity"] - best["fidelity"])[1:].min()
        assert (np.abs(rough["fidelity"] - best["fidelity"]) <= rough.errors["fidelity"]).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_error_is_honest_at_odd_values_and_in_any_unit(seed):
    rng = np.random.default_rng(seed)
    rates = {"Omega": 20, "flux": 15, "kappa": 1e4, "Delta": 1e5, "gamma": 3e3, "perp": 10}
    circuit = loop(
        {"cutoff": 4, "detuning": "perp", "gamma_par": "perp", "far_detuned": seed == 3},
        IDEAL,
        unit=(1, 1e-12, 1e12, 1)[seed],
        observables=["n(Q.a)", "P(R, g)", "flux(R.set_out)"],
        **{name: rate * 3 ** rng.uniform(-1, 1) for name, rate in rates.items()},
    )
    assert_honest(circuit, 1e-3, points=21)


def test_each_of_six_starts_is_within_its_error():
    circuit = loop({"cutoff": 3, "far_detuned": True}, IDEAL, flux=2)
    assert_honest(with_experiment(circuit, observables=("mean_fidelity", "worst_fidelity")), 1e-4, points=5)


@pytest.mark.parametrize(("t_end", "points"), [(2e-4, 41), (0.02, 2001)])
def test_times_inside_the_first_instant_are_right_or_carry_their_error(t_end, points):
    assert_honest(loop({"cutoff": 3, "far_detuned": True}, IDEAL, t_end=t_end), 3e-3, points=points)


def test_a_ringing_that_outlasts_the_output_steps_is_in_the_error():
    circuit = build(
        {"Q": part("qubit_cavity", probes="", gamma=0.3, Delta=1e5, far_detuned=False), "L": laser(3000)},
        "L.out>Q.raman_a",
        experiment={"register": ["Q"], "state": "|g>", "t_end": 3},
    )
    assert assert_honest(circuit, 1e-2, points=31).errors["fidelity"].max() > 3e-4


def test_a_raman_level_that_outlasts_the_run_is_followed():
    """The probe pumps it, since it tells the level from the qubit's. That costs the loop 0.001 of its fidelity."""
    rates = {"gamma": 1, "Delta": 1e4, "flux": 30, "kappa": 1e10, "kappa_p": 1e13, "t_end": 3}
    found = simulate(loop(**rates), points=4, method="excitations")
    exact, limit = (simulate(loop(IDEAL | {"far_detuned": x}, IDEAL, **rates), points=4) for x in (False, True))
    assert (np.abs(found["fidelity"] - exact["fidelity"]) <= found.errors["fidelity"]).all()
    assert found.errors["fidelity"].max() < limit["fidelity"][-1] / 10 - exact["fidelity"][-1] / 10


def test_a_warm_bath_fills_the_levels_above_the_first_kets():
    circuit = build({"K": part("cavity", loss=1, thermal=0.05, kerr=1)}, experiment={"observables": ["n(K)"]})
    found = simulate(circuit, points=5, t_end=2, method="excitations")
    expected = 0.025 * (1 - np.exp(-2 * found.times))
    assert (np.abs(found["n(K)"] - expected) <= found.errors["n(K)"] + 1e-12).all()
    assert found.errors["n(K)"].max() < 1e-6


def test_a_beam_so_bright_that_it_slows_the_relay():
    relay = part("relay", g_c=1e3, kappa_c=1e3, g_p=1e8, kappa_p=1e8, small_volume=False, cutoff=2)
    circuit = build(
        {"R": relay, "Reset": laser(1), "Set": laser(0.5), "Power": laser(100)},
        "Reset.out>R.reset Set.out>R.set Power.out>R.power",
        experiment={"observables": ["P(R, g)"], "t_end": 2},
    )
    assert assert_honest(circuit, 1e-2, points=11)["P(R, g)"][-1] < 0.6  # the limit has 0.73


def test_a_cutoff_is_obeyed_and_warns_only_when_it_matters():
    low = assert_honest(loop({"cutoff": 2, "far_detuned": True}, IDEAL, flux=60), 1e-4, points=5)
    assert low.cutoffs == {"Q.a": 2}
    assert [x.kind for x in low.warnings] == ["cutoff of Q.a"]
    enough = simulate(loop({"cutoff": 4, "far_detuned": True}, IDEAL, flux=60), points=5, method="excitations")
    assert enough.warnings == []


def test_fast_turning_of_the_slow_states_is_never_wrong_in_silence():
    circuit = loop({"cutoff": 3, "far_detuned": True}, IDEAL, Omega=3e4, flux=0.01, Gamma=0.01, Delta=1e12)
    circuit = with_experiment(circuit, initial={"R": "g"})
    try:
        assert_honest(circuit, 0.05, points=21)
    except TooCostlyError as error:
        assert "uncertain" in str(error)


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (lambda: loop(flux=1e4), "the excitations are too many"),
        (lambda: build({"L": laser("t"), "K": part("cavity", kerr=1)}, "L.out>K.in1"), "constant drives"),
    ],
)
def test_refusals(circuit, reason):
    with pytest.raises(TooCostlyError, match=reason):
        simulate(circuit(), method="excitations")


def test_auto_starts_on_the_whole_memory_at_once_and_stops_when_told():
    circuit, fractions = physical.whole_memory(), []

    def progress(fraction):
        fractions.append(fraction)
        if len(fractions) == 2:
            raise CancelledError

    with pytest.raises(CancelledError):
        Simulator(circuit, ("fidelity",)).run(circuit.parameters, RunOptions(), progress)
    assert 0 <= fractions[0] < fractions[1] < 0.1


def test_too_many_levels_that_hardly_decay_are_refused_with_that_reason():
    with pytest.raises(TooCostlyError, match="144 excited states hardly decay"):
        simulate(physical.whole_memory("bit-flip-compensated"))


def test_auto_takes_it_for_a_small_model_that_rounding_would_spoil():
    probes = ({"far_detuned": True, "small_volume": x} for x in (False, True))
    found, limit = (simulate(loop(probe, IDEAL, kappa=1e12, kappa_p=1e18), points=3) for probe in probes)
    assert (found.method, found.warnings) == ("excitations", [])
    assert (np.abs(found["fidelity"] - limit["fidelity"]) <= found.errors["fidelity"]).all()
    assert found.errors["fidelity"].max() < 3e-4
