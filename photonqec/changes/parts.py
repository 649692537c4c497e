"""Adding, changing, renaming and deleting parts and notes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from photonqec.changes.draft import Draft, Renames, Selection, fresh_name
from photonqec.circuit.document import Circuit, Component, Experiment, Note, Point, PortRef, Value
from photonqec.circuit.models import part_as
from photonqec.circuit.structure import check_component, check_name
from photonqec.components import PART_TYPES
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.names import parameter_name
from photonqec.expressions.parser import REFERENCES
from photonqec.expressions.tree import reference_argument

_FIRST_ARGUMENT = re.compile(rf"""(\b(?:{"|".join(REFERENCES)})\s*\()\s*(?:"([^"]+)"|'([^']+)'|([^,()"']+))""")


def next_name(draft: Draft, component: Component) -> str:
    return fresh_name(PART_TYPES[component.type].prefix, draft.sheet.components)


def add_part(draft: Draft, component: Component) -> Draft:
    name = next_name(draft, component)
    return draft.with_parts({name: component}).selecting(Selection.of([name]))


def set_setting(draft: Draft, names: Iterable[str], key: str, value: Any) -> Draft:
    """None puts the setting back to its default."""
    changed = {}
    for name in names:
        part = draft.sheet.components[name]
        settings = (
            {**part.settings, key: value} if value is not None else {k: v for k, v in part.settings.items() if k != key}
        )
        changed[name] = replace(part, settings=settings)
        check_component(draft.root, changed[name])
    return draft.with_parts(changed)


def set_parameter(draft: Draft, name: str, value: Value | None) -> Draft:
    """None removes it."""
    name = parameter_name(name)
    parameters = {key: x for key, x in {**draft.sheet.parameters, name: value}.items() if x is not None}
    return draft.changed(parameters=parameters)


def set_experiment(draft: Draft, **fields: Any) -> Draft:
    return replace(draft, root=replace(draft.root, experiment=replace(draft.root.experiment, **fields)))


def add_note(draft: Draft, text: str, position: Point) -> Draft:
    notes = draft.sheet.notes
    return draft.changed(notes=(*notes, Note(text, position))).selecting(Selection.of(notes=[len(notes)]))


def set_note(draft: Draft, index: int, text: str) -> Draft:
    return draft.changed(
        notes=tuple(replace(x, text=text) if j == index else x for j, x in enumerate(draft.sheet.notes))
    )


def delete_selection(draft: Draft) -> Draft:
    sheet, chosen = draft.sheet, draft.selection
    gone = [prefix + name for prefix in prefixes_of(draft.root, draft.definition) for name in chosen.parts]
    result = draft.selecting(Selection()).changed(
        components={name: part for name, part in sheet.components.items() if name not in chosen.parts},
        wires=tuple(wire for wire in sheet.wires if wire.key not in chosen.wires),
        notes=tuple(note for j, note in enumerate(sheet.notes) if j not in chosen.notes),
    )
    initial = {
        name: x for name, x in draft.root.experiment.initial.items() if not any(_is_within(name, part) for part in gone)
    }
    return set_experiment(result, initial=initial)


def prefixes_of(root: Circuit, definition: str) -> list[str]:
    """The nested prefix of every use of a subcircuit."""
    found, pending = [], [("", "", root)]
    while pending:
        prefix, name, sheet = pending.pop()
        found += [prefix] if name == definition else []
        uses = (
            (use, part.settings["definition"]) for use, part in sheet.components.items() if part.type == "subcircuit"
        )
        pending += [(f"{prefix}{use}.", inner, root.subcircuits[inner]) for use, inner in uses]
    return found


def _is_within(name: str, part: str) -> bool:
    return name == part or name.startswith(part + ".")


def followed(name: str, renames: Renames) -> str:
    """The name that a part, or something in it, has now."""
    return next((new + name[len(old) :] for old, new in renames if _is_within(name, old)), name)


def followed_in_operator(text: str, renames: Renames) -> str:
    def rewrite(match: re.Match[str]) -> str:
        name = (match[2] or match[3] or match[4]).strip()
        return match[0] if (new := followed(name, renames)) == name else match[1] + reference_argument(new)

    return _FIRST_ARGUMENT.sub(rewrite, text)


def with_experiment_following(draft: Draft, renames: dict[str, str]) -> Draft:
    """Keeps the experiment pointing at parts of this sheet whose nested names have changed, and notes the change."""
    pairs = tuple(
        (prefix + old, prefix + new)
        for prefix in prefixes_of(draft.root, draft.definition)
        for old, new in renames.items()
    )
    experiment: Experiment = draft.root.experiment
    return set_experiment(
        replace(draft, renamed=(*draft.renamed, pairs)),
        register=tuple(followed(name, pairs) for name in experiment.register),
        initial={followed(name, pairs): level for name, level in experiment.initial.items()},
        observables=tuple(followed_in_operator(text, pairs) for text in experiment.observables),
    )


def set_model(draft: Draft, names: Iterable[str], model: str) -> Draft:
    return draft.with_parts({name: part_as(draft.sheet.components[name], model) for name in names})


def _with_ends(sheet: Circuit, change: Callable[[PortRef], PortRef]) -> Circuit:
    return replace(
        sheet, wires=tuple(replace(w, source=change(w.source), target=change(w.target)) for w in sheet.wires)
    )


def _new_name(text: str, old: str, taken: Iterable[str]) -> str:
    name = unicodedata.normalize("NFC", text.strip())
    check_name(name)
    if name != old and name in taken:
        raise PhotonQECError(f"the name {quoted(name)} is taken. Choose another.")
    return name


def rename_part(draft: Draft, old: str, text: str) -> Draft:
    """Its wires follow, and so do the experiment and, for a terminal, the wires of every use."""
    root, definition = draft.root, draft.definition
    new = _new_name(text, old, draft.sheet.components)
    if draft.sheet.components[old].type == "terminal" and definition:

        def outside(sheet: Circuit) -> Circuit:
            uses = {name for name, part in sheet.components.items() if part.settings.get("definition") == definition}
            return _with_ends(
                sheet, lambda end: end._replace(port=new) if end.component in uses and end.port == old else end
            )

        root = replace(outside(root), subcircuits={name: outside(sheet) for name, sheet in root.subcircuits.items()})
    sheet = _with_ends(draft.sheet, lambda end: end._replace(component=new) if end.component == old else end)
    sheet = replace(sheet, components={new if name == old else name: part for name, part in sheet.components.items()})
    return with_experiment_following(
        replace(draft, root=root, selection=Selection.of([new])).with_sheet(sheet), {old: new}
    )


def with_uses_renamed(sheet: Circuit, names: dict[str, str]) -> Circuit:
    """Each use of a subcircuit in `names` refers to it by its new name."""
    renamed = {
        name: replace(x, settings={**x.settings, "definition": names[x.settings["definition"]]})
        for name, x in sheet.components.items()
        if x.settings.get("definition") in names
    }
    return replace(sheet, components={**sheet.components, **renamed})


def rename_definition(draft: Draft, old: str, text: str) -> Draft:
    new = _new_name(text, old, draft.root.subcircuits)
    subcircuits = {
        new if name == old else name: with_uses_renamed(sheet, {old: new})
        for name, sheet in draft.root.subcircuits.items()
    }
    return replace(draft, root=replace(with_uses_renamed(draft.root, {old: new}), subcircuits=subcircuits))
