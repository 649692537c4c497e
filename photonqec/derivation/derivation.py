"""The whole route from a circuit to its triple."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property

from photonqec.algebra.basis import Site
from photonqec.algebra.operator import Operator
from photonqec.algebra.slh import SLH, concatenate, permutation, series
from photonqec.algebra.translate import Translator
from photonqec.circuit.document import Circuit, PortRef
from photonqec.circuit.flatten import flatten
from photonqec.circuit.values import entries
from photonqec.components.structure import OUTER
from photonqec.derivation.cascade import reduce_network
from photonqec.derivation.far_detuning import FarDetuning
from photonqec.derivation.fields import Field, output_fields
from photonqec.derivation.network import connect
from photonqec.derivation.parts import LimitStep, PartModel, build_physical, reduce_part, remaining_sites
from photonqec.derivation.products import Evaluation
from photonqec.derivation.requirements import KernelGrowsError, Requirements, complex_symbols
from photonqec.errors import PhotonQECError
from photonqec.expressions.numeric import ordered_definitions, parameter_values


class Derivation:
    """A circuit's network and its L and H. It serves any parameter values that it `holds_for`.

    The master equation needs no S, so S is composed only when `triple` is asked for.
    """

    def __init__(self, circuit: Circuit, by_value: bool = False, pinned: Collection[str] = ()) -> None:
        self.flat = flatten(circuit)
        definitions, values = ordered_definitions(circuit.parameters), parameter_values(circuit.parameters)
        self.requirements = Requirements(entries(self.flat))
        for entry in self.requirements.entries:
            entry.check(values)
        self.translator = Translator(
            definitions, values, complex_symbols(self.requirements.entries, definitions), by_value, pinned
        )
        self.models = {name: self._model(name) for name in self.flat.parts}
        blocks = [block for model in self.models.values() for block in model.blocks]
        self.network = connect(blocks, self.flat.wires, self.translator)
        self.subnetworks = reduce_network(self.network)
        self.detuning = FarDetuning(list(self.models.values()), self.network, self.subnetworks)
        start = {site: level for model in self.models.values() for site, level in model.start.items()}
        self.start: dict[Site, int] = remaining_sites(start, self.detuning.space)
        self.limits: list[LimitStep] = [model.limit for model in self.models.values() if model.limit]
        self.requirements.gaps = [(x, step.parts[0]) for step in self.limits for x in step.space.determinants()]
        self.requirements.spaces = {
            name: model.limit.space for name, model in self.models.items() if model.limit and model.physical.is_typed
        }
        self.inputs = self._in_order([end for sub in self.subnetworks for end in sub.inputs], inputs=True)
        self.outputs = self._in_order([end for sub in self.subnetworks for end in sub.outputs], inputs=False)
        evaluation = Evaluation(self.detuning.triple_of)
        triple, steps = self._compose(evaluation, set())
        self.limits += steps
        self.requirements.determinants = evaluation.determinants
        self.requirements.check(values)
        self.L, self.H = triple.L, triple.H

    def holds_for(self, values: Mapping[str, complex]) -> bool:
        """False if these values need a derivation of their own. Values that are at fault raise their error."""
        try:
            if holds := self.translator.holds_for(values):
                self.requirements.check(values)
        except KernelGrowsError:
            return False
        return holds

    def _model(self, name: str) -> PartModel:
        physical = build_physical(self.flat.parts[name], self.translator)
        for operator, fault, size in physical.must_vanish:
            self.requirements.add_vanishing(operator, PhotonQECError(f"{name}: {fault}", [name]), size, self.translator)
        return reduce_part(self.flat.parts[name], physical)

    def _in_order(self, ends: list[PortRef], inputs: bool) -> list[PortRef]:
        """The circuit's own terminals, then open ports, then channels with no port, each in file order."""
        place: dict[PortRef, tuple[int, int]] = {}
        for model in self.models.values():
            names = model.physical.inputs if inputs else model.physical.outputs
            ports = {port.name for port in model.part.ports}
            for name in names:
                rank = (
                    0 if name == OUTER and "." not in model.part.name else 1 if name in ports | {OUTER, "vacuum"} else 2
                )
                place[PortRef(model.part.name, name)] = (rank, len(place))
        return sorted(ends, key=lambda end: (place.get(end, (3, 0)), end))

    def _compose(self, evaluate: Evaluation, columns: set[int] | None) -> tuple[SLH, list[LimitStep]]:
        fast = self.detuning.fast
        ordered = list(dict.fromkeys([*fast, *self.subnetworks]))
        triples, steps = [evaluate(sub.product, columns) for sub in ordered], []
        if fast:
            names = tuple(channel_name(end) for sub in fast for end in sub.outputs)
            limit, step = self.detuning.limit(concatenate(*triples[: len(fast)]), names)
            triples[: len(fast)], steps = [limit], [step]
        output_at = {end: j for j, end in enumerate(end for sub in ordered for end in sub.outputs)}
        input_at = {end: j for j, end in enumerate(self.inputs)}
        sorting = permutation(input_at[end] for sub in ordered for end in sub.inputs)
        whole = series(permutation(output_at[end] for end in self.outputs), concatenate(*triples), sorting)
        return whole.map(Operator.pruned), steps

    @cached_property
    def bulk(self) -> int:
        """The size of the longest coefficient. Loops with symbols in them make it swell."""
        return max(x.bulk for x in (self.H, *self.L, *(x for x, _ in self.requirements.determinants)))

    @cached_property
    def triple(self) -> SLH:
        return self._compose(Evaluation(self.detuning.triple_of), None)[0]

    @cached_property
    def fields(self) -> dict[PortRef, Field]:
        """The field that leaves each output, open or wired."""
        return output_fields(self.network, self.detuning.space.restrict)

    def field_into(self, end: PortRef) -> Field:
        return self.fields[self.network.links[end].source] if end in self.network.links else {}

    def is_laser(self, part: str) -> bool:
        return self.models[part].physical.is_source

    def lacks_cutoff(self, site: Site) -> bool:
        """Whether it is a mode whose levels are left to each run."""
        return not site.levels and "cutoff" not in self.flat.parts[site.part].chosen

    def dimension(self, site: Site) -> int:
        """For a mode with no cutoff of its own, the least that an export keeps."""
        return len(site.levels) or self.flat.parts[site.part].settings["cutoff"]


def channel_name(end: PortRef) -> str:
    return end.component if end.port == OUTER else str(end)
