"""Small circuits for tests, written tersely."""

import json
import math
from dataclasses import replace
from pathlib import Path

from photonqec.circuit import pqec_reader
from photonqec.circuit.flatten import flatten
from photonqec.inputs.options import RunOptions
from photonqec.studies import merit

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"


def file_data(components, wires="", **more):
    """`wires` is "A.out>B.in C.out>D.in", or a list that may also hold whole entries."""
    entries = wires.split() if isinstance(wires, str) else wires
    return {
        "format": "photonqec",
        "version": 1,
        "components": {name: {"type": x} if isinstance(x, str) else x for name, x in components.items()},
        "wires": [dict(zip(("from", "to"), x.split(">"), strict=True)) if isinstance(x, str) else x for x in entries],
        **more,
    }


def build(components, wires="", **more):
    return pqec_reader.from_text(json.dumps(file_data(components, wires, **more)))


def part(kind, /, **settings):
    return {"type": kind, **settings}


def laser(amplitude):
    return part("laser", amplitude=amplitude)


def simulate(circuit, **options):
    return merit.simulate(circuit, RunOptions(**options))


def with_wire(circuit, source, **changes):
    assert any(wire.key == source for wire in circuit.wires)
    return replace(circuit, wires=tuple(replace(w, **changes) if w.key == source else w for w in circuit.wires))


def with_experiment(circuit, **changes):
    return replace(circuit, experiment=replace(circuit.experiment, **changes))


def random_network(rng, count, kinds, lossy=True, most_states=3):
    """Parts with decimal settings, wired at random, so that most networks have loops."""

    def number(low=0.2, high=1.4):
        return round(rng.uniform(low, high), 3)

    makers = {
        "laser": lambda: laser(f"{number()} + {number()}*i"),
        "beamsplitter": lambda: part("beamsplitter", theta=number()),
        "phase_shifter": lambda: part("phase_shifter", phi=number()),
        "circulator": lambda: part("circulator"),
        "mirror": lambda: part("mirror"),
        "relay": lambda: part("relay"),
        "qubit_cavity": lambda: part("qubit_cavity", probes=rng.choice("XYZ"), flips="", x_error=number()),
        "cavity": lambda: part("cavity", decays=[number(), number()], detuning=number(), kerr=number(), cutoff=3),
    }
    components = {}
    while len(components) < count:
        kind = rng.choice(kinds)
        states = sum(x["type"] in ("relay", "qubit_cavity", "cavity") for x in components.values())
        if kind not in ("relay", "qubit_cavity", "cavity") or states < most_states:
            components[f"P{len(components)}"] = makers[kind]()
    ports = [(f"{name}.{port.name}", port) for name, x in flatten(build(components)).parts.items() for port in x.ports]
    rng.shuffle(ports)
    wires, free = [], dict(ports)
    for source, port in ports:
        targets = [name for name, other in free.items() if other.receives and name != source]
        if source in free and port.sends and targets and rng.random() < 0.85:
            target = rng.choice(targets)
            del free[source], free[target]
            guide = {"loss": number(0.05, 0.5), "phase": number(0.1, math.tau - 0.1)} if lossy else {}
            wires.append({"from": source, "to": target, **guide})
    return build(components, wires)


def cascade(count):
    """A laser and `count` cavities in a row, all symbolic."""
    cavities = {f"K{j}": part("cavity", decays=[f"kappa_{j}"], detuning=f"Delta_{j}") for j in range(count)}
    wires = ["L.out>K0.in1", *(f"K{j}.out1>K{j + 1}.in1" for j in range(count - 1))]
    return build({"L": laser("alpha"), **cavities}, wires)
