"""Follows an error through the circuit: the qubits are held still while the relays settle."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.linalg

from photonqec.algebra.basis import PAULI_LETTERS, PAULIS, Site, Word, is_diagonal
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import level_blocks
from photonqec.circuit.document import Circuit
from photonqec.circuit.values import with_setting
from photonqec.codes.pauli import Pauli, PauliSum
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.observables import find_site
from photonqec.experiment.matrices import word_matrix
from photonqec.experiment.setup import Setup, level_ket, register_letters
from photonqec.expressions.numeric import parameter_values
from photonqec.inspection.views import Trace

Numbers = dict[Word, complex]
_SETTLING_ROUNDS = 3  # a relay may be switched by light that another routes


class Moment:
    """A product of a state of the register and a density matrix for each other site."""

    def __init__(self, register: tuple[Site, ...], paulis: PauliSum, kets: Mapping[Site, np.ndarray]) -> None:
        self.register, self.paulis = register, paulis
        self.densities = {site: np.outer(ket, ket.conj()) for site, ket in kets.items()}

    def mean(self, word: Word) -> complex:
        letters = register_letters(word, self.register)
        value = self.paulis.get(letters, 0) * 2 ** len(self.register) if letters is not None else 0
        for site, factor in (item for item in word if value and item[0] in self.densities):
            density = self.densities[site]
            value *= (_local_matrix(site, len(density), factor) * density.T).sum()
        return value

    def expectation(self, numbers: Numbers) -> float:
        return sum(number * self.mean(word) for word, number in numbers.items()).real

    def averaged(self, numbers: Numbers, kept: Collection[Site]) -> Numbers:
        """The operator that is left on `kept`."""
        result: Numbers = {}
        for word, number in numbers.items():
            own = frozenset(item for item in word if item[0] in kept)
            result[own] = result.get(own, 0) + number * self.mean(word - own)
        return result


@lru_cache(maxsize=1024)
def _local_matrix(site: Site, dimension: int, factor: tuple[int, int]) -> np.ndarray:
    return word_matrix(frozenset({(site, factor)}), {site: dimension}).toarray()


def tracer_for(circuit: Circuit) -> Tracer:
    """In the limits that parts take by default, since a frozen moment has no light in the cavities' modes."""
    limited = with_setting(with_setting(circuit, "small_volume", None), "far_detuned", None)
    values = parameter_values(circuit.parameters)
    return Tracer(Setup(derive_for_numbers(limited), circuit.experiment, values), values)


