"""The choices that a run takes. They load no numeric library, so that the editor and --help start at once."""

from __future__ import annotations

from dataclasses import dataclass

from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.inputs import limits

METHODS = {
    "auto": "choose by size and stiffness",
    "moments": "the first two moments of a linear circuit, with no cutoff",
    "exponential": "one dense exponential of the reduced system",
    "krylov": "shift-and-invert Krylov on the reduced system",
    "taylor": "Chebyshev or Taylor steps on the reduced system",
    "ode": "Taylor or implicit steps on the reduced system, for drives",
    "pruned": "only the entries of ρ that carry weight, with an estimate of the error",
    "excitations": "the few states that faint light reaches, with an estimate of the error",
    "mesolve": "QuTiP's master-equation solver",
    "trajectories": "jump trajectories, with error bars",
}
FIGURES = {
    "fidelity": "overlap with the stored state",
    "bare_qubit": "the fidelity of one qubit under the same noise",
    "logical_fidelity": "overlap of the logical qubit alone",
    "recovered_fidelity": "logical fidelity after an ideal recovery",
    "mean_fidelity": "fidelity, averaged over the six logical states",
    "worst_fidelity": "fidelity of the worst of the six",
    "mean_recovered_fidelity": "recovered fidelity, averaged over the six",
    "worst_recovered_fidelity": "recovered fidelity of the worst of the six",
}
LIFETIMES = {
    "lifetime": "when the recovered polarisation falls to 1/e",
    "bare_lifetime": "the same for a bare qubit",
    "gain": "lifetime over bare lifetime",
}


@dataclass(frozen=True)
class RunOptions:
    t_end: float | None = None
    points: int = 201
    observe: tuple[str, ...] = ()
    method: str = "auto"
    trajectories: int = 200
    seed: int = 0
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise PhotonQECError(f"there is no method {quoted(self.method)}. {suggestion(self.method, METHODS)}")
        if self.t_end is not None and not 0 < self.t_end < 1e300:
            raise PhotonQECError(f"t_end is {self.t_end}, but must be a positive time, such as 10.")
        counts = (("points", 2, limits.TIME_POINTS), ("trajectories", 2, limits.TRAJECTORIES), ("seed", 0, 2**63))
        for name, least, most in counts:
            value = getattr(self, name)
            if not hasattr(value, "__index__") or not least <= value <= most:
                raise PhotonQECError(f"{name} is {quoted(value)}, but must be a whole number from {least} to {most:,}.")
