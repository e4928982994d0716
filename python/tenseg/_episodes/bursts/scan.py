"""The scan for *bursts*: windows in which one account or layer is far above its usual rate."""

from __future__ import annotations

import numpy as np

from tenseg._base.types import Array, Floats, Ints
from tenseg._episodes.shared.amount_scale import AMOUNT_UNIT
from tenseg._episodes.shared.edges import edge_ends
from tenseg._episodes.shared.lead import PATTERNS
from tenseg._episodes.shared.ledger import Ledger, counts
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.rhythm import Rhythm
from tenseg._episodes.shared.spells import Spells
from tenseg._episodes.shared.sums import (
    Sums,
    Terms,
    WindowSums,
    running_total,
    sharded_sums,
    totals_by,
)

#: What a burst can be measured in.
MEASURES = PATTERNS["burst"]

#: A possible burst. ``who`` is an account or a layer, ``measure`` a position in `MEASURES`, and
#: ``total`` that measure over all periods.
CANDIDATE = np.dtype(
    [(name, np.int32) for name in ("who", "start", "end")]
    + [("measure", np.int8), ("is_layer", bool), ("score", float), ("total", float)]
)

#: Arrays of `CANDIDATE`, in the shards of their series, by ``is_layer`` and the measure's name.
Candidates = dict[tuple[bool, str], Parts[Array]]

#: Each measure has a *unit*, a quantity that is unremarkable on its own: one partner, ten transfers
#: or a layer's unit of amount. These are the integers that stand for them.
_UNITS = {"partners": 2**16, "transfers": 10, "amount": AMOUNT_UNIT}

#: The most periods in a burst, or a hundredth of all if that is more. A longer one is a change.
_LONGEST = 45

#: The coefficient of variation that a busy account's activity is allowed, beyond Poisson noise.
_SPREAD = 0.2

#: The rates just before and after a spell are each taken over half its length, or this many
#: periods if that is more.
_LEAST_REACH = 7

#: A burst is at least this many times its expectation, and scores at least this much. Without the
#: ratio, part of a rise that lasts would pass for a burst.
_LEAST_RATIO = 3
_LEAST_SCORE = 2


def scan_for_bursts(ledger: Ledger) -> Candidates:
    """One measure at a time, because the series of each are as large as the ledger."""
    found: Candidates = {}

    def scan_accounts(measure: str, series: Parts[Sums], rhythm: Rhythm) -> None:
        found[False, measure] = series.map(_scan, measure, rhythm, None, ledger.backend)

    def scan_layers(measure: str, series: Parts[Sums]) -> None:
        totals = running_total(np.asarray(sum(series.stream(_period_totals, ledger.n_times))))
        flat = Rhythm.flat(ledger.n_times)
        found[True, measure] = series.map(_scan, measure, flat, totals, ledger.backend)

    scan_accounts("transfers", ledger.transfers, ledger.rhythm)
    ledger.release_transfers()
    if ledger.has_amounts:
        amounts = ledger.by_account(ledger.scale)
        scan_accounts("amount", amounts, Rhythm.of(amounts, ledger.n_times))
        del amounts
    if ledger.n_layers > 1:
        scan_layers("transfers", ledger.by_layer(counts))
        if ledger.has_amounts:
            scan_layers("amount", ledger.by_layer(ledger.scale))
    n_shards = ledger.n_shards(ledger.n_accounts)
    partners = sharded_sums(ledger.edges, _partners, n_shards, ledger.n_accounts)
    scan_accounts("partners", partners, ledger.rhythm)
    return found


def _partners(edges: Sums, n_accounts: int) -> Terms:
    """Each account's series. A partner counts once, shared equally among the pair's periods."""
    pairs = Sums.count(edges.rows >> 1, edges.columns)
    n_periods = np.diff(pairs.offsets())
    shares = np.repeat(np.ceil(_UNITS["partners"] / n_periods).astype(np.int32), n_periods)
    ends = edge_ends(pairs.rows.astype(np.int64) << 1, n_accounts)
    return Terms.join([Terms.compact(accounts, pairs.columns, shares) for accounts in ends])


def _period_totals(series: Sums, n_times: int) -> Ints:
    return totals_by(series.columns, series.values, n_times)


def _scan(
    series: Sums, measure: str, rhythm: Rhythm, all_layers: Ints | None, backend: str
) -> Array:
    """The spells of each series that score enough.

    A spell with the sum y and the expectation e, both in units, scores (y − e) / √(1 + e + (e/5)²).
    If the series are layers, ``all_layers`` is the running total of all of them.
    """
    n_times = len(rhythm.clock) - 1
    longest = max(1, min(n_times // 3, max(_LONGEST, n_times // 100)))
    spells = Spells.of(series, rhythm.clock, longest, _LEAST_SCORE * _UNITS[measure], backend)
    share = rhythm.share(spells.start, spells.end)
    usual = (spells.total - spells.inside) / (1 - share)
    unit = np.full(len(share), float(_UNITS[measure]))
    if measure != "partners":
        unit *= rhythm.intensity(spells.start, spells.end)
    # The expectation comes from the rate at all other times, or just before or after if that is
    # higher: an account that opened, or grew, and then kept its pace has not burst. A higher rate
    # only lowers the score, so most spells can be dropped before those windows are added up.
    kept, _ = _scoring_enough(spells.inside / unit, usual * share / unit)
    spells, share, usual, unit = spells[kept], share[kept], usual[kept], unit[kept]
    who, start, end = series.rows[spells.first], spells.start, spells.end
    sums, rate = WindowSums(series, n_times), usual
    reach = np.maximum((end - start) // 2, _LEAST_REACH)
    for side in (np.maximum(start - reach, 0), start), (end, np.minimum(end + reach, n_times)):
        rate = np.maximum(rate, sums(who, *side) / np.maximum(rhythm.share(*side), 1e-300))
    if all_layers is not None:
        # A layer is expected to rise as much as the other layers do.
        inside = all_layers[end] - all_layers[start] - spells.inside
        outside = np.maximum(all_layers[-1] - spells.total - inside, _UNITS[measure])
        rate = np.maximum(rate, usual * (inside / share) / (outside / (1 - share)))

    kept, scores = _scoring_enough(spells.inside / unit, rate * share / unit)
    found = np.empty(len(kept), CANDIDATE)
    found["measure"], found["is_layer"] = MEASURES.index(measure), all_layers is not None
    found["who"], found["start"], found["end"] = who[kept], start[kept], end[kept]
    found["score"], found["total"] = scores, spells.total[kept]
    return found


def _scoring_enough(observed: Floats, expected: Floats) -> tuple[Ints, Floats]:
    """The positions of the spells that score enough, and their scores."""
    score = (observed - expected) / np.sqrt(1 + expected + (_SPREAD * expected) ** 2)
    kept = np.flatnonzero((score >= _LEAST_SCORE) & (observed >= _LEAST_RATIO * expected))
    return kept, score[kept]
