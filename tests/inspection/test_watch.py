import subprocess
import sys

import numpy as np
import pytest

from photonqec.circuit.values import with_parameters
from photonqec.inspection.watch import watch
from photonqec.loading.circuits import EXAMPLES, load
from tests.support.circuits import ROOT, build, laser, part, simulate
from tests.support.jumping import atom


def test_the_memory_is_seen_to_catch_an_error():
    film = watch(load("bit-flip"))
    first = film.events[: [event.kind for event in film.events].index("caught") + 1]
    assert list(dict.fromkeys(event.kind for event in first)) == ["error", "light", "switch", "drive", "caught"]
    (qubit,), struck, caught = first[0].parts, first[0].frame, first[-1].frame
    assert first[-1].text == f"{qubit} flips back: the error is caught."
    assert [film.errors[qubit][j] for j in (struck - 1, struck, caught)] == ["", "X", ""]
    assert [film.curve[j] for j in (struck - 1, struck, caught)] == pytest.approx([1, 0, 1], abs=0.2)


def test_it_does_not_load_the_compiler():
    script = "import sys, photonqec.jobs.watching; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0


def test_a_rare_error_is_shown_and_called_rare():
    film = watch(with_parameters(load("bit-flip"), {"Gamma": 1e-4, "Omega": 40}))
    assert "as 0.3% of runs are" in film.note
    assert "caught" in {event.kind for event in film.events}


def test_runs_average_to_the_master_equation(monkeypatch):
    monkeypatch.setattr("photonqec.inspection.watch._FRAMES", 4)
    parts = {"L": laser("2*tanh(t)"), "A": part("custom", levels=["g", "e"], L=["sigma(g, e)", "2*Z", "20 + Z"], H="X")}
    circuit = build(parts, "L.out>A.in1", experiment={"observables": ["P(A, e)"], "t_end": 1.5})
    finals = np.array([watch(circuit, seed).curve[-1] for seed in range(40)])
    assert abs(finals.mean() - simulate(circuit, points=2)["P(A, e)"][-1]) < 3 * finals.std() / 40**0.5 < 0.25


def test_a_mode_gets_its_levels():
    film = watch(build({"L": laser(2), "K": "cavity"}, "L.out>K.in1", experiment={"t_end": 6}))
    np.testing.assert_allclose(film.photons["K"], 16 * np.expm1(-np.array(film.times) / 2) ** 2, atol=0.05)
    assert film.events == []
    assert film.flux["L.out"] == pytest.approx([4] * len(film.times))


def test_faint_light_is_counted():
    film = watch(load(EXAMPLES / "watched-parity.pqec"))
    assert film.events[0].text in ("A photon ends in Odd.", "A photon ends in Even.")
    assert sorted(film.flux[key][-1] for key in ("B2.out1", "B2.out2")) == pytest.approx([0, 1])


def test_pulses_are_events():
    texts = [event.text for event in watch(load(EXAMPLES / "set-reset-latch.pqec")).events]
    assert (
        texts.index("The light of Reset comes on.")
        < texts.index("R1 switches to g.")
        < texts.index("R1 switches to h.")
    )


def test_any_unit_gives_the_same_run():
    slow, fast = (watch(atom(f"{1.5 * rate}*X", rate, t_end=5 / rate)) for rate in (1, 1e12))
    assert [x.text for x in slow.events] == [x.text for x in fast.events] != []
    assert slow.curve[-1] == pytest.approx(fast.curve[-1], abs=1e-3)
