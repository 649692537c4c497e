import numpy as np
import pytest
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from photonqec.editor.canvas.measuring import offers
from photonqec.loading.circuits import EXAMPLES
from tests.support.circuits import build, laser, part
from tests.support.user import LEFT, NONE


def measure(user, where, title):
    position, viewport = user.pixel(where), user.canvas.viewport()
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, position, viewport.mapToGlobal(position))
    QApplication.sendEvent(viewport, event)
    menu = QApplication.activePopupWidget()
    (action,) = (x for x in menu.actions() if x.text() == title)
    QTest.mouseClick(menu, LEFT, NONE, menu.actionGeometry(action).center())
    return result_of(user)


def result_of(user):
    runs = user.window.session.studies
    user.qtbot.waitUntil(lambda: bool(runs.current.fault or (runs.current.result and not runs.stale)), timeout=60_000)
    assert runs.current.fault is None
    user.activate()
    return runs.current.result


def test_from_an_empty_canvas_to_a_transmission_curve(start):
    user = start()
    name = user.drop("Cavity", (0, 0))
    user.set(decays="1, 1")
    found = measure(user, f"{name}.out2", "Transmission")
    np.testing.assert_allclose(found["magnitude"] ** 2, 1 / (1 + found.omega**2))
    user.window.session.studies.current.follows = True  # however slow this machine is
    user.click(name)
    user.set(detuning="40")
    moved = result_of(user)
    assert moved.omega[moved["magnitude"].argmax()] == pytest.approx(40, abs=0.1)


def test_a_wire_gives_its_spectrum_and_g2(start):
    user = start(EXAMPLES / "mollow-triplet.pqec")
    assert measure(user, user.on_wire("Atom.out2"), "g²")["g2"][0] == pytest.approx(0, abs=1e-9)
    assert measure(user, user.on_wire("Atom.out2"), "Spectrum").incoherent_flux == pytest.approx(0.246, abs=1e-3)
    assert "g² at Atom.out2" in user.circuit.studies


@pytest.mark.parametrize(
    ("clicked", "source", "target"),
    [
        (("L", "out"), "A.in1", "B.out2"),
        (("A", "in1"), "A.in1", "B.out2"),
        (("A", "out1"), "A.in1", "A.out1"),
        (("B", "in1"), "A.in1", "A.out2"),
        (("B", "in2"), "B.in2", "B.out1"),
        (("B", None), "A.in1", "B.out2"),
        (("K", None), "K.in1", "K.out1"),
        (("S", "b"), "S.a", "S.b"),
        (("S.K", "out2"), "S.a", "S.K.out2"),
    ],
)
def test_the_other_end_is_the_likely_one(clicked, source, target):
    cavity, sheet = part("cavity", decays=[1, 1]), {"a": {"type": "terminal"}, "b": part("terminal", direction="out")}
    wires = [{"from": "a.port", "to": "K.in1"}, {"from": "K.out2", "to": "b.port"}]
    circuit = build(
        {"L": laser(1), "A": cavity, "B": cavity, "K": "cavity", "S": part("subcircuit", definition="s")},
        "L.out>A.in1 A.out2>B.in1",
        subcircuits={"s": {"components": sheet | {"K": cavity}, "wires": wires}},
    )
    assert offers(circuit, *clicked)[0].inputs == {"source": source, "target": target}
