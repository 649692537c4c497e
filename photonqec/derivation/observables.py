"""Operators that the user types in terms of a circuit's parts, such as `Z(Q1)*Z(Q2)` or `flux(K.out1)`."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from photonqec.algebra.basis import Site, fock_unit, with_parity
from photonqec.algebra.operator import Operator
from photonqec.algebra.subsystems import LevelSystem, annihilator, local
from photonqec.circuit.document import PortRef
from photonqec.components.structure import OUTER
from photonqec.derivation.derivation import Derivation, channel_name
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import VARIANCE, Apply, Name, Node, Reference, to_text
from photonqec.inputs import limits

_FORMS = (
    "X(Q1), Y(Q1), Z(Q1), P(R1, g), sigma(R1, h, g), a(K1), n(K1), q(K1), p(K1), P(K1, 2), parity(K1), "
    "field(K1.out1) or flux(K1.out1)"
)
_OF_A_MODE: dict[str, Callable[[Operator], Operator]] = {
    "a": lambda a: a,
    "n": lambda a: a.dag() * a,
    "q": lambda a: (a + a.dag()) / sp.sqrt(2),
    "p": lambda a: a.imag() * sp.sqrt(2),
}
_MOST_DEFAULTS = 24


def find_site(derivation: Derivation, name: str, levels: bool | None = None) -> Site:
    """A part's name stands for its level system, or for its only mode. Other modes are `Part.mode`."""
    sites = [site for site in derivation.start if levels in (None, bool(site.levels))]
    matches = [site for site in sites if str(site) == name] or [site for site in sites if site.part == name]
    if len(matches) == 1:
        return matches[0]
    kind = {None: "level system or mode", True: "level system", False: "mode"}[levels]
    fault = f"has more than one {kind}" if matches else f"is no {kind} of this circuit"
    parts = [name] if name in derivation.models else []
    raise PhotonQECError(f"{quoted(name)} {fault}. {suggestion(name, map(str, matches or sites))}", parts)


def _field(derivation: Derivation, name: str) -> Operator:
    outputs = {channel_name(end): end for end in derivation.fields}
    if name in outputs:
        return Operator.sum(derivation.fields[outputs[name]].values())
    inputs = {channel_name(end): end for block in derivation.network.blocks for end in block.inputs}
    if name not in inputs:
        raise PhotonQECError(f"there is no port {quoted(name)}. {suggestion(name, {**outputs, **inputs})}")
    return Operator.sum(derivation.field_into(inputs[name]).values())


def _transition(derivation: Derivation, name: str, row: str, column: str) -> Operator:
    """Between two levels of an atom, or else two photon numbers of a mode."""
    own = [site for site in derivation.start if name in (str(site), site.part)]
    are_numbers = all(x.isascii() and x.isdigit() and len(x) < 9 for x in (row, column))
    if own and not any(site.levels for site in own) and not are_numbers:
        raise PhotonQECError(f"{quoted(name)} has a mode and no atom. Give a photon number, as in P({name}, 1).")
    if not are_numbers or all(site.levels for site in own) or any(row in site.levels for site in own):
        return LevelSystem(find_site(derivation, name, True)).sigma(row, column)
    limits.require_at_most(max(int(row), int(column)), limits.CUTOFF - 1, "the photon number", "Lower it.")
    return local(find_site(derivation, name, False), fock_unit(int(row), int(column)))


def _resolve(derivation: Derivation, item: Name | Reference) -> Operator | None:
    match item:
        case Name():
            return None
        case Reference("X" | "Y" | "Z" as letter, (name,)):
            return LevelSystem(find_site(derivation, name, True)).pauli(letter)
        case Reference("P", (name, level)):
            return _transition(derivation, name, level, level)
        case Reference("sigma", (name, row, column)):
            return _transition(derivation, name, row, column)
        case Reference(function, (name,)) if function in _OF_A_MODE:
            return _OF_A_MODE[function](annihilator(find_site(derivation, name, False)))
        case Reference("parity", (name,)):
            return local(find_site(derivation, name, False), with_parity())
        case Reference("field" | "flux" as function, (name,)):
            field = _field(derivation, name)
            return field if function == "field" else field.dag() * field
    raise PhotonQECError(f"{item.function}(…) has the wrong number of arguments. Write {_FORMS}.")


