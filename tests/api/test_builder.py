import json
import math
import runpy
import sys

import numpy as np
import pytest
import qutip
import sympy as sp
from PySide6.QtWidgets import QMessageBox

import photonqec
from photonqec import Builder, PhotonQECError, PhotonQECWarning
from photonqec.cli import desktop
from photonqec.loading.circuits import EXAMPLES
from tests.support.circuits import FIXTURES


def delay_line():
    """Three phases in a row, two of them behind an inner wire."""
    inner = Builder()
    inner.set_parameters(φ=0.25)
    inner.add("in", "terminal", direction="in")
    inner.add("out", "terminal", direction="out")
    for name in ("P", "Q"):
        inner.add(name, "phase_shifter", phi="phi")
    for ends in (("in", "P.in"), ("P.out", "Q.in"), ("Q.out", "out")):
        inner.connect(*ends)
    outer = Builder()
    outer.define("Line", inner.build())
    outer.add("L", "laser", amplitude=np.complex128(2 - 1j))
    outer.use("A", "Line")
    outer.use("B", "Line", phi=np.float32(0.5))
    outer.connect("L", "A.in")
    outer.connect("A.out", "B.in")
    return outer


def field(builder, output="B.out"):
    return builder.build().derive().outputs[output].to_qobj().full().item()


def test_subcircuits_and_their_arguments():
    assert field(delay_line()) == pytest.approx((2 - 1j) * np.exp(1.5j))


def test_a_nested_change_stays_in_its_own_use():
    builder = delay_line()
    builder.set("A.P", phi="90 deg")
    builder.set_wire("A.Q.in", loss="75%")
    assert field(builder) == pytest.approx((2 - 1j) * 1j * np.exp(1.25j) / 2)
    builder.remove("B.Q")
    builder.connect("B.P.out", "B.out.port")
    assert field(builder) == pytest.approx((2 - 1j) * 1j * np.exp(0.75j) / 2)


def test_wire_loss_spares_a_wire_with_a_loss_of_its_own_and_reaches_qhdl(tmp_path):
    builder = delay_line()
    builder.set_wire("B.in", loss=0)
    builder.set_wire_loss("1 dB")
    builder.add("end", "terminal", direction="out")
    builder.add("C", "mirror")
    builder.disconnect("L.out")
    builder.connect("L", "C.in")
    builder.connect("C.out", "A.in")
    builder.connect("B.out", "end")
    assert abs(field(builder, "end")) ** 2 == pytest.approx(5 * 10**-0.5)
    with pytest.warns(PhotonQECWarning):
        builder.build().export(tmp_path / "line.qhdl")
    outputs = photonqec.load(tmp_path / "line.qhdl").derive().outputs
    assert outputs["end_"].to_qobj().full().item() == pytest.approx(field(builder, "end"))


def test_qhdl_tells_apart_two_uses_that_take_the_wire_loss_differently(tmp_path):
    builder = delay_line()
    builder.set_wire_loss(0.19)
    with pytest.warns(PhotonQECWarning):
        builder.build().export(tmp_path / "line.qhdl")
    assert field(Builder(photonqec.load(tmp_path / "line.qhdl")), "B_out") == pytest.approx(field(builder))


def test_what_is_built_is_laid_out_and_saves_whole():
    text = delay_line().build().dumps()
    assert photonqec.loads(text).dumps() == text
    positions = [tuple(part["position"]) for part in json.loads(text)["components"].values()]
    assert positions == sorted(set(positions))


def test_starting_from_a_circuit_keeps_all_of_it():
    data = json.loads(photonqec.load(FIXTURES / "five-qubit-v1.pqec").dumps())
    data |= {"version": 2, "wire_loss": 1e-5, "studies": {"scan": {"type": "merit"}}}
    circuit = photonqec.loads(json.dumps(data))
    builder = Builder(circuit)
    builder.add("spare", "mirror")
    builder.set_parameters(spare=1)
    builder.set_parameters(spare=None)
    builder.remove("spare")
    builder.set_experiment()
    assert builder.build().dumps() == circuit.dumps()


def test_a_stored_qubit_decays_as_it_should():
    builder = Builder()
    builder.add("Q", "qubit_cavity", flips="", x_error=0.3)
    builder.set_experiment(register="Q", state="|g>")
    builder.set_experiment(t_end=np.int64(2))
    assert builder.build().simulate(points=2)["fidelity"][-1] == pytest.approx((1 + math.exp(-1.2)) / 2)


