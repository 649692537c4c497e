"""An operator laid out for reading: a common factor, then terms at which a line may break."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from photonqec.algebra import notation
from photonqec.algebra.operator import Operator
from photonqec.algebra.regroup import Piece, Product, regroup

_LARGEST_TIDY = 60  # operations in a coefficient; sympy's simplifiers are slow past this
_MOST_TIDIED_TERMS = 60


@dataclass(frozen=True)
class Style:
    """How one output language writes the pieces of a formula."""

    scalar: Callable[[sp.Expr], str]
    piece: Callable[[Piece], str]
    times: str = " "
    minus: str = "-"
    one: str = ""  # the identity beside a bare scalar


TEXT = Style(notation.scalar_text, notation.piece_text, minus="−")
LATEX = Style(notation.scalar_latex, notation.piece_latex, times=r"\,")


@dataclass(frozen=True)
class Term:
    """coefficient · product · (Σ inner)"""

    coefficient: sp.Expr
    product: Product
    inner: tuple[Term, ...] = ()

    @property
    def parts(self) -> frozenset[str]:
        return frozenset(piece.site.part for piece in self.product).union(*(term.parts for term in self.inner))

    def write(self, style: Style, first: bool) -> str:
        negative = self.coefficient.could_extract_minus_sign()
        size = -self.coefficient if negative else self.coefficient
        factors = [style.piece(piece) for piece in self.product]
        if self.inner:
            factors.append(f"({' '.join(term.write(style, not j) for j, term in enumerate(self.inner))})")
        elif not factors and style.one:
            factors.append(style.one)
        if not _is_one(size) or not factors:
            scalar = style.scalar(size)
            ambiguous = style is TEXT and factors and "/" in scalar
            factors.insert(0, f"({scalar})" if ambiguous or (size.is_Add and (factors or negative)) else scalar)
        sign = (style.minus if negative else "") if first else f"{style.minus if negative else '+'} "
        return sign + style.times.join(factors)


@dataclass(frozen=True)
class Formula:
    factor: sp.Expr
    terms: tuple[Term, ...]

    def chunks(self, style: Style, brackets: tuple[str, str] = ("(", ")")) -> list[tuple[str, frozenset[str]]]:
        """The formula in pieces between which a line may break, each with the parts that it acts on."""
        if not self.terms:
            return [("0", frozenset())]
        texts = [term.write(style, not j) for j, term in enumerate(self.terms)]
        if self.factor != 1:
            factor = Term(self.factor, ()).write(_bracketing(style), True)
            texts[0] = (style.minus + brackets[0].lstrip() if self.factor == -1 else factor + brackets[0]) + texts[0]
            texts[-1] += brackets[1]
        return [(text, term.parts) for text, term in zip(texts, self.terms, strict=True)]

    def write(self, style: Style, brackets: tuple[str, str] = ("(", ")")) -> str:
        return " ".join(text for text, _ in self.chunks(style, brackets))

    def text(self) -> str:
        return self.write(TEXT, (" (", ")"))

    def latex(self) -> str:
        return self.write(LATEX, (r"\left(", r"\right)"))


def _bracketing(style: Style) -> Style:
    def scalar(expr: sp.Expr) -> str:
        text = style.scalar(expr)
        return f"({text})" if expr.is_Add or (style is TEXT and "/" in text) else text

    return Style(scalar, style.piece, style.times, style.minus)


def _is_one(expr: sp.Expr) -> bool:
    return expr == 1 or bool(expr.is_Float and abs(expr - 1) < 1e-14)


@lru_cache(maxsize=4096)
def _tidy(expr: sp.Expr) -> sp.Expr:
    """The shortest of a few equal forms."""
    if not expr.free_symbols or len(sp.Add.make_args(expr)) == 1 or sp.count_ops(expr) > _LARGEST_TIDY:
        return expr
    forms = [sp.factor_terms(expr), expr]
    if not expr.has(sp.Float) and all(power.exp.is_Rational and abs(power.exp) < 9 for power in expr.atoms(sp.Pow)):
        # Functions stand in as unknowns, so that a Gaussian is not torn into huge and tiny factors.
        hidden = {function: sp.Dummy() for function in expr.atoms(sp.Function)}
        if len(hidden) + len(expr.free_symbols) <= 6:
            forms.append(sp.factor(expr.xreplace(hidden)).xreplace({v: k for k, v in hidden.items()}))
        squares = {s**2: 1 - sp.cos(s.args[0]) ** 2 for s in expr.atoms(sp.sin)}
        forms += [sp.factor_terms(sp.expand_mul(expr.xreplace(squares)))] if squares else []
    return min(forms, key=sp.count_ops)


def _order(item: tuple[Product, sp.Expr]) -> tuple[object, ...]:
    product = item[0]
    transitions = any(piece.kind == "unit" and piece.indices[0] != piece.indices[1] for piece in product)
    return not transitions, -len(product), product


def _common_factor(coefficients: list[sp.Expr]) -> sp.Expr:
    """The symbols that all terms share, with their most frequent number."""
    if len(coefficients) < 2:
        return sp.S.One
    splits = [c.as_independent(*c.free_symbols, as_Add=False) if c.free_symbols else (c, 1) for c in coefficients]
    shared = set.intersection(*(set(sp.Mul.make_args(symbolic)) for _, symbolic in splits))
    sizes = Counter(-number if number.could_extract_minus_sign() else number for number, _ in splits)
    size, count = sizes.most_common(1)[0]
    sign = -1 if all(c.could_extract_minus_sign() for c in coefficients) else 1
    return sp.Mul(sign, *shared) * (size if count == len(coefficients) and not _is_one(size) else 1)


def _nested(terms: list[Term]) -> list[Term]:
    """σ(1 + ZZ) − Π(1 − ZZ): bracket by a site on which every term acts, if each factor there repeats."""
    if not 3 < len(terms) <= 8:
        return terms
    for site in sorted(set.intersection(*({piece.site for piece in term.product} for term in terms))):
        groups: dict[Piece, list[Term]] = {}
        for term in terms:
            (shared,) = (piece for piece in term.product if piece.site == site)
            rest = tuple(piece for piece in term.product if piece != shared)
            groups.setdefault(shared, []).append(Term(term.coefficient, rest))
        if all(len(group) > 1 for group in groups.values()):
            return [_bracket(shared, sorted(group, key=lambda t: len(t.product))) for shared, group in groups.items()]
    return terms


def _bracket(shared: Piece, group: list[Term]) -> Term:
    sign = sp.Integer(-1 if group[0].coefficient.could_extract_minus_sign() else 1)
    return Term(sign, (shared,), tuple(Term(term.coefficient * sign, term.product) for term in group))


def formula(operator: Operator) -> Formula:
    items = sorted(regroup(operator.pruned()).items(), key=_order)
    coefficients = [_tidy(c) if len(items) <= _MOST_TIDIED_TERMS else c for _, c in items]
    factor = _common_factor(coefficients)
    terms = [Term(c / factor, product) for (product, _), c in zip(items, coefficients, strict=True)]
    return Formula(factor, tuple(_nested(terms)))
