from contextlib import nullcontext
from unittest import mock

import dask.array
import numpy as np
import pytest
from scipy import sparse
from scipy.signal import lfilter

import tenseg
from tenseg import Calibrated
from tenseg._methods import calibrated, limits
from tenseg._search.calibrated import whole_slices
from tenseg._streams.cycle import Cycle
from tenseg._tensor import as_labelled, tensor_of
from tenseg.simulate import SCENARIOS, ledger

#: For the tests at so low an alpha that the whole-slice test would draw a million.
few_permutations = mock.patch.object(whole_slices, "_MOST_PERMUTATIONS", 10_000)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario(name):
    X, truth = ledger(name, seed=1)
    result = tenseg.detect(X)
    assert result.change_points == pytest.approx(truth, abs=2 if name == "pump" else 5)
    assert (result.p_values < 0.01).all()
    assert (result.intervals[:, 0] <= result.change_points).all()
    assert (result.change_points <= result.intervals[:, 1]).all()
    assert not result.gradual.any()


def test_many_alternating_changes_under_autocorrelation():
    X, truth = tenseg.simulate.sylvester("AR", "CP4", autocorrelation=0.7, seed=1)
    assert tenseg.detect(X).change_points == pytest.approx(truth, abs=2)


def test_alpha_bounds_the_false_alarms():
    rng = np.random.default_rng(0)
    runs = [
        tenseg.detect(rng.standard_cauchy((40, 2)), method=Calibrated(alpha=0.9))
        for _ in range(150)
    ]
    lowest = np.array([run.p_values.min(initial=1) for run in runs])
    # A p-value is below alpha exactly when that alpha would report its change.
    assert np.mean(lowest < 0.9) > 0.05
    for alpha in 0.01, 0.05, 0.2:
        assert np.mean(lowest < alpha) <= alpha


@few_permutations
def test_a_change_is_reported_only_below_alpha():
    X = np.random.default_rng(0).standard_normal(200) + 1.6 * (np.arange(200) >= 100)
    (p_value,) = tenseg.detect(X, method=Calibrated(alpha=1e-4)).p_values
    assert p_value < 1e-4
    assert len(tenseg.detect(X, method=Calibrated(alpha=p_value / 2)).change_points) == 0


@pytest.mark.parametrize(("n", "start"), [(16, 8), (24, 20), (200, 196)])
def test_short_series_and_the_newest_slices(n, start):
    rates = np.full((4, 6, 6, n), 0.5)
    rates[0, ..., start:] *= 10
    result = tenseg.detect(np.random.default_rng(0).poisson(rates))
    assert result.change_points.tolist() == [start]
    assert (result.explain(0).kind, result.explain(0).top(0).index[0]) == ("shift", 0)


def regrouping():
    rng = np.random.default_rng(0)
    groups = np.repeat(rng.integers(4, size=(80, 2)), 100, axis=1)
    return sparse.coo_array(rng.poisson(np.where(groups[:, None] == groups, 0.04, 0.02)))


def test_a_network_that_regroups_is_found_though_no_one_stands_out():
    assert tenseg.detect(regrouping()).change_points == pytest.approx([100], abs=5)


def test_the_whole_slice_test_stays_on_at_a_low_alpha():
    result = tenseg.detect(regrouping(), method=Calibrated(alpha=3e-4))
    assert (result.change_points, result.notes) == (pytest.approx([100], abs=5), ())
    assert result.p_values[0] < 3e-4


@few_permutations
def test_a_change_that_it_cannot_confirm_at_so_low_an_alpha_gets_a_note():
    result = tenseg.detect(regrouping(), method=Calibrated(alpha=1e-9))
    assert not len(result.change_points)
    index = tenseg.detect(regrouping()).change_points[0]
    assert f"finds a change at index {index} with a p-value of 0.001" in result.notes[0]


def test_wandering_volume_is_gradual_and_a_step_in_it_is_not():
    rng = np.random.default_rng(3)
    rates = np.exp(lfilter([1], [1, -0.98], rng.normal(0, 0.12, 300))) * np.ones((2, 6, 6, 1))
    drifting = tenseg.detect(rng.poisson(rates))
    assert drifting.gradual.size
    assert drifting.gradual.all()
    result = tenseg.detect(rng.poisson(rates * np.repeat([1, 8], [270, 30])))
    assert result.change_points[~result.gradual].tolist() == [270]
    above, below = str(result).split("Gradual changes")
    assert (" 270 " in above, " 270 " in below) == (True, False)


