"""What a derivation takes for granted about the parameters, checked again for each set of values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from photonqec.algebra.evaluation import Evaluator, generic_value
from photonqec.algebra.monomials import Monomial
from photonqec.algebra.operator import Operator
from photonqec.algebra.slow_space import SlowSpace, state_text
from photonqec.algebra.translate import PART_SCALE, T, Translator
from photonqec.circuit.values import Entry
from photonqec.derivation.products import Loop
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import with_dependencies
from photonqec.expressions.tree import Apply, Name, Node, walk

_TOLERANCE = 1e-9  # of the terms that should cancel, so that ten typed digits are enough
_ANY_TIMES = [0.37 * 1000.0**power for power in range(-6, 7)]  # no run is known yet, and no unit of time


class KernelGrowsError(PhotonQECError):
    """At these values of `names`, Y leaves more states at rest than it does in general."""

    def __init__(self, part: str, names: set[str], where: str = "") -> None:
        super().__init__(
            f"{part}: no limit exists at these values of {', '.join(sorted(names))}, because Y is singular outside "
            f"P₀{where}. Keep every scaled rate above zero and off resonance, or turn the limit off.",
            [part],
        )
        self.names = names

    def __reduce__(self) -> tuple[object, ...]:
        return PhotonQECError, (str(self), self.parts)


def complex_symbols(entries: list[Entry], definitions: Mapping[str, Node]) -> set[str]:
    """The symbols to treat as complex while they have no value: those that no real setting uses."""
    may_be_complex, real = set[str](), set[str]()
    for entry in entries:
        if entry.kind == "operator":
            conjugated = (x for x in walk(entry.node) if isinstance(x, Apply) and x.function == "conj")
            may_be_complex.update(x.operands[0].name for x in conjugated if isinstance(x.operands[0], Name))
        else:
            (may_be_complex if entry.kind == "complex" else real).update(entry.symbols())
    return with_dependencies(may_be_complex, definitions) - with_dependencies(real, definitions)


@dataclass
class Requirements:
    entries: list[Entry]
    # Each with the size that it is judged against at the least: 1 for S, and none for H, whose unit is free.
    vanishing: list[tuple[Operator, PhotonQECError, float]] = field(default_factory=list)
    determinants: list[tuple[Operator, Loop]] = field(default_factory=list)
    # For each part in its limit, the determinants of Y off its kernel.
    gaps: list[tuple[Operator, str]] = field(default_factory=list)
    spaces: dict[str, SlowSpace] = field(default_factory=dict)  # of typed parts, whose resonances can be anywhere

    def __post_init__(self) -> None:
        # One entry stands for all that hold the same expression. Constants were checked once and for all.
        distinct = {(entry.kind, entry.node): entry for entry in reversed(self.entries)}
        self._changeable = [x for x in reversed(distinct.values()) if any(isinstance(y, Name) for y in walk(x.node))]

    def add_vanishing(self, operator: Operator, fault: PhotonQECError, size: float, translator: Translator) -> None:
        """It may vanish only at the parameters' values, as r² + η² − 1 does."""
        operator = operator.without(PART_SCALE).pruned()
        if not all(symbol.name in {*translator.values, "t"} for symbol in operator.symbols):
            for name, node in reversed(list(translator.definitions.items())):
                operator = operator.subs({translator.symbol(name): translator.scalar(node)}).pruned()
            if not all(symbol.name in {*translator.values, "t"} for symbol in operator.symbols):
                raise fault
        if operator:
            self.vanishing.append((operator, fault, size))
            for time in _ANY_TIMES if T in operator.symbols else [0]:
                try:
                    vanishes = _vanishes(operator, size, Evaluator({"t": time, **translator.values}))
                except PhotonQECError:
                    continue  # it has no value at that time, which a run would report
                if not vanishes:
                    raise fault

    def change_with_time(self, translator: Translator) -> bool:
        """Whether any needs checking at each time. A rate's sign is not among them, since it shows under its root."""
        operators = (x[0] for group in (self.vanishing, self.determinants, self.gaps) for x in group)
        scalars = (translator.scalar(x.node) for x in self._changeable if x.kind not in ("operator", "complex"))
        return any(T in x.symbols for x in operators) or any(T in x.free_symbols and not x.is_real for x in scalars)

    def check(self, values: Mapping[str, complex]) -> None:
        for entry in self._changeable:
            entry.check(values)
        evaluate = Evaluator(values)
        for operator, fault, size in self.vanishing:
            if _known(operator, evaluate) and not _vanishes(operator, size, evaluate):
                raise fault
        for determinant, loop in self.determinants:
            if _known(determinant, evaluate) and abs(sum(determinant.numbers(evaluate).values())) < 1e-12:
                raise loop.singular()
        for gap, name in self.gaps:
            if _known(gap, evaluate) and _is_zero_or_undefined(gap, evaluate):
                raise KernelGrowsError(name, _names([gap]))
        for name, space in self.spaces.items():
            _require_no_resonance(name, space, values)


def _names(operators: Iterable[Operator]) -> set[str]:
    return {symbol.name for operator in operators for symbol in operator.symbols}


def _is_zero_or_undefined(scalar: Operator, evaluate: Evaluator) -> bool:
    try:
        return not scalar.numbers(evaluate)
    except PhotonQECError:
        return True


def _require_no_resonance(part: str, space: SlowSpace, values: Mapping[str, complex]) -> None:
    names, evaluate = _names(cluster.generator for cluster in space.clusters), Evaluator(values)
    if not names or not names <= values.keys():
        return

    def value(monomial: Monomial) -> complex:
        """What pushes may be a drive or have no value. Only Y's own values decide a resonance."""
        own = frozenset(item for item in monomial if {x.name for x in item[0].free_symbols} <= values.keys())
        return evaluate.monomial(own) * complex(generic_value(monomial - own))

    try:
        fast = space.fast_states(value)
        states = [fast.response(push.operator).resonant for push in space.pushes if push.beside is None]
    except PhotonQECError:
        raise KernelGrowsError(part, names) from None  # the general slow states divide by zero here
    for state in filter(None, states):
        raise KernelGrowsError(part, names, f", on the resonant state {state_text(fast.sites, state)}")


def _vanishes(operator: Operator, size: float, evaluate: Evaluator) -> bool:
    for scalar in operator.by_word().values():
        terms = [complex(number) * evaluate.monomial(monomial) for (_, monomial), number in scalar.terms.items()]
        if abs(sum(terms)) > _TOLERANCE * max(size, *map(abs, terms)):
            return False
    return True


def _known(operator: Operator, evaluate: Evaluator) -> bool:
    return all(symbol.name in evaluate.values for symbol in operator.symbols)
