import math

import numpy as np
import pytest

from photonqec.circuit.values import with_cutoff, with_parameters
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError
from photonqec.export.arrays import triple_arrays
from photonqec.loading import circuits
from photonqec.qhdl.exporter import to_qhdl
from photonqec.qhdl.importer import from_text
from photonqec.qhdl.library import LIBRARY
from tests.support import plain
from tests.support.circuits import FIXTURES, build, laser, part

RING = (FIXTURES / "ring.qhdl").read_text()
WHOLE = (FIXTURES / "parts_for_ring.qhdl").read_text() + RING
A = np.diag(np.sqrt([1, 2]), 1)


def arrays(circuit):
    derivation = derive(circuit := with_cutoff(circuit, 3))
    return triple_arrays(circuit, {site: derivation.dimension(site) for site in derivation.start})


def assert_same_equation(first, second):
    a, b = arrays(first), arrays(second)
    np.testing.assert_allclose(plain.liouvillian(a["H"], a["L"]), plain.liouvillian(b["H"], b["L"]), atol=1e-11)


def test_a_nested_lossy_loop_against_plain_matrices():
    ring = with_parameters(circuits.load(FIXTURES / "ring.qhdl"), {"theta_LS0": 0.2})
    parts = {"W": laser("0.4 - 0.2*i"), "B": part("beamsplitter", theta=-0.6)}
    parts["K"] = part("cavity", decays=[2, 0.25], detuning=-0.5, kerr=0.1, cutoff=3)
    back = {"from": "K.out1", "to": "B.in2", "loss": math.sin(0.2) ** 2, "phase": 0.3}
    expected, found = plain.Plain(build(parts, ["W.out>B.in1", "B.out2>K.in1", back])), arrays(ring)
    assert (found["inputs"][0], found["outputs"][0], list(ring.subcircuits)) == ("probe", "result", ["Coupler"])
    np.testing.assert_allclose(found["H"], expected.H, atol=1e-12)
    np.testing.assert_allclose(found["L"][0], expected.L["B.out1"], atol=1e-12)


def single(kind, **generics):
    """An entity that is one library component, with port names that say nothing."""
    count = len(LIBRARY[kind].channels)
    inputs, outputs = ([f"{side}{count - j}" for j in range(count)] for side in "xy")
    ports = f"port ({', '.join(inputs)} : in fieldmode; {', '.join(outputs)} : out fieldmode);"
    declared = f"generic ({', '.join(generics)} : complex);" * bool(generics)
    mapped = f"generic map ({', '.join(map(str, generics.values()))});" * bool(generics)
    return from_text(
        f"entity E is {ports} end; architecture a of E is component {kind} {declared} {ports} end component; "
        f"begin U : {kind} {mapped} port map ({', '.join(inputs + outputs)}); end;"
    )


def test_library_models():
    found = arrays(single("Beamsplitter", theta=0.3))["S"][:, :, 0, 0]
    np.testing.assert_allclose(found, [[math.cos(0.3), -math.sin(0.3)], [math.sin(0.3), math.cos(0.3)]])
    found = arrays(single("SingleSidedOPO", kappa=4, alpha="(1, 2)", Delta=3))
    np.testing.assert_allclose(found["H"], 3 * A.T @ A + 0.5j * ((1 + 2j) * A.T @ A.T - (1 - 2j) * A @ A))
    found = arrays(single("DoubleSidedJaynesCummings", kappa_1=1, kappa_2=4, gamma=9, g=2, Delta_a=3, Delta_f=5))
    a, up = np.kron(np.eye(2), A), np.kron(plain.HG, np.eye(3))
    np.testing.assert_allclose(found["H"], 5 * a.T @ a + 3 * up @ up.T + 2j * (up @ a - up.T @ a.T))
    np.testing.assert_allclose(found["L"], [a, 2 * a, 3 * up.T])
    found = arrays(single("RelayDoubleProbe"))["S"]
    np.testing.assert_allclose([found[1, 0], found[3, 2], found[4, 5]], [-plain.PH, -plain.PH, -plain.HG])
    found = arrays(single("ZProbeCavity", gamma=4, gamma_p=9, Delta=5))
    np.testing.assert_allclose([found["S"][0, 0], found["H"]], [np.diag([-1, 1, 1]), np.diag([0, 0, 5])])
    np.testing.assert_allclose(found["L"][:, :2, 2], [[0, 0], [2, 0], [0, 2], [3, 0], [0, 3]])


@pytest.mark.parametrize("kind", LIBRARY)
def test_every_library_type_survives_a_round_trip(kind):
    circuit = single(kind, **{name: 0.3 + j / 7 for j, name in enumerate(LIBRARY[kind].generics)})
    first, second = arrays(circuit), arrays(from_text(to_qhdl(circuit)[0]))
    for key in "SLH":
        np.testing.assert_allclose(first[key], second[key], atol=1e-14)


