"""Random edits, undos, saves and reloads lose nothing."""

import random

import pytest

from photonqec.changes import arrange, fragments, parts, ungrouping, wires
from photonqec.changes.draft import Selection
from photonqec.circuit.document import Component, PortRef, Wire
from photonqec.components import PART_TYPES
from photonqec.editor.document import Document
from photonqec.loading import circuits
from photonqec.pictures.scene import Schematic
from photonqec.pictures.theme import LIGHT

AWKWARD = ['"quoted"', "two\nlines", r"\input{x}", "<b>", "=1+1", "Ω é", "Q1"]


def random_edit(rng, draft):
    sheet, point = draft.sheet, (rng.randint(-60, 60), rng.randint(-30, 30))
    names = list(sheet.components)
    ports = [PortRef(name, port.name) for name in names for port in draft.root.ports_of(sheet.components[name])]
    kind = rng.choice([entry for entry in PART_TYPES.values() if entry.model])
    edits = [
        lambda x: parts.add_part(x, Component(kind.name, rng.choice([{}, *kind.presets.values()]), point)),
        lambda x: parts.add_note(x, rng.choice(AWKWARD), point),
        lambda x: parts.set_parameter(x, rng.choice(["Omega", "κ"]), rng.choice([1.5, "2*pi", None])),
        lambda x: wires.set_wires(x, x.selection.wires, loss=0.1, label=rng.choice(["", *AWKWARD]), bends=(point,)),
        lambda x: fragments.paste(x, fragments.copy_selection(x), point),
        lambda x: arrange.move(x, (point[0] // 9, point[1] // 9)),
        lambda x: arrange.mirror(x, rng.random() < 0.5),
        lambda x: arrange.align(x, rng.choice(arrange.ALIGNMENTS)),
        arrange.rotate,
        arrange.tidy,
        parts.delete_selection,
        fragments.group,
        fragments.cut_selection,
        ungrouping.ungroup,
    ]
    if len(ports) > 1:
        edits += [lambda x: wires.connect(x, Wire(*rng.sample(ports, 2)))] * 4
        edits.append(lambda x: parts.rename_part(x, rng.choice(names), rng.choice(AWKWARD)))
        edits.append(
            lambda x: parts.set_setting(
                x, [rng.choice(names)], *rng.choice([("probes", "XZ"), ("flips", ""), ("direction", "out")])
            )
        )
    return rng.choice(edits)


@pytest.mark.parametrize("seed", range(6))
def test_random_editing(qapp, tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "circuit.pqec"
    document, scene = Document(circuits.load("bit-flip")), Schematic(LIGHT)
    document.changed.connect(lambda: scene.show_sheet(document.circuit, document.draft.sheet))
    scene.show_sheet(document.circuit, document.circuit)
    history, place = [document.circuit], 0
    for _ in range(90):
        sheet, roll = document.draft.sheet, rng.random()
        if roll < 0.12:
            document.history.undo()
            place = max(place - 1, 0)
        elif roll < 0.2:
            document.history.redo()
            place = min(place + 1, len(history) - 1)
        elif roll < 0.3:
            document.save(path)
            assert circuits.load(path) == document.circuit
            document.reload()
        elif roll < 0.4:
            uses = [name for name, part in sheet.components.items() if part.type == "subcircuit"]
            document.open_sheet((*document.draft.path, rng.choice(uses)) if uses else ())
        else:
            pools = (list(sheet.components), [wire.key for wire in sheet.wires], range(len(sheet.notes)))
            document.select(Selection.of(*(rng.sample(pool, min(len(pool), rng.randint(0, 3))) for pool in pools)))
            document.apply("Edit", random_edit(rng, document.draft))
            if document.circuit != history[place]:
                history[place + 1 :], place = [document.circuit], place + 1
        sheet = document.draft.sheet
        assert document.circuit == history[place]
        assert len(scene.items()) == len(sheet.components) + len(sheet.wires) + len(sheet.notes)
        for wire in sheet.wires:
            assert scene.wires[wire.key].ends == (scene.board.pin(wire.source), scene.board.pin(wire.target))
    document.history.setIndex(0)
    assert document.circuit == history[0]
