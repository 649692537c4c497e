"""A circuit's columns in the limit of long times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from photonqec.algebra.basis import Site
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import annihilator
from photonqec.circuit.document import Circuit
from photonqec.derivation.derivation import Derivation
from photonqec.experiment.doubts import range_doubts
from photonqec.experiment.drives import drives_of
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.problem import Problem, Solution
from photonqec.experiment.setup import end_time
from photonqec.expressions.numeric import missing_values, parameter_values, with_dependencies
from photonqec.measurements.direct import Direct
from photonqec.measurements.gaussian import Gaussian
from photonqec.measurements.iterated import Iterated, seconds_to_iterate
from photonqec.measurements.levels import LevelSearch
from photonqec.measurements.reduced import Sandwich
from photonqec.measurements.settling import Settled, settled
from photonqec.measurements.stationary import Stationary
from photonqec.simulation.cutoffs import CutoffSearch
from photonqec.simulation.groups import Group
from photonqec.simulation.linear import degree
from photonqec.simulation.simulator import simulator_for
from photonqec.simulation.solver import TooCostlyError
from photonqec.system.progress import Progress

_QUICK = 2.0  # seconds, within which a direct solve is always chosen


@dataclass
class Evidence:
    detail: str = ""
    warnings: list[str] = field(default_factory=list)
    cutoffs: dict[str, int] = field(default_factory=dict)


class Question:
    """What is asked of one group: the means of its observables, and perhaps Σ ⟨A(0) later(τ) C(0)⟩."""

    def __init__(
        self, search: CutoffSearch, later: Operator | None = None, sandwiches: Sequence[Sandwich] = ()
    ) -> None:
        group, self._later, self._sandwiches = search.group, later, sandwiches
        watched = Group(group.sites, group.H, group.L, list(group.observables))
        modes = {site: annihilator(site) for site in group.sites if not site.levels}
        self._photons: dict[Site, int] = {site: watched.read(a.dag() * a) for site, a in modes.items()}
        self._search = CutoffSearch(watched, search.states, search.given)

    def answer(self, when: Settled, evidence: Evidence, progress: Progress) -> Stationary:
        def solve(problem: Problem, seconds: float) -> Stationary:
            if not self._later and (iterating := seconds_to_iterate(problem)) < seconds:
                with suppress(TooCostlyError):
                    return Direct(problem, None, (), when, max(iterating, _QUICK), progress)
                with suppress(TooCostlyError):
                    return Iterated(problem, when, progress)
            return Direct(problem, self._later, self._sandwiches, when, seconds, progress)

        search = LevelSearch(self._search, self._photons, when, solve)
        state = search.result()
        evidence.warnings += [*search.doubts, *state.checked()]
        evidence.warnings += [] if state.forgets else self._search.states[0].clipped(state.problem.dimensions)
        evidence.cutoffs |= {str(site): size for site, size in state.problem.dimensions.items() if not site.levels}
        evidence.detail = state.detail
        return state


class Needs:
    """What some operators need before they are constant: values for their symbols, and an end to their drives."""

    def __init__(self, operators: Iterable[Operator]) -> None:
        operators = list(operators)
        self._symbols = {symbol.name for operator in operators for symbol in operator.symbols} - {"t"}
        self._drives = drives_of(operators)

    def met(
        self, circuit: Circuit, derivation: Derivation, values: Mapping[str, complex], evidence: Evidence
    ) -> Settled:
        if missing := sorted(self._symbols - values.keys()):
            definitions = derivation.translator.definitions
            raise missing_values(sorted(with_dependencies(missing, definitions) - definitions.keys() - values.keys()))
        when = settled(self._drives, values, end_time(circuit.experiment, values) if self._drives else 0)
        if when.time:
            check_over_time(derivation, circuit.parameters, when.time)
        evidence.warnings += [x.message for x in range_doubts(derivation, values, when.time or None)]
        return when


_QUESTIONS: WeakKeyDictionary[CutoffSearch, Question] = WeakKeyDictionary()
_NEEDS: WeakKeyDictionary[object, Needs] = WeakKeyDictionary()


def _group_means(
    search: CutoffSearch, when: Settled, evidence: Evidence, progress: Progress
) -> tuple[np.ndarray, Gaussian | None]:
    observables = search.group.observables
    highest = max((degree(word) for x in observables for word, _ in x.terms), default=0)
    if linear := Gaussian.of(search, when, highest):
        evidence.warnings += linear.doubts
        evidence.detail = evidence.detail or linear.detail
        return linear.means(observables)[None], linear
    if search not in _QUESTIONS:
        _QUESTIONS[search] = Question(search)
    return _QUESTIONS[search].answer(when, evidence, progress).means[:, : len(observables)], None


def steady_columns(circuit: Circuit, names: tuple[str, ...], progress: Progress) -> tuple[dict[str, float], Evidence]:
    """`names` are as for a `Simulator`, whose columns these are."""
    values = parameter_values(circuit.parameters)
    prepared = simulator_for(circuit, names).prepared(circuit.parameters, values)
    readout, evidence = prepared.readout, Evidence(warnings=[x.message for x in prepared.doubts])
    if prepared not in _NEEDS:
        _NEEDS[prepared] = Needs([*readout.observables, *(x for g in prepared.groups.groups for x in (g.H, *g.L))])
    when = _NEEDS[prepared].met(circuit, prepared.derivation, values, evidence)
    found = [_group_means(search, when, evidence, progress) for search in prepared.searches]
    solutions = [Solution(means.real[..., None], "", "") for means, _ in found]
    means, _ = prepared.groups.combined(solutions, len(readout.states), values, np.array([when.late]))
    columns = {}
    for column in readout.columns:
        columns[column.name] = float(column.value(means)[0]) + 0.0  # never −0
        for _, linear in found:
            if linear and column.variance_of and column.variance_of.sites <= set(linear.sites):
                columns[column.name] = linear.variance(column.variance_of)
    if prepared.bare:
        bare = replace(prepared.bare.circuit, parameters=circuit.parameters)
        ordered = list(columns.items())
        ordered.insert(
            prepared.names.index("bare_qubit"),
            ("bare_qubit", steady_columns(bare, ("fidelity",), progress)[0]["fidelity"]),
        )
        columns = dict(ordered)
    return columns, evidence
