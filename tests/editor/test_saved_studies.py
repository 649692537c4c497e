"""Studies belong to their circuit: saved, undoable, kept with their tab, and live where they are quick."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from photonqec.circuit.document import SavedStudy
from photonqec.editor import study_runs
from photonqec.editor.document import Document
from photonqec.loading.circuits import EXAMPLES, load
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Study
from photonqec.studies.table import STUDIES
from tests.support.circuits import build, laser, part
from tests.support.user import LEFT, drag


@pytest.fixture
def user(start, monkeypatch):
    """No study counts as quick unless its test says so, however fast the machine is."""
    monkeypatch.setattr(study_runs, "QUICK", 0)
    user = start("bit-flip")
    user.settle()
    return user


def pick(choice, text):
    """By the arrow keys."""
    choice.setFocus()
    steps = choice.findText(text) - choice.currentIndex()
    for _ in range(abs(steps)):
        QTest.keyClick(choice, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
    assert choice.currentText() == text


def add_study(user, title, **parameters):
    studies = user.panels.studies
    user.panels.bring_up("Studies")
    next(action for action in studies.new_button.menu().actions() if action.text() == title).trigger()
    for j, (name, text) in enumerate(parameters.items()):
        choice, values = next(iter(studies.form.fields.values())).rows[j]
        pick(choice, name)
        user.fill(values, text)
    return studies


def run_study(user, title, **parameters):
    studies = add_study(user, title, **parameters)
    user.push(studies.run_button)
    user.settle()
    return studies


def test_a_sweep_as_curves_against_its_parameter_and_as_a_map(user, answers, tmp_path):
    studies, plot = run_study(user, "Sweep", Ω="0:210:8"), user.panels.study_plot
    assert plot.isVisible()
    assert plot.chart.series[0].values[-1] == pytest.approx(0.77405161)
    pick(plot.view_choice, "final fidelity")
    assert plot.chart.series[0].x.tolist() == list(range(0, 211, 30))
    run_study(user, "Sweep", Ω="30, 210", Γ="0:0.1:3")
    answers.extend([tmp_path / "map.npz", tmp_path / "map.pdf"])
    user.push(studies.save_button)
    user.push(studies.save_button)
    assert np.load(tmp_path / "map.npz")["fidelity"][:, 2, -1] == pytest.approx([0.51639956, 0.77405161])
    assert (tmp_path / "map.pdf").read_bytes()[:4] == b"%PDF"
    pick(studies.choice, "Sweep")
    assert (plot.view_choice.currentText(), plot.stale) == ("final fidelity", False)


def test_a_study_is_saved_named_and_undone_without_touching_the_physics(user, tmp_path):
    studies = add_study(user, "Sweep", Ω="30, 90")
    user.fill(studies.form.name_field, "Feedback")
    user.push(studies.form.options_button)
    fields = studies.form.fields
    assert not fields["seed"].isVisible()
    pick(fields["method"].choice, "trajectories")
    user.fill(fields["trajectories"].field, "40")
    user.fill(fields["seed"].field, "7")
    QTest.keyClicks(studies.form.scheduler, "here")
    assert (user.window.session.current, user.panels.plot.stale, user.document.modified) == (True, False, True)
    user.document.save(tmp_path / "a.pqec")
    inputs = {"over": {"Omega": "30, 90"}, "method": "trajectories", "trajectories": 40, "seed": 7}
    assert load(tmp_path / "a.pqec").studies == {"Feedback": SavedStudy("sweep", inputs)}
    user.push(studies.delete_button)
    assert (user.circuit.studies, studies.starters["Sweep"].isVisible()) == ({}, True)
    user.canvas.setFocus()
    user.press("Ctrl+Z", "Ctrl+Z")
    assert (studies.choice.currentText(), studies.form.fields["seed"].field.text()) == ("Feedback", "")


def test_a_refused_input_stays_marked_and_stops_the_run(user):
    studies = add_study(user, "Sweep", Ω="0:1")
    user.push(studies.run_button)
    assert (studies.form.refused().text(), studies.runs.current.running) == ("0:1", False)
    assert "marked field" in studies.message.text()


def test_results_stay_with_their_tab_and_are_fresh_again_after_undo(user):
    studies, plot = add_study(user, "Sweep", Ω="30, 210"), user.panels.study_plot
    user.push(studies.run_button)
    user.window.add_document(Document(load("phase-flip")))
    user.settle()
    assert (studies.result, plot.result, studies.form) == (None, None, None)
    assert not user.panels.plot.visibleRegion().isEmpty()
    user.window.tabs.setCurrentIndex(0)
    assert (plot.stale, studies.form.fields["over"].rows[0][1].text()) == (False, "30, 210")
    assert plot.result["fidelity"][1, -1] == pytest.approx(0.77405161)
    user.fill(user.panels.parameters.rows["Gamma"].field, "0.2")
    assert (plot.stale, studies.message.text()) == (True, "The circuit has changed since this study ran.")
    user.press("Ctrl+Z")
    assert not plot.stale


def test_a_quick_study_follows_a_slider(user, monkeypatch):
    monkeypatch.setattr(study_runs, "QUICK", 60)
    studies, plot = run_study(user, "Sweep", Ω="0, 210"), user.panels.study_plot
    slider = user.panels.parameters.rows["Gamma"].slider

    def look():
        user.qtbot.waitUntil(lambda: not plot.stale, timeout=60_000)
        gamma = user.circuit.parameters["Gamma"]
        kept = (1 + np.exp(-20 * gamma)) / 2  # the chance that one qubit has not flipped
        assert gamma < 0.09
        assert studies.result["fidelity"][0, -1] == pytest.approx(kept**3, rel=1e-6)

    handle = QPoint(round(slider.width() * slider.value() / slider.maximum()), slider.height() // 2)
    drag(slider, handle, handle - QPoint(30, 0), meanwhile=look)


def test_a_study_that_an_edit_makes_slow_can_be_cancelled_and_keeps_its_points(user, monkeypatch):
    monkeypatch.setattr(study_runs, "QUICK", 60)
    studies = run_study(user, "Sweep", Ω="1, 2")
    monkeypatch.setattr(study_runs, "QUICK", 0.1)
    user.fill(studies.form.fields["over"].rows[0][1], "1:210:20000")
    user.qtbot.waitUntil(lambda: not studies.result.complete, timeout=60_000)
    assert (studies.run_button.text(), studies.bar.isVisible()) == ("Cancel", True)
    user.push(studies.run_button)
    user.settle()
    assert 0 < np.isfinite(studies.result["fidelity"][:, -1]).sum() < 20_000
    assert "ancelled" in studies.message.text()


def test_closing_a_tab_frees_the_worker(user):
    user.push(add_study(user, "Sweep", Ω="1:210:50000").run_button)
    tab = user.window.tab
    user.window.add_document(Document(load("phase-flip")))
    user.window.tabs.remove(tab)
    user.qtbot.waitUntil(lambda: not user.window.session.workers.studies.slots_of(user.window.session))


def test_the_loss_budget_colours_the_wires_until_the_circuit_changes(user):
    studies, wires = run_study(user, "Loss budget"), user.canvas.schematic.wires
    assert wires["C2.p3"].look.width > 4.5 > 3 > wires["C1.p3"].look.width
    table = studies.table
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.topLevelItem(0)).center())
    assert user.selection.wires == {studies.result.wires[0].source}
    user.canvas.setFocus()
    user.press("Escape", "Ctrl+E", "Ctrl+E")
    assert wires["C2.p3"].look.width == wires["C1.p3"].look.width
    user.panels.bring_up("Studies")
    user.push(studies.colour_button)
    assert wires["C2.p3"].look.width > 4.5
    user.fill(user.panels.parameters.rows["Gamma"].field, "0.2")
    assert wires["C2.p3"].look.width == wires["C1.p3"].look.width


def test_an_optimum_can_be_taken_over(user):
    user.push(run_study(user, "Optimise", α="10:100").use_button)
    assert user.circuit.parameters["alpha"] == pytest.approx(51, abs=0.1)
    studies = run_study(user, "Figures of merit")
    last = studies.table.topLevelItem(studies.table.topLevelItemCount() - 1)
    assert (last.text(0), float(last.text(1)) > 10) == ("gain", True)


def test_the_approach_to_the_limit_and_its_ratios(start):
    user = start(EXAMPLES / "atom-cavity-limit.pqec")
    user.settle()
    table = run_study(user, "Approach to the limit").table
    assert [series.label for series in user.panels.study_plot.chart.series] == ["limit", "k = 1", "k = 2", "k = 4"]
    assert (table.topLevelItem(0).text(0), table.topLevelItem(0).text(1)) == ("Physical: κ / g", "20")


def test_another_panel_adds_and_runs_a_study_once(user):
    for _ in range(2):
        user.window.session.studies.add("simulate", {"observe": ["P(R1, g)"], "t_end": 1}, "Relay 1")
    user.settle()
    assert (list(user.circuit.studies), user.panels.studies.isVisible()) == (["Relay 1"], True)
    assert user.panels.study_plot.result["P(R1, g)"].shape == (201,)


def test_a_study_of_a_later_release_stays_in_the_file(start):
    user = start(replace(build({"L": laser(1)}), studies={"Later": SavedStudy("hologram", {"depth": 3})}))
    user.settle()
    assert "It stays in the file" in user.panels.studies.message.text()
    assert any("study Later" in problem.message for problem in user.window.session.problems)


def test_every_kind_of_input_has_a_field(start, monkeypatch):
    kinds = ("input_port", "output_port", "part", "parts", "range", "number")
    inputs = [Input(kind, kind, kind, "", required=True, choices=("cavity",) * ("part" in kind)) for kind in kinds]
    inputs += [Input("fast", "flag", "Fast", ""), Input("shape", "choice", "Shape", "", choices=("a", "b"))]
    monkeypatch.setitem(STUDIES, "probe", Study("probe", "Probe", "Every kind.", print, tuple(inputs), ("seed",)))
    user = start(build({"L": laser(1), "K": part("cavity"), "M": part("cavity")}, "L.out>K.in1"))
    fields = add_study(user, "Probe").form.fields
    user.fill(fields["range"].field, "-5 MHz:5 MHz:11")
    user.fill(fields["number"].field, "pi/2")
    user.push(fields["fast"].check)
    pick(fields["shape"].choice, "b")
    fields["parts"].menu.aboutToShow.emit()
    fields["parts"].menu.actions()[1].trigger()
    found = STUDIES["probe"].read(user.circuit.studies["Probe"].inputs)
    assert [found[key] for key in ("input_port", "output_port", "part", "parts", "fast", "shape")] == [
        "M.in1", "K.out1", "K", ("K", "M"), True, "b",
    ]  # fmt: skip
    assert (found["range"][1], found["number"]) == pytest.approx((-4e6, np.pi / 2))
