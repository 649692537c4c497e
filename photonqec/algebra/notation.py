"""How names, scalars and single operators are written, in plain text and in LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from photonqec.algebra.basis import has_parity, is_polynomial
from photonqec.algebra.evaluation import function_name
from photonqec.algebra.named import Whole
from photonqec.algebra.pulses import Area, Coupling
from photonqec.algebra.regroup import Piece
from photonqec.algebra.scalar_printing import Conventions, Root, decimal_digits
from photonqec.expressions.names import GREEK, display_name

_GREEK_COMMANDS = {letter: f"\\{name} " for name, letter in GREEK.items()}
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", '"': "''", "`": "'", " ": r"\ ", "−": "-"},
    **{"→": r"\to ", "∞": r"\infty ", "†": r"\dagger ", "…": r"\ldots ", "⟩": r"\rangle ", "·": r"\cdot "},
    **{"²": "{}^{2}", "₀": "{}_{0}", "µ": r"\mu ", "°": r"{}^{\circ}", "×": r"\times ", "–": "-", "—": "-"},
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


class _Latex(Conventions, LatexPrinter):
    def __init__(self) -> None:
        LatexPrinter.__init__(self, {"ln_notation": True, "inv_trig_style": "full"})

    def decimal(self, number: sp.Number) -> str:
        mantissa, power = decimal_digits(number, 6)
        return re.sub(r"^(-?)1 \\times ", r"\1", rf"{mantissa} \times 10^{{{power}}}") if power else mantissa

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def fraction(self, top: list[sp.Expr], bottom: list[sp.Expr]) -> str:
        def side(factors: list[sp.Expr]) -> str:
            first, *rest = [self._print(factors[0])] if len(factors) == 1 and bottom else self.factors(factors)
            for latex in rest:  # a word or a power of ten would run into its neighbour
                apart = latex.lstrip("{").startswith(r"\mathrm") or re.search(r"(\\mathrm|10\^)\{\w+\}$", first)
                first += rf" \times {latex}" if latex[0].isdigit() else rf"\,{latex}" if apart else f" {latex}"
            return first

        sums = [x for x in top if x.is_Add]
        if bottom and 0 < len(sums) < len(top) and not any(x.is_Add for x in bottom):
            return " ".join((self.fraction([x for x in top if not x.is_Add], bottom), *self.factors(sums)))
        return rf"\frac{{{side(top)}}}{{{side(bottom)}}}" if bottom else side(top)

    def power(self, expr: sp.Pow) -> str:
        if expr.exp.is_Rational and not expr.exp.is_Integer:
            base = self._print(expr.base)
            return f"{{{base if expr.base.is_Symbol else self.bracket(base)}}}^{{{expr.exp.p}/{expr.exp.q}}}"
        if expr.base.is_Number and not self._print(expr.base).isdigit():
            return f"{self.bracket(self._print(expr.base))}^{{{self._print(expr.exp)}}}"
        return LatexPrinter._print_Pow(self, expr)

    def _print_Root(self, expr: Root) -> str:
        top, bottom = map(list, expr.args)
        return rf"\sqrt{{{self._print(top[0]) if len(top) == 1 and not bottom else self.fraction(top, bottom)}}}"

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return expr.name if isinstance(expr, Verbatim) else latex_symbol(expr.name.strip())

    _print_Dummy = _print_Symbol

    def _print_Step(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\Theta\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_Exp(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\exp\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_Coupling(self, expr: Coupling, exp: str | None = None) -> str:
        shape, area = map(self._print, expr.abridged())
        quotient = rf"\frac{{{shape}}}{{\sqrt{{{area}}}}}"
        return f"{self.bracket(quotient)}^{{{exp}}}" if exp else quotient

    def _print_AreaBefore(self, expr: Area) -> str:
        ends = "_{0}^{t}" if expr.side == "before" else r"_{t}^{\infty}"
        return rf"\int{ends} \left|{self._print(expr.args[0])}\right|^{{2}} dt"

    _print_AreaAfter = _print_AreaBefore

    def _print_conjugate(self, expr: sp.Expr, exp: str | None = None) -> str:
        inner = self._print(expr.args[0])
        return f"{{{inner if expr.args[0].is_Symbol else self.bracket(inner)}}}^{{*{exp or ''}}}"


class Verbatim(sp.Symbol):
    """A factor whose name is its LaTeX."""


class _Text(Conventions, StrPrinter):
    def decimal(self, number: sp.Number) -> str:
        mantissa, power = decimal_digits(number, 10)
        return f"{mantissa}e{power}" if power else mantissa

    def bracket(self, text: str) -> str:
        return f"({text})"

    def fraction(self, top: list[sp.Expr], bottom: list[sp.Expr]) -> str:
        above, below = (" ".join(self.factors(side)) for side in (top, bottom))
        return f"{above}/{self.bracket(below) if len(bottom) > 1 else below}" if bottom else above

    def _print(self, expr: Any, **options: Any) -> str:
        """A quotient that is held whole is one factor, so a power or a neighbour must not reach into it."""
        if isinstance(expr, Whole):
            return self._word(self._print(expr.value))
        if isinstance(expr, Area):
            return f"(∫{'₀ᵗ' if expr.side == 'before' else 'ₜ^∞'} |{self._print(expr.args[0])}|² dt)"
        if isinstance(expr, Coupling):
            shape, area = expr.abridged()
            return f"({self.bracket(self._print(shape)) if shape.is_Add else self._print(shape)}/√{self._print(area)})"
        return StrPrinter._print(self, expr, **options)

    def _word(self, text: str) -> str:
        return text if re.fullmatch(r"[\w,]+|[\d.]+", text) and not re.match(r"\d+e", text) else self.bracket(text)

    def power(self, expr: sp.Pow) -> str:
        base = self._print(expr.base)
        return f"{base if expr.base.is_Function else self._word(base)}^{self._word(self._print(expr.exp))}"

    def _print_Root(self, expr: Root) -> str:
        top, bottom = map(list, expr.args)
        return "√" + self._word(self._print(top[0]) if len(top) == 1 and not bottom else self.fraction(top, bottom))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return display_name(expr.name.strip())

    _print_Dummy = _print_Symbol

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "i"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Function(self, expr: sp.Expr) -> str:
        name = {"Step": "step", "conjugate": "conj", "Abs": "abs"}.get(function_name(expr), function_name(expr))
        return f"{name}({self.stringify(expr.args, ', ')})"


@lru_cache(maxsize=4096, typed=True)
def scalar_latex(expr: sp.Expr) -> str:
    return _Latex().scalar(expr)


@lru_cache(maxsize=4096, typed=True)
def scalar_text(expr: sp.Expr) -> str:
    return re.sub(r"(?<!\de)-", "−", _Text().scalar(expr))


def _levels(piece: Piece) -> tuple[str, list[str]]:
    """Π or σ, with its subscripts."""
    if piece.kind in "+-":
        return "Π", [piece.kind]
    row, column = (piece.site.levels[j] for j in piece.indices)
    return ("Π", [row]) if row == column else ("σ", [row, column])


def _joined(names: list[str], written: list[str]) -> str:
    return ("" if all(len(name) == 1 for name in names) else ",").join(written)


def _between_ladders(piece: Piece, middle: str, write: Callable[[Piece], str]) -> str:
    created, removed = piece.indices[:2] if has_parity(piece.indices) else (0, 0)
    left, right = (write(piece._replace(indices=powers)) for powers in ((created, 0), (0, removed)))
    return " ".join(filter(None, (left, middle, right)))


@lru_cache(maxsize=4096)
def piece_latex(piece: Piece) -> str:
    site = piece.site
    if piece.kind == "mode" and not is_polynomial(piece.indices):
        row, column = piece.indices[:2]
        middle = "(-1)^{n}" if has_parity(piece.indices) else rf"|{row}\rangle\langle {column}|"
        return _between_ladders(piece, f"{{{middle}}}_{{{latex_text(str(site))}}}", piece_latex)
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


@lru_cache(maxsize=4096)
def piece_text(piece: Piece) -> str:
    site = piece.site
    if piece.kind == "mode" and not is_polynomial(piece.indices):
        middle = "parity" if has_parity(piece.indices) else "|{}⟩⟨{}|".format(*piece.indices)
        return _between_ladders(piece, f"{middle}[{plain_text(str(site))}]", piece_text)
    if piece.kind == "mode":
        powers = zip(("†", ""), piece.indices, strict=True)
        name, where = display_name(site.name), plain_text(site.part)
        return " ".join(f"{name}{mark}[{where}]" + (f"^{n}" if n > 1 else "") for mark, n in powers if n)
    if piece.kind in "XYZ":
        return f"{piece.kind}[{plain_text(str(site))}]"
    letter, names = _levels(piece)
    return f"{letter}_{_joined(names, names)}[{plain_text(str(site))}]"
