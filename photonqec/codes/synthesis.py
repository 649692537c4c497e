"""Wires a memory for a stabilizer code, from ordinary parts.

Each stabilizer has a parity probe and a relay. Two trees of relays, each reading half of the syndrome, steer
one beam each, and the two beams meet on the Raman pair of the qubit to be flipped.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from photonqec.circuit.document import Circuit, Component, Experiment, Value, Wire
from photonqec.circuit.structure import check_structure
from photonqec.codes.decoder import Sector, corrected_errors, sectors
from photonqec.codes.modules import fan_out, parity_probe, wire
from photonqec.codes.pauli import Pauli
from photonqec.codes.probe_order import dangerous_losses, probe_order
from photonqec.codes.stabilizer import PRESETS, StabilizerCode
from photonqec.components.spec import ordinal
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.schematic.rows import in_rows

PARAMETERS: dict[str, Value] = {
    "Omega": 210,
    "Gamma": 0.1,
    "gamma": 1,
    "Delta": 1e7,
    "alpha": "Omega/8",
    "beta": "sqrt(2*Delta*Omega/gamma)",
}


# The limits leave no trace of these. They are far above the photon flux, which is about α² in a probe and β² in a
# Raman beam, so that the limits hold up to Ω = 4000. Tying them to α would make a cavity change with its light.
_PROBE_CAVITY = {"g": "1e12", "kappa": "1e12"}
_RELAY_CAVITIES = {"g_c": "1e15", "kappa_c": "1e15", "g_p": "1e18", "kappa_p": "1e18"}


def _read_code(stabilizers: str | Sequence[str], logical_x: str, logical_z: str) -> tuple[StabilizerCode, str]:
    """The code, and a title for its memory."""
    title = ""
    if isinstance(stabilizers, str):
        name = stabilizers.strip().lower()
        if name in PRESETS:
            title, stabilizers = f"{name.title().replace('-Qubit', '-qubit')} memory", PRESETS[name]
        elif set(name) - set("ixyz_+-−,; \n\t") and "," not in name:
            raise PhotonQECError(
                f"{quoted(stabilizers)} is no preset and no list such as ZZI,IZZ. {suggestion(name, PRESETS)}"
            )
        stabilizers = stabilizers.replace(",", " ").replace(";", " ").split()
    if not stabilizers:
        raise PhotonQECError("no stabilizer was given. List some, such as ZZI,IZZ.")
    code = StabilizerCode.from_text(stabilizers, logical_x, logical_z)
    return code, title or f"Memory for {', '.join(map(str, code.stabilizers))}"


def synthesize(stabilizers: str | Sequence[str], logical_x: str = "", logical_z: str = "") -> Circuit:
    """A memory for a preset's name, or for generators such as "ZZI,IZZ"."""
    code, title = _read_code(stabilizers, logical_x, logical_z)
    memory = MemoryBuilder(code)
    for sector in memory.decoder:
        memory.add_feedback(sector)
    return memory.finish(title)


def dangerous_hops(stabilizers: str | Sequence[str], logical_x: str = "", logical_z: str = "") -> list[str]:
    """A message for each hop of that memory's probes on which lost light spoils it, even in the best order."""
    return MemoryBuilder(_read_code(stabilizers, logical_x, logical_z)[0]).dangers


