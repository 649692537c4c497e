"""Run it on a display, or under xvfb-run, to time real painting."""

import os
import statistics
import tempfile
import time

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from photonqec.changes.draft import Selection
from photonqec.editor.application import create_application, open_editor
from photonqec.editor.worker import Workers
from photonqec.loading.circuits import load
from photonqec.pictures.brush import scene_point
from tests.benchmarks.copies import memories
from tests.benchmarks.timing import report, seconds, whole_process

FIRST_PAINT = """
import os
from photonqec.cli import main
from photonqec.editor.canvas.view import Canvas
Canvas.drawForeground = lambda *_: os._exit(0)
main([])
"""


def wait_until_current(window):
    session = window.session
    while not (session.current and all(worker.idle for worker in session.workers.all)):
        QTest.qWait(20)


def close(window):
    for tab in window.all_tabs():
        tab.document.history.setClean()
    window.close()


def drag(application, workers, parts):
    """Seconds for one frame and for the drop, with the same 20 parts and the same view in both circuits."""
    window = open_editor(workers, memories(parts))
    canvas, document = window.tab.canvas, window.tab.document
    wait_until_current(window)
    canvas.zoom_by(0.5 / canvas.zoom)
    canvas.centerOn(scene_point((60, 0)))
    document.select(Selection.of(list(document.circuit.components)[:20]))
    start, frames = canvas.mapFromScene(scene_point((0, 0))), []
    QTest.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    for step in range(1, 121):
        position = start + QPoint(5 * (step % 2), 5 * (1 + step // 2 % 4))

        def frame(position=position):
            QTest.mouseMove(canvas.viewport(), position)
            application.processEvents()
            application.processEvents()

        frames.append(seconds(frame)[0])
    drop, _ = seconds(lambda: QTest.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=position))
    assert document.history.index() == 1
    close(window)
    return statistics.median(frames), drop


def longest_pause(workers):
    """The longest that the event loop stands still while the five-qubit memory derives, typesets and solves."""
    window, ticks = open_editor(workers, load("five-qubit")), []
    timer = QTimer(window, interval=2)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    wait_until_current(window)
    close(window)
    return max(after - before for before, after in zip(ticks, ticks[1:], strict=False))  # noqa: RUF007


def run(options):
    os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_DATA_HOME"] = tempfile.mkdtemp()
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    # In turn, so that a change in the machine's speed meets both alike.
    programs = ("import PySide6.QtWidgets, pyqtgraph, os; os._exit(0)", FIRST_PAINT)
    bare, ours = map(min, zip(*([whole_process("-c", code)[0] for code in programs] for _ in range(9)), strict=True))
    report("start to first paint", f"{ours:.2f} s, bare imports {bare:.2f} s", ours / bare, at_most=1.5)
    application, workers = create_application(), Workers()
    rounds = ([drag(application, workers, parts) for parts in (30, 300)] for _ in range(3))
    (small, _), (large, drop) = map(min, zip(*rounds, strict=True))
    report(
        "dragging 20 parts",
        f"{small * 1e3:.1f} ms a frame among 30, {large * 1e3:.1f} ms among 300",
        large / small,
        at_most=2,
    )
    report("dropping them among 300", f"{drop * 1e3:.0f} ms")
    report("longest pause of the event loop", f"{longest_pause(workers) * 1e3:.0f} ms")
    workers.close()
