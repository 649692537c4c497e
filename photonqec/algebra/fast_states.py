"""x = Ỹ v in numbers, on the states that v reaches: how far a term pushes the slow states out of P₀.

A limit holds while that is small. Where v meets a state that Y leaves at rest, it has no bound: a resonance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from photonqec.algebra import basis
from photonqec.algebra.basis import Site, Word
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import State

Value = Callable[[Monomial], complex]
Ket = dict[State, Operator]
_Vector = dict[State, np.ndarray]  # each amplitude, and its size had nothing cancelled

_MOST_STATES = 200
_AT_REST = 1e-13


@dataclass(frozen=True)
class Response:
    size: float  # of Ỹ v
    resonant: State | None = None  # a state outside P₀ that v reaches and Y leaves at rest
    pushed: float = 0  # the size of v


def _act(word: Word, sites: list[Site], state: State) -> tuple[State, complex] | None:
    after, amplitude = list(state), 1 + 0j
    for site, (first, second) in word:
        j = sites.index(site)
        if site.levels:
            hits = [
                (row, x) for (row, column), x in basis.entries(len(site.levels), (first, second)) if column == state[j]
            ]
        else:
            top = state[j] - second + first
            hits = [(top, math.sqrt(math.perm(state[j], second) * math.perm(top, first)))] if state[j] >= second else []
        if not hits:
            return None
        after[j], amplitude = hits[0][0], amplitude * hits[0][1]
    return tuple(after), amplitude


class FastStates:
    def __init__(self, sites: list[Site], generator: Operator, kernel: Iterable[Ket], value: Value) -> None:
        self.sites, self._value = sites, value
        self._generator, self._adjoint = self._numbers(generator), self._numbers(generator.dag())
        self._kernel = [
            {state: self._numbers(x).get(basis.EMPTY, np.zeros(2)) for state, x in ket.items()} for ket in kernel
        ]

    def _numbers(self, operator: Operator) -> dict[Word, np.ndarray]:
        numbers: dict[Word, np.ndarray] = {}
        for (word, monomial), number in operator.terms.items():
            x = complex(number) * self._value(monomial)
            numbers[word] = numbers.get(word, 0) + np.array([x, abs(x)])
        return numbers

    def _applied(self, numbers: dict[Word, np.ndarray], vector: _Vector) -> _Vector:
        image: _Vector = {}
        for word, number in numbers.items():
            for state, amplitude in vector.items():
                if hit := _act(word, self.sites, state):
                    image[hit[0]] = image.get(hit[0], 0) + number * amplitude * np.array([hit[1], abs(hit[1])])
        return {state: x for state, x in image.items() if abs(x[0]) > 1e-14 * x[1].real}

    def _around(self, seeds: Iterable[State]) -> tuple[list[State], np.ndarray]:
        """The states that Y links to these, nearest first and only so many, and Y on them."""
        states, columns, unit = list(dict.fromkeys(seeds)), [], np.ones(2)
        most = len(states) + _MOST_STATES
        for state in states:
            columns.append(self._applied(self._generator, {state: unit}))
            linked = (*columns[-1], *self._applied(self._adjoint, {state: unit}))
            states += [x for x in dict.fromkeys(linked) if x not in states][: max(0, most - len(states))]
        place, matrix = {state: j for j, state in enumerate(states)}, np.zeros((len(states),) * 2, complex)
        for k, column in enumerate(columns):
            for state in column.keys() & place.keys():
                matrix[place[state], k] = column[state][0]
        return states, matrix

    def _images(self, operator: Operator) -> list[_Vector]:
        """operator·P₀, with a column for each slow state and each word on other sites."""
        others = operator.by_factors_on(operator.sites - set(self.sites)).values()
        return [x for rest in others for ket in self._kernel if (x := self._applied(self._numbers(rest), ket))]

    def size(self, operator: Operator) -> float:
        return max((math.hypot(*(abs(x[0]) for x in image.values())) for image in self._images(operator)), default=0)

    def response(self, operator: Operator) -> Response:
        """Of v = (1 − P₀)·operator·P₀."""
        if not (images := self._images(operator)):
            return Response(0)
        states, matrix = self._around(state for vector in (*images, *self._kernel) for state in vector)
        v, slow = (
            np.array([[x[state][0] if state in x else 0 for x in vectors] for state in states], complex)
            for vectors in (images, self._kernel)
        )
        rounding = 1e-11 * (np.abs(v) + np.abs(slow) @ (np.abs(slow).T @ np.abs(v)))
        v, x, resonant = v - slow @ (slow.conj().T @ v), np.zeros_like(v), None
        for block in _blocks(matrix):
            inverse, rest = _inverse_and_rest(matrix[np.ix_(block, block)])
            stuck = rest @ (rest.conj().T @ v[block])
            x[block] = inverse @ (v[block] - stuck)
            if (np.linalg.norm(stuck, axis=0) > np.linalg.norm(rounding[block], axis=0)).any():
                resonant = resonant or states[block[np.abs(stuck).max(axis=1).argmax()]]
        return Response(float(np.linalg.norm(x, axis=0).max()), resonant, float(np.linalg.norm(v, axis=0).max()))

    def has_state_at_rest(self, seeds: Iterable[State]) -> bool:
        _, matrix = self._around(seeds)
        return any(_inverse_and_rest(matrix[np.ix_(block, block)])[1].size for block in _blocks(matrix))


def _blocks(matrix: np.ndarray) -> list[np.ndarray]:
    count, labels = csgraph.connected_components(matrix != 0, directed=False)
    return [np.flatnonzero(labels == j) for j in range(count)]


def _inverse_and_rest(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse off the kernel, and the kernel. It is balanced first, so that no slow rate is lost beside a fast."""
    scale = np.sqrt(np.maximum(np.abs(block).max(axis=0), np.abs(block).max(axis=1)))
    scale[scale == 0] = 1
    left, sizes, right = np.linalg.svd(block / np.outer(scale, scale))
    moving = sizes > _AT_REST
    rest = np.linalg.qr(right[~moving].conj().T / scale[:, None])[0]
    inverse = (right[moving].conj().T / sizes[moving]) @ left[:, moving].conj().T / np.outer(scale, scale)
    return inverse - rest @ (rest.conj().T @ inverse), rest
