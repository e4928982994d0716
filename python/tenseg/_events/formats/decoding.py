"""From bytes in any encoding to blocks of whole lines in UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from tenseg._base.types import Ints
from tenseg._events.formats.source import TOP_ROWS
from tenseg._events.formats.unpacking import File
from tenseg._events.options import option
from tenseg._events.values.arrays import from_buffers

MAX_LINE = 2**20

#: A file may have this many blank lines and comments, plus ten for each row of data.
MAX_IDLE_LINES = 5_000_000

_GUESS = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class Lines:
    """Whole lines in UTF-8, each of which ends in a line feed."""

    data: bytes
    #: Where each line starts, and the last one ends.
    offsets: Ints
    n_above: int
    guessed_encoding: str | None = None

    @classmethod
    def of(cls, data: bytes, n_above: int, guessed_encoding: str | None = None) -> Lines:
        # In pieces that stay in the cache, the search is faster.
        codes, starts = np.frombuffer(data, np.uint8), range(0, len(data), 2**18)
        ends = [(codes[i : i + 2**18] == ord("\n")).nonzero()[0] + (i + 1) for i in starts]
        return cls(data, np.concatenate([[0], *ends]), n_above, guessed_encoding)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def numbers(self) -> Ints:
        return np.arange(self.n_above + 1, self.n_above + 1 + len(self))

    @property
    def array(self) -> pa.Array:
        return from_buffers(self.data, self.offsets)

    def line(self, i: int) -> str:
        return self.data[self.offsets[i] : self.offsets[i + 1] - 1].decode()

    def after(self, count: int) -> Lines:
        start = self.offsets[count := min(count, len(self))]
        offsets, n_above = self.offsets[count:] - start, self.n_above + count
        return replace(self, data=self.data[start:], offsets=offsets, n_above=n_above)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None


def first_text(file: File, encoding: str | None) -> str:
    """Enough of a file's start to detect its format from; empty if the whole file is blank."""
    start = b""
    with closing(file.chunks(2**17)) as chunks:
        for chunk in _transcoded(chunks, _encoding(file, encoding), file.name):
            start += chunk
            n_lines = max(start.count(b"\n"), start.count(b"\r"))
            if len(start) > 4 * MAX_LINE or (n_lines > 2 * TOP_ROWS and start.strip()):
                if not start.strip():
                    raise ValueError(f"{file.name} starts with over {4 * MAX_LINE:,} blanks.")
                break
    try:
        text = codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeError:
        text = start.decode(_GUESS, "replace")
    text = re.sub("\r\n?", "\n", text).lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        raise _zero_bytes(file.name, text.count("\n", 0, text.index("\0")) + 1)
    return text if text.strip() else ""


def whole_text(file: File, encoding: str | None, limit: int) -> bytes | None:
    """The file in UTF-8, or None if that is over ``limit`` bytes."""
    content, encoding = bytearray(), _encoding(file, encoding) or "utf-8"
    with closing(file.chunks()) as chunks:
        for chunk in _transcoded(chunks, encoding, file.name):
            content += chunk
            if len(content) > limit:
                return None
    return bytes(content.removeprefix(codecs.BOM_UTF8))


def read_lines(file: File, encoding: str | None) -> Generator[Lines, None, None]:
    """The file in blocks of whole lines.

    Without a known encoding, a block that is not UTF-8 is taken as Windows-1252. Text in a Windows
    code page is almost never valid UTF-8.
    """
    name, encoding = file.name, _encoding(file, encoding)
    n_above, first_utf8, guess = 0, None, None
    with closing(file.chunks()) as chunks:
        for data in _cut_at_lines(_transcoded(chunks, encoding, name)):
            data = _with_line_feeds(data)
            if (zero := data.find(0)) >= 0:
                raise _zero_bytes(name, n_above + data.count(b"\n", 0, zero) + 1)
            if not data.isascii():
                if encoding is None:
                    data, utf8_line, is_guess = _guessed(data, name)
                    first_utf8 = first_utf8 or (utf8_line and n_above + utf8_line)
                    guess = _GUESS if is_guess else guess
                data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
            if guess and first_utf8:
                raise ValueError(
                    f"{name}, line {first_utf8} is UTF-8, but other bytes of the file are not, so "
                    "one name could be read as two. Save it in one encoding, or give its "
                    f"{option('encoding')}."
                )
            lines = Lines.of(data, n_above, guess)
            for i in np.flatnonzero(np.diff(lines.offsets) > MAX_LINE).tolist():
                if len(lines.line(i)) >= MAX_LINE:
                    raise too_long(name, n_above + i + 1)
            n_above += len(lines)
            yield lines


def check_idle(name: str, n_lines: int, n_rows: int) -> None:
    if n_lines > MAX_IDLE_LINES + 11 * n_rows:
        raise ValueError(
            f"{name} has over {MAX_IDLE_LINES:,} blank lines or comments, which no export has."
        )


def too_long(name: str, number: int) -> ValueError:
    return ValueError(f"{name}, line {number} is over {MAX_LINE:,} characters long.")


def _encoding(file: File, given: str | None) -> str | None:
    return marked_encoding(file.start()[:64]) or given


def _transcoded(chunks: Iterable[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    if encoding is None:
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield from (decoder.decode(chunk).encode() for chunk in chunks)
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise _not_text(name, encoding) from None


def _cut_at_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Blocks that end where a line does, except that a line past the limit is cut short."""
    rest = b""
    for chunk in chunks:
        # A carriage return at the very end may be half of a line's ending.
        if end := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1:
            yield b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:]
        elif len(rest := rest + chunk) > 4 * MAX_LINE + 8:
            yield rest.decode(errors="replace").encode("ascii", "replace") + b"\n"
            rest = b""
    if rest := rest.removesuffix(b"\x1a"):  # DOS's end of file.
        yield rest + b"\n"


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    following = codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip")
    if (following == ord("\n")).all():
        return data.replace(b"\r", b"")  # Far quicker than a search for both bytes.
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _guessed(data: bytes, name: str) -> tuple[bytes, int | None, bool]:
    """The block in UTF-8; its first line that is UTF-8 beyond ASCII; and whether it was a guess."""
    # Decoding turns each byte that is not UTF-8 into a surrogate.
    text = data.decode(errors="surrogateescape")
    found = re.search("(?m)^[\0-\t\x0b-\x7f]*+[^\n\udc80-\udcff]++$", text)
    line = found and text.count("\n", 0, found.start()) + 1
    try:
        text.encode()
    except UnicodeError:
        try:
            return data.decode(_GUESS).encode(), line, True
        except UnicodeError:
            raise _not_text(name, "UTF-8 or Windows-1252") from None
    return data, line, False


def _not_text(name: str, tried: str) -> ValueError:
    return ValueError(
        f"{name} is not text in {tried}. If it is text, give its {option('encoding')}."
    )


def _zero_bytes(name: str, number: int) -> ValueError:
    return ValueError(
        f"{name}, line {number} holds zero bytes: the file is damaged, is compressed twice, or is "
        "not CSV, JSON, Parquet, Feather or xlsx."
    )
