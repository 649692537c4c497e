"""JSON as people type it."""

from __future__ import annotations

import json
import re
import unicodedata
from typing import Any

from photonqec.errors import PhotonQECError, quoted

_DEEPEST_JSON = 12
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')


def decode_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=without_duplicates)
    except json.JSONDecodeError as error:
        raise PhotonQECError(
            f"line {error.lineno}, column {error.colno}: broken JSON ({error.msg}). {_json_cure(text, error.pos)}"
        ) from None
    except (RecursionError, ValueError):
        raise PhotonQECError("the JSON nests too deeply or holds an enormous number. Remove it.") from None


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
    if after in ("}", "]") and before.endswith(","):
        return "Remove the comma before the bracket."
    return "Check the commas, quotes and brackets there."


def require_shallow(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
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