class MemoryBuilder:
    def __init__(self, code: StabilizerCode) -> None:
        self.code, self.decoder = code, sectors(code)
        self.orders = [probe_order(check, code, self.decoder) for check in code.stabilizers]
        self.dangers = list(dangerous_losses(code, self.decoder, self.orders))
        self.parts: dict[str, Component] = {}
        self.wires: list[Wire] = []
        self.subcircuits: dict[str, Circuit] = {}
        self.probes, self.flips = [""] * code.qubits, [""] * code.qubits
        self.poles: Counter[int] = Counter()
        self.beam_rows: list[list[str]] = []
        for j, check in enumerate(code.stabilizers):
            self._add_check(j, check)

    def _use(self, name: str, definition: str, circuit: Circuit, **arguments: Any) -> None:
        self.subcircuits[definition] = circuit
        settings = {"definition": definition, "arguments": arguments} if arguments else {"definition": definition}
        self.parts[name] = Component("subcircuit", settings)

    def _add_check(self, index: int, check: Pauli) -> None:
        name, relay, weight = f"M{index + 1}", f"R{index + 1}", len(check.support)
        self._use(name, f"parity of {weight}", parity_probe(weight))
        for j, qubit in enumerate(self.orders[index], 1):
            letter, port = check.letters[qubit], f"Q{qubit + 1}.probe{ordinal(len(self.probes[qubit]))}"
            self.probes[qubit] += letter
            self.wires.append(wire(f"{name}.q{j}", port, f"{name} {letter}{qubit + 1}"))
        satisfied, violated = ("even", "odd") if check.sign == 1 else ("odd", "even")
        self.wires += [wire(f"{name}.{violated}", f"{relay}.reset"), wire(f"{name}.{satisfied}", f"{relay}.set")]

    def add_pair(self, flip: Pauli) -> str:
        """Gives the qubit one more Raman pair, and returns its ports' name without the leg."""
        (qubit,) = flip.support
        stem = f"Q{qubit + 1}.raman{ordinal(len(self.flips[qubit]))}"
        self.flips[qubit] += "Z" if flip.letters[qubit] == "Z" else "X"
        return stem

    def add_feedback(self, sector: Sector) -> None:
        half = (len(sector.checks) + 1) // 2
        pairs = {seen: self.add_pair(flip) for seen, flip in sector.corrections.items()}
        for leg, bits in (("a", range(half)), ("b", range(half, len(sector.checks)))):
            leaves: dict[str, list[tuple[Pauli, str]]] = {}
            for seen, flip in sector.corrections.items():
                levels = "".join("g" if seen >> bit & 1 else "h" for bit in bits)
                leaves.setdefault(levels, []).append((flip, f"{pairs[seen]}_{leg}"))
            self._add_tree([sector.checks[bit] for bit in bits], leaves, leg)

    def _add_tree(self, relays: list[int], leaves: dict[str, list[tuple[Pauli, str]]], leg: str) -> None:
        """Every Raman port gets the amplitude β/√2, with a minus on leg b, which makes each flip +Ω."""
        tree = chr(ord("A") + len(self.beam_rows))
        ways = 1 << (max(map(len, leaves.values())) - 1).bit_length()
        amplitude = {1: "beta/sqrt(2)", 2: "beta", 8: "2*beta"}.get(ways, f"sqrt({ways // 2})*beta")
        self.parts[f"Power {tree}"] = Component("laser", {"amplitude": amplitude})
        row, beams = [f"Power {tree}"], {"": f"Power {tree}.out"}
        for depth, relay in enumerate(relays):
            for prefix in sorted({levels[:depth] for levels in leaves}):
                name, pole = f"R{relay + 1}", ordinal(self.poles[relay])
                self.poles[relay] += 1
                self.wires.append(wire(beams[prefix], f"{name}.power{pole}", f"{tree} {prefix}".strip()))
                beams |= {prefix + "g": f"{name}.out_bar{pole}", prefix + "h": f"{name}.out{pole}"}
        for levels, targets in sorted(leaves.items()):
            # Each relay in h has turned the beam by π.
            name, turned = f"Fan {tree} {levels}".strip(), (levels.count("h") + (leg == "b")) % 2
            self._use(name, f"fan-out to {ways}", fan_out(ways), **({"phi": "pi"} if turned else {}))
            self.wires.append(wire(beams[levels], f"{name}.in", f"{tree} {levels}".strip()))
            row.append(name)
            for j, (flip, port) in enumerate(targets, 1):
                self._feed(f"{name}.out{j}", port, flip, leg)
        self.beam_rows.append(row)

    def _feed(self, source: str, port: str, flip: Pauli, leg: str) -> None:
        (qubit,) = flip.support
        label = f"{flip.letters[qubit]}{qubit + 1} {leg}"
        if flip.letters[qubit] == "Y" and leg == "a":
            name = f"Turn Y{qubit + 1}"
            self.parts[name] = Component("phase_shifter", {"phi": "pi/2"})
            self.wires += [wire(source, f"{name}.in", label), wire(f"{name}.out", port)]
        else:
            self.wires.append(wire(source, port, label))

    def finish(self, title: str) -> Circuit:
        code, qubits, errors = self.code, {}, corrected_errors(self.code, self.decoder)
        for j in range(code.qubits):
            rates = {f"{x.lower()}_error": "Gamma" for x in "XYZ" if Pauli.single(x, j, code.qubits) in errors}
            raman = {"gamma": "gamma", "Delta": "Delta", "stark_compensation": True} if self.flips[j] else {}
            settings = {"probes": self.probes[j], "flips": self.flips[j], **rates, **raman}
            settings |= _PROBE_CAVITY if self.probes[j] else {}
            qubits[f"Q{j + 1}"] = Component("qubit_cavity", settings)
        checks = range(len(code.stabilizers))
        poles = ({"poles": self.poles[j]} if self.poles[j] > 1 else {} for j in checks)
        relays = {f"R{j}": Component("relay", settings | _RELAY_CAVITIES) for j, settings in enumerate(poles, 1)}
        experiment = Experiment(
            register=tuple(qubits),
            stabilizers=tuple(map(str, code.stabilizers)),
            logical_x=str(code.logical_x),
            logical_z=str(code.logical_z),
            logical_state="(|0> + i|1>)/sqrt(2)",
        )
        parts = {**qubits, **relays, **self.parts}
        circuit = Circuit(parts, tuple(self.wires), PARAMETERS, experiment, self.subcircuits, title=title)
        check_structure(circuit)
        listed = ", ".join(f"M{j + 1} = {check}" for j, check in enumerate(code.stabilizers))
        sections = [
            ("Register. Wires with the same label are one waveguide.", [list(qubits)]),
            (f"Syndrome. Relay j goes to g while Mj is violated: {listed}.", [[f"R{j + 1}" for j in checks]]),
            (
                "Feedback. The relays steer each beam, and a qubit flips when both legs of a pair are lit.",
                self.beam_rows,
            ),
            (self._loss_note(), []),
        ]
        return in_rows(circuit, sections)

    def _loss_note(self) -> str:
        if not self.dangers:
            return "Loss. Each probe meets its qubits in an order that makes light lost midway harmless or corrected."
        return "\n".join(("Loss. These hops stay dangerous in the best order found for each probe.", *self.dangers))
