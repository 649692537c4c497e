"""The triple (S, L, H) with its series, concatenation and feedback products."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from photonqec.algebra.basis import Site
from photonqec.algebra.linear import invert
from photonqec.algebra.operator import ONE, ZERO, Operator

Row = dict[int, Operator]  # the non-zero entries of a row of S


@dataclass(frozen=True, eq=False)
class SLH:
    """A right-QSDE triple. `rows[out][in]` is an entry of S, and may be an operator."""

    rows: tuple[Row, ...]
    L: tuple[Operator, ...]
    H: Operator = field(default_factory=lambda: ZERO)

    @staticmethod
    def of(S: Sequence[Sequence[Any]] | None = None, L: Sequence[Any] | None = None, H: Any = 0) -> SLH:
        """A triple from plain lists. S defaults to the identity and L to zero."""
        count = len(S or L or ())
        entries = [[Operator.of(entry) for entry in row] for row in S] if S else None
        rows = [{k: x for k, x in enumerate(row) if x} for row in entries] if entries else identity(count).rows
        return SLH(tuple(rows), tuple(map(Operator.of, L or [0] * count)), Operator.of(H))

    def __len__(self) -> int:
        return len(self.L)

    @property
    def S(self) -> list[list[Operator]]:
        return [[row.get(k, ZERO) for k in range(len(self))] for row in self.rows]

    def operators(self) -> Iterable[Operator]:
        return (*(entry for row in self.rows for entry in row.values()), *self.L, self.H)

    @property
    def sites(self) -> set[Site]:
        return {site for operator in self.operators() for site in operator.sites}

    def map(self, change: Callable[[Operator], Operator]) -> SLH:
        rows = tuple({k: new for k, entry in row.items() if (new := change(entry))} for row in self.rows)
        return SLH(rows, tuple(map(change, self.L)), change(self.H))

    def with_inputs(self, wanted: set[int]) -> SLH:
        """With only these columns of S. L and H never depend on an input that stays open."""
        return SLH(tuple({k: x for k, x in row.items() if k in wanted} for row in self.rows), self.L, self.H)

    def gram(self) -> list[Row]:
        """S†S, which is the identity for a physical triple."""
        adjoint: list[Row] = [{} for _ in self.rows]
        for j, row in enumerate(self.rows):
            for k, entry in row.items():
                adjoint[k][j] = entry.dag()
        return [combine(row, self.rows) for row in adjoint]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SLH) and (self.S, self.L, self.H) == (other.S, other.L, other.H)

    __hash__ = None  # type: ignore[assignment]


def identity(count: int) -> SLH:
    return permutation(range(count))


def permutation(sources: Iterable[int]) -> SLH:
    """Output j carries input `sources[j]`."""
    rows = tuple({source: ONE} for source in sources)
    return SLH(rows, (ZERO,) * len(rows))


def concatenate(*triples: SLH) -> SLH:
    """G₁ ⊞ G₂ ⊞ …"""
    rows: list[Row] = []
    for triple in triples:
        offset = len(rows)
        rows.extend({k + offset: entry for k, entry in row.items()} for row in triple.rows)
    return SLH(tuple(rows), tuple(x for triple in triples for x in triple.L), Operator.sum(g.H for g in triples))


def combine(weights: Row, rows: Sequence[Row]) -> Row:
    """Σ weights[m] · rows[m]"""
    if len(weights) == 1:
        ((m, weight),) = weights.items()
        if weight is ONE:
            return rows[m]
    columns: dict[int, list[Operator]] = {}
    for m, weight in weights.items():
        for k, entry in rows[m].items():
            columns.setdefault(k, []).append(weight * entry)
    return {k: total for k, terms in columns.items() if (total := Operator.sum(terms))}


def series(*triples: SLH) -> SLH:
    """G_n ◁ … ◁ G₁, written as in the equation: light meets the last argument first.

    G₂ ◁ G₁ = (S₂S₁, L₂ + S₂L₁, H₁ + H₂ + Im L₂†S₂L₁)
    """
    rows, fields = triples[-1].rows, triples[-1].L
    couplings = []
    for stage in reversed(triples[:-1]):
        if len(stage) != len(fields):
            raise ValueError(f"a series product needs equal channel counts, not {len(stage)} and {len(fields)}")
        incoming = [Operator.sum(entry * fields[m] for m, entry in row.items()) for row in stage.rows]
        couplings += [own.dag() * light for own, light in zip(stage.L, incoming, strict=True) if own and light]
        rows = tuple(combine(row, rows) for row in stage.rows)
        fields = tuple(own + light for own, light in zip(stage.L, incoming, strict=True))
    # H is summed once, so that a long cascade costs no more than its terms.
    return SLH(rows, fields, Operator.sum([Operator.sum(couplings).imag(), *(stage.H for stage in triples)]))


def feedback(triple: SLH, x: int, y: int) -> tuple[SLH, list[Operator]]:
    """Close output x on input y. Also returns the scalars that must not vanish.

    With R = (1 − S_xy)⁻¹: (S_jk + S_jy R S_xk, L_j + S_jy R L_x, H + Im Σ_j L_j† S_jy R L_x)
    """
    resolvent, determinants = invert(ONE - triple.rows[x].get(y, ZERO))
    looped_row = {k: resolvent * entry for k, entry in triple.rows[x].items() if k != y}
    looped_field = resolvent * triple.L[x]
    rows, fields = [], []
    for j, row in enumerate(triple.rows):
        if j != x:
            tap = row.get(y, ZERO)
            direct = {k: entry for k, entry in row.items() if k != y}
            rows.append({k - (k > y): entry for k, entry in combine({0: ONE, 1: tap}, [direct, looped_row]).items()})
            fields.append(triple.L[j] + tap * looped_field)
    overlap = Operator.sum(own.dag() * row[y] for own, row in zip(triple.L, triple.rows, strict=True) if y in row)
    return SLH(tuple(rows), tuple(fields), triple.H + (overlap * looped_field).imag()), determinants
