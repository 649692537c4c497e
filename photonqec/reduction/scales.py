"""Keeps numbers of very different size apart, so that a decay is not lost beside an optical frequency."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable

import sympy as sp

from photonqec.algebra.monomials import UNIT
from photonqec.algebra.operator import Operator

_GAP = 1e5
_MARKS = [sp.Symbol(f"scale {j}", positive=True) for j in range(4)]
SCALE_VALUES = {mark.name: 1 for mark in _MARKS}


def with_scales_apart(H: Operator, L: Iterable[Operator]) -> Operator:
    """H with each band of far larger numbers times a symbol that stands for 1. Unlike monomials are never summed."""
    rates = [abs(x) ** 2 for channel in L for (_, m), x in channel.inexact().terms.items() if m == UNIT]
    bands, H = [], H.inexact()
    for monomial, shape in H.by_monomial().items():
        floor = max(rates, default=0) if monomial == UNIT else 0
        sizes = sorted({max(abs(x), floor) for x in shape.terms.values()} | ({floor} - {0}))
        steps = [high for low, high in itertools.pairwise(sizes) if high > _GAP * low][-len(_MARKS) :]
        for (word, _), number in shape.terms.items():
            band = bisect.bisect_right(steps, abs(number))
            bands.append(((word, monomial | {(_MARKS[band - 1], 1)} if band else monomial), number))
    return Operator(dict(bands), exact=False)


def written_out_scale(H: Operator) -> float:
    """The largest number in an H with decimals. Its sums have lost what lay below that number's rounding."""
    return 0 if H.exact else max((abs(x) for (_, monomial), x in H.terms.items() if monomial == UNIT), default=0)
