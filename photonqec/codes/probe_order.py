"""The order in which a probe meets its qubits. Light lost after some of them applies the product of their Paulis."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

from photonqec.codes.decoder import Fate, Sector, fate
from photonqec.codes.pauli import Pauli, syndrome
from photonqec.codes.stabilizer import StabilizerCode

_MOST_KEPT = 2000  # sets of each size, which is all of them up to weight 13

_Start = tuple[int, int, tuple[int, ...], int]  # dangerous hops, corrected hops, qubits passed, and their syndrome


def _passed(check: Pauli, qubits: Sequence[int]) -> Pauli:
    return Pauli("".join(letter if j in qubits else "I" for j, letter in enumerate(check.letters)))


def probe_order(check: Pauli, code: StabilizerCode, decoder: list[Sector]) -> tuple[int, ...]:
    """The fewest dangerous hops, then the fewest that need correcting, then the lowest qubits first.

    What a loss does depends on the set of qubits passed and not on their order, so each set keeps its best order.
    """
    seen_by = (*code.stabilizers, code.logical_x, code.logical_z)
    signatures = {j: syndrome(_passed(check, [j]), seen_by) for j in check.support}
    fates: dict[int, Fate] = {}
    best: list[_Start] = [(0, 0, (), 0)]
    for _ in signatures:
        longer: dict[frozenset[int], _Start] = {}
        for dangerous, corrected, order, signature in best:
            # Qubits that the code cannot tell apart are interchangeable, so only the lowest of them is tried.
            for step, j in {signatures[j]: j for j in reversed(signatures) if j not in order}.items():
                after, then = signature ^ step, (*order, j)
                if after not in fates:
                    fates[after] = fate(_passed(check, then), code, decoder)
                entry = (
                    dangerous + (fates[after] == "dangerous"),
                    corrected + (fates[after] == "corrected"),
                    then,
                    after,
                )
                longer[frozenset(then)] = min(entry, longer.get(frozenset(then), entry))
        best = heapq.nsmallest(_MOST_KEPT, longer.values())
    return best[0][2]


def dangerous_losses(code: StabilizerCode, decoder: list[Sector], orders: Sequence[Sequence[int]]) -> Iterator[str]:
    """A message for each hop on which a lost photon spoils the memory."""
    for number, (check, order) in enumerate(zip(code.stabilizers, orders, strict=True), 1):
        for count in range(1, len(order)):
            if fate(_passed(check, order[:count]), code, decoder) == "dangerous":
                error = " ".join(f"{check.letters[j]}{j + 1}" for j in sorted(order[:count]))
                yield (
                    f"M{number}: light lost between Q{order[count - 1] + 1} and Q{order[count] + 1} applies {error}, "
                    "which this memory does not correct."
                )
