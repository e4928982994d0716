"""Groups: accounts that deal with each other in one window as they do at no other time.

`docs/episodes.md` gives the formulas.
"""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from tenseg._base.threads import n_threads
from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.describe import describe_group
from tenseg._episodes.kernels import Kernels, running_total
from tenseg._episodes.lead import Lead
from tenseg._episodes.ledger import Ledger
from tenseg._episodes.reference_groups import rounded_log
from tenseg._tensor.series import offsets_of

#: A spell that is worth less than this many exclusive transfers is ignored.
_LEAST_SIZE = 0.3

#: The ledger's own spells are joined by so many whose sizes have a Pareto tail of index 1, so that
#: a size can be rare in a ledger that has few spells.
_PRIOR_SPELLS = 100

_LEAST_SCORE = 1.0


def leading_groups(ledger: Ledger, kernels: Kernels, limit: int) -> list[Lead]:
    spells, weights = _edge_spells(ledger, kernels)
    windows = _windows(np.flatnonzero(np.bincount(spells[:, 2])), ledger.n_times)
    scores, sizes, members = kernels.find_groups(
        spells, weights, ledger.rhythm.clock, windows, _LEAST_SCORE, n_threads()
    )
    offsets = offsets_of(sizes)
    starts = np.minimum.reduceat(spells[members, 2], offsets[:-1])
    ends = np.maximum.reduceat(spells[members, 3], offsets[:-1])

    found: list[Lead] = []
    is_used, is_shown = np.zeros(len(spells), bool), np.zeros(len(ledger.times), bool)
    for group in np.lexsort([sizes, ends, starts, -scores]):
        if len(found) == limit:
            break
        own = members[offsets[group] : offsets[group + 1]]
        if is_used[own].any():
            continue
        entries = ledger.entries_among(np.unique(spells[own, :2]))
        window = _tight_window(ledger, entries, spells[own].astype(np.int64))
        inside = ledger.within(entries, *window)
        if 2 * ledger.counts[inside[is_shown[inside]]].sum() > ledger.counts[inside].sum():
            continue
        is_used[own], is_shown[inside] = True, True
        found.append(describe_group(ledger, entries, spells[own, :2], window, float(scores[group])))
    return found


def _edge_spells(ledger: Ledger, kernels: Kernels) -> tuple[Array, Floats]:
    """A row for each spell, (sender, receiver, start, end) in order of start, and its weight."""
    (sources, targets, series), rhythm = ledger.edges, ledger.rhythm
    spells = kernels.spells(series, rhythm, max(1, ledger.n_times // 3), 1)
    share = rhythm.share(spells.start, spells.end)
    # The size is the number of transfers that would be as surprising if the edge had no others.
    size = _deviance(spells.inside, spells.total, share) / -np.log(share)
    size = np.round(size / rhythm.intensity(spells.start, spells.end), 1)

    # The concentration is the spell's part of the edge's sum of squares, each spell taken whole.
    squares = series.data.astype(float) ** 2
    marks = np.zeros(len(squares) + 1, np.int8)
    marks[spells.first] += 1
    marks[spells.stop] -= 1
    squares[np.cumsum(marks[:-1], dtype=np.int8) > 0] = 0
    squares[spells.first] = spells.inside**2
    concentration = spells.inside**2 / np.add.reduceat(squares, series.indptr[:-1])[spells.row]

    kept = np.flatnonzero(size >= _LEAST_SIZE)
    kept = kept[
        np.argsort(spells.start[kept].astype(np.min_scalar_type(ledger.n_times)), kind="stable")
    ]
    size, row = size[kept], spells.row[kept]
    n_as_large = len(size) - np.searchsorted(np.sort(size), size)
    tail = (n_as_large + _PRIOR_SPELLS / np.maximum(size, 1)) / (len(size) + _PRIOR_SPELLS)
    table = [sources[row], targets[row], spells.start[kept], spells.end[kept]]
    weights = rounded_log(np.sqrt(concentration[kept]) / tail)
    return np.stack(table, axis=1, dtype=np.int32), weights


def _deviance(inside: Array, total: Array, share: Array) -> Floats:
    """The binomial log-likelihood ratio of so many inside a window that should have ``share``."""
    outside = total - inside
    return xlogy(inside, inside / (total * share)) + xlogy(outside, outside / (total * (1 - share)))


def _windows(starts: Ints, n_times: int) -> Array:
    """Windows of 1, 2, 4… periods, each half over the next, in which one of ``starts`` lies."""
    windows = [np.empty((0, 2), np.int32)]
    for length in 2 ** np.arange((2 * n_times // 3).bit_length()):
        step = (length + 1) // 2
        firsts = np.unique(np.maximum([starts // step, (starts - length) // step + 1], 0)) * step
        windows.append(np.column_stack([firsts, np.minimum(firsts + length, n_times)]))
    return np.concatenate(windows, dtype=np.int32)


def _tight_window(ledger: Ledger, entries: Ints, spells: Ints) -> tuple[int, int]:
    """The window that best suits all the spells' edges together, and meets every spell.

    Each edge has an equal say, so that one long spell does not set the window of the rest.
    """
    start, end = int(spells[:, 2].min()), int(spells[:, 3].max())
    sources, targets = ledger.ends(entries)
    keys, own = (
        sources * ledger.n_accounts + targets,
        spells[:, 0] * ledger.n_accounts + spells[:, 1],
    )
    entries, keys = entries[np.isin(keys, own)], keys[np.isin(keys, own)]
    times, counts = ledger.times[entries], ledger.counts[entries]
    edge = np.unique(keys, return_inverse=True)[1]
    votes = np.ceil(counts / np.bincount(edge, counts)[edge] * 2**20)
    periods, which = np.unique(times, return_inverse=True)
    sums = running_total(np.bincount(which, votes))

    def best(first: Array | int, last: Array | int) -> tuple[int, int]:
        first, last = np.broadcast_arrays(first, last)
        share = np.minimum((periods[last] + 1 - periods[first]) / ledger.n_times, 1 - 1e-9)
        inside = sums[last + 1] - sums[first]
        deviance = _deviance(inside, sums[-1], share) * (inside > sums[-1] * share)
        chosen = deviance.astype(np.float32).argmax()
        return first[chosen], last[chosen]

    # An end may move outwards until a long pause, and inwards until a spell would be lost.
    runs = np.cumsum(np.diff(periods, prepend=periods[0]) > (end - start) // 2 + 1)
    positions, (first, last) = np.arange(len(periods)), periods.searchsorted([start, end - 1])
    may_start = (runs >= runs[first]) & (periods < spells[:, 3].min())
    may_end = (runs <= runs[last]) & (periods >= spells[:, 2].max())
    for _ in range(2):
        first, last = best(positions[may_start & (positions <= last)], last)
        first, last = best(first, positions[may_end & (positions >= first)])
    return int(periods[first]), int(periods[last]) + 1
