"""Warnings about labels that may not be what they seem: rounded numbers, and imitations."""

from __future__ import annotations

import unicodedata

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._events.values.arrays import TEXT, matches, to_list

#: Cyrillic and Greek letters that pass for Latin ones, in one case or the other.
_TWINS = str.maketrans("авеѕіјкмнорстухαβεζηικμνορτυχ", "abesijkmhopctyxabezhikmnoptyx")

#: A long number as a spreadsheet shows it, and as it stores it, with 15 digits and then zeros.
_EXPONENT, _LONG = r"^[1-9]([.,][0-9]+)?[eE]\+[0-9][0-9]$", "^[0-9]{16,}$"


def rounding_note(accounts: pd.Index) -> list[str]:
    """A warning if a spreadsheet has taken long names for numbers, and rounded them."""
    if accounts.dtype.kind == "i":
        accounts = accounts[accounts >= 10**15].astype(str)
    texts = pa.array(accounts, TEXT)
    texts = texts.filter(pc.invert(pc.starts_with(texts, "0x")))
    rounded, long = (to_list(texts.filter(matches(texts, own))) for own in (_EXPONENT, _LONG))
    if len(long) > 3 and not any(name[15:].strip("0") for name in long):
        rounded += long
    if not rounded:
        return []
    return [
        f"Names such as {rounded[0]!r} look rounded by a spreadsheet, so different accounts may "
        "have become one. Export them again, as text."
    ]


def lookalike_note(labels: pd.Index, noun: str) -> list[str]:
    """A warning if two labels look alike. They are not merged, as one may imitate the other."""
    seen: dict[str, str] = {}
    if labels.dtype.kind == "i" or matches(pa.array(labels, TEXT), "^0x[0-9a-f]+$").all():
        return []
    for label in labels.tolist():
        plain = label.lower()
        if not label.isascii():
            plain = unicodedata.normalize("NFKC", label).casefold().translate(_TWINS)
        other = seen.setdefault(plain.rstrip("."), label)
        if other != label:
            return [f"The {noun} {other!r} and {label!r} look alike, and are kept apart."]
    return []
