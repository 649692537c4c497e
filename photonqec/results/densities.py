"""The state of some subsystems over time: as matrices, or as the moments of a Gaussian state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from photonqec.errors import PhotonQECError
from photonqec.results import phase_space

LARGEST_MATRIX = 1024  # rows

_TAIL = 1e-12


@dataclass(frozen=True, eq=False)
class Matrices:
    names: list[str]
    sizes: list[int]
    matrices: np.ndarray  # [time, row, column], first subsystem slowest

    def dims(self, moment: int) -> list[int]:
        return self.sizes

    def matrix(self, moment: int) -> np.ndarray:
        return self.matrices[moment]

    def purity(self, moment: int) -> float:
        return float(np.sum(np.abs(self.matrices[moment]) ** 2))

    def of(self, name: str) -> Matrices:
        j = self.names.index(name)
        shape = (math.prod(self.sizes[:j]), self.sizes[j], math.prod(self.sizes[j + 1 :]))
        return Matrices([name], [shape[1]], np.einsum("tajbakb->tjk", self.matrices.reshape(-1, *shape, *shape)))

    def wigner(self, moment: int, q: np.ndarray, p: np.ndarray) -> np.ndarray:
        return phase_space.wigner(self.matrices[moment], q, p)

    def populations(self, moment: int) -> np.ndarray:
        return self.matrices[moment].diagonal().real.clip(0)


@dataclass(frozen=True, eq=False)
class Gaussian:
    names: list[str]
    means: np.ndarray  # [time, quadrature]
    covariances: np.ndarray  # in normal order

    def at(self, moment: int) -> tuple[np.ndarray, np.ndarray]:
        return self.means[moment], self.covariances[moment]

    def dims(self, moment: int) -> list[int]:
        """The Fock levels that hold the state at that moment."""
        return [max(2, phase_space.photon_range(*self.of(name).at(moment), _TAIL).stop) for name in self.names]

    def matrix(self, moment: int) -> np.ndarray:
        density = phase_space.gaussian_density(*self.at(moment), self.dims(moment))
        # The recurrence can lose its digits in light that is both bright and squeezed.
        if not abs(np.trace(density) - 1) + abs(np.sum(np.abs(density) ** 2) - self.purity(moment)) < 1e-8:
            raise PhotonQECError(
                f"rounding swamps the Fock elements of {', '.join(self.names)}. Use its pictures and moments, "
                "or set a cutoff."
            )
        return density

    def purity(self, moment: int) -> float:
        V = self.covariances[moment]
        return float(np.linalg.det(2 * V + np.eye(len(V))) ** -0.5)

    def of(self, name: str) -> Gaussian:
        own = slice(2 * self.names.index(name), 2 * self.names.index(name) + 2)
        return Gaussian([name], self.means[:, own], self.covariances[:, own, own])

    def wigner(self, moment: int, q: np.ndarray, p: np.ndarray) -> np.ndarray:
        return phase_space.gaussian_wigner(*self.at(moment), q, p)


Density = Matrices | Gaussian
