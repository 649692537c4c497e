import itertools

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QNativeGestureEvent, QPointingDevice
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from photonqec.changes.draft import Selection
from photonqec.circuit.document import PortRef
from photonqec.editor.window import MainWindow
from photonqec.schematic.router import track_cells
from tests.support.user import CONTROL, SHIFT, User, turn_wheel


@pytest.fixture
def user(start):
    """A laser wired to a beamsplitter, and a second beamsplitter that is free."""
    user = start()
    user.drop("Laser", (-30, 0))
    user.drop("Beamsplitter", (0, 0))
    user.drop("Beamsplitter", (20, 10))
    user.wire("L1.out>B1.in1")
    return user


def test_a_dropped_part_snaps_and_can_be_turned_on_the_way(start):
    user = start()
    user.drop("Laser", (3, -7), keys="RRRX")
    laser = user.sheet.components["L1"]
    assert (laser.position, laser.rotation, laser.mirrored, user.steps) == ((3, -7), 90, True, 1)


def test_search_the_palette_and_place_by_keyboard(start):
    user = start()
    user.press("A")
    QTest.keyClicks(QApplication.focusWidget(), "circ")
    user.press("Return")
    user.click((4, 4))
    assert [(x.type, x.position) for x in user.sheet.components.values()] == [("circulator", (4, 4))]
    user.press("A", "R", "Return", "Escape")
    user.click((14, 4))
    assert len(user.sheet.components) == len(user.canvas.schematic.items()) == 1


def test_valid_ports_light_up_and_a_refused_one_says_why(user):
    def look():
        assert user.canvas.gesture.valid == {PortRef("B1", "in2"), PortRef("B2", "in1"), PortRef("B2", "in2")}
        assert "both outputs" in user.canvas.hint.text()

    user.drag("B1.out1", "B2.out1", meanwhile=look)
    user.drag("B2.out1", "B1.in1")
    assert "wired twice" in user.window.statusBar().currentMessage()
    assert user.wires == {"L1.out → B1.in1"}


def test_wiring_by_clicks_keeps_its_bends_when_a_part_moves(user):
    for where in ("B1.out1", (10, -8), "B2.in2"):
        user.click(where)
    user.drag("B2", (30, 12))
    assert user.document.draft.wire("B1.out1").bends == ((10, -8),)
    assert (10, -8) in dict(track_cells(user.routes["B1.out1"]))
    assert user.routes["B1.out1"][-1] == (30, 9)


def test_dragging_a_run_sets_bends_and_reset_clears_them(user):
    straight = user.routes["L1.out"]
    user.drag((-14, 0), (-14, -6))
    assert {y for _, y in user.routes["L1.out"]} == {0, -6}
    user.choose("Reset route")
    assert user.routes["L1.out"] == straight


def test_dragging_an_end_rewires_and_keeps_the_loss(user):
    user.set(loss="0.25")
    user.drag("B1.in1", "B2.in2")
    user.drag("B2.in2", (5, 18))
    assert [(str(wire), wire.loss) for wire in user.sheet.wires] == [("L1.out → B2.in2", 0.25)]


def test_a_two_port_part_is_inserted_by_a_drop_or_a_move(user):
    user.drop("Phase shifter", (-18, 1))
    user.drop("Displacement", (-10, 12))
    user.drag("W1", (-10, 0))
    assert user.wires == {"L1.out → P1.in", "P1.out → W1.in", "W1.out → B1.in1"}
    assert user.sheet.components["P1"].position == (-18, 0)


def test_wires_go_round_a_part_and_never_stick_to_it(user):
    user.drag("B2", (-14, 0))
    assert user.wires == {"L1.out → B1.in1"}
    body = user.canvas.schematic.board.parts["B2"].shape.bounds
    assert not set(body.grown(-1).cells()) & {cell for cell, _ in track_cells(user.routes["L1.out"])}


def test_wires_follow_turns_at_right_angles(user):
    user.click("B1")
    for key in "RXRY":
        user.press(key)
        route = user.routes["L1.out"]
        assert route[-1] == user.canvas.schematic.board.pin(PortRef("B1", "in1")).at
        assert all(a[0] == b[0] or a[1] == b[1] for a, b in itertools.pairwise(route))


def test_a_crossing_is_marked(user):
    user.drop("Laser", (-14, -10), keys="R")
    user.drop("Beam dump", (-14, 10), keys="R")
    user.wire("L2.out>D1.in")
    assert user.canvas.schematic.board.router.crossings("L1.out") == {(-14, 0)}


def test_rubber_band_move_nudge_align_and_delete_are_one_step_each(user):
    before, steps = user.circuit, user.steps
    user.drag((-36, -6), (6, 6))
    assert user.selection == Selection.of(["L1", "B1"], ["L1.out"])
    user.drag("B1", (2, -3))
    user.press("Right", "Shift+Down")
    assert [user.sheet.components[name].position for name in ("L1", "B1")] == [(-27, 2), (3, 2)]
    user.click("L1", SHIFT)
    user.click("B2", SHIFT)
    user.choose("Top")
    assert user.sheet.components["B2"].position == (20, 2)
    user.press("Del")
    assert (list(user.sheet.components), user.wires, user.steps) == (["L1"], set(), steps + 5)
    assert len(user.canvas.schematic.items()) == 1
    user.press(*["Ctrl+Z"] * 5)
    assert user.circuit == before
    user.press("Ctrl+Shift+Z")
    assert user.sheet.components["B1"].position == (2, -3)


