"""The reduced state of some parts, at each time of a run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from photonqec.circuit.document import Circuit
from photonqec.errors import PhotonQECError, located
from photonqec.inputs.options import RunOptions
from photonqec.studies.evidence import recorded, take_evidence
from photonqec.studies.inputs import Input
from photonqec.studies.spec import Ranking, Row, Study
from photonqec.system.progress import Progress, no_progress

if TYPE_CHECKING:
    from photonqec.algebra.basis import Site
    from photonqec.derivation.derivation import Derivation
    from photonqec.results import State

_MOST_QUBITS = 5  # of a register that is shown whole without being asked for


def state(
    circuit: Circuit, options: RunOptions, parts: tuple[str, ...] = (), progress: Progress = no_progress
) -> State:
    from photonqec.derivation.derive import derive_for_numbers
    from photonqec.derivation.observables import find_site
    from photonqec.results import State
    from photonqec.simulation.reduced_states import reduced_states

    derivation = derive_for_numbers(circuit)
    with located("parts"):
        sites = [find_site(derivation, name) for name in parts] or _likely_sites(derivation, circuit)
        if len(set(sites)) < len(sites):
            raise PhotonQECError("a part stands twice. List each once.")
    run, factors = reduced_states(circuit, sites, options, progress)
    result = State(
        circuit=circuit,
        settings=recorded(options, parts=list(map(str, sites))),
        times=run.times,
        levels={str(site): site.levels for site in sites},
        factors=factors,
        method=run.method,
        detail=run.detail,
    )
    take_evidence(result, run)
    return result


def _likely_sites(derivation: Derivation, circuit: Circuit) -> list[Site]:
    from photonqec.experiment.setup import register_sites

    types = {site: derivation.flat.parts[site.part].type for site in derivation.start}
    if not types:
        raise PhotonQECError("no part has a state. Add a cavity, an atom, or a mode catcher to hold the light.")
    catchers, register = (
        [x for x in types if types[x] == "mode_catcher"],
        register_sites(derivation, circuit.experiment),
    )
    first = min(types, key=lambda site: types[site] == "photon_source").part
    return (
        catchers
        or list(register[: _MOST_QUBITS if len(register) <= _MOST_QUBITS else 1])
        or [site for site in types if site.part == first]
    )


def _summary(result: State) -> Ranking:
    return Ranking(("At the end", "value"), [Row(name, round(x, 8) + 0.0) for name, x in result.summary().items()])


STATE = Study(
    "state",
    "State",
    "The density matrix of some parts, with Wigner, photon-number and Bloch pictures.",
    state,
    (
        Input("parts", "parts", "Parts", "the atoms and modes to keep, such as Q1 or J.a", (), flag="--of",
              unset="the catchers, the register or the first part"),
    ),
    options=("t_end", "points", "method", "trajectories", "seed", "scheduler"),
    ranking=_summary,
)  # fmt: skip
