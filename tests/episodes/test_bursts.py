import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tenseg
from tenseg._episodes import activity_of


def fan(account, n):
    return [(account, f"new{number}") for number in range(n)]


def repeated(rows, start, end, times):
    days = rows.time.dt.day_of_year - 1
    hit = rows[(days >= start) & (days < end)]
    return hit.loc[hit.index.repeat(times)]


def test_a_flood_is_listed_once_under_its_sender(find, rows_of, backend):
    first, *others = find(rows_of([("u7", "u3")], 40, 41, 2000), kind="burst", backend=backend)
    assert (first.accounts, first.start, first.end) == (("u7",), 40, 41)
    assert first.pattern == "transfers"
    assert first.edges.iloc[0].tolist() == ["AAA", "u7", "u3", 2000, 0]
    assert max(other.score for other in others) < first.score / 10


def test_an_account_that_exists_only_during_its_burst(find, rows_of):
    victims = [(f"u{number}", "thief") for number in range(40)]
    added = rows_of(victims[:25], 100, 101), rows_of(victims[25:], 101, 102)
    burst = find(*added, rows_of([("thief", "hub")], 101, 102), kind="burst")[0]
    assert (burst.pattern, burst.score) == ("partners", 41)
    assert burst.summary == (
        "Account thief [deposit address] received 40 transfers from 40 accounts and sent 1 "
        "transfer to account hub [service] on layer AAA in the 2 days from 2024-04-10, and none "
        "at any other time."
    )


def test_an_account_can_have_several(find, rows_of):
    added = rows_of(fan("u1", 90)[:60], 10, 11), rows_of([("u1", "u2")], 100, 103, 300)
    found = find(*added, kind="burst")
    assert sorted((b.start, b.end) for b in found if b.accounts == ("u1",)) == [
        (10, 11),
        (100, 103),
    ]


@pytest.mark.parametrize("start", [0, 80])
def test_a_hot_wallet_is_no_lead_for_being_large(find, rows_of, start):
    rng = np.random.default_rng(0)
    days = [
        rows_of([("wallet", f"c{day}-{n}") for n in range(rng.poisson(60))], day, day + 1)
        for day in range(start, 150)
    ]
    found = find(*days, kind="burst", limit=50)
    assert not [burst for burst in found if {"wallet", "hub"} & set(burst.accounts)]


def test_a_surge_of_the_whole_ledger_makes_no_leads(find, everyday):
    usual, surged = find(), find(repeated(everyday, 70, 77, 19))
    for kind in "burst", "group":
        best = [max(e.score for e in found if e.kind == kind) for found in (usual, surged)]
        assert best[1] < 1.5 * best[0]


def test_a_layers_pump_is_not_also_its_accounts(find, everyday):
    pump = repeated(everyday[everyday.token == "BBB"], 70, 77, 19)
    first, *others = find(pump, kind="burst")
    assert (first.accounts, first.layers, first.start, first.end) == ((), ("BBB",), 70, 77)
    assert first.summary.startswith(
        f"Layer BBB carried {len(pump) // 19 * 20:,} transfers in the 7"
    )
    assert not [burst for burst in others if burst.start >= 70 and burst.end <= 77]


def test_one_great_amount_needs_weight(find, rows_of, everyday):
    added = rows_of([("u5", "new")], 33, 34, amount=100 * everyday.amount.max())
    assert not [burst for burst in find(added, kind="burst") if burst.start == 33]
    burst = find(added, kind="burst", weight="amount")[0]
    assert (burst.accounts, burst.pattern, burst.start, burst.end) == (("u5",), "amount", 33, 34)
    assert f"sent an amount of {added.amount.iloc[0]:,.0f} to account new" in burst.summary
    assert burst.edges.amount_inside[0] == added.amount.iloc[0]


def test_each_layer_has_its_own_scale_of_amounts(everyday, rows_of):
    rows = pd.concat([everyday, rows_of([("u5", "new")], 33, 34, amount=1e5)])
    found = [
        tenseg.episodes(tenseg.read_events(each, weight="amount"), kind="burst")
        for each in (rows, rows.assign(amount=rows.amount * np.where(rows.token == "BBB", 1e18, 1)))
    ]
    assert [(b.accounts, b.score) for b in found[0]] == [(b.accounts, b.score) for b in found[1]]
    assert found[1][0].accounts == ("u5",)


