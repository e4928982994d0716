"""Accounts and layers: one spelling for each, in one order."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenseg._base.types import Array
from tenseg._events.table import distinct_texts

_HEX = re.compile("0[xX][0-9a-fA-F]+|[0-9a-fA-F]{40}")
_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")

#: Cyrillic and Greek letters that pass for Latin ones, in one case or the other.
_TWINS = str.maketrans("авеѕіјкмнорстухαβεζηικμνορτυχ", "abesijkmhopctyxabezhikmnoptyx")

#: Joins a token's symbol to its contract. No label keeps this character.
_JOIN = "\0"


@dataclass(frozen=True)
class Labels:
    """A column as a code for each row and a text for each code. An empty text is a missing one."""

    codes: Array
    texts: list[str]

    @classmethod
    def parse(cls, column: pd.Series) -> Labels:
        codes, texts = distinct_texts(column)
        return cls(codes, [_spelling(text) for text in texts])

    def with_contracts(self, contracts: Labels) -> Labels:
        """Anyone can make a token with another's symbol, so its contract is part of its name."""
        width = len(contracts.texts)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * width + contracts.codes)
        both = ((self.texts[pair // width], contracts.texts[pair % width]) for pair in pairs)
        return Labels(codes, [_JOIN.join(filter(None, pair)) for pair in both])

    def is_missing(self) -> Array:
        return np.array([not text for text in self.texts], bool)[self.codes]

    def counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for text, count in zip(self.texts, np.bincount(self.codes).tolist(), strict=False):
            if count:
                counts[text] += count
        return counts

    def positions(self, index: dict[str, int]) -> Array:
        """Each row's position in ``index``, or −1."""
        return np.array([index.get(text, -1) for text in self.texts], np.int32)[self.codes]


def in_order(texts: Iterable[str]) -> list[str]:
    ordered = sorted(texts)
    return sorted(ordered, key=int) if all(map(_INTEGER.fullmatch, ordered)) else ordered


def as_index(texts: Sequence[str], name: str) -> pd.Index:
    """Labels as users see them: integers if all are, and contracts only where symbols clash."""
    if texts and all(map(_INTEGER.fullmatch, texts)):
        return pd.Index([int(text) for text in texts], name=name)
    parts = [text.partition(_JOIN) for text in texts]
    uses = Counter(symbol for symbol, _, _ in parts)
    shown = [f"{s} ({contract})" if contract and uses[s] > 1 else s for s, _, contract in parts]
    return pd.Index(shown, name=name)


def lookalike_note(labels: pd.Index, noun: str) -> list[str]:
    """Such labels stay apart, as one may be an imitation of the other; but it may be a typo."""
    seen: dict[str, str] = {}
    for label in labels.tolist() if labels.dtype.kind != "i" else ():
        other = seen.setdefault(
            unicodedata.normalize("NFKC", label).casefold().translate(_TWINS).rstrip("."), label
        )
        if other != label:
            return [f"The {noun} {other!r} and {label!r} look alike, and are kept apart."]
    return []


def _spelling(text: str) -> str:
    if _HEX.fullmatch(text):
        return text.lower()
    return unicodedata.normalize("NFC", text).replace(_JOIN, "\ufffd")
