"""Feed mutated files to the readers and the loaders. Each must work, or raise a clear error.

A finding is any other exception or warning, a run of over a minute, or over 4 GB of memory. Its
input is kept in build/fuzz/.
"""

import argparse
import gzip
import io
import json
import random
import resource
import signal
import sys
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import tenseg
from tenseg._cli.output import FORMATS
from tenseg._events.options import RowOptions
from tenseg._watch.follow import file_batches
from tenseg._watch.settings import Settings
from tenseg._watch.watcher import Watcher

ROOT = Path(__file__).resolve().parent.parent
FIXTURES, FOUND = ROOT / "tests/data", ROOT / "build/fuzz"

TOKENS = [
    *b'" , ; . - + : / T Z e999 0x 1e308 -1 0 00 99999999999999999999 nan inf 13/01/24 UTC'.split(),
    *(
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b"\0",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        "٣²".encode(),
        b"+99:99",
        b"0001",
    ),
]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2,
    10**6,
    2**63,
    10**400,
    1e308,
    -1e308,
    0.5,
    float("nan"),
    "",
    "x",
    "\ud800",
    [],
    [[]],
    {},
]
EXPORT = tenseg.simulate.transfers("layer-swap")[0]


def mutate_bytes(content: bytes, rng: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.randbytes(1), rng.choice(TOKENS), data[other : other + 40]])
        data[at : at + rng.choice([0, 1, 4, len(piece), len(piece)])] = piece
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def mutate_json(value: Any, rng: random.Random) -> Any:
    if not isinstance(value, list | dict) or not value or rng.random() < 0.1:
        return rng.choice(VALUES)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = mutate_json(value[key], rng)
    return value


def mutate_member(content: bytes, rng: random.Random, mutate: Callable[[bytes], bytes]) -> bytes:
    """Change one member of an archive, and keep its checksums right."""
    source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    names = source.namelist()
    chosen = rng.choice(
        names + [name for name in names if "document" in name or "sheet1" in name] * 12
    )
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(
                name, mutate(source.read(name)) if name == chosen else source.read(name)
            )
    return buffer.getvalue()


def reader_input(rng: random.Random) -> bytes:
    frame, buffer = EXPORT[:: rng.choice([1500, 9000])], io.BytesIO()
    kind = rng.choice(["text"] * 5 + ["parquet", "xlsx", "gzip"])
    if kind == "parquet":
        return mutate_bytes(frame.to_parquet(compression=rng.choice([None, "snappy"])), rng)
    if kind == "xlsx":
        frame.to_excel(buffer, index=False)
        return mutate_member(buffer.getvalue(), rng, lambda member: mutate_bytes(member, rng))
    dates = rng.choice(
        [None, "%d/%m/%Y %H:%M", "%s", "%Y%m%d", "%d %b %Y", "%Y-%m-%dT%H:%M:%S+01:00"]
    )
    text = frame.to_csv(index=False, sep=rng.choice(",;\t "), date_format=dates)
    content = text.encode(rng.choice(["utf-8", "utf-8", "utf-8", "utf-16"]))
    return mutate_bytes(gzip.compress(content) if kind == "gzip" else content, rng)


def use_export(path: Path) -> None:
    try:
        tenseg.read_events(path, weight="amount", timezone="Europe/Paris")
    except ValueError:
        tenseg.read_events(path, every="1month", bad_rows="skip", dayfirst=True, normalise=True)


def result_input(rng: random.Random) -> bytes:
    content = (FIXTURES / "result-v1.json").read_bytes()
    if rng.random() < 0.3:
        return mutate_bytes(content, rng)
    return json.dumps(mutate_json(json.loads(content), rng)).encode()


def use_result(path: Path) -> None:
    result = tenseg.load_result(path)
    with must_work():
        [str(result), result._repr_html_(), repr(result.explain(0)), result.to_frame()]
        FORMATS["json"](result)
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

    content = (FIXTURES / rng.choice(["monitor-v1.state", "watch-v1.state"])).read_bytes()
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
    """Not an Exception, so that no handler in the package can mistake it for damage."""


def is_clear(error: BaseException) -> bool:
    """Whether tenseg itself raised it, with a message of its own."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return type(error) is ValueError and "tenseg" in last.filename and "raise" in (last.line or "")


TARGETS = {
    "readers": (reader_input, use_export),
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
