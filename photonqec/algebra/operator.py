"""An operator: a map from (word of basis operators, monomial of sympy atoms) to a number."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from photonqec.algebra import basis, dense, monomials
from photonqec.algebra.basis import EMPTY, Site, Word
from photonqec.algebra.evaluation import Evaluator, cancels
from photonqec.algebra.monomials import IMAGINARY, UNIT, Exponent, Monomial, Number, TooManyTermsError
from photonqec.inputs import limits

Key = tuple[Word, Monomial]
Terms = dict[Key, Number]

ROUNDING = 4e-15  # a sum this far below its addend is taken as cancelled
_LONGEST_PRODUCT = 20 * limits.OPERATOR_TERMS


class Operator:
    """An immutable sum of terms in canonical form. Scalars are operators on no site.

    An operator is `exact` until a decimal enters it. Then all its numbers become complex floats, and
    symbols stay symbols.
    """

    __slots__ = ("exact", "terms")
    __array_ufunc__ = None  # makes numpy numbers defer to the reflected methods

    def __init__(self, terms: Terms, exact: bool = True) -> None:
        self.terms = terms
        self.exact = exact or not terms

    @staticmethod
    def of(value: Any) -> Operator:
        """An operator from a Python number or a sympy scalar."""
        if isinstance(value, Operator):
            return value
        if isinstance(value, int | Fraction):
            return Operator({(EMPTY, UNIT): value} if value else {})
        if isinstance(value, float | complex):
            return Operator({(EMPTY, UNIT): complex(value)} if value else {}, exact=False)
        polynomial = monomials.from_sympy(value)
        scalar = Operator({(EMPTY, monomial): number for monomial, number in polynomial})
        return scalar.inexact() if any(isinstance(number, complex) for _, number in polynomial) else scalar

    @staticmethod
    def word(word: Word, number: complex = 1) -> Operator:
        """A word times an exact number from `basis`."""
        return Operator({(word, IMAGINARY if imaginary else UNIT): x for x, imaginary in basis.exact_parts(number)})

    @staticmethod
    def sum(operands: Iterable[Operator]) -> Operator:
        operators = [operand for operand in operands if operand.terms]
        if len(operators) < 2:
            return operators[0] if operators else ZERO
        exact = all(operator.exact for operator in operators)
        first, *others = operators if exact else [operator.inexact() for operator in operators]
        total = dict(first.terms)
        for operator in others:
            _accumulate(total, operator.terms.items(), exact)
        return Operator(total, exact)

    @staticmethod
    def from_dense(matrix: np.ndarray, sites: Sequence[Site]) -> Operator:
        return Operator({(word, UNIT): x for word, x in dense.from_matrix(matrix, tuple(sites)).items()}, exact=False)

    def to_dense(self, sites: Sequence[Site]) -> np.ndarray:
        """The matrix of an operator on level systems that has no symbols."""
        return dense.to_matrix({word: x for (word, _), x in self.inexact().terms.items()}, tuple(sites))

    def inexact(self) -> Operator:
        if not self.exact or not self.terms:
            return self
        return _collected(_folded(self.terms.items()), exact=False)

    def __add__(self, other: Any) -> Operator:
        return Operator.sum((self, Operator.of(other)))

    __radd__ = __add__

    def __neg__(self) -> Operator:
        return Operator({key: -number for key, number in self.terms.items()}, self.exact)

    def __sub__(self, other: Any) -> Operator:
        return self + -Operator.of(other)

    def __rsub__(self, other: Any) -> Operator:
        return -self + other

    def __mul__(self, other: Any) -> Operator:
        right = Operator.of(other)
        if right is ONE or not self.terms:
            return self
        if self is ONE or not right.terms:
            return right
        pairs = len(self.terms) * len(right.terms)
        if pairs > limits.COEFFICIENT_TERMS and (
            pairs > _LONGEST_PRODUCT or pairs > limits.COEFFICIENT_TERMS * _word_count(self) * _word_count(right)
        ):
            raise TooManyTermsError
        if self.exact and right.exact:
            return _collected(_exact_product(self.terms, right.terms), exact=True)
        first, second = self.inexact().terms, right.inexact().terms
        return _collected(_dense_product(first, second) or _inexact_product(first, second), exact=False)

    def __rmul__(self, other: Any) -> Operator:
        return Operator.of(other) * self

    def __truediv__(self, scalar: Any) -> Operator:
        return self * (Fraction(1, scalar) if isinstance(scalar, int) else 1 / scalar)

    def __pow__(self, exponent: int) -> Operator:
        return ONE if exponent == 0 else self * self ** (exponent - 1)

    def dag(self) -> Operator:
        terms = (
            ((basis.adjoint(word), image), number.conjugate() * weight)
            for (word, monomial), number in self.terms.items()
            for image, weight in monomials.conjugate(monomial)
        )
        return _collected(terms if self.exact else _folded(terms), self.exact)

    def imag(self) -> Operator:
        """(A − A†)/2i"""
        return (self - self.dag()) * _MINUS_HALF_I

    def __bool__(self) -> bool:
        """Whether it has terms. `is_zero` also finds sums of quotients that cancel."""
        return bool(self.terms)

    def is_zero(self) -> bool:
        return not self.pruned().terms

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Operator | sp.Expr | int | float | complex | Fraction):
            return NotImplemented
        return (self - other).is_zero()

    __hash__ = None  # type: ignore[assignment]

    def fingerprint(self) -> frozenset[tuple[Key, Number]]:
        """Hashable, and equal for operators with the same terms."""
        return frozenset(self.terms.items())

    def pruned(self) -> Operator:
        """Without the words whose coefficient cancels through denominators, roots or functions."""
        if all(map(monomials.is_plain, {monomial for _, monomial in self.terms})):
            return self
        vanishing = {
            word
            for word, scalar in self.by_word().items()
            if len(scalar.terms) > 1 and cancels([(m, number) for (_, m), number in scalar.terms.items()], self.exact)
        }
        return self.where(lambda word, _: word not in vanishing) if vanishing else self

    def where(self, keep: Callable[[Word, Monomial], bool]) -> Operator:
        return Operator({key: number for key, number in self.terms.items() if keep(*key)}, self.exact)

    @property
    def sites(self) -> set[Site]:
        return {site for word, _ in self.terms for site, _ in word}

    @property
    def symbols(self) -> set[sp.Symbol]:
        bases = {base for _, monomial in self.terms for base, _ in monomial}
        return {symbol for base in bases for symbol in base.free_symbols}

    @property
    def is_scalar(self) -> bool:
        return not any(word for word, _ in self.terms)

    @property
    def bulk(self) -> int:
        """The size of its longest coefficient, in nodes of an expression tree."""
        sizes: Counter[Word] = Counter()
        for word, monomial in self.terms:
            sizes[word] += sum(monomials.tree_size(base) for base, _ in monomial)
        return max(sizes.values(), default=0)

    def _grouped(self, split: Callable[[Word, Monomial], tuple[Any, Key]]) -> dict[Any, Operator]:
        groups: dict[Any, Terms] = {}
        for key, number in self.terms.items():
            group, rest = split(*key)
            groups.setdefault(group, {})[rest] = number
        return {group: Operator(terms, self.exact) for group, terms in groups.items()}

    def by_word(self) -> dict[Word, Operator]:
        """The scalar beside each word."""
        return self._grouped(lambda word, monomial: (word, (EMPTY, monomial)))

    def by_monomial(self) -> dict[Monomial, Operator]:
        """The operator, with no symbols, beside each monomial."""
        return self._grouped(lambda word, monomial: (monomial, (word, UNIT)))

    def by_factors_on(self, sites: Collection[Site]) -> dict[Word, Operator]:
        """Σ word ⊗ rest, with the words on `sites` and each rest on the other sites."""

        def split(word: Word, monomial: Monomial) -> tuple[Word, Key]:
            inside = frozenset(item for item in word if item[0] in sites)
            return inside, (word - inside, monomial)

        return self._grouped(split)

    def by_power_of(self, symbol: sp.Symbol) -> dict[Exponent, Operator]:
        def split(word: Word, monomial: Monomial) -> tuple[Exponent, Key]:
            exponent = dict(monomial).get(symbol, 0)
            return exponent, (word, monomial - {(symbol, exponent)} if exponent else monomial)

        return self._grouped(split)

    def without(self, *symbols: sp.Symbol) -> Operator:
        """With each of these scale factors set to 1."""
        result = self
        for symbol in symbols:
            result = Operator.sum(result.by_power_of(symbol).values())
        return result

    def subs(self, replacements: Mapping[sp.Symbol, sp.Expr]) -> Operator:
        groups = self.by_monomial()
        return Operator.sum(
            rest * monomials.to_sympy(monomial).xreplace(replacements) for monomial, rest in groups.items()
        )

    def renamed(self, rename: Callable[[Site], Site]) -> Operator:
        return Operator(
            {
                (frozenset((rename(site), factor) for site, factor in word), monomial): number
                for (word, monomial), number in self.terms.items()
            },
            self.exact,
        )

    def as_sympy(self) -> sp.Expr:
        """A scalar operator as a sympy expression."""
        assert self.is_scalar
        terms = [monomials.to_sympy(monomial, number) for (_, monomial), number in self.terms.items()]
        return terms[0] if len(terms) == 1 else sp.Add(*terms)

    def numbers(self, evaluate: Evaluator) -> dict[Word, complex]:
        values = ((word, complex(number) * evaluate.monomial(m)) for (word, m), number in self.terms.items())
        total: dict[Word, complex] = {}
        _accumulate(total, (item for item in values if item[1]), exact=False)
        return total

    def at(self, evaluate: Evaluator) -> Operator:
        """With every symbol replaced by its value."""
        return Operator({(word, UNIT): value for word, value in self.numbers(evaluate).items()}, exact=False)

    def __repr__(self) -> str:
        """The canonical form as it stands, for debugging. `formula` lays an operator out to be read."""
        terms = (
            " ".join([f"({monomials.to_sympy(m, x)})", *(f"{site}{factor}" for site, factor in sorted(word))])
            for (word, m), x in self.terms.items()
        )
        return " + ".join(terms) or "0"


def _word_count(operator: Operator) -> int:
    return len({word for word, _ in operator.terms})


def _accumulate(total: dict[Any, Number], terms: Iterable[tuple[Any, Number]], exact: bool) -> None:
    for key, number in terms:
        before = total.get(key)
        if before is None:
            total[key] = number
            continue
        after = before + number
        if after and (exact or abs(after) > ROUNDING * abs(number)):
            total[key] = after
        else:
            del total[key]


def _collected(terms: Iterable[tuple[Key, Number]], exact: bool) -> Operator:
    total: Terms = {}
    _accumulate(total, terms, exact)
    if len(total) > limits.OPERATOR_TERMS:
        raise TooManyTermsError
    if exact and any(type(number) is complex for number in total.values()):
        # A root with a decimal inside has been squared.
        return _collected(_folded(total.items()), exact=False)
    return Operator(total, exact)


def _folded(terms: Iterable[tuple[Key, Number]]) -> Iterable[tuple[Key, Number]]:
    for (word, monomial), number in terms:
        symbolic, constant = monomials.split_constant(monomial)
        yield (word, symbolic), complex(number) * constant


def _exact_product(left: Terms, right: Terms) -> Iterable[tuple[Key, Number]]:
    for (word1, monomial1), a in left.items():
        for (word2, monomial2), b in right.items():
            for word, weight in basis.word_product(word1, word2):
                for monomial, c in monomials.product(monomial1, monomial2):
                    number = a * b if c == 1 else a * b * c
                    for part, imaginary in basis.exact_parts(weight):
                        turned, sign = monomials.product(monomial, IMAGINARY)[0] if imaginary else (monomial, 1)
                        yield (word, turned), number if part == sign else number * (part * sign)


def _inexact_product(left: Terms, right: Terms) -> Iterable[tuple[Key, Number]]:
    for (word1, monomial1), a in left.items():
        for (word2, monomial2), b in right.items():
            words = basis.word_product(word1, word2)
            if not (monomial1 and monomial2):
                for word, weight in words:
                    yield (word, monomial1 or monomial2), a * b * weight
                continue
            for monomial, c in monomials.product(monomial1, monomial2):
                symbolic, constant = monomials.split_constant(monomial)
                for word, weight in words:
                    yield (word, symbolic), a * b * weight * c * constant


def _dense_product(left: Terms, right: Terms) -> Iterable[tuple[Key, Number]] | None:
    """Multiplies the level systems' share as matrices, if that is quicker. Loops through relays fill them up."""
    if min(len(left), len(right)) < 8:
        return None
    groups: tuple[dict[Key, dict[Word, complex]], ...] = ({}, {})
    for terms, grouped in zip((left, right), groups, strict=True):
        for (word, monomial), number in terms.items():
            modes = basis.on_modes(word)
            grouped.setdefault((modes, monomial), {})[word - modes if modes else word] = number
    sites = tuple(
        sorted({site for side in groups for numbers in side.values() for word in numbers for site, _ in word})
    )
    dimension = math.prod(len(site.levels) for site in sites)
    # Costs in units of one product of two terms.
    if len(groups[0]) * len(groups[1]) * (100 + dimension**2 / 8 + dimension**3 / 2000) > len(left) * len(right):
        return None
    return (
        ((word | modes if modes else word, monomial), number * weight)
        for key1, key2, numbers in dense.products(groups[0], groups[1], sites)
        for (modes, monomial), weight in _inexact_product({key1: 1}, {key2: 1})
        for word, number in numbers.items()
    )


ZERO, ONE = Operator.of(0), Operator.of(1)
_MINUS_HALF_I = Operator.word(EMPTY, -0.5j)
