"""The ratios that each limit needs to be large, at given values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.slow_space import Push, SlowSpace
from photonqec.algebra.translate import T, Translator
from photonqec.algebra.vectorised import Coefficients, of_time
from photonqec.circuit.document import PortRef
from photonqec.circuit.flatten import FlatPart
from photonqec.components import PART_TYPES
from photonqec.components.builder import Ratio
from photonqec.derivation.derivation import Derivation
from photonqec.derivation.parts import build_physical
from photonqec.errors import PhotonQECError

Values = Mapping[str, complex]

SMALLEST_RATIO = 10

_MOST_TIMES = 40  # at which a typed part's fast states are worked out


@dataclass(frozen=True)
class LimitRatio:
    part: str
    flag: str  # the setting that takes the limit
    label: str
    value: float | None  # its least over the times, or None if a symbol has no value
    limit_taken: bool


class _Light:
    """The lasers' light into a port, or any other driven operator."""

    def __init__(self, light: Operator) -> None:
        shapes = light.inexact().by_monomial()
        words = list(light.by_word())
        self._monomials = list(shapes)
        self._numbers = np.array([[x.terms.get((word, frozenset()), 0) for x in shapes.values()] for word in words])

    def flux(self, values: Values, times: np.ndarray) -> np.ndarray:
        """A bound: the square of the summed sizes of its terms."""
        if not self._monomials:
            return np.zeros(len(times))
        return np.abs(self._numbers @ Coefficients(self._monomials, values)(times)).sum(axis=0) ** 2

    def steady_flux(self, constant: Evaluator) -> float:
        if not self._monomials:
            return 0
        return sum(map(abs, self._numbers.dot([constant.monomial(x) for x in self._monomials]).tolist())) ** 2

    def bandwidth(self, values: Values, times: np.ndarray) -> float:
        """√(∫|df/dt|² / ∫|f|²) between its jumps, whose effect the flux already bounds."""
        if len(times) < 2 or not self._monomials:
            return 0
        at, step = Coefficients(self._monomials, values), 1e-7 * np.gradient(times)
        before, now, after = (self._numbers @ at(times + shift * step) for shift in (-1, 0, 1))
        slopes = np.minimum(np.abs(after - now), np.abs(now - before)) / step
        moving, whole = (np.trapezoid((np.abs(x) ** 2).sum(axis=0), times) for x in (slopes, now))
        return math.sqrt(moving / whole) if whole else 0


_Quotient = Callable[[sp.Expr, sp.Expr, _Light | None], float]


