"""Accounts' names, such as an explorer's name tags: from a file of them, or from a mapping."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import pandas as pd

from tenseg._base.display import counted
from tenseg._base.warn import warn
from tenseg._events.columns.header import simplify
from tenseg._events.values.labels import spelled
from tenseg._events.values.words import MISSING

#: The headers of the two columns, each in order of preference.
_ACCOUNTS = ("address", "account", "wallet", "walletaddress", "contractaddress", "addr", "id")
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
        if account and (name := " ".join(name.split())) and name not in MISSING:
            found.setdefault(account, {})[name] = None
    return {account: " / ".join(own) for account, own in found.items()}


def warn_if_none_match(names: Mapping[str, str], *accounts: Any) -> None:
    """A list of names is mostly of other ledgers' accounts, but one with no match is a mistake."""
    labels = [
        (own if isinstance(own, pd.Index) else pd.Index(own.unique())).astype(str)
        for own in accounts
    ]
    if names and not any(own.isin(list(names)).any() for own in labels):
        warn(
            f"None of the {counted(len(names), 'named account')} is in the data. The first is "
            f"{next(iter(names))[:60]!r}, and the data has such accounts as {labels[0][0][:60]!r}."
        )


def _in_file(path: Path) -> list[tuple[Any, str]]:
    text = re.sub(r"(?i)\A\s*sep=.\r?\n", "\n", _decoded(path))  # As Excel writes it.
    top = [line for line in text.splitlines() if line.strip()][:_TOP_ROWS]
    delimiter = max("\t;,", key=lambda own: sum(own in line for line in top))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise ValueError(f"{path.name}, line {reader.line_num}: {error}.") from None
    first, account, name = _layout([row for _, row in rows[:_TOP_ROWS]], path)
    width = len(rows[max(first - 1, 0)][1]) if rows else 0
    for line, row in rows[first:]:
        if len(row) <= max(account, name) or any(map(str.strip, row[width:])):
            raise ValueError(
                f"{path.name}, line {line} has {counted(len(row), 'field')}. Each row needs an "
                f"address and a name, and a name with a {delimiter!r} needs double quotes."
            )
    if not any(row[name].strip() for _, row in rows[first:]):
        raise ValueError(f"{path.name} has no names. It needs rows of an address and a name.")
    return [(row[account], row[name]) for _, row in rows[first:]]


def _layout(top: list[list[str]], path: Path) -> tuple[int, int, int]:
    """The first row of names, which may follow a title; and the columns of accounts and of names.

    With no header that is known, those are the first two.
    """
    for number, row in enumerate(top):
        header = list(map(simplify, row))
        account, name = (_first_among(header, known) for known in (_ACCOUNTS, _NAMES))
        if account is not None and name is not None:
            return number + 1, account, name
    header = list(map(simplify, top[0])) if top else []
    account, name = (_first_among(header, known) for known in (_ACCOUNTS, _NAMES))
    # In a first row such as 156,Label, the label is a name and no header.
    if account is None and (name is None or re.search(r"\d", "".join(header))):
        return 0, 0, 1
    if len(header) > 2:
        raise ValueError(
            f"{path.name} has the columns {', '.join(map(repr, top[0]))[:200]}. Call the one with "
            "the accounts Address, and the one with their names Name."
        )
    return (1, 0, 1) if account == 0 or name == 1 else (1, 1, 0)


def _decoded(path: Path) -> str:
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_wide and b"\0" in content:
        raise ValueError(f"{path.name} is not a text file. Save the names as CSV.")
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        warn(f"{path.name} is not UTF-8, and was read as Windows-1252.")
        return content.decode("cp1252", "replace")


def _first_among(header: list[str], known: Iterable[str]) -> int | None:
    return next((header.index(name) for name in known if name in header), None)
