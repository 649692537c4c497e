"""Checks what a derivation takes for granted at every time of a run, however briefly a drive breaks it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import numpy as np
import sympy as sp

from photonqec.algebra.notation import scalar_text
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import NETWORK_SCALE, PART_SCALE, T
from photonqec.algebra.vectorised import Coefficients
from photonqec.circuit.document import Value
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.requirements import KernelGrowsError
from photonqec.errors import PhotonQECError, located, quoted
from photonqec.experiment.drives import drives_of, sample_times, time_below_zero, time_pieces
from photonqec.expressions.numeric import parameter_values

_MOST_SAMPLES = 200


def _radicands(operators: Iterable[Operator]) -> Iterator[sp.Expr]:
    """The algebra takes the root of a real function of t to be real, so √x·√x† has become x whatever its sign."""
    for monomial in drives_of(operators):
        for base, exponent in monomial:
            roots = [power.base for power in base.atoms(sp.Pow) if not power.exp.is_integer]
            for radicand in (*roots, *([base] if exponent != int(exponent) else [])):
                if T in radicand.free_symbols and all(symbol.is_real for symbol in radicand.free_symbols):
                    yield radicand.xreplace({PART_SCALE: 1, NETWORK_SCALE: 1})


@lru_cache(maxsize=8)
def _physical_operators(derivation: Derivation) -> dict[str, list[Operator]]:
    operators = {name: list(model.physical.triple.operators()) for name, model in derivation.models.items()}
    wires = {block.name: list(block.triple.operators()) for block in derivation.network.blocks if block.tag == "wire"}
    return {name: found for name, found in (wires | operators).items() if drives_of(found)}


def driven_radicands(derivation: Derivation) -> list[sp.Expr]:
    return list(dict.fromkeys(_radicands(x for found in _physical_operators(derivation).values() for x in found)))


def times_to_check(derivation: Derivation, values: Mapping[str, complex], end: float) -> np.ndarray:
    """Times at which the drives, also those that a limit removes, show about all that they do."""
    drives = drives_of(x for found in _physical_operators(derivation).values() for x in found)
    values = {**values, PART_SCALE.name: 1, NETWORK_SCALE.name: 1}
    return sample_times(time_pieces([drive for drive in drives if _is_known(drive, values)], values, end))


def _is_known(monomial: Iterable[tuple[sp.Expr, object]], values: Mapping[str, complex]) -> bool:
    return all(symbol.name in values or symbol is T for base, _ in monomial for symbol in base.free_symbols)


def check_over_time(
    derivation: Derivation, parameters: Mapping[str, Value], end: float, observables: Iterable[Operator] = ()
) -> None:
    if not derivation.translator.uses_time:
        return
    values, requirements = parameter_values(parameters), derivation.requirements
    for name, operators in {**_physical_operators(derivation), "observable": list(observables)}.items():
        for radicand in dict.fromkeys(_radicands(operators)):
            if _is_known([(radicand, 1)], values) and (time := time_below_zero(radicand, values, end)) is not None:
                requirements.check(parameter_values(parameters, time))  # a setting's own message is the clearer
                raise PhotonQECError(
                    f"{name}: {quoted(scalar_text(radicand))} stands under a root, as a rate does, and is negative at "
                    f"t = {time:.6g}. Keep it at zero or above, or shorten t_end.",
                    [name] if name in derivation.models else [],
                )
    if requirements.change_with_time(derivation.translator):
        times = times_to_check(derivation, values, end)
        _require_open_gaps(requirements.gaps, values, times)
        for time in times[:: 1 + len(times) // _MOST_SAMPLES].tolist():
            with located(f"at t = {time:.6g}"):
                requirements.check(parameter_values(parameters, time))


def _require_open_gaps(gaps: list[tuple[Operator, str]], values: Mapping[str, complex], times: np.ndarray) -> None:
    """A gap that turns round between two samples has passed through zero."""
    for gap, part in gaps:
        monomials = [monomial for _, monomial in gap.terms]
        if T in gap.symbols and all(_is_known(monomial, values) for monomial in monomials):
            sampled = np.array(list(gap.terms.values()), complex) @ Coefficients(monomials, values)(times)
            turns = sampled[1:] * sampled[:-1].conj()
            for j in np.flatnonzero((turns.real < 0) & (np.abs(turns.imag) < -1e-9 * turns.real))[:1]:
                time = np.interp(0, [-abs(sampled[j]), abs(sampled[j + 1])], times[j : j + 2])
                with located(f"at t = {time:.3g}"):
                    raise KernelGrowsError(part, {symbol.name for symbol in gap.symbols})
