"""Every face of a study comes from its one entry."""

import inspect
import json
import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest

import photonqec
from photonqec.circuit import pqec_writer
from photonqec.circuit.document import SavedStudy
from photonqec.cli import main
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.loading.circuits import EXAMPLES, load
from photonqec.studies.inputs import RUN_OPTIONS, Input
from photonqec.studies.table import STUDIES
from tests.support.circuits import FIXTURES, ROOT, build, laser, part

SAVED = FIXTURES / "studies-v2.pqec"


def test_the_table_and_the_help_load_no_numeric_library():
    code = "import sys, photonqec.cli as c; c.arguments.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert {"photonqec.studies.sweep"} == {"photonqec.studies.sweep", "numpy", "scipy", "sympy"} & set(loaded.split())


@pytest.mark.parametrize("name", STUDIES)
def test_the_method_the_function_and_the_help_match_the_entry(name, capsys):
    study, method = STUDIES[name], inspect.signature(getattr(photonqec.Circuit, name)).parameters
    assert list(method) == ["self", *(entry.key for entry in study.all_inputs), "progress"]
    for entry in study.all_inputs:
        default = method[entry.key].default
        assert default is inspect.Parameter.empty if entry.required else default == entry.default
    keywords = inspect.signature(study.function).parameters.keys() - {"partial"}
    assert keywords == {"circuit", "options", "progress", *(entry.key for entry in study.inputs)}
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert "--output" in capsys.readouterr().out


def test_every_run_option_has_an_input():
    assert list(RUN_OPTIONS) == [field.name for field in fields(RunOptions)]


@pytest.mark.parametrize(
    ("kind", "spellings", "value"),
    [
        ("number", ["-2e-3", -0.002, np.float64(-0.002), "-2 ms"], -0.002),
        ("loss", ["10 dB", "90%", 0.9], pytest.approx(0.9)),
        ("count", ["2", "2e0", 2, np.int64(2)], 2),
        ("range", ["-1:1:3", "-1, 0, 1", range(-1, 2), np.array([-1, 0, 1]), (-1, "0", 1)], [-1, 0, 1]),
        ("ranges", [{"Ω": "5"}, {"Omega": [5]}, {"Omega": 5}], {"Omega": [5]}),
        ("bounds", [{"κ": "-1:2"}, {"kappa": (-1, 2)}], {"kappa": (-1, 2)}),
        ("parts", ["K, S.Q", ["K", "S.Q"]], ("K", "S.Q")),
        ("figures", ["P(R, g)", ["P(R, g)"]], ("P(R, g)",)),
    ],
)
def test_flags_files_and_python_read_alike(kind, spellings, value):
    assert [Input("x", kind, "", "", most=2).read(written) for written in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("kind", "written", "message"),
    [
        ("number", "3 dB", "only the fraction of power lost"),
        ("number", True, "not a finite real"),
        ("number", [1], "not a finite real"),
        ("count", 1.5, "whole number from 0 to 2"),
        ("flag", "yes", "true or false"),
        ("input_port", 3, "must be text"),
        ("range", [1, float("nan")], "not a finite real"),
        ("ranges", "Omega=1", "must map the names"),
        ("ranges", {"Ω": 1, "Omega": 2}, "given twice"),
        ("ranges", dict.fromkeys("abc", 1), "takes up to 2"),
        ("bounds", {"a": (2, 1)}, "lower number first"),
    ],
)
def test_bad_inputs_are_named(kind, written, message):
    with pytest.raises(PhotonQECError, match=f"^x: .*{message}"):
        Input("x", kind, "", "", most=2).read(written)


def test_a_saved_study_runs_by_name(capsys):
    """The cavity passes all the light that reaches it on resonance, and half at a detuning of κ."""
    circuit, arriving = photonqec.load(SAVED), 0.01 * 0.99
    assert circuit.check() == []
    assert circuit.studies["Line shape"] == "sweep"
    passed = circuit.study("Line shape")["flux(K.out2)"][:, -1]
    assert passed * 1e-6 == pytest.approx(arriving * np.array([0.5, 1, 0.5]), rel=1e-5)
    assert main(["study", str(SAVED), "Line shape", "--set", "eta=0"]) == 0
    assert float(capsys.readouterr().out.split(",")[-2]) == pytest.approx(0.005e6, rel=1e-5)
    assert main(["study", str(SAVED)]) == 0
    assert capsys.readouterr().out.splitlines()[:2] == ["name,type", "Line shape,sweep"]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"type": "swep"}, "Did you mean 'sweep'"),
        ({"type": "sweep"}, "over is missing"),
        ({"type": "sweep", "over": {"amplitud": "1,2"}}, "Did you mean 'amplitude'"),
        ({"type": "merit", "t_ned": 1}, "Did you mean 't_end'"),
        ({"type": "merit", "scheduler": "here"}, "a file cannot choose a scheduler"),
    ],
)
def test_a_faulty_study_opens_whole_and_is_warned_of(study, message):
    document = build({"L": laser("amplitude")}, parameters={"amplitude": 1}, studies={"S": study})
    circuit = photonqec.loads(pqec_writer.to_text(document))
    assert json.loads(circuit.dumps())["studies"] == {"S": study}
    assert [x.severity for x in circuit.check() if message in x.message] == ["warning"]
    with pytest.raises(PhotonQECError, match=f"study S: .*{message}"):
        circuit.study("S")


def test_a_study_that_cannot_be_written_down_is_refused():
    with pytest.raises(PhotonQECError, match="study S: over is"):
        build({}, studies={"S": {"type": "sweep", "over": {"a": {"b": None}}}})


@pytest.mark.parametrize(
    ("more", "version"),
    [
        ({}, 1),
        ({"parameters": {"MHz": 2, "x": "3*MHz"}, "title": "5 MHz"}, 1),
        ({"wire_loss": 0.1}, 2),
        ({"studies": {"S": {"type": "merit"}}}, 2),
        ({"parameters": {"x": "5 MHz"}}, 2),
        ({"experiment": {"t_end": "20 ns"}}, 2),
        ({"components": {"K": part("cavity", decays=[1, "2 kHz"])}}, 2),
        ({"components": {"K": part("cavity", thermal=0)}}, 2),
        ({"subcircuits": {"s": {"components": {"P": part("phase_shifter", phi="45°")}}}}, 2),
    ],
)
def test_a_file_takes_the_oldest_version_that_holds_it(more, version):
    for stated in (1, 2):
        circuit = build(**{"components": {"L": laser(1)}, "version": stated, **more})
        assert json.loads(pqec_writer.to_text(circuit))["version"] == version


def test_studies_are_no_part_of_the_physics():
    plain = load("bit-flip")
    studied = replace(plain, studies={"S": SavedStudy("merit")})
    assert pqec_writer.physics_key(studied) == pqec_writer.physics_key(plain)


@pytest.mark.filterwarnings("ignore::photonqec.PhotonQECWarning")
def test_the_approach_has_a_command_and_a_method(capsys):
    path = EXAMPLES / "atom-cavity-limit.pqec"
    curves = photonqec.load(path).approach(scales=[1, 3], points=3)
    assert main(["approach", str(path), "--scales", "1,3", "--points", "3"]) == 0
    out, err = capsys.readouterr()
    header, *_, last = out.splitlines()
    assert (header, float(last.split(",")[-1])) == ("t,limit,k = 1,k = 3", pytest.approx(curves["k = 3"][-1]))
    assert "Fock cutoffs: " in err
