import ast
import csv
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from photonqec.cli import main
from tests.support.circuits import FIXTURES, ROOT, file_data, laser, part


@pytest.fixture
def run(capsys):
    def command(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return command


def rows(text):
    return list(csv.reader(text.splitlines()))


def test_simulate(run):
    status, out, err = run(
        "simulate", "bit-flip", "--set", "Ω=3*30", "--t-end", "5", "--points", "6", "--observe", "P(R1, g)"
    )
    assert (status, rows(out)[0], len(rows(out))) == (0, ["t", "fidelity", "bare_qubit", "P(R1, g)"], 7)
    assert rows(out)[-1][1].startswith("0.7153456697")
    assert "one exponential" in err


def test_sweep_merit_optimise_and_tolerance(run):
    table = rows(run("sweep", "bit-flip", "--over", "Omega=0:210:8", "--points", "2")[1])
    assert (table[0], float(table[4][2])) == (["Omega", "t", "fidelity"], pytest.approx(0.51639956))
    assert float(dict(rows(run("merit", "bit-flip")[1]))["bare_lifetime"]) == pytest.approx(5)
    assert float(dict(rows(run("optimise", "bit-flip", "--over", "alpha=5:100")[1]))["alpha"]) == pytest.approx(
        51, abs=0.1
    )
    table = rows(run("tolerance", "bit-flip", "--loss", "1e-2", "--scheduler", "here")[1])
    assert table[0] == ["from", "to", "fidelity"]
    assert [float(row[2]) for row in table if row[:2] == ["C1.p3", "B4.in1"]] == [pytest.approx(0.771318, abs=1e-6)]


def test_check_and_derive(run):
    assert run("check", "phase-flip") == (0, "No problems found.\n", "")
    plain, steps = run("derive", "bit-flip")[1], run("derive", "bit-flip", "--steps")[1]
    assert "◁" in plain and "⊞" in plain and "L7 =" in plain
    assert "Far-detuned limit" in steps and "Far-detuned limit" not in plain


def test_synthesize_export_and_qhdl(run, tmp_path):
    assert run("synthesize", "--stabilizers", "ZZI,IZZ", "--set", "Omega=90", "-o", tmp_path / "a.pqec")[0] == 0
    assert json.loads((tmp_path / "a.pqec").read_text())["parameters"]["Omega"] == 90
    status, _, err = run("export", FIXTURES / "ring.qhdl", "--cutoff", "6", "-o", tmp_path / "b.qhdl")
    assert (status, err) == (0, "note: QHDL does not hold Fock cutoffs.\n")
    assert rows(run("simulate", tmp_path / "b.qhdl", "--set", "theta_LS0=0.1")[1])[0][:2] == ["t", "n(K)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulat bit-flip", "Did you mean 'simulate'"),
        ("simulate bitflip", "Did you mean 'bit-flip'"),
        ("simulate missing.pqec", "missing.pqec: the file cannot be read"),
        ("simulate bit-flip --set Omga=1", "Did you mean 'Omega'"),
        ("simulate bit-flip --set Omega", "NAME=VALUE"),
        ("simulate bit-flip --set Gamma=0,1", "comma is ambiguous"),
        ("simulate bit-flip --set Omega=nan", "not a finite number"),
        ("simulate bit-flip --set Omega=1e12", "rounding would swamp"),
        ("simulate bit-flip --t-end 0,5", "comma is ambiguous"),
        ("simulate bit-flip --t-end -1", "positive time"),
        ("simulate bit-flip --points 1", "from 2 to"),
        ("simulate bit-flip --method kryloff", "Did you mean 'krylov'"),
        ("simulate bit-flip --observe lifetim", "Did you mean 'lifetime'"),
        ("simulate bit-flip --cutoff 1000000", "from 2 to 2000"),
        ("simulate bacon-shor --method mesolve", "dimension 8,192 needs"),
        ("check bit-flip --set Gamma=-1", "'Gamma' is -1"),
        ("sweep bit-flip --over Omega=0:1", "FIRST:LAST:COUNT"),
        ("sweep bit-flip --over Omega=0:1:1e9", "above the limit"),
        ("tolerance bit-flip --loss 2", "from 0 to 1"),
        ("synthesize --stabilizers ZZI,IXX -o a.pqec", "anticommute"),
        ("export bit-flip -o a.txt", "Did you mean '.tex'"),
        ("export bit-flip -o no/folder/a.tex", "cannot be written"),
    ],
)
def test_faults_exit_with_2_and_a_message(run, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run(*arguments.split())
    assert (status, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err


def process(*arguments, cwd=ROOT, **environment):
    plain = {
        key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=plain | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display(tmp_path):
    result = process("-m", "photonqec")
    assert (result.returncode, "no display" in result.stderr, "simulate" in result.stderr) == (2, True, True)
    result = process("-m", "photonqec", "export", "bit-flip", "-o", tmp_path / "a.png")
    assert (result.returncode, (tmp_path / "a.png").read_bytes()[1:4]) == (0, b"PNG")


def test_equations_reach_a_console_that_is_not_unicode():
    assert "Ω" in process("-m", "photonqec", "derive", "bit-flip", PYTHONIOENCODING="cp1252").stdout


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
@pytest.mark.parametrize(
    "components",
    [{"L": laser("9**9**9**9")}, {"L": laser(1), **dict.fromkeys("JKMNOP", part("cavity", kerr=1, cutoff=2000))}],
)
def test_runaway_input_is_refused_under_a_cap_on_memory_and_time(components, tmp_path):
    wires = "L.out>J.in1 J.out1>K.in1 K.out1>M.in1 M.out1>N.in1 N.out1>O.in1 O.out1>P.in1" if "K" in components else ""
    (tmp_path / "a.pqec").write_text(json.dumps(file_data(components, wires)))
    capped = "import resource as r, sys; r.setrlimit(r.RLIMIT_AS, (2**31,) * 2); r.setrlimit(r.RLIMIT_CPU, (60, 60)); "
    result = process("-c", capped + "from photonqec.cli import main; sys.exit(main())", "simulate", tmp_path / "a.pqec")
    assert (result.returncode, "Traceback" in result.stderr, "out of memory" in result.stderr) == (2, False, False)


def test_the_wheel_holds_everything_and_runs_elsewhere(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "docs", "tests")
    )
    built = process("-c", "from setuptools.build_meta import build_wheel; build_wheel('..')", cwd=source)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for folder, inside in (("photonqec", ""), ("resources", "resources"), ("examples", "examples")):
        for path in (path for path in (source / folder).rglob("*") if path.is_file()):
            assert (site / "photonqec" / inside / path.relative_to(source / folder)).is_file()
    code = "import photonqec as p; print(p.__file__, p.load('bit-flip').simulate()['fidelity'][-1])"
    location, fidelity = process("-c", code, cwd=site).stdout.rsplit(maxsplit=1)
    assert (location.startswith(str(site)), float(fidelity)) == (True, pytest.approx(0.77405161))


def test_values_may_start_with_a_minus(run):
    status, out, _ = run("simulate", "bit-flip", "--points", "2", "--observe", "-Z(Q1)*Z(Q2)")
    assert (status, float(rows(out)[1][-1])) == (0, pytest.approx(-1))
    assert run("tolerance", FIXTURES / "studies-v2.pqec", "--phase", "-1e-3", "--figure", "n(K)")[0] == 0
    assert "one is -2" in run("approach", "bit-flip", "--scales", "-2:2:3")[2]


def test_a_study_saves_as_a_picture(run, tmp_path):
    sweep = ["sweep", "bit-flip", "--over", "Omega=30,90", "-o", tmp_path / "a.svg"]
    assert run(*sweep, "--view", "final fidelity", "--size", "10x5cm", "--x-label", "drive", "--log")[0] == 0
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert ('width="283.46' in picture, "drive" in picture) == (True, True)
    assert run(*sweep, "--rename", "Ω = 30=weak")[0] == 0
    assert "weak" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_every_study_of_the_fixture_runs(run):
    path = FIXTURES / "studies-v2.pqec"
    tables = {name: rows(run("study", path, name)[1]) for name in ("Build-up", "Cost of 0.1 dB", "Resonance")}
    assert (float(tables["Build-up"][-1][0]), tables["Build-up"][0][-1]) == (5e-6, "flux(K.out2)_error")
    assert float(tables["Cost of 0.1 dB"][1][-1]) == pytest.approx(9900 * 10**-0.01, rel=1e-5)
    assert float(tables["Resonance"][1][1]) == pytest.approx(0, abs=1e3)


def test_only_the_command_line_names_its_flags():
    sources = [path for path in (ROOT / "photonqec").rglob("*.py") if path.parent.name != "cli"]
    texts = (
        node.value
        for path in sources
        for raised in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(raised, ast.Raise | ast.Return)
        for node in ast.walk(raised)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [text for text in texts if re.search(r"(^|\s)--[a-z]", text)] == []
