"""The spelling that works, for what other programs and papers write differently."""

from __future__ import annotations

import re

from photonqec.expressions.quantities import unit_named

_ON_A_PART = "in a custom part, and {} as an observable"
_SPELLINGS = {
    "I|j|im": "For the imaginary unit, write i.",
    "Pi|PI": "For π, write pi.",
    "e|E": "For the exponential e^x, write exp(x).",
    "hbar|ħ": "ħ is 1 here, so leave it out.",
    r"(sigma|s)_?(m|minus)": f"For the lowering operator, write sigma(g, e) {_ON_A_PART.format('sigma(Q1, g, e)')}.",
    r"(sigma|s)_?(p|plus)": f"For the raising operator, write sigma(e, g) {_ON_A_PART.format('sigma(Q1, e, g)')}.",
    r"(?:sigma_?|s_?)([xyz])": f"For the Pauli operator, write {{upper}} {_ON_A_PART.format('{upper}(Q1)')}.",
    r"sigma_?([a-z]|[0-9])_?([a-z]|[0-9])": (
        f"For the transition, write sigma({{0}}, {{1}}) {_ON_A_PART.format('sigma(Q1, {0}, {1})')}."
    ),
    r"(?:P|Pi)_([a-z0-9])": f"For the projector, write P({{0}}) {_ON_A_PART.format('P(Q1, {0})')}.",
    r"([a-z])_?dag(?:ger)?|(a)d": "For the adjoint, write dag({0}).",
    "destroy|create": "List a mode such as a in the part's modes, then write a and dag(a).",
}


def advice_on_name(name: str) -> str:
    """A sentence for a name that has no value, or nothing if it looks like any other parameter."""
    for pattern, advice in _SPELLINGS.items():
        if match := re.fullmatch(pattern, name):
            pieces = [piece for piece in match.groups() if piece]
            return advice.format(*pieces, upper="".join(pieces).upper())
    if len(name) > 1 and unit_named(name):
        return f"For the unit, put it straight after a number, with no *: 5 {name.replace('mu', 'µ')}."
    return ""


_PREFIX = re.compile(r"\b(?:np|numpy|math|cmath|sp|sympy|scipy(?:\.special)?|qt|qutip)\.(?=[^\W\d])(e\b)?")
_SQUARE_CALL = re.compile(r"\b([A-Za-z]\w*)\[([^][]*)\]")


def advice_on_sign(text: str, sign: str) -> str:
    """A sentence for a sign that the grammar has no place for, or nothing."""
    if sign == "." and _PREFIX.search(text):
        bare = _PREFIX.sub(lambda match: "exp(1)" if match[1] else "", text)
        return f"Leave out the module's name: {_shown(bare)}."
    if sign == "." and re.search(r"\b[hHc]\.\s*c\b", text):
        return "Write the adjoint terms out, with dag()."
    if sign == "[" and _SQUARE_CALL.search(text):
        for _ in range(8):
            text = _SQUARE_CALL.sub(lambda call: f"{call[1].lower()}({call[2]})", text)
        return f"Write functions in lower case with round brackets: {_shown(text)}."
    return {
        "[": "Use round brackets.",
        "|": "For a modulus, write abs(x).",
        "†": "Only an operator has an adjoint. For a number, write conj(x).",
        ".": "For an adjoint write dag(x) or x.dag(), and for a conjugate conj(x)." * bool(re.search(r"\.\w", text)),
        "'": "For an adjoint, write dag(x).",
        "@": "Write * for a product.",
        "$": "Leave out the dollar signs.",
    }.get(sign, "")


def _shown(text: str) -> str:
    return text if len(text) <= 60 and text.isprintable() else "sqrt(2)"
