"""Kets such as `(|ggg> - i|hhh>)/sqrt(2)`, as normalised amplitudes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np

from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import evaluate
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Ket, Node, walk
from photonqec.inputs import limits

QUBIT_STATES = {"g": (1, 0), "h": (0, 1), "+": (0.5**0.5, 0.5**0.5), "-": (0.5**0.5, -(0.5**0.5))}


def ket_amplitudes(text: str, qubits: int, values: Mapping[str, complex]) -> np.ndarray:
    """The amplitudes in the order g, h, with the first qubit slowest."""
    node = parse(text, "ket")
    length = _length(node)
    if length != qubits:
        raise PhotonQECError(
            f"{quoted(text)} is a state of {length} qubits, but {qubits} are needed. "
            f"Write one letter for each, such as |{'g' * qubits}>."
        )
    limits.require_at_most(qubits, limits.KET_QUBITS, "the ket's length", "Give the state by stabilizers.")
    with np.errstate(all="ignore"):
        amplitudes, size = _vector(node, values)
        norm = np.linalg.norm(amplitudes)
    if not np.isfinite(norm) or not norm > 1e-12 * size:
        raise PhotonQECError(f"{quoted(text)} cannot be normalised. Check that its terms do not cancel.")
    return amplitudes / norm


def _length(node: Node) -> int:
    if isinstance(node, Ket):
        return len(node.labels)
    if not isinstance(node, Apply) or not any(isinstance(item, Ket) for item in walk(node)):
        return 0
    lengths = [_length(operand) for operand in node.operands]
    if node.function not in ("+", "*", "neg"):
        raise PhotonQECError("kets can only be added and multiplied. Move the ket out of the function.")
    if node.function == "+" and len(set(lengths)) > 1:
        raise PhotonQECError("the terms of the state differ in length. Give each a ket of the same qubits.")
    return sum(lengths) if node.function == "*" else lengths[0]


def _vector(node: Node, values: Mapping[str, complex]) -> tuple[np.ndarray, float]:
    """The amplitudes, and their norm had nothing cancelled."""
    if isinstance(node, Ket):
        return reduce(np.kron, (np.array(QUBIT_STATES[label], complex) for label in node.labels)), 1.0
    if not isinstance(node, Apply) or not _length(node):
        number = evaluate(node, values)
        return np.array([number]), abs(number)
    vectors, sizes = zip(*(_vector(operand, values) for operand in node.operands), strict=True)
    if node.function == "*":
        return reduce(np.kron, vectors), float(np.prod(sizes))
    return (-vectors[0] if node.function == "neg" else reduce(np.add, vectors)), sum(sizes)
