"""The parts that give a circuit ports, and that use one circuit inside another."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.spec import Direction, PartType, Port, Setting

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder

# A terminal is wired by INNER. OUTER is the side that the enclosing circuit sees.
INNER, OUTER = "port", "outer"
_INWARD: dict[str, Direction] = {"in": "out", "out": "in", "both": "both"}


def _terminal(part: ModelBuilder) -> None:
    if part.settings["direction"] != "out":
        part.channel(OUTER, INNER)
    if part.settings["direction"] != "in":
        part.channel(INNER, OUTER)


TERMINAL = PartType(
    "terminal", "Input terminal", "Structure", "T",
    "A port of the circuit that holds it, under the terminal's own name.",
    lambda settings: (Port(INNER, _INWARD[settings["direction"]]),), _terminal,
    (Setting("direction", "choice", "in", "Whether light enters, leaves or both", choices=tuple(_INWARD),
             label="Direction", group="Port"),),
    presets={"Output terminal": {"direction": "out"}, "Two-way terminal": {"direction": "both"}},
    keywords=("port", "pin", "input", "output", "connector"),
)  # fmt: skip
SUBCIRCUIT = PartType(
    "subcircuit", "Subcircuit", "Structure", "S", "One use of a subcircuit. Its ports are the terminals inside.",
    lambda _: (), None,
    (
        Setting("definition", "text", "", "The subcircuit's name",
                label="Definition", group="Subcircuit"),
        Setting("arguments", "expressions", {}, "Values for the subcircuit's parameters",
                label="Arguments", group="Subcircuit", example="kappa = 2, phi = pi/2"),
    ),
    keywords=("module", "block", "group", "hierarchy", "instance"),
)  # fmt: skip
