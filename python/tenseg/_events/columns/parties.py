"""Choosing the columns of senders and receivers, which are judged as a pair."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import product

from tenseg._events.columns.header import ADDRESS, Header
from tenseg._events.columns.known_exports import AFTER_SIDE, BEFORE_SIDE, SIDES

_ROLES = ("source", "target")
_PLAIN_ENDINGS = ("address", "hash", "", "addr")
_NAMES = [
    [re.compile(f"({BEFORE_SIDE})(?:{words})({AFTER_SIDE})") for words in side]
    for side in zip(*SIDES, strict=True)
]

#: Of more columns than this for one side, only the first are considered.
_MOST = 20


@dataclass(frozen=True)
class _Name:
    """A column's name in parts: tx_from_address is "tx", the word "from", and "address"."""

    position: int
    before: str
    #: The rows of `SIDES` that have its word.
    words: tuple[int, ...]
    after: str

    @classmethod
    def of(cls, header: Header, position: int, side: int) -> _Name:
        found = [pattern.fullmatch(header.simple[position]) for pattern in _NAMES[side]]
        before, after = next((own.groups() for own in found if own), ("", ""))
        return cls(position, before, tuple(i for i, own in enumerate(found) if own), after)

    @property
    def distance(self) -> int:
        """A penalty: 3 for the transaction's account and not the transfer's, 1 for a name tag."""
        if self.before in ("tx", "txn", "transaction"):
            return 3
        return 1 if self.after.endswith("name") else 0

    @property
    def rank(self) -> tuple[bool, tuple[int, ...], bool, int]:
        """Lowest first: a usual ending, an earlier word in `SIDES`, no prefix, the best ending."""
        is_plain = self.after in _PLAIN_ENDINGS
        ending = _PLAIN_ENDINGS.index(self.after) if is_plain else 0
        return not (is_plain or self.words == (0,)), self.words, bool(self.before), ending

    def matches(self, other: _Name) -> bool:
        is_alike = (self.before, self.after) == (other.before, other.after)
        return is_alike and not set(self.words).isdisjoint(other.words)


def choose_parties(header: Header) -> None:
    """The best pair is not the transaction's, holds values of one form, and has matching names."""
    sides = []
    for side, role in enumerate(_ROLES):
        positions = [header.chosen[role]] if role in header.chosen else header.matching(role)
        if not positions:
            raise header.missing(f"has no column that looks like the {role}", role)
        sides.append([_Name.of(header, i, side) for i in positions[:_MOST]])
    is_given = all(role in header.chosen for role in _ROLES)
    pairs = list(product(*sides))

    def differ(pair: tuple[_Name, ...]) -> bool:
        """Whether the two hold values of different forms, or are both blank."""
        forms = {_form(header, name.position) for name in pair}
        return len(forms - {None}) > 1 or (
            forms == {None} and bool(header.sample(pair[0].position))
        )

    def by_name(pair: tuple[_Name, ...]) -> tuple[object, ...]:
        return not pair[0].matches(pair[1]), *sorted((name.rank for name in pair), reverse=True)

    if len(pairs) > 1:
        pairs.sort(
            key=lambda pair: (sum(name.distance for name in pair), differ(pair), by_name(pair))
        )
    (source, target), *others = pairs
    header.chosen |= {"source": source.position, "target": target.position}
    for pair in () if is_given else others:
        if any(name.distance for name in pair):
            continue
        # Another spelling of the same words, such as from_id beside from, is the same account.
        is_other = pair[0].words != source.words or not source.matches(target)
        is_close = pair[0].matches(pair[1]) >= source.matches(target) and not differ(pair)
        values = [[header.sample(name.position) for name in own] for own in (pair, pairs[0])]
        if is_other and is_close and (values[0] != values[1] or not values[0][0]):
            header.doubt(_ROLES, [name.position for name in pair])
            return


def _form(header: Header, position: int) -> str | None:
    """What most of a column's first values are: addresses, other names with digits, or words."""
    forms = Counter(
        "address" if ADDRESS.fullmatch(text) else "id" if re.search(r"\d", text) else "word"
        for text in header.sample(position)
        if text
    )
    return max(forms, key=forms.__getitem__, default=None)
