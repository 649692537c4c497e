"""The master equation as a LaTeX document."""

from __future__ import annotations

import re
from collections.abc import Mapping

import sympy as sp

from photonqec.algebra.latex_sizes import latex_bracket, with_sized_brackets
from photonqec.algebra.notation import Verbatim, latex_symbol, latex_text, scalar_latex
from photonqec.algebra.translate import Translator
from photonqec.circuit.document import Circuit, Value
from photonqec.expressions.numeric import parameter_values
from photonqec.expressions.parser import parse
from photonqec.expressions.tree import Apply, Name, Node, Quantity
from photonqec.inspection.equations import master_lines, product_lines
from photonqec.inspection.views import Line

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
% An equation is a paragraph of terms, so TeX breaks it wherever the line is full.
\newenvironment{terms}{\par\medskip\raggedright\hangindent=3em\lineskip=6pt\lineskiplimit=4pt\noindent\ignorespaces}{\par}
% A single term that is wider than the line shrinks to fit.
\newcommand{\term}[1]{\sbox0{$\displaystyle#1$}%
  \ifdim\wd0>0.92\linewidth\resizebox{0.92\linewidth}{!}{\usebox0}\else\usebox0\fi\allowbreak\ignorespaces}
\setlength{\parindent}{0pt}
\begin{document}
"""


def _prose(text: str) -> str:
    """A word that holds anything but letters, digits and punctuation is set as inert mathematics."""
    return " ".join(
        word if re.fullmatch(r"[A-Za-z0-9.,:;()'-]+", word) else f"${latex_text(word)}$"
        for word in text.replace("–", "--").replace("—", "---").split()
    )


def _spaced(latex: str) -> str:
    """An empty group gives a sign at either end of a term the spacing that it has between two."""
    return "{}" * latex.startswith(("+ ", "- ", r"\boxplus", r"\triangleleft")) + latex + "{}" * latex.endswith("=")


def _paragraph(line: Line) -> str:
    if line.kind == "math":
        chunks = with_sized_brackets([latex for latex, _ in line.chunks])
        return "\n".join([r"\begin{terms}", *(rf"  \term{{{_spaced(latex)}}}" for latex in chunks), r"\end{terms}"])
    return (
        rf"\subsection*{{{_prose(line.text)}}}" if line.kind == "heading" else rf"\par\medskip {_prose(line.text)}\par"
    )


def _as_typed(value: Value, numbers: Mapping[str, complex]) -> str:
    """With its units, and with other parameters by name. Each quantity stands in as a symbol of its own."""
    quantities: dict[str, Quantity] = {}

    def named(node: Node) -> Node:
        if isinstance(node, Quantity):
            quantities[name := f"quantity {len(quantities)}"] = node
            return Name(name)
        return Apply(node.function, tuple(map(named, node.operands))) if isinstance(node, Apply) else node

    whole, translator = named(parse(value)), Translator({}, numbers)
    scalar, written = translator.scalar(whole), {}
    for name, quantity in quantities.items():
        amount = translator.scalar(quantity.amount)
        latex = latex_bracket(scalar_latex(amount)) if amount.is_Add else scalar_latex(amount)
        latex += r"\," * (quantity.unit != "°") + latex_text(quantity.unit)
        symbol = translator.symbol(name)
        raised = any(x.base == symbol and abs(x.exp) not in (1, sp.S.Half) for x in scalar.atoms(sp.Pow))
        written[symbol] = Verbatim(latex_bracket(latex) if raised else latex, real=True)
    return scalar_latex(scalar.xreplace(written))


def latex_document(circuit: Circuit) -> str:
    numbers = parameter_values(circuit.parameters)
    values = [f"{latex_symbol(name)} = {_as_typed(x, numbers)}" for name, x in circuit.parameters.items()]
    chunks = tuple(
        (value + (r",\quad" if j + 1 < len(values) else ""), frozenset[str]()) for j, value in enumerate(values)
    )
    parameters = [Line("heading", "Parameters"), Line("math", "", chunks)] if values else []
    title = [rf"\section*{{\raggedright\boldmath {_prose(circuit.title)}}}"] if circuit.title.strip() else []
    body = map(_paragraph, (*master_lines(circuit), *parameters, *product_lines(circuit)))
    return _PREAMBLE + "\n".join([*title, *body]) + "\n\\end{document}\n"
