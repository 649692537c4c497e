"""The circuit of one unprotected qubit under the register's noise."""

from __future__ import annotations

import cmath
import math

from photonqec.circuit.document import Circuit, Component, Experiment
from photonqec.experiment.setup import PLUS_Y, Setup
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import substitute, to_text

_RATES = ("x_error", "y_error", "z_error")


def bare_qubit(circuit: Circuit, setup: Setup) -> Circuit | None:
    """It suffers the register's mean error rates and stores the logical state. None if the parts have no rates."""
    parts = [setup.derivation.flat.parts[site.part] for site in setup.register]
    if not parts or not all(key in part.settings for part in parts for key in _RATES):
        return None
    settings = {"probes": "", "flips": ""}
    for key in _RATES:
        rates = [to_text(substitute(parse(part.settings[key]), part.scope)) for part in parts]
        settings[key] = rates[0] if len(set(rates)) == 1 else f"({' + '.join(rates)})/{len(rates)}"
    x, y, z = setup.stored_bloch or PLUS_Y
    tilt, turn = math.atan2(math.hypot(x, y), z) / 2, cmath.phase(complex(x, y))
    state = f"cos({tilt!r})|g> + exp(i*({turn!r}))*sin({tilt!r})|h>"
    experiment = Experiment(register=("Q",), state=state, t_end=circuit.experiment.t_end)
    return Circuit({"Q": Component("qubit_cavity", settings)}, (), circuit.parameters, experiment)
