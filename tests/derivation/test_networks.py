"""Any wiring, against plain matrices."""

import random
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import ZERO
from photonqec.algebra.subsystems import annihilator
from photonqec.circuit.document import PortRef
from photonqec.circuit.values import with_parameters
from photonqec.components import PART_TYPES
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError
from photonqec.experiment.doubts import circuit_doubts
from photonqec.experiment.matrices import to_matrix
from photonqec.export.arrays import triple_arrays
from photonqec.inspection.equations import as_text, equation_of, master_lines, product_lines
from photonqec.loading.circuits import load
from tests.support.circuits import build, cascade, laser, part, random_network, simulate, with_experiment, with_wire
from tests.support.plain import Plain

KINDS = [
    "laser",
    "beamsplitter",
    "beamsplitter",
    "phase_shifter",
    "circulator",
    "mirror",
    "relay",
    "qubit_cavity",
    "cavity",
]


def assert_matches_plain(circuit, scale=1):
    arrays, plain = triple_arrays(circuit), Plain(circuit)
    rows = [plain.outputs.index(name) for name in arrays["outputs"]]
    columns = [plain.inputs.index(name) for name in arrays["inputs"]]
    assert len(rows) == len(plain.outputs)
    np.testing.assert_allclose(arrays["S"], plain.S[np.ix_(rows, columns)], atol=1e-9)
    np.testing.assert_allclose(arrays["L"], [plain.L[name] for name in arrays["outputs"]], atol=1e-9 * scale)
    np.testing.assert_allclose(arrays["H"], plain.H, atol=1e-9 * scale)
    return arrays