def _before_limit(derivation: Derivation, item: Name | Reference) -> Operator | None:
    """An operator on a level or mode that lives on only inside its part's slow states."""
    if not isinstance(item, Reference) or item.function not in ("P", "sigma", *_OF_A_MODE) or not item.arguments:
        return None
    name, *levels = item.arguments
    for part, model in derivation.models.items():
        sites = [x._replace(part=part) for x in model.physical.start] if model.limit and model.physical.is_typed else []
        sites = [x for x in sites if bool(x.levels) == bool(levels) and x not in derivation.start]
        for site in (x for x in sites if name == str(x) or (name == part and len(sites) == 1)):
            if len(levels) == {"P": 1, "sigma": 2}.get(item.function, 0) and set(levels) <= set(site.levels):
                if levels:
                    return LevelSystem(site).sigma(levels[0], levels[-1])
                return _OF_A_MODE[item.function](annihilator(site))
    return None


def _in_limit(derivation: Derivation, operator: Operator) -> Operator:
    """P₀·operator·P₀ for each part that it names before its limit."""
    for part in sorted({site.part for site in operator.sites - derivation.start.keys()}):
        step, physical = derivation.models[part].limit, derivation.models[part].physical.start
        assert step is not None
        if any(site.part == part and site._replace(part="") not in physical for site in operator.sites):
            raise PhotonQECError(f"it mixes {part}'s own levels with those of its limit. Use one kind.", [part])
        unnamed = operator.renamed(lambda site, part=part: site._replace(part="") if site.part == part else site)  # type: ignore[misc]
        operator = step.space.restrict(unnamed).renamed(lambda site, part=part: site._replace(part=site.part or part))  # type: ignore[misc]
    return operator


def observable(derivation: Derivation, text: str) -> Operator:
    """The operator that a column is about. That of var(A) is A."""
    with located(f"observable {quoted(text)}"):
        node = parse(text, "operator")
        return _in_limit(derivation, _typed(derivation, _inside_variance(node) or node))


def _inside_variance(node: Node) -> Node | None:
    return node.operands[0] if isinstance(node, Apply) and node.function == VARIANCE else None


def variance_operators(derivation: Derivation, text: str) -> tuple[Operator, Operator] | None:
    """A and A†A, if the text is var(A)."""
    with located(f"observable {quoted(text)}"):
        if (node := _inside_variance(parse(text, "operator"))) is None:
            return None
        operator = _typed(derivation, node)
        return _in_limit(derivation, operator), _in_limit(derivation, operator.dag() * operator)


def _typed(derivation: Derivation, node: Node) -> Operator:
    def resolve(item: Name | Reference) -> Operator | None:
        try:
            return _resolve(derivation, item)
        except PhotonQECError:
            if (physical := _before_limit(derivation, item)) is None:
                raise
            return physical

    return derivation.translator.operator(node, resolve)


def reference(function: str, name: str, *levels: str) -> str:
    """The text of an operator on a part, whatever its name holds."""
    return to_text(Reference(function, (name, *levels)))


def state_observables(derivation: Derivation) -> list[str]:
    """Photon numbers, and the population of every level but the first."""
    texts = []
    for site in derivation.start:
        alone = sum(other.part == site.part and not other.levels for other in derivation.start) == 1
        texts += [reference("P", str(site), level) for level in site.levels[1:]]
        texts += [] if site.levels else [reference("n", site.part if alone else str(site))]
    return texts


def flux_observables(derivation: Derivation) -> list[str]:
    """The photon flux at each open port that any light leaves."""
    ports = {PortRef(part.name, port.name) for part in derivation.flat.parts.values() for port in part.ports}
    lit = (end for end, field in zip(derivation.outputs, derivation.L, strict=True) if field)
    return [reference("flux", channel_name(end)) for end in lit if end in ports or end.port in (OUTER, "absorbed")]


def default_observables(derivation: Derivation) -> list[str]:
    """What to plot for a circuit that stores no state."""
    texts = [*state_observables(derivation), *flux_observables(derivation)]
    # A name that holds both kinds of quote cannot be typed.
    return [text for text in texts if not ('"' in text and text.count("'") > 2)][:_MOST_DEFAULTS]
