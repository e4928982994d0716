"""Abbreviating labels, so that no two of them look alike.

Address poisoning works through addresses that begin and end as a real one does.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tenseg._base.display import label_text, printable
from tenseg._base.runs import bounded_runs
from tenseg._base.types import Ints

#: Every abbreviation keeps so many of a label's last characters.
_TAIL = 6

#: A label with a look-alike keeps so many characters from the first at which they differ.
_DIFFERING = 4

_ADDRESS = re.compile(r"\b(0x[0-9a-f]{6})[0-9a-f]{20,}([0-9a-f]{6})\b")


class ShortNames:
    """Abbreviates any of some labels for a sentence or a plot. The tables have them whole."""

    def __init__(self, *labels: Any) -> None:
        """Each of ``labels`` is a sequence or a pandas Index."""
        self._labels = labels

    def __call__(self, label: Any, limit: int = 140) -> str:
        """At most ``limit`` characters, unless it takes more to tell the label from another."""
        if isinstance(label, tuple):
            return label_text(tuple(self(part, limit) for part in label))
        whole, short = printable(label), _short(label, limit)
        if short == whole:
            return whole
        alike = [printable(own) for own in self._ending_as(label) if _short(own, limit) == short]
        shared = [_n_shared(whole, other) for other in alike if other != whole]
        if not shared:
            return short
        head = max(shared) + _DIFFERING
        return whole if head + _TAIL >= len(whole) - 1 else f"{whole[:head]}…{whole[-_TAIL:]}"

    def __getstate__(self) -> dict[str, Any]:
        """Without the endings, which are quick to find again."""
        return {"_labels": self._labels}

    def _ending_as(self, label: Any) -> list[Any]:
        (ending,), found = _endings_of([label]), []
        for own, (endings, order) in zip(self._labels, self._endings, strict=True):
            places = order[endings.searchsorted(ending) : endings.searchsorted(ending, "right")]
            found += [own[i] for i in places]
        return found

    @cached_property
    def _endings(self) -> list[tuple[Ints, Ints]]:
        """For each sequence, its endings in order, and the position of each."""
        endings = map(_endings_of, self._labels)
        return [(own[order], order) for own in endings for order in [np.argsort(own)]]


def short_names(labels: Sequence[Any], limit: int) -> list[str]:
    """The labels of one plot, abbreviated."""
    short = ShortNames(labels)
    return [short(label, limit) for label in labels]


def _short(label: Any, limit: int) -> str:
    return printable(_ADDRESS.sub(r"\1…\2", label_text(label)), limit)


def _n_shared(first: str, second: str) -> int:
    """The number of characters with which both begin."""
    pairs = enumerate(zip(first, second, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(first), len(second)))


def _endings_of(labels: Any) -> Ints:
    """The last `_TAIL` bytes of each label's text in UTF-8, as a number."""
    dtype = getattr(labels, "dtype", None)
    is_arrow = str(dtype) in ("str", "string") and getattr(dtype, "storage", None) == "pyarrow"
    find = _arrow_endings if is_arrow and not labels.isna().any() else _object_endings
    runs = (find(labels[run]) for run in bounded_runs(len(labels)))
    return np.concatenate([np.empty(0, np.int64), *runs])


def _object_endings(labels: Any) -> Ints:
    texts = (own if type(own) is str else label_text(own) for own in labels)
    tails = (text.encode(errors="surrogatepass")[-_TAIL:] for text in texts)
    return np.fromiter(map(int.from_bytes, tails), np.int64)


def _arrow_endings(labels: Any) -> Ints:
    """The same for texts that pandas keeps in Arrow, with no Python string for each."""
    import pyarrow as pa

    texts = pa.table([pa.array(labels)], [""])[0].cast(pa.large_string()).combine_chunks()
    _, offsets, data = texts.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    data, endings = np.frombuffer(data or b"\0", np.uint8), np.zeros(len(texts), np.int64)
    for back in range(_TAIL, 0, -1):
        places = offsets[1:] - back
        endings = endings << 8 | data.take(places, mode="clip") * (places >= offsets[:-1])
    return endings
