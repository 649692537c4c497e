from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from photonqec.editor.appearance import appearance
from tests.support.circuits import build, laser
from tests.support.user import drag


def watching(start, source):
    user = start(source)
    user.settle()
    user.press("F6")
    user.settle()
    return user, user.panels.watch


def test_an_error_is_followed_from_event_to_event(start, qtbot):
    user, panel = watching(start, "bit-flip")
    items, theme = user.canvas.schematic, appearance().theme
    qtbot.waitUntil(lambda: panel.timeline.position > 0)
    user.press("Space")
    assert not panel.playing
    QTest.mouseClick(panel.timeline, Qt.MouseButton.LeftButton, pos=QPoint(2, 20))
    resting = {key: item.look.width for key, item in items.wires.items()}

    user.push(panel.next)
    (qubit,) = panel.film.events[0].parts
    assert panel.story.text() == f"An X error strikes {qubit}."
    assert (items.parts[qubit].look.badge, items.parts[qubit].look.halo) == ("X error", theme.error)
    assert items.wires["B4.out1"].look.width > 2 * resting["B4.out1"]
    for _ in range(3):
        user.press("Right")
    assert panel.story.text() == f"Both Raman beams meet at {qubit}."
    assert (items.parts[qubit].look.badge, items.parts["R1"].look.level) == ("X error, driven", "g")
    user.push(panel.back)
    assert panel.story.text() == "R1 switches to g."

    caught = next(mark for mark in panel.pace.marks if mark.event.kind == "caught")
    QTest.mouseClick(panel.timeline, Qt.MouseButton.LeftButton, pos=panel.timeline.spot_of(caught).toPoint())
    assert items.parts[qubit].look.badge == "corrected"
    drag(panel.timeline, QPoint(200, 12), QPoint(panel.timeline.width(), 12))
    assert panel.time.text() == "t = 10"

    user.push(panel.another)
    user.settle()
    assert (panel.film.seed > 0, panel.playing) == (True, True)
    user.choose("Trace an error")
    assert (panel.film, user.window.menus.actions["Watch a run"].isChecked()) == (None, False)


def test_an_edit_gives_a_new_run_and_leaving_clears_the_canvas(start):
    user, panel = watching(start, build({"L": laser(0.5), "K": "cavity"}, "L.out>K.in1", experiment={"t_end": 30}))
    assert round(panel.film.photons["K"][-1], 2) == 1
    user.click("L")
    user.set(amplitude="1")
    user.settle()
    assert round(panel.film.photons["K"][-1], 2) == 4
    user.push(panel.leave)
    assert (user.window.session.overlay, user.canvas.schematic.parts["K"].look.badge) == (None, "")


def test_a_circuit_that_cannot_run_says_why(start):
    _, panel = watching(start, build({"L": laser("alpha"), "K": "cavity"}, "L.out>K.in1"))
    assert "alpha has no value" in panel.story.text()
