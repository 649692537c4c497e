"""The couplings that release or catch a pulse of shape u: u(t)/√(∫ₜ^∞ |u|²) and u(t)/√(∫₀ᵗ |u|²)."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from photonqec.algebra.evaluation import Evaluator, OwnFunction
from photonqec.algebra.monomials import tree_size
from photonqec.algebra.translate import T
from photonqec.algebra.vectorised import of_time
from photonqec.errors import PhotonQECError
from photonqec.expressions.areas import AREA_FLOOR, PulseArea

_LONGEST_PRINTED = 60  # nodes of an expression tree


def arguments_in(shape: sp.Expr) -> list[sp.Expr]:
    """What its functions and powers are taken of, the innermost first."""
    nodes = (node for node in sp.postorder_traversal(shape) if node.is_Function or node.is_Pow)
    return list(dict.fromkeys(x for node in nodes for x in node.args if T in x.free_symbols and x is not T))


@lru_cache(maxsize=64)
def _area(shape: sp.Expr, values: frozenset[tuple[str, complex]]) -> PulseArea:
    constant = Evaluator(dict(values))
    function = of_time(shape, constant)
    try:
        return PulseArea(lambda t: function(t) + 0 * t, [of_time(x, constant) for x in arguments_in(shape)])
    except ValueError as fault:
        raise PhotonQECError(
            f"the shape {fault}. Write a pulse, such as exp(-(t - 5)^2/2), or multiply it by pulse(t, start, end)."
        ) from None


class Area(OwnFunction):
    """The area under the square of its first argument, on one side of its second, which is t."""

    is_positive = True
    side: ClassVar[str]

    def table(self, constant: Evaluator) -> PulseArea:
        return _area(self.args[0], frozenset((x.name, complex(constant(x))) for x in self.free_symbols - {T}))

    def share_after(self, time: float, constant: Evaluator) -> float:
        table = self.table(constant)
        return float(table.after(time) / table.total - AREA_FLOOR)

    def of_time(self, constant: Evaluator) -> Callable[[Any], Any]:
        return getattr(self.table(constant), self.side)

    def value(self, evaluate: Evaluator) -> complex:
        return complex(self.of_time(evaluate)(float(evaluate(T).real)))

    def features(self) -> list[sp.Expr]:
        # The fourth root changes fast enough to grade the pieces towards a singular end, and no faster.
        return [self ** sp.Rational(-1, 4)]

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sp.Expr, sp.Expr]:
        return self, sp.S.Zero


class AreaBefore(Area):
    side = "before"


class AreaAfter(Area):
    side = "after"


class WholeArea(Area):
    side = "whole"


class Coupling(OwnFunction):
    """shape/√area, held whole: the terms of a shape that is a sum would each be huge, and cancel."""

    def abridged(self) -> tuple[sp.Expr, sp.Expr]:
        """The shape and its area for print. A shape of many lines, as a study finds them, goes by its letter."""
        shape, area = self.args
        if tree_size(shape) <= _LONGEST_PRINTED:
            return shape, area
        letter = sp.Function("u" if area.side == "after" else "v")(T)
        return letter if shape == area.args[0] else sp.conjugate(letter), area.func(letter, T)

    def broadened(self) -> sp.Expr:
        return Coupling(self.args[0], WholeArea(*self.args[1].args))

    def _eval_is_real(self) -> bool | None:
        return self.args[0].is_real

    def of_time(self, constant: Evaluator) -> Callable[[Any], Any]:
        shape, area = (of_time(x, constant) for x in self.args)

        def coupling(t: Any) -> Any:
            found = shape(t)
            if isinstance(found, np.ndarray) and np.isnan(found).any():  # as in the middle of sin(x)/x
                found = np.where(np.isnan(found), shape(t * (1 + 1e-12) + 1e-100), found)
            return found / np.sqrt(area(t))

        return coupling

    def value(self, evaluate: Evaluator) -> Any:
        shape, area = map(evaluate, self.args)
        return shape / area**0.5

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sp.Expr, ...]:
        return tuple(Coupling(part, self.args[1]) for part in self.args[0].as_real_imag())
