"""The graph of ⊞-blocks, with one edge for each direction of each wire."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import sympy as sp

from photonqec.algebra.slh import SLH
from photonqec.algebra.translate import Translator
from photonqec.circuit.document import PortRef
from photonqec.circuit.flatten import FlatWire
from photonqec.derivation.parts import Block
from photonqec.errors import located
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import substitute


@dataclass(frozen=True)
class Link:
    """What feeds an input: an output, and the drawn wires that lie between."""

    source: PortRef
    wires: tuple[FlatWire, ...]


@dataclass
class Network:
    blocks: list[Block]
    links: dict[PortRef, Link] = field(default_factory=dict)  # by the input that they feed

    @cached_property
    def channel_graph(self) -> nx.DiGraph:
        """An edge from each output to the next outputs that its light can be scattered to."""
        graph: nx.DiGraph = nx.DiGraph()
        for block in self.blocks:
            graph.add_nodes_from(block.outputs)
            for output, row in zip(block.outputs, block.triple.rows, strict=True):
                feeds = (self.links.get(block.inputs[k]) for k in row)
                graph.add_edges_from((link.source, output) for link in feeds if link)
        return graph

    def parts_before(self, output: PortRef) -> set[str]:
        """The parts whose light can leave by this output."""
        earlier = nx.ancestors(self.channel_graph, output) if output in self.channel_graph else ()
        return {end.component for end in (output, *earlier)}

    def upstream(self, outputs: Iterable[PortRef]) -> set[PortRef]:
        """These outputs, and all whose light can reach one of them."""
        return {end for layer in nx.bfs_layers(self.channel_graph.reverse(copy=False), list(outputs)) for end in layer}

    def blocks_feeding(self, inputs: Iterable[PortRef]) -> list[Block]:
        upstream = self.upstream({self.links[end].source for end in inputs if end in self.links})
        return [block for block in self.blocks if upstream.intersection(block.outputs)]

    def sources_reaching(self, inputs: Iterable[PortRef]) -> set[Block]:
        return {block for block in self.blocks_feeding(inputs) if block.is_source}


def connect(blocks: list[Block], wires: Iterable[FlatWire], translator: Translator) -> Network:
    network = Network(list(blocks))
    for wire in wires:
        with located(f"wire {wire.drawn}", wires=[wire.key]):
            loss, phase = (
                translator.scalar(substitute(parse(x), wire.scope)) for x in (wire.drawn.loss, wire.drawn.phase)
            )
        directions = [(wire.source, wire.target, wire.drawn.source), (wire.target, wire.source, wire.drawn.target)]
        for source, target, name in directions[: 1 + wire.two_way]:
            if not (loss.is_zero and phase.is_zero):
                guide = _waveguide(str(name), loss, phase)
                network.blocks.append(guide)
                network.links[guide.inputs[0]] = Link(source, (wire,))
                source = guide.outputs[0]
            network.links[target] = Link(source, (wire,))
    return network


def _waveguide(name: str, loss: sp.Expr, phase: sp.Expr) -> Block:
    """Passes √(1 − loss)·exp(i phase). The lost light is a channel of its own."""
    turn, kept, lost = sp.exp(sp.I * phase), sp.sqrt(1 - loss), sp.sqrt(loss)
    S = [[turn]] if loss.is_zero else [[turn * kept, turn * lost], [-lost, kept]]
    ends = (PortRef(name, "guided"), PortRef(name, "loss"))[: len(S)]
    return Block(name, "wire", SLH.of(S), ends, ends)
