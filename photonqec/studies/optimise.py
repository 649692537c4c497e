"""The parameters, within bounds, that make a figure of merit largest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import CancelledError, Doubt, PhotonQECError, located
from photonqec.expressions.numeric import as_written
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import Reading, at_point, recorded, take_evidence
from photonqec.studies.inputs import FIGURE, Input
from photonqec.studies.spec import Adoption, Study
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import Optimum

_SURVEY, _POLISH = 40, 120  # evaluations for each parameter
_FLAT = 1e-9  # a relative spread that the solvers' own error could make
_PROBES = (0, 0.13, 0.41, 0.77, 1)  # uneven, so that no period of the figure matches them


def optimise(
    circuit: Circuit,
    bounds: Mapping[str, tuple[float, float]],
    options: RunOptions,
    figure: str = "fidelity",
    progress: Progress = no_progress,
    partial: Callable[[Optimum], None] | None = None,
) -> Optimum:
    """DIRECT surveys the whole box, and Nelder-Mead polishes its best point. If stopped, it gives the best so far."""
    from scipy import optimize

    from photonqec.results import Optimum
    from photonqec.studies.runs import final_value, until_stopped

    start = with_parameters(circuit, {name: low for name, (low, _) in bounds.items()})
    tried: list[tuple[Reading, dict[str, float]]] = []

    def value_at(point: dict[str, float]) -> float:
        done = min(1, len(tried) / ((_SURVEY + _POLISH) * len(bounds)))
        progress(done)
        with located(at_point(point)):
            moved = replace(start, parameters={**start.parameters, **point})
            tried.append((final_value(moved, options, figure, lambda _: progress(done)), point))
        if partial and all(reading.value < tried[-1][0].value for reading, _ in tried[:-1]):
            partial(so_far())
        return tried[-1][0].value

    def cost(position: Iterable[float]) -> float:
        point = {name: _between(*ends, float(x)) for (name, ends), x in zip(bounds.items(), position, strict=True)}
        return -min(value_at(point), 1e200)

    def so_far(complete: bool = False) -> Optimum:
        best, point = max(tried, key=lambda entry: entry[0].value)
        settings = recorded(options, bounds=dict(bounds), evaluations=len(tried))
        result = Optimum(circuit=circuit, settings=settings, values={**point, figure: best.value}, complete=complete)
        for reading, other in tried:
            take_evidence(result, reading, at_point(other))
        # The optimum's own warnings stand for their kinds. Any others may have misled the search.
        own = {Doubt.of(text).kind for text in best.warnings}
        elsewhere = [text for text in result.warnings if Doubt.of(text).kind not in own]
        unfinished = [f"the search did not finish, so this is only the best of {len(tried)} points."]
        verdicts = _verdicts(bounds, point, flat, figure) if complete else unfinished
        result.warnings = [*verdicts, *best.warnings, *elsewhere]
        return result

    unit, flat = [(0.0, 1.0)] * len(bounds), list[str]()
    with until_stopped():
        try:
            survey = optimize.direct(cost, unit, maxfun=_SURVEY * len(bounds), locally_biased=False)
        except SystemError as error:  # scipy 1.15 wraps whatever the cost raises
            raise error.__cause__ or error from None
        if not _is_flat([reading.value for reading, _ in tried]):
            polish = {"maxfev": _POLISH * len(bounds), "xatol": 1e-6, "fatol": 1e-11 * abs(survey.fun)}
            optimize.minimize(cost, survey.x, method="Nelder-Mead", bounds=unit, options=polish)
        best, point = max(tried, key=lambda entry: entry[0].value)
        for name, ends in bounds.items():
            if _is_flat([best.value, *(_probe(value_at, point | {name: _between(*ends, x)}) for x in _PROBES)]):
                flat.append(name)
        return so_far(complete=True)
    if not tried:
        raise CancelledError
    return so_far()


def _probe(value_at: Callable[[dict[str, float]], float], point: dict[str, float]) -> float:
    """The search need never have reached a bound, and the circuit need not be valid on one."""
    try:
        return value_at(point)
    except PhotonQECError:
        return math.nan


def _is_flat(values: list[float]) -> bool:
    known = [value for value in values if not math.isnan(value)]
    return math.isclose(min(known), max(known), rel_tol=_FLAT)


def _verdicts(
    bounds: Mapping[str, tuple[float, float]], point: dict[str, float], flat: list[str], figure: str
) -> Iterable[str]:
    for name, (low, high) in bounds.items():
        if name in flat:
            yield (
                f"the figure {figure} is flat in {name} from {low:g} to {high:g}, so the value given for {name} is "
                "arbitrary. Choose another figure, parameter or range."
            )
        elif any(math.isclose(point[name], end, rel_tol=1e-4, abs_tol=1e-9 * (high - low)) for end in (low, high)):
            yield f"the best {name} is at a bound. A wider range may do better."


def _between(low: float, high: float, fraction: float) -> float:
    """Evenly in the logarithm where the bounds span decades."""
    value = low * (high / low) ** fraction if 0 < 50 * low < high else low + (high - low) * fraction
    return min(max(value, low), high)


def _with_optimum(circuit: Circuit, optimum: Optimum) -> Circuit:
    rounded = {}
    for name, (low, high) in optimum.settings["bounds"].items():
        # Six digits of the range, which may be narrow beside the value itself.
        digits = 6 + max(0, round(math.log10(max(abs(low), abs(high)) / (high - low))))
        rounded[name] = as_written(float(f"{optimum[name]:.{digits}g}"))
    return with_parameters(circuit, rounded)


OPTIMISE = Study(
    "optimise",
    "Optimise",
    "The values within bounds that make a figure largest.",
    optimise,
    (Input("bounds", "bounds", "Over", "parameters with their bounds", required=True, flag="--over", most=8), FIGURE),
    idle_options=("points", "observe"),
    adoption=Adoption("Use these values", _with_optimum),
)
