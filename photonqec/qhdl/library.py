"""QHDL's component types, as parts of ours. Import and export both read this table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from photonqec.circuit.document import Component, Value
from photonqec.expressions.names import NAME_PATTERN

Generics = Mapping[str, Value]


@dataclass(frozen=True)
class LibraryType:
    """`read` gives the generics of a part that this type can hold, or None. Channel j is `channels[j]`."""

    part: str
    generics: dict[str, str]  # name -> "real" or "complex"
    channels: tuple[tuple[str, str], ...]
    settings: Callable[[Generics], dict[str, Any]]
    read: Callable[[Mapping[str, Any]], dict[str, Value] | None]
    defaults: Generics = field(default_factory=dict)

    def component(self, generics: Generics) -> Component:
        return Component(self.part, self.settings(generics))


def negated(value: Value) -> Value:
    if not isinstance(value, str):
        return {math.pi / 4: "-pi/4", -math.pi / 4: "pi/4"}.get(value, -value)
    simple = re.fullmatch(rf"(-?)({NAME_PATTERN}(?:/\d+)?)", value.strip())
    return ("" if simple[1] else "-") + simple[2] if simple else f"-({value})"


def _numbered(count: int) -> tuple[tuple[str, str], ...]:
    return tuple((f"in{j}", f"out{j}") for j in range(1, count + 1))


def _plain(part: str, setting: str, generic: str, kind: str) -> LibraryType:
    return LibraryType(
        part, {generic: kind}, (("in", "out"),), lambda g: {setting: g[generic]}, lambda s: {generic: s[setting]}
    )


def _resonator(part: str, count: int, names: dict[str, str], extra: tuple[tuple[str, str], ...] = ()) -> LibraryType:
    """`names` maps generics to settings, beside one decay for each channel."""
    kappas = ["kappa"] if count == 1 else [f"kappa_{j}" for j in range(1, count + 1)]

    def read(settings: Mapping[str, Any]) -> dict[str, Value] | None:
        # A one-sided cavity is a two-sided one whose second mirror is perfect.
        decays = (*settings["decays"], 0) if part == "cavity" and len(settings["decays"]) == 1 else settings["decays"]
        if len(decays) != count or settings.get("small_volume") or (settings.get("kerr") and "chi" not in names):
            return None
        return {name: settings[key] for name, key in names.items()} | dict(zip(kappas, decays, strict=True))

    return LibraryType(
        part,
        {name: "complex" if name == "alpha" else "real" for name in (*names, *kappas)},
        _numbered(count) + extra,
        lambda g: {"decays": [g[kappa] for kappa in kappas]} | {key: g[name] for name, key in names.items()},
        read,
    )


def _relay(poles: int) -> LibraryType:
    routed = [pair for n in ("", "2")[:poles] for pair in ((f"power{n}", f"out_bar{n}"), (f"aux{n}", f"out{n}"))]
    return LibraryType(
        "relay",
        {},
        (*routed, ("reset", "reset_out"), ("set", "set_out")),
        lambda _: {"poles": poles} if poles > 1 else {},
        lambda s: {} if s["poles"] == poles and s["small_volume"] else None,
    )


def _z_probe(generics: Generics) -> dict[str, Any]:
    # The probe's sign is that of minus our Z, and like ours it is defined on r too, so that S is unitary.
    S = [[("P(h) - P(g) + P(r)" if j == 0 else 1) if j == k else 0 for k in range(5)] for j in range(5)]
    L = [f"sqrt({generics[rate]})*sigma({level}, r)" for rate in ("gamma", "gamma_p") for level in "gh"]
    return {"levels": ["g", "h", "r"], "S": S, "L": [0, *L], "H": f"({generics['Delta']})*P(r)"}


def _read_z_probe(settings: Mapping[str, Any]) -> dict[str, Value] | None:
    texts = (*settings["L"][1::2], settings["H"])
    found = [re.match(r"(?:sqrt)?\((.*)\)\*", str(text)) for text in texts]
    generics: dict[str, Value] = {
        name: x[1] for name, x in zip(("gamma", "gamma_p", "Delta"), found, strict=False) if x
    }
    same = len(generics) == 3 and Component("custom", _z_probe(generics)).all_settings == {**settings, "cutoff": 6}
    return generics if same else None


_KERR = {"Delta": "detuning", "chi": "kerr"}
_OPO = {"alpha": "pump", "Delta": "detuning"}
_ATOM = {"gamma": "gamma", "g": "g", "Delta_a": "atom_detuning", "Delta_f": "detuning"}
_EMISSION = (("atom_in", "atom_out"),)

LIBRARY: dict[str, LibraryType] = {
    "Beamsplitter": LibraryType(
        "beamsplitter",
        {"theta": "real"},
        _numbered(2),
        lambda g: {"theta": negated(g["theta"])},
        lambda s: {"theta": negated(s["theta"])},
        {"theta": "pi/4"},
    ),
    "Phase": _plain("phase_shifter", "phi", "phi", "real"),
    "Displace": _plain("displacement", "amplitude", "alpha", "complex"),
    "LinearCavity": _resonator("cavity", 2, {"Delta": "detuning"}),
    "KerrCavity": _resonator("cavity", 2, _KERR),
    "TwoPortKerrCavity": _resonator("cavity", 2, _KERR),
    "ThreePortKerrCavity": _resonator("cavity", 3, _KERR),
    "SingleSidedOPO": _resonator("parametric_oscillator", 1, _OPO),
    "DoubleSidedOPO": _resonator("parametric_oscillator", 2, _OPO),
    "ThreePortOPO": _resonator("parametric_oscillator", 3, _OPO),
    "SingleSidedJaynesCummings": _resonator("jaynes_cummings", 1, _ATOM, _EMISSION),
    "DoubleSidedJaynesCummings": _resonator("jaynes_cummings", 2, _ATOM, _EMISSION),
    "Relay": _relay(1),
    "RelayDoubleProbe": _relay(2),
    "ZProbeCavity": LibraryType(
        "custom", dict.fromkeys(("gamma", "gamma_p", "Delta"), "real"), _numbered(5), _z_probe, _read_z_probe
    ),
}
