"""Which one-qubit flip answers each syndrome, and which errors that corrects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from photonqec.codes.pauli import Pauli, syndrome
from photonqec.codes.stabilizer import StabilizerCode, one_qubit_errors

Fate = Literal["harmless", "corrected", "dangerous"]


@dataclass(frozen=True)
class Sector:
    """Some stabilizers, by index, that are decoded together. Bit j of a syndrome is `checks[j]`."""

    checks: tuple[int, ...]
    corrections: dict[int, Pauli]


def sectors(code: StabilizerCode, likely: Sequence[Pauli] = ()) -> list[Sector]:
    """A code of pure Z and pure X checks corrects X and Z errors apart, which needs far fewer beams.

    Of several errors with one syndrome, a `likely` one is undone.
    """
    letters = ["".join(sorted(set(check.letters) - {"I"})) for check in code.stabilizers]
    groups = [(tuple(range(len(letters))), "XZY")]
    if set(letters) == {"X", "Z"}:
        groups = [(tuple(j for j, x in enumerate(letters) if x == kind), flip) for kind, flip in ("ZX", "XZ")]
    result = []
    for checks, flips in groups:
        corrections: dict[int, Pauli] = {}
        for error in sorted(one_qubit_errors(code.qubits, flips), key=lambda error: error not in likely):
            corrections.setdefault(syndrome(error, [code.stabilizers[j] for j in checks]), error)
        corrections.pop(0, None)
        result.append(Sector(checks, corrections))
    return result


def fate(error: Pauli, code: StabilizerCode, decoder: list[Sector]) -> Fate:
    """Harmless if it leaves the logical qubit as it was, and corrected if the decoder's flips then do."""
    seen_by = (*code.stabilizers, code.logical_x, code.logical_z)
    if not syndrome(error, seen_by):
        return "harmless"
    rest = error
    for sector in decoder:
        seen = syndrome(error, [code.stabilizers[j] for j in sector.checks])
        rest = rest.times(sector.corrections[seen]) if seen in sector.corrections else rest
    return "dangerous" if syndrome(rest, seen_by) else "corrected"


def corrected_errors(code: StabilizerCode, decoder: list[Sector]) -> list[Pauli]:
    """The one-qubit errors after whose correction the logical qubit is as it was."""
    return [error for error in one_qubit_errors(code.qubits) if fate(error, code, decoder) != "dangerous"]