def assert_physical(arrays):
    n, _, d, _ = arrays["S"].shape
    S = arrays["S"].transpose(0, 2, 1, 3).reshape(n * d, n * d)
    np.testing.assert_allclose(S.conj().T @ S, np.eye(n * d), atol=1e-9)
    np.testing.assert_allclose(arrays["H"], arrays["H"].conj().T, atol=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_random_lossy_networks(seed):
    assert_physical(assert_matches_plain(random_network(random.Random(seed), 8, KINDS)))


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_closing_wires_does_not_matter(seed):
    rng = random.Random(seed)
    circuit = random_network(rng, 8, KINDS)
    stateless = [name for name, x in circuit.components.items() if "cutoff" not in x.all_settings]
    order = rng.sample(stateless, len(stateless)) + [name for name in circuit.components if name not in stateless]
    shuffled = replace(circuit, components={x: circuit.components[x] for x in order}, wires=circuit.wires[::-1])
    first, second = triple_arrays(circuit), triple_arrays(shuffled)
    np.testing.assert_allclose(first["H"], second["H"], atol=1e-9)
    np.testing.assert_allclose(
        first["L"][first["outputs"].argsort()], second["L"][second["outputs"].argsort()], atol=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_fields_inside_loops_agree_with_the_products(seed):
    derivation = derive(random_network(random.Random(seed), 8, KINDS))
    for end, field in zip(derivation.outputs, derivation.L, strict=True):
        gap = sum(derivation.fields[end].values(), -field).inexact()
        assert max(map(abs, gap.terms.values()), default=0) < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_rewired_memories(seed):
    """Swap the ends of probe wires among themselves, and of feedback wires among themselves."""
    rng = random.Random(seed)
    circuit = with_parameters(load(rng.choice(["bit-flip", "phase-flip-compensated"])), {"Omega": 2, "Delta": 3})
    wires = list(circuit.wires)
    for sources in (("B4", "B5"), ("B2", "B3"), ("B6", "B7")):
        j, k = rng.sample([j for j, wire in enumerate(wires) if wire.source.component in sources], 2)
        wires[j], wires[k] = (
            replace(wires[j], target=wires[k].target, phase="pi/3"),
            replace(wires[k], target=wires[j].target),
        )
    assert_physical(assert_matches_plain(replace(circuit, wires=tuple(wires))))


@pytest.mark.parametrize("inside", ["R.reset R.set_out", "R.power R.out", "C.p1 C.p3"])
def test_symbolic_loops_through_operators(inside):
    entry, exit_ = inside.split()
    parts = {"L": laser("alpha"), "B": part("beamsplitter", theta="theta"), "R": "relay", "C": "circulator"}
    parts["Q"] = part("qubit_cavity", probes="X", flips="")
    wires = [
        "L.out>B.in1",
        f"B.out2>{entry}",
        "C.p2>Q.probe",
        {"from": exit_, "to": "B.in2", "loss": "x", "phase": "phi"},
    ]
    assert_matches_plain(build(parts, wires, parameters={"alpha": "1 + i", "theta": 0.4, "x": 0.2, "phi": -1}))


@pytest.mark.parametrize(
    ("parts", "wires", "named"),
    [
        ({"M": "mirror", "N": "mirror"}, "M.out>N.in N.out>M.in", {"M.out", "N.out"}),
        ({"R": "relay"}, "R.out_bar>R.power", {"R.out_bar"}),
        ({"B": part("beamsplitter", theta="x")}, "B.out2>B.in2", {"B.out2"}),
    ],
)
def test_a_singular_loop_is_named(parts, wires, named):
    with pytest.raises(PhotonQECError, match="singular") as caught:
        derive(build(parts, wires, parameters={"x": 0}))
    assert set(caught.value.wires) == named


def test_a_derivation_is_not_reused_for_values_that_break_it():
    circuit = build(
        {"B": part("beamsplitter", theta="x"), "L": laser("y")}, "B.out2>B.in2", parameters={"x": 1, "y": 1}
    )
    assert derive(with_parameters(circuit, {"x": 0.5})) is derive(circuit)
    with pytest.raises(PhotonQECError, match="singular"):
        derive(with_parameters(circuit, {"x": 0}))
    assert derive(with_parameters(circuit, {"y": -1})) is not derive(circuit)


@pytest.mark.parametrize("x", [3, -3])
def test_the_root_of_a_negative_value_is_imaginary(x):
    parts = {"L": laser("sqrt(x - 1)"), "K": part("cavity", cutoff=3)}
    assert_matches_plain(build(parts, "L.out>K.in1", parameters={"x": x}))


def test_oscillator_in_a_loop():
    mirror = part("custom", S=[["-r", "eta"], ["eta", "r"]])
    parts = {"B": mirror, "O": part("parametric_oscillator", decays=["kappa"])}
    wires = "B.out1>O.in1 O.out1>B.in1"
    derivation = derive(build(parts, wires, parameters={"r": 0.6, "eta": "sqrt(1 - r^2)", "kappa": 2}))
    r, eta, kappa = sp.symbols("r eta kappa", positive=True)
    assert (eta * sp.sqrt(kappa) / (1 + r) * annihilator(Site("O", "a")),) == derivation.L


def test_a_cascade_couples_every_pair_once():
    assert len(derive(cascade(12)).H.terms) == 12 * 11 + 2 * 12 + 12


def test_a_circuit_with_no_state_shows_s_and_its_fields():
    circuit = build({"L": laser("alpha"), "B": "beamsplitter"}, "L.out>B.in1")
    text = as_text(master_lines(circuit))
    assert "S = [[1/√2, 1/√2], [−1/√2, 1/√2]]" in text
    assert "L2 = −α/√2    [B.out2]" in text
    assert "G = B ◁ (L ⊞ I(1))" in as_text(product_lines(circuit))


def test_a_dephasing_channel_stays_where_it_can_matter():
    def set_apart(circuit):
        return {channel.name for channel in equation_of(derive(circuit), circuit.experiment).set_apart}

    memory = load("bit-flip")
    assert set_apart(with_experiment(memory, observables=("X(R1)",))) == {"Q1.raman_b", "Q2.raman_a", "Q3.raman_b"}
    # Mixing the relay's two outputs makes one channel lead to a level from both.
    parts = {"L": laser(1), "M": laser(1), "N": laser(1), "R": "relay", "B": "beamsplitter"}
    wires = "L.out>R.power M.out>R.set N.out>R.reset"
    experiment = {"observables": ["P(R, g)"]}
    assert set_apart(build(parts, wires, experiment=experiment)) == {"R.out", "R.out_bar"}
    assert not set_apart(build(parts, wires))
    assert not set_apart(build(parts, f"{wires} R.set_out>B.in1 R.reset_out>B.in2", experiment=experiment))


@pytest.mark.parametrize(
    ("kind", "settings"),
    [(name, x) for name, entry in PART_TYPES.items() for x in ({}, *entry.presets.values()) if name != "subcircuit"],
)
def test_every_part_is_physical_and_has_its_ports(kind, settings):
    circuit = build({"A": part(kind, **settings)})
    triple, dimensions = derive(circuit).triple, dict.fromkeys(derive(circuit).start, 3)
    dimensions |= {site: len(site.levels) for site in dimensions if site.levels}

    def dense(operator):
        return to_matrix(operator, dimensions, Evaluator({"t": 4.3})).toarray()

    S = [[dense(row.get(k, ZERO)) for k in range(len(triple.rows))] for row in triple.rows]
    assert_physical({"S": np.array(S), "H": dense(triple.H)}) if S else None
    for port in circuit.ports_of(circuit.components["A"]):
        assert not port.receives or PortRef("A", port.name) in derive(circuit).inputs
        assert not port.sends or PortRef("A", port.name) in derive(circuit).outputs


def test_subcircuits_match_the_flat_circuit():
    inner = {
        "parameters": {"k": 1, "d": "2*k"},
        "components": {
            "a": part("terminal", direction="in"),
            "b": part("terminal", direction="out"),
            "K": part("cavity", decays=["k"], detuning="d + shift", cutoff=3),
        },
        "wires": [{"from": "a.port", "to": "K.in1"}, {"from": "K.out1", "to": "b.port", "loss": "k/10"}],
    }
    uses = {
        "S": part("subcircuit", definition="stage"),
        "T": part("subcircuit", definition="stage", arguments={"k": "k + 1"}),
    }
    values = {"k": 2, "shift": 0.5}
    nested = build({"L": laser(1), **uses}, "L.out>S.a S.b>T.a", subcircuits={"stage": inner}, parameters=values)
    cavities = {name: part("cavity", decays=[k], detuning=2 * k + 0.5, cutoff=3) for name, k in (("S", 1), ("T", 3))}
    flat = with_wire(
        build({"L": laser(1), **cavities, "M": "mirror"}, "L.out>S.in1 S.out1>T.in1 T.out1>M.in"), "S.out1", loss=0.1
    )
    arrays, plain = triple_arrays(nested), Plain(with_wire(flat, "T.out1", loss=0.3))
    assert arrays["subsystems"].tolist() == ["S.K", "T.K"]
    np.testing.assert_allclose(arrays["H"], plain.H, atol=1e-12)
    np.testing.assert_allclose(arrays["L"][arrays["outputs"].tolist().index("T.b")], plain.L["M.out"], atol=1e-12)


def test_a_custom_part_goes_through_the_limit_theorem():
    typed = part(
        "custom",
        levels=["g", "h"],
        modes=["a"],
        L=["sqrt(kappa)*a", "sqrt(gamma)*sigma(g, h)"],
        H="i*g*(sigma(h, g)*a - sigma(g, h)*dag(a))",
        scaling={"kappa": 2, "g": 1},
    )
    built_in = part("jaynes_cummings", decays=["kappa"], gamma="gamma", g="g", small_volume=True)
    assert derive(build({"A": typed})).triple == derive(build({"A": built_in})).triple


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"S": [[1, 1], [0, 1]]}, "S is not unitary"),
        ({"S": [["r"]]}, "S is not unitary"),
        ({"modes": ["a"], "H": "a"}, "H is not Hermitian"),
        ({"S": [[1]], "L": [0, 0]}, "2 rows"),
        ({"levels": ["g", "e"], "H": "P(f)"}, "no level 'f'"),
        ({"modes": ["a"], "H": "exp(a)"}, "applies a function"),
        ({"modes": ["a"], "L": ["sqrt(kappa)*a"], "scaling": {"kapa": 2}}, "Did you mean 'kappa'"),
        ({"modes": ["a"], "L": ["kappa*a"], "scaling": {"kappa": 2}}, "no limit exists"),
    ],
)
def test_faults_of_a_custom_part(settings, message):
    with pytest.raises(PhotonQECError, match=f"^U: .*{message}") as caught:
        derive(build({"U": part("custom", **settings)}))
    assert "U" in caught.value.parts


