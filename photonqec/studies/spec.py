"""What an entry of the table of studies is made of."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.inputs.options import RunOptions
from photonqec.studies.inputs import RUN_OPTIONS, Input
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.inspection.views import Overview
    from photonqec.results import Result

Found = TypeVar("Found", bound="Result")

EVERY_OPTION = tuple(RUN_OPTIONS)


@dataclass(frozen=True)
class Row:
    """A named number, with the parts and wires that it is about."""

    label: str
    value: float | None
    parts: tuple[str, ...] = ()
    wires: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ranking:
    """Rows for the editor to list. With a `legend`, such as "Cost of a loss of 0.001", they colour the canvas too."""

    header: tuple[str, str]
    rows: Sequence[Row]
    legend: str = ""


@dataclass(frozen=True)
class Adoption(Generic[Found]):
    """A button that takes a result over into the circuit, as one undo step."""

    title: str
    apply: Callable[[Circuit, Found], Circuit]


@dataclass(frozen=True)
class Study(Generic[Found]):
    """One kind of study. `name` is its command, its Python method and its `type` in a file.

    `function` takes the circuit, then by keyword each of `inputs`, `options` and `progress`. If it has a parameter
    `partial`, that is a function to call with the result as it fills.
    """

    name: str
    title: str
    summary: str
    function: Callable[..., Found]
    inputs: tuple[Input, ...] = ()
    options: tuple[str, ...] = EVERY_OPTION  # the run options that it takes
    idle_options: tuple[str, ...] = ()  # those of them that change nothing, and that a form leaves out
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # further menu entries: title -> inputs
    remarks: Callable[[Found], Mapping[str, str]] | None = None  # what to say beside the table
    ranking: Callable[[Found], Ranking] | None = None  # what the editor lists in place of the table
    aside: Callable[[Overview], Ranking] | None = None  # the same, for what is known without a run
    adoption: Adoption[Found] | None = None

    @property
    def all_inputs(self) -> tuple[Input, ...]:
        return (*self.inputs, *(RUN_OPTIONS[key] for key in self.options))

    def read(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """The function's keywords, from the inputs and run options as the user wrote them."""
        known = [entry.key for entry in self.all_inputs]
        for key in written:
            if key not in known:
                raise PhotonQECError(f"{self.name} has no input {quoted(key)}. {suggestion(key, known)}")
        values = {entry.key: entry.read(written.get(entry.key)) for entry in self.all_inputs}
        options = RunOptions(**{key: values.pop(key) for key in self.options})
        return values | {"options": options}

    def run(
        self,
        circuit: Circuit,
        written: Mapping[str, Any],
        progress: Progress = no_progress,
        partial: Callable[[Found], None] | None = None,
    ) -> Found:
        keywords = self.read(written)
        if partial and "partial" in inspect.signature(self.function).parameters:
            keywords["partial"] = partial
        return self.function(circuit, progress=progress, **keywords)
