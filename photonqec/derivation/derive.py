"""Gives a circuit's derivation: a recent one if that still holds, and with values where symbols swell."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from photonqec.algebra.monomials import TooManyTermsError
from photonqec.circuit.document import Circuit, Experiment, Value
from photonqec.circuit.pqec_writer import physics_key
from photonqec.circuit.structure import check_structure
from photonqec.derivation.derivation import Derivation
from photonqec.expressions.numeric import parameter_values

_MOST_RECENT = 8
# Sizes of a coefficient past which nobody can read it, and past which deriving again is cheaper than evaluating it.
_UNREADABLE, _UNWIELDY = 5000, 150

_recent: list[tuple[str, Derivation]] = []
_bulks: dict[int, float] = {}  # by the hash of a structure, so that each new value need not find it out again


def parameter_shapes(circuit: Circuit) -> dict[str, Value]:
    return {name: value if isinstance(value, str) else 0 for name, value in circuit.parameters.items()}


def structure_key(circuit: Circuit) -> str:
    """Equal for circuits that differ only in their drawing, their experiment or their parameters' plain numbers."""
    return physics_key(replace(circuit, parameters=parameter_shapes(circuit), experiment=Experiment()))


def derive(circuit: Circuit) -> Derivation:
    """To be read: parameters stay symbols for as long as that can be printed."""
    return _derive(circuit, _UNREADABLE)


def derive_for_numbers(circuit: Circuit) -> Derivation:
    """To be evaluated: parameters stay symbols for as long as that saves work."""
    return _derive(circuit, _UNWIELDY)


def _derive(circuit: Circuit, largest: int) -> Derivation:
    check_structure(circuit)
    key = structure_key(circuit)
    if _bulks.get(hash(key), 0) <= largest:
        try:
            symbolic = _recent_or_new(circuit, key, by_value=False)
            _bulks[hash(key)] = symbolic.bulk
        except TooManyTermsError:
            _bulks[hash(key)] = math.inf
        if _bulks[hash(key)] <= largest:
            return symbolic
    return _recent_or_new(circuit, key, by_value=True)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Terms hold no cycles, and searching them for some takes half of a large derivation."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _recent_or_new(circuit: Circuit, key: str, by_value: bool) -> Derivation:
    values = parameter_values(circuit.parameters)
    for entry in _recent:
        derivation = entry[1]
        if entry[0] == key and derivation.translator.by_value == by_value and derivation.translator.holds_for(values):
            derivation.requirements.check(values)
            derivation.translator.use(values)
            _recent.remove(entry)
            break
    else:
        with _collector_paused():
            derivation = Derivation(circuit, by_value)
    _recent[:] = [(key, derivation), *_recent[: _MOST_RECENT - 1]]
    return derivation
