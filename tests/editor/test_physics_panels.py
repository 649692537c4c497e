import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox

from photonqec.editor.appearance import appearance
from photonqec.editor.panels.figure_dialog import FigureDialog
from photonqec.editor.synthesis_dialog import SynthesisDialog
from photonqec.pictures.theme import DARK, LIGHT
from tests.support.circuits import build, part
from tests.support.user import LEFT, drag


@pytest.fixture
def user(start):
    user = start("bit-flip")
    user.settle()
    return user


def labels(user):
    return [series.label for series in user.panels.plot.chart.series]


def test_the_first_screen(user):
    view = user.panels.equations.view
    assert labels(user) == ["Ω = 210", "Ω = 90", "Ω = 30", "Ω = 0", "bare qubit"]
    assert all(placed.latex for placed in view.placed if placed.line.kind == "math")
    wires = user.canvas.schematic.wires
    assert (wires["C1.p3"].look.colour, wires["R1.out"].look.colour) == (LIGHT.probes[0], LIGHT.feedback[0])
    user.push(user.panels.equations.copy_button)
    assert QGuiApplication.clipboard().text().startswith(r"\begin{align*}")


@pytest.mark.parametrize(("page", "expected"), [(1, "◁"), (2, "S∞ = Z[Q1]")])
def test_every_page_is_typeset(user, page, expected):
    equations = user.panels.equations
    QTest.mouseClick(equations.pages, LEFT, pos=equations.pages.tabRect(page).center())
    user.settle()
    assert any(expected in line.text for line in equations.lines)
    assert all(equations.view.typeset[latex] for line in equations.lines for latex, _ in line.chunks)


def test_a_wire_shows_its_field(user):
    user.hover(user.on_wire("C1.p3"))
    assert user.canvas.hint.text() == "C1.p3 → B4.in1: α Z[Q1] Z[Q2]"


def test_parts_and_terms_highlight_each_other(user):
    view = user.panels.equations.view
    user.click("Q3")
    in_h = [x for x in view.placed if x.line.text.startswith("H =")]
    assert [view.is_highlighted(x) for x in in_h] == ["Q3" in x.latex for x in in_h]
    QTest.mouseClick(view.viewport(), LEFT, pos=in_h[1].rect.center().toPoint())
    assert user.selection.parts == {"Q1", "R1", "R2"}


def test_a_stale_result_never_shows_as_current(user):
    user.click(user.on_wire("B1.out1"))
    user.press("Del")
    plot, equations = user.panels.plot, user.panels.equations
    assert (plot.stale, equations.view.stale, plot.export_button.isEnabled(), user.panels.problems.isEnabled()) == (
        True,
        True,
        False,
        False,
    )
    user.settle()
    assert user.canvas.schematic.wires["C1.p3"].look.colour == LIGHT.dark_wire
    assert "is dark" in user.canvas.hint.text()


def test_moving_a_part_derives_nothing(user):
    user.drag("B3", (14, 22))
    assert user.steps == 1
    assert user.window.session.current
    assert not user.panels.plot.stale


def test_a_problem_row_selects_its_culprit(user):
    user.click(user.on_wire("R1.out"))
    user.press("Del")
    user.settle()
    problems = user.panels.problems
    user.panels.bring_up("Problems")
    assert "Q3.raman_a is dark" in problems.item(0).text()
    QTest.mouseClick(problems.viewport(), LEFT, pos=problems.visualItemRect(problems.item(0)).topLeft() + QPoint(30, 5))
    assert user.selection.parts == {"Q3"}


def test_a_singular_loop_is_highlighted(start):
    user = start(build({"R": "relay", "P": "phase_shifter"}, "R.out_bar>P.in P.out>R.power"))
    user.settle()
    assert {item.look.halo for item in user.canvas.schematic.wires.values()} == {LIGHT.error}
    assert "singular" in user.panels.plot.message.text()


