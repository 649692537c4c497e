"""(1 − γ𝓛)⁻¹ for a master equation of dense matrices, whose first few states are slow and the rest short-lived.

In a Schur basis of K = −iH − ½ΣL†L, the jumps are nearly diagonal among the short-lived states, so their entries of ρ
follow by back substitution. The slow entries have a dense factorisation of their own. Minimal residuals make up for
the rest, and each solution starts from all that the earlier ones found. A sector is a set of states that bright light
tells from all the others.

A level that is far off resonance may last as long as the slow states. It joins the dense factorisation, but for its
coherences with them, which ring.

A Hermitian ρ is held as the real vector Re ρ + Im ρ, in which Tr AB is the dot product.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from photonqec.integrators.krylov import NotConvergedError

_MOST_STEPS, _MOST_BYTES = 900, 2.5e9  # for one solution, and for the directions that are remembered
_TRIP_RATES = 16  # the terms of the sum for a transient
_MOST_DENSE = 5000  # entries of ρ, with which the lasting states may join the slow ones
_RINGING = 30  # a frequency over a rate of decay


def as_vector(rho: np.ndarray) -> np.ndarray:
    return (rho.real + rho.imag).ravel()


def as_matrix(vector: np.ndarray) -> np.ndarray:
    square = vector.reshape(2 * (round(len(vector) ** 0.5),))
    return (square + square.T) / 2 + 0.5j * (square - square.T)


def _no_jump(H: np.ndarray, L: np.ndarray) -> np.ndarray:
    stacked = L.reshape(-1, len(H))
    return -1j * H - stacked.conj().T @ stacked / 2


def _real_map(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix of ρ → Σ left·ρ·right† on real vectors."""
    _, rows, columns = left.shape
    terms = left.reshape(-1, rows * columns).T @ right.reshape(-1, rows * columns).conj()
    terms = terms.reshape(rows, columns, rows, columns)
    return (terms.real.transpose(0, 2, 1, 3) + terms.imag.transpose(0, 2, 3, 1)).reshape(rows**2, -1)


def _real_generator(H: np.ndarray, L: np.ndarray, blocks: list[slice]) -> np.ndarray:
    """The matrix of 𝓛 on the real vectors of ρ's diagonal blocks."""
    K = _no_jump(H, L)

    def part(into: slice, out_of: slice) -> np.ndarray:
        jumps, own, unit = L[:, into, out_of], K[into, into], np.eye(into.stop - into.start)
        if into != out_of:
            return _real_map(jumps, jumps)
        return _real_map(np.concatenate([[own, unit], jumps]), np.concatenate([[unit, own], jumps]))

    return np.block([[part(into, out_of) for out_of in blocks] for into in blocks])


def _entry_rates(K: np.ndarray, L: np.ndarray) -> np.ndarray:
    """The diagonal of 𝓛, as a matrix like ρ."""
    means, own = np.einsum("jii->ji", L), np.diag(K)
    return own[:, None] + own.conj() + means.T @ means.conj()


def _within_sectors(K: np.ndarray, L: np.ndarray, slow: int, sectors: np.ndarray) -> np.ndarray:
    """K + Σl*L in each sector, with l the light that it sends out. That takes in the jumps that disturb nothing."""
    within, means = np.zeros_like(K), np.einsum("jii->ji", L)
    for sector in np.unique(sectors):
        own = np.flatnonzero(sectors == sector)
        light, block = means[:, own[own < slow] if own[0] < slow else own].mean(axis=1), np.ix_(own, own)
        within[block] = (K + np.tensordot(light.conj(), L, 1))[block]
        within[own, own] -= within[own[0], own[0]] if own[0] < slow else np.vdot(light, light) / 2
    return within


