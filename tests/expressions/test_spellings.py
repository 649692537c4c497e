"""What physicists type is read, or the message gives the spelling that works."""

import json
import math

import mpmath
import numpy as np
import pytest

import photonqec
from photonqec.circuit.flatten import flatten
from photonqec.circuit.json_text import decode_json
from photonqec.circuit.values import entries
from photonqec.derivation.misspelt import misspelt_operators
from photonqec.errors import PhotonQECError
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.numeric import evaluate
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import to_text

VALUES = {"alpha": 2, "kappa_in": 3, "gamma_perp": 5, "phi": 7, "j": 11, "I": 13, "e": 17, "erf": 19, "frac": 23}


def circuit(components, **rest):
    return photonqec.loads(json.dumps({"format": "photonqec", "version": 1, "components": components, **rest}))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1j + 2e-3J", 1.002j),
        ("1/2j + 2j**2", 1 / 2j + 2j**2),
        ("2*j + I + e^2 + erf + frac", 22 + 13 + 289 + 19 + 23),
        (r"\alpha*\kappa_{in} + \gamma_\perp \cdot \varphi", 41),
        (r"\frac{\sqrt{\alpha}}{2\pi} \times \sqrt2", 1 / math.pi),
        (r"\exp\left(\alpha^{2}\right)", math.exp(4)),
        ("log10(1000) + sech(alpha) + erf(1/2)", 3 + 1 / math.cosh(2) + math.erf(0.5)),
        ("erf(1 + i)", complex(mpmath.erf(1 + 1j))),
        ("sech(2000)^2 + 1/(1 + exp(800)) + exp(800)/cosh(799)", 2 * math.e),
    ],
)
def test_numbers(text, value):
    assert evaluate(parse(text), VALUES) == pytest.approx(value)
    assert evaluate(parse(to_text(parse(text))), VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a.dag()*a", "dag(a)*a"),
        (r"a^\dagger*a + a^{\dagger}^2", "dag(a)*a + dag(a)^2"),
        ("(a*|e><g|).dag()", "dag(a*sigma(e, g))"),
        (r"sqrt(2)|g⟩⟨e| + |e1\rangle\langle g|", "sqrt(2)*sigma(g, e) + sigma(e1, g)"),
        ("a(K).dag()*a(K)", "dag(a(K))*a(K)"),
    ],
)
def test_operators(text, same):
    assert parse(text, "operator") == parse(same, "operator")


def test_part_names_keep_their_latex_and_units():
    assert parse(r"flux(\alpha{1} 10%.out)", "operator").arguments == (r"\alpha{1} 10%.out",)


def test_kets():
    np.testing.assert_allclose(ket_amplitudes(r"|g\rangle + 1j|h>", 1, {}), np.array([1, 1j]) / 2**0.5)


def test_a_part_typed_as_in_qutip_makes_vacuum_rabi_oscillations():
    part = {"type": "custom", "levels": ["g", "e"], "modes": ["a"], "H": "1j*(a.dag()*|g><e| - a*|e><g|)"}
    experiment = {"initial": {"A": "e"}, "observables": ["a(A).dag()*a(A)"], "t_end": 1}
    curves = circuit({"A": part}, experiment=experiment).simulate(points=3)
    np.testing.assert_allclose(curves["a(A).dag()*a(A)"], np.sin(curves.times) ** 2, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("2*I*Pi*e^2", r"write i\..*write pi\..*write exp\(x\)"),
        ("np.sqrt(2*np.pi)*np.e", r": sqrt\(2\*pi\)\*exp\(1\)"),
        ("Sqrt[Exp[2]]", r": sqrt\(exp\(2\)\)"),
        ("Sqrt(2)", "Did you mean 'sqrt'"),
        ("sigma_ge", r"sigma\(g, e\)"),
        ("sm", r"sigma\(g, e\)"),
        ("sigmaz()", r"Z\(Q1\)"),
        ("adag", r"dag\(a\)"),
        ("x + h.c.", r"dag\(\)"),
        ("|x|^2", r"abs\(x\)"),
        ("5*MHz", "5 MHz"),
        ("|g>", r"\|g><e\|"),
        ("cosh(1000)", "not a finite number"),
        ("x", r"^x has no value\. Set it as a parameter\.$"),
    ],
)
def test_messages_give_the_spelling(text, advice):
    with pytest.raises(PhotonQECError, match=advice):
        evaluate(parse(text, "operator"), {})


def test_the_advice_reaches_check_and_simulate():
    typed = circuit({"L": {"type": "laser", "amplitude": "2*I"}})
    assert "write i." in typed.check()[0].message
    with pytest.raises(PhotonQECError, match=r"write i\."):
        typed.simulate()


def test_an_operator_that_would_drop_out_as_a_number_is_found():
    atom = circuit({"A": {"type": "custom", "levels": ["g", "e"], "L": ["sqrt(rate)*sm"], "H": "sx + sz"}})
    found = misspelt_operators(entries(flatten(atom._circuit)), {"sz"})
    assert [x.message.split(" is ")[0] for x in found] == ["A: L: sm", "A: H: sx"]
    assert "sigma(g, e)" in found[0].message


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ('// "a [\n{"a": [1, 2, /* ] */ ], # b\r"c": "//#,]",\n}', {"a": [1, 2], "c": "//#,]"}),
        (r'{"\theta": "\nu*\beta_1", "b": "\alpha\tau"}', {r"\theta": r"\nu*\beta_1", "b": r"\alpha\tau"}),
        (r'{"a": "\\theta +\n\u03b1 + \upsilon"}', {"a": "\\theta +\nα + \\upsilon"}),
        (r'{"u": 1, "a": "1 +\nu"}', {"u": 1, "a": "1 +\nu"}),
        (r'{"heta": 1, "a": "\theta"}', {"heta": 1, "a": "\theta"}),
        (r'{"text": "two lines:\nu = 1"}', {"text": "two lines:\nu = 1"}),
    ],
)
def test_json_as_people_type_it(text, data):
    assert decode_json(text) == data


@pytest.mark.parametrize(
    ("text", "message"),
    [("[,]", "column 2"), ("[1,,]", "column 4"), ("/* a\nb */ [1 2]", "line 2, column 9"), ("[] /* a", "Close the")],
)
def test_broken_json_keeps_its_place(text, message):
    with pytest.raises(PhotonQECError, match=message):
        decode_json(text)


def test_a_single_backslash_names_a_parameter():
    text = r"""{"format": "photonqec", "version": 1, "parameters": {"\theta": 2},  // [[[[[[[[[[[[[
        "components": {"K": {"type": "cavity", "detuning": "\theta"}}}"""
    loaded = photonqec.loads(text)
    assert loaded.parameters == {"theta": 2}
    assert str(photonqec.loads(loaded.dumps()).derive().H).startswith("θ a")
