"""Small files that an option names: a list of accounts to ignore, or a table of accounts' names."""

from __future__ import annotations

import codecs
import csv
import re
from pathlib import Path

from tenseg._base.warn import warn

_HEADER = re.compile(r"(?i)\s*(address|account|wallet|name)(e?s)?\s*")


def text_of(path: Path) -> str:
    """The file's text, in which any first line such as Excel's ``sep=;`` is left blank."""
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_wide and b"\0" in content:
        raise ValueError(f"{path.name} is not a text file. Save the names as CSV.")
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        if is_wide:
            raise ValueError(f"{path.name} starts as UTF-16, and is damaged.") from None
        warn(f"{path.name} is not UTF-8, and was read as Windows-1252.")
        text = content.decode("cp1252", "replace")
    return re.sub(r"(?i)\A\s*sep=.\r?\n", "\n", text)


def names_in(path: Path) -> list[str]:
    """A name on each line; or, in a .csv or .tsv file, in the first column. # starts a comment."""
    lines = text_of(path).splitlines()
    lines = [line for line in lines if line.strip() and not re.match(r"#(\s|$)", line)]
    if path.suffix.lower() in (".csv", ".tsv") and lines:
        delimiter = max(",;\t", key=lines[0].count)
        try:
            lines = [row[0] for row in csv.reader(lines, delimiter=delimiter)]
        except csv.Error as error:
            raise ValueError(f"{path.name} is not a list of names: {error}.") from None
    return lines[1:] if lines and _HEADER.fullmatch(lines[0]) else lines
