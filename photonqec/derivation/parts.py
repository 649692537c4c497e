"""Each part's model, with its own limit taken, split into ⊞-blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.limit import take_limit
from photonqec.algebra.operator import ONE, ROUNDING, ZERO, Operator
from photonqec.algebra.slh import SLH
from photonqec.algebra.slow_space import SlowSpace
from photonqec.algebra.translate import NETWORK_SCALE, PART_SCALE, Translator
from photonqec.circuit.document import PortRef
from photonqec.circuit.flatten import FlatPart
from photonqec.components import PART_TYPES
from photonqec.components.builder import ModelBuilder
from photonqec.derivation.amplitudes import GenericModel
from photonqec.errors import located
from photonqec.system.caches import CACHES


@dataclass(frozen=True, eq=False)
class Block:
    """Channels of one part, or of one wire, that S does not connect to its other channels."""

    name: str
    tag: str  # tells apart the blocks of one part
    triple: SLH
    inputs: tuple[PortRef, ...]
    outputs: tuple[PortRef, ...]
    is_source: bool = False

    @property
    def passes_through(self) -> bool:
        triple = self.triple
        return len(triple) == 1 and not triple.L[0] and not triple.H and triple.rows[0].get(0) == ONE


@dataclass(frozen=True, eq=False)
class LimitStep:
    """One use of the limit theorem, kept to be shown."""

    title: str
    parts: tuple[str, ...]
    scaling: Mapping[str, Any]
    before: SLH
    after: SLH
    outputs: tuple[str, ...]
    space: SlowSpace


@dataclass(frozen=True, eq=False)
class PartModel:
    part: FlatPart
    physical: ModelBuilder
    start: dict[Site, int]  # the sites that remain, each with its default level
    blocks: list[Block]
    limit: LimitStep | None
    amplitudes: Mapping[sp.Expr, str]  # the quotients that its limit is written in, with their names

    @property
    def far_detuned_ports(self) -> list[PortRef]:
        legs = [leg for pair in self.physical.pairs for leg in pair] if self.physical.scaling("far_detuned") else []
        return [PortRef(self.part.name, leg) for leg in legs]


def _cached_limit(triple: SLH) -> tuple[SLH, SlowSpace]:
    key = (tuple(tuple(row) for row in triple.rows), *((x.exact, x.fingerprint()) for x in triple.operators()))

    def take() -> tuple[SLH, SlowSpace]:
        limit, space = take_limit(triple, PART_SCALE)
        return limit.map(_exact_if_halves), space

    return CACHES.limits.get(key, take)


def _exact_if_halves(operator: Operator) -> Operator:
    """Decimal values that drop out of a limit must not turn the whole equation into decimals."""
    if operator.exact or any(monomial for _, monomial in operator.terms):
        return operator
    halves = {word: complex(round(2 * x.real), round(2 * x.imag)) / 2 for (word, _), x in operator.terms.items()}
    if any(abs(x - halves[word]) > ROUNDING * abs(x) or abs(x) > 2 for (word, _), x in operator.terms.items()):
        return operator
    return Operator.sum(Operator.word(word, x) for word, x in halves.items())


def build_physical(part: FlatPart, translator: Translator) -> ModelBuilder:
    builder = ModelBuilder(part.settings, part.scope, translator)
    model = PART_TYPES[part.type].model
    assert model is not None
    with located(part.name, [part.name]):
        model(builder)
    return builder


def reduce_part(part: FlatPart, physical: ModelBuilder) -> PartModel:
    triple, start, step = physical.triple, physical.start, None
    amplitudes: dict[sp.Expr, str] = {}
    if scaling := physical.scaling("small_volume"):
        with located(part.name, [part.name]):
            if part.settings.get("keep_losses"):
                generic = GenericModel(part, physical)
                limit, space = generic.specialised(*_cached_limit(generic.triple))
                amplitudes = generic.names
            else:
                limit, space = _cached_limit(triple)
        outputs = tuple(physical.outputs)
        step = LimitStep("Small-volume limit", (part.name,), scaling, triple, limit, outputs, space)
        triple, start = limit, remaining_sites(start, space)
    named = name_sites(triple, part.name)
    start = {site._replace(part=part.name): level for site, level in start.items()}
    return PartModel(part, physical, start, _split(part.name, named, physical), step, amplitudes)


def name_sites(triple: SLH, part: str) -> SLH:
    return triple.map(lambda x: x if x.is_scalar else x.renamed(lambda site: site._replace(part=part)))


def remaining_sites(start: Mapping[Site, int], space: SlowSpace) -> dict[Site, int]:
    remaining = {}
    for site, level in start.items():
        if new := space.replacement(site):
            name = site.levels[level] if site.levels else ""
            remaining[new] = new.levels.index(name) if name in new.levels else 0
    return remaining


def _split(name: str, triple: SLH, physical: ModelBuilder) -> list[Block]:
    graph = nx.Graph((("out", j), ("in", k)) for j, row in enumerate(triple.rows) for k in row)
    blocks = []
    for group in sorted(nx.connected_components(graph), key=min):
        ins, outs = (sorted(j for side, j in group if side == wanted) for wanted in ("in", "out"))
        rows = tuple({ins.index(k): entry for k, entry in triple.rows[j].items()} for j in outs)
        block = Block(
            name,
            physical.inputs[ins[0]],
            SLH(rows, tuple(triple.L[j] for j in outs)),
            tuple(PortRef(name, physical.inputs[k]) for k in ins),
            tuple(PortRef(name, physical.outputs[j]) for j in outs),
            physical.is_source,
        )
        if not (block.tag in physical.noise_channels and block.passes_through):
            blocks.append(block)
    orders = triple.H.by_power_of(NETWORK_SCALE)
    # The detunings go with a Raman leg, so that no other subnetwork has to wait for their limit.
    _attach(blocks, name, triple.H - orders.get(0, ZERO), physical.pairs[0][0] if physical.pairs else None)
    _attach(blocks, name, orders.get(0, ZERO), None)
    return [replace(blocks[0], tag="")] if len(blocks) == 1 else blocks


def _attach(blocks: list[Block], name: str, H: Operator, tag: str | None) -> None:
    if not H:
        return
    if not blocks:
        blocks.append(Block(name, "", SLH((), ()), (), ()))
    j = next((j for j, block in enumerate(blocks) if (block.tag == tag if tag else any(block.triple.L))), 0)
    blocks[j] = replace(blocks[j], triple=replace(blocks[j].triple, H=blocks[j].triple.H + H))
