import math

import numpy as np
import pytest
import scipy.stats

import photonqec
from photonqec.cli import main
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.inspection.checks import check
from photonqec.loading.circuits import EXAMPLES, load
from photonqec.simulation.records import Recorder
from photonqec.studies.record import record
from photonqec.studies.spectra import CORRELATE
from tests.support.circuits import build, laser, part, simulate, with_experiment

PARITY = EXAMPLES / "watched-parity.pqec"


def detector(**settings):
    return {"type": "detector", **settings}


def records(circuit, count, **options):
    """Each column as [seed, time]."""
    recorder = Recorder(circuit, RunOptions(**options))
    runs = [recorder.record(seed).columns for seed in range(count)]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def assert_averages_to(samples, expected):
    error = samples.std(axis=0) / math.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-5).all()


def fluorescence(unit=1, **settings):
    parts = {"A": part("custom", levels=["g", "e"], L=[f"sqrt({unit})*sigma(g, e)"], H=f"{1.5 * unit}*X")}
    return build({**parts, "D": detector(**settings)}, "A.out1>D.in", experiment={"t_end": 5 / unit})


def test_records_average_to_the_master_equation():
    """A pulsed atom in a cavity. Its light is counted, mixed at a turning phase, and lost unseen."""
    parts = {
        "L": laser("1.2*exp(-(t - 1)^2)"),
        "J": part("jaynes_cummings", g=1.3, gamma=0.4, detuning=0.5),
        "B": "beamsplitter",
        "Mixed": detector(kind="homodyne", efficiency=0.9, phase="0.3 + t/2"),
        "Counted": detector(efficiency=0.7),
    }
    current = "sqrt(0.9)*(field(B.out1)*exp(-i*(0.3 + t/2)) + dag(field(B.out1))*exp(i*(0.3 + t/2)))"
    observed = ["P(J, h)", "n(J)", "flux(B.out2)", current]
    wires = "L.out>J.in1 J.out1>B.in1 B.out1>Mixed.in B.out2>Counted.in"
    circuit = build(parts, wires, experiment={"observables": observed, "t_end": 3})
    found, exact = records(circuit, 60, points=4), simulate(circuit, points=301)
    for name in observed:
        assert_averages_to(found[name], exact[name][::100])
    assert found["n(J)"][:, -1].std() > 0.005

    def over_intervals(curve):
        return np.diff(np.cumsum((curve[1:] + curve[:-1]) / 200)[99::100], prepend=0)

    assert_averages_to(found["Counted"][:, 1:], 0.7 * over_intervals(exact["flux(B.out2)"]))
    assert_averages_to(found["Mixed"][:, 1:], over_intervals(exact[current]))


@pytest.mark.parametrize("kind", ["counting", "homodyne"])
def test_only_what_is_watched_purifies(kind):
    def purity(efficiency):
        found = records(fluorescence(kind=kind, efficiency=efficiency), 5, points=3, observe=("X(A)", "Y(A)", "Z(A)"))
        return sum(found[f"{letter}(A)"][:, -1] ** 2 for letter in "XYZ")

    averaged = simulate(fluorescence(), points=3, observe=("Y(A)", "Z(A)"))
    np.testing.assert_allclose(purity(1), 1, atol=1e-4)
    np.testing.assert_allclose(purity(0), averaged["Y(A)"][-1] ** 2 + averaged["Z(A)"][-1] ** 2, atol=1e-5)
    assert purity(0.5).mean() < 0.9


def test_a_current_tells_what_bayes_would():
    """L = Z: the odds of g against h grow as exp(4 √η ∫I dt)."""
    parts = {"A": part("custom", levels=["g", "h"], L=["Z"]), "D": detector(kind="homodyne", efficiency=0.6)}
    circuit = build(parts, "A.out1>D.in", experiment={"initial": {"A": "+"}, "observables": ["Z(A)"], "t_end": 1})
    found = records(circuit, 3, points=11)
    np.testing.assert_allclose(found["Z(A)"], np.tanh(2 * math.sqrt(0.6) * found["D"].cumsum(axis=1) / 10), atol=1e-5)