def _schur_basis(H: np.ndarray, L: np.ndarray, slow: int, sectors: np.ndarray) -> np.ndarray:
    """Of each sector's short-lived states. The slowest come first, so that none takes on a far faster one's rate."""
    K, basis = _within_sectors(_no_jump(H, L), L, slow, sectors), np.eye(len(H), dtype=complex)
    # Random multiples of the jumps part the long-lived states that fainter light tells apart.
    means, turns = np.einsum("jii->ji", L)[:, :slow], np.exp(2j * np.pi * np.random.default_rng(0).random(len(L)))
    spreads = np.abs(means[:, sectors[:slow] == sectors[0]] - means[:, :1]).max(axis=1)
    K += np.tensordot(spreads * turns / 2, L, 1)
    for sector in np.unique(sectors[slow:]):
        block = np.ix_(*2 * [slow + np.flatnonzero(sectors[slow:] == sector)])
        triangle, vectors = scipy.linalg.schur(K[block], output="complex")
        for place in range(len(vectors)):
            first = place + int(np.argmax(np.diag(triangle)[place:].real))
            triangle, vectors, _ = lapack.ztrexc(triangle, vectors, first + 1, place + 1, overwrite_a=1, overwrite_q=1)
        basis[block] = vectors
    return basis


def _adapted_basis(H: np.ndarray, L: np.ndarray, slow: int, sectors: np.ndarray) -> np.ndarray:
    basis, apart = _schur_basis(H, L, slow, sectors), sectors[:, None] != sectors
    if not apart.any():
        return basis
    # H drives coherences between sectors, which the light destroys. This turn makes jumps of that.
    own_H, own_L = (basis.conj().T @ x @ basis for x in (H, L))
    rates = _entry_rates(_no_jump(own_H, own_L), own_L)
    turn = np.divide(1j * own_H, rates, out=np.zeros_like(H), where=apart & (np.abs(rates) > 2 * np.abs(own_H)))
    basis = basis @ scipy.linalg.expm((turn - turn.conj().T) / 2)
    return basis @ _schur_basis(basis.conj().T @ H @ basis, basis.conj().T @ L @ basis, slow, sectors)


def _lasting_groups(rates: np.ndarray, slow: int, lasting_rate: float) -> list[np.ndarray]:
    """The slow states, and then those that decay at under `lasting_rate`, in groups that ring against each other."""
    decays, groups = -np.diag(rates).real, [np.arange(slow)]
    lasting = slow + np.flatnonzero(decays[slow:] < lasting_rate)
    if len(lasting):
        frequencies = rates[lasting, rates[lasting, :slow].real.argmax(axis=1)].imag
        order = np.argsort(frequencies)
        gaps = np.flatnonzero(np.diff(frequencies[order]) > _RINGING * decays[lasting].max())
        for group in sorted(np.split(order, gaps + 1), key=lambda x: abs(frequencies[x[0]])):
            if sum(len(x) ** 2 for x in (*groups, group)) <= _MOST_DENSE:
                groups.append(np.sort(lasting[group]))
    return groups


