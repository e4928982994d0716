"""Taking JSON apart within limits: its documents, its lines, its depth and its keys."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from tenseg._events.values.arrays import from_buffers

MAX_DEPTH = 100
_TOO_DEEP = f"nested over {MAX_DEPTH} levels deep"

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_LONGEST_KEY, _PIECE = 100, 2**22


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*+(?:\[\s*+)*+\{\s*["}]|\s*\[\s*(\[|\]\s*$)', text))


def first_documents(text: str, name: str) -> list[Any]:
    """The documents in a file's start, with the last one closed where it was cut short."""
    closers: list[str] = []
    end, ending = len(text), ""
    for token in re.finditer(r'(?s)"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)|[][{}]', text):
        if token[0] in "[{":
            closers.append("]" if token[0] == "[" else "}")
            if len(closers) > MAX_DEPTH:
                raise _too_deep(name)
        elif token[0] in "]}":
            del closers[-1:]
            end, ending = token.end(), "".join(reversed(closers))
            if end > 2**18:
                break
    return list(documents_in(text[:end] + ending, name))


def record_in(line: str) -> Any:
    """A line's object, or why it has none."""
    if not line.rstrip().endswith(("}", "]")):
        return "it is not valid JSON (it is cut short, or has text after its end)"
    if line.count("[") + line.count("{") > MAX_DEPTH and depth_of(line.encode()) > MAX_DEPTH:
        return f"it is {_TOO_DEEP}"
    try:
        record = json.loads(line)
    except (ValueError, RecursionError) as error:
        return f"it is not valid JSON ({getattr(error, 'msg', 'a number is too long')})"
    return record if isinstance(record, dict) else "it is not a JSON object"


def documents_in(text: str, name: str) -> Iterator[Any]:
    decoder, at, start = json.JSONDecoder(), 0, re.compile(r"\S")
    while found := start.search(text, at):
        try:
            document, at = decoder.raw_decode(text, found.start())
        except (ValueError, RecursionError) as error:
            line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            why = getattr(error, "msg", "a number is too long")
            raise ValueError(f"{name}{line} is not valid JSON ({why}).") from None
        yield document


def check_depth(data: bytes, name: str) -> None:
    if depth_of(data) > MAX_DEPTH:
        raise _too_deep(name)


def _too_deep(name: str) -> ValueError:
    return ValueError(f"{name} is JSON that is {_TOO_DEEP}.")


def depth_of(data: bytes) -> int:
    """How deeply brackets outside strings are nested."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    codes = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = codes == ord('"')
    brackets = codes[~(is_quote | np.logical_xor.accumulate(is_quote))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def keys_in(data: bytes) -> set[str]:
    """Every short key, at any depth. This is many times quicker than parsing."""
    keys: set[bytes] = set()
    for start in range(0, len(data), _PIECE):
        codes = np.frombuffer(data, np.uint8)[max(start - 2 * _LONGEST_KEY, 0) : start + _PIECE]
        quotes = np.flatnonzero(codes == ord('"'))
        after = codes.take(quotes[1:] + 1, mode="clip")
        after = np.where(after == ord(" "), codes.take(quotes[1:] + 2, mode="clip"), after)
        rows = np.flatnonzero((after == ord(":")) & (np.diff(quotes) < _LONGEST_KEY))
        if len(rows):
            between = from_buffers(codes, quotes).view(pa.large_binary())
            keys.update(between.take(rows).unique().to_pylist())
    return {key[1:].decode(errors="replace") for key in keys}
