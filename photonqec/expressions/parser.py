"""A recursive-descent parser for numbers, kets and operators."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NoReturn

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.expressions.advice import advice_on_name, advice_on_sign
from photonqec.expressions.names import canonical_name
from photonqec.expressions.quantities import DECIBEL, UNITS, combined, quantity, unit_named
from photonqec.expressions.tokens import labels_of, plain, token_at
from photonqec.expressions.tree import (
    COHERENT,
    VARIANCE,
    Apply,
    Ket,
    Name,
    Node,
    Number,
    Quantity,
    Reference,
    number_node,
)
from photonqec.inputs import limits

Dialect = Literal["number", "ket", "start", "operator"]  # a ket is of qubits, and a start of one atom or mode
DIALECTS: tuple[Dialect, ...] = ("number", "operator", "ket", "start")

_ONE_ARGUMENT = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh erf log10 sech abs conj re im step"
FUNCTIONS = dict.fromkeys(_ONE_ARGUMENT.split(), 1) | {"pulse": 3}
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "conjugate": "conj"}
_DERIVED: dict[str, Callable[[Node], Node]] = {
    "log10": lambda x: Apply("*", (Apply("log", (x,)), Apply("inv", (Apply("log", (Number(10),)),)))),
    "sech": lambda x: Apply("inv", (Apply("cosh", (x,)),)),
}
REFERENCES = ("X", "Y", "Z", "P", "sigma", "a", "n", "field", "flux", "q", "p", "parity")
_OWN_FUNCTIONS = {"operator": (VARIANCE,), "start": (COHERENT,)}

_ARGUMENT = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()"']*))\s*([,)])""")
_KET_LABELS = str.maketrans({"0": "g", "1": "h", " ": None, ",": None})


def parse(value: object, dialect: Dialect = "number") -> Node:
    """Parse a JSON number or the text of an expression."""
    if isinstance(value, str):
        return _parse_text(value, dialect)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise PhotonQECError(f"{quoted(value)} is not a number or an expression. Write one, such as 0.5.")
    return number_node(value)


@lru_cache(maxsize=4096)
def _parse_text(text: str, dialect: Dialect) -> Node:
    limits.require_at_most(
        len(text), limits.EXPRESSION_LENGTH, "the expression's length", "Name its pieces as parameters."
    )
    return _Parser(text, dialect).whole()


