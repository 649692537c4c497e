"""The files that a result saves as."""

from __future__ import annotations

import os
from pathlib import Path

from photonqec.errors import PhotonQECError, quoted

DATA_ENDINGS = (".csv", ".npz")
PICTURE_ENDINGS = (".pdf", ".svg", ".png")


def result_ending(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower()
    if ending not in (*DATA_ENDINGS, *PICTURE_ENDINGS):
        raise PhotonQECError(
            f"{quoted(os.fspath(path))}: results save as .csv or .npz, and as pictures in .pdf, .svg or .png. "
            "Use one of those endings."
        )
    return ending