def test_a_setting_that_takes_a_wire_away_says_so():
    builder = Builder()
    builder.add("K", "cavity", decays=np.array([1, 2]), cutoff=np.int64(3))
    builder.connect("K.out1", "K.in2")
    with pytest.warns(PhotonQECWarning, match="K.out1 → K.in2") as caught:
        builder.set("K", decays=None)
    assert (builder.ports("K"), caught[0].filename) == (["in1", "out1"], __file__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: b.add("L", "laser"), "taken"),
        (lambda b: b.add("K", "cavty"), "Did you mean 'cavity'"),
        (lambda b: b.add("K", "cavity", detunning=1), "K: .*Did you mean 'detuning'"),
        (lambda b: b.add("K", "cavity", decays=["np.sqrt(2)"]), r"K: decays: .*sqrt\(2\)"),
        (lambda b: b.add("K", "cavity", detuning=math.nan), "finite"),
        (lambda b: b.add("K", "custom", H=qutip.sigmax()), "cannot hold a Qobj"),
        (lambda b: b.set("A.R", phi=1), "no part 'R'"),
        (lambda b: b.set("L.x", phi=1), "no subcircuit"),
        (lambda b: b.connect("B.out", "A.in"), "wired twice"),
        (lambda b: b.connect("B.ot", "A.in"), "Did you mean 'out'"),
        (lambda b: b.connect("B", "A.in"), "names no port"),
        (lambda b: b.connect("B.out", "A.P.in"), "different sheets"),
        (lambda b: b.set_wire("B.out", loss=0.1), "has no wire"),
        (lambda b: b.use("C", "Line", psi=1), "Did you mean 'phi'"),
        (lambda b: b.define("Line", Builder()), "already called"),
        (lambda b: b.set_parameters(x=1, t=2), "time"),
        (lambda b: b.set_experiment(initial={"A": 0.5}), "initial"),
    ],
)
def test_a_fault_is_named_and_changes_nothing(call, message):
    builder = delay_line()
    before = builder.build().dumps()
    with pytest.raises(PhotonQECError, match=message):
        call(builder)
    assert builder.build().dumps() == before


def test_terms_add_up_to_the_operator_that_qutip_would_build():
    builder = Builder()
    builder.set_parameters(g=0.7 + 0.2j, w=1.5)
    H = "w*a.dag()*a + g*|e><g|*a + conj(g)*|g><e|*a.dag() + pulse(t, 1, 2)*exp(-(t - 0.5)^2)*X"
    builder.add("A", "custom", levels=["g", "e"], modes=["a"], H=H, cutoff=3)
    model = builder.build().derive()
    a, lower = qutip.qeye(2) & qutip.destroy(3), qutip.destroy(2) & qutip.qeye(3)
    half = 0.75 * a.dag() * a + (0.7 + 0.2j) * lower.dag() * a + math.exp(-0.25) * lower
    values = dict(zip(sp.symbols("g w t"), (0.7 + 0.2j, 1.5, 1), strict=True))
    assert model.H.to_qobj()(1) == half + half.dag()
    assert sum(complex(c.subs(values)) * operator.to_qobj() for c, operator in model.H.terms) == half + half.dag()


def test_S_is_unitary_with_operators_in_it():
    builder = Builder()
    builder.add("B", "beamsplitter", theta=0.3)
    builder.add("R", "relay")
    builder.connect("B.out1", "R.set")
    model = builder.build().derive()
    S = np.block([[model.S[output, name].to_qobj().full() for name in model.inputs] for output in model.outputs])
    np.testing.assert_allclose(S @ S.conj().T, np.eye(10), atol=1e-12)
    assert model.S["R.set_out", "B.in1"].terms[0].coefficient == pytest.approx(math.cos(0.3))


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_notebook_runs(tmp_path, monkeypatch):
    cells = json.loads((EXAMPLES / "photon_blockade.ipynb").read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.py").write_text(f"import matplotlib\nmatplotlib.use('agg')\n{code}", encoding="utf-8")
    names = runpy.run_path("cells.py")
    names["plt"].close()
    assert names["transmission"][12] * 0.5e6 == pytest.approx(names["flux_through"], rel=1e-5)
    assert names["transmission"][12] < 10**-0.05 and names["g2"] < 0.01
    assert photonqec.load("blockade.pqec").check() == []


def test_the_launcher_shows_a_fault_when_it_has_no_console(qapp, monkeypatch):
    shown = []
    monkeypatch.setattr(QMessageBox, "exec", lambda box: shown.append(box.text()))
    with monkeypatch.context() as patch:
        for name, value in (("stdout", None), ("stderr", None), ("argv", ["photonqec-editor", "bit-flop"])):
            patch.setattr(sys, name, value)
        assert desktop.main() == 2
    assert "Did you mean 'bit-flip'" in shown[0]
