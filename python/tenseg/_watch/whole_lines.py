"""Decoding the complete lines of bytes that may end in the middle of a line."""

from __future__ import annotations

import codecs
from dataclasses import replace

from tenseg._events.formats.decoding import MAX_LINE, marked_encoding
from tenseg._events.formats.unpacking import compression_of
from tenseg._watch.position import Bookmark

#: The most bytes that are read at once.
CHUNK = 2**22


def whole_lines(
    data: bytes, mark: Bookmark, given: str | None, is_final: bool
) -> tuple[list[str], Bookmark]:
    """The complete lines of ``data``, and the bookmark after them.

    ``data`` starts at ``mark``, and ``given`` is the user's encoding, if any. With ``is_final`` no
    more bytes will come, so a last line needs no line ending.
    """
    if not mark.offset and len(data) < 4 and not is_final:
        return [], mark  # Too little to tell the encoding by.
    if not mark.offset:
        if compression_of(data) or data.startswith((b"PAR1", b"PK\x03\x04")):
            raise ValueError(
                "watch follows plain text, and this is compressed, Parquet or xlsx. Unpack it or "
                "save it as CSV; or, for a finished export, use tenseg detect."
            )
        encoding = marked_encoding(data[:64]) or given
        if encoding in ("utf-16", "utf-32"):
            is_big = data.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
            encoding += "-be" if is_big else "-le"
        mark = replace(mark, encoding=encoding)
    encoding = mark.encoding or given
    # Subtracting one encoded newline from two drops any byte-order mark that the codec adds.
    newline = "\n\n".encode(encoding or "utf-8")[len("\n".encode(encoding or "utf-8")) :]
    found = data.rfind(newline)
    # In UTF-16 and UTF-32, a match that straddles two characters is no newline.
    while found > 0 and found % len(newline):
        found = data.rfind(newline, 0, found + len(newline) - 1)
    used = len(data) if is_final else found + len(newline) if found >= 0 else 0
    if len(data) - used > MAX_LINE:
        raise ValueError(
            f"Line {mark.n_lines + 1:,} or one after it is over {MAX_LINE:,} bytes long."
        )
    if encoding:
        lines = data[:used].decode(encoding, "replace").split("\n")
    else:
        lines = [_decode(line) for line in data[:used].split(b"\n")]
    lines = [line.lstrip("\ufeff") for line in (lines if lines[-1] else lines[:-1])]
    return lines, replace(mark, offset=mark.offset + used, n_lines=mark.n_lines + len(lines))


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode("cp1252", "replace")
