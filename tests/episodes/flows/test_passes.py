"""The Rust passes over the rows, held equal to their twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tenseg._episodes.flows import joining, laps, tracing


@st.composite
def ledgers(draw):
    """Streams in which money mostly moves on from where it was, in amounts near each limit."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([400, 60, 8, 1, 0]))
    n_accounts, targets = rng.choice([1, 2, 3, 4, 6, 32, 33]), np.arange(n)
    targets = targets % n_accounts if rng.random() < 0.4 else rng.integers(n_accounts, size=n)
    is_onward = rng.random(n) < rng.choice([0.2, 0.8, 1])
    sources = np.where(is_onward, np.roll(targets, 1), rng.integers(n_accounts, size=n))
    choices = [[1], [1], [100, 99, 95, 94.9, 50, 49, 0], [1, 2, 3, 1e-12]][rng.integers(4)]
    amounts = rng.choice(choices, n) * rng.choice([1, 1, 0.99, 0.95]) ** np.arange(n)
    offsets = np.r_[0, np.sort(rng.integers(n + 1, size=rng.integers(3))), n]
    times = np.concatenate([np.sort(rng.integers(-50, 50, size)) for size in np.diff(offsets)])
    roles = rng.choice([[0], [0, 0, 1, 2], [0, 2, 2]][rng.integers(3)], n_accounts)
    ends = sources.astype(np.int32), targets.astype(np.int32)
    return offsets, times, *ends, amounts.astype(float), roles.astype(np.uint8)


lengths = st.sampled_from([1000, 20, 3, 1])


def assert_same(ours, theirs):
    for a, b in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(a, b, strict=True)


@pytest.mark.parametrize("are_items", [False, True])
@settings(max_examples=5 * settings().max_examples)
@given(moves=ledgers(), within=lengths, pause=lengths)
def test_laps(core, moves, within, pause, are_items):
    arguments = moves, within, pause, are_items
    assert_same(core.find_laps(*arguments), laps.find_laps(*arguments))


@given(moves=ledgers(), within=lengths, pause=lengths)
def test_links(core, moves, within, pause):
    arguments = moves, within, pause, np.array([0.5, 60, 2])[: len(moves[0]) - 1]
    assert_same(found := core.find_links(*arguments), tracing.find_links(*arguments))
    receipts, payments, amounts, *_ = found
    _, times, sources, targets, sizes, _ = moves
    assert (targets[receipts] == sources[payments]).all()
    assert ((receipts < payments) & (times[payments] - times[receipts] <= within)).all()
    for rows in receipts, payments:
        assert (np.bincount(rows, amounts, len(sizes)) <= sizes * (1 + 1e-9)).all()


@given(moves=ledgers(), gap=lengths, seed=st.integers(0, 99))
def test_joining(core, moves, gap, seed):
    n = len(moves[1])
    pairs = list(np.random.default_rng(seed).integers(n or 1, size=(2, n // 20), dtype=np.int32))
    assert_same([core.join_rows(moves, pairs, gap)], [joining.join_rows(moves, pairs, gap)])


#: A payment and its return.
COLUMNS = [[0, 2], [0, 1], [0, 1], [1, 0], [1, 1], [0, 0]]
TYPES = int, int, np.int32, np.int32, float, np.uint8


@pytest.mark.parametrize(
    ("place", "values", "message"),
    [
        (0, [0, 3], "offsets must rise"),
        (1, [1, 0], "time order"),
        (2, [0], "one length"),
        (3, [1, 2], "no role"),
        (2, [-1, 0], "no role"),
        (4, [1, np.nan], "not finite"),
    ],
)
def test_the_core_refuses_bad_rows(core, place, values, message):
    columns = COLUMNS.copy()
    columns[place] = values
    moves = tuple(map(np.array, columns, TYPES))
    with pytest.raises(ValueError, match=message):
        core.find_laps(moves, 1, 1, False)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("find_laps", (0, 1, False), "must be positive"),
        ("find_laps", (1, 0, False), "must be positive"),
        ("find_links", (1, 0, np.ones(1)), "must be positive"),
        ("find_links", (1, 1, np.ones(2)), "needs a small amount"),
        ("find_links", (1, 1, np.zeros(1)), "needs a small amount"),
        ("join_rows", (np.int32([[0], [1]]), 0), "must be positive"),
        ("join_rows", (np.int32([[0], [2]]), 1), "must be two rows"),
        ("join_rows", ([np.int32([0]), np.int32([0, 1])], 1), "must be two rows"),
    ],
)
def test_the_core_refuses_bad_rules(core, name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(core, name)(tuple(map(np.array, COLUMNS, TYPES)), *arguments)
