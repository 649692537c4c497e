"""Parts with no internal state: sources and passive optics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.components.spec import PartType, Setting, ports

if TYPE_CHECKING:
    from photonqec.components.builder import ModelBuilder


def _laser(part: ModelBuilder) -> None:
    part.source("vacuum", "out", part.value("amplitude"))


def _displacement(part: ModelBuilder) -> None:
    part.source("in", "out", part.value("amplitude"))


def _beamsplitter(part: ModelBuilder) -> None:
    cos, sin = part.cos(part.value("theta")), part.sin(part.value("theta"))
    part.channels(["in1", "in2"], ["out1", "out2"], S=[[cos, sin], [-sin, cos]])


def _phase_shifter(part: ModelBuilder) -> None:
    part.channel("in", "out", S=part.phase(part.value("phi")))


def _circulator(part: ModelBuilder) -> None:
    for source, target in (("p1", "p2"), ("p2", "p3"), ("p3", "p1")):
        part.channel(source, target)


_AMPLITUDE = Setting(
    "amplitude",
    "complex",
    1,
    "Coherent amplitude; its square is photons per unit time",
    label="Amplitude",
    symbol="α",
    group="Light",
    example="2*pulse(t, 1, 2)",
)

LASER = PartType(
    "laser", "Laser", "Sources", "L", "A coherent source: (1, amplitude, 0).",
    lambda _: ports(outputs="out"), _laser, (_AMPLITUDE,),
    presets={"Pulsed laser": {"amplitude": "pulse(t, 1, 2)"}},
    keywords=("source", "drive", "pump", "probe", "coherent state", "pulse", "input", "local oscillator"),
)  # fmt: skip
DISPLACEMENT = PartType(
    "displacement", "Displacement", "Sources", "W", "Adds a coherent amplitude to a beam: (1, amplitude, 0).",
    lambda _: ports("in", "out"), _displacement, (_AMPLITUDE,),
    keywords=("drive", "bias", "offset", "Weyl", "coherent", "local oscillator"),
)  # fmt: skip
BEAMSPLITTER = PartType(
    "beamsplitter", "Beamsplitter", "Optics", "B", "Mixes two beams: S = [[cos θ, sin θ], [−sin θ, cos θ]].",
    lambda _: ports("in1 in2", "out1 out2"), _beamsplitter,
    (Setting("theta", "real", "pi/4", "Mixing angle; pi/4 is 50/50",
             label="Mixing angle", symbol="θ", group="Optics"),),
    keywords=("beam splitter", "BS", "coupler", "directional coupler", "combiner", "hybrid", "50/50", "tap"),
)  # fmt: skip
PHASE_SHIFTER = PartType(
    "phase_shifter", "Phase shifter", "Optics", "P", "Shifts a beam's phase: S = exp(iφ).",
    lambda _: ports("in", "out"), _phase_shifter,
    (Setting("phi", "real", 0, "Phase in radians",
            label="Phase", symbol="φ", group="Optics"),),
    keywords=("phase plate", "retarder", "path length", "modulator", "EOM"),
)  # fmt: skip
MIRROR = PartType(
    "mirror", "Mirror", "Optics", "M", "Turns a beam on the canvas: S = 1.",
    lambda _: ports("in", "out"), lambda part: part.channel("in", "out"),
    keywords=("reflector", "fold", "corner", "turn"),
)  # fmt: skip
CIRCULATOR = PartType(
    "circulator", "Circulator", "Optics", "C", "Passes light p1 → p2, p2 → p3 and p3 → p1.",
    lambda _: ports(both="p1 p2 p3"), _circulator,
    keywords=("isolator", "Faraday", "non-reciprocal", "nonreciprocal"),
)  # fmt: skip
BEAM_DUMP = PartType(
    "beam_dump", "Beam dump", "Optics", "D", "Ends a beam on purpose. Its light is still a channel.",
    lambda _: ports("in"), lambda part: part.channel("in", "absorbed"),
    keywords=("absorber", "block", "terminator", "load", "sink"),
)  # fmt: skip