class SlowFastEquation:
    """The equation in its Schur basis. The entries `dense` of its first `lasting` states are solved for together."""

    def __init__(self, H: np.ndarray, L: np.ndarray, slow: int, sectors: np.ndarray, lasting_rate: float) -> None:
        self.slow, self.size = slow, len(H)
        self.basis = _adapted_basis(H, L, slow, sectors)
        H, L = self.turned(H), self.turned(L)
        groups = _lasting_groups(_entry_rates(_no_jump(H, L), L), slow, lasting_rate)
        order = np.concatenate([*groups, np.setdiff1d(np.arange(self.size), np.concatenate(groups))])
        self.basis, sectors = self.basis[:, order], sectors[order]
        self._blocks = [slice(*ends) for ends in itertools.pairwise(np.cumsum([0, *map(len, groups)]).tolist())]
        labels = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        self.lasting, self.dense = len(labels), labels[:, None] == labels
        H, self.L = (np.ascontiguousarray(x[..., order[:, None], order]) for x in (H, L))
        H = (H + H.conj().T) / 2
        self.K = _no_jump(H, self.L)
        self._adjoints = np.ascontiguousarray(self.L.conj().transpose(0, 2, 1))
        self._row = np.ascontiguousarray(self.L.transpose(1, 0, 2)).reshape(self.size, -1)
        lasting = self.lasting
        self._generator = _real_generator(H[:lasting, :lasting], self.L[:, :lasting, :lasting], self._blocks)
        escapes = self.L[:, lasting:, :lasting].reshape(-1, lasting)
        self._escape = escapes.conj().T @ escapes / 2
        self.triangle = np.triu(_within_sectors(self.K, self.L, slow, sectors))
        self.diagonal = _entry_rates(self.K, self.L)

    def turned(self, operator: np.ndarray) -> np.ndarray:
        return self.basis.conj().T @ operator @ self.basis

    def _round_trips(self, least: float) -> np.ndarray:
        """Jumps among the slow states that stand for a jump out of them, a transient, and a jump back.

        The transient's ∫exp(Kt)·exp(K†t)dt is a sum over a few of K's eigenvalues, by alternating directions.
        """
        slow, trips = self.lasting, [np.zeros((0, self.lasting, self.lasting), complex)]
        rates = np.diag(self.triangle)[slow:]
        rates = np.minimum(rates.real, -least) + 1j * rates.imag
        K = np.triu(self.triangle[slow:, slow:], 1) + np.diag(rates)
        kets = np.hstack(list(self.L[:, slow:, :slow])) if len(self.L) else np.zeros((len(rates), 0))
        for _ in range(_TRIP_RATES if kets.size else 0):
            rate = rates[np.argmax((np.abs(kets) ** 2).sum(axis=1))]
            step = scipy.linalg.solve_triangular(K + rate.conjugate() * np.eye(len(K)), kets, check_finite=False)
            kets = kets - 2 * rate.real * step
            back = self.L[:, :slow, slow:] @ step * np.sqrt(-2 * rate.real)
            back = back.reshape(len(self.L), slow, -1, slow).transpose(0, 2, 1, 3).reshape(-1, slow, slow)
            trips.append(back[(np.abs(back) ** 2).sum(axis=(1, 2)) > least / 100])
        return np.concatenate(trips)

    def settled_generator(self, least: float) -> np.ndarray:
        """Roughly how the dense entries move, if the others follow at once. Rates under `least` hardly matter."""
        trips = self._round_trips(least)
        return self._generator + _real_generator(np.zeros(self.dense.shape), trips, self._blocks)

    def _change(self, rho: np.ndarray, rows: int) -> np.ndarray:
        drift = self.K[:rows] @ rho[:, :rows]
        return drift + drift.conj().T + self._row[:rows] @ (rho @ self._adjoints[:, :, :rows]).reshape(-1, rows)

    def dense_vector(self, rho: np.ndarray) -> np.ndarray:
        return as_vector(rho[: self.lasting, : self.lasting])[self.dense.ravel()]

    def set_dense(self, rho: np.ndarray, vector: np.ndarray) -> None:
        square = np.zeros(self.dense.shape)
        square[self.dense] = vector
        np.copyto(rho[: self.lasting, : self.lasting], as_matrix(square.ravel()), where=self.dense)

    def into_dense(self, rho: np.ndarray) -> np.ndarray:
        """What the other entries add to the dense ones."""
        others = rho.copy()
        others[: self.lasting, : self.lasting][self.dense] = 0
        return self.dense_vector(self._change(others, self.lasting))

    def __call__(self, rho: np.ndarray) -> np.ndarray:
        change, lost = self._change(rho, self.size), self._escape @ (rho[: self.lasting, : self.lasting] * self.dense)
        # Bright light's terms cancel in this matrix once. Summed anew each time, they would be noise.
        own = self._generator @ self.dense_vector(rho)
        self.set_dense(change, own - self.dense_vector(lost + lost.conj().T) + self.into_dense(rho))
        return change


