"""The limit of far-detuned levels, taken on the composed network with its lasers moved out first."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from photonqec.algebra.basis import Word
from photonqec.algebra.limit import take_limit
from photonqec.algebra.monomials import to_sympy
from photonqec.algebra.named import with_real_denominators
from photonqec.algebra.operator import ZERO, Operator
from photonqec.algebra.slh import SLH
from photonqec.algebra.slow_space import LimitError, SlowSpace
from photonqec.algebra.translate import NETWORK_SCALE
from photonqec.derivation.cascade import Subnetwork
from photonqec.derivation.network import Network
from photonqec.derivation.parts import Block, LimitStep, PartModel
from photonqec.errors import PhotonQECError

_LIGHT = sp.Symbol("light ", positive=True)  # tells a laser's light from what the parts emit


def _overlap(first: list[Operator], second: tuple[Operator, ...] | list[Operator]) -> Operator:
    """Im Σ first† second"""
    return Operator.sum(a.dag() * b for a, b in zip(first, second, strict=True) if a and b).imag()


def _in_fractions(operator: Operator) -> Operator:
    """With each decimal as the fraction that it is."""
    if operator.exact:
        return operator
    real = Operator({key: Fraction(x.real) for key, x in operator.terms.items() if x.real})
    return real + Operator({key: Fraction(x.imag) for key, x in operator.terms.items() if x.imag}) * sp.I


def _in_decimals(operator: Operator) -> Operator:
    def short(base: sp.Expr) -> sp.Expr:
        return base.xreplace({x: sp.Float(x) for x in base.atoms(sp.Rational) if x.q > 1000})

    shapes = operator.inexact().by_monomial().items()
    return Operator.sum(rest * to_sympy(frozenset((short(base), n) for base, n in m)) for m, rest in shapes)


class FarDetuning:
    """Which subnetworks the limit touches, and the limit itself.

    A subnetwork that holds no k and commutes with P₀ is restricted to P₀ before it is composed. That gives the
    same result, and keeps the excited levels out of long parities.
    """

    def __init__(self, models: list[PartModel], network: Network, subnetworks: list[Subnetwork]) -> None:
        self.models = [model for model in models if model.far_detuned_ports]
        detunings = Operator.sum(block.triple.H.by_power_of(NETWORK_SCALE).get(2, ZERO) for block in network.blocks)
        for model in self.models:
            if not any(NETWORK_SCALE in block.triple.H.symbols for block in model.blocks):
                name = model.part.name
                raise PhotonQECError(f"{name}: Delta is 0, so it is not far detuned. Set it, or turn that off.", [name])
        decays = [x.by_power_of(NETWORK_SCALE).get(1, ZERO) for block in network.blocks for x in block.triple.L]
        self._lossy, self._exact = any(decays), all(x.exact for x in (detunings, *decays))
        if self._lossy:
            detunings, decays = _in_fractions(detunings), list(map(_in_fractions, decays))
        self.space = SlowSpace(detunings * -sp.I - Operator.sum(x.dag() * x for x in decays) / 2)
        feeding = network.blocks_feeding(port for model in self.models for port in model.far_detuned_ports)
        self.strong = {block for block in feeding if block.is_source}
        self.emitters = {site.part for block in feeding for field in block.triple.L for site in field.sites}
        self.fast = [sub for sub in subnetworks if any(map(self._is_fast, sub.blocks()))]
        self.strong_fields: list[Operator] = []
        self._fast_blocks = {block for sub in self.fast for block in sub.blocks()}

    def _is_fast(self, block: Block) -> bool:
        return NETWORK_SCALE in block.triple.H.symbols or not all(map(self.space.keeps, block.triple.operators()))

    def triple_of(self, block: Block) -> SLH:
        if block not in self._fast_blocks:
            return block.triple.map(self.space.restrict)
        if not block.is_source:
            return block.triple
        mark = _LIGHT * NETWORK_SCALE if block in self.strong else _LIGHT
        return replace(block.triple, L=tuple(field * mark for field in block.triple.L))

    def _acts_beside(self, word: Word) -> bool:
        """Whether a term has no bearing on the far-detuned levels, so that it keeps the lasers' finite amplitudes.

        That lets one qubit keep its Raman level while its neighbours on the same beam lose theirs.
        """
        operator = Operator.word(word)
        slow = self.space.keeps(operator) and bool(self.space.restrict(operator))
        return slow and not any(site.part in self.emitters for site, _ in word)

    def _lossy_limit(self, inner: SLH) -> SLH:
        """The theorem checks that what K loses, L carries. Rounding would fail that, so decimals wait till after."""
        fractions = SLH(inner.rows, tuple(map(_in_fractions, inner.L)), (_in_fractions(inner.H) * sp.I).imag())
        limit, _ = take_limit(fractions, NETWORK_SCALE, self.space)
        H, *L = map(with_real_denominators, (limit.H, *limit.L))
        if not (self._exact and all(x.exact for x in (inner.H, *inner.L))):
            H, *L = (_in_decimals(x) for x in (H, *L))
        return SLH(limit.rows, tuple(L), H)

    def limit(self, triple: SLH, outputs: tuple[str, ...]) -> tuple[SLH, LimitStep]:
        """G = (S, 0, 0) ◁ (1, d, 0) ◁ G̃, where only G̃ goes to the limit.

        S commutes with P₀, so G̃ may keep its L in the basis of the outputs.
        """
        emitted = [field.by_power_of(_LIGHT).get(0, ZERO) for field in triple.L]
        light = [(field - own).without(_LIGHT) for field, own in zip(triple.L, emitted, strict=True)]
        self.strong_fields = [field.by_power_of(NETWORK_SCALE).get(1, ZERO) for field in light]
        H = triple.H.without(_LIGHT) - _overlap(light, emitted)
        beside = Operator.sum(Operator.word(word) * x for word, x in H.by_word().items() if self._acts_beside(word))
        inner = SLH(triple.rows, tuple(emitted), H - beside + beside.without(NETWORK_SCALE))
        parts = tuple(model.part.name for model in self.models)
        try:
            limit = self._lossy_limit(inner) if self._lossy else take_limit(inner, NETWORK_SCALE, self.space)[0]
        except LimitError as error:
            driven = sorted(self.emitters)
            raise PhotonQECError(
                f"far-detuned limit of {', '.join(parts)}: {str(error).split('. ')[0]}. A laser that reaches a Raman "
                f"port scales with k, and here it also drives {', '.join(driven) or 'another part'} on its way. "
                "Keep that part out of its beam, or turn far_detuned off.",
                driven or parts,
            ) from None
        light = [self.space.restrict(field.without(NETWORK_SCALE)) for field in light]
        L = tuple(field + own for field, own in zip(light, limit.L, strict=True))
        result = SLH(limit.rows, L, limit.H + _overlap(light, limit.L))
        scaling = {
            name: power for model in self.models for name, power in model.physical.scaling("far_detuned").items()
        }
        scaling |= {f"amplitude of {name}": 1 for name in sorted(block.name for block in self.strong)}
        return result, LimitStep("Far-detuned limit", parts, scaling, inner, limit, outputs, self.space)
