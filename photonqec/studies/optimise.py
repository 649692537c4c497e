"""The parameters, within bounds, that make a figure of merit largest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import optimize

from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_parameters
from photonqec.errors import PhotonQECError, located
from photonqec.expressions.names import parameter_name
from photonqec.inputs.options import RunOptions
from photonqec.results import Figures
from photonqec.studies.merit import at_point, final_value, recorded
from photonqec.system.progress import Progress, no_progress

_MOST_PARAMETERS = 8
_SURVEY, _POLISH = 40, 120  # evaluations for each parameter


def optimise(
    circuit: Circuit,
    bounds: Mapping[str, tuple[float, float]],
    options: RunOptions,
    figure: str = "fidelity",
    progress: Progress = no_progress,
) -> Figures:
    """DIRECT surveys the whole box, and Nelder-Mead polishes its best point."""
    box = {parameter_name(name): (float(low), float(high)) for name, (low, high) in bounds.items()}
    if not 0 < len(box) <= _MOST_PARAMETERS:
        raise PhotonQECError(f"optimising takes from 1 to {_MOST_PARAMETERS} parameters. Give each its bounds.")
    for name, (low, high) in box.items():
        if not -1e300 < low < high < 1e300:
            raise PhotonQECError(f"the bounds of {name} are {low:g} and {high:g}. Put a lower number first.")
    start = with_parameters(circuit, {name: low for name, (low, _) in box.items()})
    tried: list[tuple[float, dict[str, float], list[str]]] = []

    def cost(position: np.ndarray) -> float:
        progress(min(1, len(tried) / ((_SURVEY + _POLISH) * len(box))))
        point = {name: _between(*ends, float(x)) for (name, ends), x in zip(box.items(), position, strict=True)}
        with located(at_point(point)):
            value, warnings = final_value(replace(start, parameters={**start.parameters, **point}), options, figure)
        tried.append((value, point, warnings))
        return -min(value, 1e200)

    unit = [(0.0, 1.0)] * len(box)
    survey = optimize.direct(cost, unit, maxfun=_SURVEY * len(box), locally_biased=False)
    polish = {"maxfev": _POLISH * len(box), "xatol": 1e-6, "fatol": 1e-11}
    optimize.minimize(cost, survey.x, method="Nelder-Mead", bounds=unit, options=polish)
    value, point, warnings = max(tried, key=lambda entry: entry[0])
    for name, (low, high) in box.items():
        if any(math.isclose(point[name], end, rel_tol=1e-4, abs_tol=1e-9 * (high - low)) for end in (low, high)):
            warnings = [*warnings, f"the best {name} is at a bound. A wider range may do better."]
    settings = recorded(options, bounds=box, evaluations=len(tried))
    return Figures(circuit=circuit, settings=settings, warnings=warnings, values={**point, figure: value})


def _between(low: float, high: float, fraction: float) -> float:
    """Evenly in the logarithm where the bounds span decades."""
    value = low * (high / low) ** fraction if 0 < 50 * low < high else low + (high - low) * fraction
    return min(max(value, low), high)
