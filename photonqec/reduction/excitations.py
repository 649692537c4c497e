"""The product states with few excitations, and operators as sparse matrices on them.

An excitation is a photon, or a level that emits and that no emission leads back to.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import reduce

import networkx as nx
import numpy as np
from scipy import sparse

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Factor, Site, Word
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.ladders import mode_ladder
from photonqec.experiment.matrices import to_matrix
from photonqec.experiment.setup import InitialState

Terms = Mapping[Word, complex]
Charges = Mapping[Site, np.ndarray]  # the excitations in each level of each site

_ROUNDING = 1e-13


def level_charges(site: Site, H: Terms, L: Sequence[Terms], starts: Collection[int]) -> np.ndarray:
    """The most emissions in a row from each level, by a jump or into a mode. The levels `starts` count as none."""
    emitting = {word: x for word, x in H.items() if sum(f[0] - f[1] for s, f in word if not s.levels) > 0}
    graph: nx.DiGraph = nx.DiGraph()
    graph.add_nodes_from(range(len(site.levels)))
    graph.add_edges_from(step for terms in (emitting, *L) for step in _steps(site, terms))
    classes, charges = nx.condensation(graph), np.zeros(len(site.levels), int)
    for node in reversed(list(nx.topological_sort(classes))):
        below = (charges[min(classes.nodes[x]["members"])] + 1 for x in classes.successors(node))
        members = classes.nodes[node]["members"]
        charges[list(members)] = max(below, default=0) if members.isdisjoint(starts) else 0
    return charges


def _steps(site: Site, terms: Terms) -> Iterator[tuple[int, int]]:
    """From which level to which the terms take a site. X + iY leads one way only, so they are summed first."""
    size, blocks = len(site.levels), dict[Word, np.ndarray]()
    for word, number in terms.items():
        if (factor := dict(word).get(site, IDENTITY))[0] != factor[1]:
            block = blocks.setdefault(word - {(site, factor)}, np.zeros((size, size), complex))
            for place, entry in basis.entries(size, factor):
                block[place] += number * entry
    for block in blocks.values():
        yield from ((int(j), int(i)) for i, j in np.argwhere(np.abs(block) > _ROUNDING * np.abs(block).max()))


def state_counts(charges: Charges, cap: int) -> np.ndarray:
    """How many states hold 0, 1, … `cap` excitations."""
    counts = (np.bincount(x, minlength=cap + 1).astype(float) for x in charges.values())
    return reduce(lambda a, b: np.convolve(a, b)[: cap + 1], counts, np.eye(cap + 1)[0])


def _local_action(site: Site, size: int, factor: Factor) -> tuple[np.ndarray, np.ndarray]:
    """How far a basis operator moves each level, and with what weight."""
    if not site.levels:
        ladder = mode_ladder(size, factor)
        return np.full(size, ladder.shift), np.array(ladder.weights)
    shifts, weights = np.zeros(size, int), np.zeros(size, complex)
    for (row, column), entry in basis.entries(size, factor):
        shifts[column], weights[column] = row - column, entry
    return shifts, weights


class CappedSpace:
    """The states with at most `cap` excitations, the emptiest first."""

    def __init__(self, charges: Charges, cap: int) -> None:
        self.charges, self.cap, self._places = charges, cap, {site: j for j, site in enumerate(charges)}
        levels, totals = np.zeros((1, 0), np.int16), np.zeros(1, int)
        for own in charges.values():
            old, new = np.nonzero(totals[:, None] + own <= cap)
            levels, totals = np.column_stack([levels[old], new.astype(np.int16)]), totals[old] + own[new]
        # A state's key is a random sum, since its index among all product states need not fit in 64 bits.
        self._strides = np.random.default_rng(0).integers(-(2**63), 2**63, len(charges))
        self._levels, self.excitations = levels, totals
        self.keep(np.argsort(totals, kind="stable"))

    def __len__(self) -> int:
        return len(self.excitations)

    @property
    def is_whole(self) -> bool:
        """Whether no state lies past the cap."""
        return sum(int(x.max()) for x in self.charges.values()) <= self.cap

    def keep(self, states: np.ndarray) -> None:
        self._levels, self.excitations = self._levels[states], self.excitations[states]
        self._keys = self._levels.astype(np.int64) @ self._strides
        self._by_key = np.argsort(self._keys)

    def levels(self, site: Site) -> np.ndarray:
        return self._levels[:, self._places[site]]

    def matrix(self, terms: Terms) -> sparse.csr_array:
        found, ordered = [(np.zeros(0, complex), np.zeros(0, int), np.zeros(0, int))], self._keys[self._by_key]
        # One order of summing gives one rounding, on which the later choice of kets can turn.
        for word, number in sorted(terms.items(), key=lambda term: sorted(term[0])):
            keys, values = self._keys.copy(), np.full(len(self), complex(number))
            for site, factor in sorted(word):
                shifts, weights = _local_action(site, len(self.charges[site]), factor)
                keys += (shifts * self._strides[self._places[site]])[self.levels(site)]
                values *= weights[self.levels(site)]
            columns = np.flatnonzero(values)
            places = np.minimum(np.searchsorted(ordered, keys[columns]), len(self) - 1)
            inside = ordered[places] == keys[columns]
            found.append((values[columns[inside]], self._by_key[places[inside]], columns[inside]))
        values, rows, columns = map(np.concatenate, zip(*found, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (len(self), len(self)))
        matrix.eliminate_zeros()
        return matrix

    def kets(self, state: InitialState) -> np.ndarray:
        """Columns B with ρ = BB†."""
        amplitudes, on_register = np.ones(len(self), complex), np.zeros(len(self), int)
        for site in (site for site in self.charges if site not in state.register):
            amplitudes *= np.pad(state.kets[site], (0, len(self.charges[site])))[self.levels(site)]
        for site in state.register:
            amplitudes *= self.levels(site) < 2
            on_register = 2 * on_register + self.levels(site) % 2
        qubits = state.density.where(lambda word, _: all(max(factor) < 2 for _, factor in word))
        shares, vectors = np.linalg.eigh(to_matrix(qubits, dict.fromkeys(state.register, 2), Evaluator({})).toarray())
        kets = amplitudes[:, None] * (vectors * np.sqrt(shares.clip(0)))[:, shares > _ROUNDING][on_register]
        return np.where(np.abs(kets) > _ROUNDING, kets, 0)
