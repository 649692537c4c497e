"""A linear circuit as a control engineer writes it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.translate import T
from photonqec.circuit.document import Circuit
from photonqec.derivation.derivation import channel_name
from photonqec.derivation.derive import derive_for_numbers
from photonqec.expressions.numeric import parameter_values
from photonqec.measurements.gaussian import commutators, linear_form
from photonqec.simulation.linear import LinearModel


@dataclass(frozen=True, eq=False)
class StateSpace:
    """dx/dt = Ax + Bu + force, and y = Cx + Du + offset.

    x, u and y hold (q₁, p₁, q₂, …) of the `modes`, `inputs` and `outputs`, where each amplitude is (q + ip)/√2.
    """

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    force: np.ndarray
    offset: np.ndarray
    modes: list[str]
    inputs: list[str]
    outputs: list[str]


def _in_pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Their rows in turn."""
    return np.stack([first, second], axis=1).reshape(2 * len(first), *first.shape[1:])


def state_space_of(circuit: Circuit) -> StateSpace | None:
    """None unless the circuit is linear and constant in time."""
    derivation, values = derive_for_numbers(circuit), parameter_values(circuit.parameters)
    sites, count, evaluate = list(derivation.start), len(derivation.outputs), Evaluator(values)
    model = LinearModel.of(derivation.H, derivation.L, sites)
    if model is None or any(T in x.symbols for x in derivation.triple.operators()):
        return None
    S, rows = np.zeros((count, count), complex), np.zeros((count, 2 * len(sites)), complex)
    constants = np.zeros(count, complex)
    for j, (entries, L) in enumerate(zip(derivation.triple.rows, derivation.L, strict=True)):
        rows[j], constants[j] = linear_form(L, sites, evaluate)
        for k, entry in entries.items():
            if not entry.is_scalar:
                return None
            S[j, k] = sum(entry.numbers(evaluate).values())
    terms, root = model.at(values), math.sqrt(2)
    pushes = root * S.T @ commutators(rows.conj())  # an input b adds [L†, x]Sb + h.c. to dx/dt
    return StateSpace(
        terms.drift,
        _in_pairs(pushes.real, -pushes.imag).T,
        root * _in_pairs(rows.real, rows.imag),
        np.kron(S.real, np.eye(2)) + np.kron(S.imag, [[0, -1], [1, 0]]),
        terms.force,
        root * _in_pairs(constants.real, constants.imag),
        list(map(str, sites)),
        list(map(channel_name, derivation.inputs)),
        list(map(channel_name, derivation.outputs)),
    )
