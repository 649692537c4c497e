"""The words of an expression, whether typed plainly, pasted from a paper or written as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from photonqec.expressions.names import NAME_PATTERN

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("⟩〉\u232a", ">")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | {"÷": "/", "∕": "/", "∣": "|", "“": '"', "”": '"', "∆": "Δ"}
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_DAGGER = r"(?:†|\\dag(?:ger)?(?![A-Za-z]))"
_KET = r"\|[^|>\\]*(?:>|\\rangle)"
_BRA = r"(?:[<⟨〈\u2329]|\\langle)[^|>]*\|"
# The first that matches wins. A kind in capitals stands for the sign in _SIGNS.
_KINDS = {
    "number": r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[jJ](?!\w))?",
    "DAGGER": rf"(?:\^\s*)?{_DAGGER}|\^\s*\{{\s*{_DAGGER}\s*\}}|\.dag\s*\(\s*\)",
    "TIMES": r"\\(?:cdot|times)(?![A-Za-z])",
    "ROOT": r"\\sqrt(?![A-Za-z]|\s*[({\[])",
    "DEGREE": r"[°º˚]|\^\s*(?:\\circ|\{\\circ\})",
    "PERCENT": r"\\?%",
    "OPEN": r"(?:\\left\s*)?\(|\{",
    "CLOSE": r"(?:\\right\s*)?\)|\}",
    "name": rf"\\?{NAME_PATTERN}(?:(?<=_)(?:\{{\\?\w+\}}|\\[A-Za-z]+))?",
    "ketbra": rf"{_KET}\s*{_BRA}",
    "ket": _KET,
    "sign": r"\*\*|[-+*/^,√]",
    "other": r"\S",
    "end": "$",
}
_SIGNS = {"DAGGER": "†", "TIMES": "*", "ROOT": "√", "DEGREE": "°", "PERCENT": "%", "OPEN": "(", "CLOSE": ")"}
_TOKEN = re.compile(r"(?:\s|\\[,;! ])*+(?:" + "|".join(f"(?P<{kind}>{x})" for kind, x in _KINDS.items()) + ")")


class Token(NamedTuple):
    kind: str
    text: str
    end: int


def plain(text: str) -> str:
    digits = str.maketrans(_SUPERSCRIPTS, "0123456789-")
    text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: f"^({power[0].translate(digits)})", text)


def token_at(text: str, position: int) -> Token:
    match = _TOKEN.match(text, position)
    assert match and match.lastgroup
    kind = match.lastgroup
    return Token("sign", _SIGNS[kind], match.end()) if kind in _SIGNS else Token(kind, match[kind], match.end())


def labels_of(ket_or_ketbra: str) -> list[str]:
    """`g` and `e` from `|g><e|`."""
    return [label.strip() for label in re.split(r"(?:>|\\rangle)\s*(?:\\langle|.|$)", ket_or_ketbra.strip("|"))]
