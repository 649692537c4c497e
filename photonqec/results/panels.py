"""A pulse shape as a polynomial on each of some panels of time, and as text that a part can take."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leg2poly, leggauss

from photonqec.inputs import limits

_TYPED_TERMS = 10
_NODES, _NODE_WEIGHTS = leggauss(20)


def legendre(times: np.ndarray, start: float | np.ndarray, stop: float | np.ndarray, terms: int) -> np.ndarray:
    """The polynomials that are orthonormal from `start` to `stop`, as [time, degree]."""
    x = (2 * times - start - stop) / (stop - start)
    found = [np.ones_like(x), x]
    for n in range(1, terms - 1):
        found.append(((2 * n + 1) * x * found[-1] - n * found[-2]) / (n + 1))
    return (np.array(found[:terms]).reshape(terms, len(x)) / np.sqrt(stop - start)).T * np.sqrt(
        2 * np.arange(terms) + 1
    )


@dataclass(frozen=True, eq=False)
class Panels:
    edges: np.ndarray
    weights: np.ndarray  # [panel, degree], whose squares sum to 1

    def __call__(self, times: np.ndarray) -> np.ndarray:
        own = np.searchsorted(self.edges[1:-1], times, side="right")
        polynomials = legendre(times, self.edges[own], self.edges[own + 1], self.weights.shape[1])
        return (polynomials * self.weights[own]).sum(axis=1)

    def mostly_real(self) -> Panels:
        """With the overall phase that makes it most nearly real, and positive where it weighs most."""
        turned = self.weights * np.exp(-0.5j * np.angle(np.sum(self.weights**2)))
        return Panels(self.edges, turned * (np.sign(turned[np.abs(turned[:, 0].real).argmax(), 0].real) or 1))

    def typed(self) -> tuple[str, float]:
        """A short expression, and the share of the shape that it misses."""
        half = np.diff(self.edges)[:, None] / 2
        times, roots = self.edges[:-1, None] + half * (1 + _NODES), np.sqrt(half * _NODE_WEIGHTS)
        samples = self(times.ravel()).reshape(times.shape)
        # With its mean frequency taken out, detuned light needs no more terms than resonant light.
        turns, spans, carrier = samples[:, 1:] * samples[:, :-1].conj(), np.diff(times), 0.0
        for _ in range(3):
            carrier += np.sum(turns * np.exp(-1j * carrier * spans)).imag / np.sum(np.abs(turns) * spans)
        duration = np.sum(np.abs(turns) * spans) / np.abs(turns).max()
        carrier = float(f"{carrier:.6g}") * (abs(carrier) * duration > 1e-2)
        samples = samples * np.exp(-1j * carrier * times) * roots
        samples *= np.exp(-0.5j * np.angle(np.sum(samples**2))) if carrier else 1
        for allowed in 10.0 ** np.arange(-7, 1):
            pieces = list(self._merged(times, roots, samples, allowed))
            text = " + ".join(piece for piece, _ in pieces).replace("+ -", "- ")
            if len(text) < limits.EXPRESSION_LENGTH - 50:
                break
        return f"exp({carrier:g}i*t)*({text})" if carrier else text, max(0, 1 - sum(held for _, held in pieces))

    def _merged(
        self, times: np.ndarray, roots: np.ndarray, samples: np.ndarray, allowed: float
    ) -> Iterator[tuple[str, float]]:
        """As few panels as miss only `allowed` each, with the share of the shape that each holds."""
        shares = (np.abs(samples) ** 2).sum(axis=1)

        def fit(first: int, last: int) -> np.ndarray:
            polynomials = legendre(times[first:last].ravel(), self.edges[first], self.edges[last], _TYPED_TERMS)
            return (samples * roots)[first:last].ravel() @ polynomials

        first = 0
        while first < len(shares):
            last = first + 1
            if shares[first] > allowed:
                while last < len(shares) and shares[first : last + 1].sum() - _share(fit(first, last + 1)) < allowed:
                    last += 1
                weights = fit(first, last)
                weights = weights.real if _share(weights.imag) < allowed else weights
                while len(weights) > 1 and abs(weights[-1]) ** 2 < allowed / 10:
                    weights = weights[:-1]
                yield _polynomial_text(weights, self.edges[first], self.edges[last]), _share(weights)
            first = last


def _share(weights: np.ndarray) -> float:
    return float(np.sum(np.abs(weights) ** 2))


def _polynomial_text(weights: np.ndarray, start: float, stop: float) -> str:
    digits = 8 + int(np.log10(stop / (stop - start)))
    powers = leg2poly(weights * np.sqrt((2 * np.arange(len(weights)) + 1) / (stop - start)))
    x = f"((t - {(start + stop) / 2:.{digits}g})/{(stop - start) / 2:.8g})"
    numbers = (f"({c.real:.7g} + {c.imag:.7g}i)" if c.imag else f"{c.real:.7g}" for c in powers)
    terms = (number + ("", f"*{x}", f"*{x}^{n}")[min(n, 2)] for n, number in enumerate(numbers))
    return f"pulse(t, {start:.{digits}g}, {stop:.{digits}g})*({' + '.join(terms)})"