class Ratios:
    """With `doubtful`, only those that may warn: their limit is taken, and they hold a value which the user set."""

    def __init__(self, derivation: Derivation, doubtful: bool) -> None:
        self._derivation, self._doubtful, self._lights = derivation, doubtful, dict[object, _Light]()
        self._declared: dict[tuple[sp.Expr, sp.Expr, _Light | None], list[tuple[str, Ratio]]] = {}
        self._typed = {name: x.limit.space for name, x in derivation.models.items() if x.limit and x.physical.is_typed}
        for name, model in derivation.models.items():
            for ratio in model.physical.ratios:
                if not doubtful or (model.part.settings[ratio.flag] and _holds_own_values(model.part, ratio)):
                    light = self._light_into(name, ratio.flux_at) if ratio.flux_at else None
                    self._declared.setdefault((ratio.numerator, ratio.denominator, light), []).append((name, ratio))

    def _light_into(self, part: str, port: str) -> _Light:
        field = self._derivation.field_into(PortRef(part, port))
        light = Operator.sum(x for name, x in field.items() if self._derivation.is_laser(name))
        # Beams that differ only in which parts they have met have one bound.
        key = frozenset((x.fingerprint(), count) for x, count in _distinct_scalars(light))
        if key not in self._lights:
            self._lights[key] = _Light(light)
        return self._lights[key]

    def at(self, values: Values, times: np.ndarray) -> list[LimitRatio]:
        """The least value of each ratio of each part. Those that are infinite are left out."""
        found: dict[tuple[str, str], LimitRatio] = {}
        kinds = (self._of_table_parts, self._of_typed_parts, *([self._of_fast_drives] if len(times) > 1 else []))
        for ratio in (ratio for kind in kinds for ratio in kind(values, times)):
            known = found.setdefault((ratio.part, ratio.label), ratio)
            if ratio.value is not None and ratio.value < (known.value or 0):
                found[ratio.part, ratio.label] = ratio
        return [ratio for ratio in found.values() if ratio.value != math.inf]

    def _of_table_parts(self, values: Values, times: np.ndarray) -> Iterator[LimitRatio]:
        least = _over_time(values, times) if self._derivation.translator.uses_time else _steady(values)
        for key, owners in self._declared.items():
            try:
                value = least(*key)
            except (PhotonQECError, ArithmeticError):
                value = None
            if self._doubtful and (value is None or value >= SMALLEST_RATIO):
                continue
            for name, ratio in owners:
                yield LimitRatio(
                    name, ratio.flag, ratio.label, value, self._derivation.flat.parts[name].settings[ratio.flag]
                )

    def _of_typed_parts(self, values: Values, times: np.ndarray) -> Iterator[LimitRatio]:
        for name, space in self._typed.items():
            driven = any(
                T in x.symbols for x in (*(c.generator for c in space.clusters), *(p.operator for p in space.pushes))
            )
            chosen = times[:: 1 + len(times) // _MOST_TIMES] if driven else times[:1]
            try:
                amplitudes = np.array([_amplitudes(space, {**values, "t": time}) for time in chosen]).max(axis=0)
            except PhotonQECError:
                yield LimitRatio(name, "small_volume", "gap / slow rates", None, True)
                continue
            for push, amplitude in zip(space.pushes, amplitudes.tolist(), strict=True):
                if push.input is not None and amplitude:
                    light = self._light_into(name, self._derivation.models[name].physical.inputs[push.input])
                    flux = 0.0
                    with suppress(PhotonQECError):
                        flux = float(light.flux(values, times).max())
                    amplitude = amplitude**2 * flux if flux else 0
                yield LimitRatio(
                    name, "small_volume", f"gap / {push.cause}", 1 / amplitude if amplitude else math.inf, True
                )

    def _of_fast_drives(self, values: Values, times: np.ndarray) -> Iterator[LimitRatio]:
        """A limit takes each drive as slow. One that turns as fast as a scaled rate may be resonant with it."""
        for name, flag, gap, drive in self._gaps_and_drives(values, times):
            with suppress(PhotonQECError):
                if bandwidth := drive.bandwidth(values, times):
                    taken = self._derivation.flat.parts[name].settings[flag]
                    yield LimitRatio(name, flag, "gap / bandwidth of a drive", gap() / bandwidth, taken)

    def _gaps_and_drives(
        self, values: Values, times: np.ndarray
    ) -> Iterator[tuple[str, str, Callable[[], float], _Light]]:
        def least(expr: sp.Expr) -> Callable[[], float]:
            return lambda: float(np.min(np.abs(of_time(expr, Evaluator(values))(times))))

        for (_, _, light), owners in self._declared.items():
            # A rate that must outrun the photons must outrun their envelope too.
            for name, ratio in owners:
                if ratio.flag == "small_volume" and isinstance(light, _Light):
                    yield name, ratio.flag, least(ratio.numerator / ratio.denominator), light
        for name, model in self._derivation.models.items():
            scaled = model.physical.scaling("far_detuned")
            if scaled and not (self._doubtful and model.part.chosen.isdisjoint(scaled)):
                gap = least(sp.sqrt(sum(model.physical.value(key) ** 2 for key in scaled)))
                yield from ((name, "far_detuned", gap, self._light_into(*port)) for port in model.far_detuned_ports)
        for name, space in self._typed.items():
            inputs = self._derivation.models[name].physical.inputs
            for push in (push for push in space.pushes if push.beside is None):
                drive = _Light(push.operator) if push.input is None else self._light_into(name, inputs[push.input])
                yield (
                    name,
                    "small_volume",
                    partial(_gap_met, space, push, {**values, "t": times[len(times) // 2]}),
                    drive,
                )


def _steady(values: Values) -> _Quotient:
    """In plain numbers, since each point of a sweep asks for dozens."""
    constant, fluxes = Evaluator(values), dict[_Light | None, float]({None: 1})

    def quotient(numerator: sp.Expr, denominator: sp.Expr, light: _Light | None) -> float:
        if light and light not in fluxes:
            fluxes[light] = light.steady_flux(constant)
        above, below = abs(constant(numerator)), abs(constant(denominator)) * fluxes[light]
        return above / below if below else math.inf

    return quotient


def _over_time(values: Values, times: np.ndarray) -> _Quotient:
    constant, fluxes = Evaluator(values), dict[_Light | None, np.ndarray]({None: np.ones(1)})

    @np.errstate(all="ignore")
    def least(numerator: sp.Expr, denominator: sp.Expr, light: _Light | None) -> float:
        if light and light not in fluxes:
            fluxes[light] = light.flux(values, times)
        above, below = (np.abs(of_time(x, constant)(times)) for x in (numerator, denominator))
        return float(np.fmin.reduce(above / (below * fluxes[light]), None, initial=math.inf))

    return least


def _gap_met(space: SlowSpace, push: Push, values: Values) -> float:
    """The rate at which Y moves the states that a term leads to."""
    fast = space.fast_states(Evaluator(values).monomial)
    responses = map(fast.response, push.operator.by_monomial().values())  # each apart from its drive, which may be off
    return min((x.pushed / x.size for x in responses if x.size), default=math.inf)


def _distinct_scalars(light: Operator) -> list[tuple[Operator, int]]:
    scalars: dict[object, list[Operator]] = {}
    for scalar in light.by_word().values():
        scalars.setdefault(scalar.fingerprint(), []).append(scalar)
    return [(alike[0], len(alike)) for alike in scalars.values()]


def _amplitudes(space: SlowSpace, values: Values) -> list[float]:
    fast, amplitudes = space.fast_states(Evaluator(values).monomial), []
    for push in space.pushes:
        response = fast.response(push.operator)
        if push.beside is not None:
            amplitudes.append(response.size / (fast.size(push.beside) or math.inf))
        else:
            amplitudes.append(math.inf if response.resonant else response.size)
    return amplitudes


def _holds_own_values(part: FlatPart, ratio: Ratio) -> bool:
    numeric = {x.key: x.kind for x in PART_TYPES[part.type].settings if x.kind in ("real", "rate", "rates", "complex")}
    numeric = {key: kind for key, kind in numeric.items() if part.settings[key] != 0}
    named = tuple(
        (key, (key,) * len(value) if numeric.get(key) == "rates" else key if key in numeric else value)
        for key, value in part.settings.items()
    )
    return not part.chosen.isdisjoint(_settings_by_ratio(part.type, named).get(ratio.label, part.chosen))


@lru_cache(maxsize=64)
def _settings_by_ratio(kind: str, named: tuple[tuple[str, object], ...]) -> dict[str, set[str]]:
    """Found by building the part with each setting as a symbol of its own name."""
    ratios = build_physical(FlatPart("", kind, dict(named), (), {}, frozenset()), Translator({}, {})).ratios
    return {x.label: {symbol.name for symbol in x.numerator.free_symbols | x.denominator.free_symbols} for x in ratios}


@lru_cache(maxsize=16)
def ratios_of(derivation: Derivation, doubtful: bool = False) -> Ratios:
    return Ratios(derivation, doubtful)
