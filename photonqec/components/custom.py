"""A part whose levels, modes and (S, L, H) the user types."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.resonators import cutoff
from photonqec.components.spec import PartType, Setting, Settings, numbered_ports
from photonqec.errors import PhotonQECError

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder


def _channel_count(settings: Settings) -> int:
    return max(len(settings["L"]), len(settings["S"]))


def _model(part: ModelBuilder) -> None:
    settings, count = part.settings, _channel_count(part.settings)
    if settings["S"] and {len(settings["S"]), *map(len, settings["S"])} != {count}:
        raise PhotonQECError(f"S must have {count} rows of {count} entries, or be empty for the identity.")
    if len(settings["L"]) not in (0, count):
        raise PhotonQECError(f"L must have {count} entries, one for each row of S, or be empty for zero.")
    if settings["levels"]:
        part.levels(settings["levels"])
    for name in settings["modes"]:
        part.mode(name)
    part.scale_symbols("scaling")
    part.channels(
        [f"in{j + 1}" for j in range(count)],
        [f"out{j + 1}" for j in range(count)],
        S=[[part.typed("S", entry) for entry in row] for row in settings["S"]] or None,
        L=[part.typed("L", entry) for entry in settings["L"]] or None,
    )
    part.hamiltonian(part.typed("H", settings["H"]))
    part.require_physical()


CUSTOM = PartType(
    "custom", "Custom part", "Structure", "U", "Your own levels, modes and (S, L, H), with an optional limit.",
    lambda settings: numbered_ports(_channel_count(settings)), _model,
    (
        Setting("levels", "names", (), "Names of the atom's levels, used as sigma(g, e), P(e), X, Y and Z",
                label="Atomic levels", group="Subsystems", example="g, e"),
        Setting("modes", "names", (), "Names of the modes' annihilation operators, used as a and dag(a)",
                label="Modes", group="Subsystems", example="a, b"),
        Setting("S", "matrix", (), "Scattering matrix S[out][in]; empty for the identity",
                label="Scattering matrix", symbol="S", group="Operators", example="0, 1; 1, 0"),
        Setting("L", "operators", (), "Coupling operator of each channel; empty for zero",
                label="Coupling operators", symbol="L", group="Operators", example="sqrt(kappa)*a, sigma(g, e)"),
        Setting("H", "operator", 0, "Hamiltonian",
                label="Hamiltonian", symbol="H", group="Operators", example="Delta*n(a) + g*X*(a + dag(a))"),
        Setting("scaling", "expressions", {}, "The power of k with which each symbol scales",
                label="Powers of k", group="Model", example="kappa = 2, g = 1"),
        Setting("small_volume", "flag", True, "Take the limit k → ∞ of the scaling",
                label="Take the limit", group="Model"),
        cutoff(6),
    ),
    presets={"Custom two-level atom": {"levels": ("g", "e"), "L": ("sigma(g, e)",)}},
    keywords=("SLH", "Hamiltonian", "Lindblad", "atom", "emitter", "qubit", "transmon", "spin", "optomechanics"),
)  # fmt: skip
