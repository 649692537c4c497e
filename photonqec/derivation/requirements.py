"""What a derivation takes for granted about the parameters, checked again for each set of values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import Operator
from photonqec.algebra.translate import PART_SCALE, T, Translator
from photonqec.circuit.values import Entry
from photonqec.derivation.products import Loop
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import with_dependencies
from photonqec.expressions.tree import Apply, Name, Node, walk

_TOLERANCE = 1e-9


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
    vanishing: list[tuple[Operator, PhotonQECError]] = field(default_factory=list)
    determinants: list[tuple[Operator, Loop]] = field(default_factory=list)
    # For each part in its limit, the determinants of Y off its kernel.
    gaps: list[tuple[Operator, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        # One entry stands for all that hold the same expression. Constants were checked once and for all.
        distinct = {(entry.kind, entry.node): entry for entry in reversed(self.entries)}
        self._changeable = [x for x in reversed(distinct.values()) if any(isinstance(y, Name) for y in walk(x.node))]

    def add_vanishing(self, operator: Operator, fault: PhotonQECError, translator: Translator) -> None:
        """It may vanish only at the parameters' values, as r² + η² − 1 does."""
        operator = operator.without(PART_SCALE).pruned()
        if not all(symbol.name in {*translator.values, "t"} for symbol in operator.symbols):
            for name, node in reversed(list(translator.definitions.items())):
                operator = operator.subs({translator.symbol(name): translator.scalar(node)}).pruned()
            if not all(symbol.name in {*translator.values, "t"} for symbol in operator.symbols):
                raise fault
        if operator:
            self.vanishing.append((operator, fault))
            self._check_vanishing(Evaluator({"t": 0.37, **translator.values}))

    def _check_vanishing(self, evaluate: Evaluator) -> None:
        for operator, fault in self.vanishing:
            if _known(operator, evaluate) and any(abs(x) > _TOLERANCE for x in operator.numbers(evaluate).values()):
                raise fault

    def change_with_time(self, translator: Translator) -> bool:
        """Whether any needs checking at each time. A rate's sign is not among them, since it shows under its root."""
        operators = (x for x, _ in (*self.vanishing, *self.determinants, *self.gaps))
        scalars = (translator.scalar(x.node) for x in self._changeable if x.kind not in ("operator", "complex"))
        return any(T in x.symbols for x in operators) or any(T in x.free_symbols and not x.is_real for x in scalars)

    def check(self, values: Mapping[str, complex]) -> None:
        for entry in self._changeable:
            entry.check(values)
        evaluate = Evaluator(values)
        self._check_vanishing(evaluate)
        for determinant, loop in self.determinants:
            if _known(determinant, evaluate) and abs(sum(determinant.numbers(evaluate).values())) < 1e-12:
                raise loop.singular()
        for gap, name in self.gaps:
            if _known(gap, evaluate) and not gap.numbers(evaluate):
                names = ", ".join(sorted(symbol.name for symbol in gap.symbols))
                raise PhotonQECError(
                    f"{name}: no limit exists at these values of {names}, because Y is singular outside P₀. "
                    "Keep every scaled rate above zero, or turn small_volume off.",
                    [name],
                )


def _known(operator: Operator, evaluate: Evaluator) -> bool:
    return all(symbol.name in evaluate.values for symbol in operator.symbols)