def test_sizes_are_the_share_of_activity_that_moved():
    rates = np.full((4, 5, 5, 240), 5.0)
    rates[..., 60:] *= 2
    rates[0, ..., 120:] = 0
    rates[..., 180:] *= 20
    result = tenseg.detect(np.random.default_rng(0).poisson(rates))
    assert result.change_points.tolist() == [60, 120, 180]
    assert result.sizes == pytest.approx([0.5, 0.25, 0.95], abs=0.01)
    assert result.to_frame()["size"].tolist() == result.sizes.tolist()
    assert " 95% " in str(result).splitlines()[-1]


@pytest.mark.parametrize("n_columns", [3, 200])
def test_a_matrixs_size_is_that_of_the_column_that_changed(n_columns):
    X = np.random.default_rng(0).standard_normal((200, n_columns))
    X[:, 1] += np.repeat([990, 1000], [120, 80])
    before, after = np.median(X[113:127, 1].reshape(2, 7), axis=1)
    assert tenseg.detect(X).sizes == pytest.approx([1 - before / after])


@pytest.mark.parametrize("n_columns", [32, 33])
def test_a_column_that_starts_late_sets_the_size(n_columns):
    X = np.random.default_rng(0).standard_normal((300, n_columns))
    X[:, 0] = np.repeat([0, 1000], [200, 100])
    assert tenseg.detect(X).sizes == pytest.approx([1])


def test_min_size_is_the_shortest_segment():
    X = ledger("pump", seed=1)[0][:2, :8, :8]
    assert np.diff(tenseg.detect(X).segments).min() == 5
    assert np.diff(tenseg.detect(X, method=Calibrated(min_size=12)).segments).min() >= 12


def test_a_known_cycle_neither_is_a_change_nor_hides_one():
    rates = np.tile(np.repeat([2.0, 30.0], 24), 10) * np.repeat([1, 1.8], [300, 180])
    X = np.random.default_rng(0).poisson(rates, (3, 3, 480))
    assert tenseg.detect(X, method=Calibrated(period=48)).change_points == pytest.approx(
        [300], abs=2
    )
    assert len(tenseg.detect(X).change_points) > 1


def test_a_period_does_not_hide_a_sparse_ring():
    rates = np.tile(0.01 * (1.2 + np.sin(np.arange(720) * np.pi / 12)), (20, 20, 1))
    rates[[1, 2, 3], [2, 3, 1], 480:] += 0.15
    result = tenseg.detect(np.random.default_rng(0).poisson(rates), method=Calibrated(period=24))
    assert result.change_points == pytest.approx([480], abs=12)


def test_few_cycles_get_a_warning(counts):
    with pytest.warns(tenseg.TensegWarning, match="under 5 cycles"):
        tenseg.detect(counts, method=Calibrated(period=40))


def test_a_trend_is_recognised():
    X = np.random.default_rng(0).poisson(np.linspace(1, 4, 300), (2, 6, 6, 300))
    result = tenseg.detect(X)
    assert len(result.change_points) > 1
    assert result.gradual.mean() > 0.7
    assert "steady trend" in str(result)
    assert result.explain(result.gradual.argmax()).kind == "trend"


def test_a_huge_step_shows_through_strong_autocorrelation():
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((300, 3)), axis=0)
    noise[150:, 0] += 50
    assert tenseg.detect(noise).change_points.tolist() == [150]


@pytest.mark.parametrize("n_columns", [3, 32, 33, 700])
@pytest.mark.parametrize("options", [{}, {"rank": 2}, {"decomposition": "hosvd"}])
def test_columns_may_have_any_units_and_offsets(n_columns, options):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, n_columns))
    X[120:, 1] += 5
    units, offsets = 10.0 ** rng.integers(-9, 9, n_columns), rng.choice([0, 1e8], n_columns)
    offsets[1] = 1e8
    plain, scaled = (tenseg.detect(each, **options) for each in (X, (X + offsets) * units))
    assert scaled.change_points.tolist() == plain.change_points.tolist() == [120]
    assert scaled.explain(0).top(0).index[0] == 1


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, dask.array.from_array])
def test_one_large_column_among_sparse_counts(form):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.05, (200, 60)).astype(float)
    X[:, 7] = 1e8 + rng.standard_normal(200) + 5 * (np.arange(200) >= 120)
    assert tenseg.detect(form(X)).change_points.tolist() == [120]


