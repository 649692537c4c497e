"""Memories with their modes and levels kept, each in a process of its own, in `mesolve` bit-flip curves."""

import json

import numpy as np

import photonqec
from tests.benchmarks.solver import fastest_mesolve
from tests.benchmarks.timing import report, whole_process
from tests.support import physical

SCRIPT = """
import json, time
from tests.support.circuits import simulate
from tests.support.physical import *
circuit, start = {}, time.process_time()
result = simulate(circuit)
cost = time.process_time() - start
print(json.dumps([cost, list(result["fidelity"]), max(result.errors["fidelity"]), result.detail]))
"""
# The circuit, the output times that have a reference, its values, the error allowed, and the curves allowed.
CASES = {
    "Q2 physical": ("with_physical_probes('Q2')", [20, 100, 200], physical.ONE_QUBIT, 1e-6, 3),
    "one loop, every part physical": ("loop()", [50, 100, 200], physical.LOOP, 3e-4, 20),
    "three qubits physical": (
        "with_physical_probes('Q1', 'Q2', 'Q3')",
        [20, 100, 200],
        physical.THREE_QUBITS,
        3e-4,
        20,
    ),
    "the whole memory": ("whole_memory()", None, None, None, 600),
}


def run(options):
    baseline, _ = fastest_mesolve(photonqec.load("bit-flip"), ["adams"])
    report("bit-flip, mesolve's adams", f"{baseline:.2f} s")
    for name, (circuit, places, expected, allowed, curves) in CASES.items():
        _, memory, output = whole_process("-c", SCRIPT.format(circuit))
        cost, fidelity, estimate, detail = json.loads(output)
        report(name, f"last F = {fidelity[-1]:.7f}, {detail}; {cost:.1f} s", cost / baseline, at_most=curves)
        report(name, f"{memory:.0f} MB, in GB", memory / 1000, at_most=8)
        if expected:
            error = np.abs(np.array(fidelity)[places] - expected).max()
            report(name, f"off by {error:.0e}, against {allowed:.0e}", error / allowed, at_most=1)
            rough = 5e-5 if expected == physical.LOOP else 1e-7  # the reference's own error
            report(name, "the error, against its estimate", error / (estimate + rough), at_most=1)
