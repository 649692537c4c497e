"""A master equation as QuTiP objects. QuTiP takes seconds to import, so only its users import this."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.simulation.drives import inside
from photonqec.simulation.matrices import Dimensions, to_matrix
from photonqec.simulation.problem import varies

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "matplotlib not found")
    import qutip


@dataclass
class Piece:
    """The piece of time that is being solved. Drives are read inside it, so that no solver sees past a jump."""

    edges: tuple[float, float] | None = None


@dataclass
class _Drive:
    monomial: Monomial
    values: Mapping[str, complex]
    piece: Piece

    def __call__(self, t: float) -> complex:
        time = inside(t, *self.piece.edges) if self.piece.edges else t
        return Evaluator({**self.values, "t": time}).monomial(self.monomial)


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
    for monomial in dict.fromkeys(m for _, m in operator.terms if varies(m)):
        terms = {(word, frozenset()): x for (word, m), x in operator.terms.items() if m == monomial}
        matrix = to_qobj(to_matrix(Operator(terms, operator.exact), dimensions, evaluate), dimensions)  # type: ignore[arg-type]
        driven.append([matrix, _Drive(monomial, values, piece or Piece()).__call__])
    return qutip.QobjEvo([steady, *driven]) if driven else steady
