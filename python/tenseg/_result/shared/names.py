"""What the draft of a sentence calls the total, an entry, a cell, or all of a mode's entries."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.sentences import mention
from tenseg._tensor import LabelledTensor, short_names_of

ACCOUNT_MODES = ("source", "target")

_NOUNS = {"source": "sender", "target": "receiver", "layer": "layer", "column": "column"}


def name_of(data: LabelledTensor, mode: int, entry: int | None) -> str:
    """Such as "sender 0xab12…", or "entry 3 of mode 1" if it has no label. None is the total."""
    name = data.modes[mode]
    if entry is None:
        return "total activity"
    if name in data.labels:
        return f"{_NOUNS.get(name, name)} {entry_text(data, mode, _label(data, mode, entry))}"
    return "the series" if name == "series" else f"entry {entry} of {_NOUNS.get(name, name)}"


def cell_label(data: LabelledTensor, key: int) -> str:
    """Such as "a → b (USDT)"."""
    entries = np.unravel_index(key, data.shape[:-1])
    labels = (_label(data, mode, int(each)) for mode, each in enumerate(entries))
    return label_text(tuple(entry_text(data, mode, label) for mode, label in enumerate(labels)))


def entry_text(data: LabelledTensor, mode: int, label: Any) -> str:
    short = short_names_of(data)(label)
    return mention(label, short) if data.modes[mode] in ACCOUNT_MODES else short


def entries_name(mode: str) -> str:
    """Such as "senders", or "entries of mode 1"."""
    return f"{_NOUNS[mode]}s" if mode in _NOUNS else f"entries of {mode}"


def _label(data: LabelledTensor, mode: int, entry: int) -> Any:
    labels = data.labels.get(data.modes[mode])
    return entry if labels is None else labels[entry]
