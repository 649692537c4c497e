"""The versions of the file format, and the oldest one that can hold a circuit."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from photonqec.circuit.document import Circuit, Component
from photonqec.circuit.values import expressions_of
from photonqec.components import part_type
from photonqec.errors import PhotonQECError
from photonqec.expressions.parser import parse
from photonqec.expressions.starts import is_ket
from photonqec.expressions.tree import VARIANCE, Apply, Node, Reference, walk
from photonqec.expressions.units import uses_units

FORMAT, VERSION = "photonqec", 2


def oldest_version(circuit: Circuit) -> int:
    """A circuit is saved under this, so that an older release opens all that it can understand."""
    sheets = (circuit, *circuit.subcircuits.values())
    needs = [_part_version(part) for sheet in sheets for part in sheet.components.values()]
    is_newer = circuit.studies or circuit.wire_loss != 0 or any(map(uses_units, _expressions(circuit)))
    return max([2 if is_newer or _has_newer_experiment(circuit) else 1, *needs])


def _has_newer_experiment(circuit: Circuit) -> bool:
    parts = [part for sheet in (circuit, *circuit.subcircuits.values()) for part in sheet.components.values()]
    levels = {level for part in parts for level in part.settings.get("levels", ())}
    # A limit can leave a mode as levels that are named by their photon numbers.
    numbered = any(part.settings.get("scaling") for part in parts)

    def is_newer(item: Node) -> bool:
        if isinstance(item, Reference):
            counts_photons = not numbered and any(x.isdigit() and x not in levels for x in item.arguments[1:])
            return item.function in ("q", "p", "parity") or counts_photons
        return isinstance(item, Apply) and item.function == VARIANCE

    for text in circuit.experiment.observables:
        with suppress(PhotonQECError):
            if any(map(is_newer, walk(parse(text, "operator")))):
                return True
    return any(map(is_ket, circuit.experiment.initial.values()))


def _expressions(circuit: Circuit) -> Iterator[object]:
    experiment = circuit.experiment
    yield from (experiment.t_end, experiment.state, experiment.logical_state, *experiment.observables)
    yield from experiment.initial.values()
    for sheet in (circuit, *circuit.subcircuits.values()):
        yield from sheet.parameters.values()
        yield from (value for wire in sheet.wires for value in (wire.loss, wire.phase))
        for part in sheet.components.values():
            for setting in part_type(part.type).settings:
                yield from (value for _, value in expressions_of(setting.kind, part.settings.get(setting.key)))
            yield from part.settings.get("arguments", {}).values()


def _part_version(part: Component) -> int:
    entry = part_type(part.type)
    return max([entry.since, *(setting.since for setting in entry.settings if setting.key in part.settings)])
