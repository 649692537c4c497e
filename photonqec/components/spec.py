"""What an entry of the part table is made of."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder, Scalar

Direction = Literal["in", "out", "both"]
Settings = Mapping[str, Any]

Kind = Literal[
    "real",  # these four are a number or an expression
    "complex",
    "rate",  # real and not negative
    "fraction",  # from 0 to 1
    "rates",  # a list of rates
    "flag",
    "count",  # an integer within `bounds`
    "letters",  # any string of the letters in `choices`
    "choice",  # one of `choices`
    "text",
    "names",  # a list of names
    "operator",  # a typed operator
    "operators",  # a list of them
    "matrix",  # a list of lists of them
    "expressions",  # parameter name -> number or expression
]


@dataclass(frozen=True)
class Port:
    name: str
    direction: Direction

    @property
    def sends(self) -> bool:
        return self.direction != "in"

    @property
    def receives(self) -> bool:
        return self.direction != "out"


@dataclass(frozen=True)
class Setting:
    key: str
    kind: Kind
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] = (0, 0)
    label: str = ""  # what a form calls it
    symbol: str = ""  # as the equations write it
    group: str = ""  # the heading that a form puts it under
    example: str = ""
    since: int = 1  # the first format version that has it


@dataclass(frozen=True)
class PartType:
    """One kind of part. `presets` are further palette entries: title -> settings."""

    name: str
    title: str
    group: str
    prefix: str
    summary: str
    ports: Callable[[Settings], tuple[Port, ...]]
    model: Callable[[ModelBuilder], None] | None
    settings: tuple[Setting, ...] = ()
    presets: Mapping[str, Settings] = field(default_factory=dict)
    keywords: tuple[str, ...] = ()  # other words that people search for it by
    # Names for the quotients that a limit with `keep_losses` is written in. They change its form, never its value.
    amplitudes: Callable[[ModelBuilder], Mapping[str, Scalar]] = lambda _: {}
    since: int = 1  # the first format version that has it

    def with_defaults(self, settings: Settings) -> dict[str, Any]:
        return {setting.key: settings.get(setting.key, setting.default) for setting in self.settings}


def ports(inputs: str = "", outputs: str = "", both: str = "") -> tuple[Port, ...]:
    groups: tuple[tuple[str, Direction], ...] = ((both, "both"), (inputs, "in"), (outputs, "out"))
    return tuple(Port(name, direction) for names, direction in groups for name in names.split())


def numbered_ports(count: int) -> tuple[Port, ...]:
    return tuple(port for j in range(1, count + 1) for port in ports(f"in{j}", f"out{j}"))


def ordinal(index: int) -> str:
    """The suffix of a repeated port: `probe`, `probe2`, `probe3`, …"""
    return str(index + 1) if index else ""