class Tracer:
    def __init__(self, setup: Setup, values: Mapping[str, complex]) -> None:
        self.setup, derivation = setup, setup.derivation
        self.evaluate = Evaluator({"t": 0, **values})
        self.H = derivation.H.numbers(self.evaluate)
        self.rates = self._switching_rates()
        self.qubits = [site for site in derivation.start if site.levels and site not in self.rates]
        fields = (
            share for link in derivation.network.links.values() for share in derivation.fields[link.source].values()
        )
        self.probed = {
            item for share in fields for word, _ in share.terms for item in word if item[1] in PAULIS.values()
        }

    def _switching_rates(self) -> dict[Site, dict[tuple[int, int], Numbers]]:
        """For each site that light alone moves between levels, the operator of each rate."""
        derivation = self.setup.derivation
        coherent = {site for word in self.H for site, factor in word if not is_diagonal(factor)}
        rates: dict[Site, dict[tuple[int, int], Operator]] = {}
        for end, channel in zip(derivation.outputs, derivation.L, strict=True):
            model = derivation.models.get(end.component)
            if model and end.port in model.physical.noise_channels:
                continue
            moved = {
                site for word, _ in channel.terms for site, factor in word if site.levels and not is_diagonal(factor)
            }
            for site in moved - coherent - set(self.setup.register):
                if derivation.models[site.part].part.settings.get("probes") is not None:
                    continue
                for place, block in level_blocks(channel.at(self.evaluate), site).items():
                    if place[0] != place[1]:
                        rates.setdefault(site, {})[place] = block.dag() * block + rates.get(site, {}).get(place, 0)
        return {site: {place: x.numbers(self.evaluate) for place, x in table.items()} for site, table in rates.items()}

    def moment(self, states: Mapping[str, str], errors: Mapping[str, str]) -> Moment:
        """The experiment's start with some states picked, after Pauli errors, and with the other relays settled."""
        setup, derivation = self.setup, self.setup.derivation
        picked = {find_site(derivation, name, True): level for name, level in states.items()}
        state = setup.state
        if picked.keys() & set(setup.register):
            resting = {site: "+" if (site, PAULIS["X"]) in self.probed else site.levels[0] for site in setup.register}
            picked, state = resting | picked, replace(state, register=(), paulis={"": 1})
        kets = {**state.kets, **{site: level_ket(site, len(site.levels), level) for site, level in picked.items()}}
        paulis = state.paulis
        for name, letter in errors.items():
            site = find_site(derivation, name, True)
            if site in kets:
                kets[site] = _local_matrix(site, len(site.levels), PAULIS[letter]) @ kets[site]
            else:
                error = Pauli.single(letter, state.register.index(site), len(state.register))
                paulis = {letters: x if error.commutes(Pauli(letters)) else -x for letters, x in paulis.items()}
        moment = Moment(state.register, paulis, kets)
        for _ in range(_SETTLING_ROUNDS):
            moment.densities |= {
                site: np.diag(self._settled(moment, site)) for site in self.rates if site not in picked
            }
        return moment

    def _settled(self, moment: Moment, site: Site) -> np.ndarray:
        flow = np.zeros((len(site.levels),) * 2)
        for place, rate in self.rates[site].items():
            flow[place] = moment.expectation(rate)
        populations = np.diag(moment.densities[site]).real
        if flow.max() <= 1e-12 * sum(abs(x) for rate in self.rates[site].values() for x in rate.values()):
            return populations
        return scipy.linalg.expm((flow - np.diag(flow.sum(axis=0))) * (1e3 / flow.max())) @ populations

    def qubit_terms(self, moment: Moment) -> tuple[Numbers, Numbers]:
        """The one-qubit Paulis of H: those that change what a probe reads, and those that only shift levels."""
        drives, shifts = Numbers(), Numbers()
        largest = max(map(abs, self.H.values()), default=0)
        for word, number in moment.averaged(self.H, self.qubits).items():
            if len(word) == 1 and abs(number) > 1e-9 * largest and min(word)[1] in PAULIS.values():
                site, factor = min(word)
                read = {other for probed, other in self.probed if probed == site} or {PAULIS["Z"]}
                (shifts if read == {factor} else drives)[word] = number
        return drives, shifts

    def trace(self, states: Mapping[str, str], errors: Mapping[str, str]) -> Trace:
        derivation, moment, trace = self.setup.derivation, self.moment(states, errors), Trace()
        for wire in derivation.flat.wires:
            ends = (wire.source, wire.target)[: 1 + wire.two_way]
            fields = (Operator.sum(derivation.fields[end].values()).at(self.evaluate) for end in ends)
            scaled = [(moment.expectation(numbers := (x.dag() * x).numbers(self.evaluate)), numbers) for x in fields]
            trace.flux[wire.key] = max(x if x > 1e-12 * sum(map(abs, terms.values())) else 0 for x, terms in scaled)
        for site in self.rates:
            trace.settled[str(site)] = dict(zip(site.levels, self._settled(moment, site).tolist(), strict=True))
        for word, number in self.qubit_terms(moment)[0].items():
            trace.drives.setdefault(str(min(word)[0]), {})[PAULI_LETTERS[min(word)[1]]] = number.real
        for site in self.qubits:
            only_x = {factor for probed, factor in self.probed if probed == site} == {PAULIS["X"]}
            trace.qubits[str(site)] = "Z" if only_x else "X"
        return trace
