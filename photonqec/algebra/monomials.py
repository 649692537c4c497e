"""Products of sympy atoms, in a canonical form that multiplies without building sympy trees.

A monomial is a set of (base, exponent). A base is a symbol, i, a prime, a function or a sum. A fractional
power of a real base is taken to be real: whoever builds one moves a negative sign out first.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from operator import attrgetter
from typing import Any

import sympy as sp

from photonqec.errors import PhotonQECError

Exponent = int | Fraction
Monomial = frozenset[tuple[sp.Expr, Exponent]]
Number = Any  # an int or Fraction where exact, else a complex
Polynomial = tuple[tuple[Monomial, Number], ...]

UNIT: Monomial = frozenset()
IMAGINARY: Monomial = frozenset({(sp.I, 1)})

_LARGEST_EXPANDED_POWER = 8
_LARGEST_EXPANSION = 4096
_LONGEST_MONOMIAL_PRODUCT = 64  # each pair of roots of a sum doubles it
_CACHE = 200_000
_SYMPY_ORDER = cmp_to_key(sp.Basic.compare)


class TooManyTermsError(PhotonQECError):
    def __init__(self) -> None:
        super().__init__(
            "the derivation swells past the limits on an operator's terms. "
            "Give every symbol a value, so that numbers can stand in, or split the circuit."
        )


def _atom(base: sp.Expr, exponent: Exponent = 1) -> Polynomial:
    return ((frozenset({(base, exponent)}), 1),)


def _collect(terms: Iterable[tuple[Monomial, Number]]) -> Polynomial:
    total: dict[Monomial, Number] = {}
    for monomial, number in terms:
        total[monomial] = total.get(monomial, 0) + number
    return tuple((monomial, number) for monomial, number in total.items() if number)


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    return _collect((m, a * b * c) for p, a in left for q, b in right for m, c in product(p, q))


@lru_cache(maxsize=_CACHE)
def product(left: Monomial, right: Monomial) -> Polynomial:
    exponents = dict(left)
    shared = [(base, exponents.pop(base) + exponent) for base, exponent in right if base in exponents]
    if not shared:
        return ((left | right, 1),)
    bases = {base for base, _ in shared}
    exponents.update((base, exponent) for base, exponent in right if base not in bases)
    result: Polynomial = ((frozenset(exponents.items()), 1),)
    for base, exponent in shared:
        result = _times(result, power(base, exponent))
        if len(result) > _LONGEST_MONOMIAL_PRODUCT:
            raise TooManyTermsError
    return result


@lru_cache(maxsize=_CACHE)
def power(base: sp.Expr, exponent: Exponent) -> Polynomial:
    """base^exponent, reduced by i² = −1, (√x)² = x and cos² = 1 − sin²."""
    whole = math.floor(exponent)
    rest = exponent - whole
    if exponent == 0:
        return ((UNIT, 1),)
    if base is sp.I:
        return ((IMAGINARY if whole % 2 else UNIT, -1 if whole % 4 > 1 else 1),)
    if base.is_Integer:
        return ((frozenset({(base, rest)}) if rest else UNIT, Fraction(int(base)) ** whole),)
    if isinstance(base, sp.cos) and 2 <= exponent <= _LARGEST_EXPANDED_POWER and not rest:
        return _times(power(base, whole - 2), from_sympy(1 - sp.sin(base.args[0]) ** 2))
    if (base.is_Add or base.is_Mul or base.is_Pow) and 1 <= whole <= _LARGEST_EXPANDED_POWER:
        once = from_sympy(base)
        if once != _atom(base) and len(once) ** whole <= _LARGEST_EXPANSION:
            return _times(power(base, exponent - 1), once)
    return _atom(base, exponent if rest else whole)


@lru_cache(maxsize=_CACHE)
def from_sympy(expr: sp.Expr) -> Polynomial:
    if expr.is_Rational:
        return ((UNIT, expr.p if expr.q == 1 else Fraction(expr.p, expr.q)),) if expr.p else ()
    if expr.is_number and expr.has(sp.Float):
        return _collect([(UNIT, complex(expr))])
    if expr.is_Add:
        return _collect(term for argument in expr.args for term in from_sympy(argument))
    if expr.is_Mul:
        result: Polynomial = ((UNIT, 1),)
        for factor in expr.args:
            expanded = from_sympy(factor)
            result = _times(result, expanded if len(result) * len(expanded) <= _LARGEST_EXPANSION else _atom(factor))
        return result
    if expr.is_Pow and expr.exp.is_Rational:
        return _rational_power(expr)
    if isinstance(expr, sp.exp):
        return _exponential(expr)
    return _atom(expr)


def _rational_power(expr: sp.Pow) -> Polynomial:
    base, exponent = expr.base, Fraction(expr.exp.p, expr.exp.q)
    if base.is_number and base.is_negative and not expr.exp.is_Integer:
        return _times(from_sympy((-base) ** expr.exp), from_sympy(sp.exp(sp.I * sp.pi * expr.exp)))
    if base is sp.I:
        return from_sympy(sp.exp(sp.I * sp.pi * expr.exp / 2))
    if not base.is_Integer:
        return power(base, exponent)
    result: Polynomial = ((UNIT, 1),)
    for prime, count in sp.factorint(base, limit=10_000).items():
        result = _times(result, power(sp.Integer(prime), exponent * int(count)))
    return result


def _exponential(expr: sp.exp) -> Polynomial:
    """exp(i(a + nb)) becomes exp(ia)·exp(ib)ⁿ, so that a phase cancels against its conjugate."""
    number, angle = expr.args[0].as_coeff_Mul()
    if sp.I not in sp.Mul.make_args(angle):
        return _atom(expr)
    angle = angle / sp.I
    if angle.is_Add:
        result: Polynomial = ((UNIT, 1),)
        for term in angle.args:
            result = _times(result, from_sympy(sp.exp(sp.I * number * term)))
        return result
    if angle is sp.pi and number.is_Rational and 12 % number.q == 0:
        return from_sympy(sp.cos(number * angle) + sp.I * sp.sin(number * angle))
    if number.is_Rational:
        return _atom(sp.exp(sp.I * angle / number.q), number.p)
    return _atom(sp.exp(sp.I * abs(number) * angle), 1 if number > 0 else -1)


@lru_cache(maxsize=_CACHE)
def conjugated(expr: sp.Expr) -> sp.Expr:
    """Unlike sympy's conjugate, this goes inside roots and functions, which are taken to be off their cuts."""
    if expr.is_Atom or isinstance(expr, sp.conjugate):
        return sp.conjugate(expr)
    return expr if expr.is_Function and expr.is_real else expr.func(*map(conjugated, expr.args))


