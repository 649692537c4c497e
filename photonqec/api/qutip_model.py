"""A circuit's model as QuTiP's objects, as the public API gives it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from photonqec.circuit import document


@dataclass(frozen=True)
class QutipModel:
    """Ready for `qutip.mesolve(H, rho0, times, c_ops, e_ops=e_ops)`."""

    H: Any
    c_ops: list[Any]
    rho0: Any
    e_ops: dict[str, Any]
    subsystems: list[str]


def to_qutip(circuit: document.Circuit, observe: Iterable[str], all_channels: bool, t_end: float | None) -> QutipModel:
    from photonqec.qutip_bridge.model import qutip_model

    if t_end is not None:
        circuit = replace(circuit, experiment=replace(circuit.experiment, t_end=t_end))
    return QutipModel(*qutip_model(circuit, tuple(observe), all_channels))
