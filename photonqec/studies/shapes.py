"""The pulse shapes that hold most of the light at a port, and a catcher for the first."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit, Component, PortRef, Wire
from photonqec.circuit.flatten import flatten
from photonqec.errors import Doubt, PhotonQECError, located, quoted
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.schematic.placement import with_positions
from photonqec.studies.evidence import recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Adoption, Ranking, Row, Study
from photonqec.system.progress import Progress, no_progress, share_of

if TYPE_CHECKING:
    from photonqec.results import Shapes
    from photonqec.simulation.regression import Regression
    from photonqec.simulation.simulator import Run

_LARGEST = 600  # Hilbert dimension
_CATCHER = "mode_catcher"


def shapes(
    circuit: Circuit, port: str, options: RunOptions, count: int = 3, progress: Progress = no_progress
) -> Shapes:
    import numpy as np

    from photonqec.expressions.numeric import parameter_values
    from photonqec.results import Shapes
    from photonqec.simulation.temporal_modes import temporal_modes

    # A catcher at the end of the line cannot act back, and would only enlarge the model.
    onward = {wire.source.component: circuit.components[wire.target.component].type for wire in circuit.wires}
    idle = [name for name in _catchers_at(circuit, port) if onward.get(name) in (None, "terminal", "beam_dump")]
    unwired = replace(circuit, wires=tuple(wire for wire in circuit.wires if not idle or wire.key != port))
    regression, run = _regression(unwired, port, options, share_of(progress, 0, 4))
    run.warnings = [x for x in run.warnings if Doubt.of(x).kind not in [f"pulse of {name}" for name in idle]]
    values, end = parameter_values(circuit.parameters), float(run.times[-1])
    modes = temporal_modes(regression, values, end, count, lambda done: progress(0.25 + 0.75 * done))
    if not modes.shapes:
        raise PhotonQECError(f"no light leaves {port} before t = {end:g}. Choose another port, or a later t_end.")
    typed = [shape.typed() for shape in modes.shapes]
    result = Shapes(
        circuit=circuit,
        settings=recorded(options, port=port, count=count),
        times=run.times,
        shapes=np.array([shape(run.times) for shape in modes.shapes]),
        photons=modes.photons,
        total=modes.total,
        expressions=[text for text, _ in typed],
        detail=f"the two-time correlation on {len(modes.shapes[0].weights)} panels of time",
    )
    take_evidence(result, run)
    if (missed := modes.unresolved + typed[0][1]) > 1e-5:
        text = f"the shapes have more detail than was followed, and may miss {missed:.1g} of their light or more."
        result.warnings.append(Doubt(f"{text} Shorten t_end.", size=missed))
    return result


def _regression(circuit: Circuit, port: str, options: RunOptions, progress: Progress) -> tuple[Regression, Run]:
    """At the cutoffs that a run of the port's field and flux finds."""
    from photonqec.algebra.operator import Operator
    from photonqec.derivation.observables import observable, reference
    from photonqec.expressions.numeric import parameter_values
    from photonqec.simulation import regression
    from photonqec.simulation.linear import LinearModel, degree
    from photonqec.simulation.simulator import simulator_for

    values, names = parameter_values(circuit.parameters), (reference("field", port), reference("flux", port))
    with located("port"):
        prepared = simulator_for(circuit, names).prepared(circuit.parameters, values)
    groups, field, state = prepared.groups.groups, observable(prepared.derivation, names[0]), prepared.setup.state
    H, L = Operator.sum(group.H for group in groups), [x for group in groups for x in group.L]
    sites = [site for group in groups for site in group.sites]
    is_plain = all(map(prepared.derivation.lacks_cutoff, sites)) and all(degree(word) <= 1 for word, _ in field.terms)
    model = LinearModel.of(H, L, sites) if sites and is_plain else None
    # A parity keeps a linear group from being solved by its moments, which would find no cutoffs.
    linear = [] if model else [x.sites for x in groups if x.sites and LinearModel.of(x.H, x.L, x.sites)]
    simulator = simulator_for(circuit, (*names, *(reference("parity", str(own[0])) for own in linear)))
    run, attempts = simulator.solve(circuit.parameters, options, progress)
    if model:
        return regression.in_moments(model, field, state, values), run
    sizes = {site: size for attempt in attempts for site, size in attempt.dimensions.items()}
    limits.require_at_most(math.prod(sizes.values()), _LARGEST, "the Hilbert dimension", "Lower the Fock cutoffs.")
    return regression.in_fock_basis(H, L, field, state, sizes, values), run


def _catchers_at(circuit: Circuit, port: str) -> list[str]:
    """On the main sheet, the catcher that the port feeds, if any."""
    fed = [wire.target.component for wire in circuit.wires if wire.key == port]
    return [name for name in fed if circuit.components[name].type == _CATCHER]


def with_catcher(circuit: Circuit, result: Shapes) -> Circuit:
    """The catcher that the port feeds takes the first shape. If it feeds none, a new one is put into its beam."""
    port, shape, parts = result.settings["port"], result.expressions[0], circuit.components
    for name in _catchers_at(circuit, port):
        return replace(
            circuit, components={**parts, name: replace(parts[name], settings={**parts[name].settings, "shape": shape})}
        )
    feeds = [wire for wire in circuit.wires if port in (wire.key, wire.target.component)]
    source = feeds[0].source if feeds else PortRef.parse(port)
    own = flatten(circuit).parts.get(source.component)
    if source.component not in parts or (own and any(x.name == source.port and x.receives for x in own.ports)):
        raise PhotonQECError(
            f"no catcher can be put at {quoted(port)}. Lead its light to a one-way port of the main circuit, "
            "and find the shapes there."
        )
    name = next(name for number in itertools.count(1) if (name := f"C{number}") not in parts)
    wires = [replace(x, source=PortRef(name, "out"), bends=()) if x in feeds[:1] else x for x in circuit.wires]
    parts = {**parts, name: Component(_CATCHER, {"shape": shape})}
    return with_positions(replace(circuit, components=parts, wires=(*wires, Wire(source, PortRef(name, "in")))))


def _ranking(result: Shapes) -> Ranking:
    return Ranking(("Shape", "photons"), [Row(name, x) for name, x in result.photon_numbers().items()])


def _remarks(result: Shapes) -> dict[str, str]:
    return {"photons": ", ".join(f"{x:.7g} in {name}" for name, x in result.photon_numbers().items())}


SHAPES = Study(
    "shapes",
    "Pulse shapes",
    "The pulse shapes that hold most of the light at a port.",
    shapes,
    (
        Input("port", "output_port", "Port", "the port where the light leaves", required=True, flag="--at"),
        Input("count", "count", "Shapes", "how many to give at most", 3, least=1, most=16),
    ),
    options=("t_end", "points"),
    remarks=_remarks,
    ranking=_ranking,
    adoption=Adoption("Catch the first shape", with_catcher),
)
