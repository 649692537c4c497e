"""Whatever text goes in, only PhotonQECError comes out. PHOTONQEC_FUZZ=20 runs twenty times as long."""

import json
import os
import random
import re
from collections import Counter

import pytest

from photonqec.algebra.formula import formula
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import Translator
from photonqec.circuit import pqec_reader, pqec_writer
from photonqec.errors import PhotonQECError
from photonqec.export.qutip_script import qutip_script
from photonqec.expressions.kets import ket_amplitudes
from photonqec.expressions.parser import FUNCTIONS, parse
from photonqec.inspection.checks import check
from photonqec.inspection.equations import master_lines
from photonqec.qhdl import importer
from photonqec.qhdl.exporter import to_qhdl
from photonqec.schematic.placement import with_positions
from tests.support.circuits import FIXTURES, build, laser, simulate

LENGTH = int(os.environ.get("PHOTONQEC_FUZZ", "1"))
ATOMS = ["0", "1", "2", "0.5", "1e200", "1e-200", "999", "x", "y", "z", "free", "i", "pi", "t", "Ω"]
ATOMS += ["2j", "5 MHz", "20ns", "3 dB", "1e200 dB", "45°", "3%", "2π", r"\Omega", r"\frac{x}{2}"]
NOISE = [*"()+-*/^,|>;:\"'\\\n\x00†√²٣", "**", "e", "--", "end", "|g>", "=>", "9" * 400]
NOISE += [*"{}[]%°#", "dB", "//", "/*", ".dag()", "|g><e|", r"\sqrt", "np."]
VALUES = {"x": 2, "y": -0.5, "z": 1j, "Omega": 0}


def outcomes(runs, make, use):
    """Both outcomes must occur, or the fuzzer is testing nothing."""
    counts = Counter()
    for seed in range(runs * LENGTH):
        sample = make(random.Random(seed))
        try:
            use(sample)
            counts["accepted"] += 1
        except PhotonQECError:
            counts["refused"] += 1
        except Exception as error:
            pytest.fail(f"{error!r} from seed {seed}: {sample[:3000]!r}")
    return set(counts)


def expression(rng, depth=3, atoms=ATOMS):
    roll = rng.random()
    if depth == 0 or roll < 0.2:
        return rng.choice(atoms)
    if roll < 0.45:
        name = rng.choice(list(FUNCTIONS))
        return f"{name}({', '.join(expression(rng, depth - 1, atoms) for _ in range(FUNCTIONS[name]))})"
    return f"({expression(rng, depth - 1, atoms)}{rng.choice('++--**/^')}{expression(rng, depth - 1, atoms)})"


def damaged(rng, text, extra=()):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(0, 2)):
        tokens[rng.randrange(len(tokens))] = rng.choice(["", rng.choice(NOISE), rng.choice([*tokens, *extra])])
    return "".join(tokens)


def test_expressions():
    def use(text):
        operator = Operator.of(Translator({}, VALUES).scalar(parse(text)))
        formula(operator.dag() * operator).latex()

    assert outcomes(500, lambda rng: damaged(rng, expression(rng)), use) == {"accepted", "refused"}


def test_kets():
    def make(rng):
        return damaged(rng, expression(rng, 2, ["|g>", "|h>", "|+>", "|gh>", "2", "i", "1e200", "0"]))

    assert outcomes(1000, make, lambda text: ket_amplitudes(text, 1, {})) == {"accepted", "refused"}


def test_drives():
    def use(text):
        circuit = build(
            {"L": laser(f"({text})/999"), "R": "relay"}, "L.out>R.reset", parameters={"x": 2, "y": -0.5, "z": "i"}
        )
        simulate(circuit, t_end=0.5, points=3)
        compile(qutip_script(circuit), "script", "exec")

    assert outcomes(40, lambda rng: expression(rng, 2, ["t", "t", "t", "0", "2", "0.3", "x", "y", "z", "i"]), use) == {
        "accepted",
        "refused",
    }


def test_qhdl():
    text = (FIXTURES / "parts_for_ring.qhdl").read_text() + (FIXTURES / "ring.qhdl").read_text()
    assert outcomes(400, lambda rng: damaged(rng, text), lambda x: to_qhdl(importer.from_text(x))) == {
        "accepted",
        "refused",
    }


def mutated(rng, text):
    """Valid JSON with one value replaced, removed or moved."""
    data, slots = json.loads(text), []
    pending = [data]
    while pending:
        holder = pending.pop()
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            slots.append((holder, key))
            pending += [holder[key]] if isinstance(holder[key], dict | list) else []
    (holder, key), (other, other_key) = rng.sample(slots, 2)
    operators = [*ATOMS, "b", "X", "P(e)", "Z(Q)", "n(O)", "flux(B.out2)"]
    if rng.random() < 0.15:
        del holder[key]
    else:
        values = [None, True, -1, 0, 0.5, 1e299, "", [], {}, [[]], "\ud800", json.loads(json.dumps(other[other_key]))]
        holder[key] = rng.choice([*values, *(expression(rng, 2, operators) for _ in range(4))])
    return json.dumps(data)


def test_circuit_files():
    text = (FIXTURES / "every-feature-v1.pqec").read_text(encoding="utf-8")

    def use(sample):
        circuit = pqec_reader.from_text(sample)
        assert pqec_reader.from_text(pqec_writer.to_text(circuit)) == circuit
        pqec_writer.to_text(with_positions(circuit)).encode()
        check(circuit)
        master_lines(circuit)

    assert outcomes(250, lambda rng: rng.choice([damaged, mutated, mutated])(rng, text), use) == {"accepted", "refused"}
