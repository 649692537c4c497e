"""Which one-qubit flip answers each syndrome, and which errors that corrects."""

from __future__ import annotations

from dataclasses import dataclass

from photonqec.codes.pauli import Pauli, syndrome
from photonqec.codes.stabilizer import StabilizerCode, one_qubit_errors


@dataclass(frozen=True)
class Sector:
    """Some stabilizers, by index, that are decoded together. Bit j of a syndrome is `checks[j]`."""

    checks: tuple[int, ...]
    corrections: dict[int, Pauli]


def sectors(code: StabilizerCode) -> list[Sector]:
    """A code of pure Z and pure X checks corrects X and Z errors apart, which needs far fewer beams."""
    letters = ["".join(sorted(set(check.letters) - {"I"})) for check in code.stabilizers]
    groups = [(tuple(range(len(letters))), "XZY")]
    if set(letters) == {"X", "Z"}:
        groups = [(tuple(j for j, x in enumerate(letters) if x == kind), flip) for kind, flip in ("ZX", "XZ")]
    result = []
    for checks, flips in groups:
        corrections: dict[int, Pauli] = {}
        for error in one_qubit_errors(code.qubits, flips):
            corrections.setdefault(syndrome(error, [code.stabilizers[j] for j in checks]), error)
        corrections.pop(0, None)
        result.append(Sector(checks, corrections))
    return result


def corrected_errors(code: StabilizerCode, decoder: list[Sector]) -> list[Pauli]:
    """The one-qubit errors after whose correction the logical qubit is as it was."""
    corrected = []
    for error in one_qubit_errors(code.qubits):
        rest = error
        for sector in decoder:
            seen = syndrome(error, [code.stabilizers[j] for j in sector.checks])
            rest = rest.times(sector.corrections[seen]) if seen in sector.corrections else rest
        if not syndrome(rest, (*code.stabilizers, code.logical_x, code.logical_z)):
            corrected.append(error)
    return corrected
