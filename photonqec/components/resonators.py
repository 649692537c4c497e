"""Parts built round one cavity mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.spec import PartType, Setting, numbered_ports, ports
from photonqec.errors import PhotonQECError
from photonqec.inputs import limits

if TYPE_CHECKING:
    from photonqec.algebra.operator import Operator
    from photonqec.components.builder import ModelBuilder, Scalar


def cutoff(default: int) -> Setting:
    meaning = "Fock states kept for each mode; found automatically unless set"
    return Setting("cutoff", "count", default, meaning, bounds=(2, limits.CUTOFF), label="Fock cutoff", group="Model")


def _open_mode(part: ModelBuilder, scale: Scalar = 1) -> Operator:
    a = part.mode()
    for j, decay in enumerate(part.values("decays"), 1):
        part.channel(f"in{j}", f"out{j}", L=a * (scale * part.sqrt(decay)))
    loss, thermal = part.value("loss"), part.value("thermal")
    part.noise("loss", a * (scale * part.sqrt(loss) * part.sqrt(thermal + 1)))
    part.noise("thermal", a.dag() * (scale * part.sqrt(loss) * part.sqrt(thermal)))
    part.hamiltonian(a.dag() * a * part.value("detuning"))
    return a


def _cavity(part: ModelBuilder) -> None:
    a = _open_mode(part)
    part.hamiltonian(a.dag() * a.dag() * a * a * part.value("kerr"))


def _parametric_oscillator(part: ModelBuilder) -> None:
    a = _open_mode(part)
    part.hermitian_pair(a.dag() * a.dag() * (part.i * part.value("pump") / 2))


def _jaynes_cummings(part: ModelBuilder) -> None:
    atom = part.levels(["g", "h"])
    loss = part.value("loss")
    k = part.scale({"decays": 2, "g": 1} | ({"loss": 2} if loss != 0 else {}))
    if part.settings["small_volume"] and loss * part.value("thermal") != 0:
        raise PhotonQECError(
            "the limit needs an empty mode, and thermal fills it. Remove it, or turn small_volume off."
        )
    a = _open_mode(part, k)
    lower, g, decay = atom.sigma("g", "h"), part.value("g"), sum(part.values("decays")) + loss
    part.channel("atom_in", "atom_out", L=lower * part.sqrt(part.value("gamma")))
    part.hamiltonian(atom.sigma("h", "h") * part.value("atom_detuning"))
    part.hermitian_pair(lower.dag() * a * (part.i * k * g))
    part.must_be_large("small_volume", "κ / g", decay, g)
    part.must_be_large("small_volume", "κ / γ", decay, part.value("gamma"))
    part.must_be_large("small_volume", "κ / detuning", decay, part.value("detuning"))
    part.must_be_large("small_volume", "κ / photon flux", decay, flux_at="in1")


_DECAYS = Setting(
    "decays",
    "rates",
    (1,),
    "Energy decay rate through each port: L = √decay a",
    label="Decay rates",
    symbol="κ",
    group="Mode",
    example="1, 0.5",
)
_DETUNING = Setting("detuning", "real", 0, "Detuning of the mode", label="Detuning", symbol="Δ", group="Mode")
_LOSS = Setting(
    "loss", "rate", 0, "Energy decay rate into a bath with no port",
    label="Internal loss", symbol="κ_loss", group="Bath", since=2,
)  # fmt: skip
_THERMAL = Setting(
    "thermal", "rate", 0, "Mean photon number of the bath; it acts only through loss",
    label="Thermal occupation", symbol="n_th", group="Bath", since=2,
)  # fmt: skip

CAVITY = PartType(
    "cavity", "Cavity", "Resonators", "K", "A linear or Kerr cavity: H = detuning a†a + kerr a†a†aa.",
    lambda settings: numbered_ports(len(settings["decays"])), _cavity,
    (
        _DECAYS,
        _DETUNING,
        Setting("kerr", "real", 0, "Kerr coefficient", label="Kerr coefficient", symbol="χ", group="Mode"),
        _LOSS,
        _THERMAL,
        cutoff(10),
    ),
    presets={"Two-sided cavity": {"decays": (1, 1)}, "Kerr cavity": {"decays": (1, 1), "kerr": -0.5}},
    keywords=("resonator", "Fabry-Perot", "ring", "etalon", "filter", "mode", "oscillator", "nonlinear", "chi3"),
)  # fmt: skip
PARAMETRIC_OSCILLATOR = PartType(
    "parametric_oscillator", "Parametric oscillator", "Resonators", "O",
    "A degenerate parametric oscillator: H = detuning a†a + (i/2)(pump a†² − pump* a²).",
    lambda settings: numbered_ports(len(settings["decays"])), _parametric_oscillator,
    (
        _DECAYS,
        _DETUNING,
        Setting("pump", "complex", 0.1, "Pump amplitude", label="Pump amplitude", symbol="ε", group="Mode"),
        _LOSS,
        _THERMAL,
        cutoff(10),
    ),
    keywords=("squeezer", "squeezing", "squeezed light", "OPO", "OPA", "DPA", "JPA", "amplifier", "paramp",
              "down-conversion", "SPDC", "chi2", "resonator"),
)  # fmt: skip
JAYNES_CUMMINGS = PartType(
    "jaynes_cummings", "Jaynes-Cummings cavity", "Resonators", "J",
    "A two-level atom in a cavity: H = detuning a†a + atom_detuning Π_h + i g(σ_hg a − σ_gh a†).",
    lambda settings: numbered_ports(len(settings["decays"])) + ports("atom_in", "atom_out"), _jaynes_cummings,
    (
        _DECAYS,
        Setting("g", "real", 1, "Atom-cavity coupling",
                label="Atom-cavity coupling", symbol="g", group="Atom"),
        Setting("gamma", "rate", 0, "Atomic decay into atom_out: L = √gamma σ_gh",
                label="Spontaneous decay", symbol="γ", group="Atom"),
        _DETUNING,
        Setting("atom_detuning", "real", 0, "Detuning of the atom",
                label="Detuning", symbol="Δ_a", group="Atom"),
        _LOSS,
        _THERMAL,
        Setting("small_volume", "flag", False, "Eliminate the mode, with decays → k² decays and g → k g",
                label="Bad-cavity limit", group="Model"),
        cutoff(6),
    ),
    keywords=("atom", "two-level", "emitter", "quantum dot", "qubit", "cavity QED", "cQED", "JC", "Rabi", "Purcell"),
)  # fmt: skip
