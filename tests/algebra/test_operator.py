import random

import numpy as np
import pytest
import sympy as sp

from photonqec.algebra import monomials, regroup
from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator, Step
from photonqec.algebra.formula import formula
from photonqec.algebra.linear import SingularError, invert
from photonqec.algebra.operator import ONE, Operator, _dense_product
from photonqec.algebra.subsystems import LevelSystem, annihilator, outer
from photonqec.experiment.matrices import to_matrix

QUBIT, ATOM, MODE = Site("Q", "", ("g", "h")), Site("A", "", ("g", "h", "e", "r")), Site("K", "a")
DIMENSIONS = {QUBIT: 2, ATOM: 4, MODE: 9}
x, y, z = sp.Symbol("x", positive=True), sp.Symbol("y", real=True), sp.Symbol("z")
VALUES = Evaluator({"x": 0.3, "y": -0.7, "z": 0.4 + 0.9j})
SCALARS = [
    1,
    -2,
    sp.I,
    sp.sqrt(2) / 3,
    x,
    sp.sqrt(x),
    sp.sqrt(1 - x),
    z,
    sp.cos(y),
    sp.exp(sp.I * y),
    1 / (1 + z),
    0.37,
]
a, qubit = annihilator(MODE), LevelSystem(QUBIT)


def matrix(operator):
    """On the photon numbers that the cutoff cannot have touched."""
    return to_matrix(operator, DIMENSIONS, VALUES).toarray()


def low(dense):
    return dense.reshape(8, 9, 8, 9)[:, :4, :, :4]


def random_operator(rng, modes=True):
    def term():
        levels = [outer(site, *rng.choices(range(len(site.levels)), k=2)) for site in (QUBIT, ATOM)]
        first, second = rng.sample([*levels, *((a, a.dag()) if modes else ()), ONE], 2)
        return first * second * rng.choice(SCALARS)

    return Operator.sum(term() for _ in range(4))


@pytest.mark.parametrize("seed", range(25))
def test_sums_products_and_adjoints_match_matrices(seed):
    rng = random.Random(seed)
    p, q = random_operator(rng), random_operator(rng)
    np.testing.assert_allclose(low(matrix(p * q)), low(matrix(p) @ matrix(q)), atol=1e-12)
    np.testing.assert_allclose(matrix(p - q.dag()), matrix(p) - matrix(q).conj().T, atol=1e-12)
    assert (p * q).dag() == q.dag() * p.dag()


def test_the_dense_product_matches_the_plain_one():
    draw = np.random.default_rng(0).normal
    p, q = (
        Operator.sum(Operator.from_dense(draw(size=(8, 8)), [QUBIT, ATOM]) * x for x in (a, z, a.dag())) for _ in "pq"
    )
    assert _dense_product(p.terms, q.terms) is not None
    np.testing.assert_allclose(low(matrix(p * q)), low(matrix(p) @ matrix(q)), atol=1e-11)


def test_basis_operators_are_the_documented_matrices():
    assert qubit.pauli("Z").to_dense([QUBIT]).tolist() == [[1, 0], [0, -1]]
    assert qubit.pauli("Y") == sp.I * qubit.pauli("X") * qubit.pauli("Z")
    assert qubit.sigma("h", "g") == Operator.from_dense(np.array([[0, 0], [1, 0]]), [QUBIT])
    assert a * a.dag() - a.dag() * a == 1


def test_a_long_parity_is_one_term():
    parity = ONE
    for j in range(30):
        parity *= LevelSystem(Site(f"Q{j}", "", ("g", "h"))).pauli("Z")
    assert len(parity.terms) == 1
    assert (parity * parity).terms == ONE.terms


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sp.cos(y) ** 2 + sp.sin(y) ** 2, 1),
        (sp.exp(sp.I * sp.pi / 4) * sp.sqrt(2), 1 + sp.I),
        (1 / (1 + x) + x / (1 + x), 1),
        (sp.sin(2 * y), 2 * sp.sin(y) * sp.cos(y)),
    ],
)
def test_identities_need_no_simplify(left, right):
    assert Operator.of(left) == right


@pytest.mark.parametrize(
    "small",
    [
        1 - sp.cos(x / 10**9),
        Step(x - 5) - Step(x - 6),
        sp.Abs(y) - y,
        1 - sp.tanh(500 * x - 2100) ** 2,
        1 - 1e18 / (x**2 + 1e18),
    ],
)
def test_what_is_small_or_piecewise_is_not_taken_for_zero(small):
    assert not Operator.of(small).is_zero()


@pytest.mark.parametrize("weight", [sp.Rational(1, 3), sp.sqrt(2) / 4, 0.3 + 0.1j, x / 2, z / 3])
def test_inverse_of_operators_that_do_not_commute(weight):
    operator = 1 - (qubit.pauli("X") * outer(ATOM, 0, 2) + qubit.pauli("Z") * outer(ATOM, 2, 0)) * weight
    np.testing.assert_allclose(matrix(invert(operator)[0]) @ matrix(operator), np.eye(72), atol=1e-12)


@pytest.mark.parametrize("one", [1, 1.0 + 0j])
def test_a_projector_has_no_inverse(one):
    with pytest.raises(SingularError):
        invert(qubit.sigma("g", "g") * one)


@pytest.mark.parametrize("seed", range(25))
def test_regrouping_for_print_keeps_the_operator(seed):
    operator = random_operator(random.Random(seed))

    def expanded(product):
        return Operator.sum(Operator.word(word, number) for word, number in regroup._expansion(product).items())

    def value(terms):
        return Operator.sum(expanded(t.product) * t.coefficient * (value(t.inner) if t.inner else 1) for t in terms)

    laid_out = formula(operator)
    np.testing.assert_allclose(matrix(value(laid_out.terms) * laid_out.factor), matrix(operator), atol=1e-12)


def test_monomials_become_what_sympy_would_multiply_out():
    rng = random.Random(0)
    factors = [*SCALARS, 1 / x, y**2, sp.sqrt(y), x ** sp.Rational(-3, 2), sp.Rational(-1, 2)]
    for _ in range(300):
        for monomial, number in monomials.from_sympy(sp.Mul(*rng.sample(factors, rng.randint(0, 4)))):
            if not isinstance(number, complex):
                plain = sp.Mul(sp.Rational(number), *(base ** sp.Rational(power) for base, power in monomial))
                assert monomials.to_sympy(monomial, number) == plain