class SlowFastResolvent:
    def __init__(self, equation: SlowFastEquation, shift: float, widest: float, tick: Callable[[], None]) -> None:
        """An entry's error counts by the flux that it carries, at rates up to `widest`."""
        self.equation, self.shift, self._tick, size = equation, shift, tick, equation.size
        generator = equation.settled_generator(1 / shift)
        self._dense_factors = scipy.linalg.lu_factor(np.eye(len(generator)) - shift * generator, overwrite_a=True)
        self._above = shift * np.triu(equation.triangle, 1)
        self._above[:, : equation.lasting] = 0
        self._packed = -self._above.T[np.tril_indices(size)]
        self._pivots = 1 - shift * equation.diagonal
        weights = np.sqrt(1 + shift * np.abs(np.diag(equation.diagonal)).clip(0, widest))
        weights[: equation.lasting] = 1
        self._weights = np.outer(weights, weights).ravel()
        self._directions, self._images = np.empty((2, min(_MOST_STEPS, int(_MOST_BYTES / 16 / size**2)), size**2))
        self._count = self.steps = 0
        self._gain = 1.0  # the most that an error has been seen to exceed its residual

    def _rough(self, source: np.ndarray) -> np.ndarray:
        equation, size, above = self.equation, self.equation.size, self._above
        rho, on_diagonal = np.zeros_like(source), np.arange(1, size + 1).cumsum() - 1
        for j in range(size - 1, equation.slow - 1, -1):
            k = j + 1
            known = source[:k, j] + above[:k, k:] @ rho[j, k:].conj() + rho[:k, k:] @ above[j, k:].conj()
            self._packed[on_diagonal[:k]] = self._pivots[:k, j]
            rho[:k, j] = blas.ztpsv(k, self._packed, known)
        rho = np.triu(rho, 1).conj().T + rho
        known = equation.dense_vector(source) + self.shift * equation.into_dense(rho)
        equation.set_dense(rho, scipy.linalg.lu_solve(self._dense_factors, known, check_finite=False))
        return as_vector(rho) * self._weights

    def __call__(self, vector: np.ndarray, tolerance: float, surely: bool = True) -> np.ndarray:
        residual = self._rough(as_matrix(vector))
        shares = self._images[: self._count] @ residual
        result = shares @ self._directions[: self._count]
        residual, stalled = residual - shares @ self._images[: self._count], False
        for _ in range(_MOST_STEPS):
            if (size := np.linalg.norm(residual)) * (self._gain if surely else 1) <= tolerance:
                return (result + residual) / self._weights
            self._tick()
            self.steps += 1
            direction = self._images[self._count - 1].copy() if stalled else residual / size
            if self._count == len(self._images):
                self._count = 0
            rho = as_matrix(direction / self._weights)
            image = self._rough(rho - self.shift * self.equation(rho))
            images, shares = self._images[: self._count], np.zeros(self._count)
            for _ in range(2):
                before, overlaps = np.linalg.norm(image), images @ image
                image, shares = image - overlaps @ images, shares + overlaps
                if (length := np.linalg.norm(image)) > 1e-3 * before:
                    break
            if not 0 < length < np.inf:
                break
            self._images[self._count] = image = image / length
            self._directions[self._count] = direction = (direction - shares @ self._directions[: self._count]) / length
            self._gain = max(self._gain, float(np.linalg.norm(direction)))
            share, self._count = image @ residual, self._count + 1
            result, residual, stalled = result + share * direction, residual - share * image, abs(share) < 0.3 * size
        raise NotConvergedError


def square_root(rho: np.ndarray) -> np.ndarray:
    """B with BB† = ρ, as exact in its tiny populations as in its large ones."""
    scales = np.sqrt(np.abs(np.diag(rho)) + 1e-300)
    scaled = rho / scales[:, None] / scales
    shares, vectors = np.linalg.eigh(scaled / np.maximum(1, np.abs(scaled)))
    return scales[:, None] * vectors * np.sqrt(np.abs(shares))
