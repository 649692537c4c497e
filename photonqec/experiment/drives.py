"""What the drives do over a run: where they change, how short their pulses are, and whether they have ended."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import sympy as sp

from photonqec.algebra.evaluation import Evaluator, Exp, OwnFunction, Step
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.notation import scalar_text
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import T
from photonqec.algebra.vectorised import Coefficients, OfTime, has_time, of_time, symbol_names
from photonqec.errors import PhotonQECError, quoted
from photonqec.experiment.intervals import Bounds, piece_edges

Values = Mapping[str, complex]

_MOST_SUSPECTS = 4096


def varies(monomial: Monomial) -> bool:
    return any(has_time(base) for base, _ in monomial)


def shape_of(monomial: Monomial) -> Monomial:
    """Its factors that depend on time."""
    return frozenset(item for item in monomial if has_time(item[0]))


def values_in(monomials: Iterable[Monomial], values: Values) -> frozenset[tuple[str, complex]]:
    """Those that the monomials depend on, as the key of a cache."""
    names = {name for monomial in monomials for base, _ in monomial for name in symbol_names(base)}
    return frozenset((name, values[name]) for name in names if name in values)


def drives_of(operators: Iterable[Operator]) -> list[Monomial]:
    """The coefficients that depend on time."""
    return [m for m in dict.fromkeys(m for x in operators for _, m in x.terms) if varies(m)]


def _powers(drives: Iterable[Monomial]) -> list[sp.Expr]:
    found = {base ** sp.Rational(x) for monomial in drives for base, x in monomial if T in base.free_symbols}
    return sorted(found, key=sp.default_sort_key)


def _in_real_symbols(expr: sp.Expr, constant: Evaluator) -> sp.Expr:
    numbers = {symbol: constant(symbol) for symbol in expr.free_symbols - {T} if not symbol.is_real}
    return expr.xreplace({symbol: x.real + sp.I * x.imag for symbol, x in numbers.items()})


def _with_squares_completed(expr: sp.Expr) -> sp.Expr:
    """The terms of t² − 8t + 16 cancel, and bounding them one by one would not see it."""

    def completed(node: sp.Expr) -> sp.Expr:
        polynomial = node.as_poly(T) if sum(T in term.free_symbols for term in node.args) > 1 else None
        if polynomial is None or polynomial.degree() != 2 or not polynomial.LC().is_nonzero:
            return node
        a, b, c = polynomial.all_coeffs()
        return a * (T + b / (2 * a)) ** 2 + (c - b**2 / (4 * a))

    return expr.replace(lambda node: node.is_Add and node.is_polynomial(T), completed)


def _bounded(node: sp.Expr) -> sp.Expr:
    """A function that changes where this one does, and cannot overflow."""
    if isinstance(node, sp.exp | Exp):
        return 1 / (1 + Exp(-node.args[0]))
    return 1 / sp.cosh(node.args[0]) if isinstance(node, sp.cosh | sp.sinh) else node


@lru_cache(maxsize=512)
def _features(expr: sp.Expr) -> tuple[sp.Expr, ...]:
    found = []
    for node in sp.preorder_traversal(_with_squares_completed(expr)):
        whole_power = node.is_Pow and node.exp.is_Integer and node.exp > 0
        if T not in node.free_symbols or whole_power or not (node.is_Function or node.is_Pow):
            continue
        if isinstance(node, OwnFunction):
            found += node.features()
        elif not node.has(sp.I):
            found.append(_bounded(node))
        elif isinstance(node, sp.exp | Exp):
            size, angle = node.args[0].as_real_imag()
            found += [_bounded(Exp(size)), sp.cos(angle)]
        elif isinstance(node, Step):
            found.append(Step(sp.re(node.args[0])))
        else:
            found += node.as_real_imag()
    return tuple(x for x in found if T in x.free_symbols)


def features(drives: Iterable[Monomial], values: Values) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Real functions of t that between them show every sharp change in the drives: the smooth ones, and the jumps."""
    constant = Evaluator(values)
    found = dict.fromkeys(x for power in _powers(drives) for x in _features(_in_real_symbols(power, constant)))
    return [x for x in found if not isinstance(x, Step)], [x for x in found if isinstance(x, Step)]


def time_pieces(drives: Iterable[Monomial], values: Values, end: float) -> np.ndarray:
    """The edges, from 0 to `end`, of pieces on which no drive can hide a jump or a pulse."""
    # A slider seldom moves a pulse, and each run asks several times.
    factors = frozenset(frozenset([item]) for monomial in drives for item in shape_of(monomial))
    return _time_pieces(factors, values_in(factors, values), float(end)).copy()


