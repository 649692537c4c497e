"""A source of photons in a pulse of any shape, and a catcher of one shape (Kiilerich and Mølmer, 2019)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.resonators import cutoff
from photonqec.components.spec import PartType, Setting, ports
from photonqec.inputs import limits

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder


def _photon_source(part: ModelBuilder) -> None:
    a = part.mode(photons=part.settings["photons"])
    part.channel("vacuum", "out", L=a * part.pulse_coupling("shape", releases=True))


def _mode_catcher(part: ModelBuilder) -> None:
    part.channel("in", "out", L=-part.mode() * part.pulse_coupling("shape", releases=False))


def _shape(symbol: str) -> Setting:
    meaning = "The pulse's amplitude from t = 0 on; it is normalised for you"
    return Setting(
        "shape", "complex", "exp(-(t - 5)^2/2)", meaning,
        label="Pulse shape", symbol=symbol, group="Pulse", example="exp(-t/2)",
    )  # fmt: skip


PHOTON_SOURCE = PartType(
    "photon_source", "Photon source", "Sources", "S", "Sends a number of photons in a pulse of any shape.",
    lambda _: ports(outputs="out"), _photon_source,
    (
        _shape("u"),
        Setting("photons", "count", 1, "Photons in the pulse", bounds=(0, limits.CUTOFF - 1),
                label="Photons", symbol="n", group="Pulse"),
        cutoff(2),
    ),
    keywords=("single photon", "Fock state", "wave packet", "wavepacket", "pulse", "flying qubit", "quantum light"),
    since=2,
)  # fmt: skip
MODE_CATCHER = PartType(
    "mode_catcher", "Mode catcher", "Resonators", "C", "Catches the light of one pulse shape, and passes the rest.",
    lambda _: ports("in", "out"), _mode_catcher, (_shape("v"), cutoff(2)),
    keywords=("temporal mode", "wave packet", "wavepacket", "pulse", "absorber", "virtual cavity", "tomography"),
    since=2,
)  # fmt: skip
