"""Works an editor window by mouse and key events alone."""

import itertools

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPlainTextEdit

from photonqec.circuit.document import PortRef
from photonqec.pictures.brush import scene_point

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


class User:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.panels = qtbot, window, window.panels
        self.activate()

    def activate(self):
        self.window.show()
        self.window.activateWindow()
        self.qtbot.waitUntil(self.window.isActiveWindow)
        QApplication.processEvents()

    canvas = property(lambda self: self.window.tab.canvas)
    document = property(lambda self: self.window.tab.document)
    circuit = property(lambda self: self.document.circuit)
    sheet = property(lambda self: self.document.draft.sheet)
    selection = property(lambda self: self.document.draft.selection)
    wires = property(lambda self: {str(wire) for wire in self.sheet.wires})
    routes = property(lambda self: self.canvas.schematic.board.router.routes)
    steps = property(lambda self: self.document.history.index())

    def settle(self):
        """Wait until everything on the screen is current."""
        session = self.window.session

        def done():
            return session.current and not self.panels.plot.stale and all(worker.idle for worker in session.workers.all)

        self.qtbot.waitUntil(done, timeout=90_000)

    def pixel(self, where):
        """A grid point, "Part" or "Part.port" as a position on the canvas."""
        if isinstance(where, str):
            board = self.canvas.schematic.board
            where = board.pin(PortRef.parse(where)).at if "." in where else self.sheet.components[where].position
        position = self.canvas.mapFromScene(scene_point(where))
        assert self.canvas.viewport().rect().contains(position)
        return position

    def on_wire(self, key):
        """The middle of a wire's longest run."""
        a, b = max(itertools.pairwise(self.routes[key]), key=lambda run: abs(sum(run[0]) - sum(run[1])))
        return (a[0] + b[0]) // 2, (a[1] + b[1]) // 2

    def hover(self, where):
        QTest.mouseMove(self.canvas.viewport(), self.pixel(where) + QPoint(1, 0))
        QTest.mouseMove(self.canvas.viewport(), self.pixel(where))

    def click(self, where, modifier=NONE):
        self.hover(where)
        QTest.mouseClick(self.canvas.viewport(), LEFT, modifier, self.pixel(where))

    def double_click(self, where):
        self.click(where)
        QTest.mouseDClick(self.canvas.viewport(), LEFT, NONE, self.pixel(where))

    def drag(self, start, end, button=LEFT, meanwhile=None):
        drag(self.canvas.viewport(), self.pixel(start), self.pixel(end), button, meanwhile)

    def drop(self, title, where, keys=""):
        """Drag a part from the palette, pressing `keys` on the way. Returns its name."""
        parts = self.panels.palette.list
        (item,) = parts.findItems(title, Qt.MatchFlag.MatchExactly)
        parts.scrollToItem(item)
        target = parts.viewport().mapFromGlobal(self.canvas.viewport().mapToGlobal(self.pixel(where)))
        drag(parts.viewport(), parts.visualItemRect(item).center(), target, meanwhile=lambda: self.press(*keys))
        return min(self.selection.parts)

    def wire(self, text):
        for pair in text.split():
            self.drag(*pair.split(">"))

    def press(self, *keys):
        for key in keys:
            combination = QKeySequence(key)[0]
            QTest.keyClick(
                QApplication.focusWidget() or self.canvas, combination.key(), combination.keyboardModifiers()
            )

    def fill(self, field, text):
        QApplication.processEvents()
        QTest.mouseClick(field, LEFT)
        field.setFocus()
        self.press("Ctrl+A", "Backspace")
        for j, line in enumerate(text.split("\n")):
            self.press(*["Return"] * bool(j))
            QTest.keyClicks(field, line)
        self.press("Ctrl+Return" if isinstance(field, QPlainTextEdit) else "Return")
        self.canvas.setFocus()

    def type_into(self, key, text):
        """Over a property's text, with no Enter. Returns the field."""
        QApplication.processEvents()
        field = self.panels.properties.fields[key]
        field.setFocus()
        self.press("Ctrl+A")
        QTest.keyClicks(field, text)
        return field

    def set(self, **values):
        for key, text in values.items():
            self.fill(self.panels.properties.fields[key], text)

    def push(self, button):
        assert button.isEnabled()
        QTest.mouseClick(button, LEFT, NONE, QPoint(8, button.height() // 2))

    def choose(self, text):
        """A menu's action."""
        action = self.window.menus.actions[text]
        assert action.isEnabled()
        action.trigger()


def drag(widget, start, end, button=LEFT, meanwhile=None):
    QTest.mousePress(widget, button, NONE, start)
    for share in (0.5, 1):
        QTest.mouseMove(widget, start + (end - start) * share)
    if meanwhile:
        meanwhile()
    QTest.mouseRelease(widget, button, NONE, end)


def turn_wheel(widget, position, notches, modifier=NONE):
    event = QWheelEvent(
        QPointF(position), QPointF(widget.mapToGlobal(position)), QPoint(), QPoint(0, 120 * notches),
        Qt.MouseButton.NoButton, modifier, Qt.ScrollPhase.NoScrollPhase, False,
    )  # fmt: skip
    QApplication.sendEvent(widget, event)
