"""Names such as `sm` in a custom part. Read as numbers, they drop out of the equation and no run asks for them."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from photonqec.circuit.values import Entry
from photonqec.errors import Problem
from photonqec.expressions.advice import advice_on_name


def misspelt_operators(entries: Iterable[Entry], parameters: Collection[str]) -> list[Problem]:
    found = (
        Problem("warning", f"{entry.place}: {name} is read as a number with no value. {advice}", entry.parts)
        for entry in entries
        if entry.kind == "operator"
        for name in entry.symbols()
        if name not in parameters and (advice := advice_on_name(name))
    )
    return list(dict.fromkeys(found))
