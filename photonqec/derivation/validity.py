"""Where the far-detuned limit leaves out something that the physical circuit would do."""

from __future__ import annotations

from photonqec.algebra.basis import Factor, Site, is_diagonal
from photonqec.algebra.operator import Operator
from photonqec.derivation.derivation import Derivation
from photonqec.errors import Problem


def far_detuning_doubts(derivation: Derivation) -> list[Problem]:
    detuning, doubts = derivation.detuning, []
    for leg in (port for model in detuning.models for port in model.far_detuned_ports if detuning.emitters):
        if names := [name for name in derivation.field_into(leg) if not derivation.is_laser(name)]:
            message = (
                f"{leg} takes light that {', '.join(names)} emits. Only lasers scale with k, so the far-detuned limit "
                f"drops its effect. Turn far_detuned off for {leg.component} to keep it."
            )
            doubts.append(Problem("warning", message, (leg.component, *names)))
    if parts := _disturbed_parts(detuning.strong_fields):
        doubts.append(
            Problem(
                "warning",
                f"a laser that reaches a Raman port also changes the state of {', '.join(parts)}. That rate grows with "
                "k, and the far-detuned limit treats it as slow. Use a separate laser, or turn far_detuned off.",
                tuple(parts),
            )
        )
    return doubts


def _disturbed_parts(fields: list[Operator]) -> list[str]:
    """The parts on which the strong light acts by operators that do not all commute."""
    factors: dict[Site, set[Factor]] = {}
    for site, factor in (item for field in fields for word, _ in field.terms for item in word):
        factors.setdefault(site, set()).add(factor)
    return sorted({site.part for site, found in factors.items() if len(found) > 1 and not all(map(is_diagonal, found))})
