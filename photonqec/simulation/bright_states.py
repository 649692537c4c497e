"""Where a mode's mean field could come to rest: da/dt = 0 with a taken as a number.

A bistable mode has a bright state beyond levels that stay almost empty, so those levels say nothing about a cutoff.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import annihilator
from photonqec.inputs import limits
from photonqec.simulation.groups import Group
from photonqec.simulation.linear import degree

_MOTIONS: WeakKeyDictionary[Group, dict[Site, Operator]] = WeakKeyDictionary()


def _motion(group: Group, site: Site) -> Operator:
    """da/dt"""
    if site not in (known := _MOTIONS.setdefault(group, {})):
        a, H = annihilator(site), group.H.where(lambda word, _: site in dict(word))
        terms = [(H * a - a * H) * 1j]
        for L in (L for L in group.L if site in L.sites):
            terms.append((L.dag() * (a * L - L * a) + (L.dag() * a - a * L.dag()) * L) / 2)
        known[site] = Operator.sum(terms)
    return known[site]


def brightest(group: Group, site: Site, evaluate: Evaluator, others: Mapping[Site, float]) -> tuple[float, bool]:
    """The most photons at which da/dt can vanish, or infinity if nothing holds it back, and if a barrier lies below.

    Other modes, with the photons in `others`, count only where they make a second state beyond a barrier.
    """
    n = np.arange(1.0, 2 * limits.CUTOFF)
    restoring, drive, coupling = 0j * n, 0 * n, 0 * n
    for word, number in _motion(group, site).numbers(evaluate).items():
        if degree(word) == math.inf:  # an atom or a projector
            continue
        rest = dict(word)
        created, removed = rest.pop(site, (0, 0))
        term = number * n ** ((created + removed) / 2)
        if rest:
            coupling += np.abs(term) * math.prod(others[x] ** (sum(f) / 2) for x, f in rest.items())
        elif removed == created + 1:
            restoring += term
        else:
            drive += np.abs(term)
    held, helped = np.abs(restoring) < drive, np.abs(restoring) < drive + coupling
    if held[-1] or restoring[-1].real > 1e-12 * abs(restoring[-1]):
        return math.inf, False
    for possible in (helped, held):
        if not possible[-1] and (np.diff(possible.astype(int)) > 0).any():
            return float(n[possible].max()), True
    return float(n[held].max(initial=0)), False


def levels_around(photons: float, beyond_barrier: bool) -> int:
    """A cutoff near a state beyond a barrier would empty it faster than it fills, and leave no trace."""
    return math.ceil(photons + (7 if beyond_barrier else 3) * math.sqrt(photons)) if photons < math.inf else 0
