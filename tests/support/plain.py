"""An independent reference: dense matrices typed in from the models, with all wires closed in one inverse."""

import math
from functools import reduce

import numpy as np
import scipy.linalg

from photonqec.expressions.numeric import evaluate, parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Reference

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
PG, PH, HG = np.diag([1, 0]), np.diag([0, 1]), np.array([[0, 0], [1, 0]])
G, H_ = np.array([1, 0]), np.array([0, 1])
LEGS = {"X": (G, H_), "Z": ((G - H_) / math.sqrt(2), (G + H_) / math.sqrt(2))}


def kron(*matrices):
    return reduce(np.kron, matrices, np.eye(1))


def dag(matrix):
    return matrix.conj().T


def im(matrix):
    return (matrix - dag(matrix)) / 2j


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1, levels)), 1)


def sizes(kind, s):
    """Of a part's atom, and then of each of its modes."""
    if kind == "custom":
        return [len(s["levels"]) or 1, *[s["cutoff"]] * len(s["modes"])]
    if kind == "jaynes_cummings":
        return [2] if s["small_volume"] else [2, s["cutoff"]]
    return [2] if kind in ("qubit_cavity", "relay") else [1, s["cutoff"]]


class Plain:
    """S[out, in], L[out] and H of a flat circuit in its limits. Qubits have one probe and one Raman pair at most."""

    def __init__(self, circuit, time=None):
        self.values = parameter_values(circuit.parameters, time)
        parts = {name: (x.type, x.all_settings) for name, x in circuit.components.items()}
        self.dims = {name: math.prod(sizes(kind, s)) for name, (kind, s) in parts.items() if "cutoff" in s}
        self.one = np.eye(math.prod(self.dims.values()), dtype=complex)
        self.entries, self.own, self.H, self.pairs = {}, {}, 0 * self.one, []
        for name, (kind, settings) in parts.items():
            getattr(self, kind)(name, settings)
        links = {}
        for wire in circuit.wires:
            ports = [
                {p.name: p for p in circuit.ports_of(circuit.components[c])}[n] for c, n in (wire.source, wire.target)
            ]
            ends = (str(wire.source), str(wire.target))
            for source, target in (ends, ends[::-1])[: 1 + all(port.direction == "both" for port in ports)]:
                if wire.loss or wire.phase:
                    turn, lost = np.exp(1j * self.number(wire.phase)), math.sqrt(self.number(wire.loss).real)
                    kept = math.sqrt(1 - lost**2)
                    channels = "guided loss" if lost else "guided"
                    self.block(source, channels, channels, [[turn * kept, turn * lost], [-lost, kept]])
                    links[f"{source}.guided"], source = source, f"{source}.guided"
                links[target] = source
        self.close(links)

    def number(self, value):
        return evaluate(parse(value), self.values)

    def on(self, name, matrix):
        return kron(*(matrix if key == name else np.eye(size) for key, size in self.dims.items())) + 0j

    def block(self, name, inputs, outputs, S, L=None):
        for j, output in enumerate(outputs.split()):
            self.own[f"{name}.{output}"] = self.one @ L[j] if L else 0 * self.one
            for k, source in enumerate(inputs.split()):
                entry = S[j][k]
                self.entries[f"{name}.{output}", f"{name}.{source}"] = (
                    self.on(name, entry) if np.ndim(entry) else entry * self.one
                )

    def laser(self, name, s):
        self.block(name, "vacuum", "out", [[1]], [self.number(s["amplitude"]) * self.one])

    def beamsplitter(self, name, s):
        cos, sin = np.cos(self.number(s["theta"])), np.sin(self.number(s["theta"]))
        self.block(name, "in1 in2", "out1 out2", [[cos, sin], [-sin, cos]])

    def phase_shifter(self, name, s):
        self.block(name, "in", "out", [[np.exp(1j * self.number(s["phi"]))]])

    def mirror(self, name, s):
        self.block(name, "in", "out", [[1]])

    def circulator(self, name, s):
        self.block(name, "p1 p2 p3", "p2 p3 p1", np.eye(3))

    def relay(self, name, s):
        self.block(name, "reset set", "reset_out set_out", [[PG, -HG], [-HG.T, PH]])
        self.block(name, "power aux", "out_bar out", [[PG, -PH], [-PH, PG]])

    def displacement(self, name, s):
        self.block(name, "in", "out", [[1]], [self.number(s["amplitude"]) * self.one])

    def beam_dump(self, name, s):
        self.block(name, "in", "absorbed", [[1]])

    detector = beam_dump

    def terminal(self, name, s):
        self.block(name, *(("outer", "port") if s["direction"] == "in" else ("port", "outer")), [[1]])

    def mode(self, name, s, a):
        self.H += self.number(s["detuning"]) * dag(a) @ a
        for j, decay in enumerate(s["decays"], 1):
            self.block(name, f"in{j}", f"out{j}", [[1]], [np.sqrt(self.number(decay)) * a])
        loss, thermal = self.number(s["loss"]), self.number(s["thermal"])
        for key, rate, operator in (("loss", loss * (1 + thermal), a), ("thermal", loss * thermal, dag(a))):
            if rate:
                self.block(name, key, key, [[1]], [np.sqrt(rate) * operator])
        return a

    def cavity(self, name, s):
        a = self.mode(name, s, self.on(name, lowering(s["cutoff"])))
        self.H += self.number(s["kerr"]) * dag(a @ a) @ a @ a

    def parametric_oscillator(self, name, s):
        a = self.mode(name, s, self.on(name, lowering(s["cutoff"])))
        self.H -= im(self.number(s["pump"]) * dag(a @ a))

    def jaynes_cummings(self, name, s):
        a = self.mode(name, s, self.on(name, np.kron(np.eye(2), lowering(s["cutoff"]))))
        lower = self.on(name, np.kron(HG.T, np.eye(s["cutoff"])))
        self.H += self.number(s["atom_detuning"]) * dag(lower) @ lower - 2 * self.number(s["g"]) * im(dag(lower) @ a)
        self.block(name, "atom_in", "atom_out", [[1]], [np.sqrt(self.number(s["gamma"])) * lower])

    def custom(self, name, s):
        shape, count = sizes("custom", s), max(len(s["L"]), len(s["S"]))

        def local(position, matrix):
            return kron(*(matrix if j == position else np.eye(size) for j, size in enumerate(shape)))

        def matrix(node):
            if isinstance(node, Reference) and node.function in ("P", "sigma"):
                row, column = (np.eye(shape[0])[s["levels"].index(node.arguments[j])] for j in (0, -1))
                return local(0, np.outer(row, column))
            if isinstance(node, Name) and node.name in s["modes"]:
                return local(1 + s["modes"].index(node.name), lowering(s["cutoff"]))
            if isinstance(node, Apply) and node.function in ("+", "*", "conj", "neg"):
                parts = [matrix(x) for x in node.operands]
                rules = {"+": sum, "*": lambda x: reduce(np.matmul, x), "conj": lambda x: dag(x[0])}
                return rules.get(node.function, lambda x: -x[0])(parts)
            return evaluate(node, self.values) * local(0, np.eye(shape[0]))

        def typed(text):
            return matrix(parse(text, "operator"))

        self.H += self.on(name, typed(s["H"]))
        ports = (" ".join(f"{way}{j + 1}" for j in range(count)) for way in ("in", "out"))
        S = [[typed(x) for x in row] for row in s["S"]] or np.eye(count)
        self.block(name, *ports, S, [self.on(name, typed(x)) for x in s["L"]])

    def qubit_cavity(self, name, s):
        if s["probes"]:
            self.block(name, "probe", "probe", [[PAULI[s["probes"]]]])
        if s["flips"]:
            self.block(name, "raman_a raman_b", "raman_a raman_b", np.eye(2))
            self.pairs.append((name, s))
        for letter in "xyz":
            if rate := self.number(s[f"{letter}_error"]):
                key = f"{letter}_error"
                self.block(name, key, key, [[1]], [np.sqrt(rate) * self.on(name, PAULI[letter.upper()])])

    def close(self, links):
        inputs = list(dict.fromkeys(source for _, source in self.entries))
        fed, taken, size = list(links), list(links.values()), len(self.one)
        self.inputs = [name for name in inputs if name not in links]
        self.outputs = [name for name in self.own if name not in taken]

        def S(rows, columns):
            blocks = [[self.entries.get((j, k), 0 * self.one) for k in columns] for j in rows]
            return np.block(blocks) if rows and columns else np.zeros((len(rows) * size, len(columns) * size))

        def L(rows):
            return np.vstack([np.zeros((0, size)), *(self.own[name] for name in rows)])

        resolvent = np.linalg.inv(np.eye(len(fed) * size) - S(taken, fed))
        looped, everything = resolvent @ L(taken), list(self.own)
        self.H += im(dag(L(everything)) @ S(everything, fed) @ looped)
        self.L = dict(
            zip(self.outputs, (L(self.outputs) + S(self.outputs, fed) @ looped).reshape(-1, size, size), strict=True)
        )
        whole = S(self.outputs, self.inputs) + S(self.outputs, fed) @ resolvent @ S(taken, self.inputs)
        self.S = whole.reshape(len(self.outputs), size, -1, size).transpose(0, 2, 1, 3)
        for name, s in self.pairs:
            # Second-order perturbation through the level r, with the field that reaches each leg.
            legs = [(ket, self.L[f"{name}.raman_{leg}"]) for leg, ket in zip("ab", LEGS[s["flips"]], strict=True)]
            for j, (first, field1) in enumerate(legs):
                for k, (second, field2) in enumerate(legs):
                    if j != k or not s["stark_compensation"]:
                        strength = self.number(s["gamma"]) / self.number(s["Delta"])
                        self.H -= strength * dag(field1) @ self.on(name, np.outer(first, second)) @ field2


def liouvillian(H, channels):
    """Acts on the density matrix laid out row by row."""
    one = np.eye(len(H))
    total = -1j * (np.kron(H, one) - np.kron(one, H.T))
    for L in channels:
        total += np.kron(L, L.conj()) - (np.kron(dag(L) @ L, one) + np.kron(one, (dag(L) @ L).T)) / 2
    return total


def evolve(H, channels, rho, time):
    return (scipy.linalg.expm(liouvillian(H, channels) * time) @ rho.ravel()).reshape(rho.shape)
