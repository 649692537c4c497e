"""The set-reset relay: an atom that routes one beam and is switched by two others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.resonators import cutoff
from photonqec.components.spec import PartType, Port, Setting, Settings, ordinal, ports

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder


def _ports(settings: Settings) -> tuple[Port, ...]:
    poles = (ports(f"power{n} aux{n}", f"out_bar{n} out{n}") for n in map(ordinal, range(settings["poles"])))
    return sum(poles, ports("reset set", "reset_out set_out"))


def _model(part: ModelBuilder) -> None:
    poles = [ordinal(j) for j in range(part.settings["poles"])]
    atom = part.levels(["g", "h", "s", *(f"e{n}" for n in poles)], start="h")
    k = part.scale(dict.fromkeys(("g_c", "kappa_c", "g_p", "kappa_p"), 2))
    g_c, kappa_c, g_p, kappa_p = map(part.value, ("g_c", "kappa_c", "g_p", "kappa_p"))
    for port, level in (("reset", "h"), ("set", "g")):
        b = part.mode(f"b_{port}")
        part.channel(port, f"{port}_out", S=-1, L=b * (k * part.sqrt(2 * kappa_c)))
        part.hermitian_pair(atom.sigma("s", level) * b * (part.i * k**2 * g_c))
        part.must_be_large("small_volume", "κ_c / photon flux", kappa_c, flux_at=port)
        part.must_be_large("small_volume", "g_c² / (κ_c · photon flux)", g_c**2, kappa_c, flux_at=port)
    part.needs_light(("set", "reset"), "nothing switches it")
    for n in poles:
        p = part.mode(f"p{n}")
        part.hermitian_pair(atom.sigma(f"e{n}", "g") * p * (part.i * k**2 * g_p))
        for port, output in ((f"power{n}", f"out_bar{n}"), (f"aux{n}", f"out{n}")):
            part.channel(port, output, L=p * (k * part.sqrt(kappa_p)))
            part.must_be_large("small_volume", "κ_p / photon flux", kappa_p, flux_at=port)
            part.must_be_large("small_volume", "g_p² / (κ_p · photon flux)", g_p**2, kappa_p, flux_at=port)


RELAY = PartType(
    "relay", "Relay", "Atoms", "R",
    "Light on set puts it in h, which sends power to out. Light on reset puts it in g, for out_bar.",
    _ports, _model,
    (
        Setting("poles", "count", 1, "How many beams it routes", bounds=(1, 32),
                label="Poles", group="Routing"),
        Setting("g_c", "real", 1000, "Coupling to the set and reset modes",
                label="Atom-cavity coupling", symbol="g_c", group="Set and reset modes"),
        Setting("kappa_c", "rate", 1000, "Field decay rate of the set and reset modes",
                label="Field decay rate", symbol="κ_c", group="Set and reset modes"),
        Setting("g_p", "real", 1000, "Coupling to each power mode",
                label="Atom-cavity coupling", symbol="g_p", group="Power modes"),
        Setting("kappa_p", "rate", 1000, "Decay rate of a power mode through each of its two ports",
                label="Decay rate per port", symbol="κ_p", group="Power modes"),
        Setting("small_volume", "flag", True, "Eliminate the modes, with every g → k²g and κ → k²κ",
                label="Small-volume limit", group="Model"),
        cutoff(3),
    ),
    presets={"Multi-pole relay": {"poles": 2}},
    keywords=("switch", "router", "latch", "flip-flop", "set-reset", "controller", "transistor", "atom"),
)  # fmt: skip
