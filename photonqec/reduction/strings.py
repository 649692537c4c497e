"""The solver's operator basis: Pauli strings on two-level register qubits, and |j⟩⟨k| on every other site.

Multiplying a basis string by a word gives at most one other string, so a whole array of strings, each held
as an integer, moves at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Site
from photonqec.algebra.ladders import Ladder, mode_ladder, unit_ladder
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import level_blocks

# PAULI_PHASES[a, b] is the phase of the product of Paulis a and b, in the order I, X, Y, Z. Its index is a ^ b.
PAULI_PHASES = np.array([[1, 1, 1, 1], [1, 1, 1j, -1j], [1, -1j, 1, 1j], [1, 1j, -1j, 1]])


class TooLargeError(Exception):
    """The reduced problem outgrew its budget."""


@dataclass(frozen=True)
class Move:
    """A word in the solver's terms: two bits for each Pauli site, and a ladder on some of the others."""

    paulis: int = 0
    ladders: tuple[tuple[Site, Ladder], ...] = ()

    def dag(self) -> Move:
        return Move(self.paulis, tuple((site, ladder.transposed()) for site, ladder in self.ladders))

    def after(self, first: Move) -> tuple[Move, complex]:
        """The product, with its phase, which is 0 if it vanishes. Modes multiply as truncated matrices do."""
        ladders = dict(first.ladders)
        for site, ladder in self.ladders:
            ladders[site] = ladder.after(ladders[site]) if site in ladders else ladder
        phase = complex(all(any(ladder.weights) for ladder in ladders.values()))
        for shift in range(0, self.paulis.bit_length(), 2):
            phase *= PAULI_PHASES[self.paulis >> shift & 3, first.paulis >> shift & 3]
        return Move(self.paulis ^ first.paulis, tuple(sorted(ladders.items(), key=lambda item: item[0]))), phase


class Moves:
    """Writes operators as moves."""

    def __init__(self, dimensions: Mapping[Site, int], register: Sequence[Site]) -> None:
        self.dimensions = dimensions
        self.pauli_sites = [site for site in register if dimensions[site] == 2]
        self.unit_sites = [site for site in dimensions if site not in self.pauli_sites]
        self.strides, self.count = {}, 1
        for site in (*self.pauli_sites, *self.unit_sites):
            self.strides[site] = self.count
            self.count *= dimensions[site] ** 2

    def moves(self, operator: Operator) -> list[tuple[Move, Operator]]:
        """The operator as Σ scalar · move."""
        pieces: list[tuple[dict[Site, Ladder], Operator]] = [({}, operator)]
        for site in sorted(site for site in operator.sites if site.levels and site not in self.pauli_sites):
            pieces = [split for ladders, rest in pieces for split in self._in_units(ladders, rest, site)]
        result = []
        for ladders, rest in pieces:
            for word, scalar in rest.by_word().items():
                paulis = sum((2 * f[0] + f[1]) * self.strides[site] for site, f in word if site.levels)
                modes = {site: mode_ladder(self.dimensions[site], f) for site, f in word if not site.levels}
                result.append((Move(paulis, tuple(sorted((ladders | modes).items(), key=lambda x: x[0]))), scalar))
        return result

    def _in_units(
        self, ladders: dict[Site, Ladder], operator: Operator, site: Site
    ) -> list[tuple[dict[Site, Ladder], Operator]]:
        """Terms that leave the site alone stay whole, unless they are part of a projector on it."""
        partners = {word - {(site, basis.Z)} for word, _ in operator.terms if (site, basis.Z) in word}
        idle = operator.where(lambda word, _: dict(word).get(site, IDENTITY) == IDENTITY and word not in partners)
        blocks = level_blocks(operator - idle, site)
        units = [(ladders | {site: unit_ladder(len(site.levels), *place)}, rest) for place, rest in blocks.items()]
        return [*units, (ladders, idle)] if idle else units


class StringBasis(Moves):
    def __init__(self, dimensions: Mapping[Site, int], register: Sequence[Site], budget: int) -> None:
        super().__init__(dimensions, register)
        self.budget = budget
        if self.count >= 2**62:
            raise TooLargeError

    def rows_and_columns(self, strings: np.ndarray, site: Site) -> tuple[np.ndarray, np.ndarray]:
        dimension = self.dimensions[site]
        return np.divmod(strings // self.strides[site] % dimension**2, dimension)

    def adjoints(self, strings: np.ndarray) -> np.ndarray:
        result = strings.copy()
        for site in self.unit_sites:
            rows, columns = self.rows_and_columns(strings, site)
            result += (columns - rows) * (self.dimensions[site] - 1) * self.strides[site]
        return result

    def expand(self, move: Move, sites: Sequence[Site]) -> tuple[np.ndarray, np.ndarray]:
        """The strings and weights of a move, with the identity written out on `sites`."""
        strings, weights, ladders = np.array([move.paulis]), np.ones(1), dict(move.ladders)
        for site in sites:
            dimension = self.dimensions[site]
            ladder = ladders.get(site) or Ladder(0, (1.0,) * dimension)
            columns = np.flatnonzero(ladder.weights)
            if len(strings) * len(columns) > self.budget:
                raise TooLargeError
            strings = np.add.outer(
                strings, ((columns + ladder.shift) * dimension + columns) * self.strides[site]
            ).ravel()
            weights = np.multiply.outer(weights, np.take(ladder.weights, columns)).ravel()
        return strings, weights
