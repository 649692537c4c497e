"""The value of a parameter at which a memory just outlives a bare qubit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import USUAL_LOSSES, WIRE_LOSS, with_parameters
from photonqec.errors import Doubt, PhotonQECError, located
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import at_point, recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Study
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.results import BreakEven
    from photonqec.studies.crossing import Place, Trial
    from photonqec.studies.lifetime import Estimate

Bounds = Mapping[str, tuple[float, float]]

_HIGHEST = 30.0  # the logarithm that stands for an infinite gain
_ROUGH = 0.01  # a relative error that is worth a warning, whatever the method


class _Inquiry:
    """The search for one circuit, and its findings in the circuit's terms."""

    def __init__(
        self, circuit: Circuit, over: Bounds, tune: Bounds, gain: float, options: RunOptions, progress: Progress
    ) -> None:
        from photonqec.studies.crossing import Search, Span
        from photonqec.studies.lifetime import Lifetimes

        ((self.name, ends),) = over.items()
        self.circuit, self.goal, self.progress = circuit, gain, progress
        self.settings = recorded(options, over=dict(over), tune=dict(tune), gain=gain)
        self.span, self.tuned = Span(*ends, 1e-9), {name: Span(*ends, 1e-3) for name, ends in tune.items()}
        self.start = with_parameters(circuit, {name: high for name, (_, high) in {**over, **tune}.items()})
        self.lifetimes, self.gains = Lifetimes(options), dict[tuple[float, "Place"], "Estimate"]()
        own, spans = parameter_values(circuit.parameters), self.tuned.items()
        guess = tuple(span.position(own[name].real) if name in own else span.length / 2 for name, span in spans)
        self.search = Search(self._height, self.span.length, tuple(span.length for _, span in spans), guess)
        self.on_run: Callable[[], None] = lambda: None

    def point(self, u: float, v: Place) -> dict[str, float]:
        tuned = {name: span.value(x) for (name, span), x in zip(self.tuned.items(), v, strict=True)}
        return {self.name: self.span.value(u), **tuned}

    def _height(self, u: float, v: Place) -> tuple[float, float]:
        from photonqec.studies.lifetime import gain_of

        self.on_run()
        done = 1 - math.exp(-len(self.gains) / (6 + 25 * len(v)))  # the count is not known ahead
        self.progress(done)
        point = self.point(u, v)
        moved = replace(self.start, parameters={**self.start.parameters, **point})
        with located(at_point(point)):
            bare = self.lifetimes.bare(moved)
            if math.isinf(bare.value):
                return math.nan, 0
            gain = self.gains[u, v] = gain_of(self.lifetimes.logical(moved, lambda _: self.progress(done)), bare)
        height = math.log(gain.value / self.goal) if gain.value else -math.inf
        return min(max(height, -_HIGHEST), _HIGHEST), gain.relative_error

    def so_far(self) -> BreakEven:
        from photonqec.results import BreakEven

        trials = [self.point(x.u, x.v) | {"gain": self.gains[x.u, x.v].value} for x in self.search.trials]
        warnings = [
            f"the gain crosses {self.goal:g} between {self.name} = {self.span.value(a.u):.4g} and "
            f"{self.span.value(b.u):.4g}."
            for a, b in self.search.brackets()
        ]
        return BreakEven(
            circuit=self.circuit,
            settings=self.settings | {"evaluations": len(self.gains)},
            warnings=warnings,
            values={self.name: math.nan},
            trials=trials,
            complete=False,
        )

    def finish(self) -> BreakEven:
        from photonqec.studies.lifetime import INEXACT, INEXACT_GAIN

        roots = self.search.crossings()
        if not self.search.trials:
            raise PhotonQECError("a bare qubit never decays here, so nothing can outlive it. Give the qubits errors.")
        trial = roots[0] if roots else self.search.nearest()
        result = replace(self.so_far(), values=self.point(trial.u, trial.v), warnings=[], complete=True)
        take_evidence(result, self.gains[trial.u, trial.v])
        if roots:
            kinds = {Doubt.of(text).kind for text in result.warnings}
            result.warnings = [text for text in result.warnings if Doubt.of(text).kind not in (INEXACT, INEXACT_GAIN)]
            result.warnings[:0] = self._crossing(result, roots, inexact=INEXACT in kinds)
        else:
            result.warnings.insert(0, self._no_crossing(result, trial))
        for (name, span), x in zip(self.tuned.items(), trial.v, strict=True):
            if not 0.01 < x < span.length - 0.01:
                result.warnings.append(f"the best {name} is at a bound, so the result depends on that bound.")
        return result

    def _crossing(self, result: BreakEven, roots: list[Trial], inexact: bool) -> Iterator[str]:
        name, root, spread = self.name, roots[0], self.search.spread(roots[0])
        value = result[name]
        result.error = max(abs(self.span.value(root.u + shift) - value) for shift in (-spread, spread))
        result.wins = "below" if self.search.trials[0].height > 0 else "above"
        if abs(root.height) > max(_ROUGH, 3 * root.error):
            result.error = math.nan
            yield f"the gain jumps across {self.goal:g} at {name} = {value:.6g}. Sweep the gain there to see why."
        elif inexact or result.error > _ROUGH * (abs(value) if self.span.low >= 0 else self.span.high - self.span.low):
            result.values[f"{name}_error"] = result.error
            yield f"the break-even {name} of {value:.6g} is an estimate, good to about {result.error:.2g}."
        for other in roots[1:]:
            yield f"the gain crosses {self.goal:g} again at {name} = {self.span.value(other.u):.6g}."

    def _no_crossing(self, result: BreakEven, trial: Trial) -> str:
        name, gain, wins = self.name, self.gains[trial.u, trial.v].value, trial.height > 0
        word, place = "least" if wins else "best", at_point(result.values)
        result.wins = "always" if wins else "never"
        result.values |= {name: math.nan, f"{word} gain": gain, f"{name} there": result[name]}
        if self.goal == 1:
            verdict = "outlives a bare qubit for every" if wins else "never breaks even for"
        else:
            verdict = f"has a gain above {self.goal:g} for every" if wins else f"never gains {self.goal:g} for"
        return (
            f"the memory {verdict} {name} from {self.span.low:g} to {self.span.high:g}. "
            f"The {word} gain found is {gain:.4g}, {place}."
        )


