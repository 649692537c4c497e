"""Break-even points and error budgets, against closed forms."""

import json
import math
import runpy
import sys

import pytest
from scipy.optimize import brentq

import photonqec
from photonqec import CancelledError, PhotonQECError, PhotonQECWarning
from photonqec.cli import main
from photonqec.studies.crossing import Search, Span
from tests.support.circuits import ROOT, file_data, laser, part

quiet = pytest.mark.filterwarnings("ignore::photonqec.PhotonQECWarning")
STORED = {"register": ["Q"], "state": "(|g> + i|h>)/sqrt(2)", "t_end": 1}


def watched(amplitude="a", wire=None, parameters=(), qubit=(), **more):
    """A qubit whose probe dephases it: its polarisation decays at 2Γ + 2|a|², and a bare qubit's at 2Γ."""
    parts = {"L": laser(amplitude), "Q": part("qubit_cavity", flips="", **{"x_error": "Gamma", **dict(qubit)})}
    values = {"Gamma": 0.5, "a": 1, **dict(parameters)}
    wires = [{"from": "L.out", "to": "Q.probe", **(wire or {})}]
    return photonqec.loads(json.dumps(file_data(parts, wires, parameters=values, **{"experiment": STORED, **more})))


def stop_after(fraction):
    def progress(done):
        if done > fraction:
            raise CancelledError

    return progress


@pytest.mark.parametrize("unit", [1, 1e9])
@pytest.mark.parametrize("low", [0, 1e-3])
def test_a_crossing_in_few_trials_in_any_unit(unit, low):
    circuit = watched(parameters={"Gamma": 0.5 * unit}, experiment=STORED | {"t_end": 1 / unit})
    found = circuit.breakeven({"a": (low * unit**0.5, 30 * unit**0.5)}, gain=0.25)
    assert found["a"] == pytest.approx(math.sqrt(1.5 * unit), rel=2e-6)
    assert (found.wins, found.complete, found.warnings) == ("below", True, [])
    assert len(found.trials) <= 12


def test_wire_loss_is_a_name_in_a_file_that_has_none(tmp_path, capsys):
    """The loss dims the probe: 1/gain = 1 + 2(1 − loss)."""
    path = tmp_path / "a.pqec"
    watched(studies={"S": {"type": "breakeven", "over": {"wire_loss": "0:0.9"}, "gain": 0.5}}).export(path)
    for arguments in (["breakeven", path, "--over", "wire_loss=1%:10 dB", "--gain", "0.5"], ["study", path, "S"]):
        assert main(list(map(str, arguments))) == 0
        out, err = capsys.readouterr()
        assert out.startswith("name,value\nwire_loss,")
        assert float(out.split(",")[-1]) == pytest.approx(0.5, rel=1e-5)
        assert "above wire_loss = 0.5" in err
    assert main(["merit", str(path), "--set", "wire_loss=0.75"]) == 0
    assert float(capsys.readouterr().out.split(",")[-1]) == pytest.approx(2 / 3)
    swept = watched(wire_loss="eta", parameters={"eta": 0.1}).sweep({"wire_loss": [0, 0.75]}, observe="gain")
    assert swept["gain"][:, -1] == pytest.approx([1 / 3, 2 / 3])


def test_a_parameter_called_wire_loss_stays_a_parameter():
    circuit = watched("wire_loss", parameters={"wire_loss": 1}).with_parameters(wire_loss=2)
    assert circuit.merit()["gain"] == pytest.approx(1 / 9)


def test_tuning_follows_a_moving_optimum():
    """|a|² = x/u + u + ln²(v/u) is least, 2√x, at u = v = √x."""
    circuit = watched("sqrt(x/u + u + log(v/u)^2)", parameters={"x": 1, "u": 1, "v": 1})
    found = circuit.breakeven({"x": "1e-4:100"}, tune={"u": "1e-3:100", "v": "1e-3:100"}, gain=0.5)
    assert abs(found["x"] - 1 / 16) <= 2 * found.error < 2e-4
    assert (found["u"], found["v"]) == pytest.approx((0.25, 0.25), rel=0.03)
    assert found.settings["evaluations"] < 200
    assert list(found.views()) == ["gain", "best u", "best v"]


