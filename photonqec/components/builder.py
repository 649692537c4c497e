"""What a part's model function builds with: its settings as scalars, its subsystems and its channels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from photonqec.algebra.basis import PAULIS, Site, Word, is_diagonal
from photonqec.algebra.evaluation import Evaluator
from photonqec.algebra.operator import ONE, ZERO, Operator
from photonqec.algebra.pulses import Area, AreaAfter, AreaBefore, Coupling
from photonqec.algebra.slh import SLH, concatenate
from photonqec.algebra.subsystems import LevelSystem, annihilator
from photonqec.algebra.translate import NETWORK_SCALE, PART_SCALE, T, Translator
from photonqec.components.spec import Settings
from photonqec.errors import PhotonQECError, located, quoted, suggestion
from photonqec.expressions.names import canonical_name, parameter_name
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Node, Reference, names_in, substitute, to_text, walk

Scalar = Any  # an int or a sympy expression


@dataclass(frozen=True)
class Ratio:
    """A ratio that must be large for the limit of the setting `flag`, over the photon flux at a port if given."""

    flag: str
    label: str
    numerator: sp.Expr
    denominator: sp.Expr
    flux_at: str | None


class ModelBuilder:
    """Builds one physical model. Its sites have no part name yet, so that equal parts share one limit."""

    i = sp.I
    sqrt, cos, sin = staticmethod(sp.sqrt), staticmethod(sp.cos), staticmethod(sp.sin)

    def __init__(self, settings: Settings, scope: Mapping[str, Node], translator: Translator) -> None:
        self.settings = settings
        self._scope, self._translator = scope, translator
        self._triples: list[SLH] = []
        self._scaled: dict[str, Node] = {}
        self._typed_names: set[str] = set()
        self.inputs: list[str] = []
        self.outputs: list[str] = []
        self.start: dict[Site, int] = {}  # every site, with the level or photon number that it starts in
        self.noise_channels: set[str] = set()
        self.is_source = False
        self.pairs: list[tuple[str, str]] = []
        self.ratios: list[Ratio] = []
        self.scalings: dict[str, dict[str, Scalar]] = {}  # by the flag of each limit, whether on or off
        self.lit_ports: list[tuple[tuple[str, ...], str]] = []
        self.must_vanish: list[tuple[Operator, str, float]] = []
        self.is_typed = False
        self.doubts: list[str] = []
        self.pulses: list[Area] = []

    @property
    def triple(self) -> SLH:
        return concatenate(*self._triples)

    def _scalar(self, key: str, value: object) -> sp.Expr:
        with located(key):
            return self._translator.scalar(substitute(parse(value), self._scope))

    def value(self, key: str) -> sp.Expr:
        return self._scalar(key, self.settings[key])

    def values(self, key: str) -> list[sp.Expr]:
        return [self._scalar(key, value) for value in self.settings[key]]

    def phase(self, angle: Scalar) -> sp.Expr:
        return sp.exp(sp.I * angle)

    def pulse_coupling(self, key: str, releases: bool) -> sp.Expr:
        """With it a mode releases, or else catches, a pulse with the shape in the setting `key`."""
        shape, values = self.value(key), self._translator.values
        area = (AreaAfter if releases else AreaBefore)(shape, T)
        if T not in shape.free_symbols:
            raise PhotonQECError(f"the {key} does not depend on the time t. Write a pulse, such as pulse(t, 0, 2).")
        if all(symbol.name in values for symbol in shape.free_symbols - {T}):
            area.table(Evaluator(values))  # so that the checks report a shape that is no pulse
        self.pulses.append(area)
        return Coupling(shape, area)

    def scale(self, powers: Mapping[str, int]) -> sp.Expr:
        """k if `small_volume` is on, else 1. `powers` tells the reader how the model uses it."""
        self.scalings["small_volume"] = dict(powers)
        return PART_SCALE if self.settings["small_volume"] else sp.S.One

    def network_scale(self, powers: Mapping[str, int]) -> sp.Expr:
        """The k of `far_detuned`, whose limit waits until the network has been composed."""
        self.scalings["far_detuned"] = dict(powers)
        return NETWORK_SCALE if self.settings["far_detuned"] else sp.S.One

    def scaling(self, flag: str) -> dict[str, Scalar]:
        """The powers of k in the limit `flag`, if this part takes it."""
        return self.scalings.get(flag, {}) if self.settings.get(flag) else {}

    def levels(self, names: Sequence[str], start: str | None = None) -> LevelSystem:
        if len(names) < 2 or len(set(names)) < len(names) or not all(re.fullmatch(r"\w+", name) for name in names):
            raise PhotonQECError(f"levels is {quoted(list(names))}. Give two or more different names, such as g, e.")
        site = Site("", "", tuple(names))
        self.start[site] = names.index(start) if start else 0
        return LevelSystem(site)

    def mode(self, name: str = "a", photons: int = 0) -> Operator:
        with located("modes"):
            site = Site("", parameter_name(name))
        if site in self.start:
            raise PhotonQECError(f"the mode {quoted(name)} stands twice. Rename one.")
        self.start[site] = photons
        return annihilator(site)

    def channels(
        self, inputs: list[str], outputs: list[str], S: list[list[Any]] | None = None, L: list[Any] | None = None
    ) -> None:
        self.inputs += inputs
        self.outputs += outputs
        self._triples.append(SLH.of(S, L or [0] * len(inputs)))

    def channel(self, source: str, target: str, S: Any = 1, L: Any = 0) -> None:
        self.channels([source], [target], [[S]], [L])

    def source(self, source: str, target: str, amplitude: Scalar) -> None:
        """A coherent displacement, which scales with k if its light reaches a far-detuned level."""
        self.is_source = True
        self.channel(source, target, L=amplitude)

    def noise(self, name: str, L: Operator) -> None:
        """A channel with no port. It exists only while its L is not zero."""
        if L:
            self.noise_channels.add(name)
            self.channel(name, name, L=L)

    def hamiltonian(self, H: Operator) -> None:
        self._triples.append(SLH.of(H=H))

    def hermitian_pair(self, term: Operator) -> None:
        self.hamiltonian(term + term.dag())

    def driven_together(self, first: str, second: str) -> None:
        """Two inputs that are the legs of one Raman transition."""
        self.pairs.append((first, second))

    def needs_light(self, ports: tuple[str, ...], purpose: str) -> None:
        """The checks report these inputs if all of them are dark."""
        self.lit_ports.append((ports, purpose))

    def must_be_large(
        self, flag: str, label: str, numerator: Scalar, denominator: Scalar = 1, flux_at: str | None = None
    ) -> None:
        self.ratios.append(Ratio(flag, label, sp.S.One * numerator, sp.S.One * denominator, flux_at))

    def scale_symbols(self, key: str) -> None:
        """Make `typed` multiply each symbol in the setting `key` by its power of k."""
        powers = {name: self._scalar(key, power) for name, power in self.settings[key].items()}
        for name, power in powers.items():
            if not (power.is_Number and abs(power) <= 8):
                raise PhotonQECError(f"{key}: the power of k for {name} must be a number such as 1 or 2.")
            if self.settings["small_volume"]:
                factor = Apply("^", (Name(PART_SCALE.name), parse(self.settings[key][name])))
                self._scaled[name] = Apply("*", (factor, Name(name)))
        self.scalings.update({"small_volume": powers} if powers else {})

    def typed(self, key: str, text: object) -> Operator:
        """An operator that the user wrote in terms of this part's levels and modes."""
        with located(key):
            node = parse(text, "operator")
            self._typed_names.update(names_in(node))
            scope = {name: value for name, value in self._scope.items() if self._resolve(Name(name)) is None}
            operator = self._translator.operator(substitute(substitute(node, self._scaled), scope), self._resolve)
            for root in walk(substitute(node, scope)) if key == "L" else ():
                if (
                    isinstance(root, Apply)
                    and root.function == "sqrt"
                    and self._translator.is_negative(root.operands[0])
                ):
                    self.doubts.append(
                        f"L has {quoted(to_text(root))}, the root of a negative number, so the channel acts at the "
                        "positive rate of that size. A rate cannot be negative: for gain, use the adjoint operator."
                    )
            return operator

    def _resolve(self, item: Name | Reference) -> Operator | None:
        modes = {site.name: annihilator(site) for site in self.start if not site.levels}
        atom = next((LevelSystem(site) for site in self.start if site.levels), None)
        if isinstance(item, Name):
            return atom.pauli(item.name) if atom and item.name in PAULIS.keys() - modes else modes.get(item.name)
        match item.function, item.arguments:
            case ("sigma", (row, column)) if atom:
                return atom.sigma(row, column)
            case ("P", (level,)) if atom:
                return atom.sigma(level, level)
            case ("n", (name,)) if canonical_name(name) in modes:
                return modes[canonical_name(name)].dag() * modes[canonical_name(name)]
        raise PhotonQECError(
            f"{item.function}({', '.join(item.arguments)}) is not an operator of this part. List its levels and "
            "modes, then write sigma(g, e), P(e), X, Y or Z for the levels, and a, dag(a) or n(a) for a mode a."
        )

    def require_physical(self) -> None:
        """Ask that S be unitary and H Hermitian, which may hold only at the parameters' values."""
        for name in self.settings["scaling"].keys() - self._typed_names:
            raise PhotonQECError(
                f"scaling names {quoted(name)}, which S, L and H do not use. {suggestion(name, self._typed_names)}"
            )
        triple, self.is_typed = self.triple, True
        for j, row in enumerate(triple.gram()):
            for k in {j, *row}:
                fault = f"S is not unitary: entry ({j + 1}, {k + 1}) of S†S is not {int(j == k)}. Correct S."
                self.must_vanish.append((row.get(k, ZERO) - (ONE if j == k else ZERO), fault, 1))
        fault = "H is not Hermitian. Add the adjoint of each term, with dag()."
        self.must_vanish.append((_beyond_typed_digits(triple.H), fault, 0))


def _beyond_typed_digits(H: Operator) -> Operator:
    """Im H, without what a term and its adjoint differ by in their tenth digit."""

    def transition(word: Word) -> frozenset[tuple[Site, frozenset[int]]]:
        return frozenset((site, frozenset(factor)) for site, factor in word)

    sizes: dict[object, float] = {}
    for (word, monomial), number in H.inexact().terms.items():
        sizes[transition(word), monomial] = max(abs(number), sizes.get((transition(word), monomial), 0))
    rest = H.imag()
    return (
        rest
        if rest.exact
        else rest.where(
            lambda word, monomial: (
                all(is_diagonal(factor) for _, factor in word)
                or abs(rest.terms[word, monomial]) > 1e-9 * sizes.get((transition(word), monomial), 0)
            )
        )
    )
