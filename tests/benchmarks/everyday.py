"""A new parameter value on ordinary problems, beside the fastest mesolve and dynamiqs, all with errors under 1e-7.

Times are CPU seconds on one BLAS thread. Ours is a whole `simulate`, with its checks. mesolve's is the call alone.
"""

import itertools
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import photonqec
from tests.benchmarks.everyday_models import MODELS
from tests.benchmarks.timing import ACCURACY, MESOLVE_METHODS, TOLERANCES, report, seconds, whole_process
from tests.support.circuits import build, part

_KERR = "0.5*n({0}) + 0.3*dag({0})^2*{0}^2"
_PARTS = {
    "Kerr cavity": (
        "n(U.a)",
        part("custom", modes=["a"], cutoff=50, L=["sqrt(1.2)*a", "sqrt(0.2)*dag(a)"],
             H="0.1*n(a) + 0.025*dag(a)^2*a^2 + x*(a + dag(a))"),
    ),
    "driven atom in a cavity": (
        "n(U.a)",
        part("custom", modes=["a"], levels=["g", "e"], cutoff=20, L=["a", "sqrt(0.2)*sigma(g,e)"],
             H="0.5*n(a) + 0.3*P(e) + 2*(dag(a)*sigma(g,e) + sigma(e,g)*a) + x*(a + dag(a))"),
    ),
    "two coupled Kerr cavities": (
        "n(U.b)",
        part("custom", modes=["a", "b"], cutoff=10, L=["a", "b"],
             H=f"{_KERR.format('a')} + {_KERR.format('b')} + dag(a)*b + dag(b)*a + x*(a + dag(a))"),
    ),
    "pulsed Kerr cavity": (
        "n(U.a)",
        part("custom", modes=["a"], cutoff=30, L=["a"],
             H="0.5*n(a) + 0.1*dag(a)^2*a^2 + x*exp(-(t - 4)^2)*(a + dag(a))"),
    ),
    "Raman pulse": (
        "P(U,s)",
        part("custom", levels=["g", "s", "e"], L=["sigma(g,e)"],
             H="x*P(e) + sqrt(x)*exp(-(t - 5)^2)*(sigma(e,g) + sigma(g,e) + sigma(e,s) + sigma(s,e))"),
    ),
}  # fmt: skip


def circuit_of(name):
    (make, value), (observable, unit) = MODELS[name], _PARTS[name]
    experiment = {"observables": [observable], "t_end": make(value).end}
    return photonqec.Circuit(build({"U": unit}, parameters={"x": value}, experiment=experiment))


def our_curve(circuit, value):
    (curve,) = circuit.with_parameters(x=value).simulate().columns.values()
    return curve


def mesolve_of(model, method, tolerance, layout="csr"):
    """A call that gives the curve."""
    import qutip

    def operator(matrix):
        return qutip.Qobj(matrix).to(layout)

    drives = [[operator(matrix), lambda t, drive=drive: drive(t, math.exp)] for matrix, drive in model.drives]
    H = qutip.QobjEvo([operator(model.H), *drives]) if drives else operator(model.H)
    arguments = (H, qutip.Qobj(model.start), model.times, list(map(operator, model.jumps)))
    options = {"method": method, "atol": tolerance / 100, "rtol": tolerance, "nsteps": 2**31 - 1}
    observables = [operator(model.observable)]
    return lambda: qutip.mesolve(*arguments, e_ops=observables, options=options).expect[0]


def fastest_mesolve(model, exact):
    """Each integrator at its loosest tolerance that is accurate enough, and the best two in each sparse layout."""
    found = []
    # lsoda builds a dense Jacobian, which takes minutes for all but the smallest.
    for method in (x for x in MESOLVE_METHODS if x != "lsoda" or len(model.H) < 10):
        for tolerance in TOLERANCES:
            cost, curve = seconds(mesolve_of(model, method, tolerance), clock=time.process_time)
            if np.abs(curve - exact).max() < ACCURACY:
                found.append((cost, method, tolerance))
                break
    calls = [(mesolve_of(model, x, tol, layout), x) for _, x, tol in sorted(found)[:2] for layout in ("csr", "dia")]
    return min((seconds(call, 3, time.process_time)[0], method) for call, method in calls)


def run(options):
    ratios = []
    for name, (make, value) in MODELS.items():
        model, circuit = make(value), circuit_of(name)
        with threadpool_limits(1):
            exact = mesolve_of(model, "vern9", 1e-12)()
            error = np.abs(our_curve(circuit, value) - exact).max()
            theirs, method = fastest_mesolve(model, exact)
            slider = (lambda x=value * (1 + j / 1000), c=circuit: our_curve(c, x) for j in itertools.count(1))
            ours = statistics.median(seconds(next(slider), clock=time.process_time)[0] for _ in range(15))
        assert error < ACCURACY, (name, error)
        ratios.append(theirs / ours)
        detail = f"{ours * 1e3:.1f} ms with an error of {error:.0e}, {method} {theirs * 1e3:.0f} ms"
        report(name, detail, ratios[-1], at_least=1.5)
        report("  first call in a new process", f"{float(whole_process('-m', __name__, name)[2]):.2f} s")
        if options.dynamiqs:
            with tempfile.TemporaryDirectory() as folder:
                np.save(path := Path(folder, "exact.npy"), exact)
                output = whole_process("tests/benchmarks/dynamiqs_side.py", name, path, python=options.dynamiqs)[2]
            cost, first, method = output.split()
            detail = f"{method} {float(cost) * 1e3:.0f} ms, first call {float(first):.1f} s"
            report("  dynamiqs", detail, float(cost) / ours)
    report("geometric mean", "against mesolve", statistics.geometric_mean(ratios), at_least=5)


if __name__ == "__main__":
    import photonqec.studies.runs  # imports are not timed on either side, but for the compiled kernels'

    with threadpool_limits(1):
        print(seconds(circuit_of(sys.argv[1]).simulate, clock=time.process_time)[0])
