"""One file's bytes, unpacked within a limit if they are compressed."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

import pyarrow as pa

from tenseg._base.checks import check_memory

#: The limit against decompression bombs: a file may unpack to FREE_BYTES plus MAX_RATIO times its
#: size. Real exports unpack to between 3 and 30 times their size.
FREE_BYTES, MAX_RATIO = 2**26, 200

#: A constant column takes no room on disk, so each row counts as this many bytes when unpacked.
BYTES_PER_ROW = 8

_CHUNK = 2**22
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
    "zstd": (
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
        lambda raw: pa.CompressedInputStream(raw, "zstd"),
    ),
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


@dataclass
class File:
    """A file on disk, in a zip archive, or in memory."""

    #: As short as tells it from the other files, for messages and results.
    name: str
    open_raw: Callable[[], IO[bytes]]
    size: int
    #: The bytes that it takes on disk, which in an archive are fewer than its size.
    stored_size: int
    #: Its share of `FREE_BYTES`.
    free_bytes: int = FREE_BYTES
    #: The keys of its hive partition, and whether it was found in a folder or archive.
    folder_keys: Mapping[str, str] = field(default_factory=dict)
    was_found: bool = False
    #: Where it is, through any archive.
    path: str = ""
    #: Set for text that was decoded already.
    encoding: str | None = None
    #: How far the latest pass over the file has come, from 0 to 1; None if that is not known.
    fraction_read: float | None = field(default=None, compare=False)

    def check_unpacked(self, n_bytes: float, share_read: float = 1.0) -> None:
        if n_bytes > self.free_bytes + MAX_RATIO * self.stored_size * share_read:
            raise ValueError(
                f"{self.name} unpacks to over {MAX_RATIO} times its size, which no real export "
                "does. If it is one, unpack it, or save it as plain CSV."
            )

    def start(self) -> bytes:
        with closing(self.chunks(512)) as chunks:
            return next(chunks, b"")

    def chunks(self, size: int = _CHUNK) -> Generator[bytes, None, None]:
        """The content, in pieces of ``size`` bytes."""
        with self._reading("zip"):
            raw = self.open_raw()
        with raw:
            with self._reading("zip"):
                kind = compression_of(raw.read(16))
                raw.seek(0)
            stream, total = raw if kind is None else _COMPRESSIONS[kind][1](raw), 0
            held: list[bytes] = []
            while True:
                with self._reading(kind or "zip"):
                    chunk = stream.read(size)
                if not chunk:
                    break
                held.append(chunk)
                total, share_read = total + len(chunk), raw.tell() / max(self.size, 1)
                self.check_unpacked(total, share_read if kind else 1.0)
                self.fraction_read = share_read
                # Parsing is far slower than unpacking. So while the ratio is over the limit, hold
                # the chunks back, and a bomb is refused before much of it has been parsed.
                if kind is None or total <= MAX_RATIO * self.stored_size * share_read:
                    yield from held
                    held = []
            yield from held

    def seekable(self) -> IO[bytes]:
        """The content, for a format that needs random access."""
        raw = self.open_raw()
        if not isinstance(raw, zipfile.ZipExtFile) and compression_of(raw.read(16)) is None:
            raw.seek(0)
            return raw
        raw.close()
        content = io.BytesIO()
        for chunk in self.chunks():
            check_memory(2.0 * content.tell(), f"Unpacking {self.name}", "Unpack it first.")
            content.write(chunk)
        content.seek(0)
        return content

    @contextmanager
    def _reading(self, kind: str) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise ValueError(f"{self.name} asks for too much memory to be unpacked.") from None
        except (*_DAMAGE, NotImplementedError, UnicodeError) as error:
            if isinstance(error, OSError) and error.errno and self.stored_size == self.size:
                raise  # The disk's fault, such as a lack of permission, and not the file's.
            raise ValueError(f"{self.name} is a damaged {kind} file: {error}") from None


def compression_of(start: bytes) -> str | None:
    return next(
        (kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, start)), None
    )


def check_archive(file: File, members: Sequence[zipfile.ZipInfo]) -> None:
    """Refuse an archive that is too large when unpacked, or whose members cannot be read safely.

    The declared sizes can be trusted for stored and deflated members, as `zipfile` stops there.
    """
    file.check_unpacked(sum(member.file_size for member in members))
    if len({member.filename for member in members}) < len(members):
        raise ValueError(f"{file.name} holds two files of one name. Unpack it first.")
    for member in members:
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not is_plain:
            raise ValueError(
                f"{file.name} is encrypted, or not compressed in zip's usual way. Unpack it first."
            )


@contextmanager
def damage(name: str, kind: str) -> Iterator[None]:
    """The libraries raise errors of many types for a damaged file, and none of them names it."""
    try:
        yield
    except Exception as error:
        cause = str(error).strip()[:300] or type(error).__name__
        if "more than 64 bits" in cause:
            cause += ". Only polars can open a file with its Int128: pass polars' own frame of it."
        raise ValueError(f"{name} cannot be read as {kind}: {cause}") from error
