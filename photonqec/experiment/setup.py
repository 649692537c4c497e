"""A circuit's experiment in terms of its derived sites: the state that it starts in, and its code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from photonqec.algebra.basis import PAULI_LETTERS, PAULIS, Site, Word
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import level_index, outer
from photonqec.circuit.document import Experiment
from photonqec.codes.pauli import Pauli, PauliSum, dependencies
from photonqec.codes.stabilizer import Bloch, StabilizerCode
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.observables import find_site
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.expressions.kets import QUBIT_STATES, ket_amplitudes
from photonqec.expressions.numeric import evaluate, is_real
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.expressions.units import refuse_decibels
from photonqec.inputs import limits

PLUS_Y: Bloch = (0, 1, 0)


@dataclass(frozen=True, eq=False)
class InitialState:
    """A product of the register's state, which is a multiple of a projector, and a ket for every other site."""

    register: tuple[Site, ...]
    paulis: PauliSum  # the register's density matrix
    kets: Mapping[Site, np.ndarray]

    @cached_property
    def density(self) -> Operator:
        return on_register(self.paulis, self.register)

    def photons(self, site: Site) -> int:
        """The most that a mode starts with."""
        return int(np.flatnonzero(self.kets[site])[-1])

    def moments(self, modes: Sequence[Site]) -> tuple[np.ndarray, np.ndarray]:
        """The means of (q₁, p₁, q₂, …), and their covariance in normal order."""
        return np.zeros(2 * len(modes)), np.diag(np.repeat([float(self.photons(site)) for site in modes], 2))

    def fitted(self, dimensions: Mapping[Site, int]) -> InitialState:
        """The state of these sites alone, which hold all of the register or none of it, at these cutoffs."""
        kets = {
            site: np.pad(self.kets[site], (0, size))[:size] for site, size in dimensions.items() if site in self.kets
        }
        if self.register and self.register[0] not in dimensions:
            return InitialState((), {"": 1}, kets)
        return InitialState(self.register, self.paulis, kets)


def on_register(paulis: PauliSum, register: tuple[Site, ...]) -> Operator:
    """A sum of Pauli strings on the first two levels of each site, and zero on the others."""
    terms = []
    for letters, number in paulis.items():
        pairs = list(zip(register, letters, strict=True))
        term = Operator.word(frozenset((site, PAULIS[x]) for site, x in pairs if x != "I")) * complex(number)
        for site in (site for site, letter in pairs if letter == "I" and len(site.levels) > 2):
            term *= outer(site, 0, 0) + outer(site, 1, 1)
        terms.append(term)
    return Operator.sum(terms)


def register_letters(word: Word, register: tuple[Site, ...]) -> str | None:
    """The Pauli string that a word has on the register, if it is one."""
    factors = dict(word)
    letters = [PAULI_LETTERS.get(factors[site]) if site in factors else "I" for site in register]
    return None if None in letters else "".join(map(str, letters))


def ket_paulis(amplitudes: np.ndarray, qubits: int) -> PauliSum:
    proxies = tuple(Site(f"{j:03}", "", ("g", "h")) for j in range(qubits))
    density = Operator.from_dense(np.outer(amplitudes, amplitudes.conj()), proxies)
    return {str(register_letters(word, proxies)): number.real for (word, _), number in density.terms.items()}


def bloch_vector(amplitudes: np.ndarray) -> Bloch:
    paulis = ket_paulis(amplitudes, 1)
    x, y, z = (2 * paulis.get(letter, 0).real for letter in "XYZ")
    return x, y, z


def level_ket(site: Site, dimension: int, level: str | int) -> np.ndarray:
    ket, name = np.zeros(dimension, complex), str(level).strip().replace("−", "-")
    if name in site.levels:
        ket[site.levels.index(name)] = 1
    elif site.levels and name in ("+", "-"):
        ket[:2] = QUBIT_STATES[name]
    elif name.isascii() and name.isdigit() and len(name) < 9 and int(name) < dimension:
        ket[int(name)] = 1
    elif site.levels:
        level_index(site, name)
    else:
        raise PhotonQECError(f"{quoted(level)} is no photon number below the cutoff, {dimension}. Change either.")
    return ket


def end_time(experiment: Experiment, values: Mapping[str, complex]) -> float:
    with located("t_end"):
        value = evaluate(parse(experiment.t_end), values)
        refuse_decibels(experiment.t_end, value)
        if not is_real(value) or value.real <= 0:
            raise PhotonQECError(f"{quoted(experiment.t_end)} is not a positive time. Write one, such as 10.")
    return value.real


def register_sites(derivation: Derivation, experiment: Experiment) -> tuple[Site, ...]:
    with located("experiment: register"):
        register = tuple(find_site(derivation, name, levels=True) for name in experiment.register)
        if len(set(register)) < len(register):
            raise PhotonQECError("a qubit stands twice. List each once.")
    return register


