"""One episode, as data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from tenseg._base.short_names import ShortNames
from tenseg._base.types import Floats, Ints

#: What each kind of episode can be: a group's shapes, and the measures of a burst.
PATTERNS = {
    "group": ("back and forth", "ring", "scatter and gather", "dense block"),
    "burst": ("partners", "transfers", "amount"),
}


@dataclass(frozen=True, eq=False)
class Activity:
    """What an episode's accounts or layer did over the whole ledger, by its active periods."""

    periods: Ints
    values: Floats
    #: What the values are, such as "transfers per day".
    quantity: str
    n_times: int
    time_labels: Any
    #: The number that the episode's start and end give to period 0 here. A monitor forgets its
    #: oldest periods, and goes on counting.
    offset: int = 0


@dataclass(frozen=True, eq=False)
class Trail:
    """What it takes, besides an episode's window and edges, to find its rows among transfers."""

    #: The time zone of the window's ends.
    zone: str
    #: Whether the edges count transfers, so that the number of rows is known.
    counts_rows: bool = True
    #: For a flow, which need not have all its edges' rows in the window: a DataFrame of those rows,
    #: with their items as hashes, and whether each ``is_own``.
    rows: Any = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lead:
    """The fields of `tenseg.Episode`, which documents them."""

    kind: str
    pattern: str
    score: float
    summary: str
    accounts: tuple[Any, ...]
    layers: tuple[Any, ...]
    start: int
    end: int
    start_time: Any
    end_time: Any
    edges: Any
    _activity: Activity
    _short_names: ShortNames
    _trail: Trail


# The rest of the package reads the private fields through these functions. A method would become
# part of the public `Episode`.


def activity_of(lead: Lead) -> Activity:
    return lead._activity


def short_names_in(lead: Lead) -> ShortNames:
    return lead._short_names


def trail_of(lead: Lead) -> Trail:
    return lead._trail


def renumbered(lead: Lead, offset: int) -> Lead:
    """The same episode, where the ledger's first period has the number ``offset``."""
    activity = replace(lead._activity, offset=offset)
    return replace(lead, start=lead.start + offset, end=lead.end + offset, _activity=activity)
