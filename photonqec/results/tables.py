"""Rows as CSV, as aligned text and as HTML."""

from __future__ import annotations

import csv
import html
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

Rows = Iterable[Sequence[Any]]

_PREVIEW_ROWS = 12
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    r"""Control characters spelled out, as in `\r`, since they would split a row or spoil an SVG file."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def text_cell(text: str) -> str:
    """A spreadsheet would run text that starts like a formula, so that gets an apostrophe."""
    return "'" * (text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r")) + one_line(text)


def _cell(value: object) -> str:
    return text_cell(value) if isinstance(value, str) else format(value, "#.12g")


def write_csv(stream: TextIO, rows: Rows) -> None:
    csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def as_csv(rows: Rows) -> str:
    text = io.StringIO()
    write_csv(text, rows)
    return text.getvalue()


def _preview(table: Rows) -> list[list[str]]:
    rows = [[one_line(x) if isinstance(x, str) else f"{x:.8g}" for x in row] for row in table]
    half = _PREVIEW_ROWS // 2
    return rows if len(rows) <= _PREVIEW_ROWS + 1 else [*rows[:half], ["…"] * len(rows[0]), *rows[-half:]]


def as_text(table: Rows) -> str:
    rows = _preview(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def as_html(table: Rows) -> str:
    tags = itertools.chain(["th"], itertools.repeat("td"))
    rows = (
        "".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in row)
        for row, tag in zip(_preview(table), tags, strict=False)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
