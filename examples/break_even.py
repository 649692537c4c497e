"""The loss per wire and the cooperativity at which each bundled code just outlives a bare qubit.

python break_even.py [CODE…]     All of them take about six minutes, nearly all for the last two.
"""

import json
import sys
import warnings

import photonqec
from photonqec import Circuit

CODES = ("bit-flip", "phase-flip", "bit-flip-compensated", "phase-flip-compensated", "five-qubit", "bacon-shor")
RANGES = {"wire_loss": "1e-7:1e-3", "C": "300:1e6"}

warnings.simplefilter("ignore", photonqec.PhotonQECWarning)  # each cell tells its own


def with_cooperativity(memory: Circuit) -> Circuit:
    """Only the qubits' probe cavities are real."""
    builder = photonqec.Builder(memory)
    for name in json.loads(memory.dumps())["experiment"]["register"]:
        builder.set_model("realistic", name)
        builder.set(name, kappa=1e8, gamma_perp=1e5, g="sqrt(C*1e8*1e5)")
    builder.set_parameters(C=1e4)
    return builder.build()


def short(number: float) -> str:
    return f"{number:.1e}".replace("e-0", "e-").replace("e+0", "e")


def cell(memory: Circuit, name: str, tuned: bool) -> str:
    # Tying Ω to α is not the best for every code, but takes a third of the runs that tuning both does.
    memory = memory.with_parameters(alpha=15, Omega="alpha^2/2") if tuned else memory
    found = memory.breakeven({name: RANGES[name]}, tune={"alpha": "0.5:60"} if tuned else None)
    if found.wins == "never":
        return f"never: {found['best gain']:.2f} at best"
    if found.wins == "always":
        return f"always: {found['least gain']:.2f} at least"
    return short(found[name]) + (f" at α = {found['alpha']:.2g}" if tuned else "")


print("| code | loss, as bundled | loss, best α | C, as bundled | C, best α |\n|---|---|---|---|---|")
for code in sys.argv[1:] or CODES:
    ideal = photonqec.load(code)
    cells = [
        # Three qubits gain 1.39 by the final recovery alone, so tuning would only turn their lasers off.
        "–" if tuned and "flip" in code else cell(memory, name, tuned)
        for memory, name in ((ideal, "wire_loss"), (with_cooperativity(ideal), "C"))
        for tuned in (False, True)
    ]
    print(f"| `{code}` | {' | '.join(cells)} |", flush=True)
