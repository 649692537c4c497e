"""A stabilizer code with one logical qubit. Any other qubits that the stabilizers leave free are gauge."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from photonqec.codes.pauli import Pauli, PauliSum, commutant, dependencies, group, syndrome
from photonqec.errors import PhotonQECError
from photonqec.inputs import limits

Bloch = tuple[float, float, float]

PRESETS = {
    "repetition": "ZZI,IZZ",
    "five-qubit": "XZZXI,IXZZX,XIXZZ,ZXIXZ",
    "bacon-shor": "ZZIZZIZZI,IZZIZZIZZ,XXXXXXIII,IIIXXXXXX",
    "steane": "IIIZZZZ,IZZIIZZ,ZIZIZIZ,IIIXXXX,IXXIIXX,XIXIXIX",
}


@dataclass(frozen=True)
class StabilizerCode:
    stabilizers: tuple[Pauli, ...]
    logical_x: Pauli
    logical_z: Pauli

    @staticmethod
    def from_text(stabilizers: Sequence[str], logical_x: str = "", logical_z: str = "") -> StabilizerCode:
        """Logical operators that are left out are chosen."""
        generators = tuple(map(Pauli.parse, stabilizers))
        logicals = tuple(Pauli.parse(text) for text in (logical_x, logical_z) if text.strip())
        if len(logicals) == 1 or not (generators or logicals):
            raise PhotonQECError("give the stabilizers, and either both logical operators or neither.")
        first, *others = (*generators, *logicals)
        for other in others:
            if len(other.letters) != len(first.letters):
                raise PhotonQECError(f"{first} and {other} differ in length. Write a letter for every qubit.")
        return StabilizerCode.checked(generators, len(first.letters), logicals)

    @staticmethod
    def checked(generators: tuple[Pauli, ...], qubits: int, logicals: tuple[Pauli, ...] = ()) -> StabilizerCode:
        limits.require_at_most(len(generators), limits.STABILIZERS, "the number of stabilizers", "Use a smaller code.")
        for a, b in (*itertools.combinations(generators, 2), *itertools.product(generators, logicals)):
            if not a.commutes(b):
                raise PhotonQECError(f"{a} and {b} anticommute, so they share no eigenstate. Change or remove one.")
        for subset in dependencies([generator.bits for generator in generators]):
            *factors, last = (str(generator) for j, generator in enumerate(generators) if subset >> j & 1)
            reason = f"depends on the others: it is ±{' · '.join(factors)}" if factors else "checks nothing"
            raise PhotonQECError(f"the stabilizer {last} {reason}. Remove it.")
        if len(generators) >= qubits:
            raise PhotonQECError(
                f"{len(generators)} stabilizers on {qubits} qubits leave no logical qubit. Remove one."
            )
        if logicals and logicals[0].commutes(logicals[1]):
            raise PhotonQECError(f"the logical operators {logicals[0]} and {logicals[1]} must anticommute. Change one.")
        return StabilizerCode(generators, *(logicals or _choose_logicals(generators, qubits)))

    @property
    def qubits(self) -> int:
        return len(self.logical_x.letters)

    @property
    def gauge_qubits(self) -> int:
        return self.qubits - len(self.stabilizers) - 1

    @property
    def logicals(self) -> tuple[Pauli, Pauli, Pauli]:
        """X, Y = iXZ and Z."""
        product = self.logical_x.times(self.logical_z)
        return self.logical_x, Pauli(product.letters, product.sign * 1j), self.logical_z

    def _weighted(self, bloch: Bloch, weights: Sequence[Sequence[float]]) -> PauliSum:
        """Σ over the stabilizer group of (w₀ + Σ w_a n_a σ_a)·g/2, with four lists of weights."""
        total: PauliSum = {}
        elements = group(self.stabilizers, self.qubits)
        for logical, share, row in zip((elements[0], *self.logicals), (1, *bloch), weights, strict=True):
            for element, weight in zip(elements, row, strict=False):
                if abs(share * weight) > 1e-15:
                    term = logical.times(element)
                    total[term.letters] = term.sign * share * weight / 2
        return total

    def projector(self, bloch: Bloch) -> PauliSum:
        """On the code space, with the logical qubit along `bloch`."""
        size = 2 ** len(self.stabilizers)
        return self._weighted(bloch, [[1 / size] * size] * 4)

    def density(self, bloch: Bloch) -> PauliSum:
        """The state with the logical qubit along `bloch` and the gauge qubits fully mixed."""
        return {letters: weight / 2**self.gauge_qubits for letters, weight in self.projector(bloch).items()}

    def logical_projector(self, bloch: Bloch) -> PauliSum:
        """(1 + n·σ)/2 of the logical operators alone."""
        return self._weighted(bloch, [[1]] * 4)

    def recovered_projector(self, bloch: Bloch, errors: Sequence[Pauli]) -> PauliSum:
        """The logical projector as seen through an ideal recovery, which undoes the fewest `errors`."""
        table = self._likeliest_errors(errors)
        weights = [_walsh([1 if fix.commutes(logical) else -1 for fix in table]) for logical in self.logicals]
        return self._weighted(bloch, [[1], *weights])

    def _likeliest_errors(self, errors: Sequence[Pauli]) -> list[Pauli]:
        table = {0: Pauli("I" * self.qubits)}
        # Errors that the qubits do not suffer only serve syndromes that the others cannot reach.
        for candidates in (errors, one_qubit_errors(self.qubits)):
            steps = [(syndrome(error, self.stabilizers), error) for error in candidates]
            reached = list(table)
            for known in reached:
                for step, error in steps:
                    if known ^ step not in table:
                        table[known ^ step] = table[known].times(error)
                        reached.append(known ^ step)
        return [table[index] for index in range(len(table))]


def _walsh(values: Sequence[float]) -> list[float]:
    """The weight of each group element in Σ values[s]·Π_s."""
    if len(values) == 1:
        return list(values)
    low, high = _walsh(values[: len(values) // 2]), _walsh(values[len(values) // 2 :])
    return [(a + sign * b) / 2 for sign in (1, -1) for a, b in zip(low, high, strict=True)]


def one_qubit_errors(qubits: int, letters: str = "XZY") -> list[Pauli]:
    return [Pauli.single(letter, j, qubits) for letter in letters for j in range(qubits)]


def _choose_logicals(generators: tuple[Pauli, ...], qubits: int) -> tuple[Pauli, Pauli]:
    """Prefer a pair that no unseen error on one or two qubits harms: such errors then act on gauge qubits."""
    singles = [(syndrome(error, generators), error) for error in one_qubit_errors(qubits)]
    unseen = [error for seen, error in singles if not seen]
    doubles = [a.times(b) for (s, a), (t, b) in itertools.combinations(singles, 2) if s == t]
    for harmless in ([*unseen, *doubles], unseen, []):
        for x_letters, z_letters in (("X", "Z"), ("XZ", "XZ")):
            candidates = (commutant([*generators, *harmless], qubits, letters) for letters in (x_letters, z_letters))
            for x, z in itertools.product(*candidates):
                if not x.commutes(z):
                    return _lightest(x, generators), _lightest(z, generators)
    raise AssertionError("fewer stabilizers than qubits always leave a logical pair")


def _lightest(logical: Pauli, generators: tuple[Pauli, ...]) -> Pauli:
    forms = (logical.times(element) for element in group(generators, len(logical.letters)))
    best = min(forms, key=lambda form: (len(set(form.letters) - {"I"}), len(form.support), form.support))
    return Pauli(best.letters)