def test_a_cavity_in_a_raman_beam_has_no_limit():
    parts = {"L": laser(1), "K": "cavity", "Q": "qubit_cavity"}
    with pytest.raises(PhotonQECError, match=r"P₀AP₀.*also drives K"):
        derive(build(parts, "L.out>K.in1 K.out1>Q.raman_a"))


def test_one_qubit_can_keep_its_raman_level_beside_one_that_does_not():
    def curves(*far_detuned):
        parts = {"A": laser(400), "B": laser(400), "S": "beamsplitter", "T": "beamsplitter"}
        parts |= {
            f"Q{j}": part("qubit_cavity", probes="", Delta=1e5, far_detuned=x) for j, x in enumerate(far_detuned, 1)
        }
        wires = "A.out>S.in1 B.out>T.in1 S.out1>Q1.raman_a T.out1>Q1.raman_b S.out2>Q2.raman_a T.out2>Q2.raman_b"
        result = simulate(build(parts, wires), t_end=2)
        return np.array([result["P(Q1, h)"], result["P(Q2, h)"]])

    limit, physical = curves(True, True), curves(False, False)
    assert np.abs(limit - physical).max() > 1e-6
    np.testing.assert_allclose(curves(True, False), [limit[0], physical[1]], atol=1e-9)


def test_light_that_the_limit_drops_is_reported():
    parts = {"L": laser(1), "K": part("cavity", decays=[1, 1]), "Q": "qubit_cavity"}
    (doubt,) = circuit_doubts(build(parts, "L.out>K.in1 K.out2>Q.raman_a"))
    assert "Q.raman_a takes light that K emits" in doubt.message


