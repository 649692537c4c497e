"""Equations read as a physicist would write them, and still have the value that was derived."""

import itertools
import json
import random
import re

import pytest
import sympy

import photonqec
from photonqec.algebra import regroup
from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.formula import formula
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import LevelSystem, annihilator
from photonqec.algebra.translate import Translator
from photonqec.export.latex import latex_document
from photonqec.export.qutip_script import qutip_script
from photonqec.expressions.parser import parse

VALUES = {"Delta": 2.3, "Omega": 0.7, "gamma": 1.9, "eta": 0.3, "phi": -0.4, "z": 0.2 - 1.1j, "t": 1.5}
ATOMS = [LevelSystem(Site(name, "", ("g", "e"))) for name in "AB"]


def resolve(item):
    if not hasattr(item, "function"):
        return None
    if item.function == "a":
        return annihilator(Site("K", "a"))
    atom, levels = ATOMS[item.arguments[0] == "B"], item.arguments[1:]
    return atom.sigma(levels[0], levels[-1]) if levels else atom.pauli(item.function)


def operator(text):
    return Translator({}, VALUES).operator(parse(text, "operator"), resolve)


def circuit(components, **rest):
    return photonqec.loads(json.dumps({"format": "photonqec", "version": 1, "components": components, **rest}))


@pytest.mark.parametrize(
    ("typed", "text", "latex"),
    [
        ("sqrt(2*Delta*Omega/gamma)", "√(2 Δ Ω/γ)", r"\sqrt{\frac{2 \Delta \Omega}{\gamma}}"),
        ("10000000", "1e7", "10^{7}"),
        ("2500000*gamma", "2.5e6 γ", r"2.5 \times 10^{6}\,\gamma"),
        ("gamma/10^7", "1e-7 γ", r"10^{-7} \gamma"),
        ("1234567", "1234567", "1234567"),
        ("sqrt(1e9)", "√(1e9)", r"\sqrt{10^{9}}"),
        ("sqrt(0.2)", "√0.2", r"\sqrt{0.2}"),
        ("sqrt(gamma/2)", "√(γ/2)", r"\sqrt{\frac{\gamma}{2}}"),
        ("-2*i*Omega/sqrt(gamma)", "−2 i Ω/√γ", r"-\frac{2 i \Omega}{\sqrt{\gamma}}"),
        ("0.5*2*sqrt(gamma)*pi", "3.141592654 √γ", r"3.14159 \sqrt{\gamma}"),
        ("0.5*sqrt(gamma)*2", "√γ", r"\sqrt{\gamma}"),
        ("0.99999999*gamma", "0.99999999 γ", r"0.99999999 \gamma"),
        ("i*(exp(-i*phi) - exp(i*phi))", "2 sin(φ)", r"2 \sin{\left(\phi \right)}"),
        ("sqrt(1 - eta)", "√(1 − η)", r"\sqrt{1 - \eta}"),
        ("-5*pulse(t, 1, 2)", "−5 (step(t − 1) − step(t − 2))", None),
        ("i*Omega*(sigma(A, e, g)*a(K) - dag(a(K))*sigma(A, g, e))", "i Ω (σ_eg[A] a[K] − a†[K] σ_ge[A])", None),
        ("X(A)*X(B) + Y(A)*Y(B)", "2 (σ_ge[A] σ_eg[B] + σ_eg[A] σ_ge[B])", None),
    ],
)
def test_forms(typed, text, latex):
    printed = formula(operator(typed))
    assert printed.text() == text
    assert latex in (None, printed.latex())


def typed_again(text):
    text = re.sub(r"σ_(.)(.)\[(.)\]", r"sigma(\3,\1,\2)", text).replace("a†[K]", "dag(a(K))")
    text = re.sub(r"Π_([+-])\[(.)\]", r"((1\1X(\2))/2)", text)
    text = re.sub(r"Π_(.)\[(.)\]", r"P(\2,\1)", text).replace("[", "(").replace("]", ")")
    return re.sub(r"(?<![+−]) (?![+−])", "*", text)


