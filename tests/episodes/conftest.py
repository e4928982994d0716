import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._episodes import activity_of
from tenseg._episodes.shared import intake, ledger, parts, sums

DAY_0 = pd.Timestamp("2024-01-01")


@pytest.fixture(scope="session")
def rows_of():
    """So many transfers of 5 on each edge, on each day of a half-open range."""

    def rows(edges, start, end, count=1, token="AAA", amount=5.0):
        listed = [
            (DAY_0 + pd.Timedelta(days=day, hours=12), token, sender, receiver, amount)
            for sender, receiver in edges
            for day in range(start, end)
        ]
        frame = pd.DataFrame(listed, columns=["time", "token", "sender", "receiver", "amount"])
        return frame.loc[frame.index.repeat(count)]

    return rows


@pytest.fixture(scope="session")
def everyday():
    """150 days of 3 tokens, in which 600 users deal at random, and half the time with one hub."""
    rng, n = np.random.default_rng(0), 4500
    users = np.char.add("u", rng.integers(600, size=(2, n)).astype(str)).astype(object)
    users[rng.integers(2, size=n // 2), np.arange(n // 2)] = "hub"
    seconds = np.r_[0, 150 * 86_400 - 1, rng.integers(150 * 86_400, size=n - 2)]
    columns = {
        "time": DAY_0 + pd.to_timedelta(seconds, unit="s"),
        "token": rng.choice(["AAA", "BBB", "CCC"], n),
        "sender": users[0],
        "receiver": users[1],
        "amount": rng.lognormal(3, 1, n).round(2),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="session")
def find(everyday):
    """The episodes of the everyday ledger with some rows added."""

    def run(*added, weight=None, **options):
        rows = pd.concat([everyday, *added], ignore_index=True)
        return tenseg.episodes(tenseg.read_events(rows, weight=weight), **options)

    return run


@pytest.fixture(scope="session")
def in_full():
    """Every field of each episode, with its edges and the activity that its plot shows."""

    def fields(found):
        return [
            (row, e.edges.to_dict("list"), *(own.tolist() for own in (a.periods, a.values)))
            for row, e, a in zip(
                found.to_frame().to_dict("records"), found, map(activity_of, found), strict=True
            )
        ]

    return fields


@pytest.fixture
def small_parts(monkeypatch):
    """A function that makes small ledgers come in many parts, and candidates in many pages."""

    def shrink(size, patch=monkeypatch):
        for module in intake, ledger, sums:
            patch.setattr(module, "PART_SIZE", size)
        patch.setattr(parts, "_FIRST_PAGE", 2)

    return shrink
