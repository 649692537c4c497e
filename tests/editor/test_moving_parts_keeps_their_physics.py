"""Grouping, ungrouping and pasting change names, and never what the parts do."""

import random
from dataclasses import replace

import numpy as np
import pytest

from photonqec.changes import fragments, symbols, wires
from photonqec.changes.draft import Draft, Selection
from photonqec.changes.ungrouping import ungroup
from photonqec.circuit.structure import check_structure
from photonqec.schematic.placement import with_positions
from tests.support.circuits import build, laser, part, random_network, simulate, with_experiment


def curves(circuit):
    check_structure(circuit)
    return np.array(list(simulate(circuit, points=5).columns.values()))


@pytest.mark.parametrize("seed", range(8))
def test_ungrouping_a_random_network_with_loss_on_both_sides_of_its_ports(seed):
    rng = random.Random(seed)
    network = random_network(rng, 9, ["laser", "beamsplitter", "circulator", "cavity"], most_states=2)
    watched = [f"flux({wire.source})" for wire in network.wires]
    draft = Draft(with_positions(with_experiment(network, observables=tuple(watched), t_end=1)))
    draft = fragments.group(draft.selecting(Selection.of(rng.sample(sorted(network.components), 5))))
    inside = Draft(draft.root, ("S1",))
    grouped = wires.set_wires(inside, frozenset(wire.key for wire in inside.sheet.wires), loss=0.2, phase=0.7).root
    flat = ungroup(Draft(grouped, selection=Selection.of(["S1"]))).root
    assert not flat.subcircuits
    assert curves(flat) == pytest.approx(curves(grouped), abs=1e-7)


def filters():
    """Two uses of a subcircuit that has a default, a value that depends on it, and a parameter from outside."""
    inner = {
        "parameters": {"kappa": 2, "Delta": "kappa/4"},
        "components": {
            "in": part("terminal", direction="in"),
            "K": part("custom", modes=["a"], L=["sqrt(kappa)*a"], H="(Delta + shift)*dag(a)*a", cutoff=4),
            "out": part("terminal", direction="out"),
        },
        "wires": [{"from": "in.port", "to": "K.in1"}, {"from": "K.out1", "to": "out.port"}],
    }
    uses = {
        "A": part("subcircuit", definition="F"),
        "B": part("subcircuit", definition="F", arguments={"kappa": "3*kappa"}),
    }
    circuit = build(
        {"L": laser("kappa/5"), **uses},
        "L.out>A.in A.out>B.in",
        subcircuits={"F": inner},
        parameters={"kappa": 0.5, "shift": 0.3},
        experiment={"observables": ["n(A.K)", "n(B.K)", "flux(B.K.out1)"], "t_end": 2},
    )
    return with_positions(circuit)


def test_ungrouping_keeps_each_use_its_own_values():
    flat = ungroup(Draft(filters(), selection=Selection.of(["A", "B"]))).root
    assert {x.type for x in flat.components.values()} == {"laser", "custom"}
    assert curves(flat) == pytest.approx(curves(filters()), abs=1e-7)


def test_ungrouping_inside_a_subcircuit_whose_parameter_hides_the_main_one():
    root = fragments.group(Draft(filters(), selection=Selection.of(["A", "B"]))).root
    outer = replace(root.subcircuits["Group 1"], parameters={"kappa": 0.8, "shift": 9})
    root = replace(root, subcircuits={**root.subcircuits, "Group 1": outer})
    flat = ungroup(Draft(root, ("S1",), Selection.of(["A", "B"]))).root
    assert curves(flat) == pytest.approx(curves(root), abs=1e-7)


def test_pasted_parts_keep_their_values_among_other_parameters_of_the_same_names():
    source = filters()
    fragment = fragments.copy_selection(Draft(source, selection=Selection.of(source.components)))
    target = Draft(build({}, parameters={"kappa": 7, "shift": 0}))
    own, names = fragments.kept_apart(target, fragment)
    pasted = fragments.paste(target, own, (0, 0))
    assert curves(replace(pasted.root, experiment=source.experiment)) == pytest.approx(curves(source), abs=1e-7)
    assert fragments.kept_apart(pasted, fragment)[1] == names == {"kappa": "kappa_2", "shift": "shift_2"}


@pytest.mark.parametrize(
    ("typed", "renamed"),
    [("2*pi*5 MHz + g", "2*pi*5 MHz + g_2"), ("g * a†*a", "g_2 * a†*a"), ("g*sigma(g, e)", "g_2*sigma(g, e)")],
)
def test_renaming_a_symbol_leaves_units_and_levels_alone(typed, renamed):
    assert symbols.renamed_value(typed, symbols.renaming({"g": "g_2"}), "operator") == renamed
