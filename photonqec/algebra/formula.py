"""An operator laid out for reading: a common factor, then terms at which a line may break."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from photonqec.algebra import notation
from photonqec.algebra.coefficients import joined, split_factors, tidied, without_ones
from photonqec.algebra.latex_sizes import latex_bracket, latex_width
from photonqec.algebra.monomials import tree_size
from photonqec.algebra.operator import Operator
from photonqec.algebra.regroup import Piece, Product, regroup
from photonqec.algebra.scalar_printing import looks_negative, terms_of

_LARGEST_GROUP = 4  # a line cannot break inside one
_WIDEST_SCALAR = 60
_MOST_TIDIED_TERMS = 60


@dataclass(frozen=True)
class Style:
    """How one output language writes the pieces of a formula."""

    scalar: Callable[[sp.Expr], str]
    piece: Callable[[Piece], str]
    times: str = " "
    minus: str = "-"
    one: str = ""  # the identity beside a bare scalar
    bracket: Callable[[str], str] = "({})".format


TEXT = Style(notation.scalar_text, notation.piece_text, minus="−")
LATEX = Style(notation.scalar_latex, notation.piece_latex, times=r"\,", bracket=latex_bracket)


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
        return " ".join(self.fragments(style, first))

    def fragments(self, style: Style, first: bool) -> list[str]:
        """One piece, or several if the coefficient would not fit on a line."""
        negative, size = _signed(self.coefficient)
        # Operators on different sites commute, and a†b is read more easily than b a†.
        factors = [style.piece(piece) for piece in sorted(self.product, key=lambda piece: not _creates(piece))]
        if self.inner:
            factors.append(style.bracket(" ".join(term.write(style, not j) for j, term in enumerate(self.inner))))
        elif not factors and style.one:
            factors.append(style.one)
        pieces = _scalar_fragments(size, style, bool(factors), negative) if size != 1 or not factors else []
        pieces[-1:] = [style.times.join([*pieces[-1:], *factors])]
        sign = (style.minus if negative else "") if first else f"{style.minus if negative else '+'} "
        return [sign + pieces[0], *pieces[1:]]


def _creates(piece: Piece) -> bool:
    return piece.kind == "mode" and not piece.indices[1]


@lru_cache(maxsize=4096, typed=True)
def _signed(coefficient: sp.Expr) -> tuple[bool, sp.Expr]:
    negative = looks_negative(coefficient)
    return negative, -coefficient if negative else coefficient


def _scalar_fragments(size: sp.Expr, style: Style, multiplies: bool, negated: bool) -> list[str]:
    text = style.scalar(size)
    sums = [x for x in sp.Mul.make_args(size) if x.is_Add]
    if style is LATEX and sums and latex_width(text) > _WIDEST_SCALAR:
        longest = max(sums, key=tree_size)
        terms = [Term(term, ()) for term in terms_of(longest)]
        pieces = [piece for j, term in enumerate(terms) for piece in term.fragments(style, not j)]
        outside = size / longest
        before = "" if outside == 1 else style.scalar(outside)
        pieces[0] = (style.bracket(before) if outside.is_Add else before) + r"\big(" + pieces[0]
        pieces[-1] += r"\big)"
        return pieces
    divides = style is TEXT and multiplies and "/" in _outside_brackets(text)
    return [style.bracket(text) if divides or (size.is_Add and (multiplies or negated)) else text]


def _outside_brackets(text: str) -> str:
    depths = itertools.accumulate((x == "(") - (x == ")") for x in text)
    return "".join(x for x, depth in zip(text, depths, strict=True) if not depth)


@dataclass(frozen=True)
class Formula:
    factor: sp.Expr
    terms: tuple[Term, ...]

    def chunks(self, style: Style, brackets: tuple[str, str] = ("(", ")")) -> list[tuple[str, frozenset[str]]]:
        """The formula in pieces between which a line may break, each with the parts that it acts on."""
        if not self.terms:
            return [("0", frozenset())]
        chunks = [(text, term.parts) for j, term in enumerate(self.terms) for text in term.fragments(style, not j)]
        if self.factor != 1:
            negative, size = _signed(self.factor)
            factor = style.minus * negative + " ".join(_scalar_fragments(size, style, True, negative))
            chunks[0] = (factor + brackets[0] + chunks[0][0], chunks[0][1])
            chunks[-1] = (chunks[-1][0] + brackets[1], chunks[-1][1])
        return chunks

    def write(self, style: Style, brackets: tuple[str, str] = ("(", ")")) -> str:
        return " ".join(text for text, _ in self.chunks(style, brackets))

    def text(self) -> str:
        return self.write(TEXT, (" (", ")"))

    def latex(self) -> str:
        return self.write(LATEX, (r"\left(", r"\right)"))


def _order(item: tuple[Product, sp.Expr]) -> tuple[object, ...]:
    product = item[0]
    transitions = any(piece.kind == "unit" and piece.indices[0] != piece.indices[1] for piece in product)
    # A mode's energies come before what changes its photon number.
    ladders = [(abs(p.indices[0] - p.indices[1]), sum(p.indices)) for p in product if p.kind == "mode"]
    return not transitions, -len(product), [piece.site for piece in product], ladders, product


def _factored_out(coefficients: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """The symbols that all terms share, with their number if they share that too; and what is left of each."""
    if len(coefficients) < 2:
        return sp.S.One, coefficients
    splits = list(map(split_factors, coefficients))
    shared = frozenset.intersection(*(symbolic for _, symbolic in splits))
    signs, sizes = zip(*(_signed(number) for number, _ in splits), strict=True)
    size = sizes[0] if len(set(sizes)) == 1 else sp.S.One
    if not shared and size == 1:
        return sp.S.One, coefficients
    size = -size if all(signs) else size
    left = {split: joined(split[0] / size, split[1] - shared) for split in set(splits)}
    return sp.Mul(size, *shared), [left[split] for split in splits]


def _paired(terms: list[Term]) -> list[Term]:
    """i g(σ†a − a†σ): a few terms on the same sites share a symbolic coefficient."""
    groups: dict[object, list[Term]] = {}
    for j, term in enumerate(terms):
        size = _signed(term.coefficient)[1]
        worth_it = term.product and not term.inner and (not size.is_number or size.has(sp.I))
        groups.setdefault((size, *(piece.site for piece in term.product)) if worth_it else j, []).append(term)
    result = []
    for group in groups.values():
        if 1 < len(group) <= _LARGEST_GROUP:
            group.sort(key=lambda term: _signed(term.coefficient)[0])
            lead = group[0].coefficient
            inner = (Term(sp.Integer(1 if term.coefficient == lead else -1), term.product) for term in group)
            group = [Term(lead, (), tuple(inner))]
        result += group
    return result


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
    sign = sp.Integer(-1 if looks_negative(group[0].coefficient) else 1)
    return Term(sign, (shared,), tuple(Term(term.coefficient * sign, term.product) for term in group))


def flat_terms(operator: Operator) -> list[Term]:
    """Σ coefficient · product, in the order of printing and with no brackets."""
    items = sorted(regroup(operator.pruned()).items(), key=_order)
    thorough = len({c for _, c in items}) <= _MOST_TIDIED_TERMS
    return [Term(tidied(c) if thorough else without_ones(c), product) for product, c in items]


def formula(operator: Operator) -> Formula:
    terms = flat_terms(operator)
    factor, coefficients = _factored_out([term.coefficient for term in terms])
    terms = [Term(c, term.product) for term, c in zip(terms, coefficients, strict=True)]
    terms = _paired(_nested(terms))
    if factor != 1 and len(terms) == 2:
        terms.sort(key=lambda term: _signed(term.coefficient)[0])
    return Formula(factor, tuple(terms))
