"""Finished work outlives what goes wrong after it, and each failure gets one true line."""

import errno
import io
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from photonqec.cli import main, streams
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.loading.circuits import load
from photonqec.studies import runs
from photonqec.studies.sweep import sweep
from photonqec.system import memory, parallel
from photonqec.system.cgroups import container_room
from tests.support.circuits import ROOT

SWEEP = ["sweep", "bit-flip", "--over", "Omega=10,20,30", "--points", "2", "--scheduler", "here"]


@pytest.fixture
def before_each_run(monkeypatch):
    def install(act):
        real = runs.run_columns
        monkeypatch.setattr(runs, "run_columns", lambda circuit, *more: (act(circuit), real(circuit, *more))[1])

    return install


@pytest.mark.parametrize("target", ["no/folder/a.csv", "folder.csv", "a.txt", "a.pdf --size 1x1", "a.csv --log"])
def test_the_output_is_checked_before_the_run(target, before_each_run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.csv").mkdir()
    before_each_run(lambda _: pytest.fail("it ran"))
    assert main([*SWEEP, "-o", *target.split()]) == 2
    assert (len(capsys.readouterr().err.splitlines()), len(list(tmp_path.iterdir()))) == (1, 1)


def test_a_disk_that_fills_during_the_run_costs_no_data(before_each_run, tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before_each_run(lambda _: monkeypatch.setattr(os, "fsync", full))
    assert main([*SWEEP, "-o", str(tmp_path / "a.csv")]) == 2
    out, err = capsys.readouterr()
    assert (len(out.splitlines()), "No space left" in err, list(tmp_path.iterdir())) == (7, True, [])


@pytest.mark.parametrize(
    ("number", "status", "message"),
    [(errno.EPIPE, 0, "closed the pipe"), (errno.EINVAL, 0, "closed the pipe"), (errno.ENOSPC, 2, "Free some space")],
)
def test_standard_output_that_fails(number, status, message, monkeypatch, capsys):
    class Failing(io.StringIO):
        def write(self, text):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(streams, "_SILENCE", 600)
    monkeypatch.setattr(sys, "stdout", Failing())
    assert main(["check", "bit-flip"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_fault_at_a_late_point_leaves_the_earlier_ones(capsys):
    assert main(["sweep", "bit-flip", "--over", "Gamma=0.1,-1", "--points", "2"]) == 2
    out, err = capsys.readouterr()
    assert (len(out.splitlines()), "error: at Gamma = -1" in err) == (3, True)


@pytest.mark.parametrize(("command", "rows"), [(SWEEP, 5), (["simulate", "bit-flip", "--set", "Omega=30"], 0)])
def test_ctrl_c_exits_with_130_even_if_a_solver_disguises_it(command, rows, before_each_run, capsys):
    def interrupt(circuit):
        try:
            if circuit.parameters["Omega"] == 30:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError("the callback failed") from None

    before_each_run(interrupt)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    try:
        assert (main(command), len(capsys.readouterr().out.splitlines())) == (130, rows)
    finally:
        signal.signal(signal.SIGINT, inherited)


def test_a_run_that_reports_nothing_still_shows_life(before_each_run, monkeypatch, capsys):
    monkeypatch.setattr(streams, "_SILENCE", 0)
    before_each_run(lambda _: time.sleep(0.2))
    assert main(["simulate", "bit-flip", "--points", "2"]) == 0
    assert capsys.readouterr().err.startswith("working after ")


def test_a_sweep_outlives_its_pool(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_A_POOL", 0)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    others = set(psutil.Process().children())

    def kill_the_pool(_):
        for child in set(psutil.Process().children()) - others:
            if "LokyProcess" in " ".join(child.cmdline()):
                child.kill()

    result = sweep(load("bit-flip"), {"Omega": range(30, 40)}, RunOptions(points=2), kill_the_pool)
    assert (result.complete, result["fidelity"][0, -1]) == (False, pytest.approx(0.51639956))
    assert result.warnings[0].startswith("the sweep stopped after 1 of 10 points: a worker process died")


def test_workers_share_the_memory(monkeypatch):
    """A task that its share cannot hold runs alone, and a pool that would not fit is not started."""
    monkeypatch.setattr(parallel, "_WORTH_A_POOL", 0)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    monkeypatch.setattr(memory, "peak_bytes", lambda: 10**8)
    monkeypatch.setattr(memory, "container_room", lambda _: 4 * 10**8)

    def task(size):
        memory.require_memory(size, "the task", "")
        return os.getpid()

    def ran_here(*sizes):
        return [pid == os.getpid() for _, pid in sorted(parallel.run_tasks(task, sizes, None, lambda _: None))]

    assert ran_here(1, 1, 1) == [True, False, False]
    assert ran_here(1, 1, 2.5e8)[2]
    monkeypatch.setattr(memory, "peak_bytes", lambda: 3 * 10**8)
    assert ran_here(1, 1, 1) == [True] * 3


V2 = "30 1 0:26 {} /sys/fs/cgroup rw - cgroup2 cgroup2 rw"
V1 = "31 1 0:27 {} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory"


@pytest.mark.parametrize(
    ("groups", "mount", "files", "room"),
    [
        ("0::/", V2.format("/"), {"memory.max": "max"}, float("inf")),
        ("0::/", V2.format("/"), {"memory.max": 900}, 890),
        (
            "0::/job/step",
            V2.format("/"),
            {
                "job/step/memory.max": 5000,
                "job/memory.max": 900,
                "job/memory.current": 500,
                "job/memory.stat": "anon 200\ninactive_file 300",
            },
            700,
        ),
        (
            "5:cpu:/x\n4:memory:/docker/abc/inner",
            V1.format("/docker/abc"),
            {
                "memory/inner/memory.limit_in_bytes": 2**63 - 4096,
                "memory/memory.limit_in_bytes": 900,
                "memory/memory.usage_in_bytes": 100,
            },
            800,
        ),
    ],
)
def test_the_tightest_limit_of_a_container_counts(groups, mount, files, room, tmp_path):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": groups, "proc/self/mountinfo": mount}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_room(10, tmp_path) == room


def test_a_cluster_without_photonqec_and_a_scheduler_that_dies(tmp_path):
    import distributed

    record, processes = tmp_path / "scheduler.json", []
    common = ["--host", "127.0.0.1", "--scheduler-file", record, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    (tmp_path / "bare").mkdir()
    (tmp_path / "bare" / "photonqec.py").write_text("raise ModuleNotFoundError(name='photonqec')")

    def launch(kind, installed, *flags):
        hide = "" if installed else "sys.path.insert(0, 'bare'); "
        code = f"import sys; {hide}from distributed.cli.dask_{kind} import main; main()"
        command, environment = [sys.executable, "-c", code, *common, *flags], os.environ | {"PYTHONPATH": str(ROOT)}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        scheduler, worker = launch("scheduler", False, "--port", "0"), launch("worker", False, "--no-nanny")
        with distributed.Client(scheduler_file=record, timeout=60, set_as_default=False) as client:
            options = RunOptions(points=2, scheduler=client.scheduler.address)
        with pytest.raises(PhotonQECError, match=r"^a Dask worker has no photonqec\. Install"):
            sweep(load("bit-flip"), {"Omega": [30]}, options)
        worker.kill()
        launch("worker", True, "--no-nanny", "--nthreads", "1")
        result = sweep(load("bit-flip"), {"Omega": [30] * 400}, options, lambda done: done and scheduler.kill())
    finally:
        for process in processes:
            process.kill()
            process.wait()
    (warning,) = result.warnings
    assert ("stopped answering" in warning, result.complete) == (True, False)
    assert float(list(result.table())[-1][-1]) == pytest.approx(0.51639956)
