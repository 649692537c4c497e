import json
import os
import unicodedata

import jsonschema
import pytest

from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.circuit.schema import schema
from photonqec.components import PART_TYPES
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError
from photonqec.loading import circuits
from tests.support.circuits import FIXTURES, build, file_data, laser, part, simulate

EVERY_FEATURE = FIXTURES / "every-feature-v1.pqec"
ALL_FILES = [*FIXTURES.glob("*.pqec"), *circuits.bundled_circuits().values(), *circuits.EXAMPLES.glob("*.pqec")]


@pytest.mark.parametrize("path", sorted(ALL_FILES), ids=lambda path: path.stem)
def test_files_open_whole_and_fit_the_schema(path):
    text = path.read_text(encoding="utf-8")
    assert pqec_writer.to_text(circuits.load(path)) == text
    jsonschema.validate(json.loads(text), schema())


@pytest.mark.parametrize(
    ("name", "fidelity"),
    [("every-feature-v1", 0.83184197), ("five-qubit-v1", 0.64697053), ("undrawn-bit-flip-v1", 0.77405161)],
)
def test_released_files_keep_their_meaning(name, fidelity):
    assert simulate(circuits.load(FIXTURES / f"{name}.pqec"), points=3)["fidelity"][-1] == pytest.approx(
        fidelity, abs=1e-7
    )


def test_the_fixture_uses_every_type_and_setting_of_its_version():
    circuit = circuits.load(EVERY_FEATURE)
    parts = [x for sheet in (circuit, *circuit.subcircuits.values()) for x in sheet.components.values()]
    assert {x.type for x in parts} == {name for name, entry in PART_TYPES.items() if entry.since == 1}
    assert all(x.settings.keys() == {s.key for s in PART_TYPES[x.type].settings if s.since == 1} for x in parts)


def test_the_shipped_schema_is_current_and_strict():
    assert json.loads((circuits.RESOURCES / "pqec.schema.json").read_text()) == json.loads(json.dumps(schema()))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(file_data({"L": part("laser", amplitud=1)}), schema())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_paths(tmp_path, encoding, ending):
    path = tmp_path / "mon résultat.PQEC"
    path.write_bytes(EVERY_FEATURE.read_text(encoding="utf-8").replace("\n", ending).encode(encoding))
    assert circuits.load(path) == circuits.load(EVERY_FEATURE)


def test_a_code_page_is_refused_with_its_line(tmp_path):
    (tmp_path / "a.pqec").write_bytes(EVERY_FEATURE.read_text(encoding="utf-8").encode("cp1252"))
    with pytest.raises(PhotonQECError, match=r"line 4 .*Save the file as UTF-8"):
        circuits.load(tmp_path / "a.pqec")


def test_typography_gives_the_same_curve():
    text = (FIXTURES / "undrawn-bit-flip-v1.pqec").read_text(encoding="utf-8")
    typed = text.replace('"Omega":', '"Ω":').replace("Omega/8", "\u2126/8").replace(" - i", " − i").replace(">", "⟩")
    typed = typed.replace('"B1"', '"é"').replace('"B1.', unicodedata.normalize("NFD", '"é.'))
    assert simulate(pqec_reader.from_text(typed))["fidelity"][-1] == pytest.approx(0.77405161)


def nested(levels, uses=1):
    subcircuits = {"s0": {"components": {"M": {"type": "mirror"}}}}
    for j in range(1, levels + 1):
        subcircuits[f"s{j}"] = {
            "components": {f"U{k}": part("subcircuit", definition=f"s{j - 1}") for k in range(uses)}
        }
    return file_data({"U": part("subcircuit", definition=f"s{levels}")}, subcircuits=subcircuits)


