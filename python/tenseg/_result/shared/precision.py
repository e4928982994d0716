"""Writing numbers with enough digits to tell them apart, as a small step on a high level needs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from tenseg._base.display import number_text


def shows_differences(values: Sequence[float], texts: Sequence[str]) -> bool:
    """Whether the difference between each text and the next is within a quarter of the true one."""
    # Halves are compared, so that a difference of huge values cannot overflow.
    shown = [float(text.replace(",", "")) / 2 for text in texts]
    true = [float(value) / 2 for value in values]
    pairs = zip(pairwise(shown), pairwise(true), strict=True)
    return all(abs((b - a) - (y - x)) <= abs(y - x) / 4 for (a, b), (x, y) in pairs)


def distinct_texts(values: Sequence[float]) -> list[str]:
    """`number_text` of each value, with more digits if that would hide their differences."""
    texts = [number_text(value) for value in values]
    for digits in range(4, 18):
        if shows_differences(values, texts):
            break
        texts = [f"{value:,.{digits}g}" for value in values]
    return texts
