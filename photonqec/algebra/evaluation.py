"""Numbers from sympy scalars, by walking the tree: no code is generated or run."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp

from photonqec.algebra.monomials import Monomial, Number
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import missing_values


class Step(sp.Function):
    """1 from zero onwards, and 0 before."""

    is_real = True

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.Integer(int(complex(x).real >= 0)) if x.is_number else None


class Exp(sp.Function):
    """exp, left whole. sympy's own would split exp(800.0 − t) into an overflow times an underflow."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.exp(x) if x.is_number else None

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_real or None


def function_name(expr: sp.Expr) -> str:
    return "exp" if isinstance(expr, Exp) else type(expr).__name__


_EXACT_PIECES = {
    "Step": lambda x: int(x.real >= 0),
    "Abs": abs,
    "conjugate": lambda x: x.conjugate(),
    "re": lambda x: x.real,
    "im": lambda x: x.imag,
}


class Evaluator:
    """The values of scalars for one set of parameters."""

    def __init__(self, values: Mapping[str, complex]) -> None:
        self.values = values
        self._known: dict[sp.Expr, Any] = {}

    def monomial(self, monomial: Monomial) -> complex:
        try:
            value = complex(math.prod(self._power(self(base), exponent) for base, exponent in monomial))
        except (ZeroDivisionError, OverflowError, ValueError):
            value = complex(math.inf)
        if not cmath.isfinite(value):
            factors = quoted(str(sp.Mul(*(base ** sp.Rational(exponent) for base, exponent in monomial))))
            raise PhotonQECError(f"the coefficient {factors} is not finite at these values. Change them.")
        return value

    @staticmethod
    def _power(base: complex, exponent: Any) -> complex:
        if exponent == int(exponent.real):
            return base ** int(exponent.real)
        if base.real < -1e-12 and not base.imag:
            raise PhotonQECError(f"a rate or radicand falls to {base.real:.6g}. Keep it at zero or above.")
        return (base if base.imag else abs(base)) ** complex(exponent)

    def __call__(self, expr: sp.Expr) -> Any:
        if expr not in self._known:
            self._known[expr] = self._compute(expr)
        return self._known[expr]

    def _compute(self, expr: sp.Expr) -> Any:
        if expr.is_Atom:
            return self._leaf(expr)
        operands = [self(argument) for argument in expr.args]
        if expr.is_Add:
            return sum(operands)
        if expr.is_Mul:
            return math.prod(operands)
        if expr.is_Pow:
            return self._power(*operands)
        return self._function(expr, operands)

    def _leaf(self, expr: sp.Expr) -> Any:
        if not expr.is_Symbol:
            return complex(expr)
        if expr.name not in self.values:
            raise missing_values([expr.name])
        return complex(self.values[expr.name])

    def _function(self, expr: sp.Expr, operands: list[Any]) -> Any:
        name = function_name(expr)
        return complex((_EXACT_PIECES.get(name) or getattr(cmath, name, None) or getattr(mpmath, name))(*operands))


_PRECISE = mpmath.mp.clone()
_PRECISE.dps = 80


# A sum that is tiny at one scale of its symbols shows at another, unless it is zero.
_SCALES = (1, 1e7, 1e15, 1e-9)
_PERIODIC = (sp.sin, sp.cos, sp.tan, sp.exp, sp.conjugate, sp.re, sp.im)


class _GenericPoint(Evaluator):
    """80 digits at an arbitrary point, where only an identity makes a sum vanish."""

    def __init__(self, scale: float) -> None:
        super().__init__({})
        self.scale = scale

    @staticmethod
    def _arbitrary(expr: sp.Expr) -> Any:
        draw = random.Random(str(expr))
        return _PRECISE.mpc(draw.uniform(0.2, 0.7), 0 if expr.is_real else draw.uniform(0.2, 0.7))

    @staticmethod
    def _power(base: Any, exponent: Any) -> Any:
        return base**exponent

    def _leaf(self, expr: sp.Expr) -> Any:
        if expr.is_Symbol:
            return self._arbitrary(expr) * self.scale
        return _PRECISE.mpc(*(part.evalf(80)._to_mpmath(270) for part in expr.as_real_imag()))

    def _compute(self, expr: sp.Expr) -> Any:
        # A step, a tanh or a Gaussian is flat almost everywhere, so it counts as an unknown of its own.
        flat = expr.is_Function and not (isinstance(expr, _PERIODIC) and not expr.args[0].has(*_PERIODIC[:4]))
        if expr.free_symbols and (flat or (expr.is_Pow and not expr.exp.is_number)):
            return self._arbitrary(expr)
        return super()._compute(expr)

    def _function(self, expr: sp.Expr, operands: list[Any]) -> Any:
        name = function_name(expr)
        return (_EXACT_PIECES.get(name) or getattr(_PRECISE, name))(*operands)


@lru_cache(maxsize=50_000)
def generic_value(monomial: Monomial, scale: float = 1) -> Any:
    return math.prod((_generic_power(base, exponent, scale) for base, exponent in monomial), start=_PRECISE.mpc(1))


@lru_cache(maxsize=50_000)
def _generic_power(base: sp.Expr, exponent: Any, scale: float) -> Any:
    return _GenericPoint(scale)(base) ** _precise(exponent)


def _precise(number: Number) -> Any:
    if isinstance(number, complex | int):
        return number
    return _PRECISE.mpf(number.numerator) / number.denominator


def cancels(terms: list[tuple[Monomial, Number]], exact: bool) -> bool:
    """Whether a sum is zero by an identity that the canonical form does not know."""
    for scale in _SCALES:
        try:
            values = [generic_value(monomial, scale) * _precise(number) for monomial, number in terms]
        except (ZeroDivisionError, OverflowError):
            return False
        if not abs(sum(values)) < (1e-45 if exact else 1e-13) * max(map(abs, values)):
            return False
    return True
