"""Which layers changed together: in the same way and at the same time, beyond coincidence.

A market has so many changes that some always coincide. So a scan statistic asks whether more fall
in one window than would if each fell at random. It is taken over the 2, 4, 8… most notable, so that
a few large changes are not lost among many small ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from tenseg._base.types import Ints
from tenseg._screen.finding import Finding

#: The lengths of the windows, and the chance of any false cluster in each direction.
_WIDTHS, _LEVEL = (3, 1), 0.05

#: A window must also stand out from this many periods on each side, as a market has busy seasons.
_NEARBY = 14

#: Findings of different layers, the most notable first.
Cluster = tuple[Finding, ...]


def find_clusters(findings: Sequence[Finding], n_times: int) -> list[Cluster]:
    """``findings`` has the most notable first. A trend has no one time, and is in no cluster."""
    by_way: dict[bool, list[Finding]] = {True: [], False: []}
    taken: set[tuple[int, bool, int]] = set()
    for own in (finding for finding in findings if finding.kind != "trend"):
        # A layer counts once in a window.
        if (own.layer, own.is_up, own.start) not in taken:
            by_way[own.is_up].append(own)
            taken |= {
                (own.layer, own.is_up, own.start + i) for i in range(1 - _WIDTHS[0], _WIDTHS[0])
            }
    clusters = [*_clusters(by_way[True], n_times), *_clusters(by_way[False], n_times)]
    # Spikes are so common that they can hide a cluster of modest rises.
    if any(own.kind == "spike" for own in by_way[True]):
        known = set(chain(*clusters))
        rises = [own for own in by_way[True] if own.kind != "spike" and own not in known]
        clusters += _clusters(rises, n_times)
    return sorted(clusters, key=lambda cluster: (-len(cluster), cluster[0].start))


def _clusters(alike: Sequence[Finding], n_times: int) -> Iterator[Cluster]:
    for members in _crowds(np.array([own.start for own in alike]), n_times) if alike else ():
        yield tuple(alike[i] for i in members)


def _crowds(times: Ints, n_times: int) -> Iterator[Ints]:
    """The indices of the times in each significant window. No two windows overlap."""
    from scipy.special import bdtrc

    sizes = [min(2**k, len(times)) for k in range((len(times) - 1).bit_length(), 0, -1)]
    is_taken = np.zeros(n_times, bool)
    for size, width in ((size, width) for size in sizes for width in _WIDTHS):
        ordered = np.sort(times[:size])
        starts = np.unique(ordered)
        low, high = np.maximum(starts - _NEARBY, 0), np.minimum(starts + width + _NEARBY, n_times)
        counts = ordered.searchsorted(starts + width) - ordered.searchsorted(starts)
        nearby = ordered.searchsorted(high) - ordered.searchsorted(low) - counts
        local = nearby / np.maximum(high - low - width, 1) / size
        chance = np.minimum(width * np.maximum(local, 1 / n_times), 1)
        # Given one at the start, the binomial tail for the others, with a Bonferroni correction.
        p_values = size * bdtrc(counts - 2, size - 1, chance) * len(sizes) * len(_WIDTHS)
        order = np.argsort(-counts, kind="stable")
        for start in starts[order[p_values[order] < _LEVEL]].tolist():
            if not is_taken[start : start + width].any():
                is_taken[start : start + width] = True
                yield np.flatnonzero((times[:size] >= start) & (times[:size] < start + width))
