"""Wigner functions and Fock elements, with a = (q + ip)/√2.

A Gaussian state is its `mean` of (q₁, p₁, q₂, …) and its covariance `V` in normal order, which is 0 for coherent light.
"""

from __future__ import annotations

import math

import numpy as np


def _wavefunctions(x: np.ndarray, count: int) -> np.ndarray:
    """⟨x|n⟩ as […, n]."""
    found = [0 * x, np.pi**-0.25 * np.exp(-(x**2) / 2)]
    for n in range(1, count):
        found.append(math.sqrt(2 / n) * x * found[-1] - math.sqrt((n - 1) / n) * found[-2])
    return np.stack(found[1:], axis=-1)


def wigner(density: np.ndarray, q: np.ndarray, p: np.ndarray) -> np.ndarray:
    """W(q, p) = ∫ ⟨q + y|ρ|q − y⟩ exp(−2ipy) dy/π, as [q, p].

    No wavefunction reaches past some radius in q or in p, so a sum over y in even steps is exact.
    """
    radius = math.sqrt(2 * len(density)) + 5
    step = np.pi / (2 * radius)
    y = np.arange(0, radius, step)
    ahead, behind = (_wavefunctions(q[:, None] + sign * y, len(density)) for sign in (1, -1))
    chords = (ahead @ density.real * behind).sum(axis=-1) + 1j * (ahead @ density.imag * behind).sum(axis=-1)
    chords[:, 0] /= 2
    return (chords @ np.exp(-2j * np.outer(y, p))).real * (np.abs(p) < radius) * 2 * step / np.pi


def gaussian_wigner(mean: np.ndarray, V: np.ndarray, q: np.ndarray, p: np.ndarray) -> np.ndarray:
    spread = V + np.eye(2) / 2
    offsets = np.stack(np.meshgrid(q - mean[0], p - mean[1], indexing="ij"), axis=-1)
    exponent = (offsets @ np.linalg.inv(spread) * offsets).sum(axis=-1) / 2
    return np.exp(-exponent) / (2 * np.pi * math.sqrt(np.linalg.det(spread)))


def _log_generating(mean: np.ndarray, V: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """ln ⟨zⁿ⟩ at z = 1 + excess."""
    variances, axes = np.linalg.eigh(V)
    room = 1 - excess[:, None] * variances
    with np.errstate(all="ignore"):
        return (excess[:, None] * (mean @ axes) ** 2 / room - np.log(room)).sum(axis=1) / 2


def photon_range(mean: np.ndarray, V: np.ndarray, tail: float) -> range:
    """The photon numbers outside which at most `tail` lies on either side, by Chernoff's bound."""
    with np.errstate(all="ignore"):
        above, below = (
            (_log_generating(mean, V, excess) - math.log(tail)) / np.log1p(excess)
            for excess in (np.geomspace(1e-17, 1e13, 900), -np.geomspace(1e-17, 0.99, 500))
        )
    above[np.geomspace(1e-17, 1e13, 900) * np.linalg.eigvalsh(V).max() >= 1] = np.inf
    return range(int(max(0, np.nanmax(below))), math.ceil(min(np.nanmin(above), 1e150)))


def gaussian_photons(mean: np.ndarray, V: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Photon numbers and their chances, from ⟨zⁿ⟩ on the unit circle. Past `most` of them, an even sample."""
    numbers = photon_range(mean, V, 1e-13)
    count = min(numbers.stop - numbers.start, most)
    stride = -((numbers.start - numbers.stop) // count)
    angles = 2 * np.pi * np.fft.fftfreq(count) / stride
    waves = np.exp(_log_generating(mean, V, np.expm1(1j * angles)) - 1j * angles * float(numbers.start))
    return float(numbers.start) + float(stride) * np.arange(count), np.fft.fft(waves).real.clip(0) / (count * stride)


def gaussian_density(mean: np.ndarray, V: np.ndarray, levels: list[int]) -> np.ndarray:
    """ρ in the Fock basis, from the Taylor series of exp(|α|²) ⟨α|ρ|α⟩ = c exp(zᵀAz/2 + bᵀz), with z = (α*, α)."""
    count = len(levels)
    inverse = np.linalg.inv(V + np.eye(2 * count))
    quadratures = np.hstack([np.kron(np.eye(count), [[1], [turn]]) for turn in (1j, -1j)]) / math.sqrt(2)
    A = np.roll(np.eye(2 * count), count, axis=1) - quadratures.T @ inverse @ quadratures
    b, sizes = mean @ inverse @ quadratures, [*levels, *levels]
    elements = np.array(math.sqrt(np.linalg.det(inverse)) * math.exp(-mean @ inverse @ mean / 2), complex)
    for axis, size in enumerate(sizes):
        rows = [0 * elements, elements]
        for n in range(1, size):
            row = b[axis] * rows[-1] + A[axis, axis] * math.sqrt(n - 1) * rows[-2]
            for other in range(axis):
                lowered = np.roll(rows[-1], 1, other).swapaxes(other, -1) * np.sqrt(np.arange(sizes[other]))
                row += A[axis, other] * lowered.swapaxes(other, -1)
            rows.append(row / math.sqrt(n))
        elements = np.stack(rows[1:], axis=-1)
    return elements.reshape(math.prod(levels), -1)
