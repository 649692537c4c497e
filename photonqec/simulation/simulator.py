"""Curves from a circuit. The structure is found once, so that new parameter values cost only arithmetic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from photonqec.algebra.basis import Word
from photonqec.algebra.operator import Operator
from photonqec.algebra.vectorised import Coefficients
from photonqec.circuit.document import Circuit, Value
from photonqec.circuit.pqec_writer import physics_key
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.derive import derive_for_numbers, parameter_shapes, structure_key
from photonqec.derivation.master_equation import master_equation
from photonqec.derivation.observables import default_observables
from photonqec.errors import PhotonQECError, worst_of_each_kind
from photonqec.experiment.bare_qubit import bare_qubit
from photonqec.experiment.doubts import fixed_doubts, range_doubts
from photonqec.experiment.drives import drives_of
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.problem import Solution
from photonqec.experiment.pulse_doubts import cut_pulses, fast_pulses
from photonqec.experiment.readout import Readout
from photonqec.experiment.setup import Setup, end_time, state_symbols
from photonqec.expressions.numeric import missing_values, parameter_values, with_dependencies
from photonqec.inputs import limits
from photonqec.inputs.options import LIFETIMES, RunOptions
from photonqec.simulation.cutoffs import Attempt, CutoffSearch
from photonqec.simulation.groups import Groups
from photonqec.simulation.linear import gaussian_variance
from photonqec.simulation.moments import joint_moments
from photonqec.system.caches import CACHES
from photonqec.system.progress import Progress, no_progress, share_of

# As the first name of a column: the experiment's own columns, without or with the bare qubit.
OWN, OWN_AND_BARE = "<own>", "<own and bare>"


@dataclass
class Run:
    times: np.ndarray
    columns: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]  # standard errors, from trajectories
    method: str
    detail: str
    warnings: list[str] = field(default_factory=list)
    cutoffs: dict[str, int] = field(default_factory=dict)


class _Prepared:
    """All that does not depend on the parameters' values, but for those in the state."""

    def __init__(self, circuit: Circuit, values: Mapping[str, complex], names: tuple[str, ...]) -> None:
        self.derivation: Derivation = derive_for_numbers(circuit)
        self.state_values = {name: values.get(name) for name in state_symbols(circuit.experiment)}
        self.setup = Setup(self.derivation, circuit.experiment, values)
        bare = bare_qubit(circuit, self.setup)
        self.names = list(dict.fromkeys(names))
        if self.names[0] in (OWN, OWN_AND_BARE):
            beside = ["bare_qubit"] if bare and self.names[0] == OWN_AND_BARE else []
            stored = ["fidelity", *beside] if self.setup.register else []
            own = [*stored, *(name for name in circuit.experiment.observables if name not in LIFETIMES)]
            own = own or default_observables(self.derivation)
            self.names = list(dict.fromkeys([*own, *self.names[1:]]))
        if "bare_qubit" in self.names and not bare:
            raise PhotonQECError("bare_qubit needs a register of qubit cavities, whose error rates it takes.")
        if not self.names:
            raise PhotonQECError(
                "there is nothing to simulate: no part has a state and no light leaves. Add a laser or a cavity."
            )
        self.bare = Simulator(bare, ("fidelity",)) if bare and "bare_qubit" in self.names else None
        self.readout = Readout(self.setup, [name for name in self.names if name != "bare_qubit"])
        derivation, register, observables = self.derivation, self.setup.register, self.readout.observables
        equation = master_equation(derivation, register, observables)
        L = [channel.L for channel in equation.channels]
        self.groups = Groups(list(derivation.start), equation.H, L, register, observables)
        given = {site: derivation.dimension(site) for site in derivation.start if not derivation.lacks_cutoff(site)}
        self.searches = [CutoffSearch(group, tuple(self.readout.states), given) for group in self.groups.groups]
        operators = [*observables, *(x for group in self.groups.groups for x in (group.H, *group.L))]
        self.symbols = sorted({symbol.name for operator in operators for symbol in operator.symbols} - {"t"})
        self.drives = drives_of(operators)
        self.doubts = fixed_doubts(derivation, circuit.experiment, self.names)

    def holds_for(self, values: Mapping[str, complex]) -> bool:
        same_state = all(values.get(name) == value for name, value in self.state_values.items())
        return same_state and self.derivation.holds_for(values)