def test_one_account_with_very_many_partners():
    """It is most of the ledger, and still no ledger-wide surge. Memory follows the non-zeros."""
    n = 100_000
    where = np.r_[np.zeros(n, int), 1, 1], np.r_[1 + np.arange(n), 2, 2], np.r_[[50] * n, 0, 9999]
    tracemalloc.start()
    found = tenseg.episodes(
        sparse.coo_array((np.ones(n + 2), where), (n + 1, n + 1, 10_000)), backend="rust"
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [(e.accounts, e.start, e.end, len(e.edges)) for e in found] == [((0,), 50, 51, n)]
    assert peak < 1000 * n


def test_the_cost_of_many_empty_periods_is_a_few_vectors():
    """5,000 events among 300 accounts, by the second. A series for each account would be 2 GB."""
    rng, n_periods = np.random.default_rng(0), 900_000
    seconds = np.r_[0, n_periods - 1, rng.integers(n_periods, size=4938), 500_000 + np.arange(60)]
    senders, receivers = rng.integers(3, 300, (2, 5000))
    senders[-60:], receivers[-60:] = np.arange(60) % 3, np.arange(1, 61) % 3
    columns = {"time": seconds.astype("datetime64[s]"), "sender": senders, "receiver": receivers}
    with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
        events = tenseg.read_events(pd.DataFrame(columns), every="1s")
    tracemalloc.start()
    ring = tenseg.episodes(events)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (set(map(int, ring.accounts)), ring.start, ring.end) == ({0, 1, 2}, 500_000, 500_060)
    assert peak < 20 * 8 * n_periods


def test_the_many_partners_of_a_burst_are_not_listed_too():
    n = 3000
    senders, receivers = np.r_[np.zeros(n, int), 1], np.r_[3 + np.arange(n), 2]
    X = sparse.coo_array(
        ([40] * n + [30], (senders, receivers, [50] * n + [9])), (n + 3, n + 3, 99)
    )
    assert [burst.accounts for burst in tenseg.episodes(X, kind="burst")] == [(0,), (1,)]


@pytest.mark.filterwarnings("ignore:.*may be impossibly large")
def test_absurd_amounts_keep_their_order(find, rows_of):
    sizes = {"a": 1e19, "b": 5e76, "c": 1e23, "d": 1e300}
    added = (rows_of([(who, who * 2)], 33, 34, amount=size) for who, size in sizes.items())
    found = find(*added, weight="amount", kind="burst", limit=4)
    assert [burst.accounts[0] for burst in found] == list("dbca")


@pytest.mark.parametrize(("extra", "is_burst"), [(150, False), (250, True), (1000, True)])
def test_a_busy_accounts_score_is_the_manuals(extra, is_burst):
    """Every account has 10 units a period. 25 would score enough, but are not three times that."""
    X = np.zeros((100, 100, 100))
    X[np.arange(100), np.roll(np.arange(100), -1)] = 50
    X[0, 1, 40] += extra
    score = extra / 10 / np.sqrt(1 + 10 + (10 / 5) ** 2)
    found = [(burst.accounts, burst.score) for burst in tenseg.episodes(X, kind="burst")]
    assert found == [((0,), pytest.approx(score, rel=0.005))] * is_burst


def test_a_transfer_to_oneself_counts_once():
    X = np.zeros((3, 3, 100))
    X[1, 1, 40] = 90
    (burst,) = tenseg.episodes(X)
    assert burst.score == 9
    assert burst.summary.startswith("Account 1 sent 90 transfers to itself in period 40")


def test_a_layers_burst_that_one_account_makes_is_listed_under_the_account():
    X = np.zeros((2, 3, 3, 100))
    X[1, 0, 2, 40] = 90
    assert [(burst.accounts, burst.layers) for burst in tenseg.episodes(X)] == [((0,), (1,))]


def steady(n_times=100):
    """Accounts 0 to 99 each send 50 transfers a period round a ring. 60 more do nothing."""
    X = np.zeros((160, 160, n_times), np.int32)
    X[np.arange(100), np.roll(np.arange(100), -1)] = 50
    return X


def bursts(X):
    return list(tenseg.episodes(X, kind="burst"))


def score_of(observed, expected):
    return pytest.approx((observed - expected) / (1 + expected + expected**2 / 25) ** 0.5, rel=0.02)


@pytest.mark.parametrize(("n_times", "longest"), [(3, 1), (60, 20), (300, 45), (6000, 60)])
def test_the_longest_burst(n_times, longest):
    def lengths(length):
        X = np.zeros((1, 1, n_times))
        X[0, 0, :length] = 90
        return [burst.end - burst.start for burst in bursts(X)]

    assert lengths(longest) == [longest]
    assert longest + 1 not in lengths(longest + 1)


@pytest.mark.parametrize(("count", "scores"), [(19, []), (20, [2])])
def test_the_least_burst(count, scores):
    X = np.zeros((1, 1, 100))
    X[0, 0, 40] = count
    assert [burst.score for burst in bursts(X)] == scores


@pytest.mark.parametrize(
    ("length", "other_time", "n_periods"),
    [(1, 33, 7), (1, 32, 99), (1, 47, 7), (1, 48, 99), (20, 69, 10), (20, 70, 80)],
)
def test_the_rate_just_before_or_after_a_burst_is_expected_in_it(length, other_time, n_periods):
    """The account's 10 other units are spread over one side, or else over all other periods."""
    X = steady()
    X[100, 100, 40 : 40 + length], X[100, 100, other_time] = 1000, 100
    assert bursts(X)[0].score == score_of(100 * length, 10 * length / n_periods)


def test_a_partner_is_shared_among_the_periods_in_which_it_dealt():
    X = steady()
    X[100, 101:151, 20] = X[101:121, 100, 80] = 1
    first = bursts(X)[0]
    assert (first.pattern, first.start, first.score) == ("partners", 20, score_of(40, 10 / 99))


def test_a_busy_period_discounts_transfers_and_not_partners():
    X = steady()
    X[..., 40] *= 4
    X[100, 100, 40], X[101, 102:107, 40] = 1000, 1
    intensity = (101 * 400 + 10) / 107 / 100
    assert [(burst.pattern, burst.score) for burst in bursts(X)] == [
        ("transfers", pytest.approx(100 / intensity)),
        ("partners", 5),
    ]


def test_a_day_when_every_amount_is_large_is_no_accounts_burst():
    X = np.zeros((60, 60, 1200))
    X[np.arange(60), np.roll(np.arange(60), -1)] = 0.37
    X[..., 40] *= 1000
    assert not bursts(X)


def test_where_amounts_are_all_alike_a_few_of_them_are_no_burst():
    X = steady() * 0.37
    X[100, 100, 40] = 15 * X.max()
    assert not bursts(X)


def test_a_change_of_currency_does_not_move_a_score_by_its_rounding():
    X = steady() / 50
    X[100, 100, 40] = 30
    assert {bursts(X * unit)[0].score for unit in (0.1, 0.27, 0.31, 1e18 / 3)} == {3}


def test_a_layer_is_expected_to_rise_as_the_others_do():
    X = np.stack([steady(), steady()])
    X[0, ..., 40] *= 2
    X[1, ..., 40] *= 20
    first = bursts(X)[0]
    assert (first.accounts, first.layers, first.score) == ((), (1,), score_of(10_000, 2 * 500))


def test_a_great_amount_is_not_hidden_by_its_layers_many_transfers(find, everyday, rows_of):
    pump = repeated(everyday[everyday.token == "BBB"], 70, 77, 99).assign(amount=0.0)
    great = rows_of([("u5", "new")], 72, 73, token="BBB", amount=2e4)
    found = find(pump, great, kind="burst", weight="amount")
    assert [(b.accounts, b.pattern) for b in found[:2]] == [((), "transfers"), (("u5",), "amount")]


def test_a_flood_that_goes_both_ways_is_listed_once():
    X = steady()
    X[[100, 101], [101, 100], 40] = 500
    assert len(bursts(X)) == 1


def test_bursts_that_tie_do_not_hide_each_other():
    """Otherwise the accounts' names would decide which two of the three are listed."""
    X = steady()
    X[[100, 101, 102], [101, 102, 100], 40] = 500
    assert sorted(burst.accounts for burst in bursts(X)) == [(100,), (101,), (102,)]


def test_an_account_has_one_burst_at_a_time():
    """Its many new partners come in a window of which its flood is the lesser part."""
    X = steady()
    X[100, 100, 40] = 1000
    X[100, np.arange(101, 141), np.arange(40) % 4 + 39] = 1
    assert [(burst.accounts, burst.pattern) for burst in bursts(X)] == [((100,), "transfers")]


@pytest.mark.parametrize(("n_usual", "named"), [(20, 100), (30, 101)])
def test_a_floods_sender_is_named_unless_it_scores_under_half_as_much(n_usual, named):
    """The receiver scores 100. The sender scores 56 or 48, as it always pays itself too."""
    X = steady()
    X[100, 100], X[100, 101, 40] = n_usual, 1000
    assert [burst.accounts for burst in bursts(X)] == [(named,)]


@pytest.mark.parametrize(("n_main", "whom"), [(201, " (mostly account 101)"), (200, "")])
def test_a_sentence_names_a_partner_that_has_over_two_thirds(n_main, whom):
    X = steady()
    X[100, 101:103, 40], X[100, 103, 90] = (n_main, 100), 1
    assert bursts(X)[0].summary == (
        f"Account 100 sent {n_main + 100} transfers to 2 accounts{whom} in period 40, against 1 "
        "transfer in the other 99 periods."
    )


def test_a_burst_of_amount_keeps_to_its_largest_layer():
    X = np.stack([steady(), steady()]) * 0.37
    X[1, 100, 101, [40, 90]], X[0, 100, 102, [40, 80]] = (9e5, 7), (1e3, 5)
    burst = bursts(X)[0]
    assert burst.summary == (
        "Account 100 sent an amount of 900,000 to account 101 on layer 1 in period 40, against an "
        "amount of 7 in the other 99 periods."
    )
    assert burst.edges.to_numpy().tolist() == [
        [1, 100, 101, 1, 1, 9e5, 7],
        [0, 100, 102, 1, 1, 1e3, 5],
    ]
    activity = activity_of(burst)
    assert (activity.periods.tolist(), activity.values.tolist()) == ([40, 90], [9e5, 7])
    assert (burst.layers, activity.quantity) == ((1, 0), "amount per period")


def test_a_flood_in_a_period_with_few_accounts_is_no_surge_of_the_ledger():
    X = np.zeros((4, 4, 100))
    X[0, 1], X[2, 3, 40] = 1, 25
    assert [(burst.accounts, burst.score) for burst in bursts(X)] == [((2,), 2.5)]


def test_a_flood_among_six_accounts_is_no_surge_of_the_ledger():
    X = steady()
    X[[100, 102, 104], [101, 103, 105], 40] = 10**6
    assert [burst.score for burst in bursts(X)] == [10**5] * 3


def test_a_quiet_period_does_not_inflate_a_burst():
    X = steady()
    X[..., 40] //= 50
    X[100, 100, 40] = 90
    assert [burst.score for burst in bursts(X)] == [9]


def test_a_layers_burst_goes_before_those_of_its_accounts_that_score_a_little_more():
    """Each of three pairs scores 68. Their layer scores 37, against its usual 30 units."""
    X = np.stack([steady(), steady() // 50 * 3])
    X[1, [100, 102, 104], [101, 103, 105], 40] = 1000
    assert [(b.accounts, b.score) for b in bursts(X)] == [((), score_of(330, 30))]


@pytest.mark.parametrize(("n_usual", "who"), [(20, (100,)), (30, ())])
def test_a_layers_burst_gives_way_only_to_an_account_with_half_its_score(n_usual, who):
    """The layer scores 100. The account scores 56 or 48, as it is busy on the other layer."""
    X = np.stack([steady(), steady() * 0])
    X[0, 100, 100], X[1, 100, 100, 40] = n_usual, 1000
    assert [burst.accounts for burst in bursts(X)] == [who]


def test_a_rise_that_lasts_to_the_end_is_no_burst(counts):
    assert not bursts(counts)


@pytest.mark.parametrize("flood", [39, 41])
def test_an_accounts_bursts_may_touch(flood):
    X = steady()
    X[100, 100, flood], X[100, 101:141, 40] = 1000, 1
    X[100, 101:141, 40 + (40 - flood)] = 1
    windows = sorted((own.start, own.end) for own in bursts(X) if own.accounts == (100,))
    assert windows == ([(39, 40), (40, 42)] if flood == 39 else [(39, 41), (41, 42)])


def test_a_senders_burst_at_another_time_does_not_stand_in_for_its_receivers():
    """At time 40 the sender pays only one account, but no more in all than it usually does."""
    X = steady()
    X[100, 100], X[100, 100, 40], X[100, 101, 40] = 1000, 0, 1000
    X[100, 100, 70] = 15_000
    assert [(own.accounts, own.start) for own in bursts(X)] == [((101,), 40), ((100,), 70)]
