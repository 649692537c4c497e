"""The pictures of one atom's or one mode's state, as functions of the moment."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from photonqec.results import phase_space
from photonqec.results.densities import Density, Gaussian, Matrices
from photonqec.results.views import Axis, Bars, HeatMap, Lines, Mark, Series, Still

_PIXELS = 141  # odd, so that the origin is one of them
_MOST_BARS, _MOST_NUMBERS = 150, 2**16
_UNSEEN = 1e-4  # a population too small to widen a picture for
_CHANCE, _PHOTONS = Axis("probability"), Axis("photon number n")
_TURN, _TILT = math.radians(25), math.radians(18)
# The Bloch sphere's x, y and z on the page: x comes towards the reader.
_PROJECTION = np.array(
    [
        [-math.sin(_TURN), math.cos(_TURN), 0],
        [-math.cos(_TURN) * math.sin(_TILT), -math.sin(_TURN) * math.sin(_TILT), math.cos(_TILT)],
    ]
)


def pictures(density: Density, levels: Sequence[str]) -> dict[str, Callable[[int], Still]]:
    if not levels:
        extent = cache(partial(_extent, density))
        return {"Wigner": partial(_wigner, density, extent), "photons": partial(_photons, density)}
    assert isinstance(density, Matrices)
    return {
        "Bloch": partial(_bloch, density, levels),
        "populations": lambda moment: Bars(_CHANCE, density.populations(moment), levels),
    }


def _levels_seen(populations: np.ndarray) -> int:
    """Of populations as [time, n]."""
    return int(np.flatnonzero(np.cumsum(populations[:, ::-1], axis=1).max(axis=0)[::-1] > _UNSEEN)[-1]) + 1


def _extent(density: Density) -> float:
    """Half the width of a picture that holds the state at every time."""
    if isinstance(density, Gaussian):
        widths = np.sqrt(np.einsum("tjj->tj", density.covariances) + 0.5)
        return float((np.abs(density.means) + 4 * widths).max())
    return math.sqrt(2 * _levels_seen(np.einsum("tjj->tj", density.matrices).real) - 1) + 1.8


def _wigner(density: Density, extent: Callable[[], float], moment: int) -> HeatMap:
    half = extent()
    q = p = np.linspace(-half, half, _PIXELS)
    if isinstance(density, Gaussian):
        mean, V = density.at(moment)
        # A picture that held the origin and every time would not resolve it, so this one follows it.
        if half > 30 * math.sqrt(np.linalg.eigvalsh(V)[0] + 0.5):
            half = 4.5 * math.sqrt(V.diagonal().max() + 0.5)
            q, p = (centre + np.linspace(-half, half, 2 * _PIXELS - 1) for centre in mean)
    elif half > 7:  # the fringes of a cat narrow as it grows
        q = p = np.linspace(-half, half, int(3 * half**2) | 1)
    values = density.wigner(moment, q, p)
    return HeatMap(Axis("q"), Axis("p"), Axis("Wigner function W"), q, p, values, signed=True, equal_scales=True)


def _photons(density: Density, moment: int) -> Still:
    if isinstance(density, Matrices):
        shown = max(3, _levels_seen(np.einsum("tjj->tj", density.matrices).real) + 1)
        return Bars(_CHANCE, np.pad(density.populations(moment), (0, shown))[:shown], over=_PHOTONS)
    numbers, chances = phase_space.gaussian_photons(*density.at(moment), _MOST_NUMBERS)
    first, *_, last = np.flatnonzero(chances > _UNSEEN * chances.max()).repeat(2)
    if numbers[last] < _MOST_BARS:
        shown = max(3, int(numbers[last]) + 2)
        return Bars(_CHANCE, np.pad(chances, (int(numbers[0]), shown))[:shown], over=_PHOTONS)
    seen = slice(first, last + 1, 1 + (last - first) // 2000)
    return Lines(_PHOTONS, _CHANCE, [Series("", numbers[seen], chances[seen])])


def bloch_vectors(density: Matrices) -> np.ndarray:
    """⟨X⟩, ⟨Y⟩ and ⟨Z⟩ on the first two levels, as [axis, time]."""
    rho = density.matrices
    return np.array([2 * rho[:, 1, 0].real, 2 * rho[:, 1, 0].imag, (rho[:, 0, 0] - rho[:, 1, 1]).real])


def _bloch(density: Matrices, levels: Sequence[str], moment: int) -> Lines:
    angles = np.linspace(0, 2 * np.pi, 121)
    cos, sin, poles = np.cos(angles), np.sin(angles), _PROJECTION.T
    guides = [(cos, sin), _PROJECTION @ [cos, sin, 0 * cos], *(np.outer(pole, [-1, 1]) for pole in poles)]
    x, y = _PROJECTION @ bloch_vectors(density)[:, : moment + 1]
    series = [
        *(Series("", across, up, style="guide") for across, up in guides),
        Series("path", x, y, style="other", colour=1),
        Series("state", np.array([0, x[-1]]), np.array([0, y[-1]])),
    ]
    names = (("X", poles[0]), ("Y", poles[1]), (levels[0], poles[2]), (levels[1], -poles[2]), ("", (x[-1], y[-1])))
    return Lines(Axis(""), Axis(""), series, marks=[Mark(name, *place) for name, place in names], drawing=True)
