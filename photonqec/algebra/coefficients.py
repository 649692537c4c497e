"""The form of a coefficient that is easiest to read. Its value never changes."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from photonqec.algebra.monomials import tree_size
from photonqec.algebra.scalar_printing import looks_negative

# In nodes of an expression tree. sympy's simplifiers are slow past these.
_LARGEST_FACTORED, _LARGEST_COLLECTED = 120, 1000


@lru_cache(maxsize=4096, typed=True)
def without_ones(expr: sp.Expr) -> sp.Expr:
    """Decimals leave factors of 1.0 behind."""
    ones = {x: sp.Integer(round(x)) for x in expr.atoms(sp.Float) if abs(abs(float(x)) - 1) < 1e-14}
    if not ones or expr.is_Atom:
        return ones.get(expr, expr)
    arguments = (x if x.is_Atom and not expr.is_Mul else without_ones(x) for x in expr.args)
    return expr.func(*arguments)


@lru_cache(maxsize=4096, typed=True)
def split_factors(expr: sp.Expr) -> tuple[sp.Expr, frozenset[sp.Expr]]:
    """The number, and the factors with symbols. A sum gives up its sign, so that x − y matches y − x."""
    numbers, symbolic = [], []
    for factor in sp.Mul.make_args(expr):
        if factor.is_number:
            numbers.append(factor)
        elif factor.is_Add and looks_negative(factor):
            numbers.append(sp.S.NegativeOne)
            symbolic.append(-factor)
        else:
            symbolic.append(factor)
    if len(set(symbolic)) < len(symbolic):
        symbolic = list(sp.Mul.make_args(sp.Mul(*symbolic)))
    return sp.Mul(*numbers), frozenset(symbolic)


def joined(number: sp.Expr, symbolic: frozenset[sp.Expr]) -> sp.Expr:
    """The product, with the number kept outside a lone sum."""
    rest = sp.Mul(*symbolic)
    outside = rest.is_Add and number.is_Number and abs(abs(number) - 1) > 1e-14
    return sp.Mul(number, rest, evaluate=False) if outside else without_ones(number * rest)


def _with_sines(expr: sp.Expr) -> sp.Expr:
    """c e^(iφ) ± c e^(−iφ) as a cosine or a sine."""
    terms, result = dict.fromkeys(expr.args), []
    while terms:
        term, _ = terms.popitem()
        phases = [x for x in sp.Mul.make_args(term) if isinstance(x, sp.exp) and x.args[0].has(sp.I)]
        rest = sp.Mul(*(x for x in sp.Mul.make_args(term) if x not in phases))
        mirrored, angle = rest / sp.Mul(*phases), sp.Add(*(x.args[0] / sp.I for x in phases))
        if phases and mirrored in terms:
            del terms[mirrored]
            term = 2 * rest * sp.cos(angle)
        elif phases and -mirrored in terms:
            del terms[-mirrored]
            term = 2 * sp.I * rest * sp.sin(angle)
        result.append(term)
    return sp.Add(*result)


def _by_denominator(expr: sp.Expr) -> sp.Expr:
    """A loop's denominator once, and not under every term."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        below = sp.Mul(*(x for x in sp.Mul.make_args(term) if x.is_Pow and x.base.is_Add and x.exp.is_negative))
        groups.setdefault(below, []).append(term / below)
    return sp.Add(*(below * _pulled_out(sp.Add(*above)) for below, above in groups.items()))


def _pulled_out(expr: sp.Expr) -> sp.Expr:
    """The factors that every term has, a decimal among them, in front of a bracket."""
    if not expr.is_Add:
        return expr
    factors = [set(sp.Mul.make_args(-x if looks_negative(x) else x)) for x in expr.args]
    common = sp.Mul(*set.intersection(*factors))
    return expr if common.is_Number else common * sp.Add(*(x / common for x in expr.args))


def _factored(expr: sp.Expr) -> list[sp.Expr]:
    forms = [sp.factor_terms(expr)]
    if not expr.has(sp.Float) and all(power.exp.is_Rational and abs(power.exp) < 9 for power in expr.atoms(sp.Pow)):
        # Functions stand in as unknowns, so that a Gaussian is not torn into huge and tiny factors.
        hidden = {function: sp.Dummy() for function in expr.atoms(sp.Function)}
        if len(hidden) + len(expr.free_symbols) <= 6:
            forms.append(sp.factor(expr.xreplace(hidden)).xreplace({v: k for k, v in hidden.items()}))
        squares = {s**2: 1 - sp.cos(s.args[0]) ** 2 for s in expr.atoms(sp.sin)}
        forms += [sp.factor_terms(sp.expand_mul(expr.xreplace(squares)))] if squares else []
    return forms


@lru_cache(maxsize=4096, typed=True)
def tidied(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few equal forms."""
    if expr.is_Add and expr.free_symbols and tree_size(expr) <= _LARGEST_COLLECTED:
        expr = without_ones(_with_sines(expr))
        forms = _factored(expr) if expr.is_Add and tree_size(expr) <= _LARGEST_FACTORED else []
        expr = min([*forms, _by_denominator(expr), expr], key=sp.count_ops)
    if expr.is_Mul and any(x.is_Add and looks_negative(x) for x in expr.args):
        expr = joined(*split_factors(expr))
    return without_ones(expr)
