"""The start of one atom or mode as a ket, such as `|g> + i|e>`, `|0> + |2>` or `coherent(2) + coherent(-2)`."""

from __future__ import annotations

from collections.abc import Mapping

from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import evaluate
from photonqec.expressions.tree import COHERENT, Apply, Ket, Node, walk

# A weight, and the label of a level or the amplitude of a coherent state.
Term = tuple[complex, str | complex]


def is_ket(start: object) -> bool:
    """Anything else is the name of a level, or a photon number."""
    return isinstance(start, str) and any(sign in start for sign in "|∣(")


def _holds_state(node: Node) -> bool:
    return any(isinstance(x, Ket) or (isinstance(x, Apply) and x.function == COHERENT) for x in walk(node))


def superposition(node: Node, values: Mapping[str, complex]) -> list[Term]:
    match node:
        case Ket(label):
            return [(1, label)]
        case Apply(function, (amplitude,)) if function == COHERENT and not _holds_state(amplitude):
            return [(1, evaluate(amplitude, values))]
        case Apply("+", operands):
            return [term for operand in operands for term in superposition(operand, values)]
        case Apply("neg", (operand,)):
            return [(-weight, state) for weight, state in superposition(operand, values)]
        case Apply("*", operands) if sum(map(_holds_state, operands)) == 1:
            factor = evaluate(Apply("*", tuple(x for x in operands if not _holds_state(x))), values)
            terms = superposition(next(filter(_holds_state, operands)), values)
            return [(factor * weight, state) for weight, state in terms]
    raise PhotonQECError("each term must be one state times a number. Write such as |g> + i|e>, or coherent(2).")
