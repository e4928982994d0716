"""The search for groups: the NumPy twin of ``rust/src/episodes/groups/peeling.rs``."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.groups.cycles import components
from tenseg._episodes.groups.surprise import Group, Model, Tally, rounded_log

#: The floor on the spells' weights rises by at least this much at a time.
_FLOOR_STEP = 0.5


def find_groups(
    listed: tuple[Array, Array],
    tally: Tally,
    n_spells: Ints,
    clock: Floats,
    windows: Array,
    least: float,
    n_threads: int,
) -> tuple[Floats, Ints, Ints]:
    """The score and size of each distinct group that scores at least ``least``, and their spells.

    ``listed`` holds spells and their weights. A spell is a row of a sender, a receiver, a start and
    an end, and they are sorted by start. The weights are rounded as by `rounded_log`. ``tally``
    counts further spells, and ``n_spells`` has each account's number in the whole ledger. ``clock``
    has the share of all activity that is expected before each period.

    In each of the half-open ``windows``, the spells that are rare for their accounts make a graph.
    Its lightest spells are dropped again and again, and from each stage so are the accounts that
    add least to the score. Every 2-edge-connected component of every stage is scored.
    """
    spells, weights = listed
    model = Model(spells.astype(np.int64), weights.astype(float), tally, n_spells, clock)
    rarity = rarities(spells, weights, n_spells)
    scores: dict[Group, float] = {}

    def split(kept: Ints) -> list[Group]:
        return [tuple(kept[part].tolist()) for part in components(model.edges[kept].tolist())]

    def graphs(start: int, end: int) -> list[Group]:
        floor = least_rarity(clock[end] - clock[start])
        inside = np.arange(*model.starts.searchsorted([start, end]))
        inside = inside[(rarity[inside] >= floor) & (model.ends[inside] <= end)]
        # An edge counts once, by its heaviest spell, or the first of equals.
        inside = inside[np.argsort(-weights[inside], kind="stable")]
        keys = model.edges[inside] @ [len(n_spells), 1]
        return split(np.sort(inside[np.unique(keys, return_index=True)[1]]))

    def raise_floor(group: Group) -> Ints:
        own = model.weights[list(group)]
        return np.array(group)[own >= own.min() + _FLOOR_STEP]

    def peel(group: Group) -> Ints:
        scores[group], gains, edges = model.assess(group)
        # Accounts that tie go together, so their numbers do not matter.
        return np.array(group)[gains[edges].min(axis=1) > np.sort(gains)[len(gains) // 8]]

    def stages(groups: Iterable[Group], shrink: Callable[[Group], Ints]) -> set[Group]:
        seen, pending = set(), list(groups)
        while pending:
            if (group := pending.pop()) not in seen:
                seen.add(group)
                pending += split(shrink(group))
        return seen

    first = (graph for start, end in windows.tolist() for graph in graphs(start, end))
    found = sorted(g for g in stages(stages(first, raise_floor), peel) if scores[g] >= least)
    sizes = np.array([len(group) for group in found], np.int64)
    members = np.array([spell for group in found for spell in group], np.int64)
    return np.array([scores[group] for group in found]), sizes, members


def rarities(spells: Array, weights: Array, n_spells: Ints) -> Floats:
    """w − log √(DᵢDⱼ), for a spell of weight w between accounts that have Dᵢ and Dⱼ spells in all.

    That is minus the log of the number of spells as unusual that its accounts can expect.
    """
    return weights - rounded_log(n_spells[spells[:, :2]]).mean(axis=1)


def least_rarity(share: float) -> float:
    """The rarity that a spell needs in a window with this share of the clock."""
    return rounded_log(share) - 1
