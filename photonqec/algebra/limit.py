"""The limit theorem of Bouten, van Handel and Silberfarb (arXiv:0707.0686).

With K = −iH − ½L†L = k²Y + kA + B and L = kF + G, as k → ∞:

    K∞ = P₀(B − AỸA)P₀,   L∞ = P₀(G − FỸA)P₀,   S∞ = P₀(1 + FỸF†)S P₀

If the slow states j change with time, K∞ also has the geometric term −P₀ Σ |∂j/∂t⟩⟨j|.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from photonqec.algebra.evaluation import generic_value
from photonqec.algebra.operator import ZERO, Operator
from photonqec.algebra.slh import SLH, Row
from photonqec.algebra.slow_space import MOST_PHOTONS, LimitError, Push, SlowSpace, state_text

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
    orders = _Orders(triple, k)
    space = space or _slow_space(orders)
    response = _response(orders, space)
    # H stays apart from the decays, which an optical frequency would drown.
    K = (space.restrict(orders.slow_decay) + space.restrict_product(orders.A, response)).pruned()
    L = [(space.restrict(G) - space.restrict_product(F, response)).pruned() for G, F in orders.fields]
    H = (space.restrict(orders.slow_H) + K.imag() + space.restrict(space.motion()).imag()).pruned()
    limit = SLH(_scattering(orders.rows, [F for _, F in orders.fields], space), tuple(L), H)
    # Whatever leaves P₀ shows as lost probability.
    if lost := (_decay(L) - (K + K.dag()) / 2).pruned():
        raise LimitError("L∞ leads out of P₀: a slow decay ends in a state that never relaxes. Remove it.", lost.sites)
    _require_scattering_inside(SLH(tuple(orders.rows), triple.L), limit, space)
    return limit, space


class _Orders:
    """A triple by its powers of k. B = −i slow_H − slow_decay."""

    def __init__(self, triple: SLH, k: sp.Symbol) -> None:
        self.rows = [{j: _orders(entry, k, 0, "S")[0] for j, entry in row.items()} for row in triple.rows]
        self.fields = [_orders(field, k, 1, "L") for field in triple.L]
        self.slow_H, *H = _orders(triple.H, k, 2, "H")
        self.slow_decay, *decays = _orders(_decay(triple.L), k, 2, "K = −iH − ½L†L")
        self.A, self.Y = ((-(_I * x) - decay).pruned() for x, decay in zip(H, decays, strict=True))


def _response(orders: _Orders, space: SlowSpace) -> Operator:
    """ỸA on P₀."""
    # Y + Y† = −F†F, so YP₀ = 0 already gives P₀Y = 0 and FP₀ = 0.
    if leftover := space.restrict(orders.A).pruned():
        raise LimitError(
            "P₀AP₀ is not zero: a term of order k acts within the slow states. "
            "Leave it unscaled, or scale a decay or detuning that suppresses it as k².",
            leftover.sites,
        )
    return space.pseudo_inverse(orders.A)


def _slow_space(orders: _Orders) -> SlowSpace:
    """The kernel of Y, with every state at rest that the slow states can reach."""
    space, depth, found = SlowSpace(orders.Y), 0, ""
    while space.clusters:
        fast = space.fast_states(lambda monomial: complex(generic_value(monomial)))
        state = fast.response(orders.A).resonant
        if state is None:
            space.pushes = _pushes(orders, space)
            reached = (fast.response(push.operator).resonant for push in space.pushes if push.beside is None)
            if (state := next(filter(None, reached), None)) is None:
                break
        photons = sum(n for site, n in zip(fast.sites, state, strict=True) if not site.levels)
        endless = bool(found) and (photons <= depth or depth >= MOST_PHOTONS)
        found, depth = found or state_text(fast.sites, state), photons
        try:
            if not endless:
                space = SlowSpace(orders.Y, depth)
        except LimitError:
            endless = True
        if endless:
            raise LimitError(
                f"of a resonance: the scaled terms cancel on {found}, which the slow states reach, and on states "
                "of ever more photons, so P₀ is not finite. Detune them, or turn small_volume off.",
                fast.sites,
            )
    return space


def _pushes(orders: _Orders, space: SlowSpace) -> list[Push]:
    """All that leads out of P₀ at the first orders that the limit drops."""
    response, B = _response(orders, space), -(_I * orders.slow_H) - orders.slow_decay
    pushes = [Push("coupling", orders.A), Push("slow rates", B - orders.A * response)]
    pushes.append(Push("speed of the slow states", space.motion()))
    excited = [response]
    for j in sorted({j for row in orders.rows for j in row}):
        met = [(G, F, row[j]) for (G, F), row in zip(orders.fields, orders.rows, strict=True) if j in row]
        absorbed = Operator.sum((G + F).dag() * entry for G, F, entry in met)
        pushes += [Push("photon flux", x, input=j) for x in (absorbed, absorbed.dag())]
        excited.append(space.pseudo_inverse(Operator.sum(F.dag() * entry for _, F, entry in met)))
    pushes += [Push("slow rates", B * x - x * B, beside=x) for x in excited if x]
    return [push for push in pushes if push.operator]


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
