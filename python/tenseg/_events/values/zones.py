"""Between instants and a time zone's wall clock, both in microseconds since 1970."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from tenseg._base.types import Array, Ints

MINUTE = 60 * 10**6
HOUR = 60 * MINUTE
DAY = 24 * HOUR

#: Stands for a time that cannot be read. It is also NumPy's NaT.
BAD = np.iinfo(np.int64).min

#: The times that pandas can hold in any unit.
EARLIEST, LATEST = np.array(["1678", "2262"], "datetime64[us]").astype(np.int64).tolist()

#: In the hour that comes twice, a step back of ten minutes or more starts the second pass.
_STEP_BACK = 10 * MINUTE

#: A dash and a space may only be punctuation, as in "UTC - 12h". They are a sign if the number is
#: the last word.
_ZONE_IN_NAME = re.compile(
    r"(?i)(?:\b(?:utc|gmt)|(?:utc|gmt)(?![a-z]))"
    r"(?: ?(?P<sign>\+|[-−–](?! )|[-−–](?= [\d:.]+\W*$)) ?(?P<hours>[01]?\d)"
    r"(?:(?P<fraction>\.(?:5|[27]5))|[:.]?(?P<minutes>[0-5]\d))?(?!\d))?"
)


def offset_in(name: str) -> int | None:
    """The offset from UTC that a column's name gives, as Time(UTC+8) does."""
    if not (zone := _ZONE_IN_NAME.search(name)):
        return None
    hours, fraction, minutes = (float(zone[part] or 0) for part in ("hours", "fraction", "minutes"))
    offset = int((hours + fraction) * HOUR + minutes * MINUTE)
    return offset if zone["sign"] == "+" else -offset


def to_wall(instants: Ints, zone: str) -> Ints:
    if zone == "UTC":
        return instants
    index = pd.DatetimeIndex(instants.view("datetime64[us]"), tz="UTC")
    return index.tz_convert(zone).tz_localize(None).asi8


def to_instants(wall: Ints, zone: str) -> Ints:
    """A time that daylight saving repeats or skips takes the UTC offset before the change."""
    return wall if zone == "UTC" else readings(wall, zone)[0]


def rows_to_instants(wall: Ints, zone: str) -> tuple[Ints, Ints]:
    """The instants, and the rows for which that is a guess.

    When the clocks go back, an hour comes twice. If the rows are in time order, ascending or
    descending, the one step backwards within that hour shows where its second pass begins.
    """
    instants, rows, later = readings(wall, zone)
    is_guess = np.ones(len(rows), bool)
    repeated = np.flatnonzero(later > instants[rows])
    days = wall[rows[repeated]] // DAY
    for day in np.unique(days):
        own = repeated[days == day]
        if wall[0] > wall[-1]:
            own = own[::-1]
        if len(back := np.flatnonzero(np.diff(wall[rows[own]]) < 0)) == 1:
            second = own[back[0] + 1 :]
            instants[rows[second]], is_guess[own] = later[second], False
    return instants, rows[is_guess]


def later_rows_to_instants(wall: Ints, zone: str, latest: int) -> tuple[Ints, Ints]:
    """As `rows_to_instants`, for rows that arrive in time order after the instant ``latest``.

    A repeated hour is resolved from earlier rows alone, so only a skipped time is a guess.
    """
    instants, rows, later = readings(wall, zone)
    is_skipped = later < instants[rows]
    for row, second in zip(rows[~is_skipped], later[~is_skipped], strict=True):
        previous, first = instants[row - 1] if row else latest, instants[row]
        if _STEP_BACK <= previous - first < 2 * (second - first):
            instants[row] = second
    return instants, rows[is_skipped]


def readings(wall: Ints, zone: str) -> tuple[Ints, Array, Ints]:
    """Read wall-clock times that may fall in an hour which daylight saving repeats or skips.

    Returns the instants, using the UTC offset before the change; the rows that fall in such an
    hour; and those rows' instants using the offset after the change.
    """
    index = pd.DatetimeIndex(wall.view("datetime64[us]"))
    instants = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").asi8.copy()
    rows = np.flatnonzero((instants == BAD) & (wall != BAD))
    before, after = (
        wall[rows] - (to_wall(near, zone) - near) for near in (wall[rows] - DAY, wall[rows] + DAY)
    )
    instants[rows] = before
    return instants, rows, after