def test_a_window_gives_both_its_edges():
    with pytest.warns(PhotonQECWarning, match=r"crosses 0.9 again at a = 3\.235"):
        found = watched("a - 3").breakeven({"a": "-5:20"}, gain=0.9)
    assert (found["a"], found.wins) == (pytest.approx(3 - math.sqrt(1 / 18), rel=1e-5), "above")


def test_never_and_always_are_said_with_the_nearest_gain(tmp_path):
    with pytest.warns(PhotonQECWarning, match="never breaks even for a from 0.1 to 50. The best gain found is 0.5,"):
        found = watched("sqrt(0.5 + log(a/7)^2)").breakeven({"a": "0.1:50"})
    assert (math.isnan(found["a"]), found.wins) == (True, "never")
    assert (found["best gain"], found["a there"]) == (pytest.approx(0.5, rel=1e-3), pytest.approx(7, rel=0.03))
    found.save(tmp_path / "a.svg")
    with pytest.warns(PhotonQECWarning, match="above 0.1 for every a"):
        assert watched().breakeven({"a": "0:1"}, gain=0.1)["least gain"] == pytest.approx(1 / 3)


def test_a_memory_breaks_even_where_its_gain_is_one():
    memory = photonqec.load("bit-flip")
    loss = memory.breakeven({"wire_loss": "1e-8:0.01"})["wire_loss"]
    assert memory.with_parameters(wire_loss=loss).merit()["gain"] == pytest.approx(1, abs=2e-6)


def test_an_inexact_method_gives_the_result_an_error():
    with pytest.warns(PhotonQECWarning, match="break-even a of .* is an estimate"):
        found = watched().breakeven(
            {"a": "0.2:1.5"}, gain=0.5, method="trajectories", trajectories=30, scheduler="here"
        )
    assert 0.01 < found["a_error"] == found.error
    assert abs(found["a"] - math.sqrt(0.5)) < 3 * found.error


def test_the_error_of_a_root_is_that_of_the_height_over_the_slope():
    search = Search(lambda u, _: (0.5 * (u - 1.3), 1e-3), Span(-1, 1, 0).length, (), ())
    (root,) = search.crossings()
    assert search.spread(root) == pytest.approx(2e-3)


@quiet
def test_a_cancelled_search_keeps_what_it_knows():
    found = watched().breakeven({"a": "0.01:100"}, gain=0.5, progress=stop_after(0.45))
    assert (found.complete, math.isnan(found["a"])) == (False, True)
    assert "crosses 0.5 between a = " in found.warnings[1]
    best = watched("a - 3").optimise({"a": "0:10"}, progress=stop_after(0.05))
    assert (best.complete, "did not finish" in best.warnings[0]) == (False, True)
    assert best["fidelity"] == pytest.approx((1 + math.exp(-1 - 2 * (best["a"] - 3) ** 2)) / 2)
    assert abs(best["a"] - 3) < 1.5


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"over": {"a": "0:1"}, "tune": {"a": "0:1"}}, "both searched over and tuned"),
        ({"over": {"wire_los": "0:1"}}, "Did you mean 'wire_loss'"),
        ({"over": {"a": "0:1"}, "gain": 0}, "Make it positive"),
        ({"over": {"wire_loss": "0:2"}}, "at wire_loss = 2: .*from 0 to 1"),
    ],
)
def test_bad_questions(inputs, message):
    with pytest.raises(PhotonQECError, match=message):
        watched().breakeven(**inputs)


def test_with_no_errors_there_is_nothing_to_outlive_or_to_share():
    with pytest.raises(PhotonQECError, match="bare qubit never decays"):
        watched().with_parameters(Gamma=0).breakeven({"a": "1:2"})
    with pytest.raises(PhotonQECError, match="nothing to share out"):
        watched().with_parameters(Gamma=0, a=0).budget()


def rates(budget):
    return {source.name: source.rate for source in budget.sources}


