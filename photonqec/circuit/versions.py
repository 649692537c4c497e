"""The versions of the file format, and the oldest one that can hold a circuit."""

from __future__ import annotations

from photonqec.circuit.document import Circuit, Component
from photonqec.components import part_type

FORMAT, VERSION = "photonqec", 2


def oldest_version(circuit: Circuit) -> int:
    """A circuit is saved under this, so that an older release opens all that it can understand."""
    sheets = (circuit, *circuit.subcircuits.values())
    needs = [_part_version(part) for sheet in sheets for part in sheet.components.values()]
    return max([2 if circuit.studies or circuit.wire_loss != 0 else 1, *needs])


def _part_version(part: Component) -> int:
    entry = part_type(part.type)
    return max([entry.since, *(setting.since for setting in entry.settings if setting.key in part.settings)])
