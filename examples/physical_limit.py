"""The bit-flip memory with every mode and level kept, closing on the paper's limit as k grows.

python physical_limit.py [--one-probe] [PICTURE.pdf]     It takes minutes, or seconds with only Q2's probe kept.
"""

import json
import sys

import photonqec

COLOURS = {1: "#e69f00", 2: "#009e73", 4: "#0072b2"}
# The Raman beams' flux grows with Δ. The set and reset modes must outrun it, and the power modes must outrun those.
PARAMETERS = {"k": 1, "gamma": 100, "Delta": "5e4*k^2", "kappa": "1e6*k^4"}
QUBIT = {"g": "kappa", "kappa": "kappa", "small_volume": False, "far_detuned": False}
RELAY = {"g_c": "kappa", "kappa_c": "kappa", "g_p": "1e3*kappa", "kappa_p": "1e3*kappa", "small_volume": False}

paper = photonqec.load("bit-flip").with_parameters(Omega=30)
data = json.loads(paper.dumps())
data["parameters"] |= PARAMETERS
kept = {"Q1": QUBIT, "Q2": QUBIT, "Q3": QUBIT, "R1": RELAY, "R2": RELAY}
if "--one-probe" in sys.argv:
    kept = {"Q2": QUBIT | {"far_detuned": True}}
for name, settings in kept.items():
    data["components"][name] |= settings
physical = photonqec.loads(json.dumps(data))

limit = paper.simulate()
runs = {}
print("  k     F(10)   largest gap     error")
for k in COLOURS:
    run = runs[k] = physical.with_parameters(k=k).simulate(method="excitations")
    gap = abs(run["fidelity"] - limit["fidelity"]).max()
    print(f"{k:3} {run['fidelity'][-1]:9.5f} {gap:13.5f} {run.errors['fidelity'].max():9.0e}", flush=True)

for path in (x for x in sys.argv[1:] if not x.startswith("--")):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 2.9), layout="constrained")
    curves, gaps = figure.subplots(1, 2)
    for k, run in runs.items():
        gap, error = limit["fidelity"] - run["fidelity"], run.errors["fidelity"]
        curves.plot(run.times, run["fidelity"], color=COLOURS[k], label=f"physical, $k$ = {k}")
        gaps.semilogy(run.times[1:], abs(gap[1:]), color=COLOURS[k])
        gaps.fill_between(
            run.times[1:], (abs(gap) - error)[1:], (abs(gap) + error)[1:], color=COLOURS[k], alpha=0.2, lw=0
        )
    curves.plot(limit.times, limit["fidelity"], color="black", dashes=(3, 3), lw=1, label="the paper's limit")
    curves.set(xlabel="$t$", ylabel="fidelity", xlim=(0, 10))
    gaps.set(xlabel="$t$", ylabel="distance from the limit", xlim=(0, 10), ylim=(1e-4, 1))
    curves.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=160)
