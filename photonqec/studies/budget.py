"""What costs a memory its lifetime.

share_j = [R(s_j = 1, others ½) − R(s_j = 0, others ½)] / R(all 1), where R = 1/lifetime and s_j scales source j.

If R is at most quadratic in the s_j, as when one or two faults spoil the memory, these are Shapley's values: each
source gets what it does alone and half of what it does with another, and with R(all 0) they add up to R exactly.
Just removing each source in turn would count every pair twice.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, located
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import keeping_finished, recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Ranking, Row, Study
from photonqec.system.parallel import HERE, run_tasks
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import Shares
    from photonqec.studies.lifetime import Estimate

_DESIGN = "the design itself"
_OFF = 1e-12  # and not 0, which could change the model's structure
_NEGLIGIBLE = 60  # times the first search: a lifetime whose rate hardly counts
_ROUNDING = 1e-9  # of a lifetime
_LOOSE = 0.1  # a miss in the shares' sum that is worth a warning


def lifetimes_at(task: tuple[Circuit, RunOptions, str, list[dict[str, float]]]) -> list[Estimate]:
    from photonqec.studies.lifetime import Lifetimes

    circuit, options, place, points = task
    lifetimes = Lifetimes(options, enough=_NEGLIGIBLE * (options.t_end or math.inf))
    with located(place):
        return [lifetimes.logical(replace(circuit, parameters={**circuit.parameters, **point})) for point in points]


def budget(
    circuit: Circuit,
    options: RunOptions,
    by: str = "source",
    progress: Progress = no_progress,
    partial: Callable[[Shares], None] | None = None,
) -> Shares:
    from photonqec.results import Share, Shares
    from photonqec.studies.lifetime import Lifetimes
    from photonqec.studies.sources import Source, by_kind, sources_of, with_dials

    whole = Lifetimes(options).logical(circuit, lambda _: progress(0))
    if not 0 < whole.value < math.inf:
        raise PhotonQECError(
            f"the lifetime is {'infinite' if whole.value else 'zero'}, so there is nothing to share out. "
            "Check the qubits' error rates and the stored state."
        )
    result = Shares(circuit=circuit, settings=recorded(options, by=by), lifetime=whole.value, sources=[])
    take_evidence(result, whole)
    sources = by_kind(sources_of(circuit)) if by == "kind" else sources_of(circuit)
    dialled, dials = with_dials(circuit, sources)
    halves, alone = dict.fromkeys(dials, 0.5), replace(options, t_end=4 * whole.value, scheduler=HERE)
    points = [*([halves | {dial: 1.0}, halves | {dial: _OFF}] for dial in dials), [dict.fromkeys(dials, _OFF)]]
    places = [*(f"with {source.name} varied" for source in sources), "with every source off"]
    tasks = [(dialled, alone, place, pair) for place, pair in zip(places, points, strict=True)]
    sources.append(Source(_DESIGN, _DESIGN))
    with keeping_finished(result, "budget", len(tasks), "sources") as tally:
        for number, readings in run_tasks(lifetimes_at, tasks, options.scheduler, progress):
            source, rates = sources[number], [whole.value / x.value if x.value else math.inf for x in readings]
            share = rates[0] - sum(rates[1:])
            error = sum(rate * (x.relative_error + _ROUNDING) for rate, x in zip(rates, readings, strict=True))
            share = share if abs(share) > 10 * _ROUNDING else 0.0
            if share > max(error, 1e-6) or source.name != _DESIGN:
                error += abs(share) * whole.relative_error
                found = Share(source.name, source.kind, share / whole.value, share, error, source.parts, source.wires)
                result.sources = sorted([*result.sources, found], key=lambda x: (-round(x.share, 8), x.name))
            for reading in readings:
                take_evidence(result, reading, places[number])
            tally.done += 1
            if partial:
                partial(result)
    if result.complete and not abs(result.total - 1) <= _LOOSE:
        result.warnings.insert(
            0,
            f"the shares add up to {result.total:.0%}, since the sources do not act just singly and in pairs. "
            "Take them as a ranking only.",
        )
    return result


def _ranking(result: Shares) -> Ranking:
    rows = [Row(source.name, 100 * source.share, source.parts, source.wires) for source in result.sources]
    return Ranking(("source", "share (%)"), rows, "Share of the decay rate, in percent")


def _remarks(result: Shares) -> dict[str, str]:
    from photonqec.results.axes import time_axis
    from photonqec.results.scales import reading

    lifetime = reading(time_axis(result.circuit), result.lifetime, 4).partition(" = ")[2]
    return {"lifetime": f"{lifetime}. The shares add up to {result.total:.1%} of its rate."}


BUDGET = Study(
    "budget",
    "Error budget",
    "Each source of error's share in the memory's decay.",
    budget,
    (Input("by", "choice", "By", "source, or kind for all of a kind at once", "source", choices=("source", "kind")),),
    options=("t_end", "method", "trajectories", "seed", "scheduler"),
    remarks=_remarks,
    ranking=_ranking,
)
