"""The light on every wire, and the ratios that each limit needs to be large."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from photonqec.algebra.formula import formula
from photonqec.algebra.operator import Operator
from photonqec.circuit.document import Circuit, PortRef
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.derive import derive_for_numbers
from photonqec.derivation.fields import Field
from photonqec.derivation.observables import flux_observables, state_observables
from photonqec.derivation.ratios import ratios_of
from photonqec.errors import PhotonQECError
from photonqec.experiment.setup import end_time, register_letters
from photonqec.expressions.numeric import parameter_values
from photonqec.inspection.views import Beam, Overview, RatioView
from photonqec.inspection.wire_loss import WireLosses, pauli_factors, probed_qubits

_LONGEST_FIELD = 64  # terms
_DRIVE_SAMPLES = 401


def _field_text(field: Field) -> str:
    total = Operator.sum(field.values())
    return formula(total).text() if len(total.terms) <= _LONGEST_FIELD else f"a sum of {len(total.terms):,} terms"


@lru_cache(maxsize=2)
def _beams(derivation: Derivation) -> dict[str, Beam]:
    beams = {}
    for wire in derivation.flat.wires:
        fields = [derivation.fields[end] for end in (wire.source, wire.target)[: 1 + wire.two_way]]
        sources = dict.fromkeys(name for field in fields for name in field)
        lasers = tuple(name for name in sources if derivation.is_laser(name))
        back = _field_text(fields[1]) if wire.two_way else ""
        beams[wire.key] = Beam(_field_text(fields[0]), lasers, any(Operator.sum(x.values()) for x in fields), back)
    return beams


def ratios(derivation: Derivation, values: Mapping[str, complex], t_end: float = 0) -> tuple[RatioView, ...]:
    """The smallest value of each ratio of each part, up to `t_end`."""
    times = np.linspace(0, t_end, _DRIVE_SAMPLES if derivation.translator.uses_time else 1)
    return tuple(RatioView(x.part, x.label, x.value, x.limit_taken) for x in ratios_of(derivation).at(values, times))


def _parities(derivation: Derivation) -> list[str]:
    """The products of Paulis on several qubits that the wires' light carries."""
    words = {word for field in derivation.fields.values() for share in field.values() for word, _ in share.terms}
    qubits = probed_qubits(derivation)
    strings = {register_letters(word, qubits) for word in words if any(site not in qubits for site, _ in word)}
    factors = (pauli_factors(letters, qubits) for letters in strings if letters)
    return sorted("*".join(names) for names in factors if len(names) > 1)


def overview(circuit: Circuit) -> Overview:
    derivation = derive_for_numbers(circuit)
    legs = (PortRef(name, leg) for name, x in derivation.models.items() for pair in x.physical.pairs for leg in pair)
    feedback = derivation.network.sources_reaching(legs)
    values, beams = parameter_values(circuit.parameters), _beams(derivation)
    losses = WireLosses(derivation, circuit.experiment, values)
    t_end = 0.0
    with suppress(PhotonQECError):  # the checks report it
        t_end = end_time(circuit.experiment, values)
    return Overview(
        {wire.key: replace(beams[wire.key], loss=losses.of(wire)) for wire in derivation.flat.wires},
        {block.name: block in feedback for block in derivation.network.blocks if block.is_source},
        {str(site): site.levels for site in derivation.start if site.levels},
        (*_parities(derivation), *state_observables(derivation), *flux_observables(derivation)),
        ratios(derivation, values, t_end),
    )