def test_nested_entities_and_generics_survive_a_round_trip():
    ring = from_text(WHOLE)
    again = from_text(to_qhdl(ring)[0])
    assert list(again.subcircuits) == ["Coupler"]
    assert_same_equation(*(with_parameters(x, {"theta_LS0": 0.2, "kappa": 3, "delta": 1}) for x in (ring, again)))


def test_drawn_parts_become_their_qhdl_equivalents():
    parts = {
        "my laser": laser("2*alpha"),
        "C": "circulator",
        "M": "mirror",
        "B": part("beamsplitter", theta="x"),
        "K": "cavity",
        "D": "beam_dump",
        "end": "relay",
    }
    wires = [
        "my laser.out>C.p1",
        "C.p2>M.in",
        {"from": "M.out", "to": "B.in1", "loss": 0.2, "phase": 1},
        "B.out1>K.in1",
        "B.out2>end.reset",
        "K.out1>D.in",
    ]
    circuit = build(parts, wires, parameters={"alpha": "1 + i", "x": 0.4}, experiment={"t_end": 3})
    text, notices = to_qhdl(circuit)
    assert_same_equation(circuit, from_text(text))
    assert "'2*alpha' is written as its present value, (2.0, 2.0)." in notices
    assert "'my laser' is named my_laser in QHDL." in notices
    assert "QHDL does not hold the experiment." in notices


@pytest.mark.parametrize(
    ("components", "message"),
    [
        ({"Q": "qubit_cavity"}, "cannot hold Q, a qubit cavity"),
        ({"L": laser("sin(t)")}, "no fixed value"),
        ({"R": part("relay", poles=3)}, "over two poles"),
    ],
)
def test_what_would_change_the_physics_is_refused(components, message):
    with pytest.raises(PhotonQECError, match=message):
        to_qhdl(build(components))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("result <= leaving", "result <= $leaving", "line 28: the character '\\$'"),
        ("KerrCavity", "KerCavity", "line 12: the type 'KerCavity' .* Did you mean 'KerrCavity'"),
        ("K : KerrCavity", "K : Kerr", "line 25: the type 'Kerr' is not declared"),
        ("Out1 => back", "Out3 => back", "line 25: KerrCavity has no port 'Out3'"),
        ("chi => 0.1", "khi => 0.1", "no generic 'khi'. Did you mean 'chi'"),
        ("u => leaving", "u => leavin", "line 24: there is no signal 'leavin'. Did you mean 'leaving'"),
        ("In1 => OPEN", "In1 => lit", "lit has two receivers"),
        (":= 2.0", ":= 2,0", "line 3: .*comma in a number is ambiguous"),
        ("lit, onward", "lit, lit", "'lit' is declared twice"),
        ("Coupler", "Ring", "contains itself: Ring → Ring"),
    ],
)
def test_faults_give_their_line(old, new, message):
    with pytest.raises(PhotonQECError, match=message):
        from_text(RING.replace(old, new), FIXTURES / "ring.qhdl")


def test_files_as_windows_saves_them(tmp_path):
    (tmp_path / "Ring é.QHDL").write_bytes(
        RING.replace("Delta", "Δ").replace("-0.", "−0.").replace("\n", "\r\n").encode("utf-16")
    )
    (tmp_path / "X.Qhdl").write_bytes((FIXTURES / "parts_for_ring.qhdl").read_text().encode("utf-8-sig"))
    assert circuits.load(tmp_path / "Ring é.QHDL") == from_text(WHOLE)


@pytest.mark.parametrize("theta", [0.3, "pi/4", "x"])
def test_open_ports_become_the_entitys_in_their_order(theta):
    parts = {"L": laser(2), "B": part("beamsplitter", theta=theta), "K": part("cavity", decays=[1, 2])}
    circuit = build(parts, "L.out>B.in1 B.out2>K.in1", parameters={"x": 0.4})
    first, second = arrays(circuit), arrays(from_text(to_qhdl(circuit)[0]))
    assert second["outputs"].tolist() == ["B_out1", "K_out1", "K_out2"]
    for key in "SLH":
        np.testing.assert_allclose(first[key], second[key], atol=1e-14)


def test_an_undeclared_generic_is_taken_for_a_misspelling():
    text = """entity E is generic (phi : real := 1); end E;
        architecture a of E is component Phase generic (phi : real); end component;
        begin P : Phase generic map (phi => -Phi); end a;"""
    with pytest.raises(PhotonQECError, match=r"line 3: P uses 'Phi'.*Did you mean 'phi'"):
        from_text(text)


@pytest.mark.parametrize(
    "unheld", [part("cavity", loss=0.1), part("cavity", loss=1, thermal=2), part("relay", keep_losses=True)]
)
def test_losses_that_qhdl_cannot_hold_are_refused(unheld):
    with pytest.raises(PhotonQECError, match=r"K, which has \w*loss"):
        to_qhdl(build({"K": unheld}))
