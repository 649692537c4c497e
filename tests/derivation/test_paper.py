"""The memories of Kerckhoff et al., against the results of their appendices."""

import itertools
from dataclasses import replace

import pytest
import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.operator import Operator
from photonqec.algebra.slh import SLH
from photonqec.algebra.subsystems import LevelSystem
from photonqec.circuit.document import PortRef
from photonqec.circuit.values import with_setting
from photonqec.derivation.derive import derive
from photonqec.inspection.equations import as_text, equation_of, master_lines
from photonqec.loading.circuits import load
from tests.support.circuits import build, laser, part
from tests.support.paper import GAMMA, Q1, Q2, Q3, R1, R2, hamiltonian, probe_channels, projector

BETA, SMALL_GAMMA, DELTA = sp.symbols("beta gamma Delta", positive=True)
ROOT2 = sp.sqrt(2)


@pytest.mark.parametrize("compensated", [False, True])
@pytest.mark.parametrize(("name", "probe", "flip"), [("bit-flip", "Z", "X"), ("phase-flip", "X", "Z")])
def test_master_equation(name, probe, flip, compensated):
    circuit = load(name + "-compensated" * compensated)
    equation = equation_of(derive(circuit), circuit.experiment)
    assert hamiltonian(flip, compensated) == equation.H
    expected = [*probe_channels(Q1, R1, probe), *(-L for L in probe_channels(Q3, R2, probe))]
    expected += [sp.sqrt(GAMMA) * qubit.pauli(flip) for qubit in (Q1, Q2, Q3)]
    assert [channel.L for channel in equation.channels] == expected
    assert len(equation.set_apart) == 6


def test_it_reads_like_the_paper():
    text = as_text(master_lines(load("bit-flip")))
    assert (
        "H = Ω (√2 X[Q1] Π_g[R1] Π_h[R2] + X[Q2] Π_g[R1] Π_g[R2] − √2 X[Q3] Π_h[R1] Π_g[R2] − Π_g[Q1] Π_g[R1]" in text
    )
    assert "− 2 Π_g[Q3] Π_h[R1] − Π_h[Q3] Π_g[R2])" in text
    assert "L1 = (α/√2) (σ_hg[R1] (1 + Z[Q1] Z[Q2]) − Π_g[R1] (1 − Z[Q1] Z[Q2]))" in text
    assert "L7 = √Γ X[Q3]" in text


def test_decimal_values_that_drop_out_leave_the_equation_exact():
    memory = load("bit-flip")
    decimal = with_setting(with_setting(memory, "g", 12345678.9), "g_p", 3.3e19)
    assert as_text(master_lines(decimal)) == as_text(master_lines(memory))


@pytest.mark.parametrize("letter", "XYZ")
def test_the_probe_limit_is_a_pauli(letter):
    triple = derive(build({"Q1": part("qubit_cavity", probes=letter, flips="", g="g", kappa="kappa")})).triple
    assert triple == SLH.of([[Q1.pauli(letter)]])


def test_the_probe_gives_minus_one_on_other_levels():
    triple = derive(build({"Q": part("qubit_cavity", far_detuned=False)})).triple
    assert triple.S[0][0] == 2 * LevelSystem(Site("Q", "", ("g", "h", "r"))).sigma("g", "g") - 1


@pytest.mark.parametrize("poles", [1, 3])
def test_the_relay_limit_is_its_scattering_blocks(poles):
    triple = derive(build({"R1": part("relay", poles=poles, g_c="a", kappa_c="b", g_p="c", kappa_p="d")})).triple
    g, h = projector(R1, "g"), projector(R1, "h")
    blocks = [[[g, -R1.sigma("h", "g")], [-R1.sigma("g", "h"), h]], *[[[g, -h], [-h, g]]] * poles]
    for j, block in enumerate(blocks):
        assert [row[2 * j : 2 * j + 2] for row in triple.S[2 * j : 2 * j + 2]] == block
    assert not any(triple.L)
    assert not triple.H


def two_sided_network():
    """The appendices' network, with a probe laser on each side of Q2."""
    reference = load("bit-flip")
    parts = {
        name: {"type": x.type, **x.settings} for name, x in reference.components.items() if name not in ("B2", "B3")
    }
    parts |= {
        "Probe": laser("sqrt(2)*alpha"),
        "Probe2": laser("sqrt(2)*alpha"),
        "B2": "beamsplitter",
        "C4": "circulator",
    }
    parts["Q2"]["probes"] = "ZZ"
    wires = """Probe.out>B1.in1 B1.out1>C2.p1 C2.p2>Q2.probe C2.p3>C1.p1 C1.p2>Q1.probe C1.p3>B4.in1 B1.out2>B4.in2
        Probe2.out>B2.in1 B2.out1>C4.p1 C4.p2>Q2.probe2 C4.p3>C3.p1 C3.p2>Q3.probe C3.p3>B5.in1 B2.out2>B5.in2"""
    kept = [
        f"{w.source}>{w.target}"
        for w in reference.wires
        if w.source.component[:2] in ("B4", "B5", "B6", "B7", "R1", "R2", "Po")
    ]
    return replace(
        build(parts, [*wires.split(), *kept], parameters=reference.parameters), experiment=reference.experiment
    )


