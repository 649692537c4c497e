import itertools

import numpy as np
import pytest
import scipy.linalg

from photonqec.reduction import confinement
from photonqec.system.caches import CACHES
from tests.support.circuits import build, part, simulate


def waveguide(count, **experiment):
    atom = part("custom", levels=["g", "e"], L=["sqrt(gamma/2)*sigma(g,e)"] * 2, H=0)
    wires = [
        {"from": source, "to": target, "phase": "phi"}
        for a, b in itertools.pairwise(f"A{j}" for j in range(count))
        for source, target in ((f"{a}.out1", f"{b}.in1"), (f"{b}.out2", f"{a}.in2"))
    ]
    parts, values = {f"A{j}": atom for j in range(count)}, {"gamma": 1, "phi": 0.7}
    return build(parts, wires, parameters=values, experiment={"t_end": 5, **experiment})


@pytest.mark.parametrize("count", [10, 33])
def test_one_excitation_among_many_atoms_is_a_small_problem(count):
    last = f"P(A{count - 1},e)"
    curves = simulate(waveguide(count, observables=[last], initial={"A0": "e"}), points=3)
    distances = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    amplitude = scipy.linalg.expm(-2.5 * np.exp(0.7j * distances))[-1, 0]
    assert curves[last][-1] == pytest.approx(abs(amplitude) ** 2, abs=1e-10)
    assert not curves.warnings


HOPPING = part(
    "custom",
    modes=["a", "b", "c"],
    levels=["g", "h", "e"],
    H="0.3*dag(a)^2*a^2 + (1 + 2*i)*dag(a)*b*P(h) + (1 - 2*i)*dag(b)*a*P(h) + cos(t)*(dag(c)*b + dag(b)*c)"
    " + sigma(e,g)*a + dag(a)*sigma(g,e)",
    L=["0.5*a + 0.4*i*c", "0.3*sigma(h,e)", "0.2*n(b)"],
)


@pytest.mark.parametrize(
    "circuit",
    [
        waveguide(6, observables=["P(A5,e)*P(A1,g)", "X(A2)", "flux(A5.out1)"], initial={"A0": "e", "A3": "+"}),
        waveguide(6, observables=["Y(A1)*Z(A4)"], register=["A4", "A1"], state="|01> + i*|10> + 0.5*|00>"),
        build(
            {"U": HOPPING},
            experiment={"observables": ["n(U.c)", "Y(U)"], "initial": {"U.a": 2}, "register": ["U"], "state": "|+>"},
        ),
    ],
)
def test_kets_agree_with_strings(circuit, monkeypatch):
    closures, closure = [], confinement.Confinement.closure
    monkeypatch.setattr(confinement.Confinement, "closure", lambda *x: closures.append(x) or closure(*x))
    confined = simulate(circuit, t_end=2, points=5)
    assert closures
    closures.clear()
    CACHES.simulators = type(CACHES)().simulators
    monkeypatch.setattr(confinement, "_SMALLEST_DIMENSION", np.inf)
    for name, curve in simulate(circuit, t_end=2, points=5).columns.items():
        assert np.ptp(curve) > 1e-4
        np.testing.assert_allclose(confined[name], curve, atol=1e-9, rtol=0)
    assert not closures
