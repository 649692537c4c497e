"""A signal f(τ) = c·exp(Mτ)b, and its transform F(s) = c·(s − M)⁻¹b at any number of frequencies.

A small M is brought to triangular form once. A large one is first projected on a rational Krylov space, which grows
where the residual on the axis of frequencies is largest, until that is negligible at every line.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse

from photonqec.experiment.matrices import norm_bound
from photonqec.measurements.factors import shifted_factors
from photonqec.measurements.kernel import Kernel
from photonqec.system.progress import Progress

UNDAMPED = 1e-13  # of the fastest rate

_DENSE, _LARGE = 120, 5000
_PER_SHIFT, _MOST_VECTORS = 20, 600
_RESIDUAL = 1e-9
_CHUNK, _BLOCK = 2000, 16


@dataclass(frozen=True)
class Split:
    """A = right · diag(decaying, lasting) · left, where both blocks are triangular."""

    decaying: np.ndarray
    lasting: np.ndarray
    right: np.ndarray
    left: np.ndarray

    @staticmethod
    def of(A: np.ndarray, slowest: float) -> Split:
        if not len(A):
            return Split(A, A, A, A)
        T, Z, count = scipy.linalg.schur(A.astype(complex), output="complex", sort=lambda x: x.real < -slowest)
        right, left = Z.copy(), Z.conj().T
        if 0 < count < len(A):
            coupling, scale, _ = scipy.linalg.lapack.ztrsyl(
                T[:count, :count], T[count:, count:], -T[:count, count:], isgn=-1
            )
            right[:, count:] += Z[:, :count] @ coupling / scale
            left[:count] -= coupling @ left[count:] / scale
        return Split(T[:count, :count], T[count:, count:], right, left)


@dataclass(frozen=True)
class Signal:
    """The part that decays, in triangular form, and the weights of the `lines` at angular frequencies that do not."""

    T: np.ndarray
    b: np.ndarray
    c: np.ndarray
    noise: float  # what rounding leaves of a signal that cancels
    lines: dict[float, complex] = field(default_factory=dict)
    residual: float = 0

    @staticmethod
    def of(split: Split, b: np.ndarray, c: np.ndarray, noise: float) -> Signal:
        count, b, c = len(split.decaying), split.left @ b, c @ split.right
        lines: dict[float, complex] = {}
        if len(split.lasting):
            fastest = max(np.abs(x).max(initial=0) for x in (split.decaying, split.lasting))
            poles, vectors = np.linalg.eig(split.lasting)
            weights = (c[count:] @ vectors) * np.linalg.lstsq(vectors, b[count:])[0]
            for frequency, weight in zip(-poles.imag, weights, strict=True):
                near = (x for x in (0.0, *lines) if abs(x - frequency) <= 100 * UNDAMPED * fastest)
                known = next(near, float(frequency))
                lines[known] = lines.get(known, 0) + weight
        least = max(noise, 1e-8 * float(np.linalg.norm(b) * np.linalg.norm(c)))
        return Signal(split.decaying, b[:count], c[:count], noise, {x: w for x, w in lines.items() if abs(w) > least})

    @property
    def poles(self) -> np.ndarray:
        return np.diag(self.T)

    @cached_property
    def _weights(self) -> np.ndarray:
        """Beside each pole, the transform times the width is about that line's weight."""
        mirrored = -self.poles.conj()
        return np.abs(mirrored.real * self.transform(mirrored))

    @property
    def is_flat(self) -> bool:
        return bool(self._weights.max(initial=0) <= self.noise)

    @property
    def rounding(self) -> float:
        if self.is_flat:
            return 0
        widths = -self.poles.real[self._weights > 1e-6 * self._weights.max()]
        return 1e-16 * float(np.abs(self.T).max() / widths.min())

    def transform(self, s: np.ndarray) -> np.ndarray:
        """Of the part that decays. A line at the frequency ω shows at s = −iω."""
        chunks = (self.c @ _solved(self.T, self.b, s[j : j + _CHUNK]) for j in range(0, len(s), _CHUNK))
        return np.concatenate([np.zeros(0, complex), *chunks])

    def decay(self, end: float, count: int) -> np.ndarray:
        """The part that decays, at even times from 0."""
        values, state = np.zeros(count, complex), self.b
        if len(self.T):
            step = scipy.linalg.expm(self.T * (end / (count - 1)))
            for j in range(count):
                values[j], state = self.c @ state, step @ state
        return values

    def lasting(self, times: np.ndarray) -> np.ndarray:
        return sum((weight * np.exp(-1j * x * times) for x, weight in self.lines.items()), 0j * times)

    def change_from(self, other: Signal) -> float:
        """As a share of its size. It compares the weights of the lines."""
        mirrored = -np.concatenate([self.poles, other.poles]).conj()
        own, others = (mirrored.real * x.transform(mirrored) for x in (self, other))
        excess = np.abs(own - others).max(initial=0) - max(self.noise, other.noise)
        return float(excess / max(np.abs(own).max(), np.abs(others).max())) if excess > 0 else 0


