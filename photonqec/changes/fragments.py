"""A selection as a circuit of its own: for the clipboard, and for a new subcircuit."""

from __future__ import annotations

from dataclasses import replace

from photonqec.changes import arrange, symbols
from photonqec.changes.draft import Cut, Draft, Selection, fresh_name
from photonqec.changes.parts import delete_selection, set_experiment, with_experiment_following, with_uses_renamed
from photonqec.changes.wires import taken_ports
from photonqec.circuit.document import Circuit, Component, Point, PortRef, Value, Wire
from photonqec.circuit.structure import is_two_way
from photonqec.circuit.values import symbol_names
from photonqec.components.structure import INNER
from photonqec.errors import PhotonQECError
from photonqec.schematic.placement import with_positions
from photonqec.schematic.shapes import EAST, NORTH, SOUTH, WEST, Pin, placed_shape


def _definitions(root: Circuit, sheet: Circuit) -> dict[str, Circuit]:
    """The subcircuits that a sheet uses, each after those that it uses itself."""
    found: dict[str, Circuit] = {}

    def visit(outer: Circuit) -> None:
        for name in (part.settings["definition"] for part in outer.components.values() if part.type == "subcircuit"):
            if name not in found:
                visit(root.subcircuits[name])
                found[name] = root.subcircuits[name]

    visit(sheet)
    return found


def copy_selection(draft: Draft) -> Circuit:
    """The selected parts and notes, the wires among them, and the subcircuits and parameters that they use."""
    sheet, chosen = draft.sheet, draft.selection
    fragment = Circuit(
        {name: part for name, part in sheet.components.items() if name in chosen.parts},
        tuple(w for w in sheet.wires if {w.source.component, w.target.component} <= chosen.parts),
        notes=tuple(note for j, note in enumerate(sheet.notes) if j in chosen.notes),
    )
    fragment = replace(fragment, subcircuits=_definitions(draft.root, fragment))
    known = _values_in_force(draft)
    while True:
        needed = symbol_names(fragment)
        parameters = {name: value for name, value in known.items() if name in needed}
        if parameters == fragment.parameters:
            return fragment
        fragment = replace(fragment, parameters=parameters)


def cut_selection(draft: Draft) -> Draft:
    """Deletes the selection, and keeps what pasting it back will need."""
    sheet, chosen, after = draft.sheet, draft.selection, delete_selection(draft)
    wires = tuple(
        w for w in sheet.wires if (w.source.component in chosen.parts) != (w.target.component in chosen.parts)
    )
    initial = {
        name: x for name, x in draft.root.experiment.initial.items() if name not in after.root.experiment.initial
    }
    return replace(
        after, cut=Cut(draft.definition, {name: sheet.components[name] for name in chosen.parts}, wires, initial)
    )


def _with_cut_mended(draft: Draft, cut: Cut) -> Draft:
    loose = tuple((cut.definition, replace(wire, bends=())) for wire in cut.wires)
    draft = replace(draft, cut=None, loose=(*draft.loose, *loose)).changed()
    return set_experiment(draft, initial={**cut.initial, **draft.root.experiment.initial})


def _values_in_force(draft: Draft) -> dict[str, Value]:
    return {
        **draft.root.parameters,
        **{name: x for name, x in draft.sheet.parameters.items() if not symbols.passes_through(name, x)},
    }


def _unspaced(value: Value) -> Value:
    return value.replace(" ", "") if isinstance(value, str) else value


def clashes(draft: Draft, fragment: Circuit) -> list[str]:
    """The fragment's parameters whose names mean something else on the open sheet."""
    known, used = _values_in_force(draft), symbol_names(draft.root)
    found = {
        name
        for name, value in fragment.parameters.items()
        if (_unspaced(known[name]) != _unspaced(value) if name in known else name in used)
    }
    reads = {name: symbols.symbols_of(Circuit(parameters={name: x})) for name, x in fragment.parameters.items()}
    while more := {name for name in reads.keys() & known.keys() - found if found.intersection(reads[name])}:
        found |= more
    return [name for name in fragment.parameters if name in found]


def kept_apart(draft: Draft, fragment: Circuit) -> tuple[Circuit, dict[str, str]]:
    """The fragment with a new name for each parameter that clashes, and those names."""
    known, names = _values_in_force(draft), dict[str, str]()
    own = symbols.every_symbol(fragment)
    taken = symbols.every_symbol(draft.root) | own
    for name in clashes(draft, fragment):
        value = fragment.parameters[name]
        # A second paste of the same parts finds the parameter that the first one made.
        earlier = (x for x in known if x.rpartition("_")[0] == name and x not in own and known[x] == value)
        names[name] = (not isinstance(value, str) and next(earlier, "")) or symbols.fresh_symbol(name, taken)
        taken.add(names[name])
    return symbols.with_parameters_renamed(fragment, names), names


