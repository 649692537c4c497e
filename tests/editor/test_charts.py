from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from photonqec.editor.appearance import appearance
from photonqec.editor.panels.chart_panel import ChartPanel
from photonqec.editor.panels.figure_dialog import FigureDialog
from photonqec.pictures.theme import DARK, LIGHT
from photonqec.results.views import Axis, Lines, Series
from tests.support.views import TIMES, every_kind, swept


@pytest.fixture
def panel(qtbot, start):
    panel = ChartPanel()
    qtbot.addWidget(panel)
    panel.resize(600, 400)
    panel.show()
    return panel


def choose(panel, name):
    panel.view_choice.setCurrentIndex(0)
    for _ in range(list(panel.views).index(name)):
        QTest.keyClick(panel.view_choice, Qt.Key.Key_Down)


def hover(qtbot, panel, x, y):
    qtbot.wait(30)
    chart = panel.chart
    QTest.mouseMove(chart.viewport(), chart.mapFromScene(chart.plot.getViewBox().mapViewToScene(QPointF(x, y))))
    qtbot.waitUntil(lambda: bool(panel.status.text()))
    return panel.status.text().strip()


def test_every_view_keeps_its_axes_in_a_small_panel(panel, qtbot):
    panel.show_views(every_kind() | swept(Omega=np.arange(40)).views())
    panel.resize(330, 165)
    for _ in range(2):
        for name in panel.views:
            choose(panel, name)
            qtbot.wait(5)
            chart, whole = panel.chart, QRectF(panel.chart.rect()).adjusted(-1, -1, 1, 1)
            assert whole.contains(chart.plot.sceneBoundingRect()), name
            assert chart.plot.getViewBox().height() > 40, name
            assert not chart.grab().isNull()
        QTest.mouseClick(panel.log_button, Qt.MouseButton.LeftButton)


def test_the_chosen_view_outlives_a_new_result_and_reads_out(panel, qtbot):
    panel.show_result(swept(Omega=[3, 1, 2]))
    choose(panel, "final fidelity")
    panel.show_result(swept(Omega=[1, 10, 100]))
    assert hover(qtbot, panel, 1, 0.5) == f"Ω = 10   fidelity: {np.exp(-1):.8g}"


def test_a_slider_chooses_the_frame(panel):
    panel.show_views(every_kind())
    choose(panel, "frames")
    assert (panel.frame_label.text(), panel.chart.view.values[0]) == ("t = 20 ns", 2)
    QTest.keyClick(panel.frame_slider, Qt.Key.Key_Left)
    assert (panel.frame_label.text(), panel.chart.view.values[0]) == ("t = 10 ns", 1)


def test_equal_curves_both_show(panel, qtbot):
    first = Series("a", TIMES, np.sin(TIMES))
    panel.show_views({"": Lines(Axis("x"), Axis("y"), [first, replace(first, colour=1), replace(first, colour=2)])})
    qtbot.wait(20)
    image = panel.chart.grab().toImage()
    box = panel.chart.plot.getViewBox().sceneBoundingRect().toRect()
    seen = {image.pixelColor(x, y).name() for x in range(box.left(), box.right()) for y in range(0, box.bottom(), 3)}
    assert set(LIGHT.curves[:3]) <= seen


def test_the_export_has_the_chosen_view_size_and_words_on_white(panel, answers, tmp_path):
    appearance().choose(DARK)
    panel.show_result(swept(Omega=[1, 2, 3]))
    for name in ("x.pdf", "x.svg", "x.png"):
        QTest.mouseClick(panel.export_button, Qt.MouseButton.LeftButton)
        dialog = panel.findChildren(FigureDialog)[-1]
        QTest.keyClick(dialog.view_choice, Qt.Key.Key_Down)
        for field, text in ((dialog.size_choice.lineEdit(), "huge"), (dialog.x_label, "drive $a$")):
            field.selectAll()
            QTest.keyClicks(field, text)
        QTest.mouseClick(dialog.save_button, Qt.MouseButton.LeftButton)
        assert "no size" in dialog.note.text()
        dialog.size_choice.lineEdit().selectAll()
        QTest.keyClicks(dialog.size_choice, "3x2 in")
        answers.append(tmp_path / name)
        QTest.mouseClick(dialog.save_button, Qt.MouseButton.LeftButton)
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")
    assert all(text in (tmp_path / "x.svg").read_text("utf-8") for text in (">drive $a$<", "fidelity at t = 10"))
    image = QImage(str(tmp_path / "x.png"))
    assert (image.width(), image.height(), image.pixelColor(0, 0).name()) == (1800, 1200, "#ffffff")
