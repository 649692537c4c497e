"""A recursive-descent parser for numbers, kets and operators."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NoReturn

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.expressions.names import NAME_PATTERN, canonical_name
from photonqec.expressions.tree import Apply, Ket, Name, Node, Number, Reference
from photonqec.inputs import limits

Dialect = Literal["number", "ket", "operator"]

_ONE_ARGUMENT = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh abs conj re im step"
FUNCTIONS = dict.fromkeys(_ONE_ARGUMENT.split(), 1) | {"pulse": 3}
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "conjugate": "conj"}
REFERENCES = ("X", "Y", "Z", "P", "sigma", "a", "n", "field", "flux")

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("⟩〉\u232a", ">")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | {"÷": "/", "∕": "/", "∣": "|", "“": '"', "”": '"', "∆": "Δ"}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>{NAME_PATTERN})|(?P<ket>\|[^|>]*>)|(?P<sign>\*\*|[-+*/^(),√†])|(?P<other>\S)|(?P<end>$))""",
    re.VERBOSE,
)
_ARGUMENT = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()"']*))\s*([,)])""")
_KET_LABELS = str.maketrans({"0": "g", "1": "h", " ": None, ",": None})


def parse(value: object, dialect: Dialect = "number") -> Node:
    """Parse a JSON number or the text of an expression."""
    if isinstance(value, str):
        return _parse_text(value, dialect)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise PhotonQECError(f"{quoted(value)} is not a number or an expression. Write one, such as 0.5.")
    return _number(value)


def _number(value: int | float) -> Number:
    if not abs(value) < 1e300:
        shown = value if isinstance(value, float) else "this integer"
        raise PhotonQECError(f"{shown} is not a finite number below 1e300. Write one that is.")
    whole = abs(value) < 2**53 and value == math.floor(value)
    return Number(int(value) if whole else float(value))


@lru_cache(maxsize=4096)
def _parse_text(text: str, dialect: Dialect) -> Node:
    limits.require_at_most(
        len(text), limits.EXPRESSION_LENGTH, "the expression's length", "Name its pieces as parameters."
    )
    return _Parser(text, dialect).whole()


def _plain(text: str) -> str:
    digits = str.maketrans(_SUPERSCRIPTS, "0123456789-")
    text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: f"^({power[0].translate(digits)})", text)


class _Parser:
    def __init__(self, text: str, dialect: Dialect) -> None:
        self.original = text
        self.text = _plain(text)
        self.dialect = dialect
        self.position = self.depth = 0
        self.kind = self.token = ""
        self.advance()

    def fail(self, reason: str) -> NoReturn:
        raise PhotonQECError(f"cannot read {quoted(self.original)}: {reason}")

    def advance(self) -> str:
        passed = self.token
        match = _TOKEN.match(self.text, self.position)
        assert match and match.lastgroup
        self.kind, self.token, self.position = match.lastgroup, match[match.lastgroup], match.end()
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
        if self.kind in ("name", "number") or self.token in ("(", "√"):
            self.fail(f"an operator is missing before {quoted(self.token)}. Write * for a product.")
        if self.token == "|" and self.dialect == "ket":
            self.fail("a ket is not closed. Write it as |gh>.")
        self.fail(f"{quoted(self.token)} is out of place. Use numbers, names, + - * / ^ and brackets.")

    def close_bracket(self) -> None:
        if self.token != ")":
            self.unexpected()
        self.advance()

    def sum(self) -> Node:
        terms = [self.product()]
        while self.token in ("+", "-"):
            terms.append(self.product() if self.advance() == "+" else Apply("neg", (self.product(),)))
        return terms[0] if len(terms) == 1 else Apply("+", tuple(terms))

    def product(self) -> Node:
        factors = [self.signed()]
        while self.token in ("*", "/") or self.implies_product(factors[-1]):
            divides = self.token in ("*", "/") and self.advance() == "/"
            factors.append(Apply("inv", (self.signed(),)) if divides else self.signed())
        return factors[0] if len(factors) == 1 else Apply("*", tuple(factors))

    def implies_product(self, before: Node) -> bool:
        """`2i`, `i|h>` and `|g>(|g> + |h>)` need no star. `1/2i` is ambiguous, so it does."""
        if self.dialect == "ket" and (self.kind == "ket" or self.token == "("):
            return True
        number = before.operands[0] if isinstance(before, Apply) and before.function == "neg" else before
        return self.token == "i" and isinstance(number, Number)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            self.fail(f"it nests more than {limits.EXPRESSION_DEPTH} deep. Name its pieces as parameters.")
        if self.token in ("+", "-", "√"):
            function = {"+": None, "-": "neg", "√": "sqrt"}[self.advance()]
            node = Apply(function, (self.signed(),)) if function else self.signed()
        else:
            node = self.power()
        self.depth -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if self.token == "†" and self.dialect == "operator":
            self.advance()
            base = Apply("conj", (base,))
        if self.token in ("^", "**"):
            self.advance()
            return Apply("^", (base, self.signed()))
        return base

    def atom(self) -> Node:
        if self.kind == "number":
            return _number(float(self.advance()))
        if self.kind == "ket" and self.dialect == "ket":
            return self.ket()
        if self.kind == "name":
            return self.name_or_call()
        if self.token != "(":
            self.unexpected()
        self.advance()
        node = self.sum()
        self.close_bracket()
        return node

    def ket(self) -> Ket:
        labels = self.advance()[1:-1].translate(_KET_LABELS)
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
        if not opening or (name == "i" and self.dialect == "ket"):
            return Name(name)
        name = "conj" if name == "dag" and self.dialect == "operator" else _SYNONYMS.get(name, name)
        if name not in FUNCTIONS:
            known = [*FUNCTIONS, *((*REFERENCES, "dag") if self.dialect == "operator" else ())]
            self.fail(f"{quoted(name)} is not a function. Write * for a product. {suggestion(name, known)}")
        self.advance()
        operands = [self.sum()]
        while self.token == "," and FUNCTIONS[name] > 1:
            self.advance()
            operands.append(self.sum())
        self.close_bracket()
        if len(operands) != FUNCTIONS[name]:
            self.fail("pulse takes three arguments. Write pulse(t, start, end).")
        return Apply(name, tuple(operands))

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
