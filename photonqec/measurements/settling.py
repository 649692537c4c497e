"""When a circuit's drives have settled, and the ways in which it can fail to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.notation import scalar_text
from photonqec.algebra.translate import T
from photonqec.errors import Doubt, PhotonQECError, quoted
from photonqec.experiment.drives import is_constant_after, sample_times, time_pieces

_LONGER, _SHORTER = 12, 40  # factors of four from the experiment's end


class NoSteadyStateError(PhotonQECError):
    def __init__(self, why: str, parts: Iterable[str] = ()) -> None:
        super().__init__(f"there is no steady state: {why}", parts)


def growing(site: Site) -> NoSteadyStateError:
    return NoSteadyStateError(
        f"the light in {site.part} grows without bound, as at or above threshold. Lower its pump or gain, or add loss.",
        [site.part],
    )


def oscillating(frequency: float) -> NoSteadyStateError:
    return NoSteadyStateError(
        f"an undamped oscillation at the angular frequency {abs(frequency):.6g} goes on for ever. "
        "Give it a decay, or simulate it in time."
    )


def rounding_doubts(error: float) -> list[str]:
    text = (
        f"the slowest rate is so far below the fastest that rounding errors may reach {min(error, 1):.0e}. "
        "Lower the largest rates, or take their limit."
    )
    return [Doubt(text, "rounding", error)] if error > 1e-5 else []


@dataclass(frozen=True)
class Settled:
    """The parameters' values, and a time from which no drive changes. That is 0 if there is none."""

    values: Mapping[str, complex]
    time: float = 0.0
    earlier: tuple[float, ...] = ()  # times at which the drives show all that they did

    @property
    def late(self) -> float:
        """When to read the drives. By then an exponential tail is exactly zero, and cannot pass for a slow rate."""
        return 1e4 * self.time

    @property
    def evaluate(self) -> Evaluator:
        return Evaluator({**self.values, T.name: self.late})


def settled(drives: list[Monomial], values: Mapping[str, complex], guess: float) -> Settled:
    if not drives:
        return Settled(values)
    with suppress(PhotonQECError):  # an endless oscillation soon has too many turns to follow
        for time in (guess * 4.0**j for j in range(_LONGER)):
            if is_constant_after(drives, values, time):
                for _ in range(_SHORTER):
                    if not is_constant_after(drives, values, time / 4):
                        break
                    time /= 4
                return Settled(values, time, tuple(sample_times(time_pieces(drives, values, time))))
    bases = dict.fromkeys(base for drive in drives for base, _ in drive if T in base.free_symbols)
    raise NoSteadyStateError(
        f"a drive never ends or settles, among {', '.join(quoted(scalar_text(x)) for x in list(bases)[:3])}. "
        "Write a steady tone as a detuning, or simulate it in time."
    )
