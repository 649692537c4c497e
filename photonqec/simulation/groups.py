"""Splits a circuit into groups of sites that evolve apart, so that their sizes add and do not multiply."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from photonqec.algebra.basis import Site, Word
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import ZERO, Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.experiment.problem import Solution


@dataclass(eq=False)
class Group:
    sites: list[Site]
    H: Operator = field(default_factory=lambda: ZERO)
    L: tuple[Operator, ...] = ()
    observables: list[Operator] = field(default_factory=list)

    def read(self, operator: Operator) -> int:
        self.observables.append(operator)
        return len(self.observables) - 1


@dataclass(frozen=True)
class _Product:
    """A term across groups. A factor is a group and an observable: the real part, with the imaginary part next."""

    monomial: Monomial
    number: complex
    factors: tuple[tuple[int, int], ...]


class Groups:
    """The groups that the observables touch. The start is a product, but for the register, which stays in one."""

    def __init__(
        self,
        sites: Sequence[Site],
        H: Operator,
        L: Sequence[Operator],
        register: Sequence[Site],
        observables: Sequence[Operator],
    ) -> None:
        graph: nx.Graph = nx.Graph()
        graph.add_nodes_from(sites)
        for linked in itertools.chain(({site for site, _ in word} for word in H.by_word()), (x.sites for x in L)):
            nx.add_path(graph, linked)
        nx.add_path(graph, register)
        seeds = {site for observable in observables for site in observable.sites}
        found = [linked for linked in nx.connected_components(graph) if linked & seeds] or [set()]
        self._place = {site: j for j, linked in enumerate(found) for site in linked}
        self.groups = [Group([site for site in sites if site in linked]) for linked in found]
        for j, group in enumerate(self.groups):
            group.H = H.where(lambda word, _, j=j: self._groups_of(word) == {j})  # type: ignore[misc]
            group.L = tuple(x for x in L if x.sites & found[j])
        self._parts_of: dict[Word, int] = {}
        self._sums = [self._own_shares(observable) for observable in observables]
        self._products = [self._cross_terms(observable) for observable in observables]

    def _groups_of(self, word: Word) -> set[int]:
        return {self._place.get(site, -1) for site, _ in word}

    def _own_shares(self, observable: Operator) -> list[tuple[int, int]]:
        touched = sorted({self._place[site] for site in observable.sites}) or [0]
        shares = {
            j: observable.where(lambda word, _, j=j: (self._groups_of(word) or {touched[0]}) == {j})  # type: ignore[misc]
            for j in touched
        }
        return [(j, self.groups[j].read(share)) for j, share in shares.items()]

    def _cross_terms(self, observable: Operator) -> list[_Product]:
        across = observable.where(lambda word, _: len(self._groups_of(word)) > 1).inexact()
        return [
            _Product(monomial, number, tuple(self._factor(word, j) for j in sorted(self._groups_of(word))))
            for (word, monomial), number in across.terms.items()
        ]

    def _factor(self, word: Word, j: int) -> tuple[int, int]:
        own = frozenset(item for item in word if self._place[item[0]] == j)
        if own not in self._parts_of:
            operator = Operator.word(own)
            self._parts_of[own] = self.groups[j].read((operator + operator.dag()) / 2)
            self.groups[j].read(operator.imag())
        return j, self._parts_of[own]

    def combined(
        self, solutions: Sequence[Solution], states: int, values: Mapping[str, complex], times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The observables as [state, observable, time], and a bound on their errors if any group has some."""
        shape = (states, len(self._sums), len(times))
        means, errors = np.zeros(shape), np.zeros(shape)
        spreads = [np.zeros_like(x.values) if x.errors is None else x.errors for x in solutions]
        for k, (shares, products) in enumerate(zip(self._sums, self._products, strict=True)):
            for j, own in shares:
                means[:, k] += solutions[j].values[:, own]
                errors[:, k] += spreads[j][:, own]
            for product in products:
                term = product.number * Coefficients([product.monomial], values)(times)
                widest = np.abs(term)
                for j, own in product.factors:
                    factor = solutions[j].values[:, own] + 1j * solutions[j].values[:, own + 1]
                    term, widest = term * factor, widest * (np.abs(factor) + spreads[j][:, own : own + 2].sum(axis=1))
                means[:, k] += term.real
                errors[:, k] += (widest - np.abs(term)).clip(0)
        return means, errors if any(x.errors is not None for x in solutions) else None
