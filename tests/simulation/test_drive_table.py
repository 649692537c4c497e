import numpy as np
import pytest
import scipy.special

from photonqec.algebra.vectorised import Coefficients
from photonqec.derivation.derive import derive_for_numbers
from photonqec.experiment.drives import drives_of
from photonqec.integrators.drive_table import TERMS, drive_table, fitted_table
from tests.support.circuits import build, laser


def areas(table):
    powers = np.arange(TERMS)
    return np.diff(table.edges) @ (table.polynomials @ ((powers % 2 == 0) / (powers + 1)))


@pytest.mark.parametrize("unit", [1, 1e-9, 1e7])
@pytest.mark.parametrize(
    "drive",
    [
        "exp(-(t/u - 3)^2 + 5*i*t/u)",
        "abs(sin(t/u))",
        "pulse(t, 2*u, 2.001*u)",
        "sqrt(t/u)",
        "1/cosh(90*t/u - 400)",
        "exp(8*t/u - 40)/(1 + exp(8*t/u - 40))^2",
    ],
)
def test_the_table_holds_the_drive(drive, unit):
    derivation = derive_for_numbers(build({"L": laser(drive), "K": "cavity"}, "L.out>K.in1", parameters={"u": unit}))
    monomials, values = [*drives_of([derivation.H]), frozenset()], {"u": unit}
    table = drive_table(monomials, values, 10 * unit)
    times = np.append(np.random.default_rng(0).uniform(0, 10, 3000), 2.0005) * unit
    exact = Coefficients(monomials, values)(times)
    assert (np.abs(table(times) - exact).max(axis=1) <= 3e-12 * np.abs(exact).max(axis=1)).all()
    assert len(table.edges) < 500
    assert not table.polynomials[:, -1, 1:].any()


@pytest.mark.parametrize(
    ("drive", "area", "accuracy"),
    [
        (lambda t: t**-0.5, 2 * 8**0.5, 1e-11),
        (lambda t: 1 / (t + 1e-12), np.log(8e12), 1e-11),
        (lambda t: 1 / (8 - t + 1e-12), np.log(8e12), 1e-4),
        (lambda t: np.exp(-t * t) / (1 - scipy.special.erf(t) + 1e-12), np.pi**0.5 / 2 * np.log(1e12), 1e-4),
    ],
)
def test_singular_and_noisy_ends_take_few_pieces(drive, area, accuracy):
    table = fitted_table(lambda t: drive(t)[None], np.array([0, 8.0]))
    assert areas(table)[0] == pytest.approx(area, rel=accuracy)
    assert len(table.edges) < 1000
