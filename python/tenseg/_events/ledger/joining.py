"""Fitting several files together: as parts of one ledger, or as a layer each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from tenseg._base.display import counted
from tenseg._base.types import Array
from tenseg._events.ledger.repeats import has_clock, row_keys, without_repeats
from tenseg._events.parsing.rows import Rows

_JOIN = "If they are parts of one export, join them with layer=False (--no-layers)."


def join_files(
    files: Sequence[Rows], tables: Sequence[object], layer_names: Sequence[str] | None
) -> tuple[list[Rows], list[str]]:
    """Count once the rows that repeat, and make layers of files that have none of their own.

    Files with no column of layers become a layer each, unless all are such and are known to be one
    ledger: as shards, or by rows in common. Files with rows in common share their layer.

    ``tables`` and ``layer_names`` are those of `Input`. Returns the files and any warnings.
    """
    filled = [i for i, rows in enumerate(files) if len(rows) or rows.log.left_out]
    files, overlaps = without_repeats(files, tables)
    if len(filled) < 2:
        return files, []
    if overlaps:
        a, b = min(overlaps)
        names = f"{files[a].places.name} and {files[b].places.name}"
        files[b] = files[b].warning("overlap", f"{names} overlap, and are parts of one ledger. ")
    ledgers = _first_of_ledger(overlaps, len(files))
    unlayered = [i for i in filled if "layer" not in files[i].labels]
    groups: dict[int, list[Rows]] = {}
    for i in filled:
        groups.setdefault(ledgers[i], []).append(files[i])
    in_turn = _follow_one_another(list(groups.values()))
    is_one_ledger = layer_names is None or len(groups) == 1 or (in_turn and overlaps)
    are_layers = bool(unlayered) and not (len(unlayered) == len(filled) and is_one_ledger)
    notes = _overlap_note([(tables[i], files[i]) for i in filled if len(files[i])], are_layers)
    if are_layers and in_turn and len(unlayered) == len(filled):
        notes.append(f"Each file is taken as a layer, but they follow one another in time. {_JOIN}")
    for i in unlayered if are_layers else ():
        name = layer_names[ledgers[i]] if layer_names else files[ledgers[i]].places.name
        files[i] = files[i].in_layer(name)
    return files, notes


def _first_of_ledger(overlaps: set[tuple[int, int]], n_files: int) -> list[int]:
    """Files that share rows are one ledger. For each file, the first of its ledger."""
    if not overlaps:
        return list(range(n_files))
    from scipy.sparse.csgraph import connected_components

    pairs = tuple(np.array(list(overlaps)).T)
    links = sparse.coo_array((np.ones(len(overlaps), bool), pairs), (n_files, n_files))
    ledgers = connected_components(links, directed=False)[1]
    return np.unique(ledgers, return_index=True)[1][ledgers].tolist()


def _overlap_note(parts: Sequence[tuple[object, Rows]], are_layers: bool) -> list[str]:
    """Without hashes, equal rows may be different events, so they are kept, with a warning."""
    files = [rows for _, rows in parts]
    if len({table for table, _ in parts}) < 2 or not all(map(has_clock, files)):
        return []
    roles = ["hash"] if all("hash" in rows.details for rows in files) else []
    by_table: dict[object, list[Array]] = {}
    for (table, rows), is_shared in zip(parts, _in_shared_time(files), strict=True):
        keys = row_keys(rows.take(np.flatnonzero(is_shared)), roles)
        by_table.setdefault(table, []).append(keys)
    digests = [np.unique(np.concatenate(own)) for own in by_table.values()]
    total = sum(map(len, digests))
    repeats = total - len(np.unique(np.concatenate(digests)))
    # Two tokens can move between the same accounts at once, but not on most rows.
    if not repeats or (are_layers and repeats < total / 4):
        return []
    note = (
        f"The files overlap: {counted(repeats, 'event')} in one seem{'s' * (repeats == 1)} to be "
        "in another too, and will count twice. Trim the files so that they do not."
    )
    return [f"{note} {_JOIN}" if are_layers else note]


def _follow_one_another(groups: Sequence[Sequence[Rows]]) -> bool:
    ends = [[end for rows in group if len(rows) for end in _span(rows)] for group in groups]
    spans = sorted((min(own), max(own)) for own in ends if own)
    return len(spans) > 1 and all(a[1] <= b[0] and a != b for a, b in pairwise(spans))


def _span(rows: Rows) -> tuple[int, int]:
    return int(rows.times.min()), int(rows.times.max())


def _in_shared_time(files: Sequence[Rows]) -> list[Array]:
    """For each row, whether it is within the span of another file too."""
    starts, ends = np.sort([_span(rows) for rows in files], axis=0).T
    return [starts.searchsorted(f.times, "right") - ends.searchsorted(f.times) > 1 for f in files]
