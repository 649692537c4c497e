"""exp(hM)x = Σ α_k(h) F_k(M)x for a constant M, in the Chebyshev polynomials of an ellipse round its spectrum.

The ellipse has half axes a and b and touches the origin: z = a(cos θ − 1) + ib sin θ. With g = a + b, q = (b − a)/g,

    F_(k+1) = (2/g)(M + a) F_k + q F_(k−1),

and α_k is the kth Fourier coefficient of exp(hz). A step takes little more than bh products, where Taylor steps take
2 to 8 for each radian. The series converges for any M, and is summed until it has. So a poor ellipse costs only time,
or digits if the terms grow large before they cancel, and such a step is not taken.
"""

from __future__ import annotations

import math

import numpy as np

from photonqec.integrators.bands import Bands, aligned_zeros
from photonqec.integrators.march import March
from photonqec.integrators.series import TOLERANCE, Layout, layout_of, series_seconds, series_steps

_WORTH_PLANNING = 3e-3  # seconds of Taylor steps
_FEWEST_RADIANS = 100
_LARGEST_TERMS = 300  # their summed size, over that of the state
_HALVINGS = 3
_SECONDS_PER_STEP = 0.1
# The half axes that are tried, over the spectrum's own extent, and the circles on which the α_k are bounded.
_WIDTHS, _HEIGHTS = np.geomspace(0.04, 1.2, 14)[:, None], np.geomspace(0.85, 1.5, 10)
_RADII = 1 + np.geomspace(0.03, 3, 10)[:, None, None]


def constant_steps(march: March, tolerance: float = TOLERANCE) -> str:
    """Advances to the end of a piece with no drives, and says how."""
    piece, radians = march.piece, march.rates[march.piece] * march.lengths[march.piece]
    if tolerance == TOLERANCE and radians > _FEWEST_RADIANS and series_seconds(march.system, radians) > _WORTH_PLANNING:
        _chebyshev_steps(march)
        if march.piece > piece:
            return "Chebyshev steps"
    series_steps(march, piece + 1, tolerance)
    return "Taylor steps"


def _chebyshev_steps(march: March) -> None:
    """Stops short if the terms stay too large."""
    from photonqec.integrators.series_kernel import chebyshev_coefficients, chebyshev_sum

    system, layout, piece = march.system, layout_of(march.system), march.piece
    # In this piece's own time.
    generator = layout.fixed.weighted(march.table.polynomials[piece, :, 0] * march.lengths[piece])
    most = int(np.clip(_SECONDS_PER_STEP / series_seconds(system, 0) * 10, 100, 800))
    a, b, longest = _ellipse(_ritz_values(generator, layout, system.size), most)
    q, work, count, done = (b - a) / (a + b), aligned_zeros(4 * layout.stride), math.ceil(1 / longest), 0
    seen = np.zeros((march.states.shape[1], system.readouts.shape[0], 3 * most))
    for _ in range(1 + _HALVINGS):
        coefficients = chebyshev_coefficients(np.array([(a + b) / 2 / count]), q, seen.shape[2]).ravel()
        while done < count:
            shares, states = march.shares_due((done + 1) / count), np.empty_like(march.states)
            terms, largest = 0, 0.0
            for column, own in enumerate(seen):
                work[layout.inside], own[:] = march.states[:, column], 0
                found = chebyshev_sum(generator, a, b, coefficients, b / count, TOLERANCE, layout.readouts, own, work)
                states[:, column], terms, largest = work[layout.inside], max(terms, found[0]), max(largest, found[1])
            if largest > _LARGEST_TERMS:
                break
            if len(shares):
                within = chebyshev_coefficients((a + b) / 2 * (shares - done / count), q, terms + 8)[:terms]
                march.record((seen[:, :, :terms] @ within).transpose(1, 2, 0))
            march.error += TOLERANCE + 2e-16 * largest
            done += 1
            march.move(states, done / count)
        else:
            return
        count, done = 2 * count, 2 * done


def _ritz_values(generator: Bands, layout: Layout, size: int) -> np.ndarray:
    """The rim of the spectrum, from a few Arnoldi steps."""
    from photonqec.integrators.series_kernel import add_product

    count, stride = min(size, 16), layout.stride
    flat, hessenberg = aligned_zeros((count + 1) * stride), np.zeros((count + 1, count))
    vectors = flat.reshape(-1, stride)
    vectors[0, layout.inside] = np.random.default_rng(0).random(size) - 0.5
    vectors[0] /= np.linalg.norm(vectors[0])
    for m in range(1, count + 1):
        add_product(generator, flat, (m - 1) * stride, 1.0, flat, -1, m * stride)
        hessenberg[:m, m - 1] = overlaps = vectors[:m] @ vectors[m]
        vectors[m] -= overlaps @ vectors[:m]
        hessenberg[m, m - 1] = rest = math.sqrt(vectors[m] @ vectors[m])
        if rest <= 1e-6 * math.sqrt(overlaps @ overlaps):
            break
        vectors[m] /= rest
    return 1.03 * np.linalg.eigvals(hessenberg[:m, :m])


def _ellipse(spectrum: np.ndarray, most: int) -> tuple[float, float, float]:
    """The a, b and h that need the fewest products in all, with about `most` in a step at most."""
    least = 0.03 * np.abs(spectrum).max() + 1
    a, b = _WIDTHS * max(least, -spectrum.real.min()), _HEIGHTS * max(least, spectrum.imag.max())
    g, q = a + b, (b - a) / (a + b)
    centred = (spectrum[spectrum.imag >= 0, None, None] + a + 0j) / g
    roots = np.sqrt(centred**2 + q)
    outmost = np.maximum(np.abs(centred + roots), np.abs(centred - roots)).max(axis=0).clip(1 + 1e-9)

    def growth(radius: np.ndarray) -> np.ndarray:
        """The rate at which the terms of a mode grow, if F_k is radiusᵏ for it."""
        return g / 2 * (radius - q / radius) - a

    h = np.minimum(np.minimum(8 / growth(outmost), 1), np.minimum(0.6 * most / b, most**2 / 200 / a))
    # The slow modes need all their digits. Those outside the ellipse are faint to begin with.
    slow, outside = (((h * growth(r * _RADII) + x) / np.log(_RADII)).min(axis=0) for r, x in ((1, 35), (outmost, 18)))
    best = np.unravel_index(np.argmin(np.maximum(slow, outside) / h), h.shape)
    return a[best[0], 0], b[best[1]], h[best]
