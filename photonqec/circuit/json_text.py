"""JSON as people type it."""

from __future__ import annotations

import json
import re
import unicodedata
from functools import cache
from typing import Any

from photonqec.errors import PhotonQECError, quoted

_DEEPEST_JSON = 12
_STRING = r'"(?:[^"\\]|\\.)*+"?'
_COMMENT = r"(?://|\#)[^\r\n]*|/\*(?s:.*?)(?:\*/|\Z)"
_STRING_OR_BRACKET = re.compile(rf"{_STRING}|{_COMMENT}|[][{{}}]")
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|(?P<comment>{_COMMENT})")
_STRING_OR_LAST_COMMA = re.compile(
    rf'(?P<prose>"(?:title|text|label)"\s*:\s*)?(?P<string>{_STRING})|[\[{{,]\s*+,|(?P<comma>,)(?=\s*+[\]}}])'
)
# LaTeX commands that JSON would take for a control character and a shorter word.
_LOOKS_ESCAPED = "beta|frac|nu|rho|right|rangle|tau|theta|times|tanh?"
_BACKSLASH = re.compile(rf'\\(?:(?P<command>{_LOOKS_ESCAPED})(?![A-Za-z])|u[0-9a-fA-F]{{4}}|["\\/bfnrt]|(?P<unknown>))')


def decode_json(text: str) -> Any:
    """Comments, a comma before a closing bracket and LaTeX's single backslashes are accepted too."""
    text = _strict(text)
    try:
        return json.loads(text, object_pairs_hook=without_duplicates)
    except json.JSONDecodeError as error:
        raise PhotonQECError(
            f"line {error.lineno}, column {error.colno}: broken JSON ({error.msg}). {_json_cure(text, error.pos)}"
        ) from None
    except (RecursionError, ValueError):
        raise PhotonQECError("the JSON nests too deeply or holds an enormous number. Remove it.") from None


def _strict(text: str) -> str:
    """What goes is replaced by spaces, so that a fault keeps its line and column."""

    def blanked(match: re.Match[str]) -> str:
        unclosed = match[0].startswith("/*") and not match[0].endswith("*/")
        return re.sub(r"[^\r\n]", " ", match[0]) if match["comment"] and not unclosed else match[0]

    @cache
    def is_declared(name: str) -> bool:
        return re.search(rf'"{name}(?:[_0-9]\w*)?"\s*:', text) is not None

    def mended(match: re.Match[str]) -> str:
        if match["comma"]:
            return " "
        escapes = list(_BACKSLASH.finditer(match["string"] or ""))
        if any(x["unknown"] is not None for x in escapes):
            is_latex = True
        else:  # valid JSON keeps its meaning in prose, and where "\nu" is a line break and a parameter u
            is_latex = not match["prose"] and any(x["command"] and not is_declared(x["command"][1:]) for x in escapes)
        if not is_latex:
            return match[0]
        return _BACKSLASH.sub(lambda x: "\\" * (x.lastgroup is not None) + x[0], match[0])

    text = _STRING_OR_COMMENT.sub(blanked, text)
    return _STRING_OR_LAST_COMMA.sub(mended, text)


def _json_cure(text: str, position: int) -> str:
    before, after = text[:position].rstrip(), text[position : position + 1]
    if not text.strip():
        return "The file is empty."
    if after and not after.isprintable():
        return f"There is an invisible character there (U+{ord(after):04X}). Replace it with a plain space."
    if re.search(r"\d,$", before[-2:]) and after.isdigit():
        return "A comma in a number is ambiguous: write decimals with a point (0.1)."
    if after and after in "“”‘’'":
        return 'Use straight double quotes (").'
    if after and after in "−–":
        return "Use a plain minus (-), or put the number in quotes."
    if text.startswith("/*", position):
        return "Close the comment with */."
    return "Check the commas, quotes and brackets there."


def require_shallow(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth > _DEEPEST_JSON:
            line = text.count("\n", 0, token.start()) + 1
            raise PhotonQECError(f"line {line}: brackets nest deeper than any setting does. Remove them.")


def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        name = normal_name(key)
        if name in result:
            raise PhotonQECError(f"the name {quoted(name)} stands twice in one place. Rename or remove one.")
        try:
            json.dumps([key, None if isinstance(value, dict) else value], ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise PhotonQECError(f"{key!a} holds half of a Unicode character. Retype it.") from None
        result[name] = value
    return result


def normal_name(text: str) -> str:
    """Editors differ in how they store an accent, and a name must match its uses."""
    return unicodedata.normalize("NFC", text)
