"""Runs one jump trajectory of a circuit, and reads from it all that the canvas can show."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from photonqec.algebra.basis import PAULI_LETTERS, Site
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import outer
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.master_equation import master_equation
from photonqec.errors import PhotonQECError
from photonqec.experiment.over_time import check_over_time
from photonqec.experiment.readout import Readout, operator_columns
from photonqec.experiment.setup import Setup, end_time, on_register
from photonqec.expressions.numeric import parameter_values
from photonqec.inspection.events import Key, Narrator
from photonqec.inspection.film import Film
from photonqec.system.progress import Progress, no_progress
from photonqec.unravelling.model import Model
from photonqec.unravelling.replay import Moment, Replay
from photonqec.unravelling.whole import whole_task

_FRAMES = 241  # at even times, beside those that the run asks for
_MOST_STEPS = 20_000
_MOST_TRIES, _STEPS_FOR_TRIES = 8, 3000  # in the search for a run that catches an error


def _readings(circuit: Circuit, setup: Setup) -> Iterator[tuple[Key, Operator]]:
    derivation, read = setup.derivation, set()
    for wire in derivation.flat.wires:
        for way, end in enumerate((wire.source, wire.target)[: 1 + wire.two_way]):
            field = Operator.sum(derivation.fields[end].values()).inexact()
            read |= {item for word, _ in field.terms for item in word}
            yield ("flux", wire.key, str(way)), field.dag() * field
    for site in derivation.start:
        if setup.code and site in setup.register:
            for letter, drive in _drives(derivation.H, site, {f for other, f in read if other == site}).items():
                yield ("drive", site.part, letter), drive * drive
        elif site.levels:
            yield from ((("level", site.part, name), outer(site, j, j)) for j, name in enumerate(site.levels))
        else:
            yield ("photons", site.part, site.name), Operator.word(frozenset({(site, (1, 1))}))
    for j, pauli in enumerate(setup.code.stabilizers if setup.code else ()):
        yield ("parity", str(j), ""), on_register({pauli.letters: pauli.sign}, setup.register)
    if setup.code and setup.stored_bloch:
        yield ("logical", "", ""), on_register(setup.code.logical_projector(setup.stored_bloch), setup.register)
    readout = Readout(setup, operator_columns(setup, tuple(circuit.experiment.observables))[:2])
    for column in [column for column in readout.columns if len(column.pairs) == 1][:1]:
        yield ("curve", column.name, ""), readout.observables[column.pairs[0][1]]


def _drives(H: Operator, site: Site, probed: set[tuple[int, int]]) -> dict[str, Operator]:
    """The terms of H that change what the probes read of a qubit, by the Pauli that they apply."""
    flips = {letter: factor for factor, letter in PAULI_LETTERS.items() if (probed & PAULI_LETTERS.keys()) != {factor}}
    found = {letter: H.where(lambda word, _, f=factor: (site, f) in word) for letter, factor in flips.items()}  # type: ignore[misc]
    return {letter: terms.inexact() for letter, terms in found.items() if terms}


def watch(circuit: Circuit, seed: int = 0, progress: Progress = no_progress) -> Film:
    """From `seed` on, the first run of a few in which a memory catches an error and keeps its state."""
    values, derivation = parameter_values(circuit.parameters), derive_for_numbers(circuit)
    if not derivation.start and not derivation.flat.wires:
        raise PhotonQECError("there is nothing to watch yet. Wire a laser to an atom or a cavity.")
    setup, end = Setup(derivation, circuit.experiment, values), end_time(circuit.experiment, values)
    readings = dict(_readings(circuit, setup))
    check_over_time(derivation, circuit.parameters, end)
    channels = {x.output: x.L for x in master_equation(derivation, setup.register, readings.values()).channels}
    task = whole_task(
        setup, list(derivation.start), derivation.H, list(channels.values()), list(readings.values()), values,
        np.linspace(0, end, _FRAMES),
    )  # fmt: skip
    replay, narrator, films = Replay(Model(task, all_drives=True)), Narrator(setup, channels), []
    for number in range(seed, seed + _MOST_TRIES):
        moments, notes = _moments(replay, number, None, progress), []
        if moments[-1].time == end and not replay.jumps and replay.hazard > 1e-9:
            notes.append(f"It is one with a jump, as {-100 * math.expm1(-replay.hazard):.2g}% of runs are.")
            moments = _moments(
                replay, number, replay.hazard * np.random.default_rng(number).uniform(0.1, 0.6), progress
            )
        if moments[-1].time < end:
            notes.append(f"It stops at t = {moments[-1].time:.3g}, after {_MOST_STEPS:,} steps.")
        notes += [f"The Fock cutoff of {site} is too low." for site in sorted(replay.crowded)]
        curves = dict(zip(readings, np.array([x.values for x in moments]).T, strict=True))
        film = narrator.film(moments, curves)
        film.seed, film.note = number, " ".join(notes)
        films.append(film)
        if _merit(film) == 2 or not any(key[0] == "drive" for key in readings) or replay.steps > _STEPS_FOR_TRIES:
            break
    return max(films, key=_merit)


def _merit(film: Film) -> int:
    kinds = {event.kind for event in film.events}
    return ("caught" in kinds) * (2 - ("lost" in kinds))


def _moments(replay: Replay, seed: int, first_hazard: float | None, progress: Progress) -> list[Moment]:
    moments, last = list[Moment](), replay.steps + _MOST_STEPS
    for moment in replay.moments(seed, first_hazard):
        moments += [moment] if moment else []
        progress(moments[-1].time / replay.model.times[-1])
        if replay.steps > last:
            break
    return moments
