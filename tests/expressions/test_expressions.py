import cmath
import math

import numpy as np
import pytest

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import Translator
from photonqec.errors import PhotonQECError
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.numeric import evaluate, parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.ranges import parse_range
from photonqec.expressions.tree import to_text

VALUES = {"Omega": 2, "lambda": 3, "N": 4, "E": 5, "S": 6, "gamma": 7, "kappa1": -8, "I": 1 + 2j}
CASES = {
    "2 + 3*4 - 1/2/2": 13.75,
    "-2^2 + 2**3**2 + 2^-1": 508.5,
    "lambda*N*E*S*gamma": 2520,
    "Ω² − κ₁·√4": 20,
    "sqrt(kappa1)*conj(I)": cmath.sqrt(-8) * (1 - 2j),
    "kappa1^(1/3)": (-8 + 0j) ** (1 / 3),
    "exp(i*pi/3 + Omega) - 2i": cmath.exp(1j * math.pi / 3 + 2) - 2j,
    "abs(I) + re(I)*im(I) + ln(Omega) + atan(1) + tanh(.5e0)": 5**0.5 + 2 + math.log(2) + math.pi / 4 + math.tanh(0.5),
    "pulse(1, 0, Omega) + step(-1)": 1,
    "1/(Omega*(1 - N))^2": 1 / 36,
}


@pytest.mark.parametrize(("text", "value"), CASES.items())
def test_numbers_symbols_and_written_text_agree(text, value):
    node = parse(text)
    symbolic = Operator.of(Translator({}, VALUES).scalar(node))
    assert evaluate(node, VALUES) == pytest.approx(value)
    assert evaluate(parse(to_text(node)), VALUES) == pytest.approx(value)
    assert sum(symbolic.numbers(Evaluator(VALUES)).values()) == pytest.approx(value)
    assert sum(symbolic.dag().numbers(Evaluator(VALUES)).values()) == pytest.approx(np.conj(value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1", "comma is ambiguous"),
        ("sqrt(0,1)", "comma is ambiguous"),
        ("2 Omega", r"Write \* for a product"),
        ("1/2i", "operator is missing"),
        ("sqr(2)", "Did you mean 'sqrt'"),
        ("(1 + 2", "ends too soon"),
        ("__import__('os')", "is not a function"),
        ("Omega.real", "out of place"),
        ("9**9**9**9", "exponent"),
        ("exp(1000)", "not a finite number"),
        ("1e999", "not a finite number"),
        ("NaN", "not a finite number"),
        ("1/(Omega - 2)", "divides by zero"),
        ("(" * 100 + "1" + ")" * 100, "nests more than"),
        ("1+" * 6000 + "1", "length is 12,001"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_their_cause(text, message):
    with pytest.raises(PhotonQECError, match=message):
        evaluate(parse(text), VALUES)


def test_circular_parameters_are_listed():
    with pytest.raises(PhotonQECError, match="circular: a → b → a"):
        parameter_values({"a": "b + 1", "b": "2*a"})


@pytest.mark.parametrize("text", ["|g+> - i|h−>", "(|0⟩|+⟩ − i*|1,-⟩)/7", "|g>(|g> + |h>) - i(|hg> - |hh>)"])
def test_kets_are_normalised(text):
    np.testing.assert_allclose(ket_amplitudes(text, 2, {}), np.array([1, 1, -1j, 1j]) / 2, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("|g>", "1 qubits, but 2"),
        ("|gg> + |h>", "differ in length"),
        ("|gg> - |00>", "cannot be normalised"),
        ("|gx>", "one of g, h"),
        ("1/|gg>", "only be added"),
        ("|gg", "not closed"),
    ],
)
def test_bad_kets(text, message):
    with pytest.raises(PhotonQECError, match=message):
        ket_amplitudes(text, 2, {})


def test_ranges():
    assert parse_range("0:210:8") == [0, 30, 60, 90, 120, 150, 180, 210]
    assert parse_range("1:100:3:log") == pytest.approx([1, 10, 100])
    assert parse_range("1, 2,−pi") == [1, 2, -math.pi]
