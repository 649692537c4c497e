"""Turns the names of figures of merit and typed operators into states to start from and observables to read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from photonqec.algebra.operator import Operator
from photonqec.codes.stabilizer import Bloch, StabilizerCode
from photonqec.derivation.observables import default_observables, observable, variance_operators
from photonqec.errors import PhotonQECError, quoted, suggestion
from photonqec.experiment.setup import InitialState, Setup, on_register
from photonqec.inputs.options import FIGURES, LIFETIMES

_SIX_STATES: list[Bloch] = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]


@dataclass(frozen=True)
class Column:
    """The mean of some (state, observable) pairs, or with `worst` the lowest of them.

    A variance has the pairs of A†A, Re A and Im A.
    """

    name: str
    pairs: tuple[tuple[int, int], ...]
    worst: bool = False
    variance_of: Operator | None = None

    def value(self, means: np.ndarray | Mapping[tuple[int, int], float]) -> np.ndarray:
        """From the observables' means as [state, observable, …]."""
        own = np.array([means[pair] for pair in self.pairs])
        if self.variance_of is not None:
            return (own[0] - own[1] ** 2 - own[2] ** 2).clip(0)
        return own.min(axis=0) if self.worst else own.mean(axis=0)

    def error(self, means: np.ndarray, errors: np.ndarray) -> np.ndarray:
        own = np.array([errors[pair] for pair in self.pairs])
        if self.variance_of is not None:
            return own[0] + sum((2 * np.abs(means[self.pairs[j]]) + own[j]) * own[j] for j in (1, 2))
        # The six states share their seeds, so their errors are not taken to average out.
        return own.max(axis=0)


def operator_columns(setup: Setup, names: tuple[str, ...]) -> list[str]:
    """The fidelity and the typed operators among `names`: the columns that are one operator on one start."""
    typed = [name for name in dict.fromkeys(names) if name not in FIGURES | LIFETIMES]
    return [*(["fidelity"] if setup.register else []), *typed] or default_observables(setup.derivation)


class Readout:
    def __init__(self, setup: Setup, names: list[str]) -> None:
        self.setup = setup
        self.states: list[InitialState] = [setup.state]
        self.observables: list[Operator] = []
        self.columns: list[Column] = []
        for name in names:
            if name in FIGURES:
                self._add_figure(name)
            else:
                self._add_typed(name)

    def _read(self, operator: Operator, state: int = 0) -> tuple[int, int]:
        self.observables.append(operator)
        return state, len(self.observables) - 1

    def _add_typed(self, text: str) -> None:
        if "(" not in text and text.strip() not in self.setup.derivation.translator.definitions:
            raise PhotonQECError(
                f"{quoted(text)} is no figure, and no operator such as Z(Q1). {suggestion(text, FIGURES | LIFETIMES)}"
            )
        if variance := variance_operators(self.setup.derivation, text):
            operator, square = variance
            parts = (square, (operator + operator.dag()) / 2, operator.imag())
            self.columns.append(Column(text, tuple(map(self._read, parts)), variance_of=operator))
            return
        operator = observable(self.setup.derivation, text)
        if operator.imag().is_zero():
            self.columns.append(Column(text, (self._read(operator),)))
        else:
            self.columns.append(Column(f"re({text})", (self._read((operator + operator.dag()) / 2),)))
            self.columns.append(Column(f"im({text})", (self._read(operator.imag()),)))

    def _add_figure(self, name: str) -> None:
        setup = self.setup
        if not setup.register:
            raise PhotonQECError(f"{name} needs a stored state. Give the experiment a register and a state.")
        statistic, _, kind = name.partition("_") if name.startswith(("mean", "worst")) else ("", "", name)
        if name == "fidelity" and setup.is_pure:
            self.columns.append(Column(name, (self._read(setup.state.density),)))
            return
        code = setup.code
        if code is None:
            raise PhotonQECError(
                f"{name} needs a code, and the circuit's probes do not fix one for this state. "
                "Give the experiment its stabilizers."
            )
        if statistic:
            if len(self.states) == 1:
                self.states += [replace(setup.state, paulis=code.density(bloch)) for bloch in _SIX_STATES]
            pairs = tuple(self._read(self._target(code, kind, bloch), j) for j, bloch in enumerate(_SIX_STATES, 1))
        elif setup.stored_bloch is None:
            raise PhotonQECError(f"{name} needs a pure logical state. Start the register inside the code.")
        else:
            pairs = (self._read(self._target(code, kind, setup.stored_bloch)),)
        self.columns.append(Column(name, pairs, worst=statistic == "worst"))

    def _target(self, code: StabilizerCode, kind: str, bloch: Bloch) -> Operator:
        if kind == "recovered_fidelity":
            paulis = code.recovered_projector(bloch, self.setup.suffered_errors())
        else:
            # With gauge qubits there is no one codeword to return to.
            paulis = (
                code.projector(bloch) if kind == "fidelity" and not code.gauge_qubits else code.logical_projector(bloch)
            )
        return on_register(paulis, self.setup.register)