class _Parser:
    def __init__(self, text: str, dialect: Dialect) -> None:
        self.original = text
        self.text = plain(text)
        self.dialect, self.has_kets = dialect, dialect in ("ket", "start")
        self.position = self.depth = 0
        self.kind = self.token = ""
        self.advance()

    def fail(self, reason: str) -> NoReturn:
        raise PhotonQECError(f"cannot read {quoted(self.original)}: {reason}")

    def advance(self) -> str:
        passed = self.token
        self.kind, self.token, self.position = token_at(self.text, self.position)
        return passed

    def whole(self) -> Node:
        node = self.sum()
        if self.kind != "end":
            self.unexpected()
        return node

    def unexpected(self) -> NoReturn:
        if self.token == ",":
            self.fail("a comma is ambiguous here. Write decimals with a point (0.1) and no thousands signs.")
        if self.kind == "end":
            self.fail("it ends too soon. Add the missing value or closing bracket.")
        if (unit_named(self.token) and len(self.token) > 1) or self.token in ("°", "%"):
            self.fail(f"a unit can only follow a number. Write 5 {self.token}, or x*1 {self.token}.")
        if self.kind in ("name", "number") or self.token in ("(", "√"):
            self.fail(f"an operator is missing before {quoted(self.token)}. Write * for a product.")
        if self.token == "|" and self.has_kets:
            self.fail("a ket is not closed. Write it as |gh>.")
        advice = advice_on_sign(self.text, self.token) or "Use numbers, names, + - * / ^ and brackets."
        if self.kind in ("ket", "ketbra"):
            advice = "A state is written as |gh>, and a custom part's operator as |g><e|."
        self.fail(f"{quoted(self.token)} is out of place. {advice}")

    def close_bracket(self) -> None:
        if self.token != ")":
            self.unexpected()
        self.advance()

    def sum(self) -> Node:
        terms = [self.product()]
        while self.token in ("+", "-"):
            terms.append(self.product() if self.advance() == "+" else Apply("neg", (self.product(),)))
        return terms[0] if len(terms) == 1 else combined("+", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while self.token in ("*", "/") or self.implies_product(factors[-1]):
            divides = self.token in ("*", "/") and self.advance() == "/"
            factors.append(self.divisor() if divides else self.signed())
        return factors[0] if len(factors) == 1 else combined("*", factors)

    def divisor(self) -> Node:
        """`1/20 ns` is a rate, but whoever writes `90/2 deg` does not mean to divide by an angle."""
        bare, node = self.kind == "number", self.signed()
        if bare and isinstance(node, Quantity) and node.unit in ("°", "%", DECIBEL):
            self.fail(f"this would divide by the {node.unit} too. Put the unit before the /.")
        return Apply("inv", (node,))

    def implies_product(self, before: Node) -> bool:
        """`2i`, `2π`, `i|h>`, `2|g><e|` and `|g>(|g> + |h>)` need no star. `1/2i` is ambiguous, so it does."""
        if self.has_kets and (self.kind == "ket" or self.token in ("(", COHERENT)):
            return True
        if self.dialect == "operator" and self.kind == "ketbra":
            return True
        number = before.operands[0] if isinstance(before, Apply) and before.function == "neg" else before
        return canonical_name(self.token) in ("i", "pi") and isinstance(number, Number)

    def signed(self, units: bool = True) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            self.fail(f"it nests more than {limits.EXPRESSION_DEPTH} deep. Name its pieces as parameters.")
        if self.token in ("+", "-", "√"):
            function = {"+": None, "-": "neg", "√": "sqrt"}[self.advance()]
            node = Apply(function, (self.signed(units),)) if function else self.signed(units)
        else:
            numeral, node = self.kind == "number", self.power()
            node = self.with_unit(node) if numeral and units else node
        self.depth -= 1
        return node

    def with_unit(self, amount: Node) -> Node:
        """The unit of `10^-3 ms` belongs to the whole power."""
        unit = unit_named(self.token)
        if unit is None:
            if self.kind == "name" and re.fullmatch(r"(?i)[a-zµμ]?(hz|db)|[mnpfuµμ]?sec|[mnpfu]s|degrees?", self.token):
                self.fail(f"{quoted(self.token)} is no unit. Write * for a product, or one of {', '.join(UNITS)}.")
            return amount
        if unit == DECIBEL and self.dialect != "number":
            self.fail("only a loss can be in dB. Write a plain number here.")
        self.advance()
        if self.token in ("^", "**"):
            self.fail(f"a power of a unit is ambiguous. Use brackets: (5 {unit})^2.")
        return quantity(amount, unit)

    def power(self) -> Node:
        base = self.atom()
        if self.token == "†" and self.dialect == "operator":
            self.advance()
            base = Apply("conj", (base,))
        if self.token in ("^", "**"):
            self.advance()
            return Apply("^", (base, self.signed(units=False)))
        return base

    def atom(self) -> Node:
        if self.kind == "number":
            digits = self.advance()
            number = number_node(float(digits.rstrip("jJ")))
            return Apply("*", (number, Name("i"))) if digits[-1] in "jJ" else number
        if self.kind == "ketbra" and self.dialect == "operator":
            return Reference("sigma", tuple(labels_of(self.advance())))
        if self.token == r"\frac":
            self.advance()
            return combined("*", [self.bracketed(), Apply("inv", (self.bracketed(),))])
        if self.kind == "ket" and self.has_kets:
            return self.ket() if self.dialect == "ket" else Ket(labels_of(self.advance())[0])
        if self.kind == "name":
            return self.name_or_call()
        return self.bracketed()

    def bracketed(self) -> Node:
        if self.token != "(":
            self.unexpected()
        self.advance()
        node = self.sum()
        self.close_bracket()
        return node

    def ket(self) -> Ket:
        labels = labels_of(self.advance())[0].translate(_KET_LABELS)
        if not labels or set(labels) - set("gh+-"):
            self.fail("a ket holds one of g, h, 0, 1, + and - for each qubit, such as |gh+>.")
        return Ket(labels)

    def name_or_call(self) -> Node:
        name = canonical_name(self.token)
        if name.lower() in ("nan", "inf", "infinity"):
            self.fail(f"{name} is not a finite number. Write one that is.")
        opening = re.compile(r"\s*\(").match(self.text, self.position)
        if opening and self.dialect == "operator" and name in REFERENCES:
            return self.reference(name, opening.end())
        self.advance()
        if self.token != "(" or (name == "i" and self.has_kets):
            return Name(name)
        name = "conj" if name == "dag" and self.dialect == "operator" else _SYNONYMS.get(name, name)
        own = _OWN_FUNCTIONS.get(self.dialect, ())
        if name in own:
            return Apply(name, (self.bracketed(),))
        if name not in FUNCTIONS:
            known = [*FUNCTIONS, *own, *((*REFERENCES, "dag") if self.dialect == "operator" else ())]
            advice = advice_on_name(name) or suggestion(name, known)
            self.fail(f"{quoted(name)} is not a function. Write * for a product. {advice}")
        self.advance()
        operands = [self.sum()]
        while self.token == "," and FUNCTIONS[name] > 1:
            self.advance()
            operands.append(self.sum())
        self.close_bracket()
        if len(operands) != FUNCTIONS[name]:
            self.fail("pulse takes three arguments. Write pulse(t, start, end).")
        return _DERIVED[name](*operands) if name in _DERIVED else Apply(name, tuple(operands))

    def reference(self, function: str, start: int) -> Reference:
        """The arguments are names of parts and levels, which may hold any text, so they are not tokens."""
        arguments = []
        self.position = start
        while True:
            match = _ARGUMENT.match(self.text, self.position)
            if not match:
                self.fail(f"{function}(…) takes names between commas. Quote a name that holds brackets.")
            arguments.append(match[1] or match[2] or (match[3] or "").strip())
            self.position = match.end()
            if match[4] == ")":
                self.advance()
                return Reference(function, tuple(filter(None, arguments)))
