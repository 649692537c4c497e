"""The master equation as a LaTeX document."""

from __future__ import annotations

import re

from photonqec.algebra.notation import latex_symbol, latex_text, scalar_latex
from photonqec.circuit.document import Circuit
from photonqec.derivation.derive import derive
from photonqec.expressions.parser import parse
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
        word if re.fullmatch(r"[A-Za-z0-9.,:;()'-]+", word) else f"${latex_text(word)}$" for word in text.split()
    )


def _spaced(latex: str) -> str:
    """An empty group gives a sign at either end of a term the spacing that it has between two."""
    return "{}" * latex.startswith(("+ ", "- ", r"\boxplus", r"\triangleleft")) + latex + "{}" * latex.endswith("=")


def _paragraph(line: Line) -> str:
    if line.kind == "math":
        return "\n".join(
            [r"\begin{terms}", *(rf"  \term{{{_spaced(latex)}}}" for latex, _ in line.chunks), r"\end{terms}"]
        )
    return (
        rf"\subsection*{{{_prose(line.text)}}}" if line.kind == "heading" else rf"\par\medskip {_prose(line.text)}\par"
    )


def latex_document(circuit: Circuit) -> str:
    translator = derive(circuit).translator
    values = [
        f"{latex_symbol(name)} = {scalar_latex(translator.scalar(parse(x)))}" for name, x in circuit.parameters.items()
    ]
    chunks = tuple(
        (value + (r",\quad" if j + 1 < len(values) else ""), frozenset[str]()) for j, value in enumerate(values)
    )
    parameters = [Line("heading", "Parameters"), Line("math", "", chunks)] if values else []
    title = [rf"\section*{{{_prose(circuit.title)}}}"] if circuit.title.strip() else []
    body = map(_paragraph, (*master_lines(circuit), *parameters, *product_lines(circuit)))
    return _PREAMBLE + "\n".join([*title, *body]) + "\n\\end{document}\n"
