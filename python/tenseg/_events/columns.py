"""Recognising which column is the time, the sender, the receiver and the layer."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tenseg._events.options import RowOptions, option

# In order of preference, without case or punctuation. Etherscan's exports have UnixTimestamp,
# DateTime (UTC), From, To, TokenSymbol and ContractAddress. BigQuery's token_transfers has
# block_timestamp, from_address, to_address and token_address; ethereum-etl's file has the same,
# with block_number as its only clock.
_NAMES = {
    "time": "unixtimestamp blocktimestamp timestamp datetimeutc datetime time date ts unixtime "
    "blocktime evtblocktime timestamputc timeutc dateutc createdat day timeindex",
    "source": "fromaddress from sender source src senderaddress fromaccount payer",
    "target": "toaddress to receiver recipient target dst destination receiveraddress toaccount "
    "payee",
    "layer": "layer tokensymbol token symbol tokenname asset currency topic",
}
_BLOCKS = ["blocknumber", "blockno", "block"]
_CONTRACTS = ["tokenaddress", "contractaddress"]
_REQUIRED = ("time", "source", "target")


def simplify(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def counts_blocks(name: object) -> bool:
    return simplify(name) in _BLOCKS


def is_header(names: Sequence[object], options: RowOptions) -> bool:
    """Whether a row names at least two of the columns that are needed."""
    simple = set(map(simplify, names))
    return sum(not simple.isdisjoint(_wanted(role, options)) for role in _REQUIRED) >= 2


def choose_columns(names: Sequence[object], options: RowOptions, where: str) -> dict[str, int]:
    """The position of the column for each role.

    Two roles only help another: "contract" tells apart tokens that share a symbol, and "date"
    completes a time column that may hold only the clock.
    """
    exact, simple = [str(name).strip() for name in names], [simplify(name) for name in names]
    chosen: dict[str, int] = {}

    def find(wanted: Sequence[str], among: Sequence[str] = simple) -> int | None:
        for name in wanted:
            free = [i for i, own in enumerate(among) if own == name and i not in chosen.values()]
            if len(free) > 1:
                raise ValueError(f"{where} has two columns named {exact[free[0]]!r}. Rename one.")
            if free:
                return free[0]
        return None

    def missing(problem: str, role: str) -> ValueError:
        listed = ", ".join(repr(name[:40]) for name in exact[:30])
        return ValueError(
            f"{where} {problem}; its columns are {listed}. Name it with {option(role)}, or, if "
            f"there is no header, name every column with {option('columns')}."
        )

    for role in (*_REQUIRED, "layer", "weight"):
        given = getattr(options, role)
        if given is None or given is False:
            continue
        among = exact if str(given) in exact else simple
        found = find([str(given) if among is exact else simplify(given)], among)
        if found is None:
            raise missing(f"has no free column {given!r} for the {role}", role)
        chosen[role] = found
    for role in _NAMES:
        if getattr(options, role) is None and (found := find(_wanted(role, options))) is not None:
            chosen[role] = found
        elif role in _REQUIRED and role not in chosen:
            raise missing(f"has no column that looks like the {role}", role)
    if options.layer is None and (found := find(_CONTRACTS)) is not None:
        is_symbol = "layer" in chosen and simple[chosen["layer"]] not in ("layer", "topic")
        chosen.setdefault("contract" if is_symbol else "layer", found)
    if simple[chosen["time"]] in ("time", "timeutc") and (found := find(["date"])) is not None:
        chosen["date"] = found
    return chosen


def _wanted(role: str, options: RowOptions) -> list[str]:
    if (given := getattr(options, role)) is not None:
        return [simplify(given)]
    return _NAMES[role].split() + (_BLOCKS if role == "time" else [])