def test_a_laser_alone_gives_shot_noise():
    parts = {
        "L": laser("3*i"),
        "B": "beamsplitter",
        "N": "detector",
        "I": detector(kind="homodyne", phase="pi/2"),
    }
    found = record(build(parts, "L.out>B.in1 B.out1>I.in B.out2>N.in"), RunOptions(t_end=400, points=4001))
    assert (found["N"].mean(), found["N"].var()) == pytest.approx((0.45, 0.45), rel=0.08)
    assert (found["I"].mean(), found["I"].var()) == pytest.approx((6 / math.sqrt(2), 10), rel=0.08)


def test_a_watched_parity_entangles_with_borns_odds():
    circuit = with_experiment(load(PARITY), state="2|gg> + 2|hh> + |gh> + |hg>", t_end=20)
    found = records(circuit, 400, points=2)
    parity, even = found["Z(Q1)*Z(Q2)"][:, -1], found["Even"][:, -1] > 0
    np.testing.assert_allclose([parity, found["X(Q1)*X(Q2)"][:, -1]], [2 * even - 1, 1 + 0 * even], atol=1e-5)
    assert (even != (found["Odd"][:, -1] > 0)).all()
    assert_averages_to(1.0 * even, 0.8)


def test_the_bundled_parity_makes_a_bell_state_from_a_product():
    result = photonqec.load(PARITY).study("One run")
    assert (check(load(PARITY)), result.warnings) == ([], [])
    assert np.abs(result["Z(Q1)*Z(Q2)"][[0, -1]]) == pytest.approx([0, 1], abs=1e-5)
    assert result["X(Q1)*X(Q2)"] == pytest.approx(1, abs=1e-5)
    assert list(result.views())[-2:] == ["counts of Odd", "counts of Even"]


def test_waiting_times_agree_with_the_correlation():
    """Each count starts the atom afresh, so the rate K = η flux g2 and the waits w obey K = w + w ∗ K."""
    circuit, step = fluorescence(efficiency=0.6), 0.01
    counts = record(circuit, RunOptions(t_end=5000, points=500_001))["D"]
    waits = step * np.diff(np.repeat(np.arange(len(counts)), counts.astype(int)))
    correlation = CORRELATE.run(circuit, {"port": "A.out1", "t_end": 40, "points": 4001})
    delays, g2 = correlation.times, correlation["g2"]
    rate, density = 0.6 * 9 / 19 * g2, np.zeros(len(delays))
    for j in range(1, len(delays)):
        density[j] = rate[j] - step * density[:j] @ rate[j:0:-1]
    assert scipy.stats.kstest(waits, lambda x: np.interp(x, delays, step * density.cumsum())).pvalue > 0.01
    assert scipy.stats.kstest(waits, "expon", (0, waits.mean())).pvalue < 1e-6


@pytest.mark.parametrize("kind", ["counting", "homodyne"])
def test_a_seed_repeats_in_any_unit(kind):
    def run(unit, seed):
        found = record(fluorescence(unit, kind=kind), RunOptions(points=11, seed=seed))
        return [found["P(A, e)"], found["D"] / (math.sqrt(unit) if kind == "homodyne" else 1)]

    np.testing.assert_allclose([run(1e-12, 3), run(1e12, 3)], [run(1, 3)] * 2, atol=1e-4)
    assert not np.allclose(run(1, 3), run(1, 4), atol=0.01)


def test_the_command_adds_a_column_for_each_detector(capsys):
    assert main(["record", str(PARITY), "--seed", "2", "--points", "3"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == "t,fidelity,bare_qubit,Z(Q1)*Z(Q2),X(Q1)*X(Q2),Odd,Even"


def test_a_cutoff_that_is_too_low_is_named():
    circuit = build({"L": laser(2), "K": part("cavity", cutoff=5), "D": "detector"}, "L.out>K.in1 K.out1>D.in")
    assert "cutoff of 5 may be too low" in record(circuit, RunOptions(points=3)).warnings[0]


@pytest.mark.parametrize(
    ("circuit", "options", "words"),
    [
        (lambda: load("bit-flip"), {}, "no detector"),
        (lambda: load(PARITY), {"observe": ("lifetime",)}, "not to one record"),
        (lambda: fluorescence(efficiency=1.2), {}, "D: efficiency"),
        (lambda: fluorescence(kind="homodyne", phase="phi"), {}, "phi has no value"),
        (lambda: build({"L": laser(1), "t": "detector"}, "L.out>t.in"), {}, "name of a column"),
    ],
)
def test_faults_are_named(circuit, options, words):
    with pytest.raises(PhotonQECError, match=words):
        record(circuit(), RunOptions(**options))
