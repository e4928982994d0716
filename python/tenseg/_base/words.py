"""What a sentence calls a label or a period."""

import re
from collections.abc import Mapping
from typing import Any

from tenseg._base.display import label_text, printable


def short_label(label: Any, limit: int = 140) -> str:
    """A sentence abbreviates addresses. The tables have them whole."""
    address = r"\b(0x[0-9a-f]{6})[0-9a-f]{20,}([0-9a-f]{6})\b"
    return printable(re.sub(address, r"\1…\2", label_text(label)), limit)


def period_name(settings: Mapping[str, Any]) -> str:
    """What one slice is called."""
    names = {"1h": "hour", "1d": "day", "1w": "week", "1month": "month"}
    return names.get(str(settings.get("every")).lower(), "period")


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]
