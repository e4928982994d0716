"""Read inputs past each of the reader's limits, each in a process with capped memory and time.

Every one must be refused with a clear error. The limits are listed in docs/large-data.md.
"""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

MEMORY, SECONDS = 2 * 10**9, 30
HEADER, ROW, RECORD = b"time,from,to\n", b"1,a,b\n", b'{"time":1,"from":"a","to":"b"}'

READ = f"""
import resource, sys, time, tenseg._events
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY},) * 2)
start = time.perf_counter()
try:
    tenseg.read_events(sys.argv[1], bad_rows="skip")
    sys.exit("It was read.")
except ValueError as error:
    peak = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
    message = str(error).replace(sys.argv[1], "FILE")
    print(f"{{time.perf_counter() - start:.1f}} s, {{int(peak) / 1e6:.2f}} GB: {{message:.70}}")
"""


def zstd(content: bytes) -> bytes:
    return pa.compress(content, "zstd", asbytes=True)


def bomb(pack: Callable[[bytes], bytes], start: bytes, unit: bytes) -> bytes:
    """Half a gigabyte of ``unit``. These formats allow streams to be concatenated."""
    return pack(start) + pack(unit * (2**22 // len(unit))) * 128


def plain(start: bytes, unit: bytes) -> bytes:
    """A quarter of a gigabyte, not compressed, so that it passes the limit on unpacking."""
    return start + unit * (2**28 // len(unit))


def zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows: bytes) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["time", "from", "to"])
    book.save(buffer := io.BytesIO())
    archive = zipfile.ZipFile(buffer)
    members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(
        {n: c.replace(b"</sheetData>", rows + b"</sheetData>") for n, c in members.items()}
    )


def one_row_repeated() -> bytes:
    table = pa.table(dict.fromkeys(["time", "from", "to"], pa.repeat(1, 2**20)))
    with parquet.ParquetWriter(buffer := io.BytesIO(), table.schema) as writer:
        for _ in range(60):
            writer.write_table(table)
    return buffer.getvalue()


INPUTS: dict[str, Callable[[], bytes]] = {
    "gzip of blank lines": lambda: bomb(gzip.compress, HEADER + ROW, b"\n"),
    "gzip of rows": lambda: bomb(gzip.compress, HEADER, ROW),
    "gzip of line breaks": lambda: bomb(gzip.compress, HEADER + ROW, b'1,"a\na",b\n'),
    "bzip2 of rows": lambda: bomb(bz2.compress, HEADER, ROW),
    "xz of rows": lambda: bomb(lzma.compress, HEADER, ROW),
    "zstd of rows": lambda: bomb(zstd, HEADER, ROW),
    "zip of rows": lambda: zipped({"t.csv": HEADER + ROW * 2**26}),
    "zip of gzips": lambda: zipped(dict.fromkeys("abcd", bomb(gzip.compress, HEADER, ROW))),
    "zip of many files": lambda: zipped(dict.fromkeys(map(str, range(100_001)), b"")),
    "Parquet of one row": one_row_repeated,
    "xlsx of empty rows": lambda: workbook(b"<row/>" * 2**26),
    "xlsx with a far row": lambda: workbook(b'<row r="999999999"><c><v>1</v></c></row>'),
    "xlsx of wide rows": lambda: workbook(b'<row><c r="XFD1"/></row>' * 2**20),
    "zstd of JSON": lambda: bomb(zstd, b"[", RECORD + b","),
    "zstd of JSON Lines": lambda: bomb(zstd, b"", RECORD + b"\n"),
    "blank lines": lambda: plain(HEADER + ROW, b"\n"),
    "nothing but blanks": lambda: plain(b"", b"\n"),
    "one long line": lambda: plain(HEADER + ROW * 10**5, b"a"),
    "short rows": lambda: plain(HEADER + ROW, b"1\n"),
    "broken quotes": lambda: plain(HEADER + ROW, b'a","b\n'),
    "headers": lambda: plain(HEADER + ROW, HEADER),
    "comments": lambda: plain(b"% x\n1 2 1709258400\n", b"% x\n"),
    "many columns": lambda: HEADER.strip() + b",x" * 400_000,
    "JSON, nested": lambda: plain(b"", b"["),
    "JSON, nested later": lambda: b"[" + (RECORD + b",") * 10**5 + b"[" * 2**26,
    "JSON of over 1 GiB": lambda: b"[" + (RECORD + b",") * (2**30 // len(RECORD)),
    "JSON Lines, broken": lambda: plain((RECORD + b"\n") * 10**4, b"{}}\n"),
}


def main() -> None:
    n_missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or INPUTS:
            (path := Path(folder, "input")).write_bytes(INPUTS[name]())
            command = [sys.executable, "-W", "ignore", "-c", READ, str(path)]
            try:
                done = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS)
                outcome = done.stdout.strip() or f"MISSED: {done.stderr.strip()[-200:]}"
            except subprocess.TimeoutExpired:
                outcome = f"MISSED: still running after {SECONDS} s"
            n_missed += outcome.startswith("MISSED")
            print(f"{name} ({path.stat().st_size / 1e6:.2f} MB): {outcome}", flush=True)
    sys.exit(n_missed > 0)


if __name__ == "__main__":
    main()