class Simulator:
    """Runs one circuit for any values of its parameters, and gives the columns `names`."""

    def __init__(self, circuit: Circuit, names: tuple[str, ...]) -> None:
        self.circuit, self.names = circuit, names
        self._prepared: _Prepared | None = None

    def prepared(self, parameters: Mapping[str, Value], values: Mapping[str, complex]) -> _Prepared:
        if not (self._prepared and self._prepared.holds_for(values)):
            self._prepared = _Prepared(replace(self.circuit, parameters=parameters), values, self.names)
        return self._prepared

    def run(
        self,
        parameters: Mapping[str, Value],
        options: RunOptions,
        progress: Progress = no_progress,
        most_seconds: float | None = None,
    ) -> Run:
        """`parameters` may differ from the circuit's in their plain numbers only."""
        return self.solve(parameters, options, progress, most_seconds)[0]

    def solve(
        self,
        parameters: Mapping[str, Value],
        options: RunOptions,
        progress: Progress = no_progress,
        most_seconds: float | None = None,
    ) -> tuple[Run, list[Attempt]]:
        """The run, and what was solved for each group."""
        values = parameter_values(parameters)
        prepared = self.prepared(parameters, values)
        if missing := [name for name in prepared.symbols if name not in values]:
            raise missing_values(_undefined(missing, prepared.derivation, values))
        times = np.linspace(0, options.t_end or end_time(self.circuit.experiment, values), options.points)
        readout, searches = prepared.readout, prepared.searches
        count = len(times) * len(readout.states) * len(readout.observables)
        limits.require_at_most(count, limits.RESULT_VALUES, "the number of values", "Ask for fewer points.")
        check_over_time(prepared.derivation, parameters, times[-1], readout.observables)
        pulses = list(cut_pulses(prepared.derivation, values, times[-1]))
        attempts = [
            search.solve(values, times, options, share_of(progress, j, len(searches)), most_seconds)
            for j, search in enumerate(searches)
        ]
        solutions = [attempt.solution for attempt in attempts]
        means, errors = prepared.groups.combined(solutions, len(readout.states), values, times)
        largest = max(attempts, key=lambda x: (x.solution.errors is not None, x.task.problem.dimension)).solution
        apart = f", for the largest of {len(solutions)} groups that evolve apart" if len(solutions) > 1 else ""
        warnings = [
            *pulses,
            *worst_of_each_kind(fast_pulses(prepared.derivation, values)),
            *(x for done in attempts if done.solution.has_cutoffs for x in readout.states[0].clipped(done.dimensions)),
            *(x for solution in solutions for x in solution.warnings),
            *(x.message for x in (*prepared.doubts, *range_doubts(prepared.derivation, values, times[-1]))),
        ]
        cutoffs = {
            str(site): size
            for x in attempts
            if x.solution.has_cutoffs
            for site, size in x.dimensions.items()
            if not site.levels
        }
        run = Run(times, {}, {}, largest.method, largest.detail + apart, list(dict.fromkeys(warnings)), cutoffs)
        for column in readout.columns:
            exact = _exact_variance(column.variance_of, solutions, values, times) if column.variance_of else None
            run.columns[column.name] = column.value(means) if exact is None else exact
            if errors is not None:
                run.errors[column.name] = column.error(means, errors)
        if prepared.bare:
            bare = prepared.bare.run(parameters, RunOptions(times[-1], options.points)).columns["fidelity"]
            columns = list(run.columns.items())
            columns.insert(prepared.names.index("bare_qubit"), ("bare_qubit", bare))
            run.columns = dict(columns)
        return run, attempts


def _exact_variance(
    operator: Operator, solutions: list[Solution], values: Mapping[str, complex], times: np.ndarray
) -> np.ndarray | None:
    """From the covariance itself, if there is one. In bright light ⟨A†A⟩ − |⟨A⟩|² would be all rounding."""
    sites = sorted(operator.sites)
    if (moments := joint_moments(solutions, sites)) is None:
        return None
    weights: dict[Word, np.ndarray] = {}
    for (word, monomial), number in operator.inexact().terms.items():
        weights[word] = weights.get(word, 0) + number * Coefficients([monomial], values)(times)[0]
    return gaussian_variance(weights, sites, *moments)


def _undefined(names: list[str], derivation: Derivation, values: Mapping[str, complex]) -> list[str]:
    """The symbols at the root of these, which are the ones to set."""
    definitions = derivation.translator.definitions
    return sorted(with_dependencies(names, definitions) - definitions.keys() - values.keys())


def _same_but_for_numbers(a: Circuit, b: Circuit) -> bool:
    """The points of a sweep share their very objects, which spares writing each out to compare it."""
    shared = all(x is getattr(b, name) for name, x in vars(a).items() if name != "parameters")
    return shared and parameter_shapes(a) == parameter_shapes(b)


def simulator_for(circuit: Circuit, names: tuple[str, ...]) -> Simulator:
    """A simulator that has already found this structure, if there is one."""
    for _, simulator in CACHES.simulators.newest_first():
        if simulator.names == names and _same_but_for_numbers(simulator.circuit, circuit):
            return simulator
    key = (structure_key(circuit), physics_key(Circuit(experiment=circuit.experiment)), names)
    return CACHES.simulators.get(key, lambda: Simulator(circuit, names))
