"""What a result keeps of the runs behind it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any, Protocol

from photonqec.errors import CancelledError, Doubt, worst_of_each_kind
from photonqec.inputs.options import RunOptions
from photonqec.system.interrupts import interruptible
from photonqec.system.processes import WorkersLostError


class Witness(Protocol):
    """A run, a result or a reading."""

    warnings: list[str]
    cutoffs: dict[str, int]


@dataclass
class Reading:
    """One number, with the warnings and cutoffs of the runs that gave it."""

    value: float
    warnings: list[str] = field(default_factory=list)
    cutoffs: dict[str, int] = field(default_factory=dict)


def take_evidence(into: Witness, run: Witness, place: str = "") -> None:
    """Keeps the worst warning of each kind, and the largest cutoff of each mode."""
    warnings = [Doubt.of(text).at(place) for text in run.warnings] if place else run.warnings
    into.warnings = worst_of_each_kind([*into.warnings, *warnings])
    into.cutoffs = into.cutoffs | {mode: max(n, into.cutoffs.get(mode, 0)) for mode, n in run.cutoffs.items()}


def recorded(options: RunOptions, **more: Any) -> dict[str, Any]:
    """The settings that a saved result keeps. Where it ran makes no difference to it."""
    return {key: value for key, value in asdict(options).items() if key != "scheduler"} | more


def at_point(point: Mapping[str, float]) -> str:
    return "at " + ", ".join(f"{name} = {value:g}" for name, value in point.items())


@dataclass
class Tally:
    done: int = 0


@contextmanager
def keeping_finished(result: Any, what: str, total: int, pieces: str) -> Iterator[Tally]:
    """If the work inside is cancelled or its workers die, `result` stays as far as it got, and says so.

    Count each finished piece on the tally. `result.complete` is false until all are done.
    """
    tally, result.complete, stop, cause = Tally(), False, "was cancelled", "."
    try:
        with interruptible():
            yield tally
    except (CancelledError, KeyboardInterrupt):
        pass
    except WorkersLostError as error:
        if not tally.done:
            raise
        stop, cause = "stopped", f": {error}"
    result.complete = tally.done == total
    if not result.complete:
        result.warnings.insert(0, f"the {what} {stop} after {tally.done} of {total} {pieces}{cause}")
