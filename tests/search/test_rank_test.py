"""The rank test's corrections, pruning and intervals."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import tenseg
from tenseg._search import select_backend
from tenseg._search.calibrated import corrections, locate
from tenseg._search.calibrated.families import Finding, RankTest
from tenseg._search.calibrated.plan import Plan
from tenseg._search.calibrated.ranks import follows_cycle, rank_scores
from tenseg._search.calibrated.segment import isolate, prune
from tenseg._streams.family import Family, as_streams
from tenseg._tensor import Series


def noise(shape, coefficient=0.0, seed=0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal(shape), 0)


def rank_test_of(*matrices):
    families = [Family(str(i), as_streams(matrix)) for i, matrix in enumerate(matrices)]
    return RankTest(families, 1, select_backend(None))


def test_the_streams_shares_of_alpha_add_up_to_one():
    sizes = [("a", 2), ("a", 5), ("b", 1)]
    families = [Family(name, as_streams(noise((9, size)))) for name, size in sizes]
    shares = np.exp(-corrections.costs(families))
    assert shares == pytest.approx([1 / 8] * 2 + [1 / 20] * 5 + [1 / 2])


def test_a_segment_with_more_autocorrelation_gets_a_larger_correction():
    rank_test = rank_test_of(np.vstack([noise((600, 30)), noise((200, 30), 0.7, seed=1)]))
    calm, persistent = (
        np.median(rank_test.adjustments(*at)[:, 1]) for at in [(0, 600), (600, 800)]
    )
    assert calm < 0.25
    assert persistent == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize("of_total", [0.0, 0.8])
def test_autocorrelation_decays_as_its_root_or_as_the_totals(of_total):
    rank_test = rank_test_of(noise((2000, 1), of_total), noise((2000, 20), 0.25, seed=1))
    decay = np.median(rank_test.adjustments(0, 2000)[1:, 2])
    assert decay == pytest.approx(max(0.25**0.5, of_total), abs=0.07)


@pytest.mark.parametrize("burst", [1, 5])
def test_overdispersion_is_the_length_of_the_bursts(burst):
    active = np.repeat(np.random.default_rng(0).random((200, 1600 // burst)) < 0.1, burst, axis=1)
    family = Family("cells", Series.from_dense(1.0 * active), is_intermittent=True)
    assert corrections.overdispersion(family) == pytest.approx(burst, rel=0.15)


def test_pruning_drops_false_candidates_and_moves_the_true_one():
    rank_test = rank_test_of(noise((300, 1)) + 4.0 * (np.arange(300) >= 150)[:, None])
    changes = prune(rank_test, Plan(300, 4), 0.01, [40, 146, 220], set())
    assert [change.split for change in changes] == [150]


def test_a_reported_p_value_allows_for_the_rank_tests_share_of_alpha(monkeypatch):
    X = noise(200) + 1.6 * (np.arange(200) >= 100)
    (p_value,) = tenseg.detect(X).p_values
    monkeypatch.setattr("tenseg._methods.calibrated.RANK_SHARE", 0.05)
    assert tenseg.detect(X).p_values / p_value == pytest.approx([10])


def test_intervals_cover_a_faint_change():
    covered = []
    for seed in range(40):
        rank_test = rank_test_of(noise((300, 1), seed=seed) + (np.arange(300) >= 150)[:, None])
        (change,) = prune(rank_test, Plan(300, 4), 0.01, [150], set())
        covered.append(change.interval[0] <= 150 <= change.interval[1] and change.width < 60)
    assert sum(covered) >= 34


def test_a_time_is_left_out_of_its_own_sides_histogram():
    """Each time is alone in its bin, so no other time says which side it is on."""
    odds = locate._histogram_odds((np.arange(8) + 0.5) / 8, 4)
    assert odds == pytest.approx(np.repeat([math.log(4 / 5), math.log(5 / 4)], 4))


@pytest.mark.parametrize("rho", [0.0, 0.3, 0.6])
def test_the_correlation_is_nearly_unbiased_and_ignores_steps(rho):
    series = lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((600, 200)), axis=0)
    series[310:] += 100
    streams = as_streams(series)
    search = select_backend(None).rank_search(streams, 1, np.zeros(200, bool))
    estimates = corrections.Autocorrelation(Family("test", streams), search, 0).correlations
    assert np.median(estimates) == pytest.approx(rho, abs=0.05)


def correlations(rows, **options):
    family = Family("test", Series.from_dense(np.array(rows, float)), **options)
    return RankTest([family], 1, select_backend(None)).adjustments(0, len(rows[0]))[:, 1]


def test_a_streams_autocorrelation_is_floored_at_its_familys_median_and_capped():
    rows = [*noise((2, 2000)), *noise((2000, 3), 0.5).T, np.arange(2000)]
    assert correlations(rows) == pytest.approx([0.5] * 5 + [0.9], abs=0.08)
    assert correlations(rows, has_common_floor=False)[:2] == pytest.approx([0, 0], abs=0.05)


def test_an_autocorrelation_needs_five_blocks_that_vary():
    ramps = [np.arange(200) * (np.arange(200) < 20 * count) for count in (4, 5)]
    assert [correlations([ramp])[0] for ramp in ramps] == [0, 0.9]


def test_a_short_series_has_three_blocks_so_that_a_step_is_trimmed_away():
    row = np.tile([1, -1], 15) + np.linspace(0, 0.1, 30) + 9 * (np.arange(30) >= 14)
    assert correlations([row]).tolist() == [0]


@pytest.mark.parametrize(("count", "trim"), [(1, 0), (3, 1), (5, 2), (14, 2), (15, 3)])
def test_a_fifth_of_the_blocks_is_trimmed_at_each_end_and_two_at_least(count, trim):
    values = np.random.default_rng(0).integers(-(10**8), 10**8, count)
    means, counts = corrections._trimmed_means(np.ones(count, int), values, 3)
    assert means == pytest.approx([0, np.sort(values)[trim : count - trim].mean() / 1e8, 0])
    assert counts.tolist() == [0, count, 0]


@pytest.mark.parametrize(("n_streams", "is_intermittent"), [(31, True), (32, False), (32, True)])
def test_overdispersion_needs_enough_intermittent_streams(n_streams, is_intermittent):
    """Blocks of 2 are full and empty by turns: a variance of 2, where the binomial's is 1/2."""
    active = Series.from_dense(np.tile([1.0, 1, 0, 0], (n_streams, 8)))
    family = Family("cells", active, is_intermittent=is_intermittent)
    expected = 4 if is_intermittent and n_streams == 32 else 1
    assert corrections.overdispersion(family) == expected
    assert RankTest([family], 1, select_backend(None)).adjustments(0, 32)[0, 3] == expected