def state_symbols(experiment: Experiment) -> list[str]:
    with located("experiment: state"):
        return [
            name
            for text in (experiment.state, experiment.logical_state)
            if text
            for name in names_in(parse(text, "ket"))
        ]


class Setup:
    """The experiment for one set of parameter values."""

    def __init__(self, derivation: Derivation, experiment: Experiment, values: Mapping[str, complex]) -> None:
        self.derivation = derivation
        self.register = register_sites(derivation, experiment)
        self.given_code: StabilizerCode | None = None
        with located("experiment"):
            self.state = InitialState(self.register, self._register_state(experiment, values), self._kets(experiment))

    def _kets(self, experiment: Experiment) -> dict[Site, np.ndarray]:
        levels: dict[Site, str | int] = {
            site: site.levels[level] if site.levels else level for site, level in self.derivation.start.items()
        }
        kets = {site: level_ket(site, self.derivation.dimension(site), level) for site, level in levels.items()}
        for name, level in experiment.initial.items():
            with located(f"initial: {name}"):
                site = find_site(self.derivation, name)
                if site in self.register:
                    raise PhotonQECError("it is in the register, whose state sets it. Remove it from one of them.")
                room = limits.CUTOFF if self.derivation.lacks_cutoff(site) else self.derivation.dimension(site)
                kets[site] = level_ket(site, room, level)
        return {site: ket for site, ket in kets.items() if site not in self.register}

    def _register_state(self, experiment: Experiment, values: Mapping[str, complex]) -> PauliSum:
        qubits = len(self.register)
        if experiment.stabilizers or experiment.logical_x or experiment.logical_z:
            self.given_code = StabilizerCode.from_text(
                experiment.stabilizers, experiment.logical_x, experiment.logical_z
            )
            if self.given_code.qubits != qubits:
                raise PhotonQECError(
                    f"the code has {self.given_code.qubits} qubits and the register {qubits}. Make them agree."
                )
        if experiment.logical_state and (experiment.state or not self.given_code):
            raise PhotonQECError("logical_state needs stabilizers and no state. Remove it, or change those.")
        if experiment.state:
            if not qubits:
                raise PhotonQECError('there is a state but no register. List its qubits under "register".')
            with located("state"):
                return ket_paulis(ket_amplitudes(experiment.state, qubits, values), qubits)
        if self.given_code:
            with located("logical_state"):
                bloch = bloch_vector(ket_amplitudes(experiment.logical_state or "|0> + i|1>", 1, values))
            return self.given_code.density(bloch)
        if qubits:
            raise PhotonQECError(f"the register has no state. Give a ket such as |{'g' * qubits}>, or stabilizers.")
        return {"": 1}

    def expectation(self, pauli: Pauli) -> float:
        return (self.state.paulis.get(pauli.letters, 0) * pauli.sign).real * 2 ** len(self.register)

    @property
    def is_pure(self) -> bool:
        return abs(sum(abs(x) ** 2 for x in self.state.paulis.values()) * 2 ** len(self.register) - 1) < 1e-9

    @cached_property
    def code(self) -> StabilizerCode | None:
        """The code that was given, or else the one whose stabilizers the circuit's probes report to its relays."""
        if self.given_code or not self.register:
            return self.given_code
        words = {word for L in self.derivation.L for word, _ in L.terms if any(s not in self.register for s, _ in word)}
        strings = {register_letters(word, self.register) or "I" for word in words}
        stabilizers: list[Pauli] = []
        for pauli in sorted((Pauli(x) for x in strings if set(x) != {"I"}), key=lambda x: (len(x.support), x.support)):
            value = self.expectation(pauli)
            if abs(abs(value) - 1) < 1e-9 and not dependencies([x.bits for x in (*stabilizers, pauli)]):
                stabilizers.append(Pauli(pauli.letters, round(value)))
        if len(stabilizers) != len(self.register) - 1:
            return None
        return StabilizerCode.checked(tuple(stabilizers), len(self.register))

    @cached_property
    def stored_bloch(self) -> Bloch | None:
        """The logical qubit's state, or without a code the first qubit's. None if it is not pure."""
        qubits = len(self.register)
        axes = self.code.logicals if self.code else [Pauli.single(letter, 0, qubits) for letter in "XYZ"]
        x, y, z = map(self.expectation, axes)
        return (x, y, z) if abs(x * x + y * y + z * z - 1) < 1e-9 else None

    def suffered_errors(self) -> list[Pauli]:
        """The one-qubit Paulis that are channels of the circuit."""
        words = (next(iter(L.by_word())) for L in self.derivation.L if len(L.by_word()) == 1)
        strings = {register_letters(word, self.register) for word in words if len(word) == 1}
        errors = [Pauli(letters) for letters in strings if letters and set(letters) != {"I"}]
        return sorted(errors, key=lambda error: ("XZY".index(error.letters.strip("I")), error.support))
