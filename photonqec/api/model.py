"""A circuit's derived model, as the public API gives it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from photonqec.algebra.formula import formula
from photonqec.algebra.operator import Operator
from photonqec.api.qutip_model import QutipModel, to_qutip
from photonqec.circuit import document
from photonqec.derivation.derive import derive
from photonqec.errors import PhotonQECWarning
from photonqec.export.fragment import latex_fragment
from photonqec.inspection import equations


def warn(messages: Iterable[str], depth: int) -> None:
    for message in messages:
        warnings.warn(message, PhotonQECWarning, stacklevel=depth)


class Expression:
    """One operator of a model. `str` gives it as text."""

    def __init__(self, operator: Operator) -> None:
        self._formula = formula(operator)

    def latex(self) -> str:
        return self._formula.latex()

    def __repr__(self) -> str:
        return self._formula.text()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


class Model:
    """A circuit's master equation, from `Circuit.derive`."""

    def __init__(self, circuit: document.Circuit) -> None:
        self._circuit, self._derivation = circuit, derive(circuit)
        self._equation = equations.equation_of(self._derivation, circuit.experiment)

    @property
    def H(self) -> Expression:
        return Expression(self._equation.H)

    @property
    def L(self) -> dict[str, Expression]:
        """The channels that can affect the experiment, by their output's name."""
        return {channel.name: Expression(channel.L) for channel in self._equation.channels}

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

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return self.latex()