def test_some_streams_keep_the_corrections_that_they_have_among_all():
    rank_test = rank_test_of(noise((200, 3), 0.3), noise((200, 2)), noise((200, 4), 0.6))
    chosen = np.array([0, 2, 6, 8])
    some = rank_test.only(chosen)
    assert some.adjustments(0, 200).tolist() == rank_test.adjustments(0, 200)[chosen].tolist()
    assert some.scores(2, 50, 90).tolist() == rank_test.scores(6, 50, 90).tolist()


def test_a_perfect_split_scores_its_exact_chance_less_the_costs():
    streams = as_streams(noise((20, 3)) + np.outer(np.arange(20) >= 12, [0, 99, 0]))
    rank_test = RankTest([Family("a", streams)], 1, select_backend(None), independent=True)
    exact = math.log(math.comb(20, 8))
    best = Finding(pytest.approx(exact - 2 - math.log(3), abs=1e-4), 1, 0, 12, 20, 20)
    assert rank_test.test(0, 12, 20, 20, 2.0)[0] == best
    assert rank_test.test(0, 12, 20, 20, 0.0, only=1)[0].score == pytest.approx(exact, abs=1e-4)
    assert [each.stream for each in rank_test.test(0, 12, 20, 20, 0.0, only=2)] == [2]
    windows = [(8, 4, 12, 2, 2.0)]
    assert rank_test.scan(0, 20, windows, threshold=8.6) == [best]
    assert rank_test.scan(0, 20, windows, threshold=8.7) == []
    assert rank_test.suspects(windows, [], 8.6).tolist() == [1]


def with_periodograms(factors=None):
    """Streams 0 and 1 are levels, and 2 and 3 are periodograms. Each has the cost log 4."""
    streams = as_streams(noise((120, 2), 0.5))
    families = [Family("level", streams), Family("pairs", streams, factors, is_lagged=True)]
    return RankTest(families, 1, select_backend(None))


