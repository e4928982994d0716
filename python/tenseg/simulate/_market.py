"""An export that behaves like a real ledger, with a pump, a ring and flows of money in it."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.checks import check_flag, check_seed
from tenseg._base.types import Array, Floats, Ints
from tenseg.simulate._export import TOKENS, export
from tenseg.simulate._flows import chain, round_trip

_TOKEN_SHARES = (0.4, 0.3, 0.2, 0.1)
_N_DAYS = 270
_N_HUBS = 4
_N_USERS = 6000
_N_PAIRS = 250

#: The pump's layer, the factor by which its rate rises, and its half-open range of days.
_PUMP = 2, 20, (170, 177)
#: The ring's layer, the mean transfers a day on each of its edges, and its days.
_RING = 1, 1.5, (90, 100)


def market(*, seed: int = 0, flows: bool = False) -> tuple[Any, dict[str, dict[str, Any]]]:
    """About 45,000 transfers of four tokens in 270 days, and the two episodes planted in them.

    The ledger grows, and is quieter at weekends. Users of very unequal activity come and go, and
    deal mostly with four exchanges. Some pairs also deal in short runs of days. The columns
    are those of `transfers`, and day 0 is 2024-01-01.

    The second value describes the ``"pump"`` and the ``"ring"``. Each has the ``accounts``,
    ``layers``, ``start`` and ``end`` that its `Episode` should have.

    With ``flows``, new accounts also make a ``"round trip"`` and a ``"chain"``, for `tenseg.flows`
    to find. The other rows stay as they are.

    Examples
    --------
    >>> frame, truth = tenseg.simulate.market(seed=0)
    >>> truth["pump"]
    {'accounts': (), 'layers': ('DELTA',), 'start': 170, 'end': 177}
    """
    import pandas as pd

    rng = np.random.default_rng(check_seed(seed))
    days = np.arange(_N_DAYS)
    pace = np.exp(0.6 * days / _N_DAYS) * np.where(days % 7 >= 5, 0.7, 1)
    rates = 105 * np.outer(_TOKEN_SHARES, pace * rng.lognormal(0, 0.1, _N_DAYS))
    rates[_PUMP[0], slice(*_PUMP[2])] *= _PUMP[1]
    ring = _N_HUBS + rng.choice(_N_USERS, 4, replace=False)
    rows = np.hstack([_everyday(rng, rates), _spells(rng, pace), _ring(rng, ring)])

    hubs = [f"exchange-{number}" for number in range(1, _N_HUBS + 1)]
    names = np.array([*hubs, *(f"acct-{number:04}" for number in range(_N_USERS))])
    frame = export(rng, rows[:, rows[1] != rows[2]], names)
    truth = {
        name: {"accounts": who, "layers": (TOKENS[token],), "start": start, "end": end}
        for name, who, (token, _, (start, end)) in (
            ("pump", (), _PUMP),
            ("ring", tuple(names[ring].tolist()), _RING),
        )
    }
    if check_flag("flows", flows):
        for name, plant in ("round trip", round_trip), ("chain", chain):
            planted, truth[name] = plant(rng)
            frame = pd.concat([frame, planted.astype(frame.dtypes)])
    return frame.sort_values("time", kind="stable", ignore_index=True), truth


def _everyday(rng: np.random.Generator, rates: Floats) -> Ints:
    """Ordinary transfers, as four rows: the layer, sender, receiver and day of each."""
    arrivals = rng.uniform(-120, _N_DAYS, _N_USERS)
    departures = arrivals + rng.lognormal(3.8, 1, _N_USERS)
    activity = rng.lognormal(0, 0.8, _N_USERS)
    exchanges = rng.choice(_N_HUBS, _N_USERS, p=(0.5, 0.25, 0.15, 0.1))
    parts = []
    for day, counts in enumerate(rng.poisson(rates).T):
        weights = activity * ((arrivals < day + 1) & (departures > day))
        users = rng.choice(_N_USERS, (2, counts.sum()), p=weights / weights.sum())
        is_with_exchange, is_deposit = rng.random(users.shape) < [[0.75], [0.5]]
        user = _N_HUBS + users[0]
        other = np.where(is_with_exchange, exchanges[users[0]], _N_HUBS + users[1])
        ends = np.where(is_deposit, [user, other], [other, user])
        parts.append([np.repeat(np.arange(len(counts)), counts), *ends, np.full(len(user), day)])
    return np.hstack(parts)


def _spells(rng: np.random.Generator, pace: Floats) -> Ints:
    """Transfers of fixed pairs, in which one pays the other during a few short runs of days."""
    pairs = _N_HUBS + rng.integers(_N_USERS, size=(2, _N_PAIRS))
    cells = np.vstack([rng.choice(len(TOKENS), _N_PAIRS, p=_TOKEN_SHARES), pairs])
    cells = np.repeat(cells, rng.geometric(0.3, _N_PAIRS), axis=1)
    starts = rng.choice(np.arange(_N_DAYS), (cells.shape[1],), p=pace / pace.sum())
    ends = np.minimum(starts + rng.geometric(0.2, len(starts)), _N_DAYS)
    return _transfers(rng, cells, starts, ends, rng.lognormal(0, 0.7, len(starts)))


def _ring(rng: np.random.Generator, accounts: Ints) -> Ints:
    layer, rate, (start, end) = _RING
    each = np.ones_like(accounts)
    cells = np.array([layer * each, accounts, np.roll(accounts, -1)])
    return _transfers(rng, cells, start * each, end * each, rate * each)


def _transfers(rng: np.random.Generator, cells: Ints, start: Ints, end: Ints, rate: Array) -> Ints:
    """Poisson transfers in each cell, at its daily rate between its start and its end."""
    owners = np.repeat(np.arange(len(start)), rng.poisson(rate * (end - start)))
    return np.vstack([cells[:, owners], rng.integers(start[owners], end[owners])])
