"""Models past the exact reduction, each in a process of its own, in `mesolve` bit-flip curves."""

import photonqec
from tests.benchmarks.solver import fastest_mesolve
from tests.benchmarks.timing import report, whole_process

SCRIPT = """
from photonqec.circuit.values import with_parameters
from photonqec.codes.synthesis import synthesize
from tests.support.circuits import simulate
from tests.support.realistic import SHOR, SURFACE, real_bacon_shor, with_cooperativity
result = simulate({}, t_end=10)
print(f"F(10) = {{result['fidelity'][-1]:.6f}}, {{result.detail}}")
"""
NINE_QUBITS = {
    "Bacon-Shor, C = 1000, α = 4": "with_parameters(real_bacon_shor(), {'Omega': 210})",
    "Bacon-Shor, C = 1000, α = Ω/8": "with_parameters(real_bacon_shor(), {'Omega': 210, 'alpha': 'Omega/8'})",
}
LARGER = {
    "Shor": "synthesize(SHOR)",
    "surface": "synthesize(SURFACE)",
    "Shor, C = 1e6, Γ = 0.01": "with_cooperativity(synthesize(SHOR), 1e6, Gamma=0.01)",
    "surface, C = 1e6, Γ = 0.01": "with_cooperativity(synthesize(SURFACE), 1e6, Gamma=0.01)",
}


def run(options):
    baseline, _ = fastest_mesolve(photonqec.load("bit-flip"), ["adams"])
    report("bit-flip, mesolve's adams", f"{baseline:.2f} s")
    whole_process("-m", "photonqec", "simulate", "bit-flip", "--method", "pruned")  # compiles, if nothing has yet
    for name, circuit in (NINE_QUBITS | LARGER).items():
        cost, memory, output = whole_process("-c", SCRIPT.format(circuit))
        target = name in NINE_QUBITS
        report(name, f"{output.strip()}; {cost:.1f} s", cost / baseline, at_most=40 if target else None)
        report(name, f"{memory:.0f} MB, in GB", memory / 1000, at_most=4 if target else None)