@lru_cache(maxsize=_CACHE)
def conjugate(monomial: Monomial) -> Polynomial:
    changing = [(base, exponent) for base, exponent in monomial if conjugated(base) != base]
    result: Polynomial = ((monomial.difference(changing), 1),)
    for base, exponent in changing:
        result = _times(result, from_sympy(_sympy_power(conjugated(base), exponent)))
    return result


def ordered_product(factors: Iterable[Any]) -> Any:
    """A set's order differs between processes, and a trajectory amplifies the rounding that comes with it."""
    return math.prod(sorted(factors, key=attrgetter("real", "imag")))


@lru_cache(maxsize=_CACHE)
def split_constant(monomial: Monomial) -> tuple[Monomial, complex]:
    """The symbolic bases, and the value of the others."""
    constants = [(base, exponent) for base, exponent in monomial if base.is_number]
    value = ordered_product(complex(base) ** (e if isinstance(e, int) else float(e)) for base, e in constants)
    return monomial.difference(constants), complex(value)


@lru_cache(maxsize=_CACHE)
def tree_size(expr: sp.Expr) -> int:
    """A named amplitude, which is held as a conjugate, is printed and evaluated as one."""
    return 1 if isinstance(expr, sp.conjugate) else 1 + sum(map(tree_size, expr.args))


def is_plain(monomial: Monomial) -> bool:
    """Whether no identity links these bases, so that unlike monomials cannot cancel."""
    return all(base.is_Symbol or base is sp.I or base.is_Integer for base, _ in monomial)


@lru_cache(maxsize=_CACHE)
def _sympy_power(base: sp.Expr, exponent: Exponent) -> sp.Expr:
    return base ** sp.Rational(exponent)


def to_sympy(monomial: Monomial, number: Number = 1) -> sp.Expr:
    if isinstance(number, complex):
        # A part that is only the other's rounding error would clutter every equation.
        real, imaginary = (x if abs(x) > 1e-14 * abs(number) else 0 for x in (number.real, number.imag))
        factor = real + sp.I * imaginary if imaginary else sp.Float(real)
    else:
        factor = sp.Rational(number)
    powers = [_sympy_power(base, exponent) for base, exponent in monomial]
    if factor.is_Rational and factor and all(base.is_Symbol or base is sp.I for base, _ in monomial):
        # Distinct symbols cannot merge, so sympy's order is all that its slow flattening would add.
        ordered = sorted(powers, key=_SYMPY_ORDER)
        if all(x.is_Pow or x.is_Atom for x in ordered):
            return sp.Mul(*([] if factor == 1 else [factor]), *ordered, evaluate=False)
    return sp.Mul(factor, *powers)
