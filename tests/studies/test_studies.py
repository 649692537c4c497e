import csv
import json
import math
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

from photonqec.circuit import pqec_reader
from photonqec.circuit.values import with_parameters
from photonqec.errors import CancelledError, PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.loading import circuits
from photonqec.loading.circuits import load
from photonqec.studies import merit
from photonqec.studies.approach import approach_to_limit
from photonqec.studies.optimise import optimise
from photonqec.studies.sweep import SWEEP, sweep
from photonqec.studies.tolerance import tolerance
from photonqec.system import parallel
from tests.support.circuits import ROOT, build, laser, part, simulate, with_experiment, with_wire

FEW = RunOptions(points=3)


def test_a_sweep_equals_separate_runs_across_signs_and_definitions():
    over = {"alpha": [-20, 0, 30], "Γ": [0.05, 0.2]}
    result = SWEEP.run(load("bit-flip"), {"over": over, "points": 3})
    for j, k in np.ndindex(3, 2):
        alone = simulate(
            with_parameters(load("bit-flip"), {"alpha": over["alpha"][j], "Gamma": over["Γ"][k]}), points=3
        )
        np.testing.assert_allclose(result["fidelity"][j, k], alone["fidelity"], atol=1e-12)
    assert next(result.table()) == ["alpha", "Gamma", "t", "fidelity"]


def test_a_cancelled_sweep_keeps_what_it_has_finished():
    def stop(fraction):
        if fraction >= 0.3:
            raise CancelledError

    result = sweep(load("bit-flip"), {"Omega": range(10)}, FEW, stop)
    assert (result.complete, len(list(result.table())), result.warnings) == (
        False,
        10,
        ["the sweep was cancelled after 3 of 10 points."],
    )


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"Omga": [1]}, "Did you mean 'Omega'"),
        ({"Gamma": [1, -1]}, "at Gamma = -1: Q1: x_error"),
        ({"Omega": range(400), "Gamma": range(400)}, "160,000"),
        ({"Omega": []}, "list of real numbers"),
    ],
)
def test_bad_sweeps(over, message):
    with pytest.raises(PhotonQECError, match=message):
        SWEEP.run(load("bit-flip"), {"over": over, "points": 3})


