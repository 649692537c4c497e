"""Changes to one part or wire by its nested name, leaving other uses of its subcircuit as they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from photonqec.circuit.document import Circuit, Component, Wire


def _in_own_copy(root: Circuit, path: list[str], change: Callable[[Circuit], Circuit]) -> Circuit:
    definitions = dict(root.subcircuits)

    def descend(sheet: Circuit, rest: list[str]) -> Circuit:
        if not rest:
            return change(sheet)
        use = sheet.components[rest[0]]
        inner = descend(definitions[use.settings["definition"]], rest[1:])
        name = next(name for j in range(len(definitions) + 1) if (name := f"copy {j}") not in definitions)
        definitions[name] = inner
        use = replace(use, settings={**use.settings, "definition": name})
        return replace(sheet, components={**sheet.components, rest[0]: use})

    return replace(descend(root, path), subcircuits=definitions)


def with_part_changed(root: Circuit, name: str, change: Callable[[Component], Component]) -> Circuit:
    *path, own = name.split(".")
    return _in_own_copy(root, path, lambda x: replace(x, components={**x.components, own: change(x.components[own])}))


def with_wire_changed(root: Circuit, key: str, change: Callable[[Wire], Wire]) -> Circuit:
    *path, component, port = key.split(".")

    def changed(sheet: Circuit) -> Circuit:
        return replace(sheet, wires=tuple(change(w) if w.source == (component, port) else w for w in sheet.wires))

    return _in_own_copy(root, path, changed)
