"""How names, scalars and single operators are written, in plain text and in LaTeX."""

from __future__ import annotations

import re
import unicodedata

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from photonqec.algebra.evaluation import function_name
from photonqec.algebra.regroup import Piece
from photonqec.expressions.names import GREEK, display_name

_GREEK_COMMANDS = {letter: f"\\{name} " for name, letter in GREEK.items()}
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", '"': "''", "`": "'", " ": r"\ ", "−": "-"},
    **{"→": r"\to ", "∞": r"\infty ", "†": r"\dagger ", "…": r"\ldots ", "⟩": r"\rangle ", "·": r"\cdot "},
    **{"²": "{}^{2}", "₀": "{}_{0}"},
}
_ACCENTS = {"\u0301": "acute", "\u0300": "grave", "\u0302": "hat", "\u0303": "tilde", "\u0308": "ddot"}


def _latex_character(character: str) -> str:
    if character in _SIGNS or character in _GREEK_COMMANDS:
        return _SIGNS.get(character) or _GREEK_COMMANDS[character]
    if character.isascii():
        return character if character.isprintable() else r"\ "
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U{ord(character):04X}]"


def latex_text(text: str) -> str:
    """Any text as upright, inert math-mode LaTeX in ASCII."""
    return r"\mathrm{" + "".join(map(_latex_character, text)) + "}"


def latex_symbol(name: str) -> str:
    """`kappa_1` and `kappa1` both get a subscript."""

    def styled(word: str) -> str:
        if word in GREEK:
            return f"\\{word}"
        special = {"perp": r"\perp", "par": r"\parallel"}.get(word)
        return special or (word if word.isascii() and (len(word) == 1 or word.isdigit()) else latex_text(word))

    match = re.fullmatch(r"([^_\d]+)(?:_(.+)|(\d.*))", name)
    return f"{styled(match[1])}_{{{styled(match[2] or match[3])}}}" if match else styled(name)


def plain_text(text: str) -> str:
    """A name on one line, with no control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def _float_text(number: sp.Float) -> str:
    return f"{float(number):.10g}"


class _Latex(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return rf"\sqrt{{{expr.name[1:]}}}" if expr.name[0] == "√" else latex_symbol(expr.name.strip())

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{float(expr):.6g}")

    def _print_Step(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\Theta\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_Exp(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\exp\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_conjugate(self, expr: sp.Expr, exp: str | None = None) -> str:
        inner = self._print(expr.args[0])
        return f"{{{inner}}}^{{*{exp or ''}}}" if expr.args[0].is_Symbol else super()._print_conjugate(expr, exp)


class _Text(StrPrinter):
    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return display_name(expr.name.strip())

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return _float_text(expr)

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "i"

    def _print_Function(self, expr: sp.Expr) -> str:
        name = {"Step": "step", "conjugate": "conj", "Abs": "abs"}.get(function_name(expr), function_name(expr))
        return f"{name}({self.stringify(expr.args, ', ')})"


def _root_below(expr: sp.Expr) -> sp.Expr:
    """α/√2 as physicists write it, where sympy keeps √2α/2."""
    number, rest = expr.as_coeff_Mul()
    for factor in sp.Mul.make_args(rest) if number.is_Rational else ():
        if factor.is_Pow and factor.base.is_Integer and factor.exp is sp.S.Half and number.q % factor.base == 0:
            return expr * factor / sp.Symbol(f"√{factor.base}")
    return expr


def scalar_latex(expr: sp.Expr) -> str:
    return _Latex().doprint(_root_below(expr))


def scalar_text(expr: sp.Expr) -> str:
    text = _Text().doprint(_root_below(expr)).replace("**", "^").replace("*", " ").replace("-", "−")
    return re.sub(r"sqrt\((\w+)\)", r"√\1", text).replace("sqrt(", "√(").replace("e−", "e-")


def _levels(piece: Piece) -> tuple[str, list[str]]:
    """Π or σ, with its subscripts."""
    if piece.kind in "+-":
        return "Π", [piece.kind]
    row, column = (piece.site.levels[j] for j in piece.indices)
    return ("Π", [row]) if row == column else ("σ", [row, column])


def _joined(names: list[str], written: list[str]) -> str:
    return ("" if all(len(name) == 1 for name in names) else ",").join(written)


def piece_latex(piece: Piece) -> str:
    site = piece.site
    if piece.kind == "mode":
        letter, _, index = site.name.partition("_") if len(site.name.split("_")[0]) == 1 else (site.name, "", "")
        symbol = latex_symbol(letter) if len(letter) == 1 else f"{{{latex_symbol(letter)}}}"
        base = f"{symbol}_{{{latex_text(','.join(filter(None, (index, site.part))))}}}"
        created, removed = piece.indices
        raised = rf"{base}^{{\dagger {created if created > 1 else ''}}}" if created else ""
        return " ".join(filter(None, (raised, base + (f"^{{{removed}}}" if removed > 1 else "") if removed else "")))
    where = f"^{{({latex_text(str(site))})}}"
    if piece.kind in "XYZ":
        return piece.kind + where
    letter, names = _levels(piece)
    subscript = _joined(names, [name if name in "+-" else latex_symbol(name) for name in names])
    return f"{_GREEK_COMMANDS[letter].strip()}_{{{subscript}}}{where}"


def piece_text(piece: Piece) -> str:
    site = piece.site
    if piece.kind == "mode":
        powers = zip(("†", ""), piece.indices, strict=True)
        where = plain_text(site.part)
        return " ".join(f"{site.name}{mark}[{where}]" + (f"^{n}" if n > 1 else "") for mark, n in powers if n)
    if piece.kind in "XYZ":
        return f"{piece.kind}[{plain_text(str(site))}]"
    letter, names = _levels(piece)
    return f"{letter}_{_joined(names, names)}[{plain_text(str(site))}]"
