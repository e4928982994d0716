"""Small random changes to bytes, JSON values and archives, for the fuzzer."""

import copy
import io
import random
import zipfile
from collections.abc import Callable
from typing import Any

TOKENS = [
    *b'" , ; . - + : / T Z e999 0x 1e308 -1 0 00 99999999999999999999 nan inf 13/01/24 UTC'.split(),
    *b"{ } [ ] null \\ \\ud800 # % PM ETH $ None Error(0) 24-03-01".split(),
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


def mutate_bytes(content: bytes, rng: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.randbytes(1), rng.choice(TOKENS), data[other : other + 40]])
        data[at : at + rng.choice([0, 1, 4, len(piece), len(piece)])] = piece
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def mutate_json(value: Any, rng: random.Random) -> Any:
    if not isinstance(value, list | dict) or not value or rng.random() < 0.1:
        return copy.deepcopy(rng.choice(VALUES))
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
