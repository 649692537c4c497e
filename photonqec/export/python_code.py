"""Scalars and operators as Python source. Users' names appear only as string literals or safe identifiers."""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from photonqec.algebra.basis import has_parity, is_fock_unit
from photonqec.algebra.evaluation import function_name
from photonqec.algebra.formula import Style, formula
from photonqec.algebra.monomials import to_sympy
from photonqec.algebra.operator import Operator
from photonqec.algebra.pulses import Area, Coupling, arguments_in
from photonqec.algebra.regroup import Piece
from photonqec.experiment.drives import varies

_NUMPY = {"Abs": "abs", "conjugate": "conj", "re": "real", "im": "imag", "arg": "angle", "atan2": "arctan2"}
_NUMPY |= {name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}
_OTHERS = {"Step": "step", "erf": "scipy.special.erf"}
_WIDEST_LINE = 100


class PythonWriter(StrPrinter):
    def __init__(self, reserved: set[str]) -> None:
        super().__init__()
        self._taken = {*reserved, *keyword.kwlist, *dir(builtins)}
        self._identifiers = {"t": "t"}
        self._areas: dict[sp.Expr, str] = {}
        self._style = Style(self.doprint, self._piece, times=" * ", one="identity")

    def identifier(self, name: str) -> str:
        if name not in self._identifiers:
            self._identifiers[name] = self._free(re.sub(r"[^A-Za-z0-9_]|^_", "x", name))
        return self._identifiers[name]

    def _free(self, plain: str) -> str:
        while plain in self._taken:
            plain += "_"
        self._taken.add(plain)
        return plain

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.identifier(expr.name)

    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr) if abs(expr) < 2**53 else repr(float(expr))

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "1j"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "np.pi"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "np.e"

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        return re.sub(r"^(1/)?sqrt\(", r"\1np.sqrt(", super()._print_Pow(expr, rational))

    def _print_Function(self, expr: sp.Expr) -> str:
        name = function_name(expr)
        return f"{_OTHERS.get(name) or 'np.' + _NUMPY.get(name, name)}({self.stringify(expr.args, ', ')})"

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Area):
            return f"{self.area(expr)}.{expr.side}(t)"
        if isinstance(expr, Coupling):
            return f"(({self._print(expr.args[0])})/np.sqrt({self._print(expr.args[1])}))"
        return super()._print(expr, **options)

    def area(self, area: Area) -> str:
        """The name of its table."""
        if area.args[0] not in self._areas:
            self._areas[area.args[0]] = self._free(f"area_{len(self._areas) + 1}")
        return self._areas[area.args[0]]

    def area_definitions(self) -> Iterator[str]:
        for shape, name in self._areas.items():
            arguments = ", ".join(f"lambda t: {self.doprint(x)}" for x in arguments_in(shape))
            yield f"{name} = PulseArea(lambda t: {self.doprint(shape)}, [{arguments}])"

    @staticmethod
    def _piece(piece: Piece) -> str:
        name = ascii(str(piece.site))
        if piece.kind == "mode":
            j, k = piece.indices[:2]
            if is_fock_unit(piece.indices):
                return f"P({name}, {j})" if j == k else f"sigma({name}, {j}, {k})"
            powers = ((f"a({name}).dag()", j), (f"parity({name})", has_parity(piece.indices)), (f"a({name})", k))
            return " * ".join(factor + (f" ** {n}" if n > 1 else "") for factor, n in powers if n)
        if piece.kind in "XYZ":
            return f"{piece.kind}({name})"
        row, column = (piece.kind,) * 2 if piece.kind in "+-" else (piece.site.levels[j] for j in piece.indices)
        return f"P({name}, {row!a})" if row == column else f"sigma({name}, {row!a}, {column!a})"

    def operator(self, operator: Operator, indent: str = "") -> str:
        drives = operator.where(lambda _, monomial: varies(monomial)).by_monomial()
        steady = self._steady(operator.where(lambda _, monomial: not varies(monomial)), indent + "    " * bool(drives))
        if not drives:
            return steady
        entries = [steady]
        for monomial, operand in drives.items():
            shape = self._steady(operand, indent + "    ")
            entries.append(f"[{shape}, drive(lambda t: {self.doprint(to_sympy(monomial))})]")
        return "qutip.QobjEvo([\n" + "".join(f"{indent}    {entry},\n" for entry in entries) + f"{indent}])"

    def _steady(self, operator: Operator, indent: str) -> str:
        if not operator.pruned():
            return "0 * identity"
        laid_out = formula(operator)
        terms = [term.write(self._style, not j) for j, term in enumerate(laid_out.terms)]
        factor = "" if laid_out.factor == 1 else f"({self.doprint(laid_out.factor)}) * "
        factor = re.sub(r"^\((\w+)\)", r"\1", factor)
        if len(factor) + sum(map(len, terms)) < _WIDEST_LINE:
            return f"{factor}({' '.join(terms)})" if factor else " ".join(terms)
        if len(terms) > 200:  # Python cannot compile one sum of thousands of terms
            return (
                f"{factor}sum([\n"
                + "".join(f"{indent}    {term.removeprefix('+ ')},\n" for term in terms)
                + f"{indent}])"
            )
        return f"{factor}(\n" + "".join(f"{indent}    {term}\n" for term in terms) + f"{indent})"
