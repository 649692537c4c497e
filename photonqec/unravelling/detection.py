"""The state given what some detectors saw. Each sees c = √η exp(−iφ) L, and all else stays averaged.

    counting:  dρ/dt = 𝓛ρ − cρc†,  and ρ → cρc† at the rate ⟨c†c⟩
    homodyne:  dρ/dt = 𝓛ρ − cρc† − (c²ρ + ρc†²)/2 + I (cρ + ρc†),  with I = ⟨c + c†⟩ + noise

Both hold up to the scale of ρ. The second is in Stratonovich's form, which ordinary steps solve when the noise is
held constant over short slices of time (Wong and Zakai). It keeps ρ positive however long the slices are.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from photonqec.errors import PhotonQECError
from photonqec.system import memory
from photonqec.unravelling.equations import BYTES_PER_ENTRY, Equation, Operators, Shape, with_shift
from photonqec.unravelling.model import Model, largest
from photonqec.unravelling.terms import (
    Matrices,
    Product,
    Terms,
    adjoint,
    between_jumps,
    conjugate,
    matrices,
    multiplied,
    summed,
    without_scalars,
)

_OF_MEASUREMENT, _OF_FASTEST = 0.01, 0.2  # a slice, as a share of these two times
_MOST_SLICES = 1e9

_Items = Iterator[tuple[Product, sparse.csr_array]]


def _sandwich(left: Matrices, right: Matrices, factor: float = 1) -> _Items:
    """ρ → factor · left ρ right†"""
    for p, a in left.items():
        for q, b in right.items():
            yield p + conjugate(q), sparse.kron(factor * a, b.conj(), format="csr")


class Detection(Equation):
    """The model's last channels are the detectors' c, one for each entry of `homodyne`, and no part of 𝓛."""

    indices = 2

    def __init__(self, model: Model, homodyne: Sequence[bool]) -> None:
        super().__init__(model)
        own = len(model.channels) - len(homodyne)
        self._turning, self._channels = without_scalars(model.turning, model.channels[:own])
        seen = list(zip(model.channels[own:], homodyne, strict=True))
        self._counted, self._mixed = [c for c, mixes in seen if not mixes], [c for c, mixes in seen if mixes]

    def start(self, index: int, chance: float) -> np.ndarray:
        start = self.model.starts[index]
        others = start.others(self.model.sizes)
        return np.kron(start.register.toarray(), np.outer(others, others.conj()))

    def reader(self, observable: Matrices) -> Matrices:
        return {product: matrix.T.reshape((1, -1)).tocsr() for product, matrix in observable.items()}

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        if not self._mixed:
            return super().segments()
        table = self.model.table

        def size(terms: Terms) -> np.ndarray:
            """About how fast it acts in each piece, on a mode's lowest levels."""
            return sum(
                abs(number)
                * 2 ** sum(sum(factor) / 2 for site, factor in word if not site.levels)
                * largest(table, product)
                for (product, word), number in terms.items()
                if word
            ) + np.zeros(len(table.sizes))

        fastest = size(self._turning) + sum(size(L) ** 2 for L in self._channels) / 2
        rates = np.maximum(sum(size(c) ** 2 for c in self._mixed) / _OF_MEASUREMENT, fastest / _OF_FASTEST)
        bounds = np.union1d(table.edges, self.model.times)
        slices = np.ceil(np.diff(bounds) * rates[np.searchsorted(table.edges, bounds[:-1], "right") - 1] - 1e-9).clip(1)
        if slices.sum() > _MOST_SLICES:
            raise PhotonQECError(
                f"a homodyne record of this run needs {slices.sum():.1e} steps. Shorten t_end, or lower the rates."
            )
        return bounds, slices.astype(np.int64)

    def at(self, shape: Shape) -> Operators:
        model, sizes = self.model, self.model.sizes_with(shape.levels)
        size = math.prod(sizes.values())
        self._require_room(size, 0)
        one: Matrices = {(): sparse.eye_array(size, format="csr", dtype=complex)}
        channels, counted = ([matrices(x, sizes) for x in kind] for kind in (self._channels, self._counted))
        drift = between_jumps(matrices(self._turning, sizes), channels)
        entries = [sum(x.nnz for x in operator.values()) for operator in (drift, *channels, *counted, *counted)]
        self._require_room(size, 2 * size * entries[0] + sum(x**2 for x in entries[1:]))
        jumps = [summed(_sandwich(c, c)) for c in counted]
        items = [item for L in channels for item in _sandwich(L, L)]
        items += [(product, -matrix) for jump in jumps for product, matrix in jump.items()]
        currents = []
        for j, terms in enumerate(self._mixed):
            # The scalar part of c only adds to the current, and would otherwise cancel at great cost.
            whole, c = matrices(terms, sizes), matrices({key: x for key, x in terms.items() if key[1]}, sizes)
            currents.append(self.reader(summed([*whole.items(), *adjoint(whole).items()])))
            signal: list[tuple[Product, complex]] = [((model.first_current + 2 * j,), 1 + 0j)]
            for product, number in ((product, x) for (product, word), x in terms.items() if not word):
                signal += [(product, -number), (conjugate(product), -number.conjugate())]
            kick = summed([*_sandwich(c, one), *_sandwich(one, c)])
            items += [(p + q, number * matrix) for p, number in signal for q, matrix in kick.items()]
            items += _sandwich(c, c, -1)
            drift = summed([*drift.items(), *((p, -0.5 * matrix) for p, matrix in multiplied(c, c).items())])
        generator = with_shift(summed([*items, *_sandwich(drift, one), *_sandwich(one, drift)]), size**2)
        rate = summed(item for c in counted for item in multiplied(adjoint(c), c).items())
        observables = [self.reader(matrices(x, sizes)) for x in model.observables]
        nothing: list = [{} for _ in model.modes]
        return Operators(
            generator, jumps, observables, nothing, nothing, currents, [self.reader(one), self.reader(rate)]
        )

    def _require_room(self, size: int, entries: int) -> None:
        memory.require_memory(
            400 * size**2 + BYTES_PER_ENTRY * entries,
            f"a record in dimension {memory.count_text(size)}",
            "Use less light or fewer parts, or set Fock cutoffs.",
        )