@pytest.mark.parametrize("seed", range(25))
def test_what_is_printed_has_the_same_value(seed):
    rng = random.Random(seed)
    scalars = "2 0.5 i (1+i) 1e7 sqrt(2) sqrt(0.3) 1/sqrt(8) z conj(z) sqrt(z) sqrt(gamma) 1/sqrt(Delta)"
    scalars += " sqrt(1-eta) phi"
    scalars += " gamma^(3/2) exp(i*phi) cos(phi) (Omega-Delta) 1/(1-eta*exp(i*phi)) pulse(t,1,2) 2^Omega 1/Omega^2"
    pieces = "1 X(A) Y(A) Z(A) X(B) Y(B) P(B,e) sigma(A,g,e) sigma(B,e,g) a(K) dag(a(K))"
    few = rng.sample(scalars.split(), 4)
    terms = ("*".join(rng.choices(few, k=3) + rng.choices(pieces.split(), k=2)) for _ in range(rng.randint(1, 4)))
    original = operator("".join(rng.choice("+-") + term for term in terms))
    original += original.dag() if seed % 2 else 0
    again = operator(typed_again(formula(original).text()))
    expected = original.numbers(Evaluator(VALUES))
    error = (again.at(Evaluator(VALUES)) - original.at(Evaluator(VALUES))).numbers(Evaluator(VALUES))
    assert max(map(abs, error.values()), default=0) <= 1e-7 * max(map(abs, expected.values()), default=0)


def test_no_export_has_a_factor_of_one():
    part = {"type": "custom", "modes": ["a"], "L": ["0.5*2*sqrt(kappa)*a"], "H": "-0.1*10*(w*n(a) + u*n(a)^2) - a - a†"}
    typed = circuit({"K": part}, parameters={"kappa": 1.5, "w": 0.5, "u": 0.25})
    script = qutip_script(typed._circuit)
    for text in (typed.derive().text(), typed.derive().latex(), script[script.index("\nH = ") : script.index("\n]")]):
        assert not re.search(r"(?<![\w.{])1(\.0*)?\)?( \*|\*| [^\s+−=-]|\\,)", text)


def test_parameters_keep_their_units_in_latex():
    parameters = {"kappa": "2*pi*5 MHz", "r": "1/(20 ns)^2", "theta": "45 deg", "eta": "0.1 dB + 0.2 dB", "x": "3%"}
    latex = latex_document(circuit({}, parameters=parameters)._circuit)
    assert r"\kappa = 2 \pi \times 5\,\mathrm{MHz}" in latex
    assert r"r = \frac{1}{(20\,\mathrm{ns})^{2}}" in latex
    assert r"\eta = 0.3\,\mathrm{dB}" in latex and r"x = 3\,\mathrm{\%}" in latex


def test_kept_losses_are_written_in_named_amplitudes():
    qubit = {"type": "qubit_cavity", "flips": "", "keep_losses": True, "g": "sqrt(1000*C)"}
    parts = {"L": {"type": "laser"}, "A": qubit, "B": qubit}
    parts |= {name: {"type": "circulator"} for name in "UV"}
    wires = [("L.out", "U.p1"), ("U.p2", "A.probe"), ("U.p3", "V.p1"), ("V.p2", "B.probe")]
    model = circuit(parts, wires=[{"from": a, "to": b} for a, b in wires], parameters={"C": 9}).derive()
    equation, definitions = model.text().split("Master equation")[1].split("Amplitudes of one photon")
    assert "r^2" in equation and "C " not in equation
    assert "r = (C − 1)/(C + 1)" in definitions
    assert "((C − 1)/(C + 1))^2" in str(model.L["V.p3"])
    assert all(c.free_symbols <= {sympy.Symbol("C")} and not c.atoms(sympy.Function) for c, _ in model.L["V.p3"].terms)


def test_regrouping_a_long_sum_takes_a_bounded_search(monkeypatch):
    trials, changes = [], regroup._changes
    monkeypatch.setattr(regroup, "_changes", lambda *arguments: trials.append(1) or changes(*arguments))
    qubits = [LevelSystem(Site(f"Q{j}", "", ("g", "e"))) for j in range(8)]
    chain = Operator.sum(x.pauli("Z") * y.pauli("X") + x.pauli("Z") for x, y in itertools.pairwise(qubits))
    formula(chain * operator("(1 + Omega + Delta + gamma)^3"))
    assert len(trials) < 10_000