def test_local_cores_give_the_same_results(monkeypatch):
    circuit, over = load("bit-flip"), {"Omega": range(1, 9)}
    options = RunOptions(points=3, t_end=1, method="trajectories", trajectories=30, seed=4)
    here = [sweep(circuit, over, FEW), merit.simulate(with_parameters(circuit, {"Omega": 5}), options)]
    monkeypatch.setattr(parallel, "_WORTH_A_POOL", 0)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    helpers = set()

    def watch(_):
        helpers.update(psutil.Process().children())

    pooled = [sweep(circuit, over, FEW, watch), merit.simulate(with_parameters(circuit, {"Omega": 5}), options)]
    assert len(helpers) >= 2
    for first, second in zip(here, pooled, strict=True):
        np.testing.assert_allclose(first["fidelity"], second["fidelity"], atol=1e-12, rtol=0)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, each a process of its own."""
    record = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", record, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def launch(kind, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *common, *flags]
        return subprocess.Popen(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, stderr=subprocess.DEVNULL
        )

    processes = [launch("scheduler", "--port", "0"), *(launch("worker", "--nthreads", "1", "--no-nanny") for _ in "ab")]
    try:
        import distributed

        with distributed.Client(scheduler_file=record, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(cluster):
    client, workers = cluster
    circuit, address = load("bit-flip"), client.scheduler.address
    over, killed_at = {"Omega": np.linspace(1, 8, 16)}, []

    def kill_one(fraction):
        if fraction > 0.2 and not killed_at:
            killed_at.append(fraction)
            workers[0].kill()

    options = {"points": 3, "t_end": 2, "method": "trajectories", "trajectories": 20, "seed": 7}
    remote = sweep(circuit, over, RunOptions(scheduler=address, **options), kill_one)
    local = sweep(circuit, over, RunOptions(scheduler=parallel.HERE, **options))
    assert (remote.complete, killed_at[0] < 1, len(client.nthreads())) == (True, True, 1)
    np.testing.assert_allclose(remote["fidelity"], local["fidelity"], atol=1e-12, rtol=0)
    weak = with_parameters(circuit, {"Omega": 8})
    np.testing.assert_allclose(
        simulate(weak, scheduler=address, **options)["fidelity"], local["fidelity"][-1], atol=1e-12
    )


def test_loss_and_phase_budgets():
    circuit = load("bit-flip")
    budget = tolerance(circuit, RunOptions(scheduler=parallel.HERE), loss=1e-4)
    assert (budget.wires[0].source, budget.wires[0].target, budget.wires[0].value) == (
        "C2.p3",
        "B2.in1",
        pytest.approx(0.515028, abs=1e-6),
    )
    assert len(budget.wires) == 27
    phases = {
        wire.source: wire.value for wire in tolerance(circuit, RunOptions(scheduler=parallel.HERE), phase=0.1).wires
    }
    assert phases["Probe.out"] == pytest.approx(budget.baseline)
    assert phases["B3.out1"] == pytest.approx(simulate(with_wire(circuit, "B3.out1", phase=0.1))["fidelity"][-1])


def test_a_budget_spoils_one_use_of_a_subcircuit_on_top_of_its_own_loss():
    inner = {
        "components": {"L": laser(1), "out": part("terminal", direction="out")},
        "wires": [{"from": "L.out", "to": "out.port", "loss": 0.5}],
    }
    circuit = build({name: part("subcircuit", definition="s") for name in "AB"}, subcircuits={"s": inner})
    budget = tolerance(circuit, FEW, loss=0.2, figure="flux(A.out)")
    assert [(wire.source, wire.value) for wire in budget.wires] == [
        ("A.L.out", pytest.approx(0.4)),
        ("B.L.out", pytest.approx(0.5)),
    ]


def test_lifetimes_against_closed_forms():
    """With no feedback, the polarisation after a majority vote is (3x − x³)/2, with x = exp(−2Γt)."""
    figures = merit.figures_of_merit(with_parameters(load("bit-flip"), {"Omega": 0}), RunOptions(t_end=0.01))
    x = math.exp(-0.2 * figures["lifetime"])
    assert (3 * x - x**3) / 2 == pytest.approx(1 / math.e, rel=1e-7)
    assert (figures["bare_lifetime"], figures["gain"]) == pytest.approx((5, figures["lifetime"] / 5))
    assert merit.figures_of_merit(with_parameters(load("bit-flip"), {"Gamma": 0}), FEW)["lifetime"] == math.inf


def test_optimise_finds_a_known_maximum():
    circuit = build({"L": laser(0.1), "K": part("cavity", decays=["k", 2], detuning="d - 1", cutoff=4)}, "L.out>K.in1")
    best = optimise(circuit, {"k": (0.01, 50), "d": (-5, 5)}, RunOptions(t_end=40), "flux(K.out2)")
    assert (best["k"], best["d"], best["flux(K.out2)"]) == pytest.approx((2, 1, 0.01), rel=2e-3)


def test_the_physical_curve_nears_its_limit():
    atom = part("qubit_cavity", probes="", far_detuned=False, Delta=100)
    raman = build({"A": laser(5), "B": laser(5), "Q": atom}, "A.out>Q.raman_a B.out>Q.raman_b")
    for circuit in (raman, load(circuits.EXAMPLES / "atom-cavity-limit.pqec")):
        curves = approach_to_limit(circuit, RunOptions())
        gaps = [np.abs(curves[f"k = {k}"] - curves["limit"]).max() for k in (1, 2, 4)]
        assert gaps[0] > 2.5 * gaps[1] > 6 * gaps[2] > 0


def test_results_save_with_their_circuit_and_settings(tmp_path):
    circuit = with_experiment(load("bit-flip"), observables=("-Z(Q1)*Z(Q2)",))
    result = sweep(circuit, {"Omega": [30, 210]}, FEW)
    result.save(tmp_path / "a.npz")
    result.save(tmp_path / "a.csv")
    arrays = np.load(tmp_path / "a.npz", allow_pickle=False)
    header, *rows, origin, settings = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header == ["Omega", "t", "fidelity", "'-Z(Q1)*Z(Q2)"]
    assert float(rows[-1][2]) == pytest.approx(arrays["fidelity"][1, -1], rel=1e-11)
    assert pqec_reader.from_text(origin[1]) == pqec_reader.from_text(str(arrays["circuit"])) == circuit
    assert json.loads(settings[1])["over"] == {"Omega": [30, 210]}
