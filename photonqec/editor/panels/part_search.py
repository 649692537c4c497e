"""Matches what the user types to the palette's entries, by title, keyword, summary or near spelling."""

from __future__ import annotations

import difflib
import re
from typing import NamedTuple

_NEAR = 4  # the rank of a misspelling


class Words(NamedTuple):
    title: str
    keywords: tuple[str, ...]
    summary: str


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _rank(word: str, entry: Words) -> int | None:
    title, keywords = _words(entry.title), _words(" ".join(entry.keywords))
    # Run together, "beam splitter" and "beamsplitter" are one.
    joined = ["".join(_words(text)) for text in (entry.title, *entry.keywords)]
    tests = (
        joined[0].startswith(word),
        any(x.startswith(word) for x in title) or (len(word) > 3 and word in joined[0]),
        any(x.startswith(word) for x in (*keywords, *joined)),
        len(word) > 3 and any(x.startswith(word) for x in _words(entry.summary)),
        len(word) > 3 and bool(difflib.get_close_matches(word, [*title, *keywords], 1, 0.78)),
    )
    return tests.index(True) if any(tests) else None


def ranked(text: str, entries: list[Words]) -> list[int]:
    """The indices of the entries that match every word, best first. Near spellings count only if nothing else does."""
    ranks = {j: [_rank(word, entry) for word in _words(text)] for j, entry in enumerate(entries)}
    found = {j: [x for x in each if x is not None] for j, each in ranks.items() if None not in each}
    found = {j: each for j, each in found.items() if _NEAR not in each} or found
    return sorted(found, key=lambda j: (sum(found[j]), (_NEAR in found[j]) * len(entries[j].title)))