def added_to(draft: Draft, fragment: Circuit) -> tuple[Draft, dict[str, str]]:
    """The fragment's parts, wires and notes on the open sheet and selected, and the name that each part got."""
    parts, names = dict(draft.sheet.components), {}
    for name, part in fragment.components.items():
        names[name] = fresh_name(name, {*parts, *fragment.components}) if name in parts else name
        parts[names[name]] = part
    wires, labels = list(draft.sheet.wires), {wire.label for wire in draft.sheet.wires} - {""}
    for wire in fragment.wires:
        source, target = (end._replace(component=names[end.component]) for end in (wire.source, wire.target))
        label = fresh_name(f"{wire.label} ", labels) if wire.label in labels else wire.label
        labels |= {label} - {""}
        wires.append(replace(wire, source=source, target=target, label=label))
    notes = (*draft.sheet.notes, *fragment.notes)
    pasted = Selection.of(names.values(), notes=range(len(draft.sheet.notes), len(notes)))
    return draft.selecting(pasted).changed(components=parts, wires=tuple(wires), notes=notes), names


def paste(draft: Draft, fragment: Circuit, at: Point) -> Draft:
    """With fresh names where they clash, and centred on `at`. Parameters that exist keep their values."""
    fragment, root, cut = with_positions(fragment), draft.root, draft.cut
    known = _values_in_force(draft)
    subcircuits, definitions = dict(root.subcircuits), dict[str, str]()
    for name, inner in _definitions(fragment, fragment).items():
        inner = with_uses_renamed(inner, definitions)
        definitions[name] = name if subcircuits.get(name, inner) == inner else fresh_name(f"{name} ", subcircuits)
        subcircuits[definitions[name]] = inner
    added = {name: value for name, value in fragment.parameters.items() if name not in known}
    draft = replace(draft, root=replace(root, subcircuits=subcircuits, parameters={**root.parameters, **added}))
    fragment = with_uses_renamed(fragment, definitions)
    draft, names = added_to(draft, fragment)
    if (
        cut
        and (cut.definition, cut.components) == (draft.definition, fragment.components)
        and list(names) == list(names.values())
    ):
        draft = _with_cut_mended(draft, cut)
    x, y = arrange.centre(draft)
    return arrange.move(draft, (at[0] - x, at[1] - y))


def _terminal_at(pin: Pin, direction: str) -> Component:
    """A terminal that faces the pin."""
    towards = (EAST, SOUTH, WEST, NORTH).index(pin.facing) * 90
    return Component("terminal", {"direction": direction}, pin.ahead(4), (towards + (direction != "out") * 180) % 360)


def group(draft: Draft) -> Draft:
    """The selection becomes a subcircuit, with a port for each wire that leaves it, or else for each open port."""
    root, sheet, chosen = draft.root, draft.sheet, draft.selection.parts
    if not chosen:
        raise PhotonQECError("nothing is selected. Select the parts to group.")
    if terminals := sorted(name for name in chosen if sheet.components[name].type == "terminal"):
        raise PhotonQECError(f"{', '.join(terminals)} is a port of this sheet. Leave it out of the group.")
    inner, use = copy_selection(draft), fresh_name("S", sheet.components)
    exposed: dict[PortRef, str] = {}
    for wire in sheet.wires:
        if (wire.source.component in chosen) != (wire.target.component in chosen):
            end, direction = (wire.source, "out") if wire.source.component in chosen else (wire.target, "in")
            exposed[end] = "both" if is_two_way(root, sheet, wire) else direction
    if not exposed:
        ports = (
            (PortRef(name, port.name), port) for name, part in inner.components.items() for port in root.ports_of(part)
        )
        taken = taken_ports(inner)
        exposed = {end: port.direction for end, port in ports if end not in taken}
    parts, wires, outer = dict(inner.components), list(inner.wires), {}
    for end, direction in exposed.items():
        name = fresh_name("io" if direction == "both" else direction, parts)
        parts[name] = _terminal_at(placed_shape(root, parts[end.component]).pins[end.port], direction)
        wires.append(Wire(end, PortRef(name, INNER)) if direction == "out" else Wire(PortRef(name, INNER), end))
        outer[end] = PortRef(use, name)
    # Each symbol becomes a parameter that follows the outer one until a use gives it a value of its own.
    used = symbols.symbols_of(replace(inner, parameters={}))
    definition = fresh_name("Group ", root.subcircuits)
    body = Circuit(parts, tuple(wires), {name: name for name in used}, notes=inner.notes)
    arguments = {name: name for name in used if draft.path and name in sheet.parameters}
    instance = Component(
        "subcircuit",
        {"definition": definition} | ({"arguments": arguments} if arguments else {}),
        arrange.centre(draft),
    )
    draft = replace(draft, root=replace(root, subcircuits={**root.subcircuits, definition: body}))
    kept = (wire for wire in sheet.wires if wire not in inner.wires)
    result = draft.selecting(Selection.of([use])).changed(
        components={name: part for name, part in sheet.components.items() if name not in chosen} | {use: instance},
        wires=tuple(
            replace(w, source=outer.get(w.source, w.source), target=outer.get(w.target, w.target)) for w in kept
        ),
        notes=tuple(note for j, note in enumerate(sheet.notes) if j not in draft.selection.notes),
    )
    return with_experiment_following(result, {name: f"{use}.{name}" for name in chosen})
