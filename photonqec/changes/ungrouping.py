"""Puts a subcircuit's parts on the sheet in place of a use of it, with the same physics."""

from __future__ import annotations

import itertools
from dataclasses import replace

from photonqec.changes import arrange, symbols
from photonqec.changes.draft import Draft, Selection, fresh_name, wire_list
from photonqec.changes.fragments import added_to
from photonqec.changes.parts import with_experiment_following
from photonqec.changes.typed_values import value_text
from photonqec.circuit.document import Circuit, Component, PortRef, Value, Wire
from photonqec.circuit.structure import is_two_way
from photonqec.components.structure import INNER
from photonqec.errors import PhotonQECError
from photonqec.expressions.names import RESERVED, canonical_name
from photonqec.schematic.placement import with_positions
from photonqec.schematic.shapes import placed_shape

_STEP, _REACH = 3, 25  # of the search for room, in grid units and in steps


def ungroup(draft: Draft) -> Draft:
    """Every selected use. A subcircuit that is then used nowhere goes too."""
    uses = sorted(name for name in draft.selection.parts if draft.sheet.components[name].type == "subcircuit")
    if not uses:
        raise PhotonQECError("no subcircuit is selected. Select one.")
    freed = Selection()
    for use in uses:
        draft = _ungrouped(draft, use)
        freed |= draft.selection
    return draft.selecting(freed)


def _ungrouped(draft: Draft, use: str) -> Draft:
    instance = draft.sheet.components[use]
    definition = instance.settings["definition"]
    draft, inner = _with_parameters_moved_out(draft, instance)
    draft, names = added_to(draft, inner)
    draft = _posed_as(draft, instance)
    freed, renames = draft.selection, {f"{use}.{old}": new for old, new in names.items()}
    for port in inner.terminals():
        draft, beyond = _spliced(draft, PortRef(use, port.name), names[port.name])
        renames |= {f"{use}.{port.name}": str(beyond)} if beyond else {}
    draft = draft.selecting(freed).changed(components={k: x for k, x in draft.sheet.components.items() if k != use})
    draft = with_experiment_following(_in_free_room(draft), renames)
    sheets = (draft.root, *draft.root.subcircuits.values())
    if any(part.settings.get("definition") == definition for x in sheets for part in x.components.values()):
        return draft
    subcircuits = {name: sheet for name, sheet in draft.root.subcircuits.items() if name != definition}
    return replace(draft, root=replace(draft.root, subcircuits=subcircuits))


def _with_parameters_moved_out(draft: Draft, instance: Component) -> tuple[Draft, Circuit]:
    """The subcircuit in the open sheet's symbols. A parameter with a value of its own becomes one of the sheet's."""
    root, arguments = draft.root, instance.all_settings["arguments"]
    inner = with_positions(root).subcircuits[instance.settings["definition"]]
    own = {
        name: x
        for name, x in {**inner.parameters, **arguments}.items()
        if name in arguments or not symbols.passes_through(name, x)
    }
    # Two symbols may not become one where a part scales them apart, or calls a mode by that name.
    private = {
        name for x in inner.components.values() for name in (*symbols.own_names(x), *x.settings.get("scaling", ()))
    }
    taken, names, aliases, moved = symbols.every_symbol(root), dict[str, str](), dict[str, Value](), list[str]()
    outside = symbols.every_symbol(
        replace(root, subcircuits={k: x for k, x in root.subcircuits.items() if k != instance.settings["definition"]})
    )
    for name in dict.fromkeys([*own, *symbols.symbols_of(inner)]):
        given = canonical_name(str(arguments.get(name, "")))
        if given.isidentifier() and given not in RESERVED and (given == name or not {name, given} & private):
            names[name] = given
        elif name in own:
            names[name] = symbols.fresh_symbol(name, taken) if name in outside else name
            moved.append(name)
        elif draft.path and name in draft.sheet.parameters:
            # It reads the main circuit's parameter, which this sheet's own would hide.
            names[name] = symbols.fresh_symbol(name, taken)
            aliases[names[name]] = name
        taken.add(names.get(name, name))
    rename = symbols.renaming(names)
    values = {names[x]: own[x] if x in arguments else symbols.renamed_value(own[x], rename) for x in moved}
    draft = replace(draft, root=replace(root, parameters={**root.parameters, **aliases}))
    draft = draft.changed(parameters={**draft.sheet.parameters, **values})
    if added := ", ".join(f"{name} = {value_text(value)}" for name, value in (values | aliases).items()):
        draft = draft.saying(f"The subcircuit's values are now parameters: {added}.")
    return draft, symbols.renamed_sheet(inner, rename)


