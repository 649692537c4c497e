"""The paper's operators, typed in from its appendix."""

import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.subsystems import LevelSystem

OMEGA, ALPHA, GAMMA = sp.symbols("Omega alpha Gamma", positive=True)


def system(name):
    return LevelSystem(Site(name, "", ("g", "h")))


Q1, Q2, Q3, R1, R2 = map(system, ("Q1", "Q2", "Q3", "R1", "R2"))


def projector(levels, name):
    return levels.sigma(name, name)


def corrections(flip, qubits=(Q1, Q2, Q3), relays=(R1, R2)):
    (g1, h1), (g2, h2) = ([projector(relay, level) for level in "gh"] for relay in relays)
    first, second, third = (qubit.pauli(flip) for qubit in qubits)
    return OMEGA * (sp.sqrt(2) * first * g1 * h2 + second * g1 * g2 - sp.sqrt(2) * third * h1 * g2)


def hamiltonian(flip="X", compensated=False):
    def level(qubit, name):
        return projector(qubit, name) if flip == "X" else (1 + (1 if name == "h" else -1) * qubit.pauli("X")) / 2

    shifts = projector(R1, "g") * (level(Q1, "g") + level(Q2, "h")) + 2 * projector(R1, "h") * level(Q3, "g")
    shifts += projector(R2, "g") * (level(Q2, "g") + level(Q3, "h")) + 2 * projector(R2, "h") * level(Q1, "h")
    return corrections(flip) - (0 if compensated else OMEGA * shifts)


def parity_channels(parity, relay):
    even, odd = parity + 1, parity - 1
    return [
        ALPHA / sp.sqrt(2) * (projector(relay, "g") * odd + relay.sigma("h", "g") * even),
        ALPHA / sp.sqrt(2) * (-relay.sigma("g", "h") * odd - projector(relay, "h") * even),
    ]


def probe_channels(qubit, relay, probe):
    return parity_channels(qubit.pauli(probe) * Q2.pauli(probe), relay)
