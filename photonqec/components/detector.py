"""A beam dump whose channel `record` watches."""

from __future__ import annotations

from photonqec.components.spec import PartType, Setting, ports

DETECTOR = PartType(
    "detector", "Detector", "Optics", "D", "Counts photons, or measures a quadrature. A record is what it sees.",
    lambda _: ports("in"), lambda part: part.channel("in", "absorbed"),
    (
        Setting("kind", "choice", "counting", "Count photons, or give a homodyne current", ("counting", "homodyne"),
                label="Kind", group="Detection"),
        Setting("efficiency", "fraction", 1, "The share of the light that it sees",
                label="Efficiency", symbol="η", group="Detection"),
        Setting("phase", "real", 0, "Of the local oscillator: the current is √η ⟨L exp(−iφ) + h.c.⟩ plus noise",
                label="Homodyne phase", symbol="φ", group="Detection"),
    ),
    presets={"Homodyne detector": {"kind": "homodyne"}},
    keywords=("photodiode", "photon counter", "click", "APD", "SNSPD", "measurement", "heterodyne", "readout"),
    since=2,
)  # fmt: skip
