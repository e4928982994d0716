"""Rows that are there twice: which count once, and which only get a warning.

Rows are *equal* if they have one transaction hash and agree in every field that was read. With a
log index, equal rows are one transfer. Without one, a transaction may really make a transfer twice,
so equal rows within one table all count, and another table adds only those that it has more of.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tenseg._base.display import counted
from tenseg._base.types import Array, Ints
from tenseg._events.columns.choice import DIGESTS, WRITTEN
from tenseg._events.parsing.rows import Rows
from tenseg._events.values.amounts import rough_amounts
from tenseg._events.values.digests import may_recur, mixed
from tenseg._events.values.labels import token_of
from tenseg._events.values.zones import DAY, to_wall


def without_repeats(
    files: Sequence[Rows], tables: Sequence[object]
) -> tuple[list[Rows], set[tuple[int, int]]]:
    """The files without their repeats, and the pairs of files that had rows in common.

    ``tables`` says which files are shards of one table.
    """
    files = [rows if "hash" in rows.details else _checked_without_hashes(rows) for rows in files]
    hashed = [i for i, rows in enumerate(files) if "hash" in rows.details and len(rows)]
    indexed = [i for i in hashed if "index" in files[i].details]
    if indexed != hashed:  # The index cannot be used across the files, so use it within each.
        for i in indexed:
            files[i] = without_own_repeats(files[i])
    if not hashed or (found := _Suspects.of([files[i] for i in hashed])) is None:
        return files, set()
    owners = np.array(hashed)[found.files]
    table_numbers = pd.factorize(np.array(tables, object))[0].astype(np.int64)
    in_table = mixed([found.keys, table_numbers[owners]])
    # The nth of some equal rows in one table repeats the nth in another.
    nth = np.where(found.has_index, 0, pd.Series(in_table).groupby(in_table).cumcount())
    firsts = _firsts(mixed([found.keys, nth.astype(np.int64)]))
    is_repeat = firsts != np.arange(len(firsts))

    # Copies are the equal rows within a table, which all count.
    copies = np.flatnonzero((nth > 0) & ~is_repeat)
    originals = found.numbers[_firsts(in_table)[copies]]
    if (copy := _first_page_copy(found.numbers[copies], originals, found.hashes[copies])) >= 0:
        i = owners[copies[copy]]
        files[i] = _with_page_warning(files[i], found.rows[copies[copy]], len(copies))
    for i, rows in pd.Series(found.rows[is_repeat]).groupby(owners[is_repeat]):
        files[i] = files[i].without(repeated=np.bincount(rows, minlength=len(files[i])) > 0)
    pairs = np.unique([owners[firsts[is_repeat]], owners[is_repeat]], axis=1).T.tolist()
    return files, {(a, b) for a, b in pairs if tables[a] != tables[b]}


def without_own_repeats(rows: Rows) -> Rows:
    """`without_repeats`, for one part by itself."""
    (rows,), _ = without_repeats([rows], [0])
    return rows


@dataclass(frozen=True)
class _Suspects:
    """The few rows with a hash that may have an equal, in order."""

    #: Each one's file, its row there, and its number when the rows count on through all the files.
    files: Ints
    rows: Ints
    numbers: Ints
    #: These are equal for equal rows.
    keys: Array
    hashes: Array
    has_index: Array

    @classmethod
    def of(cls, files: Sequence[Rows]) -> _Suspects | None:
        roles = [role for role in (*DIGESTS, WRITTEN[0]) if all(role in f.details for f in files)]
        own = [[f.times, *(f.details[role] for role in roles if role in DIGESTS)] for f in files]
        if len(files) == 1:  # Codes can be compared only within a file.
            columns = [*own[0], *(labels.codes for labels in files[0].labels.values())]
        else:
            columns = list(map(np.concatenate, zip(*own, strict=True)))
        # The columns start with the times, the hashes and any log indices.
        numbers, hashes = may_recur(columns), columns[1]
        if not len(numbers := numbers[hashes[numbers] != 0]):
            return None
        starts = np.cumsum([0, *map(len, files)])
        owners = starts.searchsorted(numbers, "right") - 1
        rows = numbers - starts[owners]
        pieces = np.split(rows, numbers.searchsorted(starts[1:-1]))
        keys = [row_keys(f.take(some), roles) for f, some in zip(files, pieces, strict=True)]
        has_index = columns[2][numbers] != 0 if "index" in roles else np.zeros(len(rows), bool)
        return cls(owners, rows, numbers, np.concatenate(keys), hashes[numbers], has_index)


def row_keys(rows: Rows, roles: Sequence[str] = ()) -> Array:
    """A digest of each row's time, accounts and token, and of these details."""
    columns = [rows.times, *(rows.details[role] for role in roles if role in DIGESTS)]
    for labels in rows.labels["source"], rows.labels["target"], rows.layers:
        codes, used = pd.factorize(labels.codes)
        texts = np.array([token_of(labels.texts[code]) for code in used.tolist()], object)
        columns.append(pd.util.hash_array(texts, categorize=False)[codes])
    if WRITTEN[0] in roles:
        amounts = [rough_amounts(rows.details[r].chunks) for r in WRITTEN if r in rows.details]
        columns.append(np.nan_to_num(np.fmax.reduce(amounts)))
    return mixed(columns)


