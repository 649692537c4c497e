"""The everyday problems as plain matrices, for the other solvers. It needs only numpy, so any interpreter can load it.

Each is a function of the parameter under the slider. A drive is a function of t and of the `exp` to use.
"""

from typing import NamedTuple

import numpy as np

POINTS = 201


class Model(NamedTuple):
    H: np.ndarray
    jumps: list
    observable: np.ndarray
    end: float
    drives: tuple = ()  # of (matrix, function)

    @property
    def times(self):
        return np.linspace(0, self.end, POINTS)

    @property
    def start(self):
        return np.eye(len(self.H), 1)


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def kerr_cavity(F):
    a = lowering(50)
    H = 0.1 * a.T @ a + 0.025 * a.T @ a.T @ a @ a + F * (a + a.T)
    return Model(H, [1.2**0.5 * a, 0.2**0.5 * a.T], a.T @ a, 10)


def atom_in_a_cavity(F):
    a, s = np.kron(lowering(20), np.eye(2)), np.kron(np.eye(20), lowering(2))
    H = 0.5 * a.T @ a + 0.3 * s.T @ s + 2 * (a.T @ s + s.T @ a) + F * (a + a.T)
    return Model(H, [a, 0.2**0.5 * s], a.T @ a, 20)


def two_kerr_cavities(F):
    a, b = np.kron(lowering(10), np.eye(10)), np.kron(np.eye(10), lowering(10))
    H = sum(0.5 * x.T @ x + 0.3 * x.T @ x.T @ x @ x for x in (a, b)) + a.T @ b + b.T @ a + F * (a + a.T)
    return Model(H, [a, b], b.T @ b, 10)


def pulsed_kerr_cavity(F):
    a = lowering(30)
    drive = (a + a.T, lambda t, exp: F * exp(-((t - 4) ** 2)))
    return Model(0.5 * a.T @ a + 0.1 * a.T @ a.T @ a @ a, [a], a.T @ a, 10, (drive,))


def raman_pulse(D):
    g, s, e = np.eye(3)
    drive = (np.outer(e, g + s) + np.outer(g + s, e), lambda t, exp: D**0.5 * exp(-((t - 5) ** 2)))
    return Model(D * np.outer(e, e), [np.outer(g, e)], np.outer(s, s), 10, (drive,))


# The model, and its parameter's value.
MODELS = {
    "Kerr cavity": (kerr_cavity, 2.0),
    "driven atom in a cavity": (atom_in_a_cavity, 1.0),
    "two coupled Kerr cavities": (two_kerr_cavities, 0.7),
    "pulsed Kerr cavity": (pulsed_kerr_cavity, 2.0),
    "Raman pulse": (raman_pulse, 300.0),
}
