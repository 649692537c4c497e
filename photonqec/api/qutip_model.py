"""A circuit's model as QuTiP's objects, as the public API gives it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from photonqec.circuit import document
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.master_equation import master_equation
from photonqec.errors import PhotonQECError, PhotonQECWarning
from photonqec.experiment.matrices import density_matrix
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.readout import Column, Readout, operator_columns
from photonqec.experiment.setup import Setup, end_time
from photonqec.expressions.numeric import parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.inputs import limits
from photonqec.simulation.export_cutoffs import export_cutoffs
from photonqec.system.memory import require_memory

_LARGEST_DENSE = 24


@dataclass(frozen=True)
class QutipModel:
    """For `mesolve(H, rho0, times, c_ops, e_ops=e_ops, options=options)`, inside `CoreOptions(**core_options)`."""

    H: Any
    c_ops: list[Any]
    rho0: Any
    e_ops: dict[str, Any]
    subsystems: list[str]
    options: dict[str, Any] = field(default_factory=dict)
    core_options: dict[str, Any] = field(default_factory=dict)


def to_qutip(circuit: document.Circuit, observe: Iterable[str], all_channels: bool, t_end: float | None) -> QutipModel:
    from photonqec.qutip_bridge import model as bridge

    if t_end is not None:
        circuit = replace(circuit, experiment=replace(circuit.experiment, t_end=t_end))
    derivation, values, observe = derive_for_numbers(circuit), parameter_values(circuit.parameters), tuple(observe)
    setup, end = Setup(derivation, circuit.experiment, values), float(document.Experiment.t_end)
    if t_end is not None or set(names_in(parse(circuit.experiment.t_end))) <= values.keys():
        end = end_time(circuit.experiment, values)
    readout = Readout(setup, operator_columns(setup, (*circuit.experiment.observables, *observe)))
    equation = master_equation(derivation, setup.register, readout.observables)
    H, L = equation.H, [channel.L for channel in (*equation.channels, *(equation.set_apart if all_channels else ()))]
    check_over_time(derivation, circuit.parameters, end)
    dimensions, doubts = export_cutoffs(circuit, observe)
    size, cure = math.prod(dimensions.values()), "Lower the Fock cutoffs."
    limits.require_at_most(size, limits.HILBERT_DIMENSION, "the Hilbert dimension", cure)
    require_memory(size * 40 * sum(len(x.terms) for x in (H, *L)), "the QuTiP model", cure)
    options = {"atol": 1e-12, "rtol": 1e-10, "nsteps": bridge.MOST_STEPS}
    if step := bridge.longest_step(H, L, values, end):
        options["max_step"] = step
        doubts.append(
            f"a drive has a pulse as short as {4 * step:.2g}, which QuTiP may step over. "
            "Pass options=model.options, which sets max_step."
        )
    rate = bridge.smallest_rate(H, L, values, end)
    dense = bool(rate) and size <= _LARGEST_DENSE  # QuTiP drops small entries from sparse matrices only
    if rate and not dense:
        doubts.append(
            f"a rate is as small as {rate:.2g}, which QuTiP takes for zero. "
            "Solve inside `with qutip.CoreOptions(**model.core_options):`, or choose a longer unit of time."
        )
    for doubt in doubts:
        warnings.warn(doubt, PhotonQECWarning, stacklevel=3)
    with bridge.qutip.CoreOptions(**bridge.CORE_OPTIONS):
        observables = [bridge.qutip_operator(x, dimensions, values) for x in readout.observables]
        return QutipModel(
            _stored(bridge.qutip_operator(H, dimensions, values), dense),
            [_stored(bridge.qutip_operator(x, dimensions, values), dense) for x in L],
            bridge.to_qobj(density_matrix(setup.state.fitted(dimensions), dimensions), dimensions),
            {x.name: _read(x, observables) for x in readout.columns},
            list(map(str, dimensions)),
            options,
            dict(bridge.CORE_OPTIONS) if rate else {"auto_tidyup": False},  # with no atol, results come out complex
        )


def _read(column: Column, observables: list[Any]) -> Any:
    """An operator, or for a variance a function of the time and the state."""
    import qutip

    if column.variance_of is None:
        return observables[column.pairs[0][1]]
    operators = {pair: qutip.QobjEvo(observables[pair[1]]) for pair in column.pairs}

    def variance(t: float, state: Any) -> float:
        if state.isket:
            raise PhotonQECError(f"{column.name} is no mean over trajectories. Solve for the density matrix.")
        return float(column.value({pair: x.expect(t, state).real for pair, x in operators.items()}))

    return variance


def _stored(operator: Any, dense: bool) -> Any:
    return operator.to("dense") if dense else operator