def submatrix(derivation, outputs, inputs):
    S = derivation.triple.S
    rows, columns = (
        [ends.index(PortRef.parse(x)) for x in names.split()]
        for ends, names in ((derivation.outputs, outputs), (derivation.inputs, inputs))
    )
    return [[S[j][k] for k in columns] for j in rows], [derivation.L[j] for j in rows]


@pytest.mark.parametrize(
    ("qubit", "relay", "inputs"), [(Q1, R1, "Probe.vacuum B1.in2"), (Q3, R2, "Probe2.vacuum B2.in2")]
)
def test_probe_subnetworks(qubit, relay, inputs):
    name = relay.site.part
    S, L = submatrix(derive(two_sided_network()), f"{name}.reset_out {name}.set_out", inputs)
    even, odd = (qubit.pauli("Z") * Q2.pauli("Z") + sign for sign in (1, -1))
    g, h, up, down = projector(relay, "g"), projector(relay, "h"), relay.sigma("h", "g"), relay.sigma("g", "h")
    assert [
        [(odd * g + even * up) / 2, (even * g + odd * up) / 2],
        [-(even * h + odd * down) / 2, -(odd * h + even * down) / 2],
    ] == S
    assert probe_channels(qubit, relay, "Z") == L


@pytest.mark.parametrize(
    ("relay", "outputs", "inputs"),
    [
        (R1, "Q1.raman_a Q3.raman_a Q2.raman_b", "Power1.vacuum R1.aux B6.in2"),
        (R2, "Q2.raman_a Q1.raman_b Q3.raman_b", "Power2.vacuum R2.aux B7.in2"),
    ],
)
def test_feedback_subnetworks_before_and_after_their_limit(relay, outputs, inputs):
    g, h = projector(relay, "g"), projector(relay, "h")
    scattering = [[g / ROOT2, -h / ROOT2, 1 / ROOT2], [-h, g, 0], [-g / ROOT2, h / ROOT2, 1 / ROOT2]]
    light = [BETA * g / ROOT2, -BETA * h, -BETA * g / ROOT2]
    assert submatrix(derive(load("bit-flip")), outputs, inputs) == (scattering, light)
    legs = [LevelSystem(Site(x[:2], "", ("g", "h", "r"))).sigma("gh"[x[-1] == "b"], "r") for x in outputs.split()]
    emitted = [sp.sqrt(SMALL_GAMMA) * leg for leg in legs]
    physical = derive(with_setting(load("bit-flip"), "far_detuned", False))
    assert submatrix(physical, outputs, inputs) == (scattering, [x + y for x, y in zip(emitted, light, strict=True)])
    coupling = physical.H.where(lambda word, _: relay.site in dict(word))
    expected = Operator.sum(x.dag() * y for x, y in zip(emitted, light, strict=True)).imag()
    assert coupling == expected.where(lambda word, _: relay.site in dict(word))


def test_two_sided_q2_gives_the_first_figures_master_equation():
    one_sided, two_sided = (equation_of(derive(x), x.experiment) for x in (load("bit-flip"), two_sided_network()))
    assert one_sided.H == two_sided.H
    assert len(one_sided.channels) == len(two_sided.channels) == 7
    for first, second in zip(one_sided.channels, two_sided.channels, strict=True):
        assert first.L in (second.L, -second.L)


STARK_SHIFTS = {
    "hhh": (2, 0, 0),
    "ggg": (0, 0, 2),
    "hgg": (2, 0, 0),
    "ghh": (1, 1, 0),
    "hgh": (0, 1, 1),
    "ghg": (1, 1, 0),
    "hhg": (0, 0, 2),
    "ggh": (0, 1, 1),
}


@pytest.mark.parametrize("levels", STARK_SHIFTS)
def test_stark_shift_table(levels):
    """In units of −Ω. Each qubit's share is found by giving it a detuning of its own."""
    circuit = load("bit-flip")
    components = {
        name: replace(x, settings={**x.settings, "Delta": f"D{name}"}) if name[0] == "Q" else x
        for name, x in circuit.components.items()
    }
    H = derive(replace(circuit, components=components)).H
    relays = ["h" if a == b else "g" for a, b in itertools.pairwise(levels)]
    state = Operator.of(1)
    for system, level in zip((Q1, Q2, Q3, R1, R2), (*levels, *relays), strict=True):
        state *= projector(system, level)
    for j, shift in enumerate(STARK_SHIFTS[levels], 1):
        share = H.by_power_of(sp.Symbol(f"DQ{j}", real=True))[-1]
        assert state * share * state == -shift * SMALL_GAMMA * BETA**2 / 2 * state
