"""One spelling for each name, however a physicist typed it."""

from __future__ import annotations

import re
import unicodedata

from photonqec.errors import PhotonQECError, quoted

_LOWER = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon"
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
GREEK = dict(
    zip(
        f"{_LOWER} phi chi psi omega {_UPPER}".split(),
        "αβγδεζηθικλμνξπρστυφχψω" + "ΓΔΘΛΞΠΣΦΨΩ",
        strict=True,
    )
)
_SPELLED = str.maketrans({letter: name for name, letter in GREEK.items()})
_LATEX = re.compile(r"\\(?:var(?=phi|theta|epsilon|rho|kappa))?(?=[A-Za-z])|(?<=_)\{\\?(\w+)\}")

TIME = "t"
RESERVED = {"i": "the imaginary unit", "pi": "the number π", TIME: "time"}
NAME_PATTERN = r"[^\W\d]\w*"


def canonical_name(name: str) -> str:
    r"""`Ω` and `\Omega` are `Omega`, `κ₁` is `kappa1`, and `\kappa_{in}` is `kappa_in`."""
    name = _LATEX.sub(r"\1", name.strip())
    return unicodedata.normalize("NFKC", name).translate(_SPELLED)


def parameter_name(name: str) -> str:
    """The canonical form of a name that a parameter may have."""
    canonical = canonical_name(name)
    if not re.fullmatch(NAME_PATTERN, canonical):
        raise PhotonQECError(
            f"{quoted(name)} cannot name a parameter. Use letters, digits and _, starting with a letter."
        )
    if canonical in RESERVED:
        raise PhotonQECError(f"{quoted(name)} is {RESERVED[canonical]}. Give the parameter another name.")
    return canonical


def display_name(name: str) -> str:
    """`Omega` as `Ω`, for labels."""
    return re.sub(r"[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), name)
