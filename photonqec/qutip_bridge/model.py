"""A master equation as QuTiP objects. QuTiP takes seconds to import, so only its users import this."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.master_equation import master_equation
from photonqec.experiment.drives import varies
from photonqec.experiment.intervals import inside
from photonqec.experiment.matrices import Dimensions, density_matrix, to_matrix
from photonqec.experiment.readout import Readout, operator_columns
from photonqec.experiment.setup import Setup
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.system.memory import require_memory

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
    for monomial, shape in operator.where(lambda _, m: varies(m)).by_monomial().items():
        matrix = to_qobj(to_matrix(shape, dimensions, evaluate), dimensions)
        driven.append([matrix, _Drive(monomial, values, piece or Piece()).__call__])
    return qutip.QobjEvo([steady, *driven]) if driven else steady


def qutip_model(
    circuit: Circuit, observe: tuple[str, ...], all_channels: bool
) -> tuple[Any, list[Any], Any, dict[str, Any], list[str]]:
    """H, the collapse operators, the initial state, the observables by name, and the subsystems' names."""
    derivation, values = derive_for_numbers(circuit), parameter_values(circuit.parameters)
    dimensions = {site: derivation.dimension(site) for site in derivation.start}
    size = math.prod(dimensions.values())
    limits.require_at_most(size, limits.HILBERT_DIMENSION, "the Hilbert dimension", "Lower the Fock cutoffs.")
    setup = Setup(derivation, circuit.experiment, values)
    readout = Readout(setup, operator_columns(setup, (*circuit.experiment.observables, *observe)))
    equation = master_equation(derivation, setup.register, readout.observables)
    channels = (*equation.channels, *(equation.set_apart if all_channels else ()))
    require_memory(
        size * 40 * sum(len(x.terms) for x in (equation.H, *derivation.L)), "the QuTiP model", "Lower the Fock cutoffs."
    )
    H, *L = (qutip_operator(x, dimensions, values) for x in (equation.H, *(channel.L for channel in channels)))
    observables = {
        x.name: qutip_operator(readout.observables[x.pairs[0][1]], dimensions, values) for x in readout.columns
    }
    return H, L, to_qobj(density_matrix(setup.state, dimensions), dimensions), observables, list(map(str, dimensions))
