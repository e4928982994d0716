"""The round trip and the chain that `market` can hold, each as its rows and its description."""

from __future__ import annotations

from typing import Any

import numpy as np

from tenseg.simulate._export import DAY, times_at

_Planted = tuple[Any, dict[str, Any]]


def round_trip(rng: np.random.Generator) -> _Planted:
    """Three accounts send one stake round five times, and lose 0.3% of it at each hop."""
    who, stake = [f"acct-{number}" for number in range(7001, 7004)], rng.uniform(20_000, 40_000)
    hops = [(who[hop % 3], who[(hop + 1) % 3], stake * 0.997**hop) for hop in range(15)]
    return _timed(rng, hops, who, "ALPHA", 210, 5)


def chain(rng: np.random.Generator) -> _Planted:
    """A theft passes through eight mules to an exchange, and splits in three on its way."""
    who, loot = [f"acct-{number}" for number in range(8001, 8009)], rng.uniform(50_000, 90_000)
    parts = list(zip(who[2:5], loot * rng.dirichlet([9, 9, 9]), strict=True))
    hops = [
        ("acct-8000", who[0], loot),
        (who[0], who[1], loot),
        *((who[1], mule, 0.99 * part) for mule, part in parts),
        *((mule, who[5], 0.98 * part) for mule, part in parts),
        (who[5], who[6], 0.97 * loot),
        (who[6], who[7], 0.97 * loot),
        (who[7], "exchange-2", 0.96 * loot),
    ]
    return _timed(rng, hops, who, "GAMMA", 40, 3)


def _timed(
    rng: np.random.Generator,
    hops: list[tuple[str, str, float]],
    accounts: list[str],
    token: str,
    start: int,
    hours: float,
) -> _Planted:
    """The hops follow each other from the day ``start``, on average ``hours`` apart."""
    import pandas as pd

    gaps = rng.uniform(0.5, 1.5, len(hops)) * hours * 3600
    seconds = start * DAY + np.cumsum(gaps).astype(int)
    frame = pd.DataFrame(hops, columns=["sender", "receiver", "amount"]).round(2)
    frame = frame.assign(time=times_at(seconds), token=token)
    end = int(seconds[-1]) // DAY + 1
    return frame, {"accounts": tuple(accounts), "layers": (token,), "start": start, "end": end}
