"""x(t + sh) = Σ x_k s^k, with (k + 1) x_(k+1) = h Σ_m M_m Σ_j c_mj x_(k−j) for drives c_m(t + sh) = Σ c_mj s^j.

Each step is as long as its last terms allow, so it adapts to the state and not to the generator's norm, and none is
ever rejected. The same terms give the output times inside the step.
"""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from photonqec.experiment.drives import varies
from photonqec.integrators.bands import LANES, BandedSum, aligned_zeros, padded_size
from photonqec.integrators.march import March
from photonqec.reduction.system import ReducedSystem

TOLERANCE = 1e-15  # of each step. It hardly changes the cost where stability limits the steps, as it mostly does.
HIGHEST_ORDER = 30
_SECONDS_PER_CALL = 0.03  # of the kernel, between which progress is told and Ctrl+C is heard


def series_seconds(system: ReducedSystem, radians: Any) -> Any:
    """About how long the steps take, for a bound on the generator times the time."""
    return (10 + 1.5 * radians) * system.starts.shape[1] * (1e-7 + 3e-10 * system.entries)


class Layout:
    """A system in the form that the kernels take."""

    def __init__(self, system: ReducedSystem) -> None:
        self.varying = np.array([varies(monomial) for monomial, _ in system.coefficients], bool)
        fixed, driven = ([system.generators[j] for j in np.flatnonzero(x)] for x in (~self.varying, self.varying))
        self.fixed = BandedSum(fixed, system.size)
        self.driven = BandedSum(driven, system.size, side_by_side=True).weighted(np.ones(len(driven)))
        readouts = system.readouts
        self.readouts = (readouts.indptr.astype(np.uint32), readouts.indices.astype(np.uint32), readouts.data)
        self.stride, self.inside = padded_size(system.size), slice(LANES, LANES + system.size)


_LAYOUTS = WeakKeyDictionary[ReducedSystem, Layout]()


def layout_of(system: ReducedSystem) -> Layout:
    return _LAYOUTS.get(system) or _LAYOUTS.setdefault(system, Layout(system))


def series_steps(march: March, last_piece: int, tolerance: float = TOLERANCE) -> None:
    """Advances to the start of `last_piece`. Raises ArithmeticError if the state overflows."""
    from photonqec.integrators.series_kernel import taylor_steps

    system, table, layout = march.system, march.table, layout_of(march.system)
    varying, columns = layout.varying, march.states.shape[1]
    model = (
        layout.fixed.weighted(table.polynomials[0, ~varying, 0]),
        layout.driven,
        table.edges,
        np.ascontiguousarray(table.polynomials[:, varying]),
        system.norms[varying],
        march.rates,
        layout.readouts,
        march.times,
    )
    terms, mixed = (aligned_zeros(layout.stride * count) for count in (HIGHEST_ORDER + 1, varying.sum()))
    steps = 1 + int(_SECONDS_PER_CALL * columns / series_seconds(system, 10))
    states, errors, first = march.states.copy(), np.zeros(columns), march.fraction(march.piece, march.share)
    for column in range(columns):
        terms[layout.inside], rows = states[:, column], np.ascontiguousarray(march.rows[:, :, column])
        place = np.array([march.piece, march.share, np.inf, march.output, 0, HIGHEST_ORDER // 2], float)
        while place[0] < last_piece:
            taylor_steps(*model, rows, terms, mixed, place, last_piece, tolerance, steps)
            if not np.isfinite(place[4]):
                march.piece = int(place[0])
                raise ArithmeticError
            now = march.fraction(int(place[0]), place[1])
            march.progress(first + (column * (march.fraction(last_piece, 0) - first) + now - first) / columns)
        states[:, column], march.rows[:, :, column], errors[column] = terms[layout.inside], rows, place[4]
    march.states, march.piece, march.share, march.output = states, last_piece, 0.0, int(place[3])
    march.error += errors.max()
