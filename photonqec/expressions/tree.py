"""The tree that an expression parses into."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from photonqec.errors import PhotonQECError
from photonqec.expressions.names import RESERVED
from photonqec.inputs import limits

# Functions that have no number as their value.
VARIANCE, COHERENT = "var", "coherent"


@dataclass(frozen=True)
class Number:
    """An `int` is exact, and a `float` is a decimal that the algebra keeps numeric."""

    value: int | float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Ket:
    labels: str


@dataclass(frozen=True)
class Reference:
    """An operator that names parts, levels or ports, such as `sigma(R1, h, g)`."""

    function: str
    arguments: tuple[str, ...]


@dataclass(frozen=True)
class Apply:
    """A named function, or one of `+` and `*` (any number of operands), `neg`, `inv` and `^`."""

    function: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Quantity(Apply):
    """An amount with a unit. To whatever computes, it is a sum of one term: its plain value."""

    amount: Node
    unit: str


Node = Number | Name | Ket | Reference | Apply


def number_node(value: int | float) -> Number:
    if not abs(value) < 1e300:
        shown = value if isinstance(value, float) else "this integer"
        raise PhotonQECError(f"{shown} is not a finite number below 1e300. Write one that is.")
    whole = abs(value) < 2**53 and value == math.floor(value)
    return Number(int(value) if whole else float(value))


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        if isinstance(current, Apply):
            pending.extend(reversed(current.operands))


def names_in(node: Node) -> list[str]:
    """The symbols of an expression in order of appearance, without `i`, `pi` and `t`."""
    found = (item.name for item in walk(node) if isinstance(item, Name) and item.name not in RESERVED)
    return list(dict.fromkeys(found))


def substitute(node: Node, scope: Mapping[str, Node]) -> Node:
    if not scope:
        return node
    result = _substitute(node, scope)
    pending, count = [(result, 0)], 0
    while pending:
        current, depth = pending.pop()
        count += 1
        if count > limits.EXPRESSION_NODES or depth > 3 * limits.EXPRESSION_DEPTH:
            raise PhotonQECError(
                "the expression grows past the limit once subcircuit arguments are put in. "
                "Name its pieces as parameters of the main circuit."
            )
        if isinstance(current, Apply):
            pending.extend((operand, depth + 1) for operand in current.operands)
    return result


def _substitute(node: Node, scope: Mapping[str, Node]) -> Node:
    if isinstance(node, Name):
        return scope.get(node.name, node)
    if isinstance(node, Apply):
        return replace(node, operands=tuple(_substitute(operand, scope) for operand in node.operands))
    return node


def reference_argument(name: str) -> str:
    """A part's name as it is typed inside an operator."""
    if not set(name) & set(",()\"'"):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def to_text(node: Node) -> str:
    """Text that parses back to an equal value."""
    match node:
        case Number(value):
            return repr(value) if value >= 0 else f"({value!r})"
        case Name(name):
            return name
        case Ket(labels):
            return f"|{labels}>"
        case Reference(function, arguments):
            return f"{function}({', '.join(map(reference_argument, arguments))})"
        case Apply("+", operands):
            return " + ".join(map(to_text, operands)).replace(" + -", " - ")
        case Apply("*", operands):
            return "*".join(_bracketed(operand, "+", "neg") for operand in operands).replace("*1/", "/")
        case Apply("neg", (operand,)):
            return "-" + _bracketed(operand, "+", "neg")
        case Apply("inv", (operand,)):
            return "1/" + _bracketed(operand, "+", "*", "neg", "inv")
        case Apply("^", operands):
            return "^".join(_bracketed(operand, "+", "*", "neg", "inv", "^") for operand in operands)
    return f"{node.function}({', '.join(map(to_text, node.operands))})"


def _bracketed(node: Node, *looser: str) -> str:
    return f"({to_text(node)})" if isinstance(node, Apply) and node.function in looser else to_text(node)
