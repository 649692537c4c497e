"""Steady states and spectra beside QuTiP, on QuantumToolbox.jl's Kerr cavity, and a long linear chain."""

import time
from functools import partial

import numpy as np
import qutip

from tests.benchmarks import timing
from tests.benchmarks.timing import report
from tests.support.circuits import laser, part
from tests.support.lab import circuit_of

LEVELS = 50

seconds = partial(timing.seconds, clock=time.process_time)


def chain(count):
    cavities = {f"K{j}": part("cavity", decays=[1], detuning=0.01 * j) for j in range(count)}
    wires = ["L.out>K0.in1", *(f"K{j}.out1>K{j + 1}.in1" for j in range(count - 1))]
    return circuit_of({"L": laser(1000), **cavities}, wires)


def run(options):
    typed = part("custom", modes=["a"], H="0.1*n(a) + 0.025*dag(a)^2*a^2 + 2*(a + dag(a))", cutoff=LEVELS,
                 L=["sqrt(1.2)*a", "sqrt(0.2)*dag(a)"])  # fmt: skip
    circuit, a = circuit_of({"K": typed}, experiment={"observables": ["n(K)"]}), qutip.destroy(LEVELS)
    H, channels = (
        0.1 * a.dag() * a + 0.025 * a.dag() ** 2 * a**2 + 2 * (a + a.dag()),
        [1.2**0.5 * a, 0.2**0.5 * a.dag()],
    )

    first = seconds(circuit.steady)[0]
    (ours, found), (theirs, rho) = seconds(circuit.steady, 20), seconds(lambda: qutip.steadystate(H, channels), 20)
    assert abs(found["n(K)"] - qutip.expect(a.dag() * a, rho)) < 1e-9
    detail = f"{ours * 1e3:.1f} ms ({first * 1e3:.0f} ms at first), steadystate {theirs * 1e3:.1f} ms"
    report("steady state", detail, theirs / ours, at_least=1)

    omega, varying = np.linspace(-5, 5, 1000), channels[0] - qutip.expect(channels[0], rho)
    ours, found = seconds(lambda: circuit.spectrum("K.out1", omega))
    theirs, expected = seconds(lambda: qutip.spectrum(H, omega, channels, varying.dag(), varying))
    error = np.abs(found["spectrum"] - expected).max() / expected.max()
    detail = f"{ours:.2f} s at first, spectrum {theirs:.1f} s, apart by {error:.0e}"
    report("1,000 frequencies", detail, theirs / ours, at_least=10)

    costs = {n: seconds(lambda n=n: chain(n).response("K0.in1", f"K{n - 1}.out1"))[0] for n in (100, 200)}
    report("response of 200 cavities", f"{costs[200]:.1f} s, and {costs[100]:.1f} s for 100", costs[200] / costs[100])
