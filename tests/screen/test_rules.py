"""The rules that rank, pair, cluster and word the findings, on cases worked out by hand."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tenseg
from tenseg._cli.screen_formats import Screened
from tenseg._result.moves import Move
from tenseg._screen.changes import findings_of
from tenseg._screen.finding import Finding
from tenseg._screen.measures import for_tests
from tenseg._screen.spikes import find_spikes
from tenseg._screen.stories import notability, ranked, stories_of
from tenseg._screen.together import find_clusters
from tenseg._tensor import Series


def finding(start=0, levels=(10, 40), kind=None, layer=0, rate=99):
    kind = kind or ("rise" if levels[1] > levels[0] else "fall")
    move = Move(0, 0, levels, (7, 7), is_weekly=True, score=9, is_clear=True)
    return Finding(layer, kind, start, 0, move, (range(0), range(0)), rate, 999)


@pytest.mark.parametrize(
    ("own", "cluster", "ratio"),
    [
        (finding(), (), 4),
        (finding(levels=(40, 10)), (), 4),
        (finding(rate=2), (), 3),
        *((finding(kind=kind), (), 2) for kind in ("launch", "trend", "spike")),
        (finding(), (math.log(4), 2), 4),
        (finding(), (math.log(9), 6), 2),
        (finding(levels=(1, 32)), (math.log(16), 12), 4),
    ],
)
def test_notability_is_a_log_ratio_times_the_log_of_the_transfers(own, cluster, ratio):
    assert notability(own, *cluster) == pytest.approx(math.log(ratio) * math.log(1000), abs=1e-6)


@pytest.mark.parametrize(
    ("second", "n_times", "is_one_story"),
    [
        (finding(74, (40, 10)), 100, True),
        (finding(75, (40, 10)), 100, False),
        (finding(110, (40, 10)), 400, True),
        (finding(111, (40, 10)), 400, False),
        (finding(20, (40, 19)), 100, True),
        (finding(20, (40, 21)), 100, False),
        (finding(20, (40, 2)), 100, False),
        (finding(20, (40, 160)), 100, False),
        (finding(20, (40, 10), "trend"), 100, False),
    ],
)
def test_a_change_that_soon_reverses_another_is_in_its_story(second, n_times, is_one_story):
    stories = list(stories_of([first := finding(10), second], n_times))
    assert stories == ([(first, second)] if is_one_story else [(first,), (second,)])


def test_a_surge_is_preferred_to_the_lull_before_it():
    fall, rise, last = finding(10, (40, 10)), finding(20), finding(30, (40, 10))
    assert list(stories_of([fall, rise, last], 100)) == [(rise, last), (fall,)]


def test_stories_rank_by_their_total_then_by_time_then_by_layer():
    pair = finding(50, (10, 30)), finding(60, (30, 10))
    stories = [pair, (finding(5, layer=9),), (finding(6, layer=1),), (finding(6, layer=2),)]
    assert ranked(stories[::-1], []) == stories


def clusters_of(findings, n_times):
    return [[own.layer for own in cluster] for cluster in find_clusters(findings, n_times)]


@pytest.mark.parametrize(
    ("gap", "n_times", "is_cluster"),
    [(2, 241, True), (2, 239, False), (3, 10**4, False), (0, 81, True), (0, 79, False)],
)
def test_two_findings_are_together_if_that_is_unlikely(gap, n_times, is_cluster):
    """Two findings and two widths give a p-value of 4 × width / n_times, against 0.05."""
    findings = [finding(40), finding(40 + gap, layer=1)]
    assert clusters_of(findings, n_times) == [[0, 1]] * is_cluster


@pytest.mark.parametrize(
    "other",
    [
        finding(42, kind="spike"),
        finding(38),
        finding(40, (4, 1), layer=1),
        finding(40, kind="trend", layer=1),
    ],
)
def test_a_cluster_has_different_layers_that_moved_one_way_at_one_time(other):
    assert clusters_of([finding(40), other], 10**4) == []


def test_clusters_come_largest_first_and_then_earliest():
    starts = [900, 900, 500, 501, 502, 100, 100]
    findings = [finding(start, layer=layer) for layer, start in enumerate(starts)]
    assert clusters_of(findings, 10**5) == [[2, 3, 4], [5, 6], [0, 1]]


def test_a_busy_season_is_no_cluster():
    findings = [finding(5000 + i // 2, layer=i) for i in np.random.default_rng(0).permutation(58)]
    assert clusters_of(findings, 10**4) == []


def test_spikes_do_not_hide_a_cluster_of_modest_rises():
    spikes = [finding(3 * i, kind="spike", layer=i) for i in range(100)]
    assert clusters_of([*spikes, finding(151, layer=100), finding(151, layer=101)], 300) == [
        [100, 101]
    ]


def change_at(split):
    return SimpleNamespace(split=split, is_gradual=False, p_value=0.001)


def measures(*rows):
    return [Series.from_csr(sparse.csr_array(np.array([row], float))) for row in rows]


@pytest.mark.parametrize(
    ("after", "kind", "measure", "also"),
    [
        ((30, 10, 89), "rise", 0, (2,)),
        ((30, 40, 91), "rise", 2, (0, 1)),
        ((30, 2, 10), "rise", 0, ()),
        ((30, 1, 10), "fall", 1, ()),
        ((0, 0, 0), "silence", 0, (1, 2)),
    ],
)
def test_transfers_describe_a_change_unless_another_fold_is_twice_theirs(
    after, kind, measure, also
):
    rows = np.repeat(np.column_stack([(10, 10, 10), after]), [20, 30], axis=1).astype(float)
    (own,) = findings_of(5, rows, [change_at(20)], 1)
    assert (own.layer, own.kind, own.measure, own.also) == (5, kind, measure, also)
    assert (own.levels, own.sides) == ((10, after[measure]), (range(20), range(20, 50)))
    assert (own.rate, own.transfers) == (busier := max(10, after[0]), 7 * busier)


def test_a_launch_too_sparse_for_medians_is_described_by_its_means():
    rows = np.zeros((2, 60))
    rows[:, 59] = 10, 2
    (own,) = findings_of(0, rows, [change_at(20)], 1)
    assert (own.kind, own.measure, own.levels) == ("launch", 0, (0, 0.25))


def peaked(**peaks):
    """60 periods of 100, but for those named like ``at30``."""
    return [peaks.get(f"at{time}", 100) for time in range(60)]


@pytest.mark.parametrize(
    ("transfers", "amounts", "found"),
    [
        ({}, {"at30": 1999}, []),
        ({}, {"at30": 2000}, [(2, 30)]),
        ({}, {"at29": 1000, "at30": 2000}, [(2, 30)]),
        ({"at30": 1000}, {"at30": 19_999}, [(0, 30)]),
        ({"at30": 1000}, {"at30": 20_000}, [(0, 30), (2, 30)]),
    ],
)
def test_a_spike_in_amounts_needs_twenty_times_the_rest(transfers, amounts, found):
    series = measures(peaked(**transfers), peaked(**transfers), peaked(**amounts))
    assert [(own.measure, own.start) for own in find_spikes(series, {}, 1)] == found


@pytest.mark.parametrize(("start", "usual"), [(30, (23, 30)), (3, (0, 3)), (0, (2, 9))])
def test_a_spikes_peak_is_compared_with_the_week_beside_it(start, usual):
    row = peaked(**{f"at{start}": 1000, f"at{start + 1}": 3000})
    (own,) = find_spikes(measures(row, peaked()), {}, 1)
    assert (own.start, own.sides) == (start, (range(*usual), range(start + 1, start + 2)))
    assert (own.levels, own.rate, own.transfers) == ((100, 3000), 2000, 4000)


def test_the_tests_see_amounts_capped_at_a_million_times_their_median():
    row = [0, 0, 0, 1, 2, 1e77]
    tested = [own.to_dense()[0, -1] for own in for_tests(measures(row, row, row))]
    assert tested == [1e77, 1e77, 2e6]
    assert for_tests(measures([0, 5], [0, 5], [0, 5]))[2].to_dense().tolist() == [[0, 5]]


def test_five_clusters_get_a_note_and_the_rest_are_counted():
    X = np.full((18, 1, 1, 2000), 10.0)
    X[np.arange(18), ..., 100 * (1 + np.arange(18) // 3)] = 1000
    table = tenseg.screen(X, time_axis=-1)
    *notes, rest = table.attrs["notes"][-6:]
    assert notes == [
        f"3 layers spiked together in period {100 * (1 + i // 3)}: {i}, {i + 1} and {i + 2}."
        for i in range(0, 15, 3)
    ]
    assert rest == "Layers changed together at 1 other time."


def steady(n_accounts=4, n_layers=1):
    """Each account sends 10 a period to the next."""
    X = np.zeros((n_layers, n_accounts, n_accounts, 60))
    X[:, np.arange(n_accounts), np.roll(np.arange(n_accounts), -1)] = 10
    return X


@pytest.mark.parametrize(
    ("extra", "makers"),
    [
        ([750, 130, 120], "one account: 0 sent 75% of the extra transfers."),
        ([600, 280, 120], "few accounts: 0 and 1 sent 88% of the extra transfers."),
        ([500, 300, 150, 50], "few accounts: 0, 1 and 2 sent 95% of the extra transfers."),
        ([50] * 20, "many accounts: the top 10 sent 50% of the extra transfers."),
    ],
)
def test_the_makers_of_a_rise_have_their_exact_share(extra, makers):
    X = steady(20)
    X[0, np.arange(len(extra)), (np.arange(len(extra)) + 1) % 20, 30:] += np.c_[extra]
    (summary,) = tenseg.screen(X, time_axis=-1).summary
    assert summary == f"Transfers rose from 200 to 1,200 per period. The rise came from {makers}"


def test_the_row_of_a_launch_a_silence_and_a_spike():
    X = steady(n_layers=3)
    X[0, ..., :15] = X[1, ..., 45:] = 0
    X[2, 0, 1, 30] += 360
    table = tenseg.screen(X).set_index("kind")
    assert table.drop(columns=["summary", "p_value", "time"]).T.to_dict("list") == {
        "launch": [0, 15, 0, 40, 1, "transfers"],
        "silence": [1, 45, 40, 0, 1, "transfers"],
        "spike": [2, 30, 40, 400, 0.9, "transfers"],
    }
    assert table.summary["launch"].startswith(
        "It became active after 15 periods with nothing: transfers rose from 0 to 40 per period. "
        "The rise came from few accounts: 0, 1, 2 and 3 sent 100%"
    )
    assert table.summary["silence"] == (
        "It fell silent for 15 periods: transfers fell from 40 to 0 per period."
    )


def test_other_measures_that_went_the_same_way_are_mentioned():
    X = steady(20)
    X[:, 2:, :, 30:] = 0
    assert tenseg.screen(X, time_axis=-1).summary.tolist() == [
        "Transfers fell from 200 to 20 per period, and distinct accounts went down too."
    ]


def test_two_spikes_of_one_day_have_their_own_identifiers(token, cli, tmp_path):
    rows = token("A", times=[(60, 61, 5)])
    rows.loc[rows.time.searchsorted(pd.Timestamp("2024-03-01")), "amount"] = 1e7
    rows.to_csv(tmp_path / "t.csv", index=False)
    found = json.loads(cli("screen", tmp_path / "t.csv", "--format", "json")[1])["findings"]
    ids = {own["measure"]: own["id"] for own in found}
    assert ids == {"transfers": "A-spike-60", "amount": "A-spike-60-amount"}


@pytest.fixture(scope="module")
def found():
    columns = ["layer", "kind", "start", "time", "p_value", "summary", "id"]
    rows = [("A", "rise", 3, None, 0.002, "Up.", "a"), ("B", "spike", 5, None, np.nan, "Hi.", "b")]
    names = "layer", "transfers", "round_trip_transfers", "volume", "round_trip_volume", "share"
    shares = [("C", 2, 2, 9, 9, 1.0), ("A", 2000, 8, 40, 20, 0.5), ("B", 5, 0, 0, 0, 0.0)]
    shares = [dict(zip(names, own, strict=True)) for own in shares]
    return Screened(pd.DataFrame(rows, columns=columns), shares, None, None)


def test_the_commands_table(found):
    assert found.as_text(2, ["A note."], ["tenseg x"]).splitlines() == [
        "1 change and 1 spike in 2 layers",
        "layer  kind   time  p-value  round trips  id  what happened",
        "A      rise   3     0.002    50.0%        a   Up.",
        "B      spike  5                           b   Hi.",
        "A note.",
        "",
        "layer  transfers  in round trips  volume  in round trips  share of volume",
        "A      2,000      8               40      20              50.0%",
        "C      2          2               9       9               100.0%",
        "",
        "To look closer:",
        "  tenseg x",
    ]
    assert replace(found, shares=[]).as_text(1, [], []).splitlines()[1:] == [
        "layer  kind  time  p-value  id  what happened",
        "A      rise  3     0.002    a   Up.",
        "--format csv or json also has the other 1.",
    ]
    many = replace(found, shares=found.shares * 3).as_text(1, [], [])
    assert many.endswith("100.0%\n--format json also has the other 1 layer.")


def test_the_commands_csv(found):
    lines = [
        "layer,kind,start,time,p_value,summary,round_trip_share,id",
        "A,rise,3,,0.002,Up.,0.5,a",
        "B,spike,5,,,Hi.,,b",
        "C,,,,,,1.0,",
    ]
    assert found.as_csv().split("\n") == lines
    assert replace(found, limit=1).as_csv().split("\n") == lines[:2]
