"""Division, inverses and kernels, for scalars and for operators on level systems."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import networkx as nx
import numpy as np
import sympy as sp

from photonqec.algebra import monomials
from photonqec.algebra.basis import EMPTY
from photonqec.algebra.evaluation import generic_value
from photonqec.algebra.monomials import TooManyTermsError
from photonqec.algebra.operator import ONE, ZERO, Operator
from photonqec.algebra.subsystems import State, act, outer
from photonqec.algebra.translate import T

Matrix = list[list[Operator]]

_LARGEST_CANCELLATION = 60  # terms; past this sympy's gcd costs more than it saves
_LARGEST_SYMBOLIC_BLOCK = 32
_BULKIEST_DETERMINANT = 3000
_LARGEST_INVERSE = 2048


class SingularError(ArithmeticError):
    pass


def _is_square_root(base: sp.Expr, exponent: monomials.Exponent) -> bool:
    return base is sp.I or (bool(base.is_Integer) and exponent == Fraction(1, 2))


def _is_radical_number(scalar: Operator) -> bool:
    """Whether it holds only rationals, i and a few square roots, among which division is exact and short."""
    factors = {item for _, monomial in scalar.terms for item in monomial}
    return len(factors) <= 4 and all(_is_square_root(*item) for item in factors)


def quotient(numerator: Operator, denominator: Operator) -> Operator:
    """numerator / denominator for two scalars, cancelled where that is cheap."""
    if not numerator:
        return ZERO
    if not denominator.symbols:
        return numerator * _numeric_reciprocal(denominator)
    small = len(numerator.terms) + len(denominator.terms) <= _LARGEST_CANCELLATION
    if len(denominator.terms) > 1 and small and numerator.exact and denominator.exact:
        numerator, denominator = _cancelled(numerator, denominator)
    return numerator * (1 / denominator.as_sympy())


def _numeric_reciprocal(number: Operator) -> Operator:
    if not number.exact or not _is_radical_number(number):
        return Operator.of(1 / number.inexact().terms[EMPTY, monomials.UNIT])
    result = ONE
    # Multiplying by the number with one root's sign flipped removes that root.
    while roots := [item for _, monomial in number.terms for item in monomial]:
        flipped = Operator({key: -x if roots[0] in key[1] else x for key, x in number.terms.items()})
        result, number = result * flipped, number * flipped
    return result * (1 / Fraction(number.terms[EMPTY, monomials.UNIT]))


def _cancelled(numerator: Operator, denominator: Operator) -> tuple[Operator, Operator]:
    """Cancel as polynomials, with each base an unknown of its own. That is valid whatever links them."""
    roots: dict[sp.Expr, int] = {}
    for _, monomial in (*numerator.terms, *denominator.terms):
        for base, exponent in monomial:
            roots[base] = math.lcm(roots.get(base, 1), exponent.denominator)
    unknowns = {base: sp.Dummy() for base in sorted(roots, key=sp.default_sort_key)}

    def polynomial(scalar: Operator) -> sp.Expr:
        return sp.Add(
            *(
                sp.Rational(number) * sp.Mul(*(unknowns[base] ** int(e * roots[base]) for base, e in monomial))
                for (_, monomial), number in scalar.terms.items()
            )
        )

    back = {unknown: base ** sp.Rational(1, roots[base]) for base, unknown in unknowns.items()}
    top, bottom = sp.fraction(sp.cancel(polynomial(numerator) / polynomial(denominator)))
    return Operator.of(top.xreplace(back)), Operator.of(bottom.xreplace(back))


def invert_matrix(matrix: Matrix) -> tuple[Matrix, Operator]:
    """The inverse and determinant of a matrix of scalars, by Faddeev-LeVerrier, which needs no pivots."""
    size = range(len(matrix))
    if len(matrix) > _LARGEST_SYMBOLIC_BLOCK:
        raise TooManyTermsError
    adjugate = [[ONE if j == k else ZERO for k in size] for j in size]
    for step in size:
        product = [[Operator.sum(matrix[j][m] * adjugate[m][k] for m in size) for k in size] for j in size]
        determinant = Operator.sum(product[j][j] for j in size) / (step + 1)
        if step + 1 < len(matrix):
            adjugate = [[product[j][k] - (determinant if j == k else ZERO) for k in size] for j in size]
    # Both are out by the same sign.
    if determinant.bulk > _BULKIEST_DETERMINANT:
        raise TooManyTermsError
    if determinant.is_zero():
        raise SingularError
    return [[quotient(entry.pruned(), determinant) for entry in row] for row in adjugate], determinant


def invert(operator: Operator) -> tuple[Operator, list[Operator]]:
    """The inverse of an operator of order one on level systems, and the scalars that must not vanish for it."""
    sites = sorted(operator.sites)
    dimension = math.prod(len(site.levels) for site in sites)
    if not 0 < dimension <= _LARGEST_INVERSE:
        raise TooManyTermsError
    if not operator.symbols and not (operator.exact and _is_radical_number(operator) and dimension <= 32):
        dense = operator.to_dense(sites)
        if np.linalg.svd(dense, compute_uv=False)[-1] < 1e-12:
            raise SingularError
        return Operator.from_dense(np.linalg.inv(dense), sites), []
    states = list(itertools.product(*(range(len(site.levels)) for site in sites)))
    entries: dict[tuple[State, State], Operator] = {}
    for word, scalar in operator.by_word().items():
        for state in states:
            if action := act(word, sites, state):
                entries[action[0], state] = entries.get((action[0], state), ZERO) + scalar * action[1]
    graph = nx.Graph(place for place, entry in entries.items() if entry)
    graph.add_nodes_from(states)
    terms, inverses = [], {}
    for block in map(sorted, nx.connected_components(graph)):
        matrix = [[entries.get((row, column), ZERO) for column in block] for row in block]
        key = tuple(entry.fingerprint() for row in matrix for entry in row)
        if key not in inverses:
            inverses[key] = invert_matrix(matrix)
        for (j, row), (k, column) in itertools.product(enumerate(block), repeat=2):
            terms.append(reduce(Operator.__mul__, map(outer, sites, row, column), ONE) * inverses[key][0][j][k])
    return Operator.sum(terms), [determinant for _, determinant in inverses.values() if determinant.symbols]


def kernel(matrix: Matrix) -> Matrix:
    """An orthonormal basis of a scalar matrix's kernel, for general values of its symbols."""
    if _clearly_injective(matrix):
        return []
    width = len(matrix[0])
    rows, pivots, driven = [list(row) for row in matrix], dict[int, list[Operator]](), ONE
    # A drive may pass through zero, so constants are the first pivots, and a drive that is one is multiplied out.
    for column in sorted(range(width), key=lambda k: all(T in row[k].symbols for row in matrix if row[k])):
        usable = [j for j, row in enumerate(rows) if not row[column].is_zero()]
        if not usable:
            continue
        chosen = rows.pop(min(usable, key=lambda j: T in rows[j][column].symbols))
        driven *= chosen[column] if T in chosen[column].symbols else ONE
        pivot = [quotient(entry.pruned(), chosen[column]) for entry in chosen]
        for row in (*rows, *pivots.values()):
            row[:] = [entry - row[column] * other for entry, other in zip(row, pivot, strict=True)]
        pivots[column] = pivot
    vectors: Matrix = []
    for free in (column for column in range(width) if column not in pivots):
        vector = [-pivots[j][free].pruned() if j in pivots else Operator.of(int(j == free)) for j in range(width)]
        vector = [entry * driven for entry in vector] if any(T in x.symbols for x in vector) else vector
        for other in vectors:
            overlap = _inner(other, vector)
            vector = [entry - overlap * part for entry, part in zip(vector, other, strict=True)]
        vectors.append([entry / sp.sqrt(_inner(vector, vector).as_sympy()) for entry in vector])
    return vectors


def _inner(left: Sequence[Operator], right: Sequence[Operator]) -> Operator:
    return Operator.sum(a.dag() * b for a, b in zip(left, right, strict=True))


def _clearly_injective(matrix: Matrix) -> bool:
    def value(scalar: Operator) -> complex:
        return sum(complex(generic_value(monomial)) * complex(x) for (_, monomial), x in scalar.terms.items())

    values = np.linalg.svd([[value(entry) for entry in row] for row in matrix], compute_uv=False)
    return len(values) == len(matrix[0]) and bool(values[-1] > 1e-9 * values[0])
