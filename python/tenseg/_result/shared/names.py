"""What the draft of a sentence calls the total, an entry, a cell, or all of a mode's entries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.sentences import mention
from tenseg._tensor import LabelledTensor, short_names_of

ACCOUNT_MODES = ("source", "target")
EDGE, CELL = "edge", "cell"

_NOUNS = {"source": "sender", "target": "receiver", "layer": "layer", "column": "column"}


def name_of(data: LabelledTensor, mode: int, entry: int | None) -> str:
    """Such as "sender 0xab12…", or "entry 3 of mode 1" if it has no label. None is the total."""
    name = data.modes[mode]
    if entry is None:
        return "total activity"
    if name in data.labels:
        return f"{_NOUNS.get(name, name)} {entry_text(data, mode, _label(data, mode, entry))}"
    return "the series" if name == "series" else f"entry {entry} of {_NOUNS.get(name, name)}"


def is_network(data: LabelledTensor) -> bool:
    """Whether the last two modes of a slice are the same nodes."""
    if data.ndim not in (3, 4) or data.shape[-3] != data.shape[-2]:
        return False
    sources, targets = (data.labels.get(mode) for mode in data.modes[-3:-1])
    return sources is None or targets is None or sources.equals(targets)


def cell_noun(data: LabelledTensor) -> str:
    """A cell is an edge if the last two modes of a slice are sources and targets."""
    return EDGE if data.modes[-3:-1] == ACCOUNT_MODES or is_network(data) else CELL


def cell_text(labels: Iterable[Any], noun: str) -> str:
    """Such as "a → b (USDT)" for an edge, and "(8, 3, 7)" for any other cell."""
    return label_text(tuple(labels)) if noun == EDGE else f"({', '.join(map(label_text, labels))})"


def cell_label(data: LabelledTensor, key: int) -> str:
    entries = np.unravel_index(key, data.shape[:-1])
    labels = (_label(data, mode, int(each)) for mode, each in enumerate(entries))
    texts = (entry_text(data, mode, label) for mode, label in enumerate(labels))
    return cell_text(texts, cell_noun(data))


def entry_text(data: LabelledTensor, mode: int, label: Any) -> str:
    short = short_names_of(data)(label)
    return mention(label, short) if data.modes[mode] in ACCOUNT_MODES else short


def entries_name(mode: str) -> str:
    """Such as "senders", or "entries of mode 1"."""
    return f"{_NOUNS[mode]}s" if mode in _NOUNS else f"entries of {mode}"


def _label(data: LabelledTensor, mode: int, entry: int) -> Any:
    labels = data.labels.get(data.modes[mode])
    return entry if labels is None else labels[entry]