TWO = {"L": "laser", "B": "beamsplitter"}
FAULTS = [
    (file_data({"L": "lazer"}), "L: there is no part of type 'lazer'. Did you mean 'laser'"),
    (file_data({"L": part("laser", amplitud=1)}), "L: a laser has no setting 'amplitud'. Did you mean 'amplitude'"),
    (file_data({"L": {"typ": "laser"}}), "\"type\" is missing. Is it misspelt as 'typ'"),
    (file_data(TWO, paramters={}), "unknown key 'paramters'. Did you mean 'parameters'"),
    (file_data(TWO, experiment={"tend": 1}), "experiment: unknown key 'tend'. Did you mean 't_end'"),
    (file_data(TWO, [{"from": "L.out", "to": "B.in1", "los": 1}]), "Did you mean 'loss'"),
    (file_data(TWO, "L.out>B.inn1"), "B has no port 'inn1'. Did you mean 'in1'"),
    (file_data(TWO, "L.out>b.in1"), "there is no part 'b'. Did you mean 'B'"),
    (file_data(TWO, "L.out>B.in1 L.out>B.in2"), "L.out is wired twice"),
    (file_data(TWO, "B.in1>L.out"), "Swap its ends"),
    (file_data(TWO, [{"from": "L.out", "to": "B.in1", "loss": 1.5}]), "wire L.out → B.in1: loss: it is 1.5"),
    (file_data({"K": part("cavity", decays=["1 - x"])}, parameters={"x": 3}), "K: decays: '1 - x' is -2, but a rate"),
    (file_data({"Q": part("qubit_cavity", x_error="2*i")}), "'2*i' is 0+2i, but a rate cannot be complex"),
    (file_data({"Q": part("qubit_cavity", probes="W")}), "letters X, Y, Z"),
    (file_data({"Q": part("qubit_cavity", far_detuned="no")}), "true or false"),
    (file_data({"K": part("cavity", cutoff=10**6)}), "cutoff is 1000000, but must be a whole number from 2 to 2000"),
    (file_data({"L": laser(float("nan"))}), "amplitude is nan, but must be a finite number"),
    (file_data({"L": laser("9**9**9**9")}), "exponent"),
    (file_data({"L": laser("((2*x)^900)^900")}), "pile up"),
    (file_data({"U": part("custom", modes=["a", "b"], H="((a + dag(a) + b + dag(b))^16)^16")}), "above the limit"),
    (file_data(TWO, parameters={"Ω": 1, "Omega": 2}), "'Omega' stands twice"),
    (file_data(TWO, parameters={"t": 1}), "'t' is time"),
    (file_data({"A.B": "laser"}), "no dot"),
    (
        file_data({}, subcircuits={"s": {"components": {"U": part("subcircuit", definition="s")}}}),
        "contains itself: s → s",
    ),
    (nested(25), "nesting of subcircuits is 21"),
    (nested(12, uses=10), "number of parts"),
    (file_data({}) | {"version": 99, "gadgets": 1}, "format version 99"),
    ('{"format": "photonqec", "version": 1,\n"components": {"L": {}, "L": {}}}', "'L' stands twice"),
    ('{"format": "photonqec",\n"version": 1,\n"parameters": {"x": 0,1}}', "line 3, column 23: broken JSON"),
    ('{"parameters": {"x": 0,1}}', "comma in a number is ambiguous"),
    ("[" * 100_000, "nests too deeply"),
    ("", "file is empty"),
    ("{\u00a0}", "invisible character there (U+00A0)"),
]


@pytest.mark.parametrize(("data", "message"), FAULTS, ids=[message[:30] for _, message in FAULTS])
def test_faults_name_the_place_and_the_cure(data, message):
    with pytest.raises(PhotonQECError) as caught:
        derive(pqec_reader.from_text(data if isinstance(data, str) else json.dumps(data)))
    assert message in str(caught.value)


def test_a_half_finished_circuit_saves_and_opens(tmp_path):
    circuit = build({"L": laser("2 *")}, parameters={"a": "a"}, experiment={"register": ["gone"], "state": "|"})
    circuits.save(circuit, tmp_path / "a.pqec")
    assert circuits.load(tmp_path / "a.pqec") == circuit


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX")
def test_a_save_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "a.pqec", tmp_path / "link.pqec"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    circuits.save(build(TWO), link)
    assert (link.is_symlink(), target.stat().st_mode & 0o777, circuits.load(target)) == (True, 0o640, build(TWO))
