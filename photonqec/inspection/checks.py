"""The faults of a circuit, and the warnings and hints about one that derives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit, PortRef
from photonqec.circuit.flatten import flatten
from photonqec.circuit.structure import check_structure
from photonqec.circuit.values import entries, symbol_names, with_parameters
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.derive import derive_for_numbers
from photonqec.errors import PhotonQECError, Problem, located, worst_first
from photonqec.experiment.doubts import circuit_doubts
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.readout import Readout
from photonqec.experiment.setup import Setup, end_time, state_symbols
from photonqec.expressions.numeric import missing_values, parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.inputs.options import LIFETIMES
from photonqec.inspection.trace import Tracer, tracer_for

_NOTICEABLE_PHASE = 0.01  # radians by t_end


def check(circuit: Circuit) -> list[Problem]:
    """Errors first, then warnings, then hints."""
    problems: list[Problem] = []
    try:
        check_structure(circuit)
        values = parameter_values(circuit.parameters)
        problems += _value_faults(circuit, values)
        if not any(problem.severity == "error" for problem in problems):
            derivation = derive_for_numbers(circuit)
            problems += [*circuit_doubts(circuit), *_dark_ports(derivation), *_idle_lasers(derivation)]
            problems += _experiment_problems(circuit, derivation, values)
    except PhotonQECError as error:
        problems.append(Problem.from_error(error))
    return worst_first(dict.fromkeys(problems))


def _value_faults(circuit: Circuit, values: Mapping[str, complex]) -> Iterator[Problem]:
    users: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {}
    for entry in entries(flatten(circuit)):
        try:
            entry.check(values)
            for name in entry.symbols():
                users.setdefault(name, []).append((entry.parts, entry.wires))
        except PhotonQECError as error:
            yield Problem.from_error(error)
    for name in (name for name in symbol_names(circuit) if name not in circuit.parameters):
        parts, wires = (tuple(x for user in users.get(name, ()) for x in user[side]) for side in (0, 1))
        yield Problem("warning", f"{missing_values([name])} It stays a symbol until numbers are needed.", parts, wires)


def _dark_ports(derivation: Derivation) -> Iterator[Problem]:
    def lit(part: str, port: str) -> bool:
        return bool(derivation.field_into(PortRef(part, port)))

    for name, model in derivation.models.items():
        for ports, purpose in model.physical.lit_ports:
            if not any(lit(name, port) for port in ports):
                named = " and ".join(f"{name}.{port}" for port in ports)
                state = "is dark" if len(ports) == 1 else "are dark"
                yield Problem("warning", f"{named} {state}, so {purpose}. Wire a laser's light to it.", (name,))
        for legs in model.physical.pairs:
            dark = [leg for leg in legs if not lit(name, leg)]
            if len(dark) == 1:
                message = (
                    f"{name}.{dark[0]} is dark, so its Raman pair has one leg and cannot flip the qubit. Light both."
                )
                yield Problem("warning", message, (name,))
            elif dark:
                yield Problem("hint", f"{name} cannot be flipped until light reaches {' and '.join(legs)}.", (name,))


def _idle_lasers(derivation: Derivation) -> Iterator[Problem]:
    network = derivation.network
    wired = {link.source for link in network.links.values()}
    stateful = {site.part for site in derivation.start}
    wanted = stateful | {name for name, part in derivation.flat.parts.items() if part.type in ("beam_dump", "detector")}
    wanted |= {name for name, part in derivation.flat.parts.items() if part.type == "terminal" and "." not in name}
    useful = network.upstream(end for end in network.channel_graph if end.component in wanted)
    for block in (block for block in network.blocks if block.is_source):
        if block.outputs[0] not in wired:
            yield Problem("warning", f"{block.name} goes nowhere. Wire its output to a part.", (block.name,))
        elif stateful and block.outputs[0] not in useful:
            message = (
                f"the light of {block.name} goes nowhere: it meets no atom or cavity. Wire it on, or into a beam dump."
            )
            yield Problem("warning", message, (block.name,))


def _experiment_problems(circuit: Circuit, derivation: Derivation, values: Mapping[str, complex]) -> list[Problem]:
    experiment = circuit.experiment
    if not circuit.components:
        return [Problem("hint", "The circuit is empty. Add a laser and a part for it to shine on.")]
    if any(name not in values for name in state_symbols(experiment)):
        return []
    with located("experiment: compare"):
        with_parameters(circuit, dict.fromkeys(experiment.compare, 0))
    setup = Setup(derivation, experiment, values)
    Readout(setup, [name for name in experiment.observables if name not in ("bare_qubit", *LIFETIMES)])
    if all(name in values for name in names_in(parse(experiment.t_end))):
        check_over_time(derivation, circuit.parameters, end_time(experiment, values))
    if not setup.register:
        qubits = tuple(name for name, part in derivation.flat.parts.items() if part.type == "qubit_cavity")
        message = "no state is stored, so there is no fidelity. Give the experiment a register and a state."
        return [Problem("hint", message, qubits)] if qubits and not experiment.observables else []
    if any(name not in circuit.parameters for name in symbol_names(circuit)):
        return []
    duration = end_time(experiment, values)
    # A physical model that has no limit has no Stark shifts to speak of.
    with suppress(PhotonQECError):
        if any(model.physical.pairs for model in derivation.models.values()):
            return list(_stark_shifts(tracer_for(circuit), duration))
    return []


def _stark_shifts(tracer: Tracer, duration: float) -> Iterator[Problem]:
    """With the relays settled, the stored state and each of its one-error images should have one energy."""
    setup = tracer.setup
    errors = [{str(setup.register[x.support[0]]): x.letters.strip("I")} for x in setup.suffered_errors()]
    for error in ({}, *errors):
        moment = tracer.moment({}, error)
        shifts = {word: x for word, x in tracer.qubit_terms(moment)[1].items() if min(word)[0] in setup.register}
        shift = Operator.sum(Operator.word(word) * complex(x) for word, x in shifts.items())
        variance = moment.expectation((shift * shift).numbers(tracer.evaluate)) - moment.expectation(shifts) ** 2
        spread = 2 * math.sqrt(max(variance, 0))
        if spread * duration > _NOTICEABLE_PHASE and spread > 1e-6 * sum(map(abs, shifts.values())):
            when = "".join(f" once {name} has suffered {letter}" for name, letter in error.items())
            yield Problem(
                "warning",
                f"Stark shifts differ by {spread:.4g} across the code space{when}, which dephases the stored state. "
                "Balance the Raman beams, or turn stark_compensation on.",
                tuple(dict.fromkeys(min(word)[0].part for word in shifts)),
            )
            return
