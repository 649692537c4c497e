"""Gives a place to every part that has none."""

from __future__ import annotations

from dataclasses import replace

from photonqec.circuit.document import Circuit


def with_positions(root: Circuit) -> Circuit:
    def completed(sheet: Circuit) -> Circuit:
        unplaced = {name for name, part in sheet.components.items() if part.position is None}
        if not unplaced:
            return sheet
        # The layout needs networkx, which a drawn file should not wait for.
        from photonqec.schematic.layout import tidied

        return tidied(root, sheet, unplaced)

    return replace(completed(root), subcircuits={name: completed(sheet) for name, sheet in root.subcircuits.items()})
