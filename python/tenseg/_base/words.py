"""What a sentence calls a label or a period."""

import re
from collections.abc import Mapping
from typing import Any

from tenseg._base.display import label_text, printable

_NOUNS = {"source": "sender", "target": "receiver", "layer": "layer", "column": "column"}


def short_label(label: Any, limit: int = 140) -> str:
    """A sentence abbreviates addresses. The tables have them whole."""
    address = r"\b(0x[0-9a-f]{6})[0-9a-f]{20,}([0-9a-f]{6})\b"
    return printable(re.sub(address, r"\1…\2", label_text(label)), limit)


def period_name(settings: Mapping[str, Any]) -> str:
    """What one slice is called."""
    names = {"1h": "hour", "1d": "day", "1w": "week", "1month": "month"}
    return names.get(str(settings.get("every")).lower(), "period")


def entry_name(mode: str, label: Any, is_labelled: bool) -> str:
    """Such as "sender 0xab12…", or "entry 3 of mode 1" where the label is only a position."""
    if is_labelled:
        return f"{_NOUNS.get(mode, mode)} {short_label(label)}"
    return "the series" if mode == "series" else f"entry {label} of {_NOUNS.get(mode, mode)}"


def entries_name(mode: str) -> str:
    """Such as "senders", or "entries of mode 1"."""
    return f"{_NOUNS[mode]}s" if mode in _NOUNS else f"entries of {mode}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]
