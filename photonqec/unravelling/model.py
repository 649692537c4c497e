"""A task in plain numbers, which is what single runs are made from, here or in another process."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from photonqec.algebra.basis import Site, is_polynomial
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import T
from photonqec.algebra.vectorised import Coefficients
from photonqec.experiment.drives import time_pieces
from photonqec.experiment.matrices import to_matrix
from photonqec.experiment.problem import Problem, Task
from photonqec.experiment.setup import InitialState
from photonqec.inputs import limits
from photonqec.integrators.drive_table import TERMS, DriveTable, fitted_table
from photonqec.unravelling.terms import Product, Terms, collected, resized

SHIFT, FIRST_DRIVE = 2, 4  # places among the variables, after the number 1
ALWAYS_OBEYED = 32  # levels: a mode with a cutoff up to this has little to gain by moving

_LADDER = sorted({min(limits.CUTOFF, round(3 * 1.35**j)) for j in range(24)})
_BRIGHT = 2.0  # an amplitude
_SMALL, _USUAL = 64, 9  # a dimension that costs less than a change of levels, and the levels to start with within it


@dataclass(frozen=True)
class Mode:
    """A mode that can gain photons, or starts bright. A run gives it the levels that it needs at the time."""

    site: Site
    reach: int  # the most photons that one term adds
    fewest: int
    cutoff: int | None  # the user's
    first: int = 0  # the levels that its start needs
    amplitude: complex = 0  # of its start, if that is coherent and bright
    is_polynomial: bool = True  # whether all that is read of it can be displaced

    @property
    def most(self) -> int:
        return self.cutoff or limits.CUTOFF

    def above(self, levels: int) -> int:
        return min(self.most, next((rung for rung in _LADDER if rung >= levels + self.reach), self.most))

    def below(self, levels: int) -> int:
        return max([self.fewest, *(rung for rung in _LADDER if rung < levels)])


class Start:
    """A state to start from. The register's is a multiple of a projector, so its columns average to it."""

    def __init__(self, state: InitialState) -> None:
        self.kets = state.kets
        self.register = to_matrix(state.density, {x: len(x.levels) for x in state.register}, Evaluator({})).tocsc()
        self._odds = np.cumsum(self.register.diagonal().real.clip(0))
        self.is_mixed = np.vdot(self.register.data, self.register.data).real < 1 - 1e-9

    def others(self, sizes: Mapping[Site, int], centred: Collection[Site] = ()) -> np.ndarray:
        """The ket of all but the register. A coherent state is the vacuum about its own centre."""
        ket = np.ones(1, complex)
        for site in (site for site in sizes if site in self.kets):
            ket = np.kron(ket, resized(np.ones(1) if site in centred else self.kets[site], (sizes[site],)))
        return ket

    def column(self, chance: float) -> np.ndarray:
        """A ket of the register, for a number drawn evenly from 0 to 1."""
        register, j = self.register, int(np.searchsorted(self._odds, chance * self._odds[-1], side="right"))
        ket, entries = np.zeros(register.shape[0], complex), slice(*register.indptr[j : j + 2])
        ket[register.indices[entries]] = register.data[entries]
        return ket / np.linalg.norm(ket)


class Model:
    """`turning` is −iH. The sites stand in the order of the kets' indices: the register first, and the modes last."""

    def __init__(self, task: Task, all_drives: bool = False) -> None:
        """With `all_drives`, the table has those of the observables too."""
        problem, evaluate, drives = task.problem, Evaluator(task.values), dict[Monomial, int]()

        def terms(operator: Operator, factor: complex = 1) -> Terms:
            items = []
            for (word, monomial), number in operator.terms.items():
                timed = frozenset(item for item in monomial if T in item[0].free_symbols)
                product = (FIRST_DRIVE + 2 * drives.setdefault(timed, len(drives)),) if timed else ()
                items.append((product, word, factor * complex(number) * evaluate.monomial(monomial - timed)))
            return collected(items)

        self.times, self.turning, self.channels = task.times, terms(problem.H, -1j), [terms(L) for L in problem.L]
        own = list(drives)
        self.observables = [terms(x) for x in problem.observables]
        self.table = _table(list(drives) if all_drives else own, task, all_drives)
        # Observables take their drives from the formula, which knows on which side of a step an output time lies.
        self.drives_at_times = np.ascontiguousarray(Coefficients(list(drives), task.values)(task.times).T)
        self.starts = [Start(state) for state in problem.states]
        register = problem.states[0].register
        others = sorted((x for x in problem.dimensions if x not in register), key=lambda x: not x.levels)
        self.sizes = {site: problem.dimensions[site] for site in (*register, *others)}
        self.modes = [_mode(task, site) for site in changing_modes(problem)]
        self.sizes |= {mode.site: mode.first for mode in self.modes}
        self.first_centre = FIRST_DRIVE + 2 * len(drives)
        self.first_current = self.first_centre + 2 * len(self.modes)

    def sizes_with(self, levels: tuple[int, ...]) -> dict[Site, int]:
        return self.sizes | {mode.site: count for mode, count in zip(self.modes, levels, strict=True)}


def _bright_amplitude(problem: Problem, site: Site) -> complex:
    start = problem.states[0].starts.get(site)
    return start.amplitude if start and start.amplitude and abs(start.amplitude) > _BRIGHT else 0


def changing_modes(problem: Problem) -> list[Site]:
    """The watched modes come first."""
    bright = (site for site in problem.dimensions if _bright_amplitude(problem, site))
    return list(dict.fromkeys([*problem.watched_modes, *bright]))


def _mode(task: Task, site: Site) -> Mode:
    problem = task.problem
    read = [factor for x in problem.observables for word, _ in x.terms for other, factor in word if other == site]
    cutoff = problem.dimensions[site] if site in problem.chosen_cutoffs else None
    mode = Mode(site, max(1, len(problem.edge_levels(site))), 0, cutoff)
    atoms = math.prod(len(other.levels) or 1 for other in problem.dimensions)
    free = int((_SMALL / atoms) ** (1 / len(changing_modes(problem))))
    fewest = mode.above(max(min(free, _USUAL), *(max(factor) + 1 for factor in read), 1))
    fewest = cutoff if cutoff and cutoff <= min(free, ALWAYS_OBEYED) else fewest
    return replace(
        mode,
        fewest=fewest,
        first=max(fewest, mode.above(problem.states[0].photons(site) + 1)),
        amplitude=_bright_amplitude(problem, site),
        is_polynomial=all(map(is_polynomial, read)),
    )


def _table(drives: list[Monomial], task: Task, own_edges: bool) -> DriveTable:
    if drives:
        edges = time_pieces(drives, task.values, task.end) if own_edges else task.edges
        return fitted_table(Coefficients(drives, task.values), edges)
    return DriveTable(np.array([0, task.end]), np.zeros((1, 0, TERMS), complex), np.zeros((1, 0)), np.zeros((1, 0)))


def largest(table: DriveTable, product: Product) -> np.ndarray:
    """The size of a product of drives, in each piece."""
    return table.sizes[:, [(place - FIRST_DRIVE) // 2 for place in product]].prod(axis=1)


def top_levels(site: Site, first: int, sizes: Mapping[Site, int]) -> np.ndarray:
    """The diagonal of the projector on a site's levels from `first` up."""
    shape = list(sizes.values())
    stride = math.prod(shape[list(sizes).index(site) + 1 :])
    return (np.arange(math.prod(shape)) // stride % sizes[site] >= first).astype(float)
