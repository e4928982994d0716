"""Feed mutated files to the readers and the loaders. Each must work, or raise a clear error.

A finding is any other exception or warning, a run of over a minute, or over 4 GB of memory. Its
input is kept in build/fuzz/.
"""

import argparse
import bz2
import gzip
import io
import json
import lzma
import random
import resource
import signal
import sys
import time
import traceback
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from _mutations import mutate_bytes, mutate_json, mutate_member

import tenseg
from tenseg._cli.result_formats import formatted
from tenseg._events.options import RowOptions
from tenseg._watch.follow import file_batches
from tenseg._watch.settings import Settings
from tenseg._watch.watcher import Watcher

ROOT = Path(__file__).resolve().parent.parent
FIXTURES, FOUND = ROOT / "tests/data", ROOT / "build/fuzz"

EXPORT = tenseg.simulate.transfers("layer-swap")[0]
CASES, JSON_CASES = (sorted((FIXTURES / "export-cases").rglob(own)) for own in ("*.csv", "*.json"))
DATES = [None, "%d/%m/%Y %H:%M", "%s", "%Y%m%d%H", "%d %b %Y", "%y-%m-%d", "%FT%T+01:00", "%F %r"]
DATES += ["%Y%m", "%b %Y", "%a %b %d %Y %T GMT+0100 (Mitteleuropäische Zeit)", "%d %b %Y %T EST"]
ENCODERS = [
    lambda n: n.to_bytes(32, "big"),
    lambda n: n.to_bytes(16, "little"),
    lambda n: b"\x80\x00\x08" + n.to_bytes(8, "big"),
    lambda n: str(n).encode(),
]
PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda content: pa.compress(content, "zstd", asbytes=True),
]


def some_events(rng: random.Random) -> Any:
    return EXPORT[:: rng.choice([1500, 9000])]


def plain_text(rng: random.Random) -> bytes:
    if rng.random() < 0.4:
        return rng.choice(CASES).read_bytes().replace(b"Quantity", b"amount")
    options = {"sep": rng.choice(",;\t "), "quoting": rng.choice([0, 0, 1])}
    options |= {"index": rng.random() < 0.1, "index_label": False}
    text = some_events(rng).to_csv(date_format=rng.choice(DATES), **options)
    text = rng.choice(["", "", "# Title\n"]) + text.replace("\n", rng.choice(["\n", "\r\n"]))
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8", "utf-16"]))


def text_input(rng: random.Random) -> bytes:
    return mutate_bytes(plain_text(rng), rng)


def json_input(rng: random.Random) -> bytes:
    text = some_events(rng).to_json(orient="records", date_format="iso")
    value = json.loads(text)
    if rng.random() < 0.3:
        value = [{**own, "token": {"symbol": own["token"], "address": "0xc"}} for own in value]
    form = rng.choice(["list", "answer", "lines", "table", "case"])
    if form == "table":
        orient = rng.choice(["columns", "index", "split"])
        value = json.loads(some_events(rng).to_json(orient=orient, date_format="iso"))
    elif form == "case":
        value = json.loads(rng.choice(JSON_CASES).read_text())
    elif rng.random() < 0.1:
        value = value[:1] * 1100 + [{**value[1], "isError": 1, "asset": {"issuer": "G1"}}]
    value = {"status": "1", "result": {"rows": value}} if form == "answer" else value
    for _ in range(rng.choice([0, 1, 3])):
        value = mutate_json(value, rng)
    if form == "lines" and isinstance(value, list):
        content = "\n".join(map(json.dumps, value)).encode()
    else:
        content = json.dumps(value, indent=rng.choice([None, 1])).encode()
    return mutate_bytes(content, rng) if rng.random() < 0.5 else content


def packed_input(rng: random.Random) -> bytes:
    kind, buffer = rng.choice(["parquet", "feather", "xlsx", "compressed", "zip"]), io.BytesIO()
    events = some_events(rng)
    if kind in ("parquet", "feather") and rng.random() < 0.5:
        events = events.assign(amount=events.amount.astype(int).map(rng.choice(ENCODERS)))
    if kind == "feather":
        table, write = pa.table(events), rng.choice([pa.ipc.new_file, pa.ipc.new_stream])
        options = pa.ipc.IpcWriteOptions(compression=rng.choice([None, "lz4", "zstd"]))
        with write(buffer, table.schema, options=options) as writer:
            writer.write_table(table)
        return mutate_bytes(buffer.getvalue(), rng)
    if kind == "parquet":
        options = {"compression": rng.choice([None, "snappy"])}
        options["use_deprecated_int96_timestamps"] = rng.random() < 0.3
        return mutate_bytes(events.to_parquet(**options), rng)
    if kind == "xlsx":
        events.to_excel(buffer, index=False)
        return mutate_member(buffer.getvalue(), rng, lambda member: mutate_bytes(member, rng))
    content = plain_text(rng)
    if kind == "compressed":
        return mutate_bytes(rng.choice(PACKERS)(content), rng)
    # Two parts that overlap, of which the second is changed.
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(rng.choice(["a.csv", "token=A/a.csv"]), content)
        changed = rng.choice([bytes, *PACKERS])(mutate_bytes(content, rng))
        archive.writestr(rng.choice(["b.csv", "token=B/b.csv", "date=2024-03-01/b"]), changed)
    return mutate_bytes(buffer.getvalue(), rng) if rng.random() < 0.5 else buffer.getvalue()


