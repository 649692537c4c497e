"""One task for sites that are followed together, since a single run cannot be put together from groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.operator import Operator
from photonqec.experiment.problem import Problem, Task, raising_reaches
from photonqec.experiment.setup import Setup
from photonqec.inputs.options import RunOptions


def whole_task(
    setup: Setup,
    sites: Sequence[Site],
    H: Operator,
    L: Sequence[Operator],
    observables: Sequence[Operator],
    values: Mapping[str, complex],
    times: np.ndarray,
) -> Task:
    derivation, reaches = setup.derivation, raising_reaches(H, L)
    free = [site for site in sites if derivation.lacks_cutoff(site)]
    sizes = {
        site: max(2, setup.state.photons(site) + 1 + reaches[site]) if site in free else derivation.dimension(site)
        for site in sites
    }
    growing = tuple(site for site in sites if not site.levels and reaches[site])
    chosen = frozenset(site for site in sites if not site.levels and site not in free)
    problem = Problem(H, tuple(L), sizes, (setup.state.fitted(sizes),), tuple(observables), growing, chosen)
    return Task(problem, values, times, RunOptions())
