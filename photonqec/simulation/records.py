"""Runs of a circuit as its detectors see them."""

from __future__ import annotations

import numpy as np

from photonqec.algebra.operator import ZERO, Operator
from photonqec.circuit.document import Circuit, PortRef
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.master_equation import master_equation
from photonqec.errors import Doubt, PhotonQECError, located, quoted, worst_of_each_kind
from photonqec.experiment.doubts import range_doubts
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.pulse_doubts import cut_pulses, fast_pulses
from photonqec.experiment.setup import end_time
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.inputs.options import LIFETIMES, RunOptions
from photonqec.simulation.groups import Groups
from photonqec.simulation.simulator import OWN_AND_BARE, Run, simulator_for
from photonqec.system.progress import Progress, no_progress
from photonqec.unravelling.detection import Detection
from photonqec.unravelling.model import Model
from photonqec.unravelling.walker import Walker
from photonqec.unravelling.whole import whole_task

_FULL = 1e-5  # the population of the top levels at which a cutoff is in doubt


def _seen(derivation: Derivation, name: str) -> Operator:
    """c = √η exp(−iφ) L"""
    part, L = derivation.models[name].physical, dict(zip(derivation.outputs, derivation.L, strict=True))
    with located(name, [name]):
        turn = part.phase(-part.value("phase")) if part.settings["kind"] == "homodyne" else 1
        return L.get(PortRef(name, "absorbed"), ZERO) * Operator.of(part.sqrt(part.value("efficiency")) * turn)


class Recorder:
    """Makes the records of one circuit for any seed."""

    def __init__(self, circuit: Circuit, options: RunOptions) -> None:
        if refused := [name for name in options.observe if name in LIFETIMES]:
            raise PhotonQECError(f"{refused[0]} belongs to the average, not to one record. Use simulate for it.")
        values = parameter_values(circuit.parameters)
        prepared = simulator_for(circuit, (OWN_AND_BARE, *options.observe)).prepared(circuit.parameters, values)
        derivation, self._readout = prepared.derivation, prepared.readout
        parts = {name: part for name, part in derivation.flat.parts.items() if part.type == "detector"}
        self.homodyne = {name: part.settings["kind"] == "homodyne" for name, part in parts.items()}
        if not parts:
            raise PhotonQECError("there is no detector, so nothing is recorded. End a beam in one.")
        if len(self._readout.states) > 1:
            raise PhotonQECError("a record follows one start, not six. Observe fidelity or logical_fidelity.")
        if taken := parts.keys() & {"t", *prepared.names}:
            raise PhotonQECError(f"the detector {quoted(min(taken))} has the name of a column. Rename it.", taken)
        self._times = times = np.linspace(0, options.t_end or end_time(circuit.experiment, values), options.points)
        observables, seen = self._readout.observables, [_seen(derivation, name) for name in parts]
        count = len(times) * (len(observables) + len(seen))
        limits.require_at_most(count, limits.RESULT_VALUES, "the number of values", "Ask for fewer points.")
        check_over_time(derivation, circuit.parameters, times[-1], observables)
        setup = prepared.setup
        read = [
            *observables,
            *(c if mixes else c.dag() * c for c, mixes in zip(seen, self.homodyne.values(), strict=True)),
        ]
        equation = master_equation(derivation, setup.register, read)
        watched = (x for x in equation.set_apart if x.output.component in parts)
        channels = [channel.L for channel in (*equation.channels, *watched)]
        groups = Groups(list(derivation.start), equation.H, channels, setup.register, [*observables, *seen]).groups
        sites, H = [site for group in groups for site in group.sites], Operator.sum(group.H for group in groups)
        L = [*(x for group in groups for x in group.L), *seen]
        self._model = Model(whole_task(setup, sites, H, L, observables, values, times))
        self._walker = Walker(Detection(self._model, list(self.homodyne.values())))
        self._doubts = [
            *cut_pulses(derivation, values, times[-1]),
            *worst_of_each_kind(fast_pulses(derivation, values)),
            *setup.state.clipped(self._model.sizes),
            *(x.message for x in (*prepared.doubts, *range_doubts(derivation, values, times[-1]))),
        ]
        self._bare = prepared.bare and prepared.bare.run(circuit.parameters, RunOptions(times[-1], options.points))
        self._bare_place = prepared.names.index("bare_qubit") if prepared.bare else 0

    def record(self, seed: int, progress: Progress = no_progress) -> Run:
        walk = self._walker.walk(0, np.random.SeedSequence(seed).generate_state(1, np.uint64)[0], progress)
        values, modes = walk.values.T, self._model.modes
        columns = [(column.name, column.value(values[None])) for column in self._readout.columns]
        if self._bare:
            columns.insert(self._bare_place, ("bare_qubit", self._bare.columns["fidelity"]))
        counters_first = sorted(self.homodyne, key=self.homodyne.__getitem__)
        totals = dict(zip(counters_first, values[-len(counters_first) :], strict=True))
        for name, mixes in self.homodyne.items():
            columns.append((name, np.diff(totals[name], prepend=0) / (self._times[1] if mixes else 1)))
        warnings = self._doubts + [
            Doubt(
                f"{mode.site.part}: the Fock cutoff of {mode.most} may be too low for mode {mode.site.name}: its top "
                f"levels hold a population of up to {edge:.2g}. Raise its cutoff, or remove it.",
                f"cutoff of {mode.site}",
                edge,
            )
            for mode, edge in zip(modes, walk.edges, strict=True)
            if edge > _FULL
        ]
        sizes = self._model.sizes_with(tuple(map(int, walk.levels)))
        detail = f"one record in dimension {np.prod(list(sizes.values()), dtype=int):,}, seed {seed}"
        cutoffs = {str(site): size for site, size in sizes.items() if not site.levels}
        return Run(self._times, dict(columns), {}, "record", detail, warnings, cutoffs)
