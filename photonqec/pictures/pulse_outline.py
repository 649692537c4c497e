"""The outline of a typed pulse shape, for a symbol. It needs neither a derivation nor a run."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from photonqec.circuit.document import Value
from photonqec.errors import PhotonQECError
from photonqec.expressions.areas import PulseArea
from photonqec.expressions.names import TIME
from photonqec.expressions.numeric import FUNCTION_VALUES, ordered_definitions, try_evaluate, with_dependencies
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Node, Number, names_in, substitute, walk

_POINTS = 64
_ARRAY_FUNCTIONS = {
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan")},
    "erf": np.vectorize(lambda x: FUNCTION_VALUES["erf"](x.real), otypes=[float]),
    "step": lambda x: 1.0 * (np.real(x) >= 0),
    "pulse": lambda t, start, end: 1.0 * (np.real(t - start) >= 0) - (np.real(t - end) >= 0),
}


def outline(shape: Value, parameters: Mapping[str, Value]) -> tuple[float, ...]:
    """|shape| from 0 to 1 at even times across the pulse, or nothing if it is no pulse."""
    try:
        node, definitions = parse(shape), ordered_definitions(parameters)
        used = with_dependencies(names_in(node), definitions)
        for name in (name for name in reversed(definitions) if name in used):
            node = substitute(node, {name: definitions[name]})
        return _outline(substitute(node, _stand_ins(node)))
    except PhotonQECError:
        return ()


def _stand_ins(node: Node) -> dict[str, Node]:
    """For symbols with no value, so that the form still shows: times that come in order, and 1 for the others."""
    times: list[str] = []
    for item in walk(node):
        if isinstance(item, Apply) and item.function in ("+", "pulse") and Name(TIME) in item.operands:
            times += [name for x in item.operands if len(list(walk(x))) <= 2 for name in names_in(x)]
    return {name: Number(5 * (times.index(name) + 1) if name in times else 1) for name in names_in(node)}


def _values(node: Node, t: np.ndarray) -> Any:
    if isinstance(node, Apply):
        function = _ARRAY_FUNCTIONS.get(node.function) or getattr(np, node.function, FUNCTION_VALUES[node.function])
        return function(*(_values(operand, t) for operand in node.operands))
    if node == Name(TIME):
        return t
    value = try_evaluate(node, {}) or 0j
    return np.complex128(value) if value.imag else np.float64(value.real)


def _arguments(node: Node) -> list[Node]:
    found: list[Node] = []
    for item in reversed([x for x in walk(node) if isinstance(x, Apply) and x.function not in ("+", "*", "neg")]):
        first, *others = item.operands
        found += [Apply("+", (first, Apply("neg", (x,)))) for x in others] if item.function == "pulse" else [first]
    return [x for x in dict.fromkeys(found) if Name(TIME) in walk(x)]


@lru_cache(maxsize=256)
def _outline(node: Node) -> tuple[float, ...]:
    def shape(t: np.ndarray) -> np.ndarray:
        return _values(node, t) + 0 * t

    try:
        first, last = PulseArea(shape, [partial(_values, x) for x in _arguments(node)]).span(2e-3)
    except ValueError:
        return ()
    times = first + (last - first) * np.linspace(-0.15, 1.15, _POINTS)
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(shape(times)), posinf=0) * (times >= 0)
    return tuple((sizes / (sizes.max() or 1)).tolist())