@lru_cache(maxsize=32)
def _time_pieces(drives: frozenset[Monomial], named: frozenset[tuple[str, complex]], end: float) -> np.ndarray:
    constant, (smooth, jumps) = Evaluator(dict(named)), features(drives, dict(named))
    try:
        return piece_edges([of_time(x, constant) for x in smooth], [of_time(x, constant) for x in jumps], end)
    except OverflowError:
        names = ", ".join(quoted(scalar_text(x)) for x in (*smooth, *jumps)[:3])
        raise PhotonQECError(
            f"the drive with {names} changes too often to follow up to t = {end:g}. "
            "Shorten t_end, or write a fast oscillation as a detuning."
        ) from None


def sample_times(edges: np.ndarray, least: int = 32) -> np.ndarray:
    """Times inside the pieces, at which the drives show about all that they do."""
    count = max(3, math.ceil(least / (len(edges) - 1)))
    shares = 1e-6 + np.arange(count | 1) * ((1 - 2e-6) / ((count | 1) - 1))
    return (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()


def _real_functions(expr: sp.Expr, constant: Evaluator) -> list[OfTime]:
    expr = _with_squares_completed(_in_real_symbols(expr, constant))
    parts = expr.as_real_imag() if expr.has(sp.I) else (expr,)
    return [of_time(part, constant) for part in parts if T in part.free_symbols]


def is_constant_after(drives: Iterable[Monomial], values: Values, time: float) -> bool:
    """Whether no drive changes from `time` on, by more than 1e-12 of what it has been."""
    drives, constant = list(drives), Evaluator(values)
    ends = time * 2.0 ** (np.arange(400) / 4)
    later, earlier = Bounds(ends[:-1], ends[1:]), sample_times(time_pieces(drives, values, time))

    def swing_and_size(power: sp.Expr) -> tuple[float, float, float]:
        """How far it moves later, how large it is later, and how large it has been."""
        functions = _real_functions(power, constant)
        bounds = [function(later) for function in functions]
        return (
            sum(x.high.max() - x.low.min() for x in bounds),
            sum(np.maximum(x.high, -x.low).max() for x in bounds),
            sum(np.nanmax(np.abs(function(earlier))) for function in functions),
        )

    with np.errstate(all="ignore"):
        for drive in drives:
            factors = [swing_and_size(power) for power in _powers([drive])]
            settled = all(swing <= 1e-12 * before for swing, _, before in factors)
            # A factor that has died away takes the others with it, as an envelope does its carrier.
            if not settled and not any(size <= 1e-14 * before for _, size, before in factors):
                return False
    return True


def time_below_zero(expr: sp.Expr, values: Values, end: float) -> float | None:
    """A time of the run at which a real expression is negative by more than rounding, however briefly."""
    functions = _real_functions(expr, Evaluator(values)) if not expr.has(sp.I) else []
    a, b, largest = np.zeros(1), np.full(1, float(end)), 0.0
    with np.errstate(all="ignore"):
        while functions and 0 < len(a) <= _MOST_SUSPECTS:
            times = np.concatenate([a, middle := (a + b) / 2, b])
            samples = np.real(functions[0](times))
            largest = max(largest, np.abs(samples[np.isfinite(samples)]).max(initial=0))
            if (samples < -1e-12 * largest).any():
                return float(times[np.nanargmin(samples)])
            suspect = ~(functions[0](Bounds(a, b)).low >= -1e-12 * largest) & (b - a > 1e-15 * b) & (b > 1e-30 * end)
            a, b = np.append(a[suspect], middle[suspect]), np.append(middle[suspect], b[suspect])
    return None


def shortest_pulse(H: Operator, L: Iterable[Operator], values: Values, end: float) -> float:
    """The width at half height of the narrowest rise and fall in any coefficient, which a long step could miss."""
    from scipy import signal

    operators, shortest = [H, *L], math.inf
    drives = drives_of(operators)
    times = sample_times(time_pieces(drives, values, end), 256)
    broad = [frozenset((x.broadened() if isinstance(x, OwnFunction) else x, n) for x, n in m) for m in drives]
    samples = dict(zip(drives, Coefficients(broad, values)(times), strict=True))
    for operator, scalar in ((x, scalar) for x in operators for scalar in x.by_word().values()):
        total = sum((complex(x) * samples[m] for (_, m), x in scalar.terms.items() if m in samples), 0j * times)
        to_rate = 1 if operator is H else np.abs(total).max()
        for curve in (total.real, -total.real, total.imag, -total.imag):
            peaks, found = signal.find_peaks(curve, prominence=1e-9 * np.abs(total).max())
            left, right = found["left_bases"], found["right_bases"]
            # A peak near either end of the run only looks narrow, so its whole flank counts.
            cut_off = np.isin(np.where(curve[left] > curve[right], left, right), (0, len(times) - 1))
            heights = np.where(cut_off, curve[peaks] - np.minimum(curve[left], curve[right]), found["prominences"])
            widths = signal.peak_widths(curve, peaks, prominence_data=(heights, left, right))
            rise, fall = np.interp(widths[2:], np.arange(len(times)), times)
            felt = found["prominences"] * to_rate * (fall - rise) > 1e-9
            shortest = min(shortest, (fall - rise)[felt].min(initial=math.inf))
    return shortest
