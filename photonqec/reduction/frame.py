"""New qubits, of which the first are the commuting Pauli strings that the strongest channels measure.

A coherence between two values of such a string dies fast. So ρ is nearly diagonal on those qubits, and is written
as Σ |a⟩⟨b| ⊗ P, with a Pauli string P on the others. The choice bears on how few entries matter, never on a result.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from photonqec.reduction.pauli_arrays import Bits, Paulis, signs
from photonqec.reduction.strings import TooLargeError

String = tuple[int, int]  # x and z

_MOST_MEASURED = 20
_MOST_COORDINATES = 40_000_000
_DOMINANT = 0.25  # of a channel's largest term
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def _anticommute(a: String, b: String) -> bool:
    return bool((a[0] & b[1] ^ a[1] & b[0]).bit_count() & 1)


def _commuting_with(string: String, pairs: Iterable[tuple[String, String]]) -> String:
    """Times whichever members of these anticommuting pairs make it commute with them all."""
    for pair in pairs:
        for first, second in (pair, pair[::-1]):
            if _anticommute(string, first):
                string = (string[0] ^ second[0], string[1] ^ second[1])
    return string


def measured_strings(channels: Sequence[Paulis], bits: Bits) -> tuple[String, ...]:
    """L†L holds what a click tells of the state before it, and LL† of the state after. The strongest come first."""
    found: list[tuple[np.float32, int, int]] = []
    for L in (channel.above(_DOMINANT) for channel in channels):
        for told in ((L.dag() @ L).varying().above(_DOMINANT), (L @ L.dag()).varying().above(_DOMINANT)):
            # Single precision lets equal rates tie, so that the order does not turn on rounding.
            found += zip((-np.abs(told.weights)).astype(np.float32), told.x.tolist(), told.z.tolist(), strict=True)
    levels = [(0, 1 << bit) for site, size in bits.dimensions.items() if size > 2 for bit in bits.of_site(site)]
    chosen: list[String] = []
    echelon: list[int] = []
    for string in dict.fromkeys([*levels, *((x, z) for _, x, z in sorted(found))]):
        rest = string[0] << bits.count | string[1]
        for row in echelon:
            rest = min(rest, rest ^ row)
        if rest and not any(_anticommute(string, other) for other in chosen):
            chosen.append(string)
            echelon.append(rest)
    return tuple(chosen[:_MOST_MEASURED])


class Frame:
    """An entry |a⟩⟨b| ⊗ P is one integer. Its low half holds a and then P's x; its high half b and then P's z.

    So that ρ's coordinates are real, the entry with a < b stands for (|a⟩⟨b| + |b⟩⟨a|)/√2 ⊗ P, and the one with a and b
    swapped for i(|a⟩⟨b| − |b⟩⟨a|)/√2 ⊗ P.
    """

    def __init__(self, measured: Sequence[String], qubits: int) -> None:
        self.qubits, self.measured = qubits, len(measured)
        singles = [string for bit in range(qubits) for string in ((0, 1 << bit), (1 << bit, 0))]
        self._pairs: list[tuple[String, String]] = []  # each new qubit's Z and X
        for candidate in (*measured, *singles, *singles):
            if any(z := _commuting_with(candidate, self._pairs)):
                x = next(single for single in singles if _anticommute(single, z))
                self._pairs.append((z, _commuting_with(x, self._pairs)))
        assert len(self._pairs) == qubits

    def rewritten(self, operator: Paulis) -> Paulis:
        """In the new qubits."""
        x, z, built_z = (np.zeros(len(operator), np.int64) for _ in range(3))
        phases = np.ones(len(operator), complex)
        # Each string is built up from the new X's and then the new Z's, to find the phase between the two forms.
        for side, new in ((1, x), (0, z)):
            for bit, pair in enumerate(self._pairs):
                (own_x, own_z), (other_x, other_z) = pair[side], pair[1 - side]
                present = signs(operator.x & other_z ^ operator.z & other_x) < 0
                new[present] |= 1 << bit
                phases[present] *= signs(built_z[present] & own_x) * 1j ** (own_x & own_z).bit_count()
                built_z[present] ^= own_z
        return Paulis(x, z, operator.weights * phases.conj())

    def coordinates(self, operator: Paulis) -> tuple[np.ndarray, np.ndarray]:
        """The entries of a Hermitian operator in the new qubits, sorted, and its weight on each."""
        size = 1 << self.measured
        shapes, shape_of = np.unique(operator.x | (operator.z & -size) << self.qubits, return_inverse=True)
        if len(shapes) * size > _MOST_COORDINATES:
            raise TooLargeError
        table = np.zeros((len(shapes), size), complex)
        phases = _POWERS_OF_I[np.bitwise_count(operator.x & operator.z & -size) & 3]
        table[shape_of, operator.z & size - 1] = operator.weights * phases.conj()
        for bit in range(self.measured):  # the Walsh-Hadamard transform
            low, high = np.moveaxis(table.reshape(-1, 2, 1 << bit), 1, 0)
            low[:], high[:] = low + high, low - high
        b = np.arange(size)
        a = shapes[:, None] & size - 1 ^ b
        weights = np.where(a == b, table.real, np.where(a < b, table.real, -table.imag) * np.sqrt(2))
        kept = np.abs(weights) > 1e-14 * np.abs(weights).max(initial=0)
        entries = (shapes[:, None] & -size | a | b << self.qubits)[kept]
        order = np.argsort(entries)
        return entries[order], weights[kept][order]

    def sectors(self, entries: np.ndarray) -> np.ndarray:
        """What is left of each entry without the value of b: a xor b, and P."""
        b = entries >> self.qubits & (1 << self.measured) - 1
        return entries ^ b ^ b << self.qubits
