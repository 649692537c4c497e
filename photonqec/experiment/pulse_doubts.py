"""Whether a run is long enough for the pulses of its sources and catchers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from photonqec.algebra.evaluation import Evaluator
from photonqec.derivation.derivation import Derivation
from photonqec.errors import Doubt, located

_NEGLIGIBLE = 1e-5


def cut_pulses(derivation: Derivation, values: Mapping[str, complex], end: float) -> Iterator[Doubt]:
    """A shape that is no pulse at these values raises its error."""
    constant = Evaluator(values)
    for name, model in derivation.models.items():
        for area in model.physical.pulses:
            with located(name, [name]):
                share = area.share_after(end, constant)
            if share > _NEGLIGIBLE:
                enough = 1.05 * area.table(constant).span(_NEGLIGIBLE / 10)[1]
                text = (
                    f"{name}: the run cuts its pulse short: {100 * share:.3g}% of it comes after t = {end:.6g}. "
                    f"Raise t_end to {enough:.3g}."
                )
                yield Doubt(text, f"pulse of {name}", share)
