"""Ideal, realistic and physical parts, from the command line and the builder."""

import json

import pytest

import photonqec
from photonqec.changes.typed_values import Amount
from photonqec.circuit.models import model_of, modelled_parts
from photonqec.cli import main
from photonqec.loading.circuits import load


def test_the_builder_changes_some_parts_or_all():
    memory = photonqec.load("bit-flip")
    builder = photonqec.Builder(memory)
    builder.set_model("realistic")
    builder.set_model("physical", "Q2", "R1")
    models = list(map(model_of, modelled_parts(builder.build()._circuit)))
    assert models == ["realistic", "physical", "realistic", "physical", "realistic"]
    before = builder.build().dumps()
    for arguments, message in (
        (("realistc",), "Did you mean 'realistic'"),
        (("ideal", "Q1", "B1"), "B1 has no choice"),
    ):
        with pytest.raises(photonqec.PhotonQECError, match=message):
            builder.set_model(*arguments)
    assert builder.build().dumps() == before
    builder.set_model("ideal")
    assert builder.build().dumps() == memory.dumps()


def test_the_flag_and_the_dangerous_hops_of_synthesize(tmp_path, capsys):
    path = tmp_path / "a.pqec"
    assert main(["synthesize", "--stabilizers", "ZZI,IZZ", "--model", "realistic", "-o", str(path)]) == 0
    assert set(map(model_of, modelled_parts(load(path)))) == {"realistic"}
    assert json.loads(path.read_text(encoding="utf-8"))["version"] == 2
    hop = "M1: light lost between Q1 and Q2 applies Z1"
    assert f"dangerous hop: {hop}" in capsys.readouterr().err
    assert hop in photonqec.synthesize("ZZI,IZZ").notes[-1]
    assert main(["check", "bit-flip", "--model", "best"]) == 2


@pytest.mark.parametrize(
    ("written", "doubled"),
    [(3, 6), ("2*pi*5 MHz", "2*pi*10 MHz"), ("-2π × 1.5kHz", "-2π × 3kHz"), ("1e-2 dB", "0.02 dB"), ("45°", "90°")],
)
def test_an_amount_keeps_its_unit(written, doubled):
    amount = Amount.of(written)
    assert amount.written(2 * amount.number) == doubled


@pytest.mark.parametrize("written", ["2*kappa", "5 MHz + 1 Hz", "2 pi", "3*MHz", None])
def test_an_expression_is_no_amount(written):
    assert Amount.of(written) is None


def test_the_bundled_realistic_memory_gains_what_the_manual_says():
    memory = photonqec.load("bit-flip-realistic")
    assert set(map(model_of, modelled_parts(memory._circuit))) == {"realistic"}
    assert memory.simulate(points=2, observe="gain")["gain"][0] == pytest.approx(2.02, abs=0.005)
