"""The value of an expression, and of parameters that refer to each other."""

from __future__ import annotations

import cmath
import graphlib
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from photonqec.errors import PhotonQECError, located, quoted
from photonqec.expressions.advice import advice_on_name
from photonqec.expressions.parser import parse
from photonqec.expressions.quantities import DECIBEL
from photonqec.expressions.tree import COHERENT, VARIANCE, Apply, Name, Node, Number, Quantity, names_in, to_text, walk
from photonqec.inputs import limits


class FractionLost(complex):
    """A value that was typed in dB. Arithmetic on it gives a plain number."""


def _erf(x: complex) -> complex:
    if not x.imag:
        return math.erf(x.real)
    import mpmath

    return complex(mpmath.erf(x)) if abs(x) < 1e6 else math.inf


def _step(x: complex) -> float:
    return float(x.real >= 0)


_CMATH = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
FUNCTION_VALUES: dict[str, Callable[..., complex]] = {name: getattr(cmath, name) for name in _CMATH} | {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "^": pow,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "abs": abs,
    "conj": lambda x: x.conjugate(),
    "re": lambda x: x.real,
    "im": lambda x: x.imag,
    "erf": _erf,
    "step": _step,
    "pulse": lambda t, start, end: _step(t - start) - _step(t - end),
}
_GROWING = ("exp", "cosh", "sinh")
_CONSTANTS = {"i": 1j, "pi": math.pi}


def evaluate(node: Node, values: Mapping[str, complex]) -> complex:
    value = try_evaluate(node, values)
    if value is None:
        missing = [name for name in names_in(node) if name not in values]
        if not missing:
            raise PhotonQECError(f"{quoted(to_text(node))} depends on the time t. Write a constant here.")
        raise missing_values(missing)
    return value


def missing_values(names: list[str]) -> PhotonQECError:
    advice = {name: advice_on_name(name) for name in names}
    sentences = [f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no value."]
    sentences += dict.fromkeys(filter(None, advice.values()))
    start = "Otherwise set" if any(advice.values()) else "Set"
    sentences.append(f"{start} {'it as a parameter' if len(names) == 1 else 'them as parameters'}.")
    return PhotonQECError(" ".join(sentences))


def try_evaluate(node: Node, values: Mapping[str, complex]) -> complex | None:
    """The value, or None if a symbol has none. Every piece that can be computed is checked."""
    try:
        return _in_floats(node, values)
    except PhotonQECError:
        # Far from a pulse, 1/cosh(x) is small although cosh(x) overflows.
        if any(isinstance(item, Apply) and item.function in _GROWING for item in walk(node)):
            with suppress(ArithmeticError, ValueError, KeyError, PhotonQECError):
                if abs(value := complex(_in_wide_floats(node, values))) < 1e300:
                    return value
        raise


def _in_wide_floats(node: Node, values: Mapping[str, complex]) -> Any:
    """With mpmath's unbounded exponents, in arithmetic on the functions that grow."""
    import mpmath

    if isinstance(node, Apply) and node.function in _GROWING:
        return getattr(mpmath, node.function)(_known(node.operands[0], values))
    if isinstance(node, Apply) and node.function in ("+", "*", "neg", "inv"):
        return FUNCTION_VALUES[node.function](*(_in_wide_floats(operand, values) for operand in node.operands))
    if isinstance(node, Apply) and node.function == "^" and abs(power := _known(node.operands[1], values)) <= 16:
        return _in_wide_floats(node.operands[0], values) ** (power if power.imag else power.real)
    if isinstance(node, Apply) and node.function == "sqrt":
        return mpmath.sqrt(_in_wide_floats(node.operands[0], values))
    return mpmath.mpc(_known(node, values))


def _known(node: Node, values: Mapping[str, complex]) -> complex:
    value = _in_floats(node, values)
    if value is None:
        raise KeyError(node)
    return value


def _in_floats(node: Node, values: Mapping[str, complex]) -> complex | None:
    if isinstance(node, Number):
        return complex(node.value)
    if isinstance(node, Name):
        value = _CONSTANTS.get(node.name, values.get(node.name))
        return value if value is None or isinstance(value, FractionLost) else complex(value)
    if not isinstance(node, Apply) or node.function in (VARIANCE, COHERENT):
        return None
    operands = [_in_floats(operand, values) for operand in node.operands]
    if node.function == "^" and abs(operands[1] or 0) > limits.EXPONENT:
        raise PhotonQECError(
            f"the exponent in {quoted(to_text(node))} is above the limit of {limits.EXPONENT}. Lower it."
        )
    known = [operand for operand in operands if operand is not None]
    if len(known) < len(operands):
        return None
    return (
        FractionLost(known[0]) if isinstance(node, Quantity) and node.unit == DECIBEL else apply_function(node, known)
    )


def apply_function(node: Apply, operands: list[complex]) -> complex:
    try:
        value = complex(FUNCTION_VALUES[node.function](*operands))
    except ZeroDivisionError:
        raise PhotonQECError(f"{quoted(to_text(node))} divides by zero. Change its values.") from None
    except (OverflowError, ValueError):
        value = complex(math.inf)
    if not (abs(value.real) < 1e300 and abs(value.imag) < 1e300):
        raise PhotonQECError(f"{quoted(to_text(node))} is not a finite number. Change its values.")
    # Adding zero clears a negative zero, which would put sqrt(-1) on the wrong side of its cut.
    return complex(value.real, value.imag + 0.0)


def is_real(value: complex) -> bool:
    return abs(value.imag) <= 1e-14 * abs(value.real)


def ordered_definitions(parameters: Mapping[str, object]) -> dict[str, Node]:
    """The parsed parameters, each after those that it uses."""
    nodes = {}
    for name, value in parameters.items():
        with located(f"parameter {name}"):
            nodes[name] = parse(value)
    uses = {name: [used for used in names_in(node) if used in nodes] for name, node in nodes.items()}
    try:
        return {name: nodes[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        raise PhotonQECError(
            f"the parameters are circular: {circle}. Give one of them a number as its value."
        ) from None


def with_dependencies(names: Iterable[str], definitions: Mapping[str, Node]) -> set[str]:
    """The names, and all that their `ordered_definitions` use."""
    needed = set(names)
    for name, node in reversed(list(definitions.items())):
        needed.update(names_in(node) if name in needed else ())
    return needed


def as_written(number: float) -> int | float:
    """A whole number is saved with no decimal point."""
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def parameter_values(parameters: Mapping[str, object], time: float | None = None) -> dict[str, complex]:
    """The value of each parameter that has one. Those that depend on t have one only at a given time."""
    values: dict[str, complex] = {} if time is None else {"t": time}
    for name, node in ordered_definitions(parameters).items():
        with located(f"parameter {name}"):
            value = try_evaluate(node, values)
        if value is not None:
            values[name] = value
    return values
