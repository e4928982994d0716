"""Bringing a saved monitor, and any watch's position with it, up to the current format."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._events.column_roles import simplify
from tenseg._events.periods import Every
from tenseg._events.values.zones import to_instants

#: The columns that version 1 took for a token's symbol and contract, in its order of preference.
_SYMBOLS = ("layer", "tokensymbol", "token", "symbol", "tokenname", "asset", "currency", "topic")
_CONTRACTS = ("tokenaddress", "contractaddress")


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


def _as_instant(origin: int, length: str, zone: str, current: int) -> int:
    """The origin in absolute time that gives period ``current`` its wall-clock start."""
    every = Every.parse(length)
    if every.is_plain or every.follows_wall_clock:
        return origin
    start = origin + current * every.size
    return origin + int(to_instants(np.array([start], np.int64), zone)[0]) - start
