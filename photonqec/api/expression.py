"""One operator of a model, as the public API gives it."""

from __future__ import annotations

import math
import warnings
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from photonqec.algebra.basis import Site
from photonqec.algebra.evaluation import Exp, Step
from photonqec.algebra.formula import Formula, flat_terms, formula
from photonqec.algebra.named import Whole
from photonqec.algebra.operator import Operator
from photonqec.algebra.regroup import product_operator
from photonqec.circuit import document
from photonqec.errors import PhotonQECWarning
from photonqec.expressions.numeric import parameter_values
from photonqec.inputs import limits
from photonqec.simulation.export_cutoffs import export_cutoffs
from photonqec.system.memory import require_memory


class Space:
    """Where a model's operators become matrices. Finding the Fock cutoffs takes a run, so they share one."""

    def __init__(self, circuit: document.Circuit) -> None:
        self._circuit = circuit

    @cached_property
    def _cutoffs(self) -> tuple[dict[Site, int], list[str]]:
        return export_cutoffs(self._circuit)

    def qobj(self, operator: Operator) -> Any:
        from photonqec.qutip_bridge import model as bridge

        dimensions, doubts = self._cutoffs
        size, cure = math.prod(dimensions.values()), "Lower the Fock cutoffs."
        limits.require_at_most(size, limits.HILBERT_DIMENSION, "the Hilbert dimension", cure)
        require_memory(size * 40 * len(operator.terms), "the Qobj", cure)
        for doubt in doubts:
            warnings.warn(doubt, PhotonQECWarning, stacklevel=3)
        with bridge.qutip.CoreOptions(**bridge.CORE_OPTIONS):
            return bridge.qutip_operator(operator, dimensions, parameter_values(self._circuit.parameters))


def _in_plain_sympy(expr: sp.Expr) -> sp.Expr:
    """With sympy's own functions, and symbols that equal those which a user makes by name."""
    if expr.is_Symbol:
        return sp.Symbol(expr.name)
    if isinstance(expr, Whole):
        return _in_plain_sympy(expr.value)
    if expr.is_Atom:
        return expr
    arguments = [_in_plain_sympy(x) for x in expr.args]
    if isinstance(expr, Step):
        return sp.Heaviside(arguments[0], 1)
    if isinstance(expr, Exp):  # left whole, or sympy splits exp(800.0 − t) into an overflow times an underflow
        return sp.exp(arguments[0], evaluate=not arguments[0].has(sp.Float))
    return expr.func(*arguments)


class Term(NamedTuple):
    coefficient: sp.Expr
    operator: Expression


class Expression:
    """One operator of a model. `str` gives it as text."""

    def __init__(self, operator: Operator, space: Space) -> None:
        self._operator, self._space = operator, space

    @cached_property
    def _formula(self) -> Formula:
        return formula(self._operator)

    @property
    def terms(self) -> list[Term]:
        """Pairs of a sympy coefficient and an operator with no symbols, whose products add up to this one."""
        return [
            Term(_in_plain_sympy(term.coefficient), Expression(product_operator(term.product), self._space))
            for term in flat_terms(self._operator)
        ]

    def to_qobj(self) -> Any:
        """At the parameters' values, on the space of `Model.to_qutip()`. A `QobjEvo` if it depends on time."""
        return self._space.qobj(self._operator)

    def latex(self) -> str:
        return self._formula.latex()

    def __repr__(self) -> str:
        return self._formula.text()

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"
