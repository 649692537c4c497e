"""The reduced state of some sites over a run.

A first run finds the cutoffs. A Gaussian state is then its moments. Any other comes from the means of a whole basis
of operators on those sites, which every method can give.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from photonqec.algebra import basis
from photonqec.algebra.basis import IDENTITY, Site, Word, fock_unit
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit
from photonqec.derivation.observables import reference
from photonqec.errors import Doubt
from photonqec.experiment.problem import Problem, Task
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.inputs.options import RunOptions
from photonqec.results.densities import Density, Gaussian, Matrices
from photonqec.simulation.cutoffs import Attempt, CutoffSearch
from photonqec.simulation.moments import MomentSolution
from photonqec.simulation.simulator import Run, simulator_for
from photonqec.simulation.solver import Solver
from photonqec.system.progress import Progress, share_of

_LARGEST = 256  # rows of one group's matrix, each of whose elements is an observable
_EMPTY_EDGE = 1e-11  # a coherence with the top level is the root of this


def reduced_states(
    circuit: Circuit, sites: Sequence[Site], options: RunOptions, progress: Progress
) -> tuple[Run, list[Density]]:
    """The run that tells how it was solved, and a state for each group of the sites that evolves apart."""
    values = parameter_values(circuit.parameters)
    # An atom's X keeps the channels that dephase it.
    names = [reference(function, str(site)) for site in sites for function in ("X" if site.levels else "na")]
    prepared = simulator_for(circuit, tuple(names)).prepared(circuit.parameters, values)
    starts = prepared.setup.state.starts
    for group in prepared.groups.groups:
        # Parity feels every Fock level, and no moments can give it.
        if not all(not site.levels and starts[site].is_gaussian for site in group.sites):
            names += [reference("parity", str(site)) for site in sites if site in group.sites and not site.levels]
    simulator = simulator_for(circuit, tuple(names))
    run, attempts = simulator.solve(circuit.parameters, options, share_of(progress, 0, 2))
    densities: list[Density] = []
    for search, attempt in zip(simulator.prepared(circuit.parameters, values).searches, attempts, strict=True):
        own = tuple(site for site in sites if site in attempt.dimensions)
        if isinstance(attempt.solution, MomentSolution):
            densities.append(Gaussian(list(map(str, own)), *attempt.solution.moments(own)))
        else:
            densities.append(_matrices(_roomy(search, attempt, own), attempt.task, own, run, share_of(progress, 1, 2)))
    return run, densities


def _roomy(search: CutoffSearch, attempt: Attempt, sites: Sequence[Site]) -> Problem:
    """Coherences need more levels than the means that the cutoffs were found for."""
    dimensions, watched = attempt.dimensions, attempt.task.problem.watched_modes
    for site in sites:
        if site in watched and site not in search.given and attempt.edge_population(site) > _EMPTY_EDGE:
            dimensions[site] = math.ceil(1.25 * dimensions[site])
    fits = math.prod(dimensions[site] for site in sites) <= _LARGEST
    return search.solver(dimensions).problem if fits else attempt.task.problem


@lru_cache(maxsize=4)
def _reading(problem: Problem, sites: tuple[Site, ...]) -> tuple[Solver, np.ndarray, np.ndarray]:
    """A solver for the Hermitian parts of each product of local factors, and the places of its two parts.

    The places count from −1 for zero and 0 for the identity. An adjoint has the same ones, and the sign −1 after them.
    """
    factors = [
        [(site, f if site.levels else fock_unit(*f)) for f in np.ndindex((problem.dimensions[site],) * 2)]
        for site in sites
    ]
    observables: list[Operator] = []
    places: dict[Word, tuple[int, int, int]] = {}
    for items in itertools.product(*factors):
        word = frozenset(item for item in items if item[1] != IDENTITY)
        other = basis.adjoint(word)
        if other in places:
            places[word] = (*places[other][:2], -1)
        elif other == word:
            observables += [Operator.word(word)] if word else []
            places[word] = (len(observables) if word else 0, -1, 1)
        else:
            observables += [Operator.word(word, x) + Operator.word(other, x.conjugate()) for x in (0.5 + 0j, -0.5j)]
            places[word] = (len(observables) - 1, len(observables), 1)
    table = np.array(list(places.values()))
    solver = Solver(replace(problem, observables=tuple(observables), watched_modes=()))
    return solver, table[:, :2].T, table[:, 2:]


def _matrices(problem: Problem, first: Task, sites: tuple[Site, ...], run: Run, progress: Progress) -> Matrices:
    sizes, count = [problem.dimensions[site] for site in sites], len(first.times)
    what, size = f"the state of {', '.join(map(str, sites))}", math.prod(sizes)
    limits.require_at_most(size, _LARGEST, f"the dimension of {what}", "Choose fewer parts, or lower their cutoffs.")
    limits.require_at_most(size**2 * count, limits.RESULT_VALUES, "the number of values", "Ask for fewer points.")
    solver, (real, imaginary), signs = _reading(problem, sites)
    solution = solver.solve(Task(solver.problem, first.values, first.times, first.options), progress)
    run.method, run.detail = solution.method, solution.detail
    run.cutoffs |= {str(site): levels for site, levels in problem.dimensions.items() if not site.levels}
    run.warnings += [x for x in solution.warnings if x not in run.warnings]
    if solution.errors is not None and (error := float(solution.errors.max())):
        text = f"the method {solution.method} gives estimates: each element of {what} is good to about {error:.2g}."
        run.warnings.append(Doubt(text, "estimate", error))
    means = np.vstack([np.ones(count), solution.values[0], np.zeros(count)])
    tensor = (means[real] + 1j * signs * means[imaginary]).T.reshape(count, *(n**2 for n in sizes))
    for axis, site in enumerate(sites, 1):
        if site.levels:
            tensor = np.moveaxis(np.tensordot(_units_of(len(site.levels)), tensor, (1, axis)), 0, axis)
    # ⟨|j⟩⟨k|⟩ is the element in row k and column j.
    paired = tensor.reshape(count, *(n for n in sizes for _ in "jk"))
    rows, columns = range(2, paired.ndim, 2), range(1, paired.ndim, 2)
    return Matrices(list(map(str, sites)), sizes, paired.transpose(0, *rows, *columns).reshape(count, size, size))


def _units_of(levels: int) -> np.ndarray:
    """Each |j⟩⟨k| of an atom in its basis of operators."""
    table = np.zeros((levels,) * 4, complex)
    for j, k in np.ndindex(levels, levels):
        for factor, number in basis.matrix_unit(levels, j, k):
            table[(j, k, *factor)] = number
    return table.reshape(levels**2, -1)
