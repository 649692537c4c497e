"""The local bases in which every operator has exactly one form.

A mode uses the normal-ordered a†ᵐaⁿ, written (m, n). A few-level system uses the identity, the Paulis on
its first two levels, and |j⟩⟨k|, written (j, k), wherever j or k is a higher level. A parity of many qubits
is then a single word.

Observables may also hold factors of a mode that are no polynomial: see `fock_unit` and `with_parity`. In every
factor of a mode, the first two entries differ by the photons that it adds, and all sum to the power of √n with which
it grows.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from math import comb, factorial, perm, sqrt
from typing import NamedTuple, cast


class Site(NamedTuple):
    """A subsystem of the part `part`. One with no `levels` is a bosonic mode."""

    part: str
    name: str
    levels: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.part}.{self.name}" if self.name else self.part


Factor = tuple[int, int]  # or longer: see below
Word = frozenset[tuple[Site, Factor]]

IDENTITY, X, Y, Z = (0, 0), (0, 1), (1, 0), (1, 1)
PAULIS = {"X": X, "Y": Y, "Z": Z}
PAULI_LETTERS = {factor: letter for letter, factor in PAULIS.items()}
EMPTY: Word = frozenset()

# But for the roots beside a Fock unit, every number here is a Gaussian integer over a power of two, so floats
# hold it exactly.
Expansion = tuple[tuple[Factor, complex], ...]
_PAULI_ENTRIES: dict[Factor, Expansion] = {
    X: (((0, 1), 1), ((1, 0), 1)),
    Y: (((0, 1), -1j), ((1, 0), 1j)),
    Z: (((0, 0), 1), ((1, 1), -1)),
}


def entries(dimension: int, factor: Factor) -> Expansion:
    """The non-zero matrix entries of a level system's basis operator."""
    if factor == IDENTITY:
        return tuple(((j, j), 1) for j in range(dimension))
    return _PAULI_ENTRIES.get(factor, ((factor, 1),))


def matrix_unit(dimension: int, row: int, column: int) -> Expansion:
    """|row⟩⟨column| in the basis."""
    if max(row, column) > 1:
        return (((row, column), 1),)
    if dimension == 1:
        return ((IDENTITY, 1),)
    if row != column:
        return ((X, 0.5), (Y, 0.5j if row == 0 else -0.5j))
    return ((IDENTITY, 0.5), (Z, 0.5 if row == 0 else -0.5), *(((j, j), -0.5) for j in range(2, dimension)))


def fock_unit(row: int, column: int) -> Factor:
    """|row⟩⟨column| of a mode."""
    return cast(Factor, (row, column, -row - column))


def with_parity(created: int = 0, removed: int = 0) -> Factor:
    """a†ᶜ (−1)ⁿ aʳ. It ends with the signs of the even and the odd levels."""
    return cast(Factor, (created, removed, 1, -1))


def is_fock_unit(factor: Factor) -> bool:
    return len(factor) == 3


def has_parity(factor: Factor) -> bool:
    return len(factor) == 4


def is_polynomial(factor: Factor) -> bool:
    return len(factor) == 2


def _swapped(factor: Factor) -> Factor:
    return factor[1], factor[0], *factor[2:]


def _onto_unit(left: Factor, unit: Factor) -> Expansion:
    (created, removed), kept = left[:2], unit[0] - left[1]
    if kept < 0 or is_fock_unit(left):
        return () if kept else ((fock_unit(created, unit[1]), 1),)
    size = sqrt(perm(unit[0], removed) * perm(kept + created, created))
    return ((fock_unit(kept + created, unit[1]), -size if has_parity(left) and kept % 2 else size),)


def _mode_product(left: Factor, right: Factor) -> Expansion:
    if is_fock_unit(right):
        return _onto_unit(left, right)
    if is_fock_unit(left):
        return tuple((_swapped(factor), x) for factor, x in _onto_unit(_swapped(right), _swapped(left)))
    (m, n), (p, q), first, second = left[:2], right[:2], has_parity(left), has_parity(right)
    return tuple(
        (
            with_parity(m + p - k, n + q - k) if first != second else (m + p - k, n + q - k),
            comb(n, k) * comb(p, k) * factorial(k) * (-1) ** (first * (p - k) + second * (n - k)),
        )
        for k in range(min(n, p) + 1)
    )


@lru_cache(maxsize=100_000)
def _local_product(dimension: int, left: Factor, right: Factor) -> Expansion:
    if not dimension:
        return _mode_product(left, right)
    total: dict[Factor, complex] = {}
    for (row, inner), a in entries(dimension, left):
        for (other, column), b in entries(dimension, right):
            if inner == other:
                for factor, c in matrix_unit(dimension, row, column):
                    total[factor] = total.get(factor, 0) + a * b * c
    return tuple((factor, number) for factor, number in total.items() if number)


@lru_cache(maxsize=400_000)
def word_product(left: Word, right: Word) -> tuple[tuple[Word, complex], ...]:
    factors = dict(left)
    shared = [(site, factors.pop(site), factor) for site, factor in sorted(right) if site in factors]
    if not shared:
        return ((left | right, 1),)
    sites = {site for site, _, _ in shared}
    factors.update(item for item in right if item[0] not in sites)
    words: list[tuple[list[tuple[Site, Factor]], complex]] = [(list(factors.items()), 1)]
    for site, first, second in shared:
        words = [
            (items if factor == IDENTITY else [*items, (site, factor)], number * weight)
            for items, number in words
            for factor, weight in _local_product(len(site.levels), first, second)
        ]
    return tuple((frozenset(items), number) for items, number in words)


@lru_cache(maxsize=4096)
def exact_parts(number: complex) -> tuple[tuple[int | Fraction, bool], ...]:
    """The non-zero parts of a number from this module, each with whether it is the imaginary one."""
    parts = ((Fraction(number.real), False), (Fraction(number.imag), True))
    return tuple((part.numerator if part.denominator == 1 else part, imaginary) for part, imaginary in parts if part)


@lru_cache(maxsize=200_000)
def adjoint(word: Word) -> Word:
    return frozenset((site, f if site.levels and max(f) < 2 else _swapped(f)) for site, f in word)


@lru_cache(maxsize=200_000)
def on_modes(word: Word) -> Word:
    return frozenset(item for item in word if not item[0].levels)


def is_diagonal(factor: Factor) -> bool:
    return factor[0] == factor[1]
