"""Equations as LaTeX to paste into a paper or a notebook."""

from __future__ import annotations

from collections.abc import Iterable

from photonqec.algebra.latex_sizes import latex_width, with_sized_brackets
from photonqec.inspection.views import Line

_WIDEST_ROW = 80  # characters, not counting commands


def latex_fragment(lines: Iterable[Line]) -> str:
    """The equations as one align*, broken at terms, needing only amsmath and amssymb."""
    rows = []
    for line in (line for line in lines if line.kind == "math"):
        row, width = "&", 0
        for latex in with_sized_brackets([latex for latex, _ in line.chunks]):
            size = latex_width(latex)
            if width and width + size > _WIDEST_ROW:
                rows.append(row)
                row, width = r"&\qquad", 0
            row, width = f"{row} {latex}", width + size
        rows.append(row)
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"