def test_a_slider_moves_the_curve_while_it_is_dragged_in_one_undo_step(user):
    slider, plot = user.panels.parameters.rows["Omega"].slider, user.panels.plot
    user.push(plot.pin_button)

    def look():
        user.settle()
        assert plot.chart.series[0].values[-1] > 0.8

    handle = QPoint(round(slider.width() * slider.value() / slider.maximum()), slider.height() // 2)
    drag(slider, handle, handle + QPoint(40, 0), meanwhile=look)
    assert user.steps == 1
    assert (labels(user)[-1], plot.chart.series[-1].values[-1]) == ("pin 1: Ω = 210", pytest.approx(0.77405161))
    user.canvas.setFocus()
    user.press("Ctrl+Z")
    assert user.circuit.parameters["Omega"] == 210


def test_observables_log_axis_and_read_out(user):
    plot = user.panels.plot
    user.panels.bring_up("Experiment")
    user.fill(user.panels.experiment.fields["observables"], "Z(Q1)*Z(Q2)\nP(R1, g)")
    user.settle()
    assert {"Z(Q1)*Z(Q2)", "P(R1, g)"} < set(labels(user))
    user.qtbot.wait(50)
    chart = plot.chart
    QTest.mouseMove(chart.viewport(), chart.mapFromScene(chart.plot.getViewBox().mapViewToScene(QPointF(5, 0.8686))))
    user.qtbot.waitUntil(lambda: "Ω = 210: 0.86" in plot.status.text())
    user.push(plot.log_button)
    assert len(chart.plot.listDataItems()) == 5
    assert chart.plot.listDataItems()[0].getData()[1][-1] == pytest.approx(np.log10(1 - 0.77405161))


def test_the_plot_exports(user, answers, tmp_path):
    for ending in ("csv", "svg", "png"):
        answers.append(tmp_path / f"plot.{ending}")
        user.push(user.panels.plot.export_button)
        user.push(user.panels.plot.findChildren(FigureDialog)[-1].save_button)
    rows = list(csv.reader((tmp_path / "plot.csv").read_text(encoding="utf-8").splitlines()))
    assert rows[201][:2] == ["Ω = 210", "10.0000000000"]
    assert "bare qubit" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert QImage(str(tmp_path / "plot.png")).width() > 1000


def test_trace_an_error(user):
    user.press("Ctrl+E")
    user.settle()
    panel, wires = user.panels.trace, user.canvas.schematic.wires
    assert panel.story.text() == "R1 settles in h. R2 settles in h. No qubit is driven."
    user.click("Q1")
    user.settle()
    assert panel.story.text() == "R1 settles in g. R2 settles in h. Q1 is driven by 297 X."
    assert [wires[key].look.colour == LIGHT.dark_wire for key in ("B4.out1", "B4.out2", "R1.out_bar", "R1.out")] == [
        False,
        True,
    ] * 2
    user.click("R2")
    user.settle()
    assert "Q2 is driven by 210 X" in panel.story.text()
    user.press("Ctrl+E")
    assert (user.canvas.schematic.parts["Q1"].look.badge, user.steps) == ("", 0)


def test_a_custom_part_is_typed_in(start):
    user = start(build({"U": part("custom", position=[0, 0])}))
    user.click("U")
    user.set(levels="g, e", L="sqrt(2)*sigma(g, e)", H="X")
    user.settle()
    assert user.panels.plot.chart.series[0].values[-1] == pytest.approx(1 / 3, abs=1e-4)


def test_new_from_a_stabilizer_code(user):
    user.press("Ctrl+Shift+N")
    dialog = user.window.findChild(SynthesisDialog)
    accept = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    QTest.keyClicks(dialog.generators, "XII ")
    assert ("anticommute" in dialog.verdict.text(), accept.isEnabled()) == (True, False)
    dialog.generators.clear()
    QTest.keyClicks(dialog.generators, "XXI IXX")
    user.push(accept)
    user.settle()
    assert user.circuit.experiment.stabilizers == ("XXI", "IXX")
    assert user.panels.plot.chart.series[0].values[-1] > 0.9


def test_the_dark_theme_reaches_the_canvas(user):
    user.choose("Dark theme")
    assert appearance().theme is DARK
    image = user.canvas.grab().toImage()
    assert DARK.paper in {image.pixelColor(x, 5).name() for x in range(5, 9)}
