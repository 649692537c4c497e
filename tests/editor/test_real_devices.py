"""Models, units and verdicts in the editor."""

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QHelpEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from photonqec.editor.synthesis_dialog import SynthesisDialog
from photonqec.results.scales import as_drawn
from tests.editor.test_saved_studies import add_study, pick, run_study
from tests.support.circuits import build, laser, part


def watched_qubit(**more):
    qubit = part("qubit_cavity", flips="", x_error="Gamma", g="2*pi*100 MHz", kappa="kappa", gamma_perp="2*pi*2 MHz")
    return build(
        {"L": laser("sqrt(Gamma)") | {"position": [0, 0]}, "Q": qubit | {"position": [20, 0]}},
        "L.out>Q.probe",
        parameters={"Gamma": "10 kHz", "kappa": "2*pi*50 MHz"},
        experiment={"register": ["Q"], "state": "|+>", "t_end": "50 us"},
        **more,
    )


def test_one_choice_of_model_for_a_part_or_for_all(start):
    user = start(watched_qubit())
    properties = user.panels.properties
    pick(properties.fields["model"], "realistic")
    assert user.circuit.components["Q"].settings["keep_losses"]
    assert properties.model_note.text().endswith("C = g²/κγ⊥ = 100")
    user.click("Q")
    user.push(properties.fields["small_volume"])
    assert properties.fields["model"].currentText() == "mixed"
    user.choose("Undo")
    pick(properties.fields["model"], "ideal")
    assert (user.circuit.components["Q"].settings, user.steps) == (watched_qubit().components["Q"].settings, 2)


def test_a_missing_two_pi_is_seen_and_a_slider_keeps_its_unit(start):
    user = start(watched_qubit())
    user.click("Q")
    rows, remarks = user.panels.parameters.rows, user.panels.properties.remarks
    assert (remarks["kappa"].text(), rows["Gamma"].remark.text()) == ("= 2π × 50 MHz", "= 2π × 1.592 kHz")
    QTest.keyClick(rows["kappa"].slider, Qt.Key.Key_Right)
    assert (user.circuit.parameters["kappa"], remarks["kappa"].text()) == ("2*pi*50.5 MHz", "= 2π × 50.5 MHz")
    user.set(g="100 MHz")
    assert remarks["g"].text() == "= 2π × 15.92 MHz"


def test_a_study_starts_in_its_parameters_unit_and_plots_with_prefixes(start):
    user = start(watched_qubit())
    studies = run_study(user, "Sweep")
    assert user.circuit.studies["Sweep"].inputs["over"] == {"Gamma": "0 kHz:10 kHz:8"}
    views = studies.result.views()
    assert (as_drawn(views["fidelity"]).x.unit, as_drawn(views["final fidelity"]).x.unit) == ("µs", "kHz")


def test_hovering_over_a_wire_says_what_its_loss_does(start):
    user = start("bit-flip")
    user.settle()
    viewport = user.canvas.viewport()
    for key, words in (("C2.p3", "applies Z(Q2), which the code does not correct"), ("B3.out1", "only dims the beam")):
        at = user.pixel(user.on_wire(key))
        QApplication.sendEvent(viewport, QHelpEvent(QEvent.Type.ToolTip, at, viewport.mapToGlobal(at)))
        assert words in QToolTip.text()
        user.click(user.on_wire(key))
        assert words in user.panels.properties.loss_note.text()
    QToolTip.hideText()


def test_break_even_and_the_budget(start):
    user = start("bit-flip")
    studies = run_study(user, "Break-even loss")
    assert "outlives a bare qubit below wire_loss = 1.28" in studies.message.text()
    assert not user.window.session.problems
    user.set(wire_loss="1e-5")
    add_study(user, "Error budget")
    pick(studies.form.fields["by"].choice, "kind")
    user.push(studies.run_button)
    user.settle()
    assert studies.table.topLevelItem(0).text(0) == "wire loss"
    assert user.panels.study_plot.isVisible()
    assert user.canvas.schematic.wires["C2.p3"].look.width == pytest.approx(5.2)
    assert user.canvas.schematic.parts["Q2"].look.halo


def test_saved_studies_follow_a_part_that_is_renamed_grouped_and_ungrouped(start):
    saved = {"S": {"type": "simulate", "observe": ["Z(Q)", "lifetime"]}, "T": {"type": "tolerance", "figure": "X(Q)"}}
    user = start(watched_qubit(studies=saved | {"Later": {"type": "unknown", "figure": "X(Q)"}}))

    def named():
        studies = user.circuit.studies
        return (*studies["S"].inputs["observe"], studies["T"].inputs["figure"], studies["Later"].inputs["figure"])

    user.click("Q")
    user.set(name="Atom")
    assert named() == ("Z(Atom)", "lifetime", "X(Atom)", "X(Q)")
    user.choose("Group into subcircuit")
    assert named()[0] == f"Z({min(user.selection.parts)}.Atom)"
    user.choose("Ungroup")
    assert named()[2] == "X(Atom)"
    for _ in range(3):
        user.choose("Undo")
    assert named()[0] == "Z(Q)"


def test_the_synthesis_dialog_names_the_dangerous_hops(qtbot):
    qtbot.addWidget(dialog := SynthesisDialog(None))
    assert "M1: light lost between Q1 and Q2" in dialog.hops.text()
    pick(dialog.preset, "bacon-shor")
    assert "harmless or corrected" in dialog.hops.text()
