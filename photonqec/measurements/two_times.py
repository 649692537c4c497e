"""Response, spectra and g², each as a signal ⟨A(0) B(τ) C(0)⟩ of the steady state."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from photonqec.algebra.operator import ONE, ZERO, Operator
from photonqec.circuit.document import Circuit
from photonqec.circuit.pqec_writer import physics_key
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.master_equation import master_equation
from photonqec.errors import Doubt, PhotonQECError
from photonqec.experiment.doubts import fixed_doubts
from photonqec.experiment.setup import Setup, state_symbols
from photonqec.expressions.numeric import parameter_values
from photonqec.measurements.gaussian import Gaussian, commutators, linear_form
from photonqec.measurements.ports import Probe, field_at, input_named, is_in_loop, output_named
from photonqec.measurements.reduced import Sandwich
from photonqec.measurements.resolvent import Signal
from photonqec.measurements.settling import Settled
from photonqec.measurements.stationary import Stationary
from photonqec.measurements.steady import Evidence, Needs, Question
from photonqec.simulation.cutoffs import CutoffSearch
from photonqec.simulation.groups import Group, Groups
from photonqec.simulation.linear import degree
from photonqec.system.caches import Recent
from photonqec.system.progress import Progress

Kept = TypeVar("Kept")

_KEPT: WeakKeyDictionary[Derivation, Recent[object]] = WeakKeyDictionary()


class _Surroundings:
    """The part of a circuit that some operators touch, with every channel that can matter to them."""

    def __init__(self, setup: Setup, operators: Sequence[Operator]) -> None:
        derivation, self._state = setup.derivation, setup.state
        equation = master_equation(derivation, setup.register, operators)
        L = [channel.L for channel in equation.channels]
        touched = [Operator.word(frozenset({(site, (1, 1))})) for site in {x for op in operators for x in op.sites}]
        groups = Groups(list(derivation.start), equation.H, L, setup.register, touched).groups
        self.sites = [site for group in groups for site in group.sites]
        self._H, self._L = Operator.sum(group.H for group in groups), tuple(x for group in groups for x in group.L)
        self._given = {site: derivation.dimension(site) for site in self.sites if not derivation.lacks_cutoff(site)}
        self.degree = max((degree(word) for x in operators for word, _ in x.terms), default=0)
        self.needs = Needs([self._H, *self._L, *operators])
        self.bare = self.search([])
        self.question: Question | None = None

    def search(self, observables: list[Operator]) -> CutoffSearch:
        return CutoffSearch(Group(self.sites, self._H, self._L, observables), (self._state,), self._given)


class Bench:
    """A circuit at its values. What is worked out for it is kept with its derivation, to follow a slider."""

    def __init__(self, circuit: Circuit, progress: Progress) -> None:
        self._circuit, self._progress = circuit, progress
        self.derivation, self._values = derive_for_numbers(circuit), parameter_values(circuit.parameters)
        state_values = tuple(self._values.get(name) for name in state_symbols(circuit.experiment))
        self._start = (physics_key(Circuit(experiment=circuit.experiment)), state_values)
        doubts = self._kept("doubts", lambda: fixed_doubts(self.derivation, circuit.experiment, ()))
        self.evidence = Evidence(warnings=[x.message for x in doubts])

    def _kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        return _KEPT.setdefault(self.derivation, Recent(24)).get((self._start, key), make)  # type: ignore[return-value]

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self.derivation, self._circuit.experiment, self._values)

    def _field(self, port: str) -> Operator:
        return self._kept(("field", port), lambda: field_at(self.derivation, output_named(self.derivation, port)))

    def _settled(self, key: Hashable, operators: Sequence[Operator]) -> tuple[_Surroundings, Settled]:
        around = self._kept(key, lambda: _Surroundings(self._setup, operators))
        return around, around.needs.met(self._circuit, self.derivation, self._values, self.evidence)

    def _linear(self, around: _Surroundings, when: Settled, order: int) -> Gaussian | None:
        state = Gaussian.of(around.bare, when, order) if around.degree <= 1 else None
        if state:
            self.evidence.detail = state.detail
            self.evidence.warnings += state.doubts
        return state

    def _general(
        self, around: _Surroundings, when: Settled, ask: Callable[[], tuple[list[Operator], Operator, list[Sandwich]]]
    ) -> Stationary:
        if around.question is None:
            observables, later, sandwiches = ask()
            around.question = Question(around.search(observables), later, sandwiches)
        return around.question.answer(when, self.evidence, self._progress)

    def response(self, source: str, target: str) -> tuple[complex, Signal]:
        """r(ω) = the first, plus the signal's transform. To first order in ε, the probe adds to the adjoint generator

        B → i[H₁, B] + Σ L†BL₁ − ½{L†L₁, B},    with L₁ the probe's share of each channel.
        """
        kick = self._kept(("kick", source, target), lambda: self._kick(source, target))
        for part in kick.raman_parts:
            self.evidence.warnings.append(
                f"{part}: the probe reaches a Raman port, where the far-detuned limit lets only lasers drive a "
                "transition. Turn far_detuned off to include what the probe does there."
            )
        field = _varying(self._field(target))
        operators = [field, kick.direct, kick.H, *(x for pair in kick.channels for x in pair)]
        around, when = self._settled(("response", source, target), operators)
        plain = kick.direct.is_scalar and all(share.is_scalar for _, share in kick.channels)
        if plain and (linear := self._linear(around, when, 1)):
            row, push, direct = (
                linear_form(x, linear.sites, when.evaluate)
                for x in (field, kick.H * 1j + kick.overlap / 2, kick.direct)
            )
            return direct[1], linear.signal(commutators(push[0]), row[0])

        def ask() -> tuple[list[Operator], Operator, list[Sandwich]]:
            before, after = kick.H * 1j - kick.overlap / 2, kick.H * -1j - kick.overlap / 2
            return [kick.direct], field, [(before, ONE), (ONE, after), *((L.dag(), x) for L, x in kick.channels)]

        state = self._general(around, when, ask)
        return complex(state.means[0, 0]), _with_constant(state, state.held)

    def _kick(self, source: str, target: str) -> _Kick:
        derivation = self.derivation
        probe = Probe.at(derivation, input_named(derivation, source))
        # What acts only elsewhere commutes with the field that is read, at all later times.
        near = set(_Surroundings(self._setup, [self._field(target)]).sites)
        pairs = ((L, probe.shares.get(end, ZERO)) for end, L in zip(derivation.outputs, derivation.L, strict=True))
        return _Kick(
            probe.shares.get(output_named(derivation, target), ZERO),
            probe.H.where(lambda word, _: any(site in near for site, _ in word)),
            [(L, share) for L, share in pairs if L and share and near & (L.sites | share.sites)],
            probe.raman_parts,
        )

    def emission(self, port: str) -> tuple[complex, Signal]:
        """⟨L⟩, and ⟨δL†(0) δL(τ)⟩."""
        whole = self._field(port)
        around, when = self._settled(("emission", port), [whole])
        if linear := self._linear(around, when, 2):
            row, mean, with_later = linear.field(whole)
            return mean, linear.signal(with_later, row)
        field = _varying(whole)
        state = self._general(around, when, lambda: ([whole, field], field, [(field.dag(), ONE)]))
        return complex(state.means[0, 0]), _with_constant(state, state.held - abs(state.means[0, 1]) ** 2)

    def quadrature(self, port: str, angle: float) -> tuple[complex, Signal]:
        """⟨L⟩, and ⟨:δX(τ) δX(0):⟩ for X = L exp(−iφ) + h.c."""
        whole, turn = self._field(port), cmath.exp(-1j * angle)
        if is_in_loop(self.derivation, output_named(self.derivation, port)):
            self.evidence.warnings.append(
                f"{port} lies inside a loop, where light is no free beam. This is what a weak tap there would show, "
                "corrected for its efficiency, and it can fall below zero. Measure at an output instead."
            )
        around, when = self._settled(("quadrature", port, angle), [whole])
        if linear := self._linear(around, when, 2):
            row, mean, with_later = linear.field(whole)
            return mean, linear.signal(2 * (with_later / turn).real, 2 * (row * turn).real)
        field = _varying(whole) * turn
        X = field + field.dag()
        state = self._general(around, when, lambda: ([whole, X], X, [(field.dag(), ONE), (ONE, field)]))
        return complex(state.means[0, 0]), _with_constant(state, state.held - state.means[0, 1] ** 2)

    def coincidences(self, first: str, second: str) -> Coincidences:
        one, two = self._field(first), self._field(second)
        around, when = self._settled(("g2", first, second), [one, two])
        if linear := self._linear(around, when, 4):
            (row1, alpha, with_one), (row2, beta, with_two) = linear.field(one), linear.field(two)
            fluxes = np.abs([alpha, beta]) ** 2 + np.real([row1 @ with_one, row2 @ with_two])
            spread = np.abs(linear.late[0].V)
            _require_light((first, second), fluxes, [1e-13 * np.abs(x) @ spread @ np.abs(x) for x in (row1, row2)])
            normal, anomalous = linear.signal(with_one, row2), linear.signal(with_one.conj(), row2)

            def by_wick(N: np.ndarray, M: np.ndarray) -> np.ndarray:
                beats = 2 * ((alpha * N + alpha.conjugate() * M) * beta.conjugate()).real
                return 1 + (np.abs(N) ** 2 + np.abs(M) ** 2 + beats) / fluxes[0] / fluxes[1]

            return Coincidences((normal, anomalous), by_wick, float(np.sqrt(fluxes[0] * fluxes[1])))

        def ask() -> tuple[list[Operator], Operator, list[Sandwich]]:
            return [one.dag() * one, two.dag() * two], two.dag() * two, [(one.dag(), one)]

        state = self._general(around, when, ask)
        fluxes, sizes = state.means[0, :2].real, state.sizes[0, :2]
        _require_light((first, second), fluxes, 1e-12 * sizes)
        if (error := 1e-15 * np.prod(sizes / fluxes)) > 1e-6:
            text = f"the light is what remains of beams that nearly cancel, so rounding errors may reach {error:.0e}."
            self.evidence.warnings.append(Doubt(text, "cancelling", error))
        return Coincidences((state.signal,), lambda G: (G + state.held).real / fluxes.prod(), fluxes.prod())


@dataclass(frozen=True)
class _Kick:
    direct: Operator  # the probe's share of the field that is read
    H: Operator
    channels: list[tuple[Operator, Operator]]  # each L, with the probe's share of it
    raman_parts: tuple[str, ...]

    @cached_property
    def overlap(self) -> Operator:
        return Operator.sum(L.dag() * share for L, share in self.channels)


@dataclass(frozen=True)
class Coincidences:
    """g² as a function of some signals."""

    signals: tuple[Signal, ...]
    combine: Callable[..., np.ndarray]
    unit: float  # the size of a signal that changes g² by about 1

    def at(self, end: float, count: int) -> np.ndarray:
        times = np.linspace(0, end, count)
        return self.combine(*(x.decay(end, count) + x.lasting(times) for x in self.signals))


def _varying(field: Operator) -> Operator:
    """Without a laser's own amplitude, which does not fluctuate and could swamp what does."""
    return field.where(lambda word, _: bool(word))


def _with_constant(state: Stationary, constant: complex) -> Signal:
    """What never decays is a line of no width at zero. Several steady states can leave one."""
    signal = state.signal
    least = max(1e4 * signal.noise, (1e-9 + 100 * state.error) * abs(state.held))
    least = max(least, 1e-9 * float(np.linalg.norm(signal.b) * np.linalg.norm(signal.c)))
    if not state.is_mixture or abs(constant) <= least:
        return signal
    return replace(signal, lines=signal.lines | {0.0: signal.lines.get(0.0, 0) + constant})


def _require_light(
    ports: Sequence[str], fluxes: Sequence[float] | np.ndarray, floors: Sequence[float] | np.ndarray
) -> None:
    for port, flux, floor in zip(ports, fluxes, floors, strict=True):
        if not flux > max(floor, 1e-150):
            raise PhotonQECError(
                f"no light passes {port} in the steady state, so g2 is 0/0. Drive the circuit, or choose another port."
            )
