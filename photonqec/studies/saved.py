"""The studies that a circuit holds by name."""

from __future__ import annotations

from typing import Any

from photonqec.circuit.document import Circuit
from photonqec.circuit.json_text import normal_name
from photonqec.circuit.values import WIRE_LOSS, symbol_names
from photonqec.errors import PhotonQECError, Problem, located, quoted, suggestion
from photonqec.studies.inputs import BY_PARAMETER
from photonqec.studies.spec import Study
from photonqec.studies.table import study_type


def saved_study(circuit: Circuit, name: str) -> tuple[Study[Any], dict[str, Any]]:
    """Its entry in the table, and its inputs, which are known to read."""
    saved = circuit.studies.get(normal_name(name))
    if saved is None:
        raise PhotonQECError(f"the circuit has no study {quoted(name)}. {suggestion(name, circuit.studies)}")
    with located(f"study {name}"):
        study = study_type(saved.type)
        if "scheduler" in saved.inputs:
            # A scheduler can run code here, so only the user may name one.
            raise PhotonQECError("a file cannot choose a scheduler. Remove it, and name it when you run the study.")
        values = study.read(saved.inputs)
        varied = [key for entry in study.inputs if entry.kind in BY_PARAMETER for key in values[entry.key] or ()]
        known = [*symbol_names(circuit), WIRE_LOSS] if set(varied) - circuit.parameters.keys() else varied
        for key in varied:
            if key not in known:
                raise PhotonQECError(f"the circuit has no parameter {quoted(key)}. {suggestion(key, known)}")
    return study, dict(saved.inputs)


def study_problems(circuit: Circuit) -> list[Problem]:
    """Warnings only, since a faulty study spoils no other result."""
    problems = []
    for name in circuit.studies:
        try:
            saved_study(circuit, name)
        except PhotonQECError as error:
            problems.append(Problem("warning", str(error)))
    return problems