def support(*evidence):
    found = [Finding(own - math.log(4), i, 0, 0, 60, 120) for i, own in enumerate(evidence)]
    return sorted(found, reverse=True)


@pytest.mark.parametrize(
    ("evidence", "leading"),
    [
        ((20, 10.1, 19, 0), [0, 1]),
        ((16.1, 11, 20, 0), [0, 1]),
        ((20, 9.9, 0, 0), [0]),
        ((15.9, 0, 20, 11), [2, 0, 3]),
    ],
)
def test_a_change_is_dated_by_its_strong_streams_and_by_levels_if_they_serve(evidence, leading):
    rank_test = with_periodograms(noise((120, 2)))
    assert locate.leading_streams(rank_test, support(*evidence)) == leading


def test_a_periodogram_with_no_factors_needs_a_level_that_differs_at_one_percent():
    rank_test = with_periodograms()
    assert [each.stream for each in rank_test.datable(support(4.5, 4.7, 20, 20))] == [1]
    assert len(rank_test.datable(support(30, 0, 20, 20))) == 4


def test_the_covariance_scores_tell_which_side_each_time_fits():
    factors = noise((120, 2)) * np.repeat([[1, 1e-3], [1e-3, 1]], 60, axis=0)
    rank_test = with_periodograms(factors)
    scores = rank_test.covariance_scores(0, 60, 120)
    assert scores[:60].max() < scores[60:].min()
    assert [rank_test.covariance_scores(0, at, 120) is None for at in (11, 12, 108, 109)] == [
        *(True, False, False, True)
    ]


def test_quantiles_give_each_side_half_of_the_weight():
    quantiles = locate._quantiles(np.array([1.0, 2, 3, 4, 4]), 4)
    assert (16 * quantiles).tolist() == [1, 3, 5, 11, 11]


def test_the_discriminant_is_the_shift_over_the_variance_which_has_a_floor():
    assert locate._slope(np.array([0, 2, 4, 8.0]), 2) == (6 - 1) / ((1 + 4) / 2)
    assert locate._slope(np.array([0, 0, 1, 1.0]), 2, n_streams=2) == pytest.approx(96)


@pytest.mark.parametrize("is_lagged", [False, True])
def test_a_sharp_change_has_one_date_or_two_if_its_stream_is_lagged(is_lagged):
    streams = as_streams(np.repeat([[1.0], [2]], [70, 50], axis=0))
    rank_test = RankTest([Family("a", streams, is_lagged=is_lagged)], 1, select_backend(None))
    location = locate.locate(rank_test, rank_test.test(10, 10, 68, 110, 0), 10, 68, 110, 4)
    assert (location.split, location.interval) == (70, (70 - is_lagged, 70))


@pytest.mark.parametrize(("lengths", "kept"), [((12, 12, 12), [12, 24]), ((48, 12, 4), [48])])
def test_an_excursion_keeps_an_end_that_is_a_weak_split_but_not_one_that_is_none(lengths, kept):
    """Among 1,000 streams, 12 times against 12 are not enough, but 12 against 24 are."""
    n, points = sum(lengths), np.cumsum(lengths)[:2].tolist()
    series = np.zeros((n, 1000))
    series[:, 0] = np.repeat([1, 2, 1], lengths)
    rank_test = RankTest([Family("a", as_streams(series))], 1, select_backend(None), True)
    assert [each.split for each in prune(rank_test, Plan(n, 4), 0.01, points, set())] == kept


def test_known_changes_stay_and_the_rest_are_found_between_them():
    rank_test = rank_test_of(np.repeat([[0], [5], [0], [5]], 75, axis=0) + noise((300, 1)))
    points = isolate(rank_test, Plan(300, 4), 0.01, [149])
    assert points == [75, 149, 225]
    assert [each.split for each in prune(rank_test, Plan(300, 4), 0.01, points, {149})] == [75, 225]


