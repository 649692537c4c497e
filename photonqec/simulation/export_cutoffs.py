"""The Fock levels that an export keeps."""

from __future__ import annotations

from photonqec.algebra.basis import Site
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.observables import reference
from photonqec.errors import PhotonQECError
from photonqec.inputs.options import RunOptions
from photonqec.simulation.simulator import OWN, simulator_for
from photonqec.simulation.solver import TooCostlyError

_LONGEST_RUN = 30.0  # seconds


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
    except PhotonQECError as error:
        why = "a run would take too long" if isinstance(error, TooCostlyError) else str(error).split(". ")[0]
        kept = ", ".join(f"{dimensions[site]} for {site}" for site in free)
        notice = f"the Fock cutoffs are unchecked defaults ({kept}), because {why}. Check them, or set them."
        return dimensions, [notice] if free else []
    dimensions |= {site: max(dimensions[site], run.cutoffs[str(site)]) for site in free}
    return dimensions, [x for x in run.warnings if getattr(x, "kind", "").startswith("cutoff")]