def test_a_mostly_empty_matrix_is_counts_in_one_unit():
    """So a small account that arrives is no change, and a size is a share of all the activity."""
    rates = np.full((300, 200), 0.1) * np.repeat([1, 4], 150)[:, None]
    rates[:, 0], rates[:, 1] = 20, np.repeat([0, 0.1], [100, 200])
    result = tenseg.detect(X := np.random.default_rng(0).poisson(rates))
    before, after = np.median(X[143:157].sum(axis=1).reshape(2, 7), axis=1)
    assert result.change_points.tolist() == [150]
    assert result.sizes == pytest.approx([1 - before / after])


def test_a_wide_matrix_of_counts_is_also_judged_by_its_total():
    rng = np.random.default_rng(0)
    rates = np.exp(lfilter([1], [1, -0.8], rng.normal(0, 0.15, 300)))[:, None] * np.full(400, 1.0)
    rates[150:157] *= 0.1
    assert tenseg.detect(rng.poisson(rates)).change_points.tolist() == [150, 157]


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_vast_series_of_empty_periods_is_refused(method):
    cells = np.random.default_rng(0).integers([[50], [50], [900_000]], size=(3, 5000))
    X = sparse.coo_array((np.ones(5000), tuple(cells)), (50, 50, 900_000))
    empty = 900_000 - len(set(cells[2]))
    with pytest.raises(ValueError, match=f"900,000 periods, of which {empty:,} are empty.*auto"):
        tenseg.detect(X, method=method)


def test_a_long_series_that_is_often_active_is_not_refused(monkeypatch, counts):
    monkeypatch.setattr("tenseg._methods.limits._MANY_SLICES", 100)
    X = counts * (np.arange(120) % 2)
    assert tenseg.detect(sparse.coo_array(X)).change_points == pytest.approx([70], abs=2)


def test_streams_that_would_not_fit_in_memory_are_refused(counts, monkeypatch):
    monkeypatch.setattr("tenseg._base.checks.memory_size", lambda: 20_000)
    with pytest.raises(ValueError, match=r"streams of 120 times would need .* longer periods"):
        tenseg.detect(counts)


def test_a_tensor_far_from_zero_keeps_its_change(counts):
    assert tenseg.detect(counts + 1e12).change_points.tolist() == [70]


def test_idle_accounts_change_nothing():
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.gamma(0.02, size=(2, 400, 3, 1)) * np.repeat([1, 3], 40)).astype(float)
    dense, stored = tenseg.detect(X), tenseg.detect(sparse.coo_array(X))
    np.testing.assert_allclose(stored.factors, dense.factors, atol=1e-8)
    assert stored.change_points.tolist() == dense.change_points.tolist() == [40]


def test_a_ring_in_a_vast_sparse_ledger():
    rng, n = np.random.default_rng(0), 10**6
    cells = rng.integers([[3], [n], [n], [200]], size=(4, 5000))
    ring = [
        np.zeros(30, int),
        np.repeat([1, 2, 3], 10),
        np.repeat([2, 3, 1], 10),
        np.tile(range(90, 100), 3),
    ]
    X = sparse.coo_array((np.ones(5030), tuple(np.hstack([cells, ring]))), (3, n, n, 200))
    result = tenseg.detect(X)
    assert result.change_points.tolist() == [90, 100]
    assert set(result.explain(0).top(1, 3).index) == {1, 2, 3}


