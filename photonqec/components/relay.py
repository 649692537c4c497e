"""The set-reset relay: an atom that routes one beam and is switched by two others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.resonators import cutoff
from photonqec.components.spec import PartType, Port, Setting, Settings, ordinal, ports

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder, Scalar

_RATES = ("g_c", "kappa_c", "g_p", "kappa_p", "gamma_perp")


def _ports(settings: Settings) -> tuple[Port, ...]:
    poles = (ports(f"power{n} aux{n}", f"out_bar{n} out{n}") for n in map(ordinal, range(settings["poles"])))
    return sum(poles, ports("reset set", "reset_out set_out"))


def _model(part: ModelBuilder) -> None:
    poles, keeps = [ordinal(j) for j in range(part.settings["poles"])], part.settings["keep_losses"]
    atom = part.levels(["g", "h", "s", *(f"e{n}" for n in poles)], start="h")
    k = part.scale(dict.fromkeys(_RATES if keeps else _RATES[:-1], 2))
    g_c, kappa_c, g_p, kappa_p, gamma_perp = map(part.value, _RATES)
    for port, level in (("reset", "h"), ("set", "g")):
        b = part.mode(f"b_{port}")
        part.channel(port, f"{port}_out", S=-1, L=b * (k * part.sqrt(2 * kappa_c)))
        part.hermitian_pair(atom.sigma("s", level) * b * (part.i * k**2 * g_c))
        _must_be_fast(part, "c", port)
    part.needs_light(("set", "reset"), "nothing switches it")
    for n in poles:
        p = part.mode(f"p{n}")
        part.hermitian_pair(atom.sigma(f"e{n}", "g") * p * (part.i * k**2 * g_p))
        for port, output in ((f"power{n}", f"out_bar{n}"), (f"aux{n}", f"out{n}")):
            part.channel(port, output, L=p * (k * part.sqrt(kappa_p)))
            _must_be_fast(part, "p", port)
            # Each photon of this beam measures the level, which stops a switch that is under way.
            _must_be_fast(part, "c", port, "power flux")
    emission = part.sqrt(gamma_perp) * (k if keeps else 1)
    for ground in "gh":
        part.noise(f"switch_to_{ground}", atom.sigma(ground, "s") * emission)
    for n in poles:
        part.noise(f"power{n}_emission", atom.sigma("g", f"e{n}") * (part.sqrt(2) * emission))
    if gamma_perp != 0 and not keeps:
        part.must_be_large("small_volume", "g_c² / κ_cγ⊥", g_c**2, kappa_c * gamma_perp)
        part.must_be_large("small_volume", "g_p² / κ_pγ⊥", g_p**2, kappa_p * gamma_perp)


def _must_be_fast(part: ModelBuilder, mode: str, port: str, flux: str = "photon flux") -> None:
    """Light must leave the mode and the atom long before the next photon comes."""
    g, kappa = part.value(f"g_{mode}"), part.value(f"kappa_{mode}")
    part.must_be_large("small_volume", f"κ_{mode} / {flux}", kappa, flux_at=port)
    if part.settings["keep_losses"]:
        label, width = f"(g_{mode}²/κ_{mode} + γ⊥) / {flux}", g**2 + kappa * part.value("gamma_perp")
    else:
        label, width = f"g_{mode}² / (κ_{mode} · {flux})", g**2
    part.must_be_large("small_volume", label, width, kappa, flux_at=port)


def _amplitudes(part: ModelBuilder) -> dict[str, Scalar]:
    """Of a photon: to switch the relay, to leak to the wrong output, and to be scattered on either way."""
    g_c, kappa_c, g_p, kappa_p, gamma_perp = map(part.value, _RATES)
    control, power = 2 * g_c**2 + kappa_c * gamma_perp, g_p**2 + kappa_p * gamma_perp
    return {
        "eta": 2 * g_c**2 / control,
        "epsilon": kappa_p * gamma_perp / power,
        "s_c": g_c * part.sqrt(2 * kappa_c * gamma_perp) / control,
        "s_p": g_p * part.sqrt(2 * kappa_p * gamma_perp) / power,
    }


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
        Setting("gamma_perp", "rate", 0, "Dipole decay rate of each excited level",
                label="Dipole decay rate", symbol="γ⊥", group="Atom", since=2),
        Setting("small_volume", "flag", True, "Eliminate the modes, with every g → k²g and κ → k²κ",
                label="Small-volume limit", group="Model"),
        Setting("keep_losses", "flag", False, "Keep the cooperativities, so that it leaks and may fail to switch",
                label="Keep losses in the limit", group="Model", since=2),
        cutoff(3),
    ),
    amplitudes=_amplitudes,
    presets={"Multi-pole relay": {"poles": 2}},
    keywords=("switch", "router", "latch", "flip-flop", "set-reset", "controller", "transistor", "atom"),
)  # fmt: skip
