"""A *sketch* is the small part of an episode that its plots and the report need."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tenseg._base.display import label_text
from tenseg._base.sentences import Mentions, Sentence
from tenseg._base.types import Floats, Ints, Progress
from tenseg._episodes import (
    KINDS,
    Lead,
    activity_of,
    leading_episodes,
    sentence_in,
    short_names_in,
    why_not_a_ledger,
)
from tenseg._tensor import LabelledTensor, tensor_of

#: The most accounts in an episode's graph, by the episode's kind.
GRAPH_SIZES = {"group": 30, "burst": 12, "round trip": 30, "chain": 40}

CAPTION_LENGTH = 15

#: A report has so many episodes of each kind, and so many edges of each episode.
N_EPISODES = 10
N_EDGES = 6

#: A sketch of the activity keeps the highest period in each of so many bins of time.
_N_BINS = 1000

#: A report does not search a larger dense array, which would need many times its own memory.
_MAX_DENSE = 10**7


@dataclass(frozen=True, eq=False)
class Sketch:
    """The first six fields are those of `tenseg.Episode`. Times count from the data's start."""

    kind: str
    pattern: str
    score: float
    summary: str
    start: int
    end: int
    #: The accounts with the most transfers in the window, and how many there are in all.
    nodes: tuple[str, ...]
    n_nodes: int
    #: A row for each edge between nodes, over all layers: (source, target, transfers).
    arrows: Ints
    #: The busiest edges, their transfers or amounts inside and outside, and how many there are.
    edges: tuple[str, ...]
    sums: Floats
    n_edges: int
    #: The active periods, the value in each, and what that measures, such as "transfers per day".
    periods: Ints
    values: Floats
    quantity: str
    #: What the graph calls each node. A result that was saved in version 2 has none.
    captions: tuple[str, ...] | None
    mentions: Mentions = ()

    @property
    def sentence(self) -> Sentence:
        return Sentence(self.summary, self.mentions)

    @property
    def has_amounts(self) -> bool:
        """Whether its edges are ranked and summed, and its activity is given, by amount."""
        return _is_amount(self.quantity)


def report_episodes(data: LabelledTensor, backend: str, progress: Progress) -> list[Lead] | None:
    """The episodes for a report, or None if the data is not searched for them."""
    tensor = tensor_of(data)
    if (tensor.dense and math.prod(tensor.shape) > _MAX_DENSE) or why_not_a_ledger(data):
        return None
    return leading_episodes(data, KINDS, N_EPISODES, backend, progress)


def sketch(lead: Lead) -> Sketch:
    nodes, n_nodes, arrows = _graph(lead)
    busiest, activity = lead.edges.head(N_EDGES), activity_of(lead)
    prefix = "amount_" * _is_amount(activity.quantity)
    cells = busiest.filter(["layer", "source", "target"]).itertuples(index=False, name=None)
    start, end = lead.start - activity.offset, lead.end - activity.offset
    # A bin that holds an end of the window is split in two there.
    bins = 2 * (activity.periods * _N_BINS // activity.n_times)
    bins += (activity.periods >= start) & (activity.periods < end)
    order = np.argsort(-activity.values, kind="stable")
    kept = np.sort(order[np.unique(bins[order], return_index=True)[1]])
    return Sketch(
        *(lead.kind, lead.pattern, lead.score, lead.summary, start, end),
        nodes=nodes,
        captions=tuple(short_names_in(lead)(node, CAPTION_LENGTH) for node in nodes),
        mentions=sentence_in(lead).mentions,
        n_nodes=n_nodes,
        arrows=arrows,
        edges=tuple(map(label_text, cells)),
        sums=busiest[[f"{prefix}inside", f"{prefix}outside"]].to_numpy(float),
        n_edges=len(lead.edges),
        periods=activity.periods[kept],
        values=activity.values[kept],
        quantity=activity.quantity,
    )


def _is_amount(quantity: str) -> bool:
    return quantity.startswith("amount")


def _graph(lead: Lead) -> tuple[tuple[str, ...], int, Ints]:
    """A sketch's ``nodes``, ``n_nodes`` and ``arrows``. The episode's own accounts come first."""
    rows = lead.edges[lead.edges["inside"] > 0]
    numbers = {account: number for number, account in enumerate(lead.accounts)}
    ends = np.array(
        [
            [numbers.setdefault(account, len(numbers)) for account in rows[side].tolist()]
            for side in ("source", "target")
        ]
    )
    labels, counts = list(numbers), rows["inside"].to_numpy()
    totals = np.bincount(ends.ravel(), np.tile(counts, 2), len(labels))
    kept = np.sort(np.argsort(-totals, kind="stable")[: GRAPH_SIZES[lead.kind]])
    is_shown = np.isin(ends, kept).all(axis=0)
    matrix = np.zeros((len(kept), len(kept)), np.int64)
    np.add.at(matrix, tuple(np.searchsorted(kept, ends[:, is_shown])), counts[is_shown])
    arrows = np.column_stack([*matrix.nonzero(), matrix[matrix > 0]])
    return tuple(label_text(labels[node]) for node in kept), len(labels), arrows
