"""The values of a sweep, as they are typed: `0:210:8`, `1:1000:4:log` or `1,2,5`."""

from __future__ import annotations

from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.numeric import evaluate, is_real
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import names_in
from photonqec.inputs import limits


def real_number(text: str) -> float:
    node = parse(text)
    value = complex("nan") if names_in(node) else evaluate(node, {})
    if not is_real(value):
        raise PhotonQECError(f"{quoted(text)} is not a real number. Write one, such as 0.5.")
    return value.real


def parse_range(text: str) -> list[float]:
    if ":" not in text:
        return [real_number(item) for item in text.split(",")]
    pieces = text.split(":")
    logarithmic = len(pieces) == 4 and pieces.pop().strip() == "log"
    if len(pieces) != 3 or text.count(":") > 2 + logarithmic:
        raise PhotonQECError(f"{quoted(text)} is no range. Write FIRST:LAST:COUNT, FIRST:LAST:COUNT:log or 1,2,5.")
    first, last, count = map(real_number, pieces)
    if count < 1 or count != int(count):
        raise PhotonQECError(f"the count in {quoted(text)} must be a whole number from 1 up.")
    limits.require_at_most(int(count), limits.SWEEP_POINTS, "the number of points", "Use fewer.")
    if logarithmic and not (min(first, last) > 0 or max(first, last) < 0):
        raise PhotonQECError(f"the logarithmic range {quoted(text)} includes zero. Keep both ends on one side of it.")
    steps = int(count) - 1
    inner = (
        first * (last / first) ** (j / steps) if logarithmic else first + (last - first) * j / steps
        for j in range(1, steps)
    )
    return [first, *inner, last] if steps else [first]


def parse_bounds(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise PhotonQECError(f"{quoted(text)} is no pair of bounds. Write LOW:HIGH.")
    low, high = map(real_number, text.split(":"))
    return low, high
