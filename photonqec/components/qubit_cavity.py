"""An atom in a cavity, with probe modes that read it and Raman pairs that flip it."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

from photonqec.components.resonators import cutoff
from photonqec.components.spec import PartType, Port, Setting, Settings, ordinal, ports

if TYPE_CHECKING:
    from photonqec.algebra.operator import Operator
    from photonqec.algebra.subsystems import LevelSystem
    from photonqec.components.builder import ModelBuilder, Scalar

_PROBE_RATES = ("g", "kappa", "gamma_perp", "kappa_loss", "detuning", "atom_detuning")


def _ports(settings: Settings) -> tuple[Port, ...]:
    probes = " ".join(f"probe{ordinal(j)}" for j in range(len(settings["probes"])))
    legs = " ".join(f"raman{ordinal(j)}_{leg}" for j in range(len(settings["flips"])) for leg in "ab")
    return ports(both=probes, inputs=legs)


def _model(part: ModelBuilder) -> None:
    probes, flips = part.settings["probes"], part.settings["flips"]
    pair_levels = ("r", "ra", "rb") if part.settings["stark_compensation"] else ("r",)
    raman_levels = [level + ordinal(j) for j in range(len(flips)) for level in pair_levels]
    atom = part.levels(["g", "h", *raman_levels, *(f"e{ordinal(j)}" for j in range(len(probes)))])
    for j, letter in enumerate(probes):
        _probe(part, atom, letter, ordinal(j))
    for j, letter in enumerate(flips):
        _raman_pair(part, atom, letter, ordinal(j))
    for letter in "XYZ":
        key = f"{letter.lower()}_error"
        part.noise(key, atom.pauli(letter) * part.sqrt(part.value(key)))


def _decay(part: ModelBuilder, atom: LevelSystem, g: Scalar, h: Scalar, level: str) -> Operator:
    """|c⟩⟨level|, with c the normalised g|g⟩ + h|h⟩."""
    lowering = atom.sigma("g", level) * g + atom.sigma("h", level) * h
    return lowering / part.sqrt(abs(g) ** 2 + abs(h) ** 2)


def _probe(part: ModelBuilder, atom: LevelSystem, letter: str, suffix: str) -> None:
    keeps = part.settings["keep_losses"]
    port, k = f"probe{suffix}", part.scale(dict.fromkeys(_PROBE_RATES if keeps else ("g", "kappa"), 2))
    g, kappa, gamma_perp, kappa_loss, detuning, atom_detuning = map(part.value, _PROBE_RATES)
    kept = k if keeps else 1
    on_g, on_h = {"X": (1, 1), "Y": (1, part.i), "Z": (1, 0)}[letter]
    a, lower = part.mode(f"a{suffix}"), _decay(part, atom, on_g, on_h, f"e{suffix}")
    part.channel(port, port, L=a * (k * part.sqrt(2 * kappa)))
    part.needs_light((port,), f"nothing reads its {letter}")
    part.noise(f"{port}_emission", lower * (kept * part.sqrt(2 * gamma_perp)))
    part.noise(f"{port}_loss", a * (kept * part.sqrt(2 * kappa_loss)))
    part.hermitian_pair(lower.dag() * a * (part.i * k**2 * g))
    part.hamiltonian((a.dag() * a * detuning + lower.dag() * lower * atom_detuning) * kept**2)
    if keeps:
        # Only that light leaves the cavity and the atom long before the next photon comes.
        width = kappa + kappa_loss
        part.must_be_large("small_volume", "κ / photon flux", width, flux_at=port)
        part.must_be_large("small_volume", "(g²/κ + γ⊥) / photon flux", g**2 + width * gamma_perp, width, flux_at=port)
        return
    part.must_be_large("small_volume", "g² / κγ⊥", g**2, kappa * gamma_perp)
    part.must_be_large("small_volume", "κ / photon flux", kappa, flux_at=port)
    part.must_be_large("small_volume", "g² / (κ · photon flux)", g**2, kappa, flux_at=port)
    for label, numerator, dropped in (
        ("κ / side loss", kappa, kappa_loss),
        ("κ / detuning", kappa, detuning),
        ("g² / (κ · atom's detuning)", g**2, kappa * atom_detuning),
    ):
        if dropped != 0:
            part.must_be_large("small_volume", label, numerator, dropped)


def _amplitudes(part: ModelBuilder) -> dict[str, Scalar]:
    """Of a probe photon: reflected, scattered by the atom, and lost at the side. With 0, the atom is not coupled."""
    g, kappa, gamma_perp, kappa_loss, detuning, atom_detuning = map(part.value, _PROBE_RATES)
    atom, rest = gamma_perp + part.i * atom_detuning, kappa_loss + part.i * detuning
    coupled, side = g**2 + atom * (rest + kappa), 2 * part.sqrt(kappa * kappa_loss)
    return {
        "r": (g**2 + atom * (rest - kappa)) / coupled,
        "r_0": (rest - kappa) / (rest + kappa),
        "s": 2 * g * part.sqrt(kappa * gamma_perp) / coupled,
        "l": side * atom / coupled,
        "l_0": side / (rest + kappa),
    }


def _raman_pair(part: ModelBuilder, atom: LevelSystem, letter: str, suffix: str) -> None:
    gamma, delta, gamma_par = map(part.value, ("gamma", "Delta", "gamma_par"))
    keeps, level = part.settings["keep_losses"], f"r{suffix}"
    k = part.network_scale(dict.fromkeys(("Delta", "gamma_par") if keeps else ("Delta",), 2))
    part.hamiltonian(atom.sigma(level, level) * (delta * k**2))
    decaying = {f"raman{suffix}": level}
    for leg, (on_g, on_h) in zip("ab", {"X": ((1, 0), (0, 1)), "Z": ((1, -1), (1, 1))}[letter], strict=True):
        port, lower = f"raman{suffix}_{leg}", _decay(part, atom, on_g, on_h, level)
        if part.settings["stark_compensation"]:
            opposite = f"r{leg}{suffix}"
            lower += _decay(part, atom, on_g, on_h, opposite)
            part.hamiltonian(atom.sigma(opposite, opposite) * (-delta * k**2))
            decaying |= {port: opposite} if keeps else {}
        part.channel(port, port, L=lower * part.sqrt(gamma))
        part.must_be_large("far_detuned", "Δ² / (γ · photon flux)", delta**2, gamma, flux_at=port)
    part.driven_together(f"raman{suffix}_a", f"raman{suffix}_b")
    for (name, upper), ground in itertools.product(decaying.items(), "gh"):
        part.noise(f"{name}_to_{ground}", atom.sigma(ground, upper) * (part.sqrt(gamma_par) * (k if keeps else 1)))
    if keeps:
        part.must_be_large("far_detuned", "Δ / γ", delta, gamma)
    else:
        part.must_be_large("far_detuned", "Δ / (γ + γ∥)", delta, gamma + gamma_par)


QUBIT_CAVITY = PartType(
    "qubit_cavity", "Qubit cavity", "Atoms", "Q",
    "A qubit whose probe reflects with a Pauli's sign, and which two Raman beams flip.",
    _ports, _model,
    (
        Setting("probes", "letters", "Z", "The Pauli that each probe reads", choices=("X", "Y", "Z"),
                label="Probes read", group="Qubit", example="ZZ"),
        Setting("flips", "letters", "X", "The Pauli that each Raman pair drives", choices=("X", "Z"),
                label="Raman pairs drive", group="Qubit", example="XZ"),
        Setting("x_error", "rate", 0, "Rate of X errors",
                label="Bit-flip rate", symbol="Γx", group="Errors"),
        Setting("y_error", "rate", 0, "Rate of Y errors",
                label="Y error rate", symbol="Γy", group="Errors"),
        Setting("z_error", "rate", 0, "Rate of Z errors",
                label="Phase-flip rate", symbol="Γz", group="Errors"),
        Setting("gamma", "rate", 1, "Coupling rate of each Raman port",
                label="Port coupling", symbol="γ", group="Raman transition"),
        Setting("Delta", "real", 10_000, "Detuning of the Raman level",
                label="Detuning", symbol="Δ", group="Raman transition"),
        Setting("gamma_par", "rate", 0, "Spontaneous decay from the Raman level to each of g and h",
                label="Spontaneous decay", symbol="γ∥", group="Raman transition"),
        Setting("stark_compensation", "flag", False, "Cancel Stark shifts with a level at −Δ on each leg",
                label="Compensate Stark shifts", group="Raman transition"),
        Setting("far_detuned", "flag", True, "Eliminate the Raman levels, with Δ → k²Δ",
                label="Far-detuned limit", group="Model"),
        Setting("g", "real", 1000, "Atom-cavity coupling of each probe",
                label="Atom-cavity coupling", symbol="g", group="Probe cavity"),
        Setting("kappa", "rate", 1000, "Field decay rate of each probe mode",
                label="Field decay rate", symbol="κ", group="Probe cavity"),
        Setting("gamma_perp", "rate", 1, "Dipole decay rate of each probe level",
                label="Dipole decay rate", symbol="γ⊥", group="Probe cavity"),
        Setting("kappa_loss", "rate", 0, "Field decay rate of each probe mode by absorption and scattering",
                label="Side loss", symbol="κ_loss", group="Probe cavity", since=2),
        Setting("detuning", "real", 0, "Detuning of each probe mode from its light",
                label="Cavity detuning", symbol="δ", group="Probe cavity", since=2),
        Setting("atom_detuning", "real", 0, "Detuning of each probe level from its light",
                label="Atom detuning", symbol="δ_a", group="Probe cavity", since=2),
        Setting("small_volume", "flag", True, "Eliminate the probe modes, with g → k²g and κ → k²κ",
                label="Small-volume limit", group="Model"),
        Setting("keep_losses", "flag", False, "Keep the cooperativity, side loss, detunings and Raman scattering",
                label="Keep losses in the limits", group="Model", since=2),
        cutoff(3),
    ),
    amplitudes=_amplitudes,
    presets={"Phase-flip qubit cavity": {"probes": "X", "flips": "Z"}},
    keywords=("atom", "ion", "spin", "memory", "cavity QED", "cQED", "Raman", "lambda system", "parity", "QND"),
)  # fmt: skip
