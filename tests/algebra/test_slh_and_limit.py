import random

import numpy as np
import pytest
import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.limit import take_limit
from photonqec.algebra.slh import SLH, concatenate, feedback, identity, series
from photonqec.algebra.slow_space import LimitError
from photonqec.algebra.subsystems import LevelSystem, annihilator
from photonqec.experiment.matrices import to_matrix

k, g, kappa, gamma, alpha = sp.symbols("k g kappa gamma alpha", positive=True)
a = annihilator(Site("K", "a"))
atom = LevelSystem(Site("A", "", ("g", "e")))
lower = atom.sigma("g", "e")


def jaynes_cummings():
    coupling = sp.I * k * g * lower.dag() * a
    return SLH.of(L=[k * sp.sqrt(kappa) * a, sp.sqrt(gamma) * lower], H=coupling + coupling.dag())


def test_series_of_a_laser_and_a_cavity():
    driven = series(SLH.of(L=[sp.sqrt(2 * kappa) * a]), SLH.of(L=[alpha]))
    assert driven == SLH.of(L=[sp.sqrt(2 * kappa) * a + alpha], H=sp.I * sp.sqrt(2 * kappa) / 2 * alpha * (a - a.dag()))


def test_series_keeps_the_order_of_operators_in_s():
    x, z = (SLH.of([[atom.pauli(letter)]]) for letter in "XZ")
    assert [[-sp.I * atom.pauli("Y")]] == series(x, z).S


def test_feedback_hamiltonian_sums_over_the_closed_channel_too():
    fifth = sp.Rational(1, 5)
    triple = SLH.of([[3 * fifth, -4 * fifth], [4 * sp.I * fifth, 3 * sp.I * fifth]], [0, a])
    assert sp.Rational(15, 34) * a.dag() * a == feedback(triple, 1, 1)[0].H


def test_feedback_of_a_concatenation_is_the_series_product():
    first, second = SLH.of([[atom.pauli("X")]], [a], a.dag() * a), SLH.of([[atom.pauli("Z")]], [lower])
    assert feedback(concatenate(first, second), 0, 1)[0] == series(second, first)


def test_bad_cavity_limit():
    limit, _ = take_limit(jaynes_cummings(), k)
    assert limit.S == [[-1, 0], [0, 1]]
    assert limit.L[0].dag() * limit.L[0] == 4 * g**2 / kappa * lower.dag() * lower
    assert limit.L[1] == sp.sqrt(gamma) * lower


def test_kerr_blockade_leaves_a_two_level_system():
    limit, space = take_limit(SLH.of(L=[sp.sqrt(kappa) * a], H=k**2 * a.dag() ** 2 * a**2 + alpha * (a + a.dag())), k)
    qubit = LevelSystem(space.replacement(Site("K", "a")))
    assert qubit.site.levels == ("0", "1")
    assert limit == SLH.of(L=[sp.sqrt(kappa) * qubit.sigma("0", "1")], H=alpha * qubit.pauli("X"))


def test_a_kernel_that_is_no_set_of_levels():
    """A strong decay of (g + h)/√2 leaves the dark state (g − h)/√2 and the level s."""
    four = LevelSystem(Site("A", "", ("g", "h", "s")))
    bright = (four.sigma("s", "g") + four.sigma("s", "h")) / sp.sqrt(2)
    drive = four.sigma("s", "g") * alpha
    limit, space = take_limit(SLH.of(L=[k * bright], H=drive + drive.dag()), k)
    kept = space.replacement(four.site)
    energies = np.linalg.eigvalsh(to_matrix(limit.H, {kept: 2}, Evaluator({"alpha": 1})).toarray())
    np.testing.assert_allclose(energies, [-(0.5**0.5), 0.5**0.5])


@pytest.mark.parametrize(
    ("triple", "condition"),
    [
        (SLH.of(L=[k * a], H=k * atom.pauli("X")), "P₀AP₀"),
        (SLH.of(L=[k**2 * a]), "linear in k"),
        (SLH.of(L=[a], H=k**3 * a.dag() * a), "k\\^3"),
        (SLH.of(H=k**2 * atom.pauli("Z")), "no kernel"),
        (SLH.of(L=[lower.dag()], H=k**2 * lower.dag() * lower), "L∞ leads out of P₀"),
        (SLH.of([[atom.pauli("X")]], H=k**2 * lower.dag() * lower), "S∞ leads out of P₀"),
        (SLH.of(H=k**2 * lower.dag() * lower * a.dag() * a), "any number of photons"),
        (SLH.of([[sp.exp(sp.I * k)]], [k * a]), "not a polynomial"),
    ],
)
def test_a_missing_limit_names_its_condition(triple, condition):
    with pytest.raises(LimitError, match=condition):
        take_limit(triple, k)


@pytest.mark.parametrize("seed", range(8))
def test_a_limit_commutes_with_wiring(seed):
    rng = random.Random(seed)
    slow = annihilator(Site("S", "a"))
    cos, sin = (sp.Rational(n, 5) for n in rng.choice([(3, 4), (4, 3), (-3, 4)]))
    mixer = SLH.of([[cos, sin * sp.I], [sin * sp.I, cos]])
    neighbours = [concatenate(SLH.of(L=[alpha]), identity(1)), concatenate(identity(1), SLH.of(L=[slow])), mixer]
    rng.shuffle(neighbours)
    place, x, y = rng.randrange(4), rng.randrange(2), rng.randrange(2)

    def wired(inner):
        return feedback(series(*neighbours[:place], inner, *neighbours[place:]), x, y)[0]

    physical = jaynes_cummings().map(lambda operator: operator.subs({g: sp.Integer(2), kappa: sp.Integer(9)}))
    assert take_limit(wired(physical), k)[0] == wired(take_limit(physical, k)[0])
