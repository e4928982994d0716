"""Bursts: one account or layer, far above its own normal. `docs/episodes.md` gives the formulas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from tenseg._base.types import Array, Ints
from tenseg._episodes.burst_selection import CANDIDATE, MEASURES, Selection
from tenseg._episodes.describe import describe_burst
from tenseg._episodes.kernels import Kernels, WindowSums, running_total
from tenseg._episodes.lead import Lead
from tenseg._episodes.ledger import AMOUNT_UNIT, Ledger, add_rows, incidence, membership, run_starts
from tenseg._episodes.rhythm import Rhythm

#: Each measure has a *unit*: as much as means little on its own. These are the units of the three,
#: in the integers that stand for them.
_UNITS = {"partners": 2**16, "transfers": 10, "amount": AMOUNT_UNIT}

#: The most periods in a burst, or a hundredth of all if that is more. A longer one is a change.
_LONGEST = 45

#: The usual relative spread of a busy account's activity.
_SPREAD = 0.2

#: A burst is at least this many times its normal, and scores at least this much.
_LEAST_RATIO = 3
_LEAST_SCORE = 2


def leading_bursts(ledger: Ledger, kernels: Kernels, limit: int) -> list[Lead]:
    # What each entry adds to each measure, roughly so for partners.
    values = {"partners": np.ones_like(ledger.counts), "transfers": ledger.counts}
    if ledger.amounts is not None:
        values["amount"] = ledger.scaled_amounts
    scans = (_scan(kernels, *each) for each in _measures(ledger, values))
    selection = Selection(ledger, values, np.concatenate(list(scans)))
    return [
        describe_burst(
            ledger,
            selection.all_entries(burst),
            None if burst["is_layer"] else int(burst["who"]),
            MEASURES[burst["measure"]],
            (int(burst["start"]), int(burst["end"])),
            float(burst["score"]),
        )
        for burst in selection.leading(limit)
    ]


def _measures(ledger: Ledger, values: dict[str, Ints]) -> Iterator[tuple[str, Any, Rhythm | None]]:
    """Each measure's series, with the rhythm that they follow; layers have none."""
    yield "partners", _partners(ledger), ledger.rhythm
    yield "transfers", ledger.transfers, ledger.rhythm
    if "amount" in values:
        amounts = ledger.by_account(values["amount"])
        yield "amount", amounts, Rhythm.of(amounts)
    if ledger.n_layers > 1:
        for measure in MEASURES[1 : len(values)]:
            yield measure, ledger.by_layer(values[measure]), None


def _partners(ledger: Ledger) -> Any:
    """Accounts × periods. A partner counts once in all, shared among the periods of the pair."""
    sources, targets, edges = ledger.edges
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    firsts = run_starts(low * ledger.n_accounts + high)
    owners = np.repeat(np.arange(len(firsts)), np.diff(np.r_[firsts, len(low)]))
    pairs = add_rows(membership(owners, len(firsts)), edges)
    n_periods = np.diff(pairs.indptr)
    shares = np.ceil(_UNITS["partners"] / n_periods).astype(np.int64)
    pairs.data = np.repeat(shares, n_periods)
    return add_rows(incidence(low[firsts], high[firsts], ledger.n_accounts), pairs)


def _scan(kernels: Kernels, measure: str, series: Any, shared: Rhythm | None) -> Array:
    """The candidates of one measure: each series' spells that score enough."""
    n_times = series.shape[1]
    rhythm = shared or Rhythm.flat(n_times)
    longest = max(1, min(n_times // 3, max(_LONGEST, n_times // 100)))
    spells = kernels.spells(series, rhythm, longest, _LEAST_SCORE * _UNITS[measure])
    start, end = spells.start, spells.end
    share = rhythm.share(start, end)

    # The normal is the rate at all other times, or just before or after if that is higher: an
    # account that opened, or grew, and then kept its pace has not burst.
    sums = WindowSums(series)
    reach = np.maximum((end - start) // 2, 7)
    rate = (spells.total - spells.inside) / (1 - share)
    for side in (np.maximum(start - reach, 0), start), (end, np.minimum(end + reach, n_times)):
        rate = np.maximum(rate, sums(spells.row, *side) / np.maximum(rhythm.share(*side), 1e-300))
    if shared is None:
        # A layer is expected to rise as much as the other layers do.
        totals = running_total(np.asarray(series.sum(axis=0)).ravel())
        inside = totals[end] - totals[start] - spells.inside
        outside = np.maximum(totals[-1] - spells.total - inside, _UNITS[measure])
        usual = (spells.total - spells.inside) / (1 - share)
        rate = np.maximum(rate, usual * (inside / share) / (outside / (1 - share)))

    unit = _UNITS[measure] * (1 if measure == "partners" else rhythm.intensity(start, end))
    observed, expected = spells.inside / unit, rate * share / unit
    score = (observed - expected) / np.sqrt(1 + expected + (_SPREAD * expected) ** 2)
    found = np.empty(len(score), CANDIDATE)
    fields = spells.row, start, end, MEASURES.index(measure), shared is None, score, spells.total
    for name, field in zip(CANDIDATE.names or (), fields, strict=True):
        found[name] = field
    return found[(score >= _LEAST_SCORE) & (observed >= _LEAST_RATIO * expected)]
