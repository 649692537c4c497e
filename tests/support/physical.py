"""Memories with their modes and upper levels kept."""

import json

from photonqec.circuit import pqec_reader
from photonqec.circuit.pqec_writer import to_text
from photonqec.circuit.values import with_setting
from photonqec.loading.circuits import load
from tests.support.circuits import build, laser, part

# F at t = 1, 5 and 10, from the plain sparse generator of each model.
ONE_QUBIT, THREE_QUBITS = (0.8552216, 0.5987093, 0.5107698), (0.8547945, 0.5988534, 0.5095962)
LOOP = (0.86212, 0.84638, 0.84438)  # at t = 0.25, 0.5 and 1, to 5e-5


def with_physical_probes(*qubits):
    data = json.loads(to_text(load("bit-flip")))
    data["parameters"] |= {"Omega": 30, "Delta": 1e5}
    for name in qubits:
        data["components"][name] |= {"small_volume": False, "g": 2e4, "kappa": 1e4, "cutoff": 4}
    return pqec_reader.from_text(json.dumps(data))


def whole_memory(name="bit-flip"):
    return with_setting(with_setting(load(name), "small_volume", False), "far_detuned", False)


def loop(qubit=(), relay=(), unit=1, t_end=1, observables=(), **changes):
    """One qubit that one relay holds in g. `qubit` and `relay` change their settings, and rates are in `unit`s."""
    rates = {"Omega": 10, "flux": 9, "Gamma": 1, "kappa": 3e4, "kappa_p": 9e6, "Delta": 1e5, "gamma": 1e3, "perp": 1}
    probe = {"g": "kappa", "kappa": "kappa", "gamma_perp": "perp", "small_volume": False}
    raman = {"gamma": "gamma", "Delta": "Delta", "far_detuned": False}
    modes = {"g_c": "kappa", "kappa_c": "kappa", "g_p": "kappa_p", "kappa_p": "kappa_p", "small_volume": False}
    return build(
        {
            "Q": part("qubit_cavity", x_error="Gamma", **probe | raman | dict(qubit)),
            "R": part("relay", **modes | dict(relay)),
            "Probe": laser("sqrt(2*flux)"),
            "Power": laser("sqrt(2*Delta*Omega/gamma)"),
            "C": "circulator",
            **dict.fromkeys(("B1", "B2", "B3"), "beamsplitter"),
        },
        "Probe.out>B1.in1 B1.out1>C.p1 C.p2>Q.probe C.p3>B2.in1 B1.out2>B2.in2 B2.out1>R.reset B2.out2>R.set "
        "Power.out>R.power R.out_bar>B3.in1 B3.out1>Q.raman_a B3.out2>Q.raman_b",
        parameters={name: rate * unit for name, rate in (rates | changes).items()},
        experiment={"register": ["Q"], "state": "|g>", "t_end": t_end / unit, "observables": list(observables)},
    )
