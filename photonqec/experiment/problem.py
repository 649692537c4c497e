"""What a solver is asked: an equation, some initial states and some observables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.experiment.drives import drives_of
from photonqec.experiment.setup import InitialState


@dataclass(frozen=True, eq=False)
class Problem:
    H: Operator
    L: tuple[Operator, ...]
    dimensions: Mapping[Site, int]
    states: tuple[InitialState, ...]
    observables: tuple[Operator, ...]
    watched_modes: tuple[Site, ...] = ()

    @property
    def dimension(self) -> int:
        return math.prod(self.dimensions.values())

    @cached_property
    def drives(self) -> list[Monomial]:
        """The coefficients of the equation that depend on time."""
        return drives_of((self.H, *self.L))


@dataclass
class Solution:
    """`values[state, observable, time]`. After the observables come the watched modes' top-level populations."""

    values: np.ndarray
    method: str
    detail: str
    errors: np.ndarray | None = None
    warnings: list[str] = field(default_factory=list)


def connected_part(
    H: Operator, L: Sequence[Operator], seeds: set[Site]
) -> tuple[Operator, tuple[Operator, ...], set[Site]]:
    """Only the terms and sites that are linked to `seeds`. The rest evolves on its own."""
    graph: nx.Graph = nx.Graph()
    graph.add_nodes_from(seeds)
    for sites in itertools.chain(({site for site, _ in word} for word in H.by_word()), (x.sites for x in L)):
        nx.add_path(graph, sites)
    linked = {site for group in nx.connected_components(graph) if group & seeds for site in group}
    kept = H.where(lambda word, _: any(site in linked for site, _ in word))
    return kept, tuple(x for x in L if x.sites & linked), linked
