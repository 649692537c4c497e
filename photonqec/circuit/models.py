"""One word for how faithfully a qubit cavity or a relay is modelled, and the device's numbers that this uses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from photonqec.circuit.document import Circuit, Component
from photonqec.components import part_type
from photonqec.errors import PhotonQECError, quoted, suggestion

IDEAL, REALISTIC, PHYSICAL, MIXED = "ideal", "realistic", "physical", "mixed"
MODELS = {
    IDEAL: "The limits, with no flaws: the cavity's rates drop out.",
    REALISTIC: "The limits, with their scattering, losses and detunings.",
    PHYSICAL: "Every mode and excited level, which is slow to solve.",
}
_FLAGS = {
    IDEAL: {"small_volume": True, "far_detuned": True, "keep_losses": False},
    REALISTIC: {"small_volume": True, "far_detuned": True, "keep_losses": True},
    PHYSICAL: {"small_volume": False, "far_detuned": False, "keep_losses": True},
}
# Each with the settings above and below its fraction bar, and one that must not be empty.
_RATIOS = (
    ("C = g²/κγ⊥", ("g", "g"), ("kappa", "gamma_perp"), "probes"),
    ("side loss/κ", ("kappa_loss",), ("kappa",), "probes"),
    ("cavity detuning/κ", ("detuning",), ("kappa",), "probes"),
    ("atom detuning/γ⊥", ("atom_detuning",), ("gamma_perp",), "probes"),
    ("Δ/γ∥", ("Delta",), ("gamma_par",), "flips"),
    ("C of set and reset", ("g_c", "g_c"), ("kappa_c", "gamma_perp"), "poles"),
    ("C of power", ("g_p", "g_p"), ("kappa_p", "gamma_perp"), "poles"),
)


def has_models(part: Component) -> bool:
    return "keep_losses" in part.all_settings


def model_of(part: Component) -> str:
    settings = part.all_settings
    limits = {settings[key] for key in ("small_volume", "far_detuned") if key in settings}
    return MIXED if len(limits) > 1 else PHYSICAL if False in limits else (IDEAL, REALISTIC)[settings["keep_losses"]]


def modelled_parts(root: Circuit) -> list[Component]:
    sheets = (root, *root.subcircuits.values())
    return [part for sheet in sheets for part in sheet.components.values() if has_models(part)]


def _flags(model: str) -> dict[str, bool]:
    if not isinstance(model, str) or model not in MODELS:
        raise PhotonQECError(f"there is no model {quoted(model)}. {suggestion(str(model), MODELS)}")
    return _FLAGS[model]


def part_as(part: Component, model: str) -> Component:
    """A flag at its default is left out, so that an ideal circuit keeps its format version."""
    flags = _flags(model)
    if not has_models(part):
        return part
    defaults = part_type(part.type).with_defaults({})
    own = {key: x for key, x in flags.items() if defaults.get(key, x) != x}
    return replace(part, settings={key: x for key, x in part.settings.items() if key not in flags} | own)


def with_model(sheet: Circuit, model: str) -> Circuit:
    """For every part that has the choice, in subcircuits too."""
    _flags(model)
    components = {name: part_as(part, model) for name, part in sheet.components.items()}
    subcircuits = {name: with_model(inner, model) for name, inner in sheet.subcircuits.items()}
    return replace(sheet, components=components, subcircuits=subcircuits)


def device_ratios(settings: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, float]:
    """From the `values` of a part's settings. One that needs a missing value is NaN, and a zero flaw is left out."""
    found = {}
    for label, above, below, needed in _RATIOS:
        if settings.get(needed):
            top, bottom = (math.prod(values.get(key, math.nan) for key in keys) for keys in (above, below))
            if top or len(above) > 1:
                found[label] = top / bottom if bottom else math.inf
    return found
