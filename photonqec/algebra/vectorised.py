"""Scalars as numpy functions of the time t, put together from closures: no code is generated or run."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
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


@lru_cache(maxsize=20_000)
def symbol_names(expr: sp.Expr) -> tuple[str, ...]:
    """All but t. sympy would walk the tree each time."""
    return tuple(sorted(symbol.name for symbol in expr.free_symbols - {T}))


@lru_cache(maxsize=20_000)
def has_time(expr: sp.Expr) -> bool:
    return T in expr.free_symbols


def of_time(expr: sp.Expr, constant: Evaluator) -> OfTime:
    """Real numbers stay real, so that 1/cosh(x) is 0 where cosh overflows."""
    if not has_time(expr):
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
    return lambda t: function(*[part(t) for part in parts])


class Coefficients:
    """The values of some monomials at many times at once, as [monomial, time]."""

    def __init__(self, monomials: Sequence[Monomial], values: Mapping[str, complex]) -> None:
        self._monomials, self._values, constant = monomials, values, Evaluator(values)
        splits = list(map(_split, monomials))
        self._fixed = np.array([constant.monomial(fixed) for fixed, _ in splits], complex)[:, None]
        self._powers = [(j, *power) for j, (_, timed) in enumerate(splits) for power in timed]
        self._bases = {base: of_time(base, constant) for base in {base for _, base, _ in self._powers}}

    def __reduce__(self) -> tuple[Any, ...]:
        """Closures do not pickle, and QuTiP's parallel solvers send their coefficients to other processes."""
        return Coefficients, (self._monomials, self._values)

    def __call__(self, times: Any) -> np.ndarray:
        times = np.array(times, float, copy=None, ndmin=1)
        result = self._fixed.repeat(len(times), axis=1)
        if not self._powers:
            return result
        with np.errstate(all="ignore"):
            bases = {base: function(times) for base, function in self._bases.items()}
            for j, base, exponent in self._powers:
                result[j] *= bases[base] ** exponent
        # An overflow on the way, or a radicand that is rounded below zero, is left to the careful evaluator.
        for j, k in zip(*np.nonzero(~np.isfinite(result)), strict=True):
            with located(f"at t = {times[k]:.6g}"):
                result[j, k] = Evaluator({**self._values, "t": times[k]}).monomial(self._monomials[j])
        return result


@lru_cache(maxsize=20_000)
def _split(monomial: Monomial) -> tuple[Monomial, list[tuple[sp.Expr, float]]]:
    """The constant factors, and the others."""
    timed = sorted((item for item in monomial if has_time(item[0])), key=str)  # the same rounding in every process
    return monomial.difference(timed), [(base, float(exponent)) for base, exponent in timed]
