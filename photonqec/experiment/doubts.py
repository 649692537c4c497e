"""Where a circuit's limits may not describe it, at its values and in its experiment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.formula import formula
from photonqec.algebra.operator import ONE
from photonqec.algebra.slow_space import Cluster, state_text
from photonqec.circuit.document import Circuit, Experiment
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.misspelt import misspelt_operators
from photonqec.derivation.observables import find_site
from photonqec.derivation.parts import PartModel
from photonqec.derivation.ratios import SMALLEST_RATIO, ratios_of
from photonqec.derivation.validity import far_detuning_doubts
from photonqec.errors import Doubt, PhotonQECError, Problem
from photonqec.experiment.over_time import times_to_check
from photonqec.experiment.setup import end_time
from photonqec.expressions.numeric import parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Reference, walk


def circuit_doubts(circuit: Circuit, observe: Iterable[str] = ()) -> list[Problem]:
    derivation, values, end = derive_for_numbers(circuit), parameter_values(circuit.parameters), None
    with suppress(PhotonQECError):
        end = end_time(circuit.experiment, values)
    return [*fixed_doubts(derivation, circuit.experiment, observe), *range_doubts(derivation, values, end)]


def fixed_doubts(derivation: Derivation, experiment: Experiment, observe: Iterable[str]) -> list[Problem]:
    """Those that hold for any values that the derivation does."""
    doubts = far_detuning_doubts(derivation)
    doubts += misspelt_operators(derivation.requirements.entries, derivation.translator.definitions)
    for name, model in derivation.models.items():
        found = [*model.physical.doubts, *_changed_levels(derivation, model, experiment, observe)]
        doubts += [Problem("warning", f"{name}: {text}", (name,)) for text in found]
    return doubts


def range_doubts(derivation: Derivation, values: Mapping[str, complex], end: float | None) -> list[Problem]:
    """For each limit of each part, the worst ratio of the user's own values that is too small at some time."""
    driven = derivation.translator.uses_time and end is not None
    times = times_to_check(derivation, values, end or 0) if driven else np.zeros(1)
    ratios = [
        x for x in ratios_of(derivation, True).at(values, times) if x.value is not None and x.value < SMALLEST_RATIO
    ]
    worst = {(x.part, x.flag): x for x in sorted(ratios, key=lambda x: -(x.value or 0))}
    doubts = []
    for (part, flag), ratio in sorted(worst.items()):
        text = (
            f"{part}: its values lie outside the range of its limit: {ratio.label} = {ratio.value:.3g}, and should be "
            f"well above {SMALLEST_RATIO}. Change them, or turn {flag} off to keep the physical model."
        )
        doubts.append(Problem("warning", Doubt(text, f"range of {part}'s {flag}", -(ratio.value or 0)), (part,)))
    return doubts


def _changed_levels(
    derivation: Derivation, model: PartModel, experiment: Experiment, observe: Iterable[str]
) -> Iterator[str]:
    """A typed part's limit may remove its first levels, which its start and its Paulis refer to."""
    if not (model.limit and model.physical.is_typed):
        return
    space, named = model.limit.space, set[Site]()
    initial, paulis = dict[Site, object](), [*experiment.register]
    for text in (*experiment.observables, *observe):
        with suppress(PhotonQECError):
            items = (x for x in walk(parse(text, "operator")) if isinstance(x, Reference) and x.function in "XYZ")
            paulis += [name for item in items for name in item.arguments]
    for name, level in experiment.initial.items():
        with suppress(PhotonQECError):
            initial[find_site(derivation, name)] = level
            paulis += [name] if level in ("+", "-") else []
    for name in paulis:
        with suppress(PhotonQECError):
            named.add(find_site(derivation, name, True))
    for cluster in space.clusters:
        kept = [new._replace(part=model.part.name) for site in cluster.sites if (new := space.replacement(site))]
        start = (0,) * len(cluster.sites)
        if cluster.kernel[0] != {start: ONE} and not any(x in initial or x.part in experiment.register for x in kept):
            yield (
                f"its limit removes {state_text(cluster.sites, start)}, in which it would start, so it starts in "
                f"{_ket_text(cluster, 0)}. Give it an initial level, or list a slow level first."
            )
        for site in (site for site in cluster.sites if site.levels):
            new = space.replacement(site)
            if new and new.levels[:2] != site.levels[:2] and new._replace(part=model.part.name) in named:
                mixed = not set(new.levels) <= set(site.levels)
                levels = [f"{x} = {_ket_text(cluster, j)}" if mixed else x for j, x in enumerate(new.levels[:2])]
                yield (
                    f"in its limit X, Y, Z, + and − refer to the slow levels {' and '.join(levels)}, not to "
                    f"{' and '.join(site.levels[:2])}. Use P(…) and sigma(…) to name levels."
                )


def _ket_text(cluster: Cluster, index: int) -> str:
    ket = cluster.kernel[index]
    if len(ket) > 1 and sum(len(formula(x).text()) for x in ket.values()) > 60:
        return f"a superposition of {' and '.join(state_text(cluster.sites, state) for state in ket)}"
    return " + ".join(
        ("" if x == ONE else f"({formula(x).text()})") + state_text(cluster.sites, s) for s, x in ket.items()
    )
