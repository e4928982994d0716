"""Choosing among the published search's candidates. Both backends share it."""

from collections.abc import Sequence

import numpy as np

from tenseg._base.types import Floats, Ints

#: ccid weighs no more candidates than this.
MAX_PATH = 100


def criterion(streams: Floats, path: Sequence[int]) -> Floats:
    """The information criterion of the models made of the first 0, 1, 2… points of the path.

    Each is the sum over segments and streams of ``(length/2)·log(mean)``, plus
    ``d·(log n)^0.1 / 2`` for each segment.
    """
    n, d = streams.shape
    edges = np.array([0, *sorted(path), n])
    pieces = np.array([np.einsum("ij->j", piece) for piece in np.split(streams, edges[1:-1])])

    def cost(first: int, last: int) -> float:
        length = edges[last] - edges[first]
        # The floor is ccid's, and keeps the logarithm of an empty stream finite.
        means = pieces[first:last].sum(axis=0) / length + 1e-100
        return float(length / 2 * np.log(means).sum() + d * np.log(n) ** 0.1 / 2)

    used = [0, len(pieces)]
    values = [cost(*used)]
    for edge in np.searchsorted(edges, path).tolist():
        left, right = max(u for u in used if u < edge), min(u for u in used if u > edge)
        values.append(values[-1] + cost(left, edge) + cost(edge, right) - cost(left, right))
        used.append(edge)
    return np.array(values)


def vote(found: Sequence[Ints], votes: int, grid: int) -> Ints:
    """The medians of groups of locations, at most ``grid`` apart, from ``votes`` or more series."""
    times = np.concatenate(found)
    voters = np.repeat(np.arange(len(found)), [len(points) for points in found])
    agreed = []
    while len(times):
        groups = [(times >= first) & (times <= first + grid) for first in np.unique(times)]
        group = max(groups, key=lambda members: len(set(voters[members])))
        if len(set(voters[group])) < votes:
            break
        agreed.append(int(np.median(times[group])))
        times, voters = times[~group], voters[~group]
    return np.unique(np.array(agreed, np.int64))
