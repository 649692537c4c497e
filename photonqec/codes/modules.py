"""The two subcircuits that a synthesized memory repeats."""

from __future__ import annotations

import itertools

from photonqec.circuit.document import Circuit, Component, Note, PortRef, Wire


def wire(source: str, target: str, label: str = "") -> Wire:
    return Wire(PortRef.parse(source), PortRef.parse(target), label=label)


def parity_probe(weight: int) -> Circuit:
    """An interferometer with `weight` qubits in one arm. Light leaves by `even` or `odd`, after their parity."""
    end = 10 + 10 * (weight + 1)
    parts = {
        "Probe": Component("laser", {"amplitude": "sqrt(2)*alpha"}, (0, 0)),
        "Split": Component("beamsplitter", {}, (10, 0)),
        "Join": Component("beamsplitter", {}, (end, 0), 180, True),
        "odd": Component("terminal", {"direction": "out"}, (end + 10, 0)),
        "even": Component("terminal", {"direction": "out"}, (end + 10, -8)),
    }
    for j in range(1, weight + 1):
        parts[f"C{j}"] = Component("circulator", {}, (10 + 10 * j, 0))
        parts[f"q{j}"] = Component("terminal", {"direction": "both"}, (10 + 10 * j, -8), 90)
    hops = [("", "Split.out1"), *((f"C{j}.p1", f"C{j}.p3") for j in range(1, weight + 1)), ("Join.in1", "")]
    wires = [
        wire("Probe.out", "Split.in1"),
        *(wire(before[1], after[0]) for before, after in itertools.pairwise(hops)),
        *(wire(f"C{j}.p2", f"q{j}.port") for j in range(1, weight + 1)),
        wire("Split.out2", "Join.in2"),
        wire("Join.out1", "odd.port"),
        wire("Join.out2", "even.port"),
    ]
    note = Note("The upper arm picks up the sign of each qubit's Pauli. The lower arm is the reference.", (10, 9))
    return Circuit(parts, tuple(wires), notes=(note,))


def fan_out(ways: int) -> Circuit:
    """Turns a beam by `phi` and splits it into `ways` equal beams in phase. `ways` is a power of two."""
    parts = {
        "in": Component("terminal", {"direction": "in"}, (0, 0)),
        "Turn": Component("phase_shifter", {"phi": "phi"}, (7, 0)),
    }
    wires = [wire("in.port", "Turn.in")]
    beams, x = [("Turn.out", 0)], 16
    while len(beams) < ways:
        drop, split = 4 * ways // len(beams), []
        for source, y in beams:
            name = f"B{len(parts) - 1}"
            # At −π/4 both outputs have the input's sign.
            parts[name] = Component("beamsplitter", {"theta": "-pi/4"}, (x, y))
            wires.append(wire(source, f"{name}.in1"))
            split += [(f"{name}.out1", y), (f"{name}.out2", y + drop)]
        beams, x = split, x + 12
    for j, (source, y) in enumerate(beams, 1):
        parts[f"out{j}"] = Component("terminal", {"direction": "out"}, (x, y))
        wires.append(wire(source, f"out{j}.port"))
    return Circuit(parts, tuple(wires), {"phi": 0})
