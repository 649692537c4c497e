import math
import runpy
import sys

import numpy as np
import pytest

from photonqec.inspection.checks import check
from photonqec.loading.circuits import EXAMPLES, load
from tests.support.circuits import simulate


def curves(name, **options):
    circuit = load(EXAMPLES / f"{name}.pqec")
    result = simulate(circuit, **options)
    assert (check(circuit), result.warnings) == ([], [])
    return result


def test_parity_measurement():
    result = curves("parity-measurement")
    np.testing.assert_allclose([result["X(Q1)*X(Q2)"], result["X(Q1)"]], [1 + 0 * result.times, np.exp(-result.times)])


def test_mach_zehnder():
    result = curves("mach-zehnder")
    assert (result["flux(right)"][0], result["flux(down)"][0]) == pytest.approx(
        (math.sin(0.5) ** 2, math.cos(0.5) ** 2)
    )


def test_atom_cavity_before_and_after_its_limit():
    """In the limit it is resonance fluorescence, with Rabi frequency 4gα/√κ and decay 4g²/κ + γ."""
    result = curves("atom-cavity-limit", t_end=40)
    assert result["P(Limit, h)"][-1] == pytest.approx(2**2 / (1.1**2 + 2 * 2**2))
    assert 1e-4 < np.abs(result["P(Physical, h)"] - result["P(Limit, h)"]).max() < 0.03


def test_oscillator_in_a_loop():
    kappa, pump = 4 * 0.8**2 / 1.6**2, 0.15
    assert curves("oscillator-in-a-loop", t_end=60)["n(Oscillator)"][-1] == pytest.approx(
        2 * pump**2 / (kappa**2 - 4 * pump**2)
    )


def test_set_reset_latch():
    result = curves("set-reset-latch", points=8)
    assert result["flux(Q)"].round(3).tolist() == [1, 1, 0, 0, 0, 1, 1, 1]
    assert result["flux(Q)"][3] == pytest.approx(math.exp(-9))


def run_script(name, monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(EXAMPLES / name))
    return [line.split() for line in capsys.readouterr().out.splitlines()[1:]]


def test_best_alpha(monkeypatch, capsys):
    rows = run_script("best_alpha.py", monkeypatch, capsys)
    assert len(rows) == 6
    assert all(float(best) > float(fixed) for *_, fixed, _, best in rows)


def test_compare_codes(qapp, monkeypatch, capsys, tmp_path):
    gains = {row[0]: float(row[-1]) for row in run_script("compare_codes.py", monkeypatch, capsys, tmp_path / "a.png")}
    assert gains["five-qubit"] > 1 > gains["bit-flip-compensated"]
    assert (tmp_path / "a.png").exists()