def _solved(T: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
    """(s − T)⁻¹b as a column for each s."""
    y = np.zeros((len(b), len(s)), complex)
    for first in reversed(range(0, len(b), _BLOCK)):
        end = min(first + _BLOCK, len(b))
        y[first:end] = b[first:end, None] + T[first:end, end:] @ y[end:]
        for j in reversed(range(first, end)):
            y[j] = (y[j] + T[j, j + 1 : end] @ y[j + 1 : end]) / (s - T[j, j])
    return y


def signal_of(
    generator: sparse.csr_array, kernel: Kernel, source: np.ndarray, c: np.ndarray, noise: float, progress: Progress
) -> Signal:
    """Without the constant that it tends to, which is c·kernel.limit(source)."""
    b, fastest = source - kernel.limit(source), norm_bound(generator) if generator.nnz else 0
    floor, residual = 1e-14 * float(np.linalg.norm(source)), 0.0
    if not fastest or not b.any() or not c.any():
        A, b, c = np.zeros((0, 0)), b[:0], c[:0]
    elif len(b) <= _DENSE:
        A = kernel.shifted(generator, fastest)
    else:
        basis, A, residual = _projected(generator, kernel, b, floor, progress)
        b, c = basis.conj() @ b, basis @ c
    return replace(Signal.of(Split.of(A, UNDAMPED * fastest), b, c, noise), residual=residual)


def _projected(
    M: sparse.csr_array, kernel: Kernel, b: np.ndarray, floor: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray, float]:
    """Orthonormal rows, M among them, and the residual if it is not negligible."""
    length, fastest, most = float(np.linalg.norm(b)), norm_bound(M), min(_MOST_VECTORS, len(b) - kernel.count)
    basis, count = np.empty((most, len(b)), complex), 1
    basis[0] = b / length
    sketch = np.random.default_rng(0).normal(size=(4, len(b))) / 2
    shift: complex = max(float(np.linalg.norm(M @ basis[0])), 1e-6 * fastest) + 0j
    while True:
        factors, before = shifted_factors(M, shift, rough=len(b) > _LARGE), count
        while count < min(most, before + max(_PER_SHIFT, before // 4)):
            progress(0)
            vector = factors.solve(basis[count - 1])
            whole = np.linalg.norm(vector)
            for _ in range(3):
                vector -= kernel.limit(vector)
                vector -= (basis[:count] @ vector.conj()).conj() @ basis[:count]
            if (left := np.linalg.norm(vector)) <= 1e-15 * whole:
                break
            basis[count], count = vector / left, count + 1
        rows = basis[:count]
        images = M @ rows.T
        A = rows.conj() @ images
        T, Z = scipy.linalg.schur(A, output="complex")
        poles = np.append(np.diag(T), -np.abs(np.diag(T)).min() / 3)
        y = _solved(T, length * Z[0].conj(), UNDAMPED * fastest + 1j * poles.imag)
        residuals = np.linalg.norm((sketch @ images - sketch @ rows.T @ A) @ Z @ y, axis=0)
        excess = residuals / (_RESIDUAL * length + floor + 1e-14 * fastest * np.linalg.norm(y, axis=0))
        worst = int(excess.argmax())
        if excess[worst] <= 1 or count in (most, before):
            return rows, A, float(residuals[worst] / length) if excess[worst] > 1 else 0.0
        shift = max(abs(poles[worst].real), 1e-10 * fastest) + 1j * poles[worst].imag