@pytest.mark.parametrize(
    ("n", "method"),
    [(12, Calibrated()), (60, Calibrated(alpha=1e-30)), (60, Calibrated(min_size=31))],
)
@few_permutations
def test_a_hopelessly_short_series_gets_a_warning(n, method):
    with pytest.warns(tenseg.TensegWarning, match="too short"):
        assert not len(tenseg.detect(np.arange(n) >= n // 2, method=method).change_points)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0},
        {"alpha": 1},
        {"alpha": np.nan},
        {"alpha": "1%"},
        {"min_size": 0},
        {"period": 7.5},
        {"period": "weekly"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        Calibrated(**options)


def test_a_period_needs_two_cycles(counts):
    with pytest.raises(ValueError, match="two whole cycles"):
        tenseg.detect(counts, method=Calibrated(period=61))


def test_ethereum_launches_whatever_the_seed_or_numbering(real_data):
    with pytest.warns(tenseg.TensegWarning, match="last period looks partial"):
        events = tenseg.read_events(
            sorted(real_data.glob("ethereum/*.gz")), columns="from,to,time,x"
        )
    assert (events.shape, events.nnz) == ((6, 449, 449, 285), 18_648)
    result = tenseg.detect(events)
    points = result.change_points.tolist()
    for token, day in ("zrx", 24), ("decentraland", 80), ("cybermiles", 133):
        explanation = result.explain(points.index(day))
        assert explanation.top("layer").index[0] == token
        assert explanation.summary.startswith(f"Layer {token} became active")
    weekly = tenseg.detect(events, method=Calibrated(period=7)).change_points.tolist()
    assert {24, 80, 133} <= set(weekly)
    assert max(len(points), len(weekly)) <= 20
    X, numbers = events.to_coo(), np.random.default_rng(0).permutation(449)
    layer, source, target, time = X.coords
    renumbered = sparse.coo_array(
        (X.data, (layer, numbers[source], numbers[target], time)), X.shape
    )
    assert tenseg.detect(renumbered, seed=5).change_points.tolist() == points


@pytest.mark.filterwarnings("ignore::tenseg.TensegWarning")
@pytest.mark.parametrize(("name", "day"), [("terraforms", "2022-01-11"), ("centra", "2018-04-03")])
def test_real_surges_are_dated_and_explained(real_data, name, day):
    result = tenseg.detect(tenseg.read_events(real_data / f"tokens/{name}.csv.gz"))
    explanation = result.explain(result.times.get_loc(day))
    assert (explanation.kind, explanation.summary[:19]) == ("volume", "Total activity rose")


@pytest.mark.parametrize(
    ("n_times", "period", "options", "is_possible"),
    [
        # A perfect split of 13 times has a chance of 2 / 1,716, and one of 14 has 2 / 3,432.
        (13, 1, {}, False),
        (14, 1, {}, True),
        (14, 1, {"alpha": 0.005}, False),
        (14, 1, {"min_size": 7}, True),
        (14, 1, {"min_size": 8}, False),
        # Each phase has its own order: 2 / 35² against 2 / 70².
        (15, 2, {}, False),
        (16, 2, {}, True),
    ],
)
def test_the_shortest_series_that_can_have_a_change(n_times, period, options, is_possible):
    assert calibrated._can_reach_alpha(Calibrated(**options), n_times, period) == is_possible


def test_the_limits_on_length_are_inclusive():
    calibrated.check_length(Calibrated(), 3)
    calibrated.check_length(Calibrated(period=5), 10)
    calibrated.warn_if_few_cycles(35, 7)
    with pytest.warns(tenseg.TensegWarning, match="period=7 leaves under 5 cycles"):
        calibrated.warn_if_few_cycles(34, 7)
    with pytest.raises(ValueError, match="X has too few times: 2, and at least 3"):
        calibrated.check_length(Calibrated(), 2)


@pytest.mark.parametrize(("n_times", "n_active"), [(100, 1), (120, 6), (120, 5)])
def test_a_long_series_is_refused_if_over_95_percent_of_it_is_empty(monkeypatch, n_times, n_active):
    monkeypatch.setattr(limits, "_MANY_SLICES", 100)
    X = np.ones((2, 2, 1)) * (np.arange(n_times) < n_active)
    limits.refuse_empty_length(tensor_of(as_labelled(X)))
    with pytest.raises(ValueError, match="115 are empty") if n_active == 5 else nullcontext():
        limits.refuse_empty_length(tensor_of(as_labelled(sparse.coo_array(X))))


def test_only_a_strong_cycle_gets_advice():
    weak, strong = (calibrated.cycle_notes(Calibrated(), Cycle(7, None, s)) for s in (0.3, 0.31))
    assert weak == ()
    assert strong[0].startswith("The data has a strong regular cycle of 7 periods")
