"""Gives a circuit's derivation: a recent one if that still holds, and with values where symbols swell."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from photonqec.algebra.monomials import TooManyTermsError
from photonqec.circuit.document import Circuit, Experiment, Value
from photonqec.circuit.pqec_writer import physics_key
from photonqec.circuit.structure import check_structure
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.requirements import KernelGrowsError
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import parameter_values, try_evaluate
from photonqec.expressions.parser import parse
from photonqec.system.caches import CACHES

# Sizes of a coefficient past which nobody can read it, and past which deriving again is cheaper than evaluating it.
_UNREADABLE, _UNWIELDY = 5000, 150


def parameter_shapes(circuit: Circuit) -> dict[str, Value]:
    return {name: x if isinstance(x, str) and not _is_constant(x) else 0 for name, x in circuit.parameters.items()}


@lru_cache(maxsize=1024)
def _is_constant(text: str) -> bool:
    """Such as `2*pi*5 MHz`, which a slider rewrites as it does a plain number."""
    try:
        return try_evaluate(parse(text), {}) is not None
    except PhotonQECError:
        return False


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
    if CACHES.bulks.get(hash(key), int) <= largest:
        try:
            symbolic = _recent_or_new(circuit, key, by_value=False)
            if CACHES.bulks.put(hash(key), symbolic.bulk) <= largest:
                return symbolic
        except TooManyTermsError:
            CACHES.bulks.put(hash(key), math.inf)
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
    for (known, _), derivation in CACHES.derivations.newest_first():
        if known == key and derivation.translator.by_value == by_value and derivation.holds_for(values):
            derivation.translator.use(values)
            break
    else:
        with _collector_paused():
            derivation = _with_resonances(circuit, by_value, frozenset())
    return CACHES.derivations.put((key, derivation), derivation)


def _with_resonances(circuit: Circuit, by_value: bool, pinned: frozenset[str]) -> Derivation:
    """Where a limit's kernel is larger at the present values, the limit is taken again with those put in."""
    try:
        return Derivation(circuit, by_value, pinned)
    except KernelGrowsError as larger:
        if larger.names <= pinned:
            raise
        try:
            return _with_resonances(circuit, by_value, pinned | larger.names)
        except PhotonQECError as error:
            raise error if "resonance" in str(error) else larger from None
