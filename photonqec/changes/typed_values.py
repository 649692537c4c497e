"""Settings as the text of a form's field, and back."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from photonqec.circuit.document import Value
from photonqec.components.spec import Setting
from photonqec.errors import PhotonQECError, quoted
from photonqec.expressions.names import parameter_name
from photonqec.expressions.numeric import as_written
from photonqec.expressions.parser import Dialect, parse
from photonqec.expressions.quantities import unit_named
from photonqec.expressions.units import uses_units

_WITH_UNIT = re.compile(
    r"([-−]?2\s*\*?\s*(?:pi|π)\s*[*×·]\s*)?([-−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\s*[^\s\d]+)"
)


def read_value(text: str, dialect: Dialect = "number") -> Value:
    """A plain number is stored as one, and anything else as its checked text."""
    text = text.strip()
    parse(text, dialect)
    if not re.fullmatch(r"[-−]?[0-9.]+(e[-+−]?[0-9]+)?", text, re.IGNORECASE):
        return text
    return as_written(float(text.replace("−", "-")))


def value_text(value: object) -> str:
    if isinstance(value, str):
        return value
    short = re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}")
    return short if float(short) == value else repr(value)


class Amount(NamedTuple):
    """The one number in a value such as `2*pi*5 MHz` or `0.3`, with the text round it."""

    number: float
    before: str = ""
    unit: str = ""

    @staticmethod
    def of(value: Value | None) -> Amount | None:
        if not isinstance(value, str):
            return None if value is None else Amount(value)
        found = _WITH_UNIT.fullmatch(value.strip())
        if not (found and unit_named(found[3].strip()) and uses_units(value)):
            return None
        return Amount(float(found[2].replace("−", "-")), found[1] or "", found[3])

    def written(self, number: float) -> Value:
        return f"{self.before}{value_text(number)}{self.unit}" if self.unit else as_written(float(number))


def split_items(text: str) -> list[str]:
    """At line ends, and at commas and semicolons outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "\n" or (character in ",;" and depth <= 0):
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()]


def read_list(text: str, dialect: Dialect = "number") -> list[Value]:
    if ambiguous := re.search(r"(?<![\w.])\d+,\d+(?![\w.])", text):
        raise PhotonQECError(
            f"{quoted(ambiguous[0])} is ambiguous. Write decimals with a point, and put a space after each comma."
        )
    return [read_value(item, dialect) for item in split_items(text)]


def read_assignments(text: str) -> dict[str, str]:
    pairs = [item.rpartition("=") for item in split_items(text)]
    for name, equals, value in pairs:
        if not (equals and name.strip() and value.strip()):
            raise PhotonQECError(f"{quoted(name + equals + value)} is not of the form name = value.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def assignments_text(values: Any) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


def is_automatic(setting: Setting) -> bool:
    """Whether a run finds the value for itself while the part has none."""
    return setting.key == "cutoff"


def setting_text(setting: Setting, value: Any) -> str:
    if value is None:
        return ""
    match setting.kind:
        case "rates" | "names":
            return ", ".join(map(value_text, value))
        case "operators":
            return "\n".join(map(value_text, value))
        case "matrix":
            return "\n".join(", ".join(map(value_text, row)) for row in value)
        case "expressions":
            return assignments_text(value)
        case "letters":
            return value or "none"
    return value_text(value)


def read_setting(setting: Setting, text: str) -> Any:
    """None for an empty field, which means the default."""
    if not text.strip() or (is_automatic(setting) and text.strip().lower() in ("auto", "automatic")):
        return None
    match setting.kind:
        case "rates":
            return read_list(text)
        case "names":
            return text.replace(",", " ").split()
        case "operator":
            return read_value(text, "operator")
        case "operators":
            return read_list(text, "operator")
        case "matrix":
            return [read_list(row, "operator") for row in re.split(r"[\n;]", text) if row.strip()]
        case "expressions":
            return {parameter_name(name): read_value(value) for name, value in read_assignments(text).items()}
        case "letters":
            return "" if text.strip().lower() in ("none", "-") else "".join(text.replace(",", " ").split()).upper()
    return read_value(text)
