"""Joining rows into leads: the plain Python twin of ``rust/src/episodes/flows/joining.rs``."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from tenseg._base.types import Array
from tenseg._episodes.flows.laps import Moves
from tenseg._episodes.shared.services import ORDINARY


def join_rows(moves: Moves, pairs: Sequence[Array], gap: int) -> Array:
    """For each row, the first row of its lead."""
    from scipy.sparse.csgraph import connected_components

    offsets, times, sources, targets, amounts, roles = moves
    joined = list(zip(*(rows.tolist() for rows in pairs), strict=True))
    for first, stop in pairwise(offsets.tolist()):
        last: dict[object, tuple[int, int]] = {}
        rows = first + np.flatnonzero(amounts[first:stop])
        columns = (own[rows].tolist() for own in (times, sources, targets))
        for row, time, *ends in zip(rows.tolist(), *columns, strict=True):
            for place in [own for own in ends if roles[own] == ORDINARY] or [frozenset(ends)]:
                if place in last and time - last[place][1] <= gap:
                    joined.append((last[place][0], row))
                last[place] = row, time
    where = tuple(np.array(joined, np.int32).reshape(-1, 2).T)
    graph = sparse.csr_array((np.ones(len(joined)), where), (len(times),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels].astype(np.int32)
