"""What a sentence calls a period, and other words that many sentences share."""

from collections.abc import Mapping
from typing import Any


def period_name(settings: Mapping[str, Any]) -> str:
    """What one slice is called."""
    names = {"1h": "hour", "1d": "day", "1w": "week", "1month": "month"}
    return names.get(str(settings.get("every")).lower(), "period")


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]