def use_export(path: Path) -> None:
    try:
        tenseg.read_events(path, every="auto", weight="amount", timezone="Europe/Paris")
    except ValueError as error:
        if not is_clear(error):
            raise
    lenient = {"bad_rows": "skip", "dayfirst": True, "ignore": ["1"]}
    transfers = tenseg.read_transfers(path, **lenient)
    events = tenseg.read_events(path, every="1month", normalise=True, **lenient)
    with must_work():
        again = tenseg.read_events(transfers, every="1month", normalise=True)
    assert (again.shape, again.nnz) == (events.shape, events.nnz)


def result_input(rng: random.Random) -> bytes:
    content = rng.choice(sorted(FIXTURES.glob("result-*.json"))).read_bytes()
    if rng.random() < 0.3:
        return mutate_bytes(content, rng)
    return json.dumps(mutate_json(json.loads(content), rng)).encode()


def use_result(path: Path) -> None:
    result = tenseg.load_result(path)
    with must_work():
        [str(result), result._repr_html_(), repr(result.explain(0)), result.to_frame()]
        formatted(result, "json")
        result.save(path.with_suffix(".again"))
        if random.random() < 0.2:
            result.report(path.with_suffix(".html"))


def monitor_input(rng: random.Random) -> bytes:
    def mutate(member: bytes) -> bytes:
        array = np.load(io.BytesIO(member))
        if array.dtype == np.uint8:
            document = json.dumps(mutate_json(json.loads(array.tobytes()), rng))
            array = np.frombuffer(document.encode(), np.uint8)
        else:
            array = rng.choice(
                [array[1:], array.T, array[..., :0], array * 0, -array, array * 1e300]
            )
        np.save(buffer := io.BytesIO(), array)
        return mutate_bytes(buffer.getvalue(), rng) if rng.random() < 0.2 else buffer.getvalue()

    name = f"{rng.choice(['monitor', 'watch'])}-v{rng.choice([1, 2, 3])}.state"
    content = (FIXTURES / name).read_bytes()
    return mutate_bytes(content, rng) if rng.random() < 0.2 else mutate_member(content, rng, mutate)


def use_monitor(path: Path) -> None:
    monitor, later = tenseg.Monitor.load(path), EXPORT[EXPORT.time.dt.day_of_year.between(75, 76)]
    monitor.update(later[:5])
    with must_work():
        monitor.save(path.with_suffix(".again"))
    later[::20].to_csv(export := path.with_suffix(".csv"), index=False)
    path.with_suffix(".again").write_bytes(path.read_bytes())
    settings = Settings("1D", 60, 0, 1000, None, False, False, RowOptions())
    watcher = Watcher(path.with_suffix(".again"), settings, "export", len)
    for batch in file_batches(export, watcher.position, None, len):
        list(watcher.take(batch))
    watcher.status()


class must_work:
    """Once a file has loaded, even a ValueError is a finding."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, ValueError):
            raise AssertionError(error) from error


class Hang(BaseException):
    """A BaseException, so that no handler in the package can report it as a damaged file."""


def is_clear(error: BaseException) -> bool:
    """Whether tenseg itself raised it, with a message of its own."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return type(error) is ValueError and "tenseg" in last.filename and "raise" in (last.line or "")


TARGETS = {
    "text": (text_input, use_export),
    "json": (json_input, use_export),
    "packed": (packed_input, use_export),
    "result": (result_input, use_result),
    "monitor": (monitor_input, use_monitor),
}


def fuzz(name: str, seconds: float, seed: int) -> int:
    make, use = TARGETS[name]
    rng, path, deadline = random.Random(seed), FOUND / f"{name}-input", time.time() + seconds
    runs, refused, seen = 0, 0, set()
    while time.time() < deadline:
        path.write_bytes(content := make(rng))
        runs += 1
        signal.alarm(60)
        try:
            use(path)
        except (Exception, Hang) as error:
            frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
            place = next(
                (f"{f.filename}:{f.lineno}" for f in frames[::-1] if "tenseg" in f.filename), ""
            )
            if is_clear(error):
                refused += 1
            elif place not in seen:
                seen.add(place)
                (kept := FOUND / f"{name}-{seed}-{runs}").write_bytes(content)
                print(f"{kept.name}: {error!r:.200} at {place}", flush=True)
        signal.alarm(0)
    print(
        f"{name}: {runs:,} inputs in {seconds:g} s, {refused:,} refused, {len(seen)} findings",
        flush=True,
    )
    return len(seen)


def main() -> None:
    def hang(*_: object) -> None:
        raise Hang

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", choices=TARGETS, action="append")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    FOUND.mkdir(parents=True, exist_ok=True)
    resource.setrlimit(resource.RLIMIT_DATA, (4 * 10**9,) * 2)
    signal.signal(signal.SIGALRM, hang)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", tenseg.TensegWarning)
    sys.exit(
        sum(fuzz(name, arguments.seconds, arguments.seed) for name in arguments.target or TARGETS)
        > 0
    )


if __name__ == "__main__":
    main()
