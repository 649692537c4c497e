"""Parsed expressions as sympy scalars and as operators."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from itertools import islice

import sympy as sp

from photonqec.algebra.basis import is_polynomial
from photonqec.algebra.evaluation import Exp, Step
from photonqec.algebra.monomials import conjugated
from photonqec.algebra.operator import ONE, Operator
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.names import TIME
from photonqec.expressions.numeric import apply_function, is_real, try_evaluate
from photonqec.expressions.tree import VARIANCE, Apply, Name, Node, Number, Reference, to_text, walk
from photonqec.inputs import limits

T = sp.Symbol(TIME, nonnegative=True)
# The spaces keep these apart from any name that a user can type.
PART_SCALE = sp.Symbol("k ", positive=True)
NETWORK_SCALE = sp.Symbol("k  ", positive=True)

_LONGEST_EXACT_NUMBER = 4000  # bits


def _exponential(x: sp.Expr) -> sp.Expr:
    """A phase times a size, since phases cancel against their conjugates."""
    turns = [term for term in sp.Add.make_args(x) if sp.I in sp.Mul.make_args(term)]
    return sp.exp(sp.Add(*turns)) * Exp(x - sp.Add(*turns))


_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "+": sp.Add,
    "*": sp.Mul,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "exp": _exponential,
    "abs": lambda x: sp.Abs(x) if x.is_real else sp.sqrt(x * conjugated(x)),
    "conj": conjugated,
    "re": lambda x: (x + conjugated(x)) / 2,
    "im": lambda x: (x - conjugated(x)) / (2 * sp.I),
    "step": Step,
    "pulse": lambda t, start, end: Step(t - start) - Step(t - end),
}

Resolver = Callable[[Name | Reference], Operator | None]


def _sign_class(value: complex | None) -> str:
    if value is None:
        return "unknown"
    return "complex" if not is_real(value) else "negative" if value.real < 0 else "positive"


class Translator:
    """Parameters stay symbols, which are real or positive if their present values are.

    Each such use of a value is recorded, so that `holds_for` can tell whether other values need a new derivation.
    A symbol with no value is real unless it is among `complex_names`. With `by_value`, values stand in for symbols.
    They always do for the `pinned` ones.
    """

    def __init__(
        self,
        definitions: Mapping[str, Node],
        values: Mapping[str, complex],
        complex_names: Collection[str] = (),
        by_value: bool = False,
        pinned: Collection[str] = (),
    ) -> None:
        self.definitions = definitions
        self.use(values)
        self.complex_names, self.by_value = complex_names, by_value
        self.pinned = {name: values[name] for name in pinned}
        self.uses_time = False
        self._assumed: dict[Node, str] = {}
        self._known: dict[str, sp.Expr] = {"i": sp.I, "pi": sp.pi, TIME: T, PART_SCALE.name: PART_SCALE}
        self._timed = {TIME}
        for name, node in definitions.items():
            # A parameter that varies in time is no constant symbol, so its definition stands in for it.
            if any(isinstance(item, Name) and item.name in self._timed for item in walk(node)):
                self._timed.add(name)
                self._known[name] = self.scalar(node)
                if list(islice(sp.preorder_traversal(self._known[name]), limits.TYPED_TERMS, limits.TYPED_TERMS + 1)):
                    raise PhotonQECError(f"the drive {name} grows past the limit on expressions. Simplify it.")

    def use(self, values: Mapping[str, complex]) -> None:
        """What is translated from now on takes its signs from these values."""
        self.values = {**values, PART_SCALE.name: 1}

    def holds_for(self, values: Mapping[str, complex]) -> bool:
        scaled = {**values, PART_SCALE.name: 1}
        if self.by_value:
            return scaled == self.values
        if any(values.get(name) != value for name, value in self.pinned.items()):
            return False
        return all(_sign_class(try_evaluate(node, scaled)) == sign for node, sign in self._assumed.items())

    def _sign(self, node: Node) -> str:
        return self._assumed.setdefault(node, _sign_class(try_evaluate(node, self.values)))

    def is_negative(self, node: Node) -> bool:
        return self._sign(node) == "negative"

    def symbol(self, name: str) -> sp.Expr:
        self.uses_time |= name == TIME
        if self.by_value and name not in self._known and name in self.values:
            return _decimal(complex(self.values[name]))
        if name in self.pinned:
            value = complex(self.pinned[name])
            return sp.Integer(int(value.real)) if value == int(value.real) and abs(value) < 2**53 else _decimal(value)
        if name not in self._known:
            sign = self._sign(Name(name))
            if sign == "complex" or (sign == "unknown" and name in self.complex_names):
                self._known[name] = sp.Symbol(name)
            else:
                self._known[name] = sp.Symbol(name, positive=True) if sign == "positive" else sp.Symbol(name, real=True)
        return self._known[name]

    def scalar(self, node: Node) -> sp.Expr:
        try_evaluate(node, self.values)  # refuses overflow before sympy meets it
        expr = self._scalar(node)
        if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise PhotonQECError(f"{quoted(to_text(node))} is not finite. Remove the division by zero.")
        return expr

    def _scalar(self, node: Node) -> sp.Expr:
        if isinstance(node, Number):
            return sp.Integer(node.value) if isinstance(node.value, int) else sp.Float(node.value)
        if isinstance(node, Name):
            return self.symbol(node.name)
        assert isinstance(node, Apply)
        _refuse_variance(node)
        operands = [self._scalar(operand) for operand in node.operands]
        if all(x.is_number for x in operands) and any(x.has(sp.Float) for x in operands):
            return _decimal(apply_function(node, [complex(x) for x in operands]))
        if node.function in ("sqrt", "^"):
            return self._power(node, operands[0], operands[1] if node.function == "^" else sp.S.Half)
        real_only = node.function in ("log", "asin", "acos")
        if real_only and self._sign(node) == "complex" and self._sign(node.operands[0]) != "complex":
            raise PhotonQECError(f"{quoted(to_text(node))} is outside its real range. Change its argument.")
        return (_FUNCTIONS.get(node.function) or getattr(sp, node.function))(*operands)

    def _power(self, node: Apply, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent.is_Float and exponent * 2 == int(exponent * 2) * 1.0:
            exponent = sp.Rational(int(exponent * 2), 2)
        if exponent.is_number:
            bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sp.Rational)), default=0)
            if bits * abs(complex(exponent)) > _LONGEST_EXACT_NUMBER:
                if not base.is_number:
                    raise PhotonQECError(f"the powers in {quoted(to_text(node))} pile up too high. Lower them.")
                return _decimal(apply_function(node, [complex(base), complex(exponent)][: len(node.operands)]))
        if not exponent.is_integer and self._sign(node.operands[0]) == "negative":
            return (-base) ** exponent * sp.exp(sp.I * sp.pi * exponent)
        return base**exponent

    def operator(self, node: Node, resolve: Resolver) -> Operator:
        """`resolve` gives the operator that a name or reference stands for, or None for a parameter."""
        if not any(isinstance(item, Name | Reference) and resolve(item) is not None for item in walk(node)):
            return Operator.of(self.scalar(node))
        if not isinstance(node, Apply):
            assert isinstance(node, Name | Reference)
            found = resolve(node)
            assert found is not None
            return found
        _refuse_variance(node)
        if node.function == "^":
            return self._operator_power(node, resolve)
        operands = [self.operator(operand, resolve) for operand in node.operands]
        if node.function == "+":
            return Operator.sum(operands)
        if node.function == "*":
            return _bounded_product(operands)
        if node.function not in ("neg", "conj"):
            raise PhotonQECError(
                f"{quoted(to_text(node))} applies a function or a division to an operator. "
                "Use only sums, products, whole powers and dag()."
            )
        return -operands[0] if node.function == "neg" else operands[0].dag()

    def _operator_power(self, node: Apply, resolve: Resolver) -> Operator:
        base, exponent = node.operands
        if not (isinstance(exponent, Number) and exponent.value in range(limits.OPERATOR_EXPONENT + 1)):
            raise PhotonQECError(
                f"the power in {quoted(to_text(node))} must be a whole number from 0 to {limits.OPERATOR_EXPONENT}."
            )
        return _bounded_product([self.operator(base, resolve)] * int(exponent.value))


def _refuse_variance(node: Apply) -> None:
    if node.function == VARIANCE:
        raise PhotonQECError("a variance is no operator. Observe var(…) alone, as a column of its own.")


def _bounded_product(factors: list[Operator]) -> Operator:
    result = ONE
    for factor in factors:
        pairs = len(result.terms) * len(factor.terms)
        limits.require_at_most(pairs, limits.TYPED_TERMS, "the number of terms in the product", "Shorten it.")
        result *= factor
        powers = (f for word, _ in result.terms for site, f in word if not site.levels and is_polynomial(f))
        degree = max(map(max, powers), default=0)
        limits.require_at_most(degree, limits.OPERATOR_EXPONENT, "the power of a mode", "Lower it.")
    return result


def _decimal(value: complex) -> sp.Expr:
    return sp.Float(value.real) + sp.I * sp.Float(value.imag) if value.imag else sp.Float(value.real)
