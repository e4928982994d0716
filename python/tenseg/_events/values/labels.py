"""The labels of accounts and layers: normalising their spelling, and putting them in order."""

from __future__ import annotations

import re
import threading
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, repeat
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.types import Array, Ints
from tenseg._events.values.arrays import (
    TEXT,
    as_dictionaries,
    as_text,
    buffers,
    from_buffers,
    matches,
    to_list,
)
from tenseg._events.values.coding import kernels
from tenseg._events.values.numbering import Numbering, Tally, add_tallies
from tenseg._events.values.words import forms_of, missing_among

_HEX = "^(?:0[xX][0-9a-fA-F]+|[0-9a-fA-F]{40})$"
_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")

#: Joins a token's symbol to its contract. No label keeps this character.
_JOIN = "\0"

#: The layer of a chain's own coin, in a ledger of contracts and in one of issued assets.
_NO_CONTRACT, _NATIVE = "(no contract)", "(native)"


@dataclass(frozen=True)
class Labels:
    """A column as a code for each row and a text for each code. An empty text is a missing one."""

    codes: Array
    texts: list[str]

    @classmethod
    def parse(cls, pieces: Sequence[pa.Array]) -> Labels:
        coder = Coder()
        return coder.labels(coder.encode(pieces))

    @classmethod
    def constant(cls, text: str, n_rows: int) -> Labels:
        return cls(np.zeros(n_rows, np.int8), [text])

    def with_contracts(self, contracts: Labels) -> Labels:
        """Anyone can make a token with another's symbol, so its contract is part of its name."""
        return self._paired(contracts, lambda *pair: _JOIN.join(filter(None, pair)) or _NO_CONTRACT)

    def with_issuers(self, issuers: Labels) -> Labels:
        """An asset is its code and its issuer together. With no code, it is the ledger's coin."""

        def name(code: str, issuer: str) -> str:
            return f"{code}{_JOIN}{code}:{issuer}" if code and issuer else code or _NATIVE

        return self._paired(issuers, name)

    def _paired(self, other: Labels, name: Callable[[str, str], str]) -> Labels:
        if (width := len(other.texts)) == 1:
            return Labels(self.codes, [name(text, other.texts[0]) for text in self.texts])
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * width + other.codes)
        texts = [name(self.texts[pair // width], other.texts[pair % width]) for pair in pairs]
        return Labels(codes.astype(np.int32), texts)

    def __getitem__(self, rows: Any) -> Labels:
        return Labels(self.codes[rows], self.texts)

    def as_known(self, layers: Iterable[str]) -> Labels:
        """Give each token the name that its contract has among ``layers``, if it is there."""
        known = {token_of(layer): layer for layer in layers}
        return Labels(self.codes, [known.get(token_of(text), text) for text in self.texts])

    def blanked(self, words: frozenset[str] | None = None) -> Labels:
        """Empty the words for a missing value. By default, the texts show which those are."""
        words = missing_among(forms_of(self.texts)) if words is None else words
        if words.isdisjoint(self.texts):
            return self
        return Labels(self.codes, ["" if text in words else text for text in self.texts])

    def among(self, texts: Collection[str]) -> Array:
        """Whether each row's text is one of these."""
        if not texts:
            return np.zeros(len(self.codes), bool)
        return np.fromiter(map(texts.__contains__, self.texts), bool, len(self.texts))[self.codes]

    def is_missing(self) -> Array:
        return self.among({""} if "" in self.texts else ())

    def counts(self) -> Counter[str]:
        """How often each text is used."""
        tally = tally_of([self])
        return Counter(dict(zip(tally.texts, tally.counts.tolist(), strict=True)))

    def _uses(self, *others: Labels) -> Ints:
        uses = np.zeros(len(self.texts), np.int64)
        for own in (self, *others):
            np.add.at(uses, own.codes, 1)  # Unlike bincount, it makes no 64-bit copy of the codes.
        return uses

    def latest(self, times: Array) -> dict[str, int]:
        """The greatest of each text's times."""
        never = np.iinfo(np.int64).min
        latest = np.full(len(self.texts), never)
        np.maximum.at(latest, self.codes, times)
        pairs = sorted(zip(latest.tolist(), self.texts, strict=True))
        return {text: time for time, text in pairs if time != never}

    def positions(self, index: Mapping[str, int]) -> Array:
        """Each row's position in ``index``, or −1."""
        return self._recoded(index)[self.codes]

    def _recoded(self, index: Mapping[str, int]) -> Array:
        table = index.table if isinstance(index, Numbering) else index
        return np.fromiter(map(table.get, self.texts, repeat(-1)), np.int32, len(self.texts))


class Coder:
    """Gives codes to the pieces of a column as they are read, in any number of threads.

    The codes depend on which thread comes first, but the `labels` that are made of them do not.
    """

    def __init__(self) -> None:
        self._dictionary, self._lock = kernels().Dictionary(), threading.Lock()

    def encode(self, pieces: Sequence[pa.Array]) -> list[Array]:
        """The codes of each piece, which may be of any type."""
        if all(piece.type == TEXT and not piece.null_count for piece in pieces):
            return list(map(self._encode, pieces))
        chunks = as_dictionaries(pieces)
        # Chunks that were coded together have one dictionary.
        keys = [chunk.dictionary.buffers()[1].address for chunk in chunks]
        dictionaries = {key: chunk.dictionary for key, chunk in zip(keys, chunks, strict=True)}
        recoded = {key: self._encode(texts) for key, texts in dictionaries.items()}
        return [recoded[key][c.indices.to_numpy()] for key, c in zip(keys, chunks, strict=True)]

    def labels(self, codes: Sequence[Array]) -> Labels:
        """The column of some pieces' codes. The coder is used up."""
        spelling, texts = _spelled(from_buffers(*self._dictionary.finish()))
        return Labels(np.concatenate([spelling[:0], *map(spelling.take, codes)]), texts)

    def _encode(self, texts: pa.Array) -> Array:
        own = buffers(texts)
        with self._lock:
            return self._dictionary.encode(own)


def positions_in(index: Numbering, columns: Sequence[Labels]) -> list[Array]:
    """The `Labels.positions` of each column. Those that share their texts look them up once."""
    recoded = {}
    for key, (first, *others) in _by_texts(columns).items():
        # If the texts in use are the index's labels, as in a ledger of one part, none is looked up.
        if len(first.texts) >= len(index):
            is_used = np.zeros(len(first.texts), bool)
            for own in (first, *others):
                is_used[own.codes] = True
            if list(compress(first.texts, is_used.tolist())) == index.labels:
                recoded[key] = np.cumsum(is_used, dtype=np.int32) - 1
                continue
        recoded[key] = first._recoded(index)
    return [recoded[id(own.texts)][own.codes] for own in columns]


def tally_of(columns: Sequence[Labels]) -> Tally:
    """How often each text is used in all the columns."""
    groups = _by_texts(columns).values()
    return add_tallies(*(Tally.of(first.texts, first._uses(*rest)) for first, *rest in groups))


def _by_texts(columns: Sequence[Labels]) -> dict[int, list[Labels]]:
    """The columns that share each list of texts, by its identity."""
    groups: dict[int, list[Labels]] = {}
    for own in columns:
        groups.setdefault(id(own.texts), []).append(own)
    return groups


def token_of(layer: str) -> str:
    """What a layer is known by: its contract, or failing that its name."""
    return layer.rpartition(_JOIN)[2]


def symbol_of(layer: str) -> str:
    return layer.partition(_JOIN)[0]


def one_per_token(layers: Iterable[str]) -> list[str]:
    """One layer for each contract, under the last symbol that it has among ``layers``."""
    with_symbols_last = sorted(layers, key=lambda layer: _JOIN in layer)
    return in_order({token_of(layer): layer for layer in with_symbols_last}.values())


def names_of(layer: str) -> set[str]:
    """What a user may call a layer: its symbol, its contract, or both, as they are shown."""
    symbol, _, contract = layer.partition(_JOIN)
    if not contract and (shown := re.fullmatch(r"(.+) \((\w{25,}|0x[0-9a-f]+)\)", layer)):
        symbol, contract = shown.groups()
    own = contract.removeprefix(f"{symbol}:")
    return {symbol, contract, own, f"{symbol} ({own})"} if contract else {layer}


def are_integers(texts: Iterable[str]) -> bool:
    return all(map(_INTEGER.fullmatch, texts))


def in_order(texts: Iterable[str]) -> list[str]:
    """Sorted as they are shown: as numbers if all are, and otherwise as text."""
    ordered = sorted(texts)
    if (shown := _shown(ordered)) is ordered:
        return sorted(ordered, key=int) if are_integers(ordered) else ordered
    by_name = dict(zip(shown, ordered, strict=True))
    return [by_name[name] for name in in_order(shown)] if len(by_name) == len(shown) else ordered


def as_index(texts: list[str], name: str) -> pd.Index:
    """Labels as users see them, which are integers if all of them are."""
    shown = _shown(texts)
    if shown and are_integers(shown):
        return pd.Index([int(text) for text in shown], name=name)
    return pd.Index(shown, name=name)


def spelled(names: Iterable[object]) -> list[str]:
    """Names from elsewhere, as they would be spelled in a column."""
    places, texts = _spelled(pa.array([as_text(name) for name in names], TEXT))
    return [texts[place] for place in places]


def _shown(texts: list[str]) -> list[str]:
    """A token is shown by its symbol, with its contract only where two have one symbol."""
    if _JOIN not in "".join(texts):
        return texts
    parts = [text.partition(_JOIN)[::2] for text in texts]
    uses = Counter(symbol for symbol, _ in parts)
    return [f"{s} ({c.removeprefix(f'{s}:')})" if c and uses[s] > 1 else s for s, c in parts]


def _spelled(texts: pa.Array) -> tuple[Array, list[str]]:
    """Normalise and sort the texts. Returns each one's new position, and the sorted texts.

    Surrounding spaces are removed, hexadecimal becomes lower case, accents are composed (NFC), and
    101.0 and R's 1e+05 become whole numbers. Every later step is quicker on sorted texts.
    """
    texts = pc.utf8_trim_whitespace(texts)
    lower = pc.ascii_lower(texts)
    if not lower.equals(texts):
        texts = pc.if_else(matches(texts, _HEX), lower, texts)
    content = buffers(texts)[0].tobytes()
    if b"." in content:
        texts = pc.replace_substring_regex(texts, r"^(-?[0-9]+)\.0+$", r"\1")
    for power in range(5, 10) if b"+" in content else ():
        texts = pc.replace_substring_regex(texts, rf"^([1-9])e\+0{power}$", r"\1" + "0" * power)
    order = kernels().order_texts(buffers(texts))
    ascending, places = texts.take(order), np.empty(len(order), np.int32)
    # Equal texts all take the first of their places, so the order in which they came has no effect.
    is_new = np.ones(len(order), bool)
    is_new[1:] = pc.not_equal(ascending[1:], ascending[:-1]).to_numpy(zero_copy_only=False)
    places[order] = np.maximum.accumulate(np.arange(len(order)) * is_new)
    ordered = to_list(ascending)
    if not content.isascii() or b"\0" in content:
        for i in np.flatnonzero(matches(ascending, r"[^\x01-\x7f]")).tolist():
            ordered[i] = unicodedata.normalize("NFC", ordered[i]).replace(_JOIN, "\ufffd")
    return places, ordered
