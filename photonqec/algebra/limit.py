"""The limit theorem of Bouten, van Handel and Silberfarb (arXiv:0707.0686).

With K = −iH − ½L†L = k²Y + kA + B and L = kF + G, as k → ∞:

    K∞ = P₀(B − AỸA)P₀,   L∞ = P₀(G − FỸA)P₀,   S∞ = P₀(1 + FỸF†)S P₀
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from photonqec.algebra.operator import ZERO, Operator
from photonqec.algebra.slh import SLH, Row
from photonqec.algebra.slow_space import LimitError, SlowSpace

_I = Operator.of(sp.I)


def _orders(operator: Operator, k: sp.Symbol, highest: int, name: str) -> list[Operator]:
    """The coefficients of 1, k, …, k^highest. Negative powers vanish in the limit."""
    orders = {power: term for power, part in operator.by_power_of(k).items() if (term := part.pruned())}
    for power, term in orders.items():
        if k in term.symbols:
            raise LimitError(f"{name} is not a polynomial in k. Scale only symbols that enter as factors.")
        if power > highest or (power > 0 and power != int(power)):
            allowed = ("does not scale", "is at most linear in k", "has only the orders k², k and 1")[highest]
            raise LimitError(f"{name} has a term in k^{power}, and the theorem needs that it {allowed}.", term.sites)
    return [orders.get(power, ZERO) for power in range(highest + 1)]


def _decay(fields: Iterable[Operator]) -> Operator:
    return Operator.sum(field.dag() * field for field in fields) / 2


def take_limit(triple: SLH, k: sp.Symbol, space: SlowSpace | None = None) -> tuple[SLH, SlowSpace]:
    """The triple as k → ∞, and the slow space on which it acts. `space` saves finding that again."""
    rows = [{j: _orders(entry, k, 0, "S")[0] for j, entry in row.items()} for row in triple.rows]
    fields = [_orders(field, k, 1, "L") for field in triple.L]
    _orders(triple.H, k, 2, "H")
    B, A, Y = _orders(-(_I * triple.H) - _decay(triple.L), k, 2, "K = −iH − ½L†L")
    space = space or SlowSpace(Y)
    # Y + Y† = −F†F, so YP₀ = 0 already gives P₀Y = 0 and FP₀ = 0.
    if leftover := space.restrict(A).pruned():
        raise LimitError(
            "P₀AP₀ is not zero: a term of order k acts within the slow states. "
            "Leave it unscaled, or scale a decay or detuning that suppresses it as k².",
            leftover.sites,
        )
    response = space.pseudo_inverse(A)
    K = (space.restrict(B) - space.restrict_product(A, response)).pruned()
    L = [(space.restrict(G) - space.restrict_product(F, response)).pruned() for G, F in fields]
    limit = SLH(_scattering(rows, [F for _, F in fields], space), tuple(L), -K.imag().pruned())
    # Whatever leaves P₀ shows as lost probability.
    if lost := ((K + K.dag()) / 2 + _decay(L)).pruned():
        raise LimitError("L∞ leads out of P₀: a slow decay ends in a state that never relaxes. Remove it.", lost.sites)
    _require_scattering_inside(SLH(tuple(rows), triple.L), limit, space)
    return limit, space


def _scattering(rows: list[Row], strong: list[Operator], space: SlowSpace) -> tuple[Row, ...]:
    absorbed: dict[int, Operator] = {}
    for F, row in zip(strong, rows, strict=True):
        for column, entry in row.items() if F else ():
            absorbed[column] = absorbed.get(column, ZERO) + F.dag() * entry
    excited = {column: space.pseudo_inverse(operator) for column, operator in absorbed.items()}
    result = []
    for F, row in zip(strong, rows, strict=True):
        entries = {column: space.restrict(entry) for column, entry in row.items()}
        for column, operator in excited.items() if F else ():
            entries[column] = entries.get(column, ZERO) + space.restrict_product(F, operator)
        result.append({column: kept for column, entry in entries.items() if (kept := entry.pruned())})
    return tuple(result)


def _require_scattering_inside(before: SLH, after: SLH, space: SlowSpace) -> None:
    for j, (whole, inside) in enumerate(zip(before.gram(), after.gram(), strict=True)):
        if lost := (space.restrict(whole.get(j, ZERO)) - inside.get(j, ZERO)).pruned():
            raise LimitError("S∞ leads out of P₀, so it is not unitary. Make S keep the slow states.", lost.sites)
