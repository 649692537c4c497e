"""A circuit's derived model, as the public API gives it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from functools import cached_property

from photonqec.api.expression import Expression, Space
from photonqec.api.qutip_model import QutipModel, to_qutip
from photonqec.circuit import document
from photonqec.derivation.derivation import channel_name
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECError, PhotonQECWarning
from photonqec.export.fragment import latex_fragment
from photonqec.inspection import equations
from photonqec.measurements.state_space import StateSpace, state_space_of


def warn(messages: Iterable[str], depth: int) -> None:
    for message in messages:
        warnings.warn(message, PhotonQECWarning, stacklevel=depth)


class Model:
    """A circuit's master equation, from `Circuit.derive`."""

    def __init__(self, circuit: document.Circuit) -> None:
        self._circuit, self._derivation = circuit, derive(circuit)
        self._equation = equations.equation_of(self._derivation, circuit.experiment)
        self._space = Space(circuit)

    @property
    def H(self) -> Expression:
        return Expression(self._equation.H, self._space)

    @property
    def L(self) -> dict[str, Expression]:
        """The channels that can affect the experiment, by their output's name."""
        return {channel.name: Expression(channel.L, self._space) for channel in self._equation.channels}

    @property
    def inputs(self) -> list[str]:
        return list(map(channel_name, self._derivation.inputs))

    @property
    def outputs(self) -> dict[str, Expression]:
        """The L of every output, in the order of the rows of S."""
        ends, fields = self._derivation.outputs, self._derivation.L
        return {channel_name(end): Expression(L, self._space) for end, L in zip(ends, fields, strict=True)}

    @cached_property
    def S(self) -> dict[tuple[str, str], Expression]:
        """The scattering matrix, as `S[output, input]`."""
        inputs, rows = self.inputs, zip(self.outputs, self._derivation.triple.S, strict=True)
        return {
            (output, name): Expression(entry, self._space)
            for output, row in rows
            for name, entry in zip(inputs, row, strict=True)
        }

    def text(self, *, steps: bool = False) -> str:
        """The product expression and the master equation, and with `steps` each limit."""
        limits = equations.limit_lines(self._circuit) if steps else []
        return equations.as_text(
            [*equations.product_lines(self._circuit), *limits, *equations.master_lines(self._circuit)]
        )

    def latex(self) -> str:
        return latex_fragment(equations.master_lines(self._circuit))

    def to_qutip(
        self, *, observe: Iterable[str] = (), all_channels: bool = False, t_end: float | None = None
    ) -> QutipModel:
        """`e_ops` holds the fidelity and the typed operators `observe`, and `c_ops` all that can affect them."""
        return to_qutip(self._circuit, observe, all_channels, t_end)

    def state_space(self) -> StateSpace:
        """The matrices A, B, C and D of a linear circuit, in real quadratures."""
        if (found := state_space_of(self._circuit)) is None:
            raise PhotonQECError(
                "only a linear circuit that is constant in time has A, B, C and D. "
                "Remove its atoms, Kerr terms and pulses, or use to_qutip()."
            )
        return found

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return self.latex()
