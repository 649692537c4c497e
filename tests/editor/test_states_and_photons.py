"""States and photons in the editor."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from photonqec.pictures.pulse_outline import outline
from tests.editor.test_saved_studies import pick, run_study
from tests.support.circuits import build, part


def test_a_typed_cat_shows_its_fringes_until_it_decays(start):
    user = start(build({"K": "cavity"}, parameters={"alpha": 1}))
    user.panels.bring_up("Experiment")
    user.fill(user.panels.experiment.fields["initial"], "K = coherent(alpha) - coherent(-alpha)")
    run_study(user, "State")
    plot = user.panels.study_plot
    assert plot.chart.view.values.max() == pytest.approx(1 / np.pi, rel=1e-3)
    for _ in range(20):
        QTest.keyClick(plot.frame_slider, Qt.Key.Key_PageDown)
    assert plot.chart.view.values.min() == pytest.approx(-1 / np.pi)
    pick(plot.view_choice, "photons")
    assert plot.chart.view.values[:3] == pytest.approx([0, 1 / np.sinh(1), 0], abs=1e-9)


def test_one_click_catches_what_a_cavity_emits(start):
    user = start(build({"K": part("cavity", decays=[2])}, experiment={"initial": {"K": 1}}))
    studies = run_study(user, "Pulse shapes")
    user.push(studies.use_button)
    run_study(user, "State")
    assert studies.result.subsystems == ["C1.a"]
    assert studies.result.matrix()[1, 1] == pytest.approx(1, abs=1e-5)


def test_a_symbol_shows_its_pulse_in_any_unit():
    gaussian = outline("exp(-(t - 5)^2/2)", {})
    assert np.argmax(gaussian) in (31, 32)
    assert outline("exp(-(t - t0)^2/(2*w^2))", {"t0": "5*w", "w": "3 ns"}) == pytest.approx(gaussian, abs=0.01)
    assert outline("exp(-(t - t0)^2/(2*w^2))", {}) == pytest.approx(gaussian)
    assert set(outline("2i*pulse(t, 1 us, 2 us)", {})) == {0, 1}
    assert outline("cos(t)", {}) == outline("1 +", {}) == ()
