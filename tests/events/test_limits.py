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


@pytest.mark.parametrize("form", ["folder", "pattern", "list"])
def test_the_limit_on_files_is_exact(tmp_path, write, monkeypatch, form):
    paths = [write(f"part-{n}.csv", "step,from,to", f"{n},a,b") for n in range(3)]
    given = {"folder": tmp_path, "pattern": tmp_path / "*.csv", "list": paths}[form]
    monkeypatch.setattr(files, "MAX_FILES", 3)
    assert len(tenseg.read_transfers(given)) == 3
    monkeypatch.setattr(files, "MAX_FILES", 2)
    with pytest.raises(ValueError, match="There are over 2 files"):
        tenseg.read_transfers(given)


@pytest.mark.parametrize("start", ["step,from,to\n1,a,b\n2\n", '{"step":1,"from":1,"to":2}\n{\n'])
def test_each_row_allows_ten_idle_lines(write, quietly, monkeypatch, start):
    monkeypatch.setattr(decoding, "MAX_IDLE_LINES", 5)
    text = start + "\n" * (27 - start.count("\n"))
    assert quietly(write("t", text), bad_rows="skip").nnz == 1
    with pytest.raises(ValueError, match="over 5 blank lines"):
        quietly(write("t", text + "\n"), bad_rows="skip")


def test_the_limit_on_a_json_document_is_exact(write, monkeypatch):
    path = write("t", text := '[{"step":1,"from":1,"to":2}]')
    monkeypatch.setattr(json_records, "MAX_DOCUMENT", len(text))
    assert len(tenseg.read_transfers(path)) == 1
    monkeypatch.setattr(json_records, "MAX_DOCUMENT", len(text) - 1)
    with pytest.raises(ValueError, match="Save it as JSON Lines"):
        tenseg.read_transfers(path)


def test_the_batches_of_a_feather_file_count_together(write, monkeypatch):
    monkeypatch.setattr(files, "FREE_BYTES", 0)
    monkeypatch.setattr(unpacking, "MAX_RATIO", 10)
    frame = pd.DataFrame({"step": [1] * 10_000, "from": 1, "to": 2})
    frame.to_feather(buffer := io.BytesIO(), compression="zstd", chunksize=1000)
    with pytest.raises(ValueError, match="unpacks to over"):
        tenseg.read_events(write("t", buffer.getvalue()))
