"""LaTeX as SVG, with no TeX."""

from __future__ import annotations

import re

import ziamath

from photonqec.analysis.views import Typeset
from photonqec.jobs.job import Job

SIZE = 16

ziamath.config.svg2 = False  # Qt draws only fragments of SVG 2, with no error


def typeset_chunk(latex: str) -> Typeset:
    # ziamath's \big is too tall for a line of text.
    svg = ziamath.Latex(latex.replace(r"\big", ""), size=SIZE).svg()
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
