"""The light at a port, and what a weak probe there does to the circuit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import networkx as nx

from photonqec.algebra.operator import ZERO, Operator
from photonqec.algebra.slh import SLH
from photonqec.circuit.document import PortRef
from photonqec.derivation.derivation import Derivation, channel_name
from photonqec.derivation.fields import output_fields
from photonqec.derivation.network import Link, Network
from photonqec.derivation.parts import Block
from photonqec.errors import PhotonQECError, quoted, suggestion

_PROBE = Block(".probe", "", SLH.of([[1]], [1]), (PortRef(".probe", "in"),), (PortRef(".probe", "out"),))


def _ends(derivation: Derivation, name: str) -> tuple[PortRef | None, PortRef | None]:
    """The input and the output of that name. A two-way port has both."""
    blocks = derivation.network.blocks
    inputs = {channel_name(end): end for block in blocks for end in block.inputs}
    outputs = {channel_name(end): end for block in blocks for end in block.outputs}
    if name not in inputs and name not in outputs:
        raise PhotonQECError(f"there is no port {quoted(name)}. {suggestion(name, outputs | inputs)}")
    return inputs.get(name), outputs.get(name)


def output_named(derivation: Derivation, name: str) -> PortRef:
    """A wired input stands for the light that arrives there."""
    entry, exit_ = _ends(derivation, name)
    if exit_:
        return exit_
    assert entry is not None
    if entry not in derivation.network.links:
        raise PhotonQECError(f"{name} is an open input, where only vacuum enters. Choose an output.", [entry.component])
    return derivation.network.links[entry].source


def input_named(derivation: Derivation, name: str) -> PortRef:
    """A wired output stands for the input that it feeds, and a laser's for its own beam."""
    entry, exit_ = _ends(derivation, name)
    network = derivation.network
    entries = [entry] if entry else [x.inputs[0] for x in network.blocks if x.is_source and exit_ in x.outputs]
    entries += [end for end, link in network.links.items() if link.source == exit_]
    if not entries:
        assert exit_ is not None
        raise PhotonQECError(f"{name} is an open output, where no probe can enter. Choose an input.", [exit_.component])
    return entries[0]


def field_at(derivation: Derivation, output: PortRef) -> Operator:
    if output in derivation.outputs:
        return derivation.L[derivation.outputs.index(output)]
    # Only what lies before it, since all the fields of a long chain are many.
    upstream = derivation.network.upstream([output])
    blocks = [block for block in derivation.network.blocks if upstream.intersection(block.outputs)]
    links = {end: link for end, link in derivation.network.links.items() if link.source in upstream}
    return Operator.sum(output_fields(Network(blocks, links), derivation.detuning.space.restrict)[output].values())


def is_in_loop(derivation: Derivation, output: PortRef) -> bool:
    graph = derivation.network.channel_graph
    return any(nx.has_path(graph, later, output) for later in graph.successors(output))


@dataclass(frozen=True)
class Probe:
    """An amplitude ε, added to the light that enters an input, adds ε·shares to the outputs and ε·H + h.c. to H."""

    shares: dict[PortRef, Operator]
    H: Operator
    raman_parts: tuple[str, ...]  # those in their far-detuned limit whose Raman ports it reaches

    @staticmethod
    def at(derivation: Derivation, entry: PortRef) -> Probe:
        """A network's H holds Im L†·(the light that passes) of each block, and the probe is one more block."""
        network, restrict = derivation.network, derivation.detuning.space.restrict
        dark = [replace(x, triple=SLH(x.triple.rows, (ZERO,) * len(x.triple))) for x in network.blocks]
        links = network.links | {entry: Link(_PROBE.outputs[0], ())}
        arriving = ZERO
        if entry in network.links:
            links[_PROBE.inputs[0]] = network.links[entry]
            arriving = field_at(derivation, network.links[entry].source)
        fields = output_fields(Network([*dark, _PROBE], links), restrict)
        shares = {end: field[_PROBE.name] for end, field in fields.items() if field}
        overlaps = (
            restrict(own).dag() * shares[end]
            for block in network.blocks
            for end, own in zip(block.outputs, block.triple.L, strict=True)
            if end in shares
        )
        H = Operator.sum([*overlaps, -arriving.dag()]) * -0.5j
        legs = (end for model in derivation.models.values() for end in model.far_detuned_ports)
        reached = (end.component for end in legs if end in links and links[end].source in shares)
        return Probe(shares, H, tuple(dict.fromkeys(reached)))
