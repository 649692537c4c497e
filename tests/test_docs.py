"""The manual's samples run, its links lead somewhere, and its tables cover the product."""

import json
import re
import runpy
import shlex

import pytest

import photonqec
from photonqec.cli import main
from photonqec.cli.arguments import command_summaries
from photonqec.components import PART_TYPES
from photonqec.inputs import limits
from photonqec.inputs.options import FIGURES, LIFETIMES, METHODS
from photonqec.qhdl.library import LIBRARY
from photonqec.studies.table import STUDIES
from tests.support.circuits import ROOT, build, file_data, laser, simulate

PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def samples(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.M | re.S)
    return [pytest.param(code, id=path.stem) for path, text in PAGES.items() for code in pattern.findall(text)]


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


@pytest.mark.parametrize("code", samples("python"))
def test_python_samples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample.py").write_text(code, encoding="utf-8")
    names = runpy.run_path("sample.py")
    if "ATTENUATOR" in names:
        monkeypatch.setitem(PART_TYPES, "attenuator", names["ATTENUATOR"])
        assert simulate(build({"L": laser(2), "A": "attenuator"}, "L.out>A.in"))["flux(A.out)"][0] == pytest.approx(2)
    if "PEAK" in names:
        monkeypatch.setitem(STUDIES, "peak", names["PEAK"])
        saved = {"Mine": {"type": "peak", "port": "L.out"}}
        (tmp_path / "a.pqec").write_text(json.dumps(file_data({"L": laser("2*exp(-(t - 3)^2)")}, studies=saved)))
        assert photonqec.load("a.pqec").study("Mine").values == pytest.approx({"time": 3, "flux": 4})
        assert main(["peak", "a.pqec", "--at", "L.out", "--t-end", "2"]) == 0
        assert "time,2.000" in capsys.readouterr().out


@pytest.mark.parametrize("code", samples("sh"))
def test_shell_samples(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
        assert main(arguments) == 0 if program == "photonqec" else (ROOT / arguments[0]).is_file()


@pytest.mark.parametrize("code", samples("json"))
def test_file_samples(code):
    circuit = photonqec.loads(code)
    assert circuit.check() == []
    assert circuit.simulate()["fidelity"][-1] < 1
    assert all(circuit.study(name).complete for name in circuit.studies)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links(path):
    for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", PAGES[path]):
        linked = (path.parent / target).resolve()
        assert linked.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in PAGES[linked].lower()


def test_tables_are_complete():
    settings = [name for entry in PART_TYPES.values() for name in (entry.name, *(x.key for x in entry.settings))]
    named = {
        "components": settings,
        "conventions": [*FIGURES, *LIFETIMES],
        "performance": METHODS,
        "studies": [name for study in STUDIES.values() for name in (study.name, *(x.key for x in study.inputs))],
        "file-format": LIBRARY,
        "commands-and-api": [*command_summaries().keys() - {"edit"}, *photonqec.__all__],
    }
    assert [name for title, names in named.items() for name in names if f"`{name}" not in page(title)] == []
    stated = (
        limits.FILE_BYTES,
        limits.PARTS,
        limits.CUTOFF,
        limits.HILBERT_DIMENSION,
        limits.SWEEP_POINTS,
        limits.RESULT_VALUES,
    )
    assert all(f" {limit:,} " in page("file-format") for limit in stated)
