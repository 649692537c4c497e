"""The lifetimes of a bare qubit and of each code, when every qubit suffers X, Y and Z errors at one rate.

python compare_codes.py [--steane] [PICTURE.png]     Steane takes about a minute.
"""

import json
import sys

import photonqec
from photonqec import Circuit

COLOURS = ("#616b7a", "#e69f00", "#cc79a7", "#0072b2", "#009e73", "#d55e00")


def under_all_errors(memory: Circuit) -> Circuit:
    data = json.loads(memory.dumps())
    for name in data["experiment"]["register"]:
        data["components"][name] |= dict.fromkeys(("x_error", "y_error", "z_error"), "Gamma")
    # With three kinds of error, the paper's Ω = 210 corrects too slowly to gain much.
    return photonqec.loads(json.dumps(data)).with_parameters(Omega=2000, alpha=150)


def draw(times: list[float], curves: dict[str, list[float]], path: str) -> None:
    import pyqtgraph as pg

    pg.setConfigOptions(background="w", foreground="k", antialias=True)
    pg.mkQApp()
    plot = pg.PlotWidget(labels={"bottom": "time t", "left": "logical fidelity after an ideal recovery"})
    plot.addLegend(offset=(-10, 8), labelTextColor="k", brush="w")
    plot.showGrid(True, True, 0.12)
    for (label, values), colour in zip(curves.items(), COLOURS, strict=False):
        dash = [3, 3] if label.startswith("phase-flip") else None  # it lies on the bit-flip curve
        plot.plot(times, values, name=label, pen=pg.mkPen(colour, width=2.5, dash=dash))
    plot.resize(820, 460)
    plot.grab().save(path)


memories = {
    name: photonqec.load(name)
    for name in ("bit-flip-compensated", "phase-flip-compensated", "five-qubit", "bacon-shor")
}
if "--steane" in sys.argv:
    memories["steane"] = photonqec.synthesize("steane")

curves: dict[str, list[float]] = {}
print("code                     lifetime    gain")
for name, memory in memories.items():
    run = under_all_errors(memory).simulate(t_end=30, observe=["recovered_fidelity", "lifetime", "bare_lifetime"])
    lifetime, bare = run["lifetime"][0], run["bare_lifetime"][0]
    if not curves:
        curves[f"bare qubit, lifetime {bare:.3g}"] = run["bare_qubit"].tolist()
        print(f"{'bare qubit':22} {bare:10.4g} {1:7.3g}")
    curves[f"{name.removesuffix('-compensated')}, lifetime {lifetime:.3g}"] = run["recovered_fidelity"].tolist()
    print(f"{name:22} {lifetime:10.4g} {lifetime / bare:7.3g}")

for path in (argument for argument in sys.argv[1:] if argument.endswith(".png")):
    draw(run.times.tolist(), curves, path)
