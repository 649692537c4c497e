"""The part table. Importing it loads no numeric library: models get their algebra from a builder."""

from photonqec.components import custom, detector, optics, photons, qubit_cavity, relay, resonators, structure
from photonqec.components.spec import PartType
from photonqec.errors import PhotonQECError, quoted, suggestion

PART_TYPES: dict[str, PartType] = {
    part.name: part
    for part in (
        optics.LASER,
        optics.DISPLACEMENT,
        photons.PHOTON_SOURCE,
        qubit_cavity.QUBIT_CAVITY,
        relay.RELAY,
        optics.BEAMSPLITTER,
        optics.CIRCULATOR,
        optics.PHASE_SHIFTER,
        optics.MIRROR,
        optics.BEAM_DUMP,
        detector.DETECTOR,
        resonators.CAVITY,
        resonators.PARAMETRIC_OSCILLATOR,
        resonators.JAYNES_CUMMINGS,
        photons.MODE_CATCHER,
        custom.CUSTOM,
        structure.TERMINAL,
        structure.SUBCIRCUIT,
    )
}


def part_type(name: str) -> PartType:
    if name not in PART_TYPES:
        raise PhotonQECError(f"there is no part of type {quoted(name)}. {suggestion(name, PART_TYPES)}")
    return PART_TYPES[name]
