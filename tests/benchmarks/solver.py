"""Our curves beside QuTiP's fastest mesolve method that is accurate to 1e-7."""

import numpy as np
import qutip

import photonqec
from photonqec.circuit.values import with_parameters, with_setting
from photonqec.loading.circuits import load
from tests.benchmarks.timing import ACCURACY, MESOLVE_METHODS, TOLERANCES, report, seconds, whole_process


def mesolve(model, times, method, tolerance):
    options = {"method": method, "atol": tolerance / 100, "rtol": tolerance, "nsteps": 2**31 - 1}
    return qutip.mesolve(model.H, model.rho0, times, model.c_ops, e_ops=model.e_ops, options=options).expect[0]


def fastest_mesolve(circuit, methods=MESOLVE_METHODS, **options):
    """Each method at the loosest tolerance that is accurate enough."""
    model, exact, results = circuit.derive().to_qutip(), circuit.simulate(**options), []
    for method in methods:
        for tolerance in TOLERANCES[1:]:
            cost, curve = seconds(lambda m=method, x=tolerance: mesolve(model, exact.times, m, x))
            if np.abs(curve - exact["fidelity"]).max() < ACCURACY:
                results.append((cost, method))
                break
    return min(results)


def run(options):
    baselines = {}
    for name in ("bit-flip", "phase-flip"):
        circuit, omegas = photonqec.load(name), np.linspace(205, 215, 100)
        baselines[name], method = fastest_mesolve(circuit)
        ours = seconds(lambda circuit=circuit, x=omegas: circuit.sweep({"Omega": x}, scheduler="here"), 5)[0] / len(
            omegas
        )
        report(
            f"{name}, a curve of a sweep",
            f"{ours * 1e3:.2f} ms, {method} {baselines[name]:.2f} s",
            baselines[name] / ours,
            at_least=200,
        )
    # Diagonalising the whole Liouvillian takes no steps, so it is timed apart from the integrators.
    model = photonqec.load("bit-flip").derive().to_qutip()
    cost, result = seconds(
        lambda: qutip.mesolve(
            model.H, model.rho0, np.linspace(0, 10, 201), model.c_ops, e_ops=model.e_ops, options={"method": "diag"}
        )
    )
    report(
        "bit-flip, mesolve's diag", f"{cost:.2f} s, error {abs(result.expect[0][-1] - 0.7740516067):.0e}", cost / ours
    )

    physical = photonqec.Circuit(
        with_parameters(with_setting(load("bit-flip"), "far_detuned", False), {"Omega": 30, "Delta": 1e5})
    )
    ours, _ = seconds(physical.simulate)
    short = 2e-4
    cost, method = fastest_mesolve(physical, [x for x in MESOLVE_METHODS if x != "lsoda"], t_end=short, points=3)
    report(
        "Raman levels kept",
        f"{ours:.1f} s, {method} {cost * 10 / short / 3600:.1f} h from t = {short}",
        cost * 10 / short / ours,
        at_least=20,
    )

    for name, allowed in (("bacon-shor", 4), ("five-qubit", 12)):
        cost, memory, _ = min(whole_process("-m", "photonqec", "simulate", name) for _ in range(3))
        report(
            f"{name}, whole process",
            f"{cost:.2f} s, {memory:.0f} MB, in mesolve curves",
            cost / baselines["bit-flip"],
            at_most=allowed,
        )
    cost, memory, _ = whole_process("-c", "import photonqec; photonqec.synthesize('steane').simulate()")
    report("steane, whole process", f"{cost:.1f} s, {memory:.0f} MB")
