"""Turns the graph of blocks into one product expression for each connected subnetwork."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import networkx as nx

from photonqec.circuit.document import PortRef
from photonqec.derivation.network import Link, Network
from photonqec.derivation.parts import Block
from photonqec.derivation.products import Concatenation, Feedback, Loop, Permutation, Product, Series, blocks_in

Links = dict[PortRef, Link]


@dataclass(eq=False)
class Subnetwork:
    """A product, with the names of its inputs and outputs in channel order."""

    product: Product
    inputs: list[PortRef]
    outputs: list[PortRef]

    def blocks(self) -> Iterator[Block]:
        return blocks_in(self.product)


def reduce_network(network: Network) -> list[Subnetwork]:
    nodes, links, open_inputs, open_outputs = _without_pass_throughs(network)
    graph = _graph(nodes, links)
    place = {node: j for j, node in enumerate(nodes)}
    subnetworks = []
    for group in nx.weakly_connected_components(graph):
        members = sorted(group, key=place.__getitem__)
        knots = [
            sorted(knot, key=place.__getitem__) for knot in nx.strongly_connected_components(_graph(members, links))
        ]
        knots.sort(key=lambda knot: place[knot[0]])
        whole = _cascade([_close_loops(knot, links) for knot in knots], links)
        inputs = [open_inputs.get(end, end) for end in whole.inputs]
        subnetworks.append(Subnetwork(whole.product, inputs, [open_outputs.get(end, end) for end in whole.outputs]))
    return subnetworks


def _without_pass_throughs(
    network: Network,
) -> tuple[list[Subnetwork], Links, dict[PortRef, PortRef], dict[PortRef, PortRef]]:
    """Mirrors, circulator paths and terminals only join two links. An open end of theirs keeps its name."""
    links = dict(network.links)
    fed = {link.source: end for end, link in links.items()}
    open_inputs: dict[PortRef, PortRef] = {}
    open_outputs: dict[PortRef, PortRef] = {}
    nodes = []
    for block in network.blocks:
        entry, exit_ = (block.inputs[0], block.outputs[0]) if block.passes_through else (None, None)
        if entry is None or exit_ is None or fed.get(exit_) == entry or (entry not in links and exit_ not in fed):
            nodes.append(Subnetwork(block, list(block.inputs), list(block.outputs)))
            continue
        before, target = links.pop(entry, None), fed.pop(exit_, None)
        if before and target:
            links[target] = Link(before.source, before.wires + links[target].wires)
            fed[before.source] = target
        elif before:
            del fed[before.source]
            open_outputs[before.source] = open_outputs.get(exit_, exit_)
        elif target:
            del links[target]
            open_inputs[target] = open_inputs.get(entry, entry)
    return nodes, links, open_inputs, open_outputs


def _graph(nodes: list[Subnetwork], links: Links) -> nx.MultiDiGraph:
    """The links among these nodes, each keyed by the input that it feeds."""
    graph: nx.MultiDiGraph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    owner = {end: node for node in nodes for end in node.outputs}
    for node in nodes:
        for end in node.inputs:
            if end in links and links[end].source in owner:
                graph.add_edge(owner[links[end].source], node, key=end)
    return graph


def _close_loops(knot: list[Subnetwork], links: Links) -> Subnetwork:
    """Cut a strongly connected group open, cascade it, and close each cut with the feedback rule."""
    graph = _graph(knot, links)
    if not graph.edges:
        return knot[0]
    cuts = min((_back_edges(graph, start) for start in knot[:12]), key=len)
    graph.remove_edges_from(cuts)
    whole = _cascade(knot, {end: links[end] for _, _, end in graph.edges})
    loops = []
    for source, target, end in cuts:
        steps = itertools.pairwise(nx.shortest_path(graph, target, source))
        ends = [*(next(iter(graph[a][b])) for a, b in steps), end]
        wires = {wire.key: wire for step in ends for wire in links[step].wires}
        loops.append(Loop(whole.outputs.index(links[end].source), whole.inputs.index(end), tuple(wires.values())))
        del whole.outputs[loops[-1].x], whole.inputs[loops[-1].y]
    return Subnetwork(Feedback(whole.product, tuple(loops)), whole.inputs, whole.outputs)


def _back_edges(graph: nx.MultiDiGraph, start: Subnetwork) -> list[tuple[Subnetwork, Subnetwork, PortRef]]:
    finished = {node: j for j, node in enumerate(nx.dfs_postorder_nodes(graph, start))}
    return [(a, b, end) for a, b, end in graph.edges if finished[a] <= finished[b]]


def _series(stages: Iterable[Product]) -> Product:
    """The stages in the order that light meets them."""
    operands = [x for stage in stages for x in (reversed(stage.operands) if isinstance(stage, Series) else (stage,))]
    return operands[0] if len(operands) == 1 else Series(tuple(reversed(operands)))


def _chains_merged(nodes: list[Subnetwork], links: Links) -> list[Subnetwork]:
    """A node that feeds all of another, channel for channel, is in series with it."""
    by_outputs: dict[tuple[PortRef | None, ...], Subnetwork] = {
        tuple(node.outputs): node for node in nodes if node.outputs
    }
    following = {}
    for node in nodes:
        if before := by_outputs.get(tuple(links[end].source if end in links else None for end in node.inputs)):
            following[before] = node
    merged, followers = [], set(following.values())
    for node in (node for node in nodes if node not in followers):
        chain = [node]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        merged.append(Subnetwork(_series(x.product for x in chain), list(node.inputs), list(chain[-1].outputs)))
    return merged


def _cascade(nodes: list[Subnetwork], links: Links) -> Subnetwork:
    """An acyclic group as a series of concatenated stages. A rail is one channel through all the stages."""
    nodes = _chains_merged(nodes, links)
    if len(nodes) == 1:
        return nodes[0]
    stages = list(nx.topological_generations(_graph(nodes, links)))
    rails: dict[Subnetwork, list[PortRef]] = {}  # a rail is named by the open input at which it starts
    carrying: dict[PortRef, PortRef] = {}  # the rail of each output that nothing has taken yet
    for node in itertools.chain(*stages):
        rails[node] = [carrying.pop(links[end].source, end) if end in links else end for end in node.inputs]
        carrying.update(zip(node.outputs, rails[node], strict=True))
    order = inputs = _rail_order(rails.values())
    factors: list[Product] = []
    for stage in stages:
        gathered, product = _stage(order, {rail: node for node in stage for rail in rails[node]}, rails)
        if gathered != order:
            factors.append(_permutation(order, gathered))
        factors.append(product)
        order = gathered
    last = {rail: end for end, rail in carrying.items()}
    return Subnetwork(_series(factors), inputs, [last[rail] for rail in order])


def _rail_order(groups: Iterable[list[PortRef]]) -> list[PortRef]:
    """An order that keeps each node's rails side by side where it can, to save permutations."""
    runs: dict[PortRef, list[PortRef]] = {}
    for group in groups:
        for rail in group:
            runs.setdefault(rail, [rail])
        for a, b in itertools.pairwise(group):
            first, second = runs[a], runs[b]
            if first is not second and first[-1] == a and second[0] == b:
                first += second
                runs.update(dict.fromkeys(second, first))
    return [rail for run in {id(run): run for run in runs.values()}.values() for rail in run]


def _idle(count: int) -> list[Product]:
    return [Permutation(tuple(range(count)))] if count else []


def _concatenation(operands: list[Product]) -> Product:
    return operands[0] if len(operands) == 1 else Concatenation(tuple(operands))


def _stage(
    order: list[PortRef], owner: dict[PortRef, Subnetwork], rails: dict[Subnetwork, list[PortRef]]
) -> tuple[list[PortRef], Product]:
    gathered: list[PortRef] = []
    operands: list[Product] = []
    idle = 0
    for rail in order:
        if rail not in owner:
            gathered.append(rail)
            idle += 1
        elif rail == rails[owner[rail]][0]:
            gathered += rails[owner[rail]]
            operands += [*_idle(idle), owner[rail].product]
            idle = 0
    return gathered, _concatenation([*operands, *_idle(idle)])


def _permutation(before: list[PortRef], after: list[PortRef]) -> Product:
    moved = [j for j, (a, b) in enumerate(zip(before, after, strict=True)) if a != b]
    first, last = moved[0], moved[-1] + 1
    place = {rail: j for j, rail in enumerate(before[first:last])}
    core = Permutation(tuple(place[rail] for rail in after[first:last]))
    return _concatenation([*_idle(first), core, *_idle(len(before) - last)])
