"""The ket in which one atom or mode starts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from photonqec.algebra.basis import Site
from photonqec.algebra.subsystems import level_index
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.kets import QUBIT_STATES
from photonqec.expressions.parser import parse
from photonqec.expressions.starts import superposition
from photonqec.inputs import limits

_TAIL = 1e-12  # of the population, which a cutoff may leave out
_FAINT_PHOTONS = 4  # are kept however faint the light, whose correlations they carry


def level_ket(site: Site, dimension: int, level: str | int) -> np.ndarray:
    ket, name = np.zeros(dimension, complex), str(level).strip().replace("−", "-")
    if name in site.levels:
        ket[site.levels.index(name)] = 1
    elif site.levels and name in ("+", "-"):
        ket[:2] = QUBIT_STATES[name]
    elif name.isascii() and name.isdigit() and len(name) < 9 and int(name) < dimension:
        ket[int(name)] = 1
    elif site.levels:
        level_index(site, name)
    else:
        raise PhotonQECError(
            f"{quoted(level)} is no photon number below the cutoff, {dimension}. "
            "Change either, or write a ket such as coherent(2) or |0> + |1>."
        )
    return ket


def _coherent_logarithms(amplitude: complex, levels: int) -> np.ndarray:
    """Of ⟨n|α⟩ exp(|α|²/2)."""
    n = np.arange(levels)
    return special.xlogy(n, abs(amplitude)) - special.gammaln(n + 1) / 2 + 1j * n * np.angle(amplitude)


@dataclass(frozen=True, eq=False)
class Start:
    """A normalised ket. A coherent state also has its `amplitude`, which may be too large for the ket to hold."""

    ket: np.ndarray
    amplitude: complex | None = None

    @staticmethod
    def coherent(amplitude: complex) -> Start:
        if not abs(amplitude) < 1e75:
            raise PhotonQECError("the coherent amplitude is too large to square. Lower it.")
        logarithms = _coherent_logarithms(amplitude, limits.CUTOFF)
        return Start(_trimmed(np.exp(logarithms - logarithms.real.max())), amplitude)

    @staticmethod
    def typed(site: Site, text: str, values: Mapping[str, complex]) -> Start:
        terms, size = superposition(parse(text, "start"), values), len(site.levels) or limits.CUTOFF
        total = np.zeros(size, complex)
        for weight, state in terms:
            if isinstance(state, str):
                total += weight * level_ket(site, size, state)
            elif site.levels:
                raise PhotonQECError(f"only a mode has coherent states. Name the mode, as in {site.part}.a.")
            elif len(terms) == 1 and weight:
                return Start.coherent(state)
            elif Start.coherent(state).beyond(size) > _TAIL:
                raise PhotonQECError(f"a superposition this bright needs over {size:,} Fock levels. Use less light.")
            else:
                total += weight * np.exp(_coherent_logarithms(state, size) - abs(state) ** 2 / 2)
        if not np.abs(total).max() > 1e-12 * sum(abs(weight) for weight, _ in terms):
            raise PhotonQECError(f"{quoted(text)} cannot be normalised. Check that its terms do not cancel.")
        total /= np.abs(total).max()
        return Start(total / np.linalg.norm(total) if site.levels else _trimmed(total))

    def beyond(self, levels: int) -> float:
        """The population that so many levels leave out."""
        if self.amplitude is not None:
            return float(special.gammainc(levels, abs(self.amplitude) ** 2))
        return float(np.sum(np.abs(self.ket[levels:]) ** 2))

    @cached_property
    def photons(self) -> int:
        """The most that count."""
        tails = np.cumsum(np.abs(self.ket[::-1]) ** 2)[::-1]
        return int(
            max(np.flatnonzero(tails > _TAIL)[-1], np.flatnonzero(self.ket[: _FAINT_PHOTONS + 1]).max(initial=0))
        )

    @property
    def is_gaussian(self) -> bool:
        return self.amplitude is not None or not self.photons

    def cut_to(self, levels: int) -> Start:
        if self.amplitude is not None:
            logarithms = _coherent_logarithms(self.amplitude, levels)
            ket = np.exp(logarithms - logarithms.real.max())
        else:
            ket = np.pad(self.ket, (0, levels))[:levels]
        return Start(ket / np.linalg.norm(ket), self.amplitude)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """A mode's means of q and p, and their covariance in normal order."""
        mean, photons, square = self.amplitude, 0.0, 0j
        if mean is None:
            lowered = _lowered(self.ket)
            mean = np.vdot(self.ket, lowered)
            photons = np.vdot(lowered, lowered).real - abs(mean) ** 2
            square = np.vdot(self.ket, _lowered(lowered)) - mean**2
        covariance = [[photons + square.real, square.imag], [square.imag, photons - square.real]]
        return math.sqrt(2) * np.array([mean.real, mean.imag]), np.array(covariance)


def _lowered(ket: np.ndarray) -> np.ndarray:
    return np.append(np.sqrt(np.arange(1, len(ket))) * ket[1:], 0)


def _trimmed(ket: np.ndarray) -> np.ndarray:
    """Normalised, and without the amplitudes that nothing could feel."""
    ket = ket[: 1 + max(np.flatnonzero(np.abs(ket) > 1e-30)[-1], _FAINT_PHOTONS)]
    return ket / np.linalg.norm(ket)
