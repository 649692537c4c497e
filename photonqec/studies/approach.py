"""How the physical model nears its limit as the scale k grows."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from photonqec.circuit.document import Circuit, Component
from photonqec.circuit.instances import with_part_changed
from photonqec.errors import PhotonQECError, located
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Number, substitute, to_text
from photonqec.inputs.options import LIFETIMES, RunOptions
from photonqec.studies.evidence import keeping_finished, recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Ranking, Row, Study
from photonqec.system.progress import Progress, no_progress, share_of

if TYPE_CHECKING:
    from photonqec.inspection.views import Overview
    from photonqec.results import Curves
    from photonqec.simulation.simulator import Run

_SCALES = (1, 2, 4)


def _mapped(value: Any, change: Callable[[Any], Any]) -> Any:
    return tuple(_mapped(item, change) for item in value) if isinstance(value, tuple) else change(value)


def _scaled(part: Component, powers: Mapping[str, Any], k: float) -> Component:
    """`powers` names settings, or for a part that is typed in, the symbols in its operators."""
    settings, factors = part.all_settings, {name: k ** float(power) for name, power in powers.items()}
    if "scaling" in settings:
        scope = {name: Apply("*", (Number(factor), Name(name))) for name, factor in factors.items()}
        changed = {
            key: _mapped(settings[key], lambda x: to_text(substitute(parse(x, "operator"), scope))) for key in "SLH"
        }
    else:
        changed = {key: _mapped(settings[key], lambda x, f=factor: f"{f!r}*({x})") for key, factor in factors.items()}  # type: ignore[misc]
    return replace(part, settings={**part.settings, **changed})


def _limit_and_powers(circuit: Circuit) -> tuple[Circuit, list[tuple[str, Mapping[str, Any]]]]:
    """The circuit with every limit taken, and for each part that scales, the powers of k on its settings."""
    from photonqec.derivation.derive import derive_for_numbers

    unlimited = [
        (name, flag, powers)
        for name, model in derive_for_numbers(circuit).models.items()
        for flag, powers in model.physical.scalings.items()
        if not model.part.settings[flag]
    ]
    if not unlimited:
        raise PhotonQECError("every limit is taken already. Turn small_volume or far_detuned off for a part first.")
    limit = circuit
    for name, flag, _ in unlimited:
        limit = with_part_changed(limit, name, lambda x, flag=flag: replace(x, settings={**x.settings, flag: True}))  # type: ignore[misc]
    derived = derive_for_numbers(limit)
    legs = [
        leg for name, flag, _ in unlimited if flag == "far_detuned" for leg in derived.models[name].far_detuned_ports
    ]
    lasers = [(block.name, {"amplitude": 1}) for block in derived.network.sources_reaching(legs)]
    return limit, [*((name, powers) for name, _, powers in unlimited), *lasers]


def approach_to_limit(
    circuit: Circuit,
    options: RunOptions,
    figure: str | None = None,
    scales: Sequence[float] = _SCALES,
    progress: Progress = no_progress,
    partial: Callable[[Curves], None] | None = None,
) -> Curves:
    """One curve in the limit, then with the rates of the parts whose limit is off scaled by each k."""
    from photonqec.results import Curves
    from photonqec.studies.runs import OWN, run_columns

    if min(scales) <= 0:
        raise PhotonQECError(f"scales: one is {min(scales):g}, but each must be above zero.")
    if figure in LIFETIMES:
        raise PhotonQECError(f"figure: {figure} is no curve. Choose a fidelity or an operator.")
    limit, changes = _limit_and_powers(circuit)
    reference = run_columns(limit, options, figure or OWN, share_of(progress, 0, len(scales) + 1))
    column = next(iter(reference.columns))
    # An operator that is not Hermitian gives two columns, of which this is the real part.
    split = column.startswith("re(") and column not in circuit.experiment.observables
    typed = figure or (column[3:-1] if split else column)
    settings = recorded(options, t_end=reference.times[-1], column=column, scales=list(scales))
    result = Curves(circuit=circuit, settings=settings, times=reference.times, columns={}, method=reference.method)

    def record(name: str, run: Run, place: str) -> None:
        result.columns[name] = run.columns[column]
        result.errors |= {name: run.errors[column]} if column in run.errors else {}
        take_evidence(result, run, place)

    record("limit", reference, "in the limit")
    gaps = []
    with keeping_finished(result, "approach", len(scales), "scales") as tally:
        for j, k in enumerate(scales, 1):
            scaled, name = circuit, f"k = {k:g}"
            for part, powers in changes if k != 1 else ():
                scaled = with_part_changed(scaled, part, functools.partial(_scaled, powers=powers, k=k))
            with located(f"at {name}"):
                record(name, run_columns(scaled, options, typed, share_of(progress, j, len(scales) + 1)), f"at {name}")
            gaps.append(f"{abs(result.columns[name] - result.columns['limit']).max():.2g} at {name}")
            result.detail = f"largest gap in {column}: {', '.join(gaps)}"
            tally.done += 1
            if partial:
                partial(result)
    return result


def _ratios(overview: Overview) -> Ranking:
    views = sorted(overview.ratios, key=lambda view: (view.limit_taken, view.value or 0))
    return Ranking(("must be large", "now"), [Row(f"{x.part}: {x.label}", x.value, (x.part,)) for x in views])


APPROACH = Study(
    "approach",
    "Approach to the limit",
    "The parts whose limit is off, scaled by k, beside their limit.",
    approach_to_limit,
    (
        Input("figure", "figure", "Figure", "the figure of merit or operator to compare", unset="the first curve"),
        Input("scales", "range", "Scales", "the values of k", _SCALES, unset=",".join(map(str, _SCALES))),
    ),
    options=("t_end", "points", "method", "trajectories", "seed", "scheduler"),
    aside=_ratios,
)
