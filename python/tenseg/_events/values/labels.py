"""The labels of accounts and layers: normalising their spelling, and putting them in order."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.types import Array
from tenseg._events.values.arrays import TEXT, buffers, matches, to_list

_HEX = "^(?:0[xX][0-9a-fA-F]+|[0-9a-fA-F]{40})$"
_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")

#: Cyrillic and Greek letters that pass for Latin ones, in one case or the other.
_TWINS = str.maketrans("авеѕіјкмнорстухαβεζηικμνορτυχ", "abesijkmhopctyxabezhikmnoptyx")

#: Joins a token's symbol to its contract. No label keeps this character.
_JOIN = "\0"

#: The layer of rows whose token has neither symbol nor contract: a chain's own coin.
_NO_CONTRACT = "(no contract)"


@dataclass(frozen=True)
class Labels:
    """A column as a code for each row and a text for each code. An empty text is a missing one."""

    codes: Array
    texts: list[str]

    @classmethod
    def parse(cls, chunks: Sequence[pa.DictionaryArray]) -> Labels:
        if not chunks:
            return cls(np.empty(0, np.int32), [])
        # Chunks that were coded together have one dictionary.
        keys = [chunk.dictionary.buffers()[1].address for chunk in chunks]
        dictionaries = {key: chunk.dictionary for key, chunk in zip(keys, chunks, strict=True)}
        merged = pc.dictionary_encode(pa.chunked_array(dictionaries.values())).chunks
        spelling, texts = _spelled(merged[0].dictionary)
        recoded = dict(
            zip(dictionaries, (spelling[m.indices.to_numpy()] for m in merged), strict=True)
        )
        codes = [recoded[key][c.indices.to_numpy()] for key, c in zip(keys, chunks, strict=True)]
        return cls(np.concatenate(codes), texts)

    @classmethod
    def constant(cls, text: str, n_rows: int) -> Labels:
        return cls(np.zeros(n_rows, np.int8), [text])

    def with_contracts(self, contracts: Labels) -> Labels:
        """Anyone can make a token with another's symbol, so its contract is part of its name."""
        width = len(contracts.texts)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * width + contracts.codes)
        both = ((self.texts[pair // width], contracts.texts[pair % width]) for pair in pairs)
        texts = [_JOIN.join(filter(None, pair)) or _NO_CONTRACT for pair in both]
        return Labels(codes.astype(np.int32), texts)

    def as_known(self, layers: Iterable[str]) -> Labels:
        """Give each token the name that its contract has among ``layers``, if it is there."""
        known = {token_of(layer): layer for layer in layers}
        return Labels(self.codes, [known.get(token_of(text), text) for text in self.texts])

    def blanked(self, words: Collection[str]) -> Labels:
        """Take some words, in any case, as missing."""
        if not any(map(words.__contains__, map(str.lower, self.texts))):
            return self
        return Labels(self.codes, ["" if text.lower() in words else text for text in self.texts])

    def where(self, is_wanted: Callable[[str], object]) -> Array:
        """Whether each row's text is wanted."""
        return np.array([bool(is_wanted(text)) for text in self.texts], bool)[self.codes]

    def is_missing(self) -> Array:
        return (np.fromiter(map(len, self.texts), np.int32, len(self.texts)) == 0)[self.codes]

    def counts(self, *others: Labels) -> Counter[str]:
        """How often each text is used, here and in any other columns."""
        if any(other.texts is not self.texts for other in others):
            return sum((other.counts() for other in others), self.counts())
        uses = sum(np.bincount(own.codes, minlength=len(self.texts)) for own in (self, *others))
        counts: dict[str, int] = {}
        for text, count in zip(self.texts, np.asarray(uses).tolist(), strict=True):
            if count:
                counts[text] = counts.get(text, 0) + count
        return Counter(counts)

    def latest(self, times: Array) -> dict[str, int]:
        """The greatest of each text's times."""
        never = np.iinfo(np.int64).min
        latest = np.full(len(self.texts), never)
        np.maximum.at(latest, self.codes, times)
        pairs = sorted(zip(latest.tolist(), self.texts, strict=True))
        return {text: time for time, text in pairs if time != never}

    def positions(self, index: dict[str, int]) -> Array:
        """Each row's position in ``index``, or −1."""
        return self.recoded(index)[self.codes]

    def recoded(self, index: dict[str, int]) -> Array:
        """Each code's position in ``index``, or −1."""
        return np.fromiter(map(index.get, self.texts, repeat(-1)), np.int32, len(self.texts))


def token_of(layer: str) -> str:
    """What a layer is known by: its contract, or failing that its name."""
    return layer.rpartition(_JOIN)[2]


def symbol_of(layer: str) -> str:
    return layer.partition(_JOIN)[0]


def one_per_token(layers: Iterable[str]) -> list[str]:
    """One layer for each contract, under the last symbol that it has among ``layers``."""
    with_symbols_last = sorted(layers, key=lambda layer: _JOIN in layer)
    return in_order({token_of(layer): layer for layer in with_symbols_last}.values())


def in_order(texts: Iterable[str]) -> list[str]:
    ordered = sorted(texts)
    return sorted(ordered, key=int) if all(map(_INTEGER.fullmatch, ordered)) else ordered


def as_index(texts: Sequence[str], name: str) -> pd.Index:
    """Labels as users see them: integers if all are, and contracts only where symbols clash."""
    if texts and all(map(_INTEGER.fullmatch, texts)):
        return pd.Index([int(text) for text in texts], name=name)
    if _JOIN not in "".join(texts):
        return pd.Index(texts, name=name)
    parts = [text.partition(_JOIN) for text in texts]
    uses = Counter(symbol for symbol, _, _ in parts)
    shown = [f"{s} ({contract})" if contract and uses[s] > 1 else s for s, _, contract in parts]
    return pd.Index(shown, name=name)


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


def _spelled(texts: pa.Array) -> tuple[Array, list[str]]:
    """Normalise and sort the texts. Returns each one's new position, and the sorted texts.

    Surrounding spaces are removed, hexadecimal becomes lower case, and accents are composed (NFC).
    Every later step is quicker on sorted texts.
    """
    texts = pc.utf8_trim_whitespace(texts)
    lower = pc.ascii_lower(texts)
    if not lower.equals(texts):
        texts = pc.if_else(matches(texts, _HEX), lower, texts)
    order = pc.sort_indices(texts).to_numpy()
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    spelled = to_list(texts.take(order))
    # Subtracting 1 wraps a zero byte round to 255, so one test finds it and all non-ASCII bytes.
    if (buffers(texts)[0] - np.uint8(1) >= 127).any():
        for i in places[matches(texts, r"[^\x01-\x7f]")].tolist():
            spelled[i] = unicodedata.normalize("NFC", spelled[i]).replace(_JOIN, "\ufffd")
    return places, spelled
