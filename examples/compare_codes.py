"""The lifetimes of a bare qubit and of each code, when every qubit suffers X, Y and Z errors at one rate.

python compare_codes.py [--steane] [PICTURE.pdf]     Steane takes about a minute.
"""

import json
import sys

import photonqec
from photonqec import Circuit

COLOURS = ("#e69f00", "#cc79a7", "#0072b2", "#009e73", "#d55e00")


def under_all_errors(memory: Circuit) -> Circuit:
    data = json.loads(memory.dumps())
    for name in data["experiment"]["register"]:
        data["components"][name] |= dict.fromkeys(("x_error", "y_error", "z_error"), "Gamma")
    # With three kinds of error, the paper's Ω = 210 corrects too slowly to gain much.
    return photonqec.loads(json.dumps(data)).with_parameters(Omega=2000, alpha=150)


memories = {
    name: photonqec.load(name)
    for name in ("bit-flip-compensated", "phase-flip-compensated", "five-qubit", "bacon-shor")
}
if "--steane" in sys.argv:
    memories["steane"] = photonqec.synthesize("steane")

figure = None
print("code                     lifetime    gain")
for (name, memory), colour in zip(memories.items(), COLOURS, strict=False):
    run = under_all_errors(memory).simulate(t_end=30, observe=["recovered_fidelity", "lifetime", "bare_lifetime"])
    lifetime, bare = run["lifetime"][0], run["bare_lifetime"][0]
    if figure is None:
        figure = run.plot("bare qubit", size="page", y_label="logical fidelity after an ideal recovery")
        figure.axes[0].lines[0].set_label(f"bare qubit, lifetime {bare:.3g}")
        print(f"{'bare qubit':22} {bare:10.4g} {1:7.3g}")
    dashes = (3, 3) if name.startswith("phase-flip") else ()  # it lies on the bit-flip curve
    label = f"{name.removesuffix('-compensated')}, lifetime {lifetime:.3g}"
    figure.axes[0].plot(run.times, run["recovered_fidelity"], label=label, color=colour, dashes=dashes)
    print(f"{name:22} {lifetime:10.4g} {lifetime / bare:7.3g}")

for path in sys.argv[1:]:
    if figure and path != "--steane":
        figure.legend(loc="outside upper center", ncols=3, fontsize=8, frameon=False)
        figure.savefig(path)
