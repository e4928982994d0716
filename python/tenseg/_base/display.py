"""Showing users' text and numbers, so that text stays text wherever it goes."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence


def printable(value: object, limit: int | None = None) -> str:
    """Text with control characters spelled out, so it cannot steer a terminal or reverse a line."""
    if not (text := label_text(value)).isprintable():
        text = "".join(
            c.encode("unicode_escape").decode() if unicodedata.category(c) in _HIDDEN else c
            for c in text
        )
    return text if limit is None or len(text) <= limit else f"{text[: limit - 7]}…{text[-6:]}"


_HIDDEN = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}

#: Where a cell may start, followed by what a spreadsheet would take for a formula.
_FORMULA = re.compile(r'(?:^|(?<=;)) *(?=[\s"]*[=+\-@＝＋－＠])')


def label_text(label: object) -> str:
    if isinstance(label, datetime.datetime):
        return str(label).removesuffix(" 00:00:00")
    if isinstance(label, tuple):
        *layers, source, target = map(label_text, label) if len(label) > 1 else ("", *label)
        return f"{source} → {target}" + (f" ({', '.join(layers)})" if layers else "")
    return str(label)


def spreadsheet_safe(value: object) -> object:
    """An apostrophe stops a spreadsheet from running text as a formula.

    Where the comma is the decimal mark, Excel starts a new cell at each semicolon too.
    """
    return _FORMULA.sub(r"'\g<0>", printable(value)) if isinstance(value, str) else value


def notebook_block(markup: str) -> str:
    """The classes keep a notebook from reading dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def number_text(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def share_text(value: float) -> str:
    """A percentage that never rounds to nothing."""
    return f"{value:.0%}" if value > 0.005 else "<1%"


def percentage(share: float) -> str:
    """With one decimal."""
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def p_value_text(value: float) -> str:
    return f"{value:.3g}" if value >= 1e-3 else f"{value:.0e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows of text as a plain table."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)
