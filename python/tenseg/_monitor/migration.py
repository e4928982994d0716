"""Bringing a saved monitor, and any watch's position with it, up to the current format."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from tenseg._events.columns.header import simplify
from tenseg._events.periods import Every
from tenseg._events.values.labels import spelled
from tenseg._events.values.zones import to_instants
from tenseg._result.codec import texts

#: The columns that version 1 took for a token's symbol and contract, in its order of preference.
_SYMBOLS = ("layer", "tokensymbol", "token", "symbol", "tokenname", "asset", "currency", "topic")
_CONTRACTS = ("tokenaddress", "contractaddress")

#: The main names that versions 1 and 2 looked for, in their order of preference.
_NAMES = {
    "source": "fromaddress from sender source src senderaddress fromaccount payer fromaddr txfrom",
    "target": "toaddress to receiver recipient target dst destination receiveraddress toaccount "
    "payee toaddr txto",
    "layer": " ".join(_SYMBOLS) + " assetsymbol assetcode currencysymbol currencycode",
}


def migrate_from_1(document: dict[str, Any]) -> None:
    """Update a document of version 1 in place.

    In that version, periods shorter than a day followed the wall clock, and fewer column names
    were recognised as the token's.
    """
    monitor, watch = document["monitor"], document["watch"]
    if monitor and (ledger := monitor["ledger"]):
        zone = ledger["options"]["timezone"]
        ledger["origin"] = _as_instant(ledger["origin"], ledger["every"], zone, monitor["n_seen"])
    if watch is None:
        return
    settings, tally = watch["settings"], watch["tally"]
    settings["keep_failed"] = False
    if tally["latest"] is not None:
        current = tally["latest"] if tally["first_open"] is None else tally["first_open"]
        every, zone = settings["every"], settings["timezone"]
        watch["origin"] = _as_instant(watch["origin"], every, zone, current)
    watch["settled"]["layer"] = settings["layer"]
    if layout := watch["layout"]:
        layout["has_comments"] = False
        names = {simplify(name): name for name in layout["header"]}
        if settings["layer"] is None and tally["latest"] is not None:
            # Keep the column that version 1 chose, so that the layers keep their names.
            symbol = next((names[name] for name in _SYMBOLS if name in names), False)
            watch["settled"]["layer"] = None if names.keys() & _CONTRACTS else symbol


def migrate_from_2(document: dict[str, Any]) -> None:
    """Update a document of version 2 in place. The options that it lacks open as None.

    It chose columns by their names alone. Another choice now would change the accounts or layers,
    and raise an alarm. A watch kept only the lead of one decimal mark over the other, or in version
    1 the mark itself.
    """
    preferred = [(role, name) for role, names in _NAMES.items() for name in names.split()]
    if document["monitor"] and (ledger := document["monitor"]["ledger"]):
        ledger.get("options", {})["preferred"] = preferred
        # 101.0 is now 101. If both were there, they stay apart, and later rows go to 101.
        accounts = spelled(texts(ledger.get("accounts", [])))
        if len(set(accounts)) == len(accounts) > 0:
            ledger["accounts"] = accounts
    if (watch := document["watch"]) is None:
        return
    old, events = watch["settled"], watch["tally"]["open"]
    # A positive lead is the point's over the comma. A mark that was known gets a small one.
    lead = old.get("lead", {".": 3, ",": -3, None: 0}[old.get("decimal")])
    watch["settled"] = {
        "dayfirst": old["dayfirst"],
        "votes": {".": max(lead, 0), ",": max(-lead, 0)},
        "n_dates": old.get("run", 0),
        "n_other_times": int(bool(old.get("has_other_times"))),
        "latest": old.get("latest", 0),
        "layer": False if events and len(events[0][1]) == 2 else old["layer"],
        "preferred": preferred if events else [],
        "forms": {},
    }
    watch["keys"], totals = [], Counter[tuple[Any, ...]]()
    for _, edge, _ in watch["tally"]["waiting"]:
        edge[-2:] = spelled(texts(edge[-2:]))
    names = list({name for _, edge, _ in events for name in texts(edge[-2:])})
    new = dict(zip(names, spelled(names), strict=True))
    for period, edge, weight in events:
        totals[period, *edge[:-2], *map(new.get, edge[-2:])] += weight
    watch["tally"]["open"] = [[period, edge, weight] for (period, *edge), weight in totals.items()]


def _as_instant(origin: int, length: str, zone: str, current: int) -> int:
    """The origin in absolute time that gives period ``current`` its wall-clock start."""
    every = Every.parse(length)
    if every.is_plain or every.follows_wall_clock:
        return origin
    start = origin + current * every.size
    return origin + int(to_instants(np.array([start], np.int64), zone)[0]) - start
