"""Which error the loss of light from a wire causes.

The lost light is a channel L = √loss · F, with F the field on the wire. Written as Σ P ⊗ A_P over the Pauli strings P
of the register, F shows which errors a lost photon applies.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Experiment, PortRef
from photonqec.circuit.flatten import FlatWire
from photonqec.codes.decoder import Fate, fate, sectors
from photonqec.codes.pauli import Pauli
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.observables import reference
from photonqec.errors import PhotonQECError
from photonqec.experiment.setup import Setup, register_letters

_MOST_NAMED = 3
_NEGLIGIBLE = 1e-20  # of the light: what rounding leaves of a term that cancels
_MINOR = 0.1  # of the likeliest error
_VERDICTS: dict[Fate | None, str] = {
    "dangerous": ", which the code does not correct",
    "corrected": ", which the code corrects",
    "harmless": ", which leaves the stored qubit alone",
    None: "",
}


def probed_qubits(derivation: Derivation) -> tuple[Site, ...]:
    return tuple(
        site for site in derivation.start if site.levels and "probes" in derivation.flat.parts[site.part].settings
    )


def pauli_factors(letters: str, qubits: tuple[Site, ...]) -> list[str]:
    return [reference(x, str(site)) for x, site in zip(letters, qubits, strict=True) if x != "I"]


def _listed(names: Iterable[str], joint: str) -> str:
    *first, last = names
    if len(first) >= _MOST_NAMED:
        first, last = first[:_MOST_NAMED], f"{len(first) + 1 - _MOST_NAMED} more"
    return f"{', '.join(first)} {joint} {last}" if first else last


class WireLosses:
    """Judges the wires of one circuit, for one set of parameter values."""

    def __init__(self, derivation: Derivation, experiment: Experiment, values: Mapping[str, complex]) -> None:
        self.derivation, self.evaluate = derivation, Evaluator(values)
        self.qubits, code, decoder = probed_qubits(derivation), None, []
        with suppress(PhotonQECError):  # the checks report a faulty experiment
            setup = Setup(derivation, experiment, values)
            self.qubits, code = setup.register or self.qubits, setup.code
            decoder = sectors(code, setup.suffered_errors()) if code else []
        self._fate = cache(lambda letters: fate(Pauli(letters), code, decoder) if code else None)
        self._shifting = self._uncompensated_beams()

    def _uncompensated_beams(self) -> set[PortRef]:
        """The outputs whose light reaches a Raman leg with a Stark shift that only an equal beam balances."""
        network = self.derivation.network
        legs = (
            PortRef(name, leg)
            for name, model in self.derivation.models.items()
            if not model.part.settings.get("stark_compensation", True)
            for pair in model.physical.pairs
            for leg in pair
        )
        return network.upstream({network.links[leg].source for leg in legs if leg in network.links})

    def of(self, wire: FlatWire) -> str:
        """In words, for each direction that carries light."""
        there, back = self._sentences(wire.source), self._sentences(wire.target) if wire.two_way else ""
        if there and back and there != back:
            return f"Light lost on the way there {there}\nLight lost on the way back {back}"
        return f"Light lost here {there or back}" if there or back else ""

    def _sizes(self, field: Operator) -> dict[str | None, float]:
        """The weight of each Pauli string. Terms that act on the qubits in another way count under None."""
        numbers = dict.fromkeys(field.by_word(), 1 + 0j)
        with suppress(PhotonQECError, ArithmeticError):
            numbers = field.numbers(self.evaluate) or numbers
        sizes: dict[str | None, float] = {}
        parts, largest = {site.part for site in self.qubits}, max(map(abs, numbers.values()))
        for word, number in numbers.items():
            inside = any(site.part in parts and site not in self.qubits for site, _ in word)
            letters = None if inside else register_letters(word, self.qubits)
            sizes[letters] = sizes.get(letters, 0) + abs(number / largest) ** 2
        return {letters: size / sum(sizes.values()) for letters, size in sizes.items() if size > _NEGLIGIBLE}

    def _sentences(self, output: PortRef) -> str:
        field = Operator.sum(self.derivation.fields[output].values())
        if not field:
            return ""
        sizes, own = self._sizes(field), {site.part for site in self.qubits}
        errors = {letters: size for letters, size in sizes.items() if letters and letters.strip("I")}
        parts = sorted({site.part for site in field.sites})
        effects = self._errors(errors) if errors else []
        if None in sizes:
            unjudged = _listed((part for part in parts if part in own), "and")
            effects.append(f"disturbs {unjudged} in a way that can be judged only with the limits taken")
        if others := [part for part in parts if part not in own]:
            spared = ", and applies no error to the qubits" * (bool(own) and not effects)
            effects.append(f"reveals the state of {_listed(others, 'and')}{spared}")
        effects = effects or ["only dims the beam"]
        if output in self._shifting:
            effects.append("unbalances Stark shifts that are not compensated, which can spoil the stored qubit")
        return ". It also ".join(effects) + "."

    def _errors(self, sizes: dict[str, float]) -> list[str]:
        """The likely errors by their fate, worst first. Of the unlikely ones only the dangerous are told."""
        effects, least = [], _MINOR * max(sizes.values())
        for kind, verdict in _VERDICTS.items():
            errors = sorted((x for x in sizes if self._fate(x) == kind), key=lambda x: (-sizes[x], x))
            if likely := [x for x in errors if sizes[x] >= least]:
                effects.append(f"applies {self._named(likely)}{verdict}")
        rare = sorted((x for x in sizes if self._fate(x) == "dangerous"), key=lambda x: (-sizes[x], x))
        if rare and sizes[rare[0]] < least:
            share = sum(sizes[x] for x in rare)
            effects.append(f"applies, with a chance of {share:.1g}, {self._named(rare)}{_VERDICTS['dangerous']}")
        return effects

    def _named(self, errors: list[str]) -> str:
        return _listed((" ".join(pauli_factors(letters, self.qubits)) for letters in errors), "or")
