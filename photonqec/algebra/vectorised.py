"""Scalars as numpy functions of the time t, put together from closures: no code is generated or run."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import scipy.special
import sympy as sp

from photonqec.algebra.evaluation import Evaluator, OwnFunction, function_name
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.translate import T
from photonqec.errors import located

OfTime = Callable[[Any], Any]

_FUNCTIONS: dict[str, OfTime] = {
    "Step": lambda x: np.heaviside(x.real if isinstance(x, np.ndarray) else x, 1),
    "Abs": np.absolute,
    "re": np.real,
    "im": np.imag,
    "arg": np.angle,
    "erf": scipy.special.erf,
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
}


def of_time(expr: sp.Expr, constant: Evaluator) -> OfTime:
    """Real numbers stay real, so that 1/cosh(x) is 0 where cosh overflows."""
    if T not in expr.free_symbols:
        value = constant(expr)
        value = value if value.imag else value.real
        return lambda t: value
    if expr is T:
        return lambda t: t
    if isinstance(expr, OwnFunction):
        return expr.of_time(constant)
    parts = [of_time(argument, constant) for argument in expr.args]
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        combine = operator.add if expr.is_Add else operator.mul if expr.is_Mul else np.power
        return lambda t: reduce(combine, [part(t) for part in parts])
    function = _FUNCTIONS.get(function_name(expr)) or getattr(np, function_name(expr))
    return lambda t: function(*(part(t) for part in parts))


class Coefficients:
    """The values of some monomials at many times at once, as [monomial, time]."""

    def __init__(self, monomials: Sequence[Monomial], values: Mapping[str, complex]) -> None:
        self._monomials, self._values, constant = monomials, values, Evaluator(values)
        self._fixed = np.array([constant.monomial(m.difference(_timed(m))) for m in monomials], complex)
        self._powers = [
            (j, of_time(base, constant), float(exponent))
            for j, m in enumerate(monomials)
            for base, exponent in _timed(m)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        """Closures do not pickle, and QuTiP's parallel solvers send their coefficients to other processes."""
        return Coefficients, (self._monomials, self._values)

    def __call__(self, times: Any) -> np.ndarray:
        times = np.atleast_1d(np.asarray(times, float))
        result = np.repeat(self._fixed[:, None], len(times), axis=1)
        with np.errstate(all="ignore"):
            for j, base, exponent in self._powers:
                result[j] *= base(times) ** exponent
        # An overflow on the way, or a radicand that is rounded below zero, is left to the careful evaluator.
        for j, k in zip(*np.nonzero(~np.isfinite(result)), strict=True):
            with located(f"at t = {times[k]:.6g}"):
                result[j, k] = Evaluator({**self._values, "t": times[k]}).monomial(self._monomials[j])
        return result


def _timed(monomial: Monomial) -> list[Any]:
    return [item for item in monomial if T in item[0].free_symbols]
