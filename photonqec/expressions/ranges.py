"""The values of a sweep, as they are typed: `0:210:8`, `1:1000:4:log` or `1,2,5`."""

from __future__ import annotations

import math

from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import evaluate, is_real
from photonqec.expressions.parser import parse
from photonqec.expressions.quantities import DECIBEL, decibels_of, fraction_lost
from photonqec.expressions.tree import names_in
from photonqec.expressions.units import units_in
from photonqec.inputs import limits


def real_number(text: str) -> float:
    node = parse(text)
    value = complex("nan") if names_in(node) else evaluate(node, {})
    if not is_real(value):
        raise PhotonQECError(f"{quoted(text)} is not a real number. Write one, such as 0.5.")
    return value.real


def _numbers(texts: list[str]) -> list[float]:
    """In `1,2,5 MHz` the unit is the last value's alone, so a value that would fit better with it is refused."""
    values = [real_number(text) for text in texts]
    for unit in units_in(texts[-1])[-1:] if values[-1] else ():
        size = math.log(real_number(f"1 {unit}"))
        for text, value in zip(texts, values, strict=True):
            distance = math.log(abs(value)) - math.log(abs(values[-1])) if value and not units_in(text) else 0
            if abs(distance + size) < abs(distance):
                raise PhotonQECError(f"{quoted(text.strip())} has no unit, but the last value has. Give each its unit.")
    return values


def parse_range(text: str) -> list[float]:
    if ":" not in text:
        return _numbers(text.split(","))
    pieces = text.split(":")
    logarithmic = len(pieces) == 4 and pieces.pop().strip() == "log"
    if len(pieces) != 3 or text.count(":") > 2 + logarithmic:
        raise PhotonQECError(f"{quoted(text)} is no range. Write FIRST:LAST:COUNT, FIRST:LAST:COUNT:log or 1,2,5.")
    (first, last), count = _numbers(pieces[:2]), real_number(pieces[2])
    if count < 1 or count != int(count):
        raise PhotonQECError(f"the count in {quoted(text)} must be a whole number from 1 up.")
    limits.require_at_most(int(count), limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    if logarithmic and not (min(first, last) > 0 or max(first, last) < 0):
        raise PhotonQECError(f"the logarithmic range {quoted(text)} includes zero. Keep both ends on one side of it.")
    steps = int(count) - 1
    in_decibels = DECIBEL in units_in(pieces[0]) + units_in(pieces[1]) and 0 <= min(first, last) <= max(first, last) < 1
    low, high = map(decibels_of, (first, last)) if in_decibels else (first, last)
    inner = (
        low * (high / low) ** (j / steps) if logarithmic else low + (high - low) * j / steps for j in range(1, steps)
    )
    return [first, *(map(fraction_lost, inner) if in_decibels else inner), last] if steps else [first]


def parse_bounds(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise PhotonQECError(f"{quoted(text)} is no pair of bounds. Write LOW:HIGH.")
    low, high = _numbers(text.split(":"))
    return low, high
