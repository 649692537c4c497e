import numpy as np
import pytest
import sympy as sp

from photonqec.algebra.operator import ONE, Operator
from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.circuit.values import with_parameters
from photonqec.codes.pauli import Pauli
from photonqec.codes.stabilizer import PRESETS, StabilizerCode
from photonqec.codes.synthesis import synthesize
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError
from photonqec.inspection.checks import check
from photonqec.inspection.equations import equation_of
from photonqec.loading.circuits import load
from tests.support import plain
from tests.support.circuits import simulate
from tests.support.paper import GAMMA, OMEGA, corrections, parity_channels, projector, system


def operator(letters):
    result = ONE
    for j, letter in enumerate(letters, 1):
        result *= system(f"Q{j}").pauli(letter) if letter != "I" else 1
    return result


def equation(circuit):
    return equation_of(derive(circuit), circuit.experiment)


def flips(errors, checks, first_relay=1):
    """Ω Σ E Π_E, with relay j in g where E anticommutes with check j."""
    terms = []
    for error in errors:
        terms.append(OMEGA * error)
        for j, stabilizer in enumerate(map(operator, checks), first_relay):
            terms[-1] *= projector(system(f"R{j}"), "h" if stabilizer * error == error * stabilizer else "g")
    return Operator.sum(terms)


def singles(letters, qubits):
    return [system(f"Q{j + 1}").pauli(letter) for j in range(qubits) for letter in letters]


def assert_channels(found, checks, errors):
    probes = [L for j, letters in enumerate(checks, 1) for L in parity_channels(operator(letters), system(f"R{j}"))]
    assert [channel.L for channel in found.channels] == [*probes, *(sp.sqrt(GAMMA) * error for error in errors)]


@pytest.mark.parametrize("make", [load, synthesize])
def test_five_qubit_equation(make):
    checks, found = PRESETS["five-qubit"].split(","), equation(make("five-qubit"))
    assert flips(singles("XYZ", 5), checks) == found.H
    assert_channels(found, checks, singles("XYZ", 5))


def test_bundled_bacon_shor_equation():
    found = equation(load("bacon-shor"))
    columns = corrections("X", [system(f"Q{j}") for j in (4, 5, 6)], [system("R1"), system("R2")])
    rows = corrections("Z", [system(f"Q{j}") for j in (2, 5, 8)], [system("R3"), system("R4")])
    assert columns + rows == found.H
    assert_channels(found, PRESETS["bacon-shor"].split(","), singles("XYZ", 9))


def test_steane_corrects_x_and_z_apart():
    checks, found = PRESETS["steane"].split(","), equation(synthesize("steane"))
    assert flips(singles("X", 7), checks[:3]) + flips(singles("Z", 7), checks[3:], 4) == found.H
    assert_channels(found, checks, singles("XYZ", 7))


@pytest.mark.parametrize(
    ("checks", "error"), [("ZZI,IZZ", "X"), ("XXI,IXX", "Z"), ("YYI,IYY", "X"), ("ZZIII,IZZII,IIZZI,IIIZZ", "X")]
)
def test_qubits_suffer_exactly_what_is_corrected(checks, error):
    checks = checks.split(",")
    found, errors = equation(synthesize(checks)), singles(error, len(checks[0]))
    assert flips(errors, checks) == found.H
    assert_channels(found, checks, errors)


@pytest.mark.parametrize("checks", ["XYI,IYZ", "-ZZI,IZZ", "bacon-shor", "ZZ", "YZZYI,IYZZY,YIYZZ,-ZYIYZ"])
def test_any_synthesized_memory_is_an_ordinary_file_that_helps(checks):
    circuit = synthesize(checks)
    assert pqec_reader.from_text(pqec_writer.to_text(circuit)) == circuit
    assert all(part.position is not None for part in circuit.components.values())
    assert not check(circuit)
    protected, idle = (
        simulate(with_parameters(circuit, {"Omega": x}), t_end=2, points=3)["fidelity"] for x in (400, 0)
    )
    assert protected[0] == pytest.approx(1)
    assert protected[-1] > idle[-1] + 0.05


def test_chosen_logicals_spare_the_gauge_qubits():
    code = StabilizerCode.from_text(PRESETS["bacon-shor"].split(","))
    assert (str(code.logical_x), str(code.logical_z), code.gauge_qubits) == ("XXXIIIIII", "ZIIZIIZII", 4)
    assert str(StabilizerCode.from_text(PRESETS["five-qubit"].split(",")).logicals[1]) == "YYYYY"


def test_pauli_products_against_matrices():
    def matrix(pauli):
        return pauli.sign * plain.kron(*(plain.PAULI[letter] for letter in pauli.letters))

    paulis = [Pauli(a + b, sign) for a in "IXYZ" for b, sign in zip("IXYZ", (1, -1, 1, 1j), strict=True)]
    for a in paulis:
        for b in paulis:
            np.testing.assert_allclose(matrix(a.times(b)), matrix(a) @ matrix(b))


@pytest.mark.parametrize(
    ("checks", "message"),
    [
        ("ZZI,IXX", "ZZI and IXX anticommute"),
        ("ZZII,IZZI,ZIZI", "ZIZI depends on the others: it is ±ZZII · IZZI"),
        ("ZZI,ZZ", "differ in length"),
        ("ZZ,XX", "no logical qubit"),
        ("III", "checks nothing"),
        ("ZQI,IZZ", "'ZQI' is not a Pauli string"),
        ("stean", "Did you mean 'steane'"),
    ],
)
def test_bad_generators_are_refused_by_name(checks, message):
    with pytest.raises(PhotonQECError, match=message):
        synthesize(checks)