def test_a_plan_has_geometric_grids_and_equal_shares_for_its_three_kinds():
    plan = Plan(40, 4)
    sizes = [4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 19, 22, 26, 31]
    assert [each[:4] for each in plan.windows(40)] == [
        (size, 4, 36 - size, max(size // 8, 1)) for size in sizes
    ]
    assert [each[:4] for each in plan.pairs(38)] == [(32, 0, 6, 2), (38, 0, 0, 2)]
    assert [each[:4] for each in plan.splits(10)] == [(at, 0, 0, 1) for at in (4, 5, 6)]
    assert [each[0] for each in plan.splits(80)[27:32]] == [31, 32, 34, 36, 38]
    costs = plan.splits(10)[0][4], plan.window_cost(26), plan.pairs(38)[0][4]
    assert np.exp(costs) == pytest.approx([6 * 3 * 4, 6 * 14 * 14, 6 * 2 * 20])
    assert plan.tests(38) == (plan.splits(38) + plan.windows(38), plan.pairs(38))


def test_rank_scores_are_centred_mid_ranks_within_each_phase():
    values = np.array([5.0, 70, 1, 90, 5, 80])
    assert rank_scores(values).tolist() == (2 * stats.rankdata(values) - 7).tolist()
    assert rank_scores(values, 2).tolist() == [2, -4, -4, 5, 2, -1]


def test_a_sparse_stream_follows_the_cycle_only_if_its_activity_does():
    """With 3 phases, the chi-squared statistic must be above 2 + 3·2."""
    times = np.arange(120)
    rows = [
        times < 30,
        times < 31,
        (times < 12) & (times % 3 == 0),
        (times < 15) & (times % 3 == 0),
    ]
    series = Series.from_dense(np.array(rows, float))
    assert follows_cycle(series, 3).tolist() == [False, True, False, True]
    assert not follows_cycle(series, 1).any()


def test_a_periodograms_autocorrelation_decays_faster_than_a_levels():
    _, rho, decay, _ = with_periodograms().adjustments(0, 120, follows_total=False).T
    assert rho.min() > 0.2
    assert decay == pytest.approx(rho ** np.array([0.5, 0.5, 1, 1]))


def test_adjacent_windows_find_changes_that_cancel_over_the_series():
    rank_test = rank_test_of(noise((800, 1)) + 6 * (np.arange(800) // 40 % 2)[:, None])
    assert isolate(rank_test, Plan(800, 4), 1e-6, []) == list(range(40, 800, 40))


def test_weaker_streams_cannot_move_a_change_far_from_the_strongest_ones_date():
    series = np.column_stack([np.arange(120) >= at for at in (55, 70, 70, 70)]) + 1.0
    rank_test = RankTest([Family("a", as_streams(series))], 1, select_backend(None), True)
    location = locate.locate(rank_test, rank_test.test(0, 0, 60, 120, 0), 0, 60, 120, 4)
    assert location.split == pytest.approx(55, abs=2)


def test_a_change_of_covariance_is_dated_by_all_the_factors_at_once():
    rank_test = with_periodograms(noise((120, 2)) * np.repeat([[1, 1e-3], [1e-3, 1]], 60, axis=0))
    assert locate.locate(rank_test, support(5, 0, 20, 0), 0, 58, 120, 4).split == 60


def test_a_change_of_spread_alone_is_dated_by_the_histograms():
    series = noise(120) * np.repeat([1, 1000], 60)
    rank_test = RankTest([Family("a", as_streams(series[:, None]))], 1, select_backend(None), True)
    assert locate.locate(rank_test, [Finding(9, 0, 0, 0, 54, 120)], 0, 54, 120, 4).split == 60


def test_many_streams_do_not_make_an_interval_surer_than_the_ranks_of_their_sum():
    series = noise((120, 16)) + np.repeat([0, 1, 3], [59, 1, 60])[:, None]
    rank_test = RankTest([Family("a", as_streams(series))], 1, select_backend(None), True)
    location = locate.locate(rank_test, rank_test.test(0, 0, 60, 120, 0), 0, 60, 120, 4)
    assert location.split == 60
    assert location.interval[0] == 59


def test_drift_is_judged_over_the_neighbouring_segments_too():
    """Between its two neighbours, the step at 150 is clean. Beyond them, the series wanders."""
    series = noise(300, 1.0) / 3
    series[130:170] = series[130] + noise(40, seed=1) / 3 + np.repeat([0, 1], 20)
    rank_test = RankTest([Family("a", as_streams(series[:, None]))], 1, select_backend(None), True)
    (change,) = prune(rank_test, Plan(300, 4), 0.01, [130, 150, 170], {130, 170})
    assert change.is_gradual
