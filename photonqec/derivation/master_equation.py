"""dρ/dt = −i[H, ρ] + Σ (LρL† − ½{L†L, ρ}), with the channels that cannot matter set apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from photonqec.algebra.basis import Site, is_diagonal
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import level_blocks
from photonqec.algebra.translate import Translator
from photonqec.circuit.document import PortRef
from photonqec.derivation.derivation import Derivation, channel_name
from photonqec.expressions.tree import names_in


@dataclass(frozen=True, eq=False)
class Channel:
    output: PortRef
    L: Operator
    reason: str = ""  # why it cannot affect the experiment

    @property
    def name(self) -> str:
        return channel_name(self.output)


@dataclass(frozen=True, eq=False)
class MasterEquation:
    H: Operator
    channels: tuple[Channel, ...]
    set_apart: tuple[Channel, ...]
    dropped: tuple[Channel, ...]  # constant or empty


def master_equation(
    derivation: Derivation, register: Collection[Site], observed: Iterable[Operator] = ()
) -> MasterEquation:
    """The equation for an experiment that reads anything on `register`, and the operators `observed`."""
    channels = [Channel(end, L) for end, L in zip(derivation.outputs, derivation.L, strict=True)]
    dropped = tuple(channel for channel in channels if channel.L.is_scalar)
    channels = [channel for channel in channels if not channel.L.is_scalar]
    readers = [
        channel for channel in channels if _only_reads_levels(channel.L) and channel.L.sites.isdisjoint(register)
    ]
    candidates = {site for channel in readers for site in channel.L.sites}
    spoilt = _coherent_sites((derivation.H, *observed))
    for channel in channels:
        spoilt |= {site for site in (channel.L.sites & candidates) - spoilt if _mixes_levels(channel.L, site)}
    inert = [channel for channel in readers if channel.L.sites.isdisjoint(spoilt)]
    return MasterEquation(
        derivation.H,
        tuple(channel for channel in channels if channel not in inert),
        tuple(Channel(channel.output, channel.L, _reason(channel.L.sites)) for channel in inert),
        dropped,
    )


def _only_reads_levels(operator: Operator) -> bool:
    return all(site.levels and is_diagonal(factor) for word, _ in operator.terms for site, factor in word)


def _coherent_sites(operators: Iterable[Operator]) -> set[Site]:
    return {site for x in operators for word, _ in x.terms for site, factor in word if not is_diagonal(factor)}


def _mixes_levels(L: Operator, site: Site) -> bool:
    """Whether L leads to one level from two. If not, L†AL is diagonal on the site whenever A is.

    So if H and the observables are diagonal there too, they stay diagonal for all time in the Heisenberg
    picture, and a channel that only reads the level commutes with them and adds nothing.
    """
    return any(count > 1 for count in Counter(row for row, _ in level_blocks(L, site)).values())


def _reason(sites: Iterable[Site]) -> str:
    names = " and ".join(sorted(map(str, sites)))
    return f"These only dephase the levels of {names}, and no term or observable depends on a coherence between them."


def in_fewest_symbols(operator: Operator, translator: Translator) -> Operator:
    """Put in a parameter's definition wherever that cancels other symbols too: γβ²/2Δ becomes Ω."""
    for name, node in reversed(list(translator.definitions.items())):
        symbol = next((symbol for symbol in operator.symbols if symbol.name == name), None)
        if symbol is not None and names_in(node):
            candidate = operator.subs({symbol: translator.scalar(node)}).pruned()
            if len(candidate.symbols) < len(operator.symbols) - 1:
                operator = candidate
    return operator
