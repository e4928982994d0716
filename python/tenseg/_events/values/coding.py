"""Coding and sorting texts, with Arrow. ``rust/src/texts/`` has the twins."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.extension import current_core
from tenseg._base.types import Array, Ints

#: The bytes of some texts, and where each starts in them, with the end of the last.
Buffers = tuple[Array, Ints]


def kernels() -> Any:
    """The Rust core if it is in use, or else this module."""
    return current_core() or sys.modules[__name__]


class Dictionary:
    """Numbers the distinct texts in the order in which they first appear."""

    def __init__(self) -> None:
        self._codes: dict[bytes, int] = {}

    def encode(self, texts: Buffers) -> Array:
        """Each text's code."""
        coded, known = pc.dictionary_encode(_as_arrow(texts)), self._codes
        codes = [known.setdefault(text, len(known)) for text in coded.dictionary.to_pylist()]
        return np.array(codes, np.int32)[coded.indices.to_numpy()]

    def finish(self) -> Buffers:
        """The text of each code. The dictionary is left empty."""
        known, self._codes = self._codes, {}
        return np.frombuffer(b"".join(known), np.uint8), np.cumsum([0, *map(len, known)])


def order_texts(texts: Buffers) -> Ints:
    """The positions of the texts, in the stable order of their bytes."""
    return pc.sort_indices(_as_arrow(texts)).to_numpy().astype(np.int64)


def _as_arrow(texts: Buffers) -> pa.Array:
    data, offsets = texts
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, parts)
