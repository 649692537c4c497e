"""Where a piece of LaTeX that is too wide for its panel may be broken."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\(?:left|right)(?![a-zA-Z])\s*(?:\\[a-zA-Z]+|\\?.)|\\[a-zA-Z]+|\\.|.", re.DOTALL)


def _tokens(latex: str) -> Iterator[tuple[int, str, int, int]]:
    """Each with its offset, how deep it is in braces and sized brackets, and how deep in plain brackets."""
    depth = brackets = 0
    for match in _TOKEN.finditer(latex):
        token = match[0]
        depth -= token == "}" or bool(re.match(r"\\right(?![a-zA-Z])", token))
        brackets -= token == ")" and not depth
        yield match.start(), token, depth, brackets
        depth += token == "{" or bool(re.match(r"\\left(?![a-zA-Z])", token))
        brackets += token == "(" and not depth


def _at_signs(latex: str) -> list[str]:
    """Before the outermost plus and minus signs."""
    signs = [
        (brackets, at)
        for at, token, depth, brackets in _tokens(latex)
        if token in "+-" and not depth and latex[at - 1 : at] == " " and latex[:at].rstrip()[-1:] not in "(=,"
    ]
    cuts = [at for brackets, at in signs if brackets == min(signs)[0]]
    return [latex[start:end].strip() for start, end in itertools.pairwise([0, *cuts, len(latex)])]


def _opened(latex: str) -> str:
    """With its longest outer group in a form that can be broken: plain brackets, a slash or a power."""
    outer = [(at, token) for at, token, depth, _ in _tokens(latex) if not depth]
    rewrites = [(0, latex)]
    for j, (at, token) in enumerate(outer):
        following, before = outer[j + 1 : j + 5], latex[:at]
        shape, ends = "".join(text for _, text in following), [offset for offset, _ in following]
        if token == r"\left(" and shape.startswith(r"\right)"):
            inside, after = latex[at + len(token) : ends[0]], latex[ends[0] + len(r"\right)") :]
            rewrites.append((len(inside), f"{before}({inside}){after}"))
        elif token == r"\frac" and shape == "{}{}":
            top, bottom = latex[ends[0] + 1 : ends[1]], latex[ends[2] + 1 : ends[3]]
            top = f"({top})" if len(_at_signs(top)) > 1 or top.startswith("-") else top
            rewrites.append((len(top + bottom), f"{before}{top} / ({bottom}){latex[ends[3] + 1 :]}"))
        elif token == r"\sqrt" and shape.startswith("{}") and latex[ends[1] + 1 :][:1] != "^":
            inside = latex[ends[0] + 1 : ends[1]]
            rewrites.append((len(inside) // 2, f"{before}({inside})^{{1/2}}{latex[ends[1] + 1 :]}"))
    return max(rewrites)[1]


@lru_cache(maxsize=4096)
def pieces(latex: str) -> tuple[str, ...]:
    """Two or more that read as the whole does, or else the whole alone."""
    text = latex
    while r"\begin" not in text and not text.startswith(r"\quad"):
        if len(found := _at_signs(text)) > 1:
            return tuple(found)
        if (opened := _opened(text)) == text:
            break
        text = opened
    return (latex,)
