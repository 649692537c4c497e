"""Scalars as a physicist writes them: √(2ΔΩ/γ), α/√2, 10⁷, and no factor of 1. Both notations share these rules."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import sympy as sp

from photonqec.algebra.evaluation import Exp, Step


@lru_cache(maxsize=4096)
def _ordered_terms(expr: sp.Add) -> tuple[sp.Expr, ...]:
    """sympy's order, but with steps in the order in which they happen."""

    def start(term: sp.Expr) -> tuple[int, float]:
        steps = [x.args[0] for x in sp.Mul.make_args(term) if isinstance(x, Step)]
        return (len(steps[0].free_symbols), -float(steps[0].as_coeff_Add()[0])) if steps else (0, 0)

    return tuple(sorted(expr.as_ordered_terms(), key=start))


def looks_negative(expr: sp.Expr) -> bool:
    """Whether it reads better as minus something. Of x and −x, just one does."""
    if not expr.is_Add:
        return bool(expr.as_coeff_Mul()[0].is_negative)
    if expr.is_number:
        return looks_negative(_ordered_terms(expr)[0])
    balance = sum(1 if looks_negative(term) else -1 for term in expr.args)
    return balance > 0 if balance else looks_negative(_ordered_terms(expr)[0])


def terms_of(expr: sp.Expr) -> list[sp.Expr]:
    """The terms in printing order, which starts with a positive one."""
    terms = list(_ordered_terms(expr)) if expr.is_Add else [expr]
    terms.insert(0, terms.pop(next((j for j, term in enumerate(terms) if not looks_negative(term)), 0)))
    return terms


def _is_short(number: float, digits: int) -> bool:
    return abs(float(f"{number:.{digits}g}") - number) <= 1e-13 * abs(number)


def decimal_digits(number: sp.Number, digits: int) -> tuple[str, int]:
    """The mantissa, and the power of ten if one makes it easier to read. A whole number keeps every digit."""
    if number.is_Integer:
        whole = str(abs(number))
        kept = whole.rstrip("0")
        if len(whole) - len(kept) < 3 or len(whole) < 6:
            return str(number), 0
        return "-" * (number.p < 0) + f"{kept[0]}.{kept[1:]}".rstrip("."), len(whole) - 1
    value = float(number)
    if abs(float(f"{value:.{digits}g}")) == 1 and not _is_short(value, 1):
        digits = 15  # what a small loss leaves must not look like no loss
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if not power and abs(value) >= 1e5:
        mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
        mantissa = re.sub(r"\.?0+$", "", mantissa)
    return mantissa, int(power or 0)


def _rank(factor: sp.Expr) -> tuple[int, Any]:
    base = factor.base if factor.is_Pow else factor
    kinds = (base is sp.I, base.is_number and not base.is_Add, base.is_Symbol, isinstance(base, sp.exp | Exp))
    return next((j for j, found in enumerate(kinds) if found), 5 + base.is_Add), factor.sort_key()


def _split_number(number: sp.Number, under: sp.Number) -> tuple[sp.Number, sp.Number]:
    """number · √under, shared anew between the two."""
    if number.is_Rational and under != 1 and max(number.p, number.q) >= 1000:
        number, under = sp.S.One, under * number**2
    elif number.is_Rational and under.is_Integer and number.q % under == 0:
        number, under = number * under, 1 / under
    elif number.is_Float and 1e-150 < number < 1e150:
        value = float(number)
        if not _is_short(value, 8) and _is_short(value**2, 4):
            number, under = sp.S.One, under * number**2
    return number, under


def _top_and_bottom(number: sp.Number) -> tuple[list[sp.Expr], list[sp.Expr]]:
    if number.is_Rational and number.q >= 10**5 and number.q < 1e300 and _is_short(float(number), 6):
        number = sp.Float(number)
    if number.is_Float:
        return [] if abs(float(number) - 1) <= 1e-13 else [number], []
    return [sp.Integer(number.p)] * (number.p != 1), [sp.Integer(number.q)] * (number.q != 1)


class Root(sp.Function):
    """√(top/bottom), held as two tuples of factors so that sympy cannot split it again."""


class Conventions:
    """The sums, products and numbers of a sympy printer. A notation supplies the four methods that come first."""

    _print: Any

    def decimal(self, number: sp.Number) -> str:
        raise NotImplementedError

    def bracket(self, text: str) -> str:
        raise NotImplementedError

    def fraction(self, top: list[sp.Expr], bottom: list[sp.Expr]) -> str:
        raise NotImplementedError

    def power(self, expr: sp.Pow) -> str:
        raise NotImplementedError

    def factors(self, factors: list[sp.Expr]) -> list[str]:
        return [self.bracket(self._print(x)) if x.is_Add else self._print(x) for x in factors] or ["1"]

    def _print_Integer(self, expr: sp.Number) -> str:
        return self.decimal(expr)

    _print_Float = _print_Integer

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        first, *rest = terms_of(expr)
        texts = (f"- {self._term(-x)}" if looks_negative(x) else f"+ {self._term(x)}" for x in rest)
        return " ".join((self._term(first), *texts))

    def _term(self, term: sp.Expr) -> str:
        return self.factors([term])[0]

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        simple = expr.exp is sp.S.Half or (expr.exp.is_Rational and expr.exp.is_negative)
        return self._print_Mul(expr) if simple else self.power(expr)

    def _print_Mul(self, expr: sp.Expr) -> str:
        signed, rest = expr.as_coeff_Mul()
        under, plain, roots = sp.S.One, (list[sp.Expr](), list[sp.Expr]()), (list[sp.Expr](), list[sp.Expr]())
        for factor in sorted(sp.Mul.make_args(rest), key=_rank) if rest != 1 else ():
            base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
            below = bool(exponent.is_Rational and exponent.is_negative)
            if not (exponent.is_Rational and exponent.q == 2 and abs(exponent.p) == 1):
                plain[below].append(base**-exponent if below else factor)
            elif base.is_Rational:
                under *= base ** (2 * exponent)
            elif base.is_real:  # the algebra takes a root only of what is not negative
                roots[below].append(base)
            else:
                plain[below].append(Root(sp.Tuple(base), sp.Tuple()))
        number, under = _split_number(abs(signed), under)
        top, bottom = (x + y for x, y in zip(_top_and_bottom(under), roots, strict=True))
        numbers = _top_and_bottom(number)
        # One root holds a whole fraction, unless it would then stand in another.
        whole = top and not (plain[1] or numbers[1])
        radicands: Any = ((top, bottom), ([], [])) if whole else ((top, []), (bottom, []))
        for side, (above, under_it) in zip(plain, radicands, strict=True):
            if above:
                root = Root(sp.Tuple(*above), sp.Tuple(*under_it))
                side.insert(sum(_rank(x)[0] < (3 if root.free_symbols else 1) for x in side), root)
        top, bottom = (x + y for x, y in zip(numbers, plain, strict=True))
        return "-" * bool(signed.is_negative) + self.fraction(top, bottom)

    _print_Rational = _print_Mul

    def scalar(self, expr: sp.Expr) -> str:
        """A decimal that stands alone is a rate's root as often as one in a product is."""
        return self._print_Mul(expr) if expr.is_Float and expr else self._print(expr)
