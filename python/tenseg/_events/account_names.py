"""Accounts' names, such as an explorer's name tags: from a file of them, or from a mapping."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from tenseg._base.display import counted
from tenseg._base.warn import warn
from tenseg._events.columns.header import simplify
from tenseg._events.name_files import text_of
from tenseg._events.values.labels import spelled
from tenseg._events.values.words import MISSING

#: The headers of the two columns, each in order of preference.
_ACCOUNTS = ("address", "account", "wallet", "addr")
_NAMES = ("nametag", "privatenametag", "publicnametag", "name", "label", "tag", "labels", "entity")

#: The header is among so many rows.
_TOP_ROWS = 10


class AccountNames(dict[str, str]):
    """By account. It is never modified, so pandas need not copy it with each frame's ``attrs``."""

    def __deepcopy__(self, _: Any) -> Self:
        return self


def read_names(given: Any) -> dict[str, str]:
    """Each account as the reader spells it, with its name. Several names are joined."""
    if isinstance(given, str | os.PathLike):
        pairs = _in_file(Path(given))
    elif isinstance(given, Mapping | pd.Series):
        pairs = [(account, str(name)) for account, name in given.items() if not pd.isna(name)]
    else:
        raise TypeError(
            "names must be a CSV file, or a mapping from accounts to names, not "
            f"{type(given).__name__}."
        )
    found: dict[str, dict[str, None]] = {}
    for account, (_, name) in zip(spelled(own for own, _ in pairs), pairs, strict=True):
        if account and _is_name(name):
            found.setdefault(account, {})[" ".join(name.split())] = None
    return {account: " / ".join(own) for account, own in found.items()}


def warn_if_none_match(names: Mapping[str, str], *accounts: Any) -> None:
    """A list of names is mostly of other ledgers' accounts, but one with no match is a mistake."""

    def labels(own: Any) -> pd.Index:
        return (own if isinstance(own, pd.Index) else pd.Index(own.unique())).astype(str)

    if names and not any(labels(own).isin(list(names)).any() for own in accounts):
        warn(
            f"No named account is in the data. The first of {len(names):,} is "
            f"{next(iter(names))[:60]!r}, and the data has such accounts as "
            f"{labels(accounts[0])[0][:60]!r}."
        )


def _is_name(text: str) -> bool:
    return bool(text.strip()) and text.strip() not in MISSING


def _in_file(path: Path) -> list[tuple[Any, str]]:
    text = text_of(path)
    top = [line for line in text.splitlines() if line.strip()][:_TOP_ROWS]
    delimiter = min(",\t;|", key=partial(_unfitness, top))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise ValueError(f"{path.name}, line {reader.line_num}: {error}.") from None
    first, account, names = _layout([row for _, row in rows[:_TOP_ROWS]], path)
    width = len(rows[max(first - 1, 0)][1]) if rows else 0
    for line, row in rows[first:]:
        if len(row) <= max(account, names[0]) or any(map(str.strip, row[width:])):
            raise ValueError(
                f"{path.name}, line {line} has {counted(len(row), 'field')}. Each row needs an "
                f"address and a name, and a name with a {delimiter!r} needs double quotes."
            )
    pairs = [
        (row[account], next((row[i] for i in names if i < len(row) and _is_name(row[i])), ""))
        for _, row in rows[first:]
    ]
    if not any(name for _, name in pairs):
        raise ValueError(f"{path.name} has no names. It needs rows of an address and a name.")
    return pairs


def _unfitness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The best delimiter is in most lines. Of several, it is the one that comes soonest."""
    places = [line.index(delimiter) for line in lines if delimiter in line]
    return -len(places), sum(places)


def _layout(top: list[list[str]], path: Path) -> tuple[int, int, list[int]]:
    """The first row of names, which may follow a title; the column of accounts; and those of names.

    A row's name is the first that it has. With no header that is known, the columns are the first
    two.
    """
    for number, row in enumerate(top):
        accounts, names = _columns(row)
        if accounts and names:
            return number + 1, accounts[0], names
    header = top[0] if top else []
    accounts, names = _columns(header)
    # In a first row such as 156,Label, the label is a name and no header.
    if not accounts and (not names or re.search(r"\d", "".join(header))):
        return 0, 0, [1]
    if len(header) > 2:
        raise ValueError(
            f"{path.name} has the columns {', '.join(map(repr, top[0]))[:200]}. Call the one with "
            "the accounts Address, and the one with their names Name."
        )
    return (1, 0, [1]) if accounts[:1] == [0] or names[:1] == [1] else (1, 1, [0])


def _columns(row: list[str]) -> tuple[list[int], list[int]]:
    """Those that a header gives to accounts, and to names, each in order of preference."""
    header = list(map(simplify, row))
    others = [own for own in header if re.fullmatch("[a-z]+address", own)]
    accounts, names = (
        [header.index(own) for own in known if own in header]
        for known in ((*_ACCOUNTS, *others, "id"), _NAMES)
    )
    return accounts, names
