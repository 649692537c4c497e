"""The units that may follow a number, and the plain values that they stand for."""

from __future__ import annotations

import math
from decimal import Decimal

from photonqec.expressions.names import canonical_name
from photonqec.expressions.tree import Apply, Name, Node, Number, Quantity, number_node

DECIBEL = "dB"
FREQUENCIES = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "THz": 12}  # each with its power of ten
TIMES = {"s": 0, "ms": -3, "µs": -6, "ns": -9, "ps": -12, "fs": -15}
_POWERS = FREQUENCIES | TIMES | {"%": -2, "rad": 0}
UNITS = (*_POWERS, "°", DECIBEL)
_SPELLINGS = {canonical_name(unit): unit for unit in UNITS} | {"us": "µs", "deg": "°"}


def unit_named(word: str) -> str | None:
    return _SPELLINGS.get(canonical_name(word))


def quantity(amount: Node, unit: str) -> Quantity:
    return Quantity("+", (_value(amount, unit),), amount, unit)


def _value(amount: Node, unit: str) -> Node:
    if unit == "°":
        return Apply("*", (amount, Name("pi"), Apply("inv", (Number(180),))))
    if unit == DECIBEL:
        if isinstance(amount, Number):
            return number_node(fraction_lost(amount.value))
        exponent = Apply("*", (Number(-0.1), amount))
        return Apply("+", (Number(1), Apply("neg", (Apply("^", (Number(10), exponent)),))))
    if isinstance(amount, Number):  # scaled in decimal, so that 20 ns is the very float that 20e-9 is
        return number_node(float(Decimal(repr(amount.value)).scaleb(_POWERS[unit])))
    return Apply("*", (amount, _value(Number(1), unit)))


def fraction_lost(decibels: float) -> float:
    """1 − 10^(−dB/10)"""
    return -math.expm1(-decibels * math.log(10) / 10)


def decibels_of(fraction: float) -> float:
    return -math.log1p(-fraction) * 10 / math.log(10)


def _decibels(node: Node) -> Node | None:
    if isinstance(node, Apply) and node.function == "neg" and (amount := _decibels(node.operands[0])):
        return Apply("neg", (amount,))
    return node.amount if isinstance(node, Quantity) and node.unit == DECIBEL else None


def combined(function: str, operands: list[Node]) -> Node:
    """A sum or product. Decibels add and scale as decibels, before they become a fraction."""
    amounts = list(map(_decibels, operands))
    if sum(map(bool, amounts)) != (len(operands) if function == "+" else 1):
        return Apply(function, tuple(operands))
    return quantity(Apply(function, tuple(x or y for x, y in zip(amounts, operands, strict=True))), DECIBEL)
