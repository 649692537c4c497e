"""Cuts time into pieces on which no drive can hide a jump or a pulse.

Sampling can miss a pulse of any height, so each function of t is bounded on whole intervals instead.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from mpmath import iv

from photonqec.algebra.evaluation import Evaluator, Exp, Step, function_name
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.notation import scalar_text
from photonqec.algebra.translate import T
from photonqec.errors import PhotonQECError, quoted

_MOST_INTERVALS = 60_000
_FINEST = 1e-14  # of the whole time
_EVERYTHING = iv.mpf([-math.inf, math.inf])
_INCREASING = {"tanh": math.tanh, "atan": math.atan, "sinh": math.sinh, "asin": math.asin}


def _hull(*numbers: float) -> Any:
    return iv.mpf([min(numbers), max(numbers)])


@lru_cache(maxsize=256)
def _polynomial_slope(expr: sp.Expr) -> sp.Expr | None:
    repeats_time = expr.is_Add and sum(T in term.free_symbols for term in expr.args) > 1
    return expr.diff(T) if repeats_time and expr.is_polynomial(T) else None


def _enclose(expr: sp.Expr, time: Any, constant: Evaluator) -> Any:
    """An interval that holds a real expression's value for every t in `time`."""
    if T not in expr.free_symbols:
        return iv.mpf(constant(expr).real)
    if expr is T:
        return time
    if time.a != time.b and (slope := _polynomial_slope(expr)) is not None:
        # The terms of t² − 8t + 16 cancel, and bounding them one by one would not see it.
        return _enclose(expr, time.mid, constant) + _enclose(slope, time, constant) * (time - time.mid)
    parts = [_enclose(argument, time, constant) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce((lambda a, b: a + b) if expr.is_Add else (lambda a, b: a * b), parts)
    x, name = parts[0], function_name(expr)
    low, high = float(x.a), float(x.b)
    try:
        if expr.is_Pow:
            return (
                x ** int(expr.exp)
                if expr.exp.is_Integer
                else iv.exp(parts[1] * iv.log(_hull(max(low, 1e-300), max(high, 1e-300))))
            )
        if name == "Step":
            return _hull(low >= 0, high >= 0)
        if name == "cosh":
            return _hull(math.cosh(float(abs(x).a)), math.cosh(float(abs(x).b)))
        if name in _INCREASING or name == "acos":
            return _hull(*map(_INCREASING.get(name, math.acos), (low, high)))
        return abs(x) if name == "Abs" else getattr(iv, name)(x)
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        return _EVERYTHING


def _features(expr: sp.Expr, constant: Evaluator) -> Iterable[sp.Expr]:
    """Real functions of t that between them show every sharp change in `expr`."""
    numbers = {symbol: constant(symbol) for symbol in expr.free_symbols - {T} if not symbol.is_real}
    for node in sp.preorder_traversal(expr.xreplace({symbol: x.real + sp.I * x.imag for symbol, x in numbers.items()})):
        if T in node.free_symbols and (
            node.is_Function or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0))
        ):
            if not node.has(sp.I):
                yield node
            elif isinstance(node, sp.exp | Exp):
                size, angle = node.args[0].as_real_imag()
                yield from (x for x in (Exp(size), sp.cos(angle)) if T in x.free_symbols)
            else:
                yield from (x for x in node.as_real_imag() if T in x.free_symbols)


def _cuts(feature: sp.Expr, end: float, constant: Evaluator) -> list[float]:
    def bounds(a: float, b: float) -> tuple[float, float]:
        enclosure = _enclose(feature, iv.mpf([a, b]), constant)
        return float(enclosure.a), float(enclosure.b)

    jumps, cuts, pending = isinstance(feature, Step), list[float](), [(0.0, end)]
    name, sizes = quoted(scalar_text(feature)), [abs(bounds(x, x)[0]) for x in np.linspace(0, end, 9).tolist()]
    floor = 1e-14 + 1e-7 * min(1.0, max(filter(math.isfinite, sizes), default=0))
    for _ in range(_MOST_INTERVALS):
        if not pending:
            return cuts
        a, b = pending.pop()
        low, high = bounds(a, b)
        if low == high:
            continue
        samples = [] if jumps else [bounds(x, x)[0] for x in (a, (a + b) / 2, b)]
        if samples and not any(map(math.isfinite, samples)):
            raise PhotonQECError(f"the drive {name} is not real and finite near t = {a:.6g}. Change it.")
        if b - a < _FINEST * end or (samples and _is_gentle(low, high, samples, floor)):
            cuts.append(b)
        else:
            pending += [((a + b) / 2, b), (a, (a + b) / 2)]
    raise PhotonQECError(
        f"the drive {name} changes too often to follow up to t = {end:g}. "
        "Shorten t_end, or write a fast oscillation as a detuning."
    )


def _is_gentle(low: float, high: float, samples: list[float], floor: float) -> bool:
    """Whether the samples span about all that the function can do here, and it has no sharp edge between them."""
    if not math.isfinite(high - low):
        return False
    spread, size = max(samples) - min(samples), max(abs(low), abs(high))
    curved = abs(samples[1] - (samples[0] + samples[2]) / 2) > 0.4 * spread
    return high - low < floor + 1e-3 * size or (high - low < 2 * spread and not curved)


def time_pieces(drives: Iterable[Monomial], values: Mapping[str, complex], end: float) -> np.ndarray:
    """The edges of the pieces, from 0 to `end`."""
    constant = Evaluator(values)
    powers = {base ** sp.Rational(exponent) for monomial in drives for base, exponent in monomial}
    features = {feature for power in powers for feature in _features(power, constant)}
    edges = np.unique([0, end, *(cut for feature in features for cut in _cuts(feature, end, constant))])
    return np.append(edges[:-1][np.diff(edges) > 4 * _FINEST * end], end) if len(edges) > 2 else edges


def inside(time: float, start: float, stop: float) -> float:
    """The time kept just inside its piece, so that a jump at either edge is seen from the right side."""
    margin = min((stop - start) / 4, 1e-12 * stop)
    return min(max(time, start + margin), stop - margin)


def only_jumps(drives: Iterable[Monomial]) -> bool:
    """Whether the drives are constant on each piece."""
    bases = (base for monomial in drives for base, _ in monomial)
    return not any(T in base.xreplace({step: sp.Dummy() for step in base.atoms(Step)}).free_symbols for base in bases)
