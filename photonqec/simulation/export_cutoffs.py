"""The Fock levels that an export keeps."""

from __future__ import annotations

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.observables import reference
from photonqec.errors import PhotonQECError
from photonqec.experiment.setup import Setup
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.simulation.linear import levels_for
from photonqec.simulation.simulator import OWN, simulator_for
from photonqec.simulation.solver import TooCostlyError

_LONGEST_RUN = 30.0  # seconds
_TAIL = 1e-8


def export_cutoffs(circuit: Circuit, observe: tuple[str, ...] = ()) -> tuple[dict[Site, int], list[str]]:
    """Each site's dimension, and any warnings. A mode gets what the experiment needs, and at least its default."""
    derivation = derive_for_numbers(circuit)
    dimensions = {site: derivation.dimension(site) for site in derivation.start}
    modes = [site for site in dimensions if not site.levels]
    if not modes:
        return dimensions, []
    free = [site for site in modes if derivation.lacks_cutoff(site)]
    names = (OWN, *observe, *(reference("n", str(site)) for site in modes))
    try:
        run = simulator_for(circuit, names).run(circuit.parameters, RunOptions(), most_seconds=_LONGEST_RUN)
        needed = run.cutoffs | _of_linear_modes(circuit, [site for site in free if str(site) not in run.cutoffs])
    except PhotonQECError as error:
        start = Setup(derivation, circuit.experiment, parameter_values(circuit.parameters)).state
        dimensions |= {site: max(dimensions[site], start.photons(site) + 1) for site in free}
        clipped = list(start.clipped(dimensions))
        why = "a run would take too long" if isinstance(error, TooCostlyError) else str(error).split(". ")[0]
        kept = ", ".join(f"{dimensions[site]} for {site}" for site in free)
        notice = f"the Fock cutoffs are unchecked defaults ({kept}), because {why}. Check them, or set them."
        return dimensions, [*clipped, *([notice] if free else [])]
    dimensions |= {site: max(dimensions[site], needed[str(site)]) for site in free}
    return dimensions, [x for x in run.warnings if getattr(x, "kind", "").startswith(("cutoff", "pulse"))]


def _of_linear_modes(circuit: Circuit, modes: list[Site]) -> dict[str, int]:
    """From their moments. Asking for n² brings in the Fock basis where the start is not Gaussian."""
    if not modes:
        return {}
    texts = {str(site): (reference("n", str(site)), reference("a", str(site))) for site in modes}
    names = tuple(text for n, a in texts.values() for text in (n, a, f"{a}^2", f"{n}^2"))
    run = simulator_for(circuit, names).run(circuit.parameters, RunOptions(points=1001), most_seconds=_LONGEST_RUN)

    def mean(text: str) -> np.ndarray:
        return run.columns[f"re({text})"] + 1j * run.columns[f"im({text})"]

    found = {name: levels_for(run.columns[n], mean(a), mean(f"{a}^2"), _TAIL) + 1 for name, (n, a) in texts.items()}
    if max((found | run.cutoffs).values()) > limits.CUTOFF:
        raise PhotonQECError(f"the light is so bright that it needs over {limits.CUTOFF:,} levels")
    return found | run.cutoffs
