"""Whole lines out of bytes that may end in mid-line, and a position among them."""

from __future__ import annotations

import codecs
import hashlib
from dataclasses import dataclass, replace

from tenseg._events.formats.files import compression_of
from tenseg._events.formats.text import MAX_LINE, marked_encoding

CHUNK = 2**22

#: A file is known by so many bytes at its start, and as many before the position.
PROOF = 4096


@dataclass(frozen=True)
class Position:
    offset: int = 0
    n_lines: int = 0
    encoding: str | None = None
    inode: int = 0
    #: A digest that tells whether a file or stream is still the one that was read.
    proof: str = ""


#: New lines, the number of lines above them, and the position after them.
Batch = tuple[list[str], int, Position]


def whole_lines(
    data: bytes, position: Position, given: str | None, is_final: bool
) -> tuple[list[str], int, Position]:
    """The complete lines of ``data``, their size in bytes, and the position after them."""
    if not position.offset:
        if compression_of(data) or data.startswith((b"PAR1", b"PK\x03\x04")):
            raise ValueError("watch follows plain text, and this is compressed, Parquet or xlsx.")
        encoding = marked_encoding(data[:64]) or given
        if encoding in ("utf-16", "utf-32"):
            is_big = data.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
            encoding += "-be" if is_big else "-le"
        position = replace(position, encoding=encoding)
    encoding = position.encoding
    newline = "\n\n".encode(encoding or "utf-8")[len("\n".encode(encoding or "utf-8")) :]
    found = data.rfind(newline)
    while found > 0 and found % len(newline):
        found = data.rfind(newline, 0, found + len(newline) - 1)
    used = len(data) if is_final else found + len(newline) if found >= 0 else 0
    if len(data) - used > MAX_LINE:
        raise ValueError(
            f"Line {position.n_lines + 1:,} or one after it is over {MAX_LINE:,} bytes long."
        )
    if encoding:
        lines = data[:used].decode(encoding, "replace").split("\n")
    else:
        lines = [_decode(line) for line in data[:used].split(b"\n")]
    lines = [line.lstrip("\ufeff") for line in (lines if lines[-1] else lines[:-1])]
    return (
        lines,
        used,
        replace(position, offset=position.offset + used, n_lines=position.n_lines + len(lines)),
    )


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeError:
        return line.decode("cp1252", "replace")
