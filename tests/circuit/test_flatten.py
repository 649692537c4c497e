"""What a circuit becomes once its subcircuits are expanded."""

import json

import pytest

from photonqec.circuit.flatten import flatten
from photonqec.circuit.pqec_reader import from_text


def read(**keys):
    return from_text(json.dumps({"format": "photonqec", "version": 1, **keys}))


@pytest.mark.parametrize("spelling", ["kappa", "κ", " (κ) "])
def test_a_default_of_its_own_name_passes_through(spelling):
    inner = {"parameters": {"κ": spelling}, "components": {"L": {"type": "laser", "amplitude": "κ"}}}
    flat = flatten(read(components={"S": {"type": "subcircuit", "definition": "box"}}, subcircuits={"box": inner}))
    assert flat.parts["S.L"].scope == {}
    assert flat.parts["S.L"].chosen == {"amplitude"}