def test_values_stand_in_where_symbols_swell():
    count = 24
    parts = {"L": laser(1), **{f"B{j}": part("beamsplitter", theta=f"x{j}") for j in range(count)}}
    wires = ["L.out>B0.in1", *(f"B{j}.out{k}>B{j + 1}.in{k}" for j in range(count - 1) for k in (1, 2))]
    circuit = build(parts, wires, parameters={f"x{j}": 0.01 * j for j in range(count)})
    assert "values stand in" in as_text(master_lines(circuit))
    for first in (0, 0.3):
        flux = simulate(with_parameters(circuit, {"x0": first}))[f"flux(B{count - 1}.out1)"][0]
        assert flux == pytest.approx(np.cos(first + 0.01 * sum(range(count))) ** 2)
    with pytest.raises(PhotonQECError, match="Give every symbol a value"):
        derive(replace(circuit, parameters={}))


def test_a_limit_is_refused_at_values_that_break_it():
    circuit = build({"Q": part("qubit_cavity", kappa="x")}, parameters={"x": 1})
    assert derive(circuit).limits
    with pytest.raises(PhotonQECError, match="Q: no limit exists at these values of x"):
        derive(with_parameters(circuit, {"x": 0}))


def test_an_atom_with_no_coupling_leaves_an_empty_cavity():
    circuit = build({"Q": part("qubit_cavity", flips="", g="g")}, parameters={"g": 1})
    coupled, empty = (triple_arrays(with_parameters(circuit, {"g": g}))["S"][0, 0] for g in (1, 0))
    assert (np.diag(coupled).tolist(), set(np.diag(empty))) == ([1, -1], {-1})