def test_escape_abandons_a_move(user):
    before = user.circuit
    user.drag("B1", (9, 9), meanwhile=lambda: user.press("Escape"))
    assert user.circuit is before
    assert user.canvas.schematic.parts["B1"].pos() == QPointF()


def test_duplicate_and_paste_between_windows_give_fresh_names(user, qtbot):
    user.click("L1")
    user.set(amplitude="alpha")
    user.fill(user.panels.parameters.rows["alpha"].field, "3")
    user.press("Ctrl+A", "Ctrl+C", "Ctrl+D")
    assert user.wires == {"L1.out → B1.in1", "L2.out → B3.in1"}
    user.choose("New window")
    other = User(qtbot, MainWindow.open_windows[-1])
    other.canvas.setFocus()
    other.press("Ctrl+V", "Ctrl+V")
    assert (other.wires, other.circuit.parameters) == (user.wires, {"alpha": 3})


def test_rename_notes_and_labels(user):
    user.click("B1")
    user.press("F2")
    QTest.keyClicks(QApplication.focusWidget(), "Splitter <b>")
    user.press("Return")
    assert user.wires == {"L1.out → Splitter <b>.in1"}
    user.click(user.on_wire("L1.out"))
    user.press("L")
    user.set(label="pump")
    assert (user.sheet.wires[0].label, user.routes) == ("pump", {})
    user.hover((0, 15))
    user.press("T")
    user.set(text="first\nsecond")
    assert [(note.text, note.position) for note in user.sheet.notes] == [("first\nsecond", (0, 15))]


def test_a_refused_value_stays_in_its_field_with_the_reason(user):
    user.click("B1")
    before, field = user.circuit, user.panels.properties.fields["theta"]
    user.set(theta="0,1")
    assert (user.circuit, field.text()) == (before, "0,1")
    assert "comma is ambiguous" in field.entry.fault.text()


def test_zoom_holds_the_point_under_the_cursor_and_panning_moves_it(user):
    viewport, at = user.canvas.viewport(), user.pixel("B2")
    turn_wheel(viewport, at, 2, CONTROL)
    device, spot = QPointingDevice.primaryPointingDevice(), QPointF(at)
    QApplication.sendEvent(
        viewport,
        QNativeGestureEvent(Qt.NativeGestureType.ZoomNativeGesture, device, 2, spot, spot, spot, 0.1, QPointF()),
    )
    assert user.canvas.zoom == pytest.approx(1.2**2 * 1.1)
    assert (user.pixel("B2") - at).manhattanLength() <= 2
    before, start = user.circuit, user.pixel("B1")
    target = user.pixel("B2")
    user.drag("B1", "B2", Qt.MouseButton.MiddleButton)
    assert (user.pixel("B1") - target).manhattanLength() <= 2
    QTest.keyPress(user.canvas, Qt.Key.Key_Space)
    user.drag("B1", (-20, -10))
    QTest.keyRelease(user.canvas, Qt.Key.Key_Space)
    assert (user.pixel("B1") - start).manhattanLength() <= 4
    turn_wheel(viewport, at, -40)
    user.press("Home")
    assert all(user.pixel(name) for name in user.sheet.components)
    assert user.circuit is before


def test_the_context_menu_acts_on_what_is_under_it(user):
    at = user.pixel("B2")
    QApplication.sendEvent(
        user.canvas.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, user.canvas.mapToGlobal(at))
    )
    menu = QApplication.activePopupWidget()
    QTest.mouseClick(
        menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(user.window.menus.actions["Rotate"]).center()
    )
    assert user.sheet.components["B2"].rotation == 90


def test_group_enter_change_ports_and_reuse(start):
    user = start("bit-flip")
    user.click("Q1")
    user.click("C1", SHIFT)
    user.press("Ctrl+G")
    user.double_click("S1")
    user.click("in1")
    user.set(name="probe")
    user.drop("Output terminal", (-40, 14))
    user.press("Ctrl+Up")
    assert "B2.out1 → S1.probe" in user.wires
    assert len(user.sheet.wires) == 26
    user.drop("Group 1", (30, 25))
    user.settle()
    assert user.circuit.experiment.register[0] == "S1.Q1"
    assert user.panels.plot.chart.series[0].values[-1] == pytest.approx(0.77405161)
    user.click("S1")
    user.set(**{"Gamma =": "0"})
    user.settle()
    assert user.panels.plot.chart.series[0].values[-1] > 0.8


def test_tidy_changes_only_the_drawing(start):
    user = start("bit-flip")
    before = user.circuit
    user.press("Ctrl+L")
    assert user.circuit != before
    assert (user.circuit.without_drawing(), user.steps) == (before.without_drawing(), 1)


def test_the_wheel_changes_no_value(start):
    user = start("bit-flip")
    for widget in (user.panels.parameters.rows["Omega"].slider, user.panels.plot.method):
        turn_wheel(widget, QPoint(5, 5), -2)
    assert (user.steps, user.panels.plot.method.currentText()) == (0, "auto")
