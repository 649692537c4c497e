"""A limit that keeps its losses, written in the part's named amplitudes instead of quotients of its rates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy as sp

from photonqec.algebra.monomials import conjugated, to_sympy
from photonqec.algebra.named import Span, Whole, whole
from photonqec.algebra.operator import Operator
from photonqec.algebra.slh import SLH
from photonqec.algebra.slow_space import SlowSpace
from photonqec.circuit.flatten import FlatPart
from photonqec.components import PART_TYPES
from photonqec.components.builder import ModelBuilder
from photonqec.errors import PhotonQECError

if TYPE_CHECKING:
    from photonqec.derivation.parts import PartModel


class GenericModel(ModelBuilder):
    """A part's model with a symbol of its own for each scaled rate that is not zero.

    The limit is then taken once for all values, and its amplitudes are independent functions.
    """

    def __init__(self, part: FlatPart, physical: ModelBuilder) -> None:
        super().__init__(part.settings, part.scope, physical._translator)
        entry = PART_TYPES[part.type]
        given = {key: physical.value(key) for key in physical.scaling("small_volume")}
        rates = {setting.key for setting in entry.settings if setting.kind == "rate"}
        # The space keeps these apart from any name that a user can type.
        self._symbols = {
            key: sp.Symbol(f"{key} ", **{"positive" if key in rates else "real": True})
            for key, value in given.items()
            if not value.is_zero
        }
        self._given = {symbol: given[key] for key, symbol in self._symbols.items()}
        assert entry.model is not None
        entry.model(self)
        self._quotients = {name: sp.factor_terms(x) for name, x in entry.amplitudes(self).items()}

    def value(self, key: str) -> sp.Expr:
        return self._symbols[key] if key in self._symbols else super().value(key)

    def specialised(self, limit: SLH, space: SlowSpace) -> tuple[SLH, SlowSpace]:
        """This model's limit, in its amplitudes and with the part's own rates."""
        span = _span(frozenset(self._given), tuple(self._quotients.values()))
        rows = tuple(
            {k: x for k, entry in row.items() if (x := self._with_rates(span.rewrite(entry)))} for row in limit.rows
        )
        return replace(limit, rows=rows), _SpecialisedSpace(space, self._given)

    @property
    def names(self) -> dict[sp.Expr, str]:
        boxes = ((self._put_in(whole(x)), name) for name, x in reversed(self._quotients.items()))
        return {box: name for box, name in boxes if isinstance(box, Whole)}

    def _put_in(self, box: sp.Expr) -> sp.Expr:
        return _with_values(box, tuple(self._given.items())) if isinstance(box, Whole) else box

    def _with_rates(self, operator: Operator) -> Operator:
        return Operator.sum(
            rest * to_sympy(frozenset((self._put_in(base), exponent) for base, exponent in monomial))
            for monomial, rest in operator.by_monomial().items()
        )


class _SpecialisedSpace(SlowSpace):
    """A generic model's slow space, which is singular where the part's own rates make it so."""

    def __init__(self, space: SlowSpace, given: Mapping[sp.Symbol, sp.Expr]) -> None:
        vars(self).update(vars(space))
        self._given = given

    def determinants(self) -> list[Operator]:
        return [x for generic in super().determinants() if (x := generic.subs(self._given)).symbols]


@lru_cache(maxsize=32)
def _span(symbols: frozenset[sp.Symbol], quotients: tuple[sp.Expr, ...]) -> Span:
    return Span(symbols, quotients)


@lru_cache(maxsize=512)
def _with_values(box: Whole, given: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Expr:
    value = box.value.xreplace(dict(given))
    if value.has(sp.nan, sp.zoo):
        raise PhotonQECError("no limit exists at these rates. Keep every κ above zero, or turn small_volume off.")
    return whole(sp.factor_terms(value))  # (Cκ − κ)/(Cκ + κ) becomes (C − 1)/(C + 1)


def amplitude_symbols(models: Iterable[PartModel], taken: Collection[str]) -> Mapping[sp.Expr, sp.Symbol]:
    """A symbol for each named amplitude. Parts whose amplitudes differ add their own names."""
    owners: dict[sp.Expr, tuple[str, str]] = {}
    for model in models:
        for box, name in model.amplitudes.items():
            owners.setdefault(box, (name, model.part.name))
    counts = Counter(name for name, _ in owners.values())
    return {
        box: sp.Symbol(
            f"{name}{',' if '_' in name else '_'}{part}" if counts[name] > 1 or name in taken else name,
            real=conjugated(box) == box or None,
        )
        for box, (name, part) in owners.items()
    }
