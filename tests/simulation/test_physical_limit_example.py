from photonqec.simulation import excitation_stages
from tests.test_examples import run_script


def test_the_physical_curve_closes_on_the_limit(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(excitation_stages, "_MOST_STAGES", 4)
    rows = run_script("physical_limit.py", monkeypatch, capsys, "--one-probe", tmp_path / "a.png")
    gaps = [float(row[2]) for row in rows]
    assert gaps[0] > gaps[1] >= gaps[2]
    assert gaps[2] < 1e-4
    assert (tmp_path / "a.png").exists()