def test_rates_that_add_are_each_their_own_share():
    """The probe's dephasing belongs to the design, and the loss takes some of it away."""
    budget = watched(wire={"loss": 0.25}).budget()
    expected = {"the design itself": 2, "Q bare errors": 1, "L.out → Q.probe": -0.5}
    assert (rates(budget), list(rates(budget))) == (pytest.approx(expected), list(expected))
    assert (budget.lifetime, budget.total, budget.warnings) == (pytest.approx(0.4), pytest.approx(1), [])


def test_a_pair_of_faults_is_split_evenly():
    """Two wires in a row pass (1 − p)(1 − q), so each has its own loss and half of pq."""
    builder = photonqec.Builder(watched(wire_loss="p", parameters={"p": 0.2}))
    inner = photonqec.Builder()
    inner.add("in", "terminal", direction="in")
    inner.add("M", "mirror")
    inner.add("N", "mirror")
    inner.add("out", "terminal", direction="out")
    inner.set_parameters(p=0.9)
    for source, target, loss in (("in", "M.in", 0), ("M.out", "N.in", None), ("N.out", "out", 0)):
        inner.connect(source, target, loss=loss)
    builder.define("guide", inner)
    builder.use("G", "guide")
    builder.disconnect("L.out")
    builder.connect("L.out", "G.in", loss=0.5)
    builder.connect("G.out", "Q.probe")
    found = rates(builder.build().budget())
    assert found["L.out → G.in"] == pytest.approx(-2 * (0.5 - 0.05))
    assert found["G.M.out → G.N.in"] == pytest.approx(-2 * (0.2 - 0.05))
    assert rates(builder.build().budget(by="kind"))["wire loss"] == pytest.approx(-2 * 0.6)


@quiet
def test_scattering_counts_only_where_the_model_keeps_it():
    """The coherence decays at |a|²(1 − r r₀) = 2|a|² C/(C + 1)."""
    cavity = {"g": 1e4, "kappa": 1e4, "gamma_perp": 2500}
    assert "Q scattering" not in rates(watched(qubit=cavity).budget())
    assert rates(watched(qubit=cavity | {"keep_losses": True}).budget())["Q scattering"] == pytest.approx(-2 / 5)


def test_three_unwatched_qubits_against_their_closed_form():
    """After a majority vote the polarisation is (p₁ + p₂ + p₃ − p₁p₂p₃)/2, which is far from quadratic.

    With one qubit spared it never falls below ½, so the rate is then zero.
    """

    def rate(*errors):
        def excess(t):
            p = [math.exp(-2 * x * t) for x in errors]
            return (sum(p) - math.prod(p)) / 2 - 1 / math.e

        return 1 / brentq(excess, 0, 1e3)

    qubits = {f"Q{j}": part("qubit_cavity", probes="", flips="", x_error=j) for j in (1, 2, 3)}
    experiment = {
        "register": list(qubits),
        "stabilizers": ["ZZI", "IZZ"],
        "logical_state": "|0>",
        "logical_z": "ZZZ",
        "logical_x": "XXX",
    }
    with pytest.warns(PhotonQECWarning, match="shares add up to .* ranking only"):
        budget = photonqec.loads(json.dumps(file_data(qubits, experiment=experiment))).budget()
    assert rates(budget)["Q2 bare errors"] == pytest.approx(rate(0.5, 2, 1.5), rel=1e-5)


def test_the_budget_of_a_lossy_memory(capsys):
    """Light that knows one qubit's Z dephases the codeword at 2 · loss · flux, and α² goes to each of Q1 and Q3."""
    assert main(["budget", "bit-flip-compensated", "--set", "wire_loss=1e-5", "--scheduler", "here"]) == 0
    out, err = capsys.readouterr()
    found = {row[0]: float(row[1]) for row in (line.split(",") for line in out.splitlines()[1:])}
    assert found["C1.p2 → Q1.probe"] == pytest.approx(2e-5 * 26.25**2, rel=1e-3)
    assert abs(found["C1.p3 → B4.in1"]) < 1e-5
    assert "add up to 100.0%" in err


@quiet
def test_the_example_makes_a_row_of_the_manuals_table(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["break_even.py", "bit-flip"])
    runpy.run_path(str(ROOT / "examples" / "break_even.py"))
    assert capsys.readouterr().out in (ROOT / "docs" / "hardware.md").read_text(encoding="utf-8")
