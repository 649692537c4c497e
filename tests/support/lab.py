"""Measurements from plain dense matrices, to hold the product's against."""

import mpmath
import numpy as np
import scipy.linalg

import photonqec
from photonqec.circuit import pqec_writer
from tests.support.circuits import build


def circuit_of(components, wires="", **more):
    return photonqec.loads(pqec_writer.to_text(build(components, wires, **more)))


def drummond_walls(amplitude, detuning, chi):
    """The photons in a driven Kerr cavity that decays at the rate 1."""
    c, z = (detuning - 0.5j) / chi, 2 * (amplitude / chi) ** 2
    ratio = mpmath.hyper([], [c + 1, c.conjugate() + 1], z) / mpmath.hyper([], [c, c.conjugate()], z)
    return float((z / 2 / abs(c) ** 2 * ratio).real)


class Lab:
    """A master equation with one steady state, or with `start` the limit from there."""

    def __init__(self, H, channels, start=None):
        self.size, one = len(H), np.eye(len(H))
        K = -1j * H - sum(L.conj().T @ L for L in channels) / 2
        self.generator = np.kron(one, K) + np.kron(K.conj(), one) + sum(np.kron(L.conj(), L) for L in channels)
        right, left = (scipy.linalg.null_space(x, 1e-12) for x in (self.generator, self.generator.T))
        self.limit = right @ np.linalg.solve(left.T @ right, left.T)
        self.rho = self.matrix(self.limit @ self.vector(np.eye(self.size) / self.size if start is None else start))

    def vector(self, matrix):
        return np.ravel(matrix, order="F")

    def matrix(self, vector):
        return vector.reshape(self.size, self.size, order="F")

    def mean(self, operator):
        return np.trace(operator @ self.rho)

    def transform(self, read, source, omegas):
        b, one = self.vector(source) - self.limit @ self.vector(source), np.eye(self.size**2)
        solved = (np.linalg.solve(-1j * x * one - self.generator + self.limit, b) for x in omegas)
        return np.array([np.trace(read @ self.matrix(x)) for x in solved])

    def emission(self, L, omegas):
        return 2 * self.transform(L.conj().T, L @ self.rho, -np.array(omegas)).real

    def quadrature(self, L, phi, omegas):
        L = L * np.exp(-1j * phi)
        return 1 + 2 * self.transform(L + L.conj().T, L @ self.rho + self.rho @ L.conj().T, omegas).real

    def response(self, column, channels, output, omegas):
        """`column` is that of S for the probed input."""
        kick = sum(S @ self.rho @ L.conj().T - L.conj().T @ S @ self.rho for S, L in zip(column, channels, strict=True))
        return self.mean(column[output]) + self.transform(channels[output], kick, omegas)

    def g2(self, first, second, delays):
        source, flux = self.vector(first @ self.rho @ first.conj().T), second.conj().T @ second
        later = [np.trace(flux @ self.matrix(scipy.linalg.expm(self.generator * x) @ source)) for x in delays]
        return np.real(later / self.mean(flux) / self.mean(first.conj().T @ first))