def indexed_keys(rows: Rows) -> Array:
    """The key of each row that has a hash and a log index, and 0 for any other."""
    if not len(rows):
        return np.empty(0, np.uint64)
    keys = row_keys(rows, [role for role in (*DIGESTS, *WRITTEN) if role in rows.details])
    return keys * ((rows.details["hash"] != 0) & (rows.details["index"] != 0))


def has_clock(rows: Rows) -> bool:
    """With whole days, blocks or steps for times, different transfers often look the same."""
    sample = rows.times[:: len(rows) // 1000 + 1]
    zones = {"UTC", rows.log.options.timezone}
    return rows.is_dated and all((to_wall(sample, zone) % DAY).any() for zone in zones)


def _firsts(keys: Array) -> Ints:
    """The position at which each key first appears."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[inverse]


def _first_page_copy(copies: Ints, originals: Ints, hashes: Array) -> int:
    """Where, among the copies, joined pages first show; or −1.

    Pages that were put end to end repeat at least two transactions in order. If they were then
    sorted, three or more transactions in a row are there twice.
    """
    found = _first_stretch(_is_in_step(copies, originals), hashes, 2)
    if found >= 0 or not len(copies):
        return found
    originals, firsts = np.unique(originals, return_index=True)
    found = _first_stretch(
        np.diff(originals - copies.searchsorted(originals)) == 1, hashes[firsts], 3
    )
    return int(firsts[found]) if found >= 0 else -1


def _checked_without_hashes(rows: Rows) -> Rows:
    """Pages that were put end to end step back in time, and then repeat three times in order."""
    times = rows.times
    n_back = min(np.count_nonzero(times[1:] < times[:-1]), np.count_nonzero(times[1:] > times[:-1]))
    if not 0 < n_back <= 3 + len(rows) // 20 or not has_clock(rows):
        return rows
    numbers = may_recur([times, *(labels.codes for labels in rows.labels.values())])
    firsts = _firsts(row_keys(rows.take(numbers)))
    # A page overlaps only the next one, so its rows are there exactly twice.
    is_copy = (firsts != np.arange(len(numbers))) & (np.bincount(firsts)[firsts] == 2)
    copies = numbers[is_copy]
    copy = _first_stretch(_is_in_step(copies, numbers[firsts[is_copy]]), times[copies], 3)
    return rows if copy < 0 else _with_page_warning(rows, copies[copy], len(copies))


def _is_in_step(copies: Ints, originals: Ints) -> Array:
    """Whether each copy is the row after the last copy, and its original likewise."""
    return (np.diff(copies) == 1) & (np.diff(originals) == 1)


def _first_stretch(follows: Array, values: Array, least: int) -> int:
    """The start of the first stretch that has at least ``least`` runs of equal values; or −1.

    ``follows`` says of each item but the first whether it continues a stretch.
    """
    stretches = np.cumsum(~follows)
    n_changes = np.bincount(stretches[follows & (values[1:] != values[:-1])])
    if not (is_long := n_changes >= least - 1).any():
        return -1
    return int(np.append(0, stretches).searchsorted(is_long.argmax()))


def _with_page_warning(rows: Rows, row: int, count: int) -> Rows:
    return rows.warning(
        "pages",
        f"{counted(count, 'row')} repeat earlier ones, as from {rows.places.of_row(row)}, in the "
        "way of overlapping pages that were merged. With no transaction hash and log index to "
        "prove it, they all count. Remove the copies, or give the pages as separate files.",
    )
