"""The circuit document. Nothing in it is ever changed in place: an edit returns a new one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from photonqec.components import part_type
from photonqec.components.spec import Port
from photonqec.errors import PhotonQECError, quoted, suggestion

Value = int | float | str
Point = tuple[int, int]  # grid units, y downwards


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    return value


class PortRef(NamedTuple):
    component: str
    port: str

    @classmethod
    def parse(cls, text: str) -> PortRef:
        component, dot, port = text.partition(".")
        if not dot:
            raise PhotonQECError(f'{quoted(text)} names no port. Write it as "Component.port".')
        return cls(component.strip(), port.strip())

    def __str__(self) -> str:
        return f"{self.component}.{self.port}"


@dataclass(frozen=True)
class Component:
    """`settings` holds only what the user set. A part is mirrored left to right, then turned clockwise."""

    type: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    position: Point | None = None
    rotation: int = 0
    mirrored: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", {key: _frozen(value) for key, value in self.settings.items()})

    @property
    def all_settings(self) -> dict[str, Any]:
        return part_type(self.type).with_defaults(self.settings)


@dataclass(frozen=True)
class Wire:
    """A pair of ports. With a `label` it is drawn as a named tag at each end instead of a line."""

    source: PortRef
    target: PortRef
    loss: Value = 0
    phase: Value = 0
    bends: tuple[Point, ...] = ()
    label: str = ""

    @property
    def key(self) -> str:
        """A port takes one wire, so the source port identifies it."""
        return str(self.source)

    def __str__(self) -> str:
        return f"{self.source} → {self.target}"


@dataclass(frozen=True)
class Note:
    text: str
    position: Point = (0, 0)


@dataclass(frozen=True)
class Experiment:
    """What to store and what to plot.

    The register starts in `state`, a ket. Without one it starts in the code of `stabilizers`, with the
    logical qubit in `logical_state` and any gauge qubits fully mixed. `compare` gives one parameter the
    further values that the editor plots beside its own.
    """

    register: tuple[str, ...] = ()
    state: str = ""
    stabilizers: tuple[str, ...] = ()
    logical_x: str = ""
    logical_z: str = ""
    logical_state: str = ""
    initial: Mapping[str, str | int] = field(default_factory=dict)
    t_end: Value = 10
    observables: tuple[str, ...] = ()
    compare: Mapping[str, tuple[float, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class SavedStudy:
    """`type` names an entry of the table of studies, and `inputs` holds what the user set, as it was written."""

    type: str
    inputs: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        inputs = {
            key: {name: _frozen(x) for name, x in value.items()} if isinstance(value, Mapping) else _frozen(value)
            for key, value in self.inputs.items()
        }
        object.__setattr__(self, "inputs", inputs)


@dataclass(frozen=True)
class Circuit:
    """A whole file, or one subcircuit.

    Only the outermost holds `subcircuits`, an `experiment`, `studies` and a `wire_loss`, which is the loss of every
    wire whose own is the number 0.
    """

    components: Mapping[str, Component] = field(default_factory=dict)
    wires: tuple[Wire, ...] = ()
    parameters: Mapping[str, Value] = field(default_factory=dict)
    experiment: Experiment = field(default_factory=Experiment)
    subcircuits: Mapping[str, Circuit] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    title: str = ""
    wire_loss: Value = 0
    studies: Mapping[str, SavedStudy] = field(default_factory=dict)

    def ports_of(self, component: Component) -> tuple[Port, ...]:
        """Ask the outermost circuit, which knows the subcircuits."""
        settings = component.all_settings
        if component.type != "subcircuit":
            return part_type(component.type).ports(settings)
        return self.definition(settings["definition"]).terminals()

    def definition(self, name: str) -> Circuit:
        if name not in self.subcircuits:
            raise PhotonQECError(f"there is no subcircuit {quoted(name)}. {suggestion(name, self.subcircuits)}")
        return self.subcircuits[name]

    def terminals(self) -> tuple[Port, ...]:
        """This circuit's own ports, as seen from outside."""
        return tuple(
            Port(name, component.all_settings["direction"])
            for name, component in self.components.items()
            if component.type == "terminal"
        )

    def without_drawing(self) -> Circuit:
        """Only what the physics depends on."""
        return replace(
            self,
            components={name: Component(part.type, part.settings) for name, part in self.components.items()},
            wires=tuple(Wire(wire.source, wire.target, wire.loss, wire.phase) for wire in self.wires),
            subcircuits={name: inner.without_drawing() for name, inner in self.subcircuits.items()},
            notes=(),
            title="",
            studies={},
        )
