"""A master equation as QuTiP objects, with the options that QuTiP needs to solve it rightly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import qutip
from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.errors import PhotonQECError
from photonqec.experiment.drives import drives_of, is_constant_after, shortest_pulse, time_pieces, varies
from photonqec.experiment.intervals import inside
from photonqec.experiment.matrices import Dimensions, to_matrix

MOST_STEPS = 2**31 - 1  # the largest that QuTiP takes, so that a stiff run is never cut short
# QuTiP drops entries below 1e-14 and takes matrices within 1e-12 for equal, whatever the unit of time.
CORE_OPTIONS = {"auto_tidyup": False, "atol": 1e-300}

_SMALLEST_SAFE_RATE = 1e-11
_LOOK_AHEAD, _MOST_PIECES = 8, 2000  # the search for late pulses quadruples the time this often, or up to so many


@dataclass
class Piece:
    """The piece of time that is being solved. Drives are read inside it, so that no solver sees past a jump."""

    edges: tuple[float, float] | None = None


@dataclass
class _Drive:
    coefficient: Coefficients
    factor: float
    piece: Piece

    def __call__(self, t: float) -> complex:
        return complex(self.factor * self.coefficient(inside(t, *self.piece.edges) if self.piece.edges else t)[0, 0])


def to_qobj(matrix: sparse.csr_array, dimensions: Dimensions) -> Any:
    dims = list(dimensions.values()) or [1]
    return qutip.Qobj(sparse.csr_matrix(matrix), dims=[dims, dims])


def qutip_operator(
    operator: Operator, dimensions: Dimensions, values: Mapping[str, complex], piece: Piece | None = None
) -> Any:
    """A Qobj, or a QobjEvo if the operator depends on time."""
    evaluate = Evaluator(values)
    steady = to_qobj(to_matrix(operator.where(lambda _, m: not varies(m)), dimensions, evaluate), dimensions)
    driven = []
    for monomial, shape in operator.where(lambda _, m: varies(m)).by_monomial().items():
        matrix = to_matrix(shape, dimensions, evaluate)
        # The size goes with the function, out of reach of QuTiP's absolute tolerances.
        size = float(np.abs(matrix.data).max(initial=0)) or 1
        drive = _Drive(Coefficients([monomial], values), size, piece or Piece())
        driven.append([to_qobj(matrix / size, dimensions), drive.__call__])
    return qutip.QobjEvo([steady, *driven]) if driven else steady


def longest_step(H: Operator, L: list[Operator], values: Mapping[str, complex], end: float) -> float:
    """A step that skips no pulse, up to `end` and as far beyond it as the drives can be followed. 0 is any step."""
    drives = drives_of((H, *L))
    width = shortest_pulse(H, L, values, end) if drives else math.inf
    with suppress(PhotonQECError):
        for horizon in end * 4.0 ** np.arange(_LOOK_AHEAD if drives else 0):
            if is_constant_after(drives, values, horizon) or len(time_pieces(drives, values, horizon)) > _MOST_PIECES:
                break
            width = min(width, shortest_pulse(H, L, values, 4 * horizon))
    return float(width) / 4 if math.isfinite(width) else 0


def smallest_rate(H: Operator, L: Iterable[Operator], values: Mapping[str, complex], end: float) -> float | None:
    """The slowest constant rate that matters over a run, if QuTiP's defaults would drop it."""
    evaluate = Evaluator(values)

    def sizes(operator: Operator) -> list[float]:
        return [abs(x) for word, x in operator.where(lambda _, m: not varies(m)).numbers(evaluate).items() if word]

    rates = [*sizes(H), *(x**2 for channel in L for x in sizes(channel))]
    return min((rate for rate in rates if rate * end > 1e-8 and rate < _SMALLEST_SAFE_RATE), default=None)
