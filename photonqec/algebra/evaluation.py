"""Numbers from sympy scalars, by walking the tree: no code is generated or run."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp

from photonqec.algebra.monomials import Monomial, Number, ordered_product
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

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self


class OwnFunction(sp.Function):
    """A function of t that its arguments' present values do not fix, such as an integral. It evaluates itself."""

    def value(self, evaluate: Evaluator) -> Any:
        raise NotImplementedError

    def of_time(self, constant: Evaluator) -> Callable[[Any], Any]:
        """It takes arrays of times, and intervals."""
        raise NotImplementedError

    def features(self) -> list[sp.Expr]:
        """Real functions that show where it changes sharply, beyond what its arguments show."""
        return []

    def broadened(self) -> sp.Expr:
        """Without the spikes that a solver finds by itself, and that so need no short steps."""
        return self


def function_name(expr: sp.Expr) -> str:
    return "exp" if isinstance(expr, Exp) else type(expr).__name__


_EXACT_PIECES = {
    "Step": lambda x: int(x.real >= 0),
    "Abs": abs,
    "conjugate": lambda x: x.conjugate(),
    "re": lambda x: x.real,
    "im": lambda x: x.imag,
}


_number = lru_cache(maxsize=4096)(complex)  # sympy's conversion takes as long as a small solve


class Evaluator:
    """The values of scalars for one set of parameters."""

    def __init__(self, values: Mapping[str, complex]) -> None:
        self.values = values
        self._known: dict[sp.Expr, Any] = {}

    def monomial(self, monomial: Monomial) -> complex:
        value = self._product(monomial)
        if not cmath.isfinite(value):
            value = _Unbounded(self.values)._product(monomial)
        if not cmath.isfinite(value):
            factors = quoted(str(sp.Mul(*(base ** sp.Rational(exponent) for base, exponent in monomial))))
            raise PhotonQECError(f"the coefficient {factors} is not finite at these values. Change them.")
        return value

    def _product(self, monomial: Monomial) -> complex:
        try:
            return complex(ordered_product(self._power(base, exponent) for base, exponent in monomial))
        except (ZeroDivisionError, OverflowError, ValueError):
            return complex(math.inf)

    def _power(self, expr: sp.Expr, exponent: Any) -> Any:
        base = self(expr)
        if exponent == int(exponent.real):
            return base ** int(exponent.real)
        if not base.imag and base.real < -1e-12 * self._uncancelled(expr):
            raise PhotonQECError(f"a rate or radicand falls to {float(base.real):.6g}. Keep it at zero or above.")
        return (base if base.imag else abs(base)) ** complex(exponent)

    def _uncancelled(self, expr: sp.Expr) -> Any:
        """Its size had nothing cancelled, which is what its rounding is a share of."""
        if expr.is_Add or expr.is_Mul:
            return (sum if expr.is_Add else math.prod)(map(self._uncancelled, expr.args))
        return max(1, abs(self(expr))) if isinstance(expr, sp.sin | sp.cos) else abs(self(expr))

    def __call__(self, expr: sp.Expr) -> Any:
        if expr not in self._known:
            self._known[expr] = self._compute(expr)
        return self._known[expr]

    def _compute(self, expr: sp.Expr) -> Any:
        if expr.is_Atom:
            return self._leaf(expr)
        if expr.is_Pow:
            return self._power(expr.base, self(expr.exp))
        if isinstance(expr, OwnFunction):
            return expr.value(self)
        operands = [self(argument) for argument in expr.args]
        if expr.is_Add:
            return sum(operands)
        if expr.is_Mul:
            return math.prod(operands)
        return self._function(expr, operands)

    def _leaf(self, expr: sp.Expr) -> Any:
        if not expr.is_Symbol:
            return _number(expr)
        if expr.name not in self.values:
            raise missing_values([expr.name])
        return complex(self.values[expr.name])

    def _function(self, expr: sp.Expr, operands: list[Any]) -> Any:
        name = function_name(expr)
        if name in ("log", "asin", "acos") and not operands[0].imag:
            _require_real_range(name, operands[0].real)
        return complex((_EXACT_PIECES.get(name) or getattr(cmath, name, None) or getattr(mpmath, name))(*operands))


def _require_real_range(name: str, x: float) -> None:
    if x < 0 if name == "log" else abs(x) > 1 + 1e-14:
        raise PhotonQECError(f"{name}({x:.6g}) is not real and finite. Keep its argument in range.")


class _Unbounded(Evaluator):
    """With no limit on exponents, for the likes of 1/cosh(x) far from the pulse."""

    def _leaf(self, expr: sp.Expr) -> Any:
        return mpmath.mpc(super()._leaf(expr))

    def _function(self, expr: sp.Expr, operands: list[Any]) -> Any:
        if abs(operands[0]) > 1e30 and isinstance(expr, sp.exp | Exp | sp.cosh | sp.sinh | sp.sin | sp.cos):
            raise OverflowError
        name = function_name(expr)
        return mpmath.mpc((_EXACT_PIECES.get(name) or getattr(mpmath, name))(*operands))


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

    def _power(self, expr: sp.Expr, exponent: Any) -> Any:
        return self(expr) ** exponent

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
