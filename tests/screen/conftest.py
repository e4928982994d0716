import numpy as np
import pandas as pd
import pytest

N_DAYS = 120


@pytest.fixture(scope="session")
def token():
    """A token's transfers among a crowd, at some ``rate`` a day that ``times`` multiplies."""

    def make(name, rate=30, times=(), seed=0, senders=range(200), receivers=range(200), amount=1):
        rng, rates = np.random.default_rng([seed, *name.encode()]), np.full(N_DAYS, float(rate))
        for first, end, factor in times:
            rates[first:end] *= factor
        day = np.repeat(np.arange(N_DAYS), rng.poisson(rates))
        seconds = day * 86_400 + rng.integers(86_400, size=len(day))
        return pd.DataFrame(
            {
                "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s"),
                "token": name,
                "sender": [f"a{n}" for n in rng.choice(senders, len(day))],
                "receiver": [f"a{n}" for n in rng.choice(receivers, len(day))],
                "amount": (amount * rng.lognormal(3, 0.5, len(day))).round(2),
            }
        )

    return make


@pytest.fixture(scope="session")
def market(token):
    """Twelve steady tokens, and one of each story."""
    ring = {"senders": [900, 901, 902], "receivers": [900, 901, 902]}
    whale = token("WHALE")
    whale.loc[whale.time >= "2024-03-21", "amount"] *= 100
    parts = [
        *(token(f"T{n}", 10 + 3 * n) for n in range(12)),
        token("PUMP", times=[(40, 47, 20)]),
        token("RING"),
        token("RING", 150, [(0, 60, 0)], 1, **ring),
        token("LATE", times=[(0, 25, 0)]),
        token("DEAD", times=[(90, None, 0)]),
        token("SPIKE"),
        token("SPIKE", 400, [(0, 70, 0), (71, None, 0)], 1, senders=[777]),
        whale,
    ]
    return pd.concat(parts).sort_values("time", ignore_index=True)
