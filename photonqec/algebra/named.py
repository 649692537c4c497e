"""Quotients that stay whole in products, so that an equation can be written in a few names."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.precedence import PRECEDENCE

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import conjugated, to_sympy
from photonqec.algebra.operator import ONE, Operator

_SAMPLES = 40


class Whole(sp.conjugate):
    """A scalar that products never multiply out. It evaluates and prints as its `value` does.

    It is held as the conjugate of its conjugate, a function that every evaluator and export knows.
    """

    precedence = PRECEDENCE["Mul"]

    @classmethod
    def eval(cls, arg: sp.Expr) -> sp.Expr | None:
        return conjugated(arg).evalf(17) if arg.is_number else None

    @property
    def value(self) -> sp.Expr:
        return conjugated(self.args[0])

    def _eval_conjugate(self) -> sp.Expr:
        return Whole(self.value)

    def _sympystr(self, printer: Any) -> str:
        return printer.parenthesize(self.value, PRECEDENCE["Add"])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\left({printer._print(self.value)}\right)" + (f"^{{{exp}}}" if exp else "")


Whole.__name__ = "conjugate"


def whole(value: sp.Expr) -> sp.Expr:
    return Whole(conjugated(value))


def _simple(x: float) -> sp.Expr:
    """The nearest root of a small fraction, with its sign."""
    return sp.sqrt(sp.Rational(Fraction(x * x).limit_denominator(256))) * int(math.copysign(1, x))


class Span:
    """Writes scalars as sums of 1 and some quotients, with constant weights. Each sum is checked to be an identity.

    A scalar that is no such sum joins the quotients.
    """

    def __init__(self, symbols: Iterable[sp.Symbol], quotients: Iterable[sp.Expr]) -> None:
        rng, names = np.random.default_rng(0), sorted(symbol.name for symbol in symbols)
        self._points = [Evaluator({name: rng.uniform(0.3, 3) for name in names}) for _ in range(_SAMPLES)]
        self._open, self._whole, self._samples = [ONE], [ONE], [np.ones(_SAMPLES)]
        self._known: dict[object, Operator] = {}
        for quotient in quotients:
            self._scalar(Operator.of(quotient), quotient)

    def rewrite(self, operator: Operator) -> Operator:
        return Operator.sum(Operator.word(word) * self._scalar(x) for word, x in operator.by_word().items())

    def _scalar(self, scalar: Operator, form: sp.Expr | None = None) -> Operator:
        key = scalar.fingerprint()
        if key not in self._known:
            self._known[key] = self._fitted(scalar, form) if scalar.symbols else scalar
        return self._known[key]

    def _fitted(self, scalar: Operator, form: sp.Expr | None) -> Operator:
        samples = np.array([sum(scalar.numbers(point).values()) for point in self._points])
        found = np.linalg.lstsq(np.transpose(self._samples), samples)[0]
        if np.allclose(found @ np.array(self._samples), samples, rtol=0, atol=1e-9):
            weights = [_simple(x.real) + sp.I * _simple(x.imag) for x in found]
            if Operator.sum(x * weight for x, weight in zip(self._open, weights, strict=True)) == scalar:
                return Operator.sum(x * weight for x, weight in zip(self._whole, weights, strict=True))
        self._open.append(scalar)
        self._whole.append(Operator.of(whole(scalar.as_sympy() if form is None else form)))
        self._samples.append(samples)
        return self._whole[-1]


def with_real_denominators(operator: Operator) -> Operator:
    """1/(γ + iΔ) as (γ − iΔ)/(γ² + Δ²), so that it cancels against its conjugate."""

    def real(base: sp.Expr, exponent: Any) -> Operator:
        if not (base.is_Add and exponent == -1 and conjugated(base) != base):
            return Operator.of(to_sympy(frozenset({(base, exponent)})))
        conjugate = Operator.of(conjugated(base))
        square = conjugate * base
        lead = sp.sympify(next((abs(x) for (_, monomial), x in square.terms.items() if monomial), 1))
        return conjugate / lead / (square / lead).as_sympy()

    return Operator.sum(
        rest * math.prod((real(*item) for item in monomial), start=ONE)
        for monomial, rest in operator.by_monomial().items()
    )


def abbreviated(operator: Operator, names: Mapping[sp.Expr, sp.Symbol]) -> Operator:
    """With each quotient of `names` as its symbol. That is for reading: the symbols have no values."""
    if not names:
        return operator
    return operator.subs({**{conjugated(x): sp.conjugate(symbol) for x, symbol in names.items()}, **names})