def breakeven(
    circuit: Circuit,
    over: Bounds,
    options: RunOptions,
    tune: Bounds | None = None,
    gain: float = 1,
    progress: Progress = no_progress,
    partial: Callable[[BreakEven], None] | None = None,
) -> BreakEven:
    """A search that is stopped returns its trials, and says between which of them the gain crosses."""
    from photonqec.studies.runs import until_stopped

    for name in over.keys() & (tune or {}).keys():
        raise PhotonQECError(f"{name} is both searched over and tuned. Tune other parameters.")
    if gain <= 0:
        raise PhotonQECError(f"the gain is {gain:g}, but is a ratio of lifetimes. Make it positive.")
    inquiry = _Inquiry(circuit, over, tune or {}, gain, options, progress)
    if partial:
        inquiry.on_run = lambda: partial(inquiry.so_far()) if inquiry.search.trials else None
    with until_stopped():
        return inquiry.finish()
    result = inquiry.so_far()
    result.warnings.insert(0, f"the search was cancelled after {len(result.trials)} trials.")
    return result


def _verdict(result: BreakEven) -> dict[str, str]:
    if result.wins not in ("below", "above"):
        return {}
    (name,), goal = result.settings["over"], result.settings["gain"]
    feat = "outlives a bare qubit" if goal == 1 else f"gains more than {goal:g}"
    return {"verdict": f"the memory {feat} {result.wins} {name} = {result[name]:.4g}."}


BREAKEVEN = Study(
    "breakeven",
    "Break-even",
    "The value of a parameter at which the memory just outlives a bare qubit.",
    breakeven,
    (
        Input("over", "bounds", "Over", "a parameter or wire_loss, with its bounds", required=True),
        Input("tune", "bounds", "Tune", "parameters to set at their best in each trial, with their bounds", most=4),
        Input("gain", "number", "Gain", "the lifetime to reach, over a bare qubit's", 1),
    ),
    options=("t_end", "method", "trajectories", "seed", "scheduler"),
    presets={"Break-even loss": {"over": {WIRE_LOSS: USUAL_LOSSES}}},
    remarks=_verdict,
)
