"""What an edit takes away is said, and comes back."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from photonqec.changes.draft import Selection
from photonqec.circuit.document import Circuit, Component
from tests.support.circuits import build, part
from tests.support.user import SHIFT


@pytest.fixture
def user(start):
    parts = {
        "L1": part("laser", position=[-20, -1]),
        "K1": part("cavity", decays=[1, 1], cutoff=3, position=[0, 0]),
        "D1": part("beam_dump", position=[20, -1]),
    }
    user = start(build(parts, "L1.out>K1.in1 K1.out2>D1.in"))
    user.canvas.zoom_by(0.6)
    return user


def answer(user, title):
    (button,) = (x for x in user.window.tab.report.buttons if x.text() == title)
    assert button.isVisible()
    user.push(button)


def test_undo_in_a_committed_field_brings_back_the_wire_that_it_removed(user):
    before = user.circuit
    user.click("K1")
    field = user.type_into("decays", "1")
    user.press("Return")
    assert "Removed the wire K1.out2 → D1.in" in user.window.tab.report.label.text()
    user.press("Ctrl+Z")
    assert (user.circuit, field.text(), field.hasFocus()) == (before, "1, 1", True)
    user.press("Ctrl+Shift+Z")
    assert (user.wires, field.text()) == ({"L1.out → K1.in1"}, "1")
    user.set(decays="2, 3")
    assert "K1.out2 → D1.in" in user.wires


def test_undo_takes_back_typing_first_and_then_the_document(user):
    user.panels.bring_up("Experiment")
    field = user.panels.experiment.fields["observables"]
    user.fill(field, "n(K1)")
    field.setFocus()
    QTest.keyClicks(field, "2")
    user.press("Ctrl+Z")
    assert (field.text(), user.steps) == ("n(K1)", 1)
    user.press("Ctrl+Z")
    assert (field.text(), user.steps) == ("", 0)


def test_a_command_commits_what_was_typed(user):
    user.click("K1")
    user.type_into("kerr", "2")
    user.choose("Duplicate")
    assert [user.sheet.components[name].settings["kerr"] for name in ("K1", "K2")] == [2, 2]


def test_cut_and_paste_keeps_the_wires_outside_and_the_start(user):
    user.panels.bring_up("Experiment")
    user.fill(user.panels.experiment.fields["initial"], "K1 = 1")
    user.click("K1")
    user.press("Ctrl+X", "Ctrl+V")
    assert len(user.wires) == 2
    user.press("Ctrl+G")
    outside = user.wires
    user.press("Ctrl+Down", "Ctrl+A", "Ctrl+X")
    assert "2 wires" in user.window.tab.report.label.text()
    assert user.circuit.wires == ()
    user.press("Ctrl+V", "Ctrl+Up")
    assert (user.wires, user.circuit.experiment.initial) == (outside, {"S1.K1": "1"})


def test_a_typo_is_kept_and_marked_through_a_click_a_rename_and_another_tab(user):
    user.click("K1")
    user.type_into("detuning", "2**")
    user.click("L1")
    assert user.canvas.schematic.parts["K1"].look.halo == user.canvas.schematic.theme.warning
    user.settle()
    assert "K1: detuning is unchanged: cannot read" in user.panels.problems.item(0).text()
    user.press("Ctrl+N", "Ctrl+W")
    user.click("K1")
    user.set(name="Ring")
    field = user.panels.properties.fields["detuning"]
    assert (field.text(), field.property("role")) == ("2**", "error")
    assert "ends too soon" in field.entry.fault.text()
    field.setFocus()
    user.press("Escape")
    assert (field.text(), user.document.refusals.at) == ("0", {})


def test_a_typo_in_the_experiment_stays_in_its_own_tab(user):
    user.panels.bring_up("Experiment")
    field = user.panels.experiment.fields["t_end"]
    user.fill(field, "1 +")
    user.press("Ctrl+N")
    assert (field.text(), field.property("role")) == ("10", "")
    user.press("Ctrl+W")
    assert (field.text(), field.property("role")) == ("1 +", "error")


def test_a_pasted_part_keeps_its_value_of_a_parameter_unless_told_otherwise(start):
    user = start(Circuit({"K1": Component("cavity", {"detuning": "2*Delta"}, (0, 0))}, parameters={"Delta": 1e7}))
    user.press("Ctrl+A", "Ctrl+C", "Ctrl+N")
    user.fill(user.panels.parameters.adder, "Delta = 0")
    user.press("Ctrl+V")
    assert user.sheet.components["K1"].settings["detuning"] == "2*Delta_2"
    assert user.circuit.parameters == {"Delta": 0, "Delta_2": 1e7}
    assert "Delta = 1e7" in user.window.tab.report.label.text()
    answer(user, "Use this circuit's")
    assert (user.sheet.components["K1"].settings["detuning"], user.circuit.parameters) == ("2*Delta", {"Delta": 0})


def test_a_button_that_vanishes_leaves_the_keys_to_the_canvas(user):
    user.click("K1")
    user.press("Ctrl+G", "Ctrl+Down")
    QApplication.processEvents()
    (leave,) = user.window.tab.breadcrumb.buttons
    leave.setFocus()
    user.push(leave)
    assert QApplication.focusWidget() is user.canvas
    user.click("S1")
    user.type_into("definition", "Filter")
    user.press("Ctrl+Down")
    assert (QApplication.focusWidget(), user.document.draft.definition) == (user.canvas, "Filter")


def test_a_wire_leaves_its_detour_when_the_part_in_its_way_goes(user):
    straight = dict(user.routes)
    user.drop("Beamsplitter", (-10, -1))
    detour = dict(user.routes)
    assert detour != straight
    user.press("Ctrl+Z")
    assert user.routes == straight
    user.press("Ctrl+Shift+Z")
    assert user.routes == detour
    user.drag("B1", (-10, 12))
    assert user.routes == straight


def test_ungroup_undoes_a_group(user):
    before = user.circuit
    user.click("K1")
    user.click("D1", SHIFT)
    user.press("Ctrl+G", "Ctrl+Shift+G")
    assert (user.circuit.components, set(user.circuit.wires)) == (before.components, set(before.wires))
    assert (user.selection, user.circuit.subcircuits) == (Selection.of(["K1", "D1"]), {})
