"""The curves of the live plot."""

from __future__ import annotations

from photonqec.expressions.names import display_name
from photonqec.inputs.options import FIGURES
from photonqec.results import Curves
from photonqec.results.axes import column_axis, column_label, time_axis
from photonqec.results.views import Lines, Series


def point_label(point: dict[str, object]) -> str:
    return ", ".join(
        f"{display_name(name)} = {x if isinstance(x, str) else format(x, 'g')}" for name, x in point.items()
    )


def live_view(family: list[tuple[dict[str, float], Curves]]) -> Lines:
    """The first column for every compared value, in order of value, then the circuit's other columns."""
    own = family[0][1]
    first, circuit = next(iter(own.columns)), own.circuit
    here = {name: circuit.parameters.get(name, "as drawn") for name in circuit.experiment.compare}
    named = f"{column_label(first)}, " * (first != "fidelity")
    label = named + point_label(dict(here)) if here else column_label(first)
    series = [Series(label, own.times, own[first], first in FIGURES, errors=own.errors.get(first))]
    compared = [value for values in circuit.experiment.compare.values() for value in values]
    for point, curves in sorted(family[1:], key=lambda entry: -min(entry[0].values())):
        colour = 1 + compared.index(min(point.values()))
        series.append(
            Series(
                named + point_label(dict(point)),
                curves.times,
                curves[first],
                first in FIGURES,
                "other",
                colour,
                curves.errors.get(first),
            )
        )
    for j, name in enumerate((name for name in list(own.columns)[1:] if name != "bare_qubit"), 1 + len(compared)):
        series.append(
            Series(column_label(name), own.times, own[name], name in FIGURES, "main", j, own.errors.get(name))
        )
    if "bare_qubit" in own.columns:
        series.append(Series("bare qubit", own.times, own["bare_qubit"], True, "bare"))
    return Lines(time_axis(circuit), column_axis(circuit, own.columns), series)
