"""A study gives the right number, or says why it may not have."""

import math
from dataclasses import replace

import pytest

from photonqec.circuit.values import with_cutoff
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.studies.runs import final_value
from photonqec.studies.table import STUDIES
from tests.support.circuits import build, laser, part

WATCH = {"observables": ["n(K)"]}
LIT = build(
    {"L": laser("al"), "K": part("cavity", kerr=1e-9)}, "L.out>K.in1", parameters={"al": 1, "idle": 1}, experiment=WATCH
)


def run(name, circuit, **inputs):
    return STUDIES[name].run(circuit, {"scheduler": "here", **inputs})


def qubit(rate, **experiment):
    atom = part("qubit_cavity", probes="", flips="", x_error=rate)
    return build({"Q": atom}, experiment={"register": ["Q"], "state": "|g>", **experiment})


@pytest.mark.parametrize(
    ("rate", "lifetime"),
    [
        ("0.1*step(t - 100)", 105),
        ("10*step(t - 1000)", 1000.05),
        ("exp(-(t - 300)^2)/sqrt(pi)", 300),
        ("0.1*step(1 - t)", math.inf),
    ],
)
def test_a_lifetime_waits_for_drives_that_are_still_to_come(rate, lifetime):
    """The polarisation is exp(−2∫Γ dt)."""
    reading = final_value(qubit(rate), RunOptions(), "lifetime")
    assert (reading.value, reading.warnings) == (pytest.approx(lifetime, rel=2e-6), [])


def test_the_bare_qubit_waits_too():
    figures = run("merit", qubit("0.1*step(t - 100)"))
    assert (figures["bare_lifetime"], figures["gain"]) == pytest.approx((105, 1))


def test_a_lifetime_beyond_the_search_is_not_called_infinite_in_silence():
    assert "only known to be above" in final_value(qubit(1e-8), RunOptions(), "lifetime").warnings[0]


def test_estimates_say_their_error():
    figures = run("merit", qubit(0.1), method="trajectories", trajectories=8, points=3)
    assert [any(start in text for text in figures.warnings) for start in ("gives estimates", "the lifetime of")] == [
        True,
        True,
    ]


def test_a_sweep_reports_its_worst_warning_and_largest_cutoff():
    over = {"al": [0.1, 0.55, 3, 0.6]}
    (warning,) = run("sweep", with_cutoff(LIT, 6), over=over, points=2).warnings
    assert warning.startswith("at al = 3: ")
    found = run("sweep", LIT, over=over, points=2)
    assert found["n(K)"][2, -1] == pytest.approx(36 * (1 - math.exp(-5)) ** 2, rel=1e-5)
    assert (found.warnings, min(found.cutoffs.values()) > 50) == ([], True)


def test_a_sweep_refuses_end_times_that_differ_anywhere():
    atom = part("custom", levels=["g", "e"], L=[], H="O/2*X")
    circuit = build({"A": atom}, parameters={"O": 1, "T": "pi/abs(O)"}, experiment={"t_end": "T"})
    with pytest.raises(PhotonQECError, match=r"it is 1\.5708 at O = -2, and 3\.14159 at O = -1"):
        run("sweep", circuit, over={"O": "-2,-1,1,2"})
    assert run("sweep", circuit, over={"O": "-2,2"}).times[-1] == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(("name", "inputs"), [("tolerance", {}), ("optimise", {"bounds": {"al": (1, 2)}})])
def test_results_carry_the_warnings_and_cutoffs_of_their_runs(name, inputs):
    result = run(name, with_cutoff(LIT, 3), figure="n(K)", **inputs)
    assert (list(result.cutoffs.values()), sum("cutoff" in text for text in result.warnings)) == ([3], 1)


def test_a_lifetime_carries_its_warnings_too():
    parts = {"L": laser(2), "K": part("cavity", cutoff=3), "Q": part("qubit_cavity", probes="Z", flips="")}
    circuit = build(parts, "L.out>K.in1 K.out1>Q.probe", experiment={"register": ["Q"], "state": "|g> + |h>"})
    reading = final_value(circuit, RunOptions(), "lifetime")
    assert (list(reading.cutoffs.values()), "cutoff" in reading.warnings[0]) == ([3], True)


def test_the_optimiser_says_in_which_parameter_the_figure_is_flat():
    circuit = build({"L": laser("al*(2 - al)")}, parameters={"al": 1, "idle": 1})
    best = run("optimise", circuit, figure="flux(L.out)", bounds={"al": (0, 1.7), "idle": (1, 5)})
    assert best["al"] == pytest.approx(1, abs=1e-4)
    assert [text[:38] for text in best.warnings] == ["the figure flux(L.out) is flat in idle"]


@pytest.mark.parametrize("wire_loss", ["eta", "3 dB"])
def test_a_loss_budget_adds_to_wire_loss(wire_loss):
    """The box's own `eta` is not the circuit's, and its waveguide is two wires long."""
    inner = {
        "parameters": {"eta": 0.9},
        "components": {"L": laser(1), "out": part("terminal", direction="out")},
        "wires": [{"from": "L.out", "to": "out.port"}],
    }
    parts = {"A": part("subcircuit", definition="s"), "P": "phase_shifter"}
    circuit = build(parts, "A.out>P.in", subcircuits={"s": inner}, parameters={"eta": 1 - 10**-0.3})
    budget = run("tolerance", replace(circuit, wire_loss=wire_loss), loss=0.2, figure="flux(P.out)")
    assert [budget.baseline, *(wire.value for wire in budget.wires)] == pytest.approx(
        [10**-0.3 * kept for kept in (1, 0.8, 0.8)]
    )
