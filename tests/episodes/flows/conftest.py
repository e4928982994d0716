import numpy as np
import pandas as pd
import pytest

DAY_0 = pd.Timestamp("2024-01-01")


@pytest.fixture(scope="session")
def paid():
    """Transfers from text such as "a b 100, b a 99", so many hours apart.

    Each has a sender, a receiver, an amount and perhaps an item.
    """

    def rows(text, hours=1, day=10, **columns):
        fields = [row.split() for row in text.split(",") if row.strip()]
        names = "source", "target", "amount", "item"
        frame = pd.DataFrame([dict(zip(names, row, strict=False)) for row in fields])
        times = DAY_0 + pd.to_timedelta(24 * day + hours * np.arange(len(frame)), unit="h")
        return frame.astype({"amount": float}).assign(time=times, **columns)

    return rows


@pytest.fixture(scope="session")
def with_pool():
    """Adds 150 days in which the service "pool" takes in a deposit from each of 300 users."""
    amounts = np.random.default_rng(0).lognormal(3, 1, 300)
    times = DAY_0 + pd.to_timedelta(12 * np.arange(300), unit="h")
    users = [f"user{number}" for number in range(300)]
    pool = pd.DataFrame({"time": times, "source": users, "target": "pool", "amount": amounts})
    return lambda *frames: pd.concat([pool, *frames], ignore_index=True)


@pytest.fixture(scope="session")
def crowd():
    """Five tokens in which 40 accounts pass a few amounts about, one of them with items."""
    rng, n = np.random.default_rng(0), 2500
    names = np.array([f"0x{rng.bytes(20).hex()}" for _ in range(300)])
    ends = rng.integers(1, 40, size=(2, n))
    ends[:, ::7] = np.zeros(358), rng.integers(300, size=358)
    layers = rng.choice(list("ABCDE"), n, p=[0.4, 0.3, 0.1, 0.1, 0.1])
    return pd.DataFrame(
        {
            "time": DAY_0 + pd.to_timedelta(np.sort(rng.integers(4000, size=n)), unit="h"),
            "source": names[ends[0]],
            "target": names[ends[1]],
            "layer": layers,
            "amount": rng.choice([1, 30, 70, 98, 100], n) * rng.uniform(0.99, 1, n),
            "item": pd.Series(rng.integers(3, size=n), dtype="Int64").where(layers == "E"),
            "transaction": [f"0x{number:064x}" for number in range(n)],
        }
    )
