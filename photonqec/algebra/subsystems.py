"""The everyday operators of a few-level system or a mode, and their action on basis states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from photonqec.algebra import basis
from photonqec.algebra.basis import EMPTY, IDENTITY, Factor, Site, Word
from photonqec.algebra.operator import ONE, Operator
from photonqec.errors import PhotonQECError, quoted, suggestion

State = tuple[int, ...]  # a level or photon number for each of some sites


def local(site: Site, factor: Factor, number: complex = 1) -> Operator:
    return Operator.word(EMPTY if factor == IDENTITY else frozenset({(site, factor)}), number)


@lru_cache(maxsize=20_000)
def outer(site: Site, row: int, column: int) -> Operator:
    """|row⟩⟨column| of a level system."""
    return Operator.sum(local(site, *term) for term in basis.matrix_unit(len(site.levels), row, column))


def annihilator(site: Site) -> Operator:
    return local(site, (0, 1))


def level_index(site: Site, level: str) -> int:
    if level not in site.levels:
        raise PhotonQECError(f"there is no level {quoted(level)}. {suggestion(level, site.levels)}")
    return site.levels.index(level)


class LevelSystem:
    def __init__(self, site: Site) -> None:
        self.site = site

    def sigma(self, row: str, column: str) -> Operator:
        return outer(self.site, level_index(self.site, row), level_index(self.site, column))

    def pauli(self, letter: str) -> Operator:
        """X, Y or Z on the first two levels, and zero on the others."""
        return local(self.site, basis.PAULIS[letter])


@lru_cache(maxsize=20_000)
def _local_action(dimension: int, factor: Factor, index: int) -> tuple[int, Operator] | None:
    if dimension:
        hits = [(row, number) for (row, column), number in basis.entries(dimension, factor) if column == index]
        return (hits[0][0], Operator.word(EMPTY, hits[0][1])) if hits else None
    created, removed = factor
    if removed > index:
        return None
    after = index - removed + created
    return after, Operator.of(sp.sqrt(math.perm(index, removed) * math.perm(after, created)))


def act(word: Word, sites: Sequence[Site], state: State) -> tuple[State, Operator] | None:
    """word|state⟩, which is a multiple of one basis state, or None for zero. No Fock cutoff enters."""
    after, amplitude = list(state), ONE
    for site, factor in word:
        position = sites.index(site)
        action = _local_action(len(site.levels), factor, state[position])
        if action is None:
            return None
        after[position] = action[0]
        amplitude *= action[1]
    return tuple(after), amplitude


def level_blocks(operator: Operator, site: Site) -> dict[tuple[int, int], Operator]:
    """The non-zero ⟨row|operator|column⟩ over one level system, as operators on the other sites."""
    blocks: dict[tuple[int, int], list[Operator]] = {}
    for word, rest in operator.by_factors_on({site}).items():
        for place, number in basis.entries(len(site.levels), dict(word).get(site, IDENTITY)):
            blocks.setdefault(place, []).append(rest * Operator.word(EMPTY, number))
    totals = {place: Operator.sum(terms).pruned() for place, terms in blocks.items()}
    return {place: total for place, total in totals.items() if total}
