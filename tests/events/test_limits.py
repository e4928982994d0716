"""Small files that unpack to a great deal, and other inputs past the stated limits.

The limits are lowered here, so that this is quick. scripts/try_limits.py tries the real ones.
"""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

import tenseg
from tenseg._events.formats import decoding, files, json_records, unpacking

ROWS = b"time,from,to\n" + b"1,a,b\n" * 500_000


def zipped(*contents, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": zipped,
    "gzip in zip": lambda content: zipped(gzip.compress(content)),
}


@pytest.fixture
def few_free_bytes(monkeypatch):
    monkeypatch.setattr(files, "FREE_BYTES", 2**16)


@pytest.mark.usefixtures("few_free_bytes")
@pytest.mark.parametrize("kind", PACKERS)
def test_a_bomb_is_refused(write, kind):
    assert tenseg.read_events(write("t", PACKERS[kind](ROWS[:6013]))).settings["rows_used"] == 1000
    with pytest.raises(ValueError, match=f"unpacks to over {unpacking.MAX_RATIO} times its size"):
        tenseg.read_events(write("t", PACKERS[kind](ROWS[: 600_013 if kind == "bzip2" else None])))


@pytest.mark.usefixtures("few_free_bytes")
def test_a_parquet_file_of_one_row_repeated_is_refused(write):
    content = pd.DataFrame({"time": [1] * 10**6, "from": 1, "to": 2}).to_parquet()
    with pytest.raises(ValueError, match="unpacks to over"):
        tenseg.read_events(write("t", content))


@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_that_was_cut_short_is_named(write, export, kind):
    content = PACKERS[kind](export[:500].to_csv().encode())
    with pytest.raises(ValueError, match=r"t\.bin (is a damaged|cannot be read)"):
        tenseg.read_events(write("t.bin", content[:-30]))


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("t.csv"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(zipped(b"x")), "inside another archive"),
        (gzip.compress(gzip.compress(b"x")), "compressed twice"),
        (zipped(b"x", method=zipfile.ZIP_BZIP2), "zip's usual way"),
        (zipped(*[b"x"] * 11), "over 10 files"),
        (tarred(), "tar archive"),
        (b"time,from,to\n1,a,b\n" + b"\n" * 2000, "over 1,000 blank lines"),
        (b'{"time":1,"from":1,"to":2}' + b"\n" * 2000, "over 1,000 blank lines"),
        (b" " * (2**22 + 2**18) + b"time,from,to", "starts with over"),
        (b"[" * 10**5, "nested over 100"),
        (b'[{"time":1,"from":1,"to":2' + b" " * 2000 + b"}]", "Save it as JSON Lines"),
        (b"time,from,to" + b",x" * 20_000, "limit is 16,384"),
        (b"time,from,to\n" + b"1\n" * 1_000_001, "too many rows are as bad"),
        (b"time,from,to\n1,a,b\n" + b'"a"a\n' * 50_100, "line 3: its quotes.*too many rows"),
        (b'{"time":1,"from":1,"to":2}\n' * 999 + b"{\n" * 50_100, "line 1000: .*too many rows"),
    ],
    ids=range(14),
)
def test_each_limit(write, monkeypatch, content, message):
    monkeypatch.setattr(files, "MAX_FILES", 10)
    monkeypatch.setattr(decoding, "MAX_IDLE_LINES", 1000)
    monkeypatch.setattr(json_records, "MAX_DOCUMENT", 1000)
    with pytest.raises(ValueError, match=message):
        tenseg.read_events(write("t", content), bad_rows="skip")
