"""What the steps are given to integrate, and the equation of a jump trajectory.

    dψ/dt = (−iH − ½ Σ L†L) ψ,  and ψ → Lψ at the rate ⟨L†L⟩.

A bright mode is written a = α + b, where α follows the classical equation. Each L then loses its scalar part to H,
which leaves the master equation as it was, so that neither the levels nor the jumps are spent on the mean field.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from photonqec.system import memory
from photonqec.unravelling.model import ALWAYS_OBEYED, SHIFT, Mode, Model
from photonqec.unravelling.packing import Polynomial
from photonqec.unravelling.terms import Matrices, Terms, between_jumps, displaced, matrices, without_scalars

BYTES_PER_ENTRY = 200  # while a matrix is packed


class Shape(NamedTuple):
    levels: tuple[int, ...]  # of each of the model's modes
    moving: tuple[bool, ...]


@dataclass
class Operators:
    generator: Matrices
    jumps: list[Matrices]
    observables: list[Matrices]
    centres: list[Matrices]  # b of each mode, or nothing if it stays
    drifts: list[Polynomial]
    currents: list[Matrices] = field(default_factory=list)
    traces: list[Matrices] = field(default_factory=list)


class Equation:
    indices = 1  # of the state, for each site

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def first_shape(self) -> Shape:
        moving = tuple(bool(mode.amplitude) and self.may_move(mode) for mode in self.model.modes)
        return Shape(
            tuple(x.fewest if moves else x.first for x, moves in zip(self.model.modes, moving, strict=True)), moving
        )

    def at(self, shape: Shape) -> Operators:
        raise NotImplementedError

    def start(self, index: int, chance: float) -> np.ndarray:
        raise NotImplementedError

    def reader(self, observable: Matrices) -> Matrices:
        """What the steps apply to the state to find its mean."""
        return observable

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """The times that no step may cross, and the slices of constant noise between each two."""
        return self.model.table.edges, np.ones(len(self.model.table.edges) - 1, np.int64)

    def may_move(self, mode: Mode) -> bool:
        return False


def with_shift(generator: Matrices, size: int) -> Matrices:
    return generator | {(SHIFT,): -sparse.eye_array(size, format="csr", dtype=complex)}


class Jumps(Equation):
    """With `obeying`, a mode that has a cutoff never moves."""

    def __init__(self, model: Model, obeying: bool = False) -> None:
        super().__init__(model)
        self._obeying = obeying
        levels, moving = self.first_shape
        centred = [mode.site for mode, moves in zip(model.modes, moving, strict=True) if moves]
        self._others = [start.others(model.sizes_with(levels), centred) for start in model.starts]
        self._frames: dict[tuple[bool, ...], tuple[Terms, list[Terms], list[Terms], list[Polynomial]]] = {}

    def may_move(self, mode: Mode) -> bool:
        return mode.is_polynomial and (not mode.cutoff or (mode.cutoff > ALWAYS_OBEYED and not self._obeying))

    def start(self, index: int, chance: float) -> np.ndarray:
        return np.outer(self.model.starts[index].column(chance), self._others[index])

    def _frame(self, moving: tuple[bool, ...]) -> tuple[Terms, list[Terms], list[Terms], list[Polynomial]]:
        if moving not in self._frames:
            model = self.model
            centres = {mode.site: model.first_centre + 2 * j for j, mode in enumerate(model.modes) if moving[j]}
            turning, channels = without_scalars(
                displaced(model.turning, centres), [displaced(L, centres) for L in model.channels]
            )
            # The terms in b† and b alone would only displace the mode, which α does for them.
            pushes = {frozenset({(site, factor)}) for site in centres for factor in ((1, 0), (0, 1))}
            drifts = [
                {product: complex(x) for (product, word), x in turning.items() if word in pushes and word == raising}
                for raising in (frozenset({(mode.site, (1, 0))}) for mode in model.modes)
            ]
            turning = {key: number for key, number in turning.items() if key[1] not in pushes}
            self._frames[moving] = turning, channels, [displaced(x, centres) for x in model.observables], drifts
        return self._frames[moving]

    def at(self, shape: Shape) -> Operators:
        sizes, (turning, channels, observables, drifts) = self.model.sizes_with(shape.levels), self._frame(shape.moving)
        size, words = math.prod(sizes.values()), sum(map(len, (turning, *channels, *observables)))
        memory.require_memory(
            size * (400 + BYTES_PER_ENTRY * min(words, 40)),
            f"a trajectory in dimension {memory.count_text(size)}",
            "Use less light, or set Fock cutoffs.",
        )
        jumps = [matrices(L, sizes) for L in channels]
        centres = [
            matrices({((), frozenset({(mode.site, (0, 1))})): 1} if moves else {}, sizes)
            for mode, moves in zip(self.model.modes, shape.moving, strict=True)
        ]
        generator = with_shift(between_jumps(matrices(turning, sizes), jumps), size)
        return Operators(generator, jumps, [matrices(x, sizes) for x in observables], centres, drifts)
