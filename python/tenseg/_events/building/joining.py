"""Fitting several files together: as parts of one ledger, or as a layer each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from tenseg._base.display import counted
from tenseg._base.types import Array, Ints
from tenseg._events.rows import Rows
from tenseg._events.values.arrays import mixed
from tenseg._events.values.labels import Labels, token_of
from tenseg._events.values.zones import DAY, to_wall


def join_files(
    files: Sequence[Rows], layer_names: Sequence[str] | None
) -> tuple[list[Rows], list[str]]:
    """Count once the rows that repeat, and make layers of files that have none of their own.

    ``layer_names`` is None if the files are known not to be layers. Returns the files and notes.
    """
    files = list(files)
    notes: list[str] = []
    filled = [i for i, rows in enumerate(files) if len(rows.times) or rows.log.left_out]
    if len(filled) < 2:
        return files, notes
    files, ledgers = _without_repeats(files)
    if repeats := {i: n for i in filled if (n := files[i].log.left_out["repeated"])}:
        copy = next(iter(repeats))
        notes.append(
            f"{files[ledgers[copy]].places.name} and {files[copy].places.name} overlap, and are "
            f"parts of one ledger. Left out {counted(sum(repeats.values()), 'repeated row')} with "
            "the same transaction hash and fields as in another file."
        )
    bare = [i for i in filled if "layer" not in files[i].labels]
    groups: dict[int, list[Rows]] = {}
    for i in filled:
        groups.setdefault(ledgers[i], []).append(files[i])
    in_turn = _follow_one_another(list(groups.values()))
    is_one_ledger = layer_names is None or len(groups) == 1 or (in_turn and repeats)
    are_layers = bool(bare) and not (len(bare) == len(filled) and is_one_ledger)
    notes += _overlap_note([files[i] for i in filled], are_layers)
    if are_layers and in_turn and len(bare) == len(filled):
        notes.append(
            "Each file is taken as a layer, but they follow one another in time. If they are "
            "parts of one export, join them with layer=False (--no-layers)."
        )
    for i in bare if are_layers else ():
        name = layer_names[ledgers[i]] if layer_names else files[ledgers[i]].places.name
        files[i] = files[i].in_layer(name)
    return files, notes


def _without_repeats(files: list[Rows]) -> tuple[list[Rows], list[int]]:
    """Drop the rows that an earlier file has too.

    Files that share rows are one ledger. Also returns, for each file, the first file of its ledger.
    One transaction can make the same transfer twice, so equal rows within a file all count.
    """
    from scipy.sparse.csgraph import connected_components

    hashed = [i for i, rows in enumerate(files) if "hash" in rows.details and len(rows.times)]
    if len(hashed) < 2:
        return files, list(range(len(files)))
    details = sorted(set.intersection(*(set(files[i].details) for i in hashed)))
    candidates, keys = [], []
    for i, is_shared in zip(hashed, _in_shared_time([files[i] for i in hashed]), strict=True):
        candidates.append(np.flatnonzero(is_shared & (files[i].details["hash"] != 0)))
        rows = files[i].where(candidates[-1])
        fields = [_edge_digests(rows), *(rows.details[role] for role in details)]
        digest = mixed(fields if rows.weights is None else [*fields, rows.weights])
        keys.append(mixed([digest, pd.Series(digest).groupby(digest).cumcount().to_numpy()]))
    owners = np.repeat(hashed, [len(own) for own in keys])
    _, firsts, inverse = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    first_owners = owners[firsts][inverse]
    is_repeat = first_owners != owners
    files = list(files)
    cuts = np.cumsum([len(own) for own in keys])[:-1]
    for i, own, repeated in zip(hashed, candidates, np.split(is_repeat, cuts), strict=True):
        if repeated.any():
            keep = np.ones(len(files[i].times), bool)
            keep[own[repeated]] = False
            left_out = files[i].log.left_out + Counter(repeated=int(repeated.sum()))
            files[i] = replace(files[i].where(keep), log=replace(files[i].log, left_out=left_out))
    pairs = first_owners[is_repeat], owners[is_repeat]
    links = sparse.coo_array((np.ones(len(pairs[0]), bool), pairs), (len(files), len(files)))
    ledgers = connected_components(links, directed=False)[1]
    return files, np.unique(ledgers, return_index=True)[1][ledgers].tolist()


def _overlap_note(files: Sequence[Rows], are_layers: bool) -> list[str]:
    """Without hashes, equal rows may be different events, so they are kept, with a warning."""
    files = [rows for rows in files if len(rows.times)]
    # With whole days, blocks or steps for times, different events often look the same.
    if len(files) < 2 or not all(map(_has_clock, files)):
        return []
    shared = [rows.where(own) for rows, own in zip(files, _in_shared_time(files), strict=True)]
    digests = [_edge_digests(rows) for rows in shared]
    if all("hash" in rows.details for rows in shared):
        digests = [mixed([d, r.details["hash"]]) for d, r in zip(digests, shared, strict=True)]
    digests = [np.unique(own) for own in digests]
    total = sum(map(len, digests))
    repeats = total - len(np.unique(np.concatenate(digests)))
    # Two tokens can move between the same accounts at once, but not on most rows.
    if not repeats or (are_layers and repeats < total / 4):
        return []
    return [
        f"The files overlap: {counted(repeats, 'event')} in one seem{'s' * (repeats == 1)} to be "
        "in another too, and will count twice. Trim the files so that they do not."
        + " If they are parts of one export, join them with layer=False (--no-layers)."
        * are_layers
    ]


def _has_clock(rows: Rows) -> bool:
    sample = rows.times[:: len(rows.times) // 1000 + 1]
    zones = {"UTC", rows.log.options.timezone}
    return rows.is_dated and all((to_wall(sample, zone) % DAY).any() for zone in zones)


def _follow_one_another(groups: Sequence[Sequence[Rows]]) -> bool:
    ends = [[end for rows in group if len(rows.times) for end in _span(rows)] for group in groups]
    spans = sorted((min(own), max(own)) for own in ends if own)
    return len(spans) > 1 and all(a[1] <= b[0] and a != b for a, b in pairwise(spans))


def _span(rows: Rows) -> tuple[int, int]:
    return int(rows.times.min()), int(rows.times.max())


def _in_shared_time(files: Sequence[Rows]) -> list[Array]:
    """For each row, whether it is within the span of another file too."""
    starts, ends = np.sort([_span(rows) for rows in files], axis=0).T
    return [starts.searchsorted(f.times, "right") - ends.searchsorted(f.times) > 1 for f in files]


def _edge_digests(rows: Rows) -> Ints:
    """A digest of each row's time, accounts and token."""
    layers = rows.labels.get("layer") or Labels.constant("", len(rows.times))
    columns = [rows.times]
    for labels in rows.labels["source"], rows.labels["target"], layers:
        codes, used = pd.factorize(labels.codes)
        texts = np.array([token_of(labels.texts[code]) for code in used.tolist()], object)
        columns.append(pd.util.hash_array(texts, categorize=False)[codes])
    return mixed(columns)