def _posed_as(draft: Draft, instance: Component) -> Draft:
    """The selection, turned and placed as the use was."""
    draft = arrange.mirror(draft, left_right=True) if instance.mirrored else draft
    for _ in range(instance.rotation // 90):
        draft = arrange.rotate(draft)
    solid = [name for name in draft.selection.parts if draft.sheet.components[name].type != "terminal"]
    (x, y), (to_x, to_y) = (
        arrange.centre(draft.selecting(replace(draft.selection, parts=frozenset(solid)))),
        instance.position or (0, 0),
    )
    return arrange.move(draft, (to_x - x, to_y - y))


def _in_free_room(draft: Draft) -> Draft:
    """The selection, moved the least that keeps it off the other parts."""
    bounds = {name: placed_shape(draft.root, part).bounds for name, part in draft.sheet.components.items()}
    chosen = [bounds.pop(name) for name in draft.selection.parts]
    steps = range(-_REACH * _STEP, _REACH * _STEP + 1, _STEP)
    for dx, dy in sorted(itertools.product(steps, steps), key=lambda by: by[0] ** 2 + by[1] ** 2):
        if not any(box.shifted((dx, dy)).meets(other) for box in chosen for other in bounds.values()):
            return arrange.move(draft, (dx, dy))
    return draft


def _spliced(draft: Draft, outer: PortRef, terminal: str) -> tuple[Draft, PortRef | None]:
    """Joins the wires on the two sides of a terminal, which goes. Also gives the port that it led to inside."""
    root, sheet, inner = draft.root, draft.sheet, PortRef(terminal, INNER)
    halves = {end: wire for wire in sheet.wires for end in (wire.source, wire.target) if end in (outer, inner)}
    far = {end: wire.target if wire.source == end else wire.source for end, wire in halves.items()}
    two_way = {end: is_two_way(root, sheet, wire) for end, wire in halves.items()}
    parts, joined = {name: part for name, part in sheet.components.items() if name != terminal}, list[Wire]()
    ways = [
        (first, second)
        for first, second in ((outer, inner), (inner, outer))
        if len(set(halves.values())) == 2
        and (halves[first].target == first or two_way[first])
        and (halves[second].source == second or two_way[second])
    ]
    if ways:
        first, second = min(ways, key=lambda way: halves[way[0]].target != way[0])
        a, b = halves[first], halves[second]
        wire = Wire(far[first], far[second], _both_losses(a.loss, b.loss), _sum(a.phase, b.phase))
        joined = [replace(wire, label=halves[outer].label)]
        if is_two_way(root, sheet, wire) and not all(two_way.values()):
            # A wire between two-way ports would let light back, which the terminal did not.
            name = fresh_name("P", parts)
            parts[name] = replace(sheet.components[terminal], type="phase_shifter", settings={"phi": 0})
            onward = Wire(PortRef(name, "out"), wire.target, loss="0" if root.wire_loss else 0)
            joined = [replace(joined[0], target=PortRef(name, "in")), onward]
    lost = [wire for end, wire in halves.items() if not joined and (end == outer or wire.loss or wire.phase)]
    draft = draft.changed(components=parts, wires=(*(w for w in sheet.wires if w not in halves.values()), *joined))
    return (draft.saying(f"Removed {wire_list(lost)}, which led nowhere.") if lost else draft), far.get(inner)


def _sum(a: Value, b: Value) -> Value:
    return f"{value_text(a)} + ({value_text(b)})" if a and b else a or b


def _both_losses(a: Value, b: Value) -> Value:
    return f"1 - (1 - ({value_text(a)}))*(1 - ({value_text(b)}))" if a and b else a or b
