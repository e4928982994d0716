"""One episode, as data."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from tenseg._base.identifiers import identifier
from tenseg._base.sentences import Mentions, Sentence
from tenseg._base.short_names import ShortNames
from tenseg._base.types import Array, Floats, Ints

#: What each kind of episode can be: the measures of a burst, and the others' shapes.
PATTERNS = {
    "group": ("back and forth", "ring", "scatter and gather", "dense block"),
    "burst": ("partners", "transfers", "amount"),
    "round trip": ("self-trade", "back and forth", "ring"),
    "chain": ("line", "branching"),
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


@dataclass(frozen=True, eq=False)
class Roles:
    """All of a ledger's accounts, or None if they have no labels; and the role of each."""

    accounts: Any
    roles: Array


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
    #: Empty until the leads are `identified`.
    id: str = ""
    _mentions: Mentions = ()
    _roles: Roles
    _activity: Activity
    _short_names: ShortNames
    _trail: Trail


# The rest of the package reads the private fields through these functions. A method would become
# part of the public `Episode`.


def worded(draft: str) -> dict[str, Any]:
    """The fields that a draft of the summary gives."""
    sentence = Sentence.of(draft)
    return {"summary": sentence.text, "_mentions": sentence.mentions}


def identified(leads: Iterable[Lead]) -> list[Lead]:
    """``leads`` are of one kind, with the best first."""
    return [replace(lead, id=identifier(lead.kind, number)) for number, lead in enumerate(leads)]


def sentence_in(lead: Lead) -> Sentence:
    return Sentence(lead.summary, lead._mentions)


def roles_in(lead: Lead) -> Roles:
    return lead._roles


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
