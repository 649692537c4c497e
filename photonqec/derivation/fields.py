"""The field operator at every output inside the network, with vacuum at the open inputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import networkx as nx

from photonqec.algebra.linear import invert
from photonqec.algebra.operator import ONE, Operator
from photonqec.algebra.slh import combine
from photonqec.circuit.document import PortRef
from photonqec.derivation.network import Network

Field = dict[str, Operator]  # the share of each laser or emitter, by its name
_Row = dict[Any, Operator]  # a field that may still hold other outputs, as unknowns


def _substituted(row: _Row, known: dict[PortRef, _Row]) -> _Row:
    return combine(row, {term: known.get(term, {term: ONE}) for term in row})  # type: ignore[arg-type]


def output_fields(network: Network, restrict: Callable[[Operator], Operator]) -> dict[PortRef, Field]:
    """Solves out = L + S·in for all outputs at once, by elimination in the order that light travels."""
    equations: dict[PortRef, _Row] = {}
    for block in network.blocks:
        triple = block.triple.map(restrict)
        for output, row, own in zip(block.outputs, triple.rows, triple.L, strict=True):
            feeds = ((network.links.get(block.inputs[k]), entry) for k, entry in row.items())
            equations[output] = {link.source: entry for link, entry in feeds if link}
            equations[output].update({block.name: own} if own else {})
    graph = network.channel_graph
    knots = nx.condensation(graph)
    solved: dict[PortRef, _Row] = {}
    for index in nx.topological_sort(knots):
        members = sorted(knots.nodes[index]["members"])
        if len(members) > 1:
            members = list(nx.dfs_postorder_nodes(graph.subgraph(members), members[0]))[::-1]
        for position, output in enumerate(members):
            row = _substituted(equations[output], solved)
            if output in row:
                resolvent, _ = invert(ONE - row[output])
                row = {term: resolvent * entry for term, entry in row.items() if term != output}
            solved[output] = row
            for earlier in members[:position]:
                if output in solved[earlier]:
                    solved[earlier] = _substituted(solved[earlier], {output: row})
    return {end: {name: x for name, share in row.items() if (x := share.pruned())} for end, row in solved.items()}
