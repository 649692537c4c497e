"""Whether the pulses of sources and catchers fit into a run, and are slow enough for the limits that they meet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

from photonqec.algebra.evaluation import Evaluator
from photonqec.circuit.document import PortRef
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.ratios import SMALLEST_RATIO
from photonqec.errors import Doubt, PhotonQECError, located

_NEGLIGIBLE = 1e-5


def fast_pulses(derivation: Derivation, values: Mapping[str, complex]) -> Iterator[Doubt]:
    """Where the user set the rates of a part in its limit. The ratios of limits count only the lasers' light."""
    constant, pulsed = (
        Evaluator(values),
        {name: x.physical for name, x in derivation.models.items() if x.physical.pulses},
    )
    sources = {name: x for name, x in pulsed.items() if any(x.start.values())}
    for name, model in derivation.models.items() if sources else ():
        for ratio in model.physical.ratios:
            if not ratio.flux_at or model.part.chosen.isdisjoint(model.physical.scaling(ratio.flag)):
                continue
            for source in sorted(sources.keys() & derivation.field_into(PortRef(name, ratio.flux_at))):
                first, last = sources[source].pulses[0].table(constant).span(0.1)
                flux = max(sources[source].start.values()) / (last - first)
                with suppress(PhotonQECError, ArithmeticError):
                    if (value := abs(constant(ratio.numerator) / constant(ratio.denominator)) / flux) < SMALLEST_RATIO:
                        text = (
                            f"{name}: the pulse of {source} is too short for its limit: {ratio.label} = {value:.3g}, "
                            f"and should be well above {SMALLEST_RATIO}. Lengthen it, or turn {ratio.flag} off."
                        )
                        yield Doubt(text, f"pulse in the limit of {name}", -value)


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
