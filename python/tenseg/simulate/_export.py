"""The form that all simulated exports share."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg._base.types import Array, Ints

TOKENS = ("ALPHA", "BETA", "DELTA", "GAMMA")
DAY = 86_400


def times_at(seconds: Ints) -> Any:
    """The times that are so long after the start of day 0."""
    import pandas as pd

    return pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s")


def export(rng: np.random.Generator, rows: Ints, accounts: Array) -> Any:
    """A DataFrame of transfers, each at a random time of its day and with a lognormal amount.

    ``rows`` has the numbers of each one's token, sender, receiver and day: 4 × transfers.
    """
    import pandas as pd

    layer, sender, receiver, day = rows
    columns = {
        "time": times_at(day * DAY + rng.integers(DAY, size=len(day))),
        "token": np.array(TOKENS)[layer],
        "sender": accounts[sender],
        "receiver": accounts[receiver],
        "amount": np.ceil(rng.lognormal(8, 2, len(day))) / 100,
    }
    return pd.DataFrame(columns)
