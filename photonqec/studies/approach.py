"""How the physical model nears its limit as the scale k grows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from photonqec.circuit.document import Circuit, Component
from photonqec.circuit.instances import with_part_changed
from photonqec.derivation.derive import derive_for_numbers
from photonqec.errors import CancelledError, PhotonQECError
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Number, substitute, to_text
from photonqec.inputs.options import RunOptions
from photonqec.results import Curves
from photonqec.simulation.simulator import OWN
from photonqec.studies.merit import recorded, run_columns
from photonqec.system.progress import Progress, no_progress, share_of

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


def approach_to_limit(
    circuit: Circuit,
    options: RunOptions,
    progress: Progress = no_progress,
    show: Callable[[Curves], None] | None = None,
) -> Curves:
    """The first curve in the limit, then with the rates of the parts whose limit is off scaled by k = 1, 2, 4."""
    models = derive_for_numbers(circuit).models
    unlimited = [
        (name, flag, powers)
        for name, model in models.items()
        for flag, powers in model.physical.scalings.items()
        if not model.part.settings[flag]
    ]
    if not unlimited:
        raise PhotonQECError("every limit is taken already. Turn small_volume or far_detuned off for a part first.")
    limit = circuit
    for name, flag, _ in unlimited:
        limit = with_part_changed(limit, name, lambda x, flag=flag: replace(x, settings={**x.settings, flag: True}))  # type: ignore[misc]
    reference = run_columns(limit, options, OWN)
    column = next(iter(reference.columns))
    result = Curves(
        circuit=circuit,
        settings=recorded(options, column=column),
        times=reference.times,
        columns={"limit": reference.columns[column]},
    )
    legs = [
        leg
        for name, flag, _ in unlimited
        if flag == "far_detuned"
        for leg in derive_for_numbers(limit).models[name].far_detuned_ports
    ]
    changes = [(name, powers) for name, _, powers in unlimited]
    changes += [(block.name, {"amplitude": 1}) for block in derive_for_numbers(limit).network.sources_reaching(legs)]
    gaps = []
    try:
        for j, k in enumerate(_SCALES):
            scaled = circuit
            for name, powers in changes if k > 1 else ():
                scaled = with_part_changed(scaled, name, partial(_scaled, powers=powers, k=k))
            typed = (
                column[3:-1]
                if column.startswith(("re(", "im(")) and column not in circuit.experiment.observables
                else column
            )
            run = run_columns(scaled, replace(options, observe=()), typed, share_of(progress, j, len(_SCALES)))
            result.columns[f"k = {k}"] = run.columns[column]
            result.warnings += run.warnings
            gaps.append(f"{np.abs(run.columns[column] - result.columns['limit']).max():.2g} at k = {k}")
            result.detail = f"largest gap in {column}: {', '.join(gaps)}"
            if show:
                show(result)
    except CancelledError:
        result.complete = False
    return result
