"""How much room LaTeX takes. The editor needs this too, so it loads no sympy."""

import re


def latex_bracket(latex: str) -> str:
    """Brackets grow only round something tall."""
    return rf"\left({latex}\right)" if r"\frac" in latex else f"({latex})"


def latex_width(latex: str) -> int:
    """Roughly, in characters."""
    return len(re.sub(r"\\(?:left|right|big[lr]?|mathrm|frac)|[{}^_ ]|\\,|(?<=\\)[a-zA-Z]+", "", latex))


def with_sized_brackets(chunks: list[str]) -> list[str]:
    """Brackets that span chunks, for TeX itself: tall round fractions, and sided so that a minus is a sign."""
    _, _, inside = " ".join(chunks).partition(r"\big(")
    size = r"\bigg" if r"\frac{" in inside.replace(r"\frac{1}{2}", "") else r"\big"
    return [latex.replace(r"\big(", f"{size}l(").replace(r"\big)", f"{size}r)") for latex in chunks]
