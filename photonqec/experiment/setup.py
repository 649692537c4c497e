"""A circuit's experiment in terms of its derived sites: the state that it starts in, and its code."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from photonqec.algebra.basis import PAULI_LETTERS, PAULIS, Site, Word
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import outer
from photonqec.circuit.document import Experiment
from photonqec.codes.pauli import Pauli, PauliSum, dependencies
from photonqec.codes.stabilizer import Bloch, StabilizerCode
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.observables import find_site
from photonqec.errors import Doubt, PhotonQECError, located, quoted
from photonqec.experiment.starts import Start
from photonqec.experiment.starts import level_ket as level_ket
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.numeric import evaluate, is_real
from photonqec.expressions.parser import parse
from photonqec.expressions.starts import is_ket
from photonqec.expressions.tree import names_in
from photonqec.expressions.units import refuse_decibels
from photonqec.inputs import limits

PLUS_Y: Bloch = (0, 1, 0)
_HARMLESS_CLIP = 1e-7


@dataclass(frozen=True, eq=False)
class InitialState:
    """A product of the register's state, which is a multiple of a projector, and a ket for every other site."""

    register: tuple[Site, ...]
    paulis: PauliSum  # the register's density matrix
    starts: Mapping[Site, Start]

    @cached_property
    def density(self) -> Operator:
        return on_register(self.paulis, self.register)

    @cached_property
    def kets(self) -> dict[Site, np.ndarray]:
        return {site: start.ket for site, start in self.starts.items()}

    def photons(self, site: Site) -> int:
        """The most that a mode starts with, but for a tail that does not count."""
        return self.starts[site].photons

    def moments(self, modes: Sequence[Site]) -> tuple[np.ndarray, np.ndarray]:
        """The means of (q₁, p₁, q₂, …), and their covariance in normal order."""
        means, covariance = np.zeros(2 * len(modes)), np.zeros((2 * len(modes),) * 2)
        for j, site in enumerate(modes):
            own = slice(2 * j, 2 * j + 2)
            means[own], covariance[own, own] = self.starts[site].moments()
        return means, covariance

    def fitted(self, dimensions: Mapping[Site, int]) -> InitialState:
        """The state of these sites alone, which hold all of the register or none of it, at these cutoffs."""
        starts = {site: self.starts[site].cut_to(size) for site, size in dimensions.items() if site in self.starts}
        if self.register and self.register[0] not in dimensions:
            return InitialState((), {"": 1}, starts)
        return InitialState(self.register, self.paulis, starts)

    def clipped(self, dimensions: Mapping[Site, int]) -> Iterator[Doubt]:
        """Where these cutoffs leave out some of the start."""
        for site, size in dimensions.items():
            if site in self.starts and (lost := self.starts[site].beyond(size)) > _HARMLESS_CLIP:
                if size == limits.CUTOFF:
                    raise PhotonQECError(
                        f"{site.part}: its start needs over {size:,} Fock levels. Use less light, or keep to a linear "
                        "circuit and to observables that are polynomials, which need no cutoff.",
                        [site.part],
                    )
                text = (
                    f"{site.part}: the Fock cutoff of {size} leaves out a population of {lost:.2g} from the start of "
                    f"mode {site.name}. Raise its cutoff, or remove it so that it is found for you."
                )
                yield Doubt(text, f"cutoff at the start of {site}", lost)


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
        nodes = [parse(text, "ket") for text in (experiment.state, experiment.logical_state) if text]
    for name, written in experiment.initial.items():
        with located(f"experiment: initial: {name}"):
            nodes += [parse(written, "start")] if is_ket(written) else []
    return [name for node in nodes for name in names_in(node)]


class Setup:
    """The experiment for one set of parameter values."""

    def __init__(self, derivation: Derivation, experiment: Experiment, values: Mapping[str, complex]) -> None:
        self.derivation = derivation
        self.register = register_sites(derivation, experiment)
        self.given_code: StabilizerCode | None = None
        with located("experiment"):
            paulis = self._register_state(experiment, values)
            self.state = InitialState(self.register, paulis, self._starts(experiment, values))

    def _starts(self, experiment: Experiment, values: Mapping[str, complex]) -> dict[Site, Start]:
        derivation, starts = self.derivation, {}
        for site, level in derivation.start.items():
            with located(site.part, [site.part]):
                # A limit leaves its modes empty, and a part with none may fill its own.
                own = site.levels[level] if site.levels else derivation.models[site.part].start.get(site, 0)
                starts[site] = self._start(site, own, values)
        for name, written in experiment.initial.items():
            with located(f"initial: {name}"):
                site = find_site(derivation, name)
                if site in self.register:
                    raise PhotonQECError("it is in the register, whose state sets it. Remove it from one of them.")
                starts[site] = self._start(site, written, values)
        return {site: start for site, start in starts.items() if site not in self.register}

    def _start(self, site: Site, written: str | int, values: Mapping[str, complex]) -> Start:
        size, free = self.derivation.dimension(site), self.derivation.lacks_cutoff(site)
        if not is_ket(written):
            ket = level_ket(site, limits.CUTOFF if free else size, written)
            return Start(ket[: max(size, np.flatnonzero(ket)[-1] + 1)])
        start = Start.typed(site, str(written), values)
        if not free and start.amplitude is None and not start.ket[:size].any():
            raise PhotonQECError(f"{quoted(written)} lies wholly above the cutoff, {size}. Change either.")
        return start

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
