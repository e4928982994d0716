"""What a user adds to a case: names for its accounts, and an explorer to link them to."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tenseg._case.index import index_of
from tenseg._case.model import Case
from tenseg._events.account_names import read_names, warn_if_none_match
from tenseg._result.record import Record

#: A host and any path, but no query, after which nothing could be appended.
_BASE_URL = re.compile(r"(?i)https?://(\w|\[[0-9a-f:]+\])[^\s?\\]*")


def labelled(record: Record, case: Case, names: Mapping[str, str], explorer: str | None) -> Case:
    """These names override the case's. Only those of accounts that are shown are kept."""
    shown = index_of(record, case) if names else {}
    own = {account: names[account] for account in shown if account in names}
    return replace(case, names=case.names | own, explorer=explorer or case.explorer)


def names_for(data: Any, given: Any, transfers: Any = None) -> dict[str, str]:
    """The names that a user has given, with a warning if they suit no account of the data."""
    names = {} if given is None else read_names(given)
    if names and (accounts := getattr(data, "labels", {}).get("source")) is not None:
        # The transfers also have the accounts that ``top`` pools.
        ends = () if transfers is None else (transfers["source"], transfers["target"])
        warn_if_none_match(names, accounts, *ends)
    return names


def check_explorer(url: Any, option: str = "explorer") -> str | None:
    """The base of the links, without a last slash."""
    if url is None:
        return None
    if not (isinstance(url, str) and url.isprintable() and _BASE_URL.fullmatch(url)):
        raise ValueError(
            f"{option} must be an explorer's base URL, such as https://etherscan.io, not {url!r}."
        )
    return re.sub(r"(?<!/)(/address|/tx)?/*$", "", url, count=1)
