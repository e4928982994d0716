"""What a sentence calls a period, and other words that many sentences share."""

from collections.abc import Mapping
from typing import Any

from tenseg._base.display import counted


def period_name(settings: Mapping[str, Any]) -> str:
    """What one slice is called."""
    names = {"1h": "hour", "1d": "day", "1w": "week", "1month": "month"}
    return names.get(str(settings.get("every")).lower(), "period")


def span_text(first: str, length: int, unit: str) -> str:
    """Such as "on 2024-01-05", or "in the 3 weeks from 2024-01-01"."""
    if length > 1:
        return f"in the {counted(length, unit)} from {first}"
    return f"on {first}" if unit == "day" else f"in the {unit} from {first}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]
