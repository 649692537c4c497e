"""LaTeX as SVG, with no TeX."""

from __future__ import annotations

import re

import ziamath

from photonqec.inspection.views import Typeset
from photonqec.jobs.job import Job

SIZE = 16

ziamath.config.svg2 = False  # Qt draws only fragments of SVG 2, with no error


def typeset_chunk(latex: str) -> Typeset:
    # ziamath's \big is too tall for a line of text.
    # It also spaces a leading sign as unary, and an underscore as an operator.
    latex = re.sub(r"^([-+]) ", r"\1\\; ", latex.replace(r"\big", "")).replace(r"\_", r"\text{_}")
    latex = re.sub(r"(\(|= |& |^)-(?!\\;)", r"\1{-}", latex)
    svg = ziamath.Latex(latex, size=0.8 * SIZE if latex.startswith(r"\quad") else SIZE).svg()
    box = re.search(r'viewBox="([^"]+)"', svg)
    assert box is not None
    _, top, width, height = map(float, box[1].split())
    return Typeset(svg.encode(), width, height, -top)


def typeset(job: Job, chunks: list[str]) -> None:
    """Sends each chunk as it is ready, with None for one that ziamath cannot set."""
    for latex in chunks:
        job.progress(0)
        try:
            job.send("partial", (latex, typeset_chunk(latex)))
        except Exception:
            job.send("partial", (latex, None))
