"""Scores, correlations and spikes on inputs whose right answers can be worked out."""

import numpy as np
import pytest
from scipy import stats

from tenseg._result.explanation import correlations
from tenseg._result.explanation.attribution import attribute
from tenseg._result.explanation.scores import find_leading_cells
from tenseg._result.headline.extremes import Extreme, find_extremes
from tenseg._result.headline.spikes import find_spikes, height_text
from tenseg._result.headline.wandering import wandering_note
from tenseg._result.moves.noise import autocorrelations
from tenseg._result.shared.column_units import units_of
from tenseg._result.shared.precision import shows_differences
from tenseg._streams.stabilise import stabilised_rows
from tenseg._tensor import Dense, Series, as_labelled
from tenseg._tensor.gather import as_sparse


@pytest.mark.parametrize("form", [Dense, lambda X: as_sparse(Dense(X))])
def test_an_entry_is_credited_with_its_best_cell_less_what_chance_gives(form):
    """A clean step scores √36, whatever its size, and a constant scores 0."""
    X = np.zeros((3, 3, 36))
    X[0], X[1, 1] = 1, 1
    X[0, 0, 9:], X[1, 1, 9:] = 2, 5
    cells = find_leading_cells(form(X), (9, 27))
    assert (cells.keys.tolist(), cells.n_active, cells.n_moved) == ([4, 0, 1, 2], 4, 2)
    assert cells.scores == pytest.approx([6, 6, 0, 0])
    assert cells.credits[0] == pytest.approx([0.8 * np.sqrt(36 - 2 * np.log(3)), 0.8 * 6, 0])
    credited = find_leading_cells(form(X[:, 2]), (9, 27), credit=np.array([2.5, 9, 9]))
    assert (credited.scores.tolist(), credited.n_moved) == ([2.5], 0)


def test_a_sparse_series_has_the_mean_and_deviation_of_all_its_values():
    X = np.zeros((2, 2, 8))
    X[1, 0] = 0, 0, 0, 4, 10, 0, 10, 0
    (row,) = attribute(as_sparse(Dense(X)), 4).cells.values
    assert row[:5] == pytest.approx([1, 5, 4, np.sqrt(3), 5])


def test_a_column_is_stabilised_about_its_median_unless_it_is_mostly_zeros():
    rows = np.array([[10.0, 11, 7, 19, 9], [0, 0, 0, 2, 8]])
    deviations = np.array([[0, 1, -3, 9, -1], [0, 0, 0, 2, 8]])
    expected = np.arcsinh(deviations / (3 * np.array([[2], [5]])))
    assert stabilised_rows(Series.from_dense(rows)).to_dense() == pytest.approx(expected, 1e-5)
    assert units_of(np.array([1, 1.9, 2, 0.3])).tolist() == [1, 1, 2, 0.25]


def test_shown_differences_may_be_a_quarter_out():
    assert shows_differences([1000, 1008], ["1,000", "1,010"])
    assert not shows_differences([1000, 1007.9], ["1,000", "1,010"])


def test_a_pairs_score_is_its_change_over_the_standard_error_by_the_delta_method():
    rng = np.random.default_rng(3)
    X = rng.standard_t(8, (2, 1, 90)) * np.tile([0.6, 1.4], 45)
    X[1, 0, 40:] += 0.3 * X[0, 0, 40:]
    X = X.clip(-2, 2)
    (found,) = correlations.correlate(Dense(X), Dense(X), 40)
    rs, variance = [], 0
    for side in np.split(X[:, 0], [40], axis=1):
        n, (x, y) = side.shape[1], stats.zscore(side, axis=1)
        rs.append(r := np.mean(x * y))
        influence = x * y - r * (x**2 + y**2) / 2
        (rho,) = autocorrelations([influence[None]])
        variance += max(influence.var(), (1 - r**2) ** 2) / (n - 1) * (1 + rho) / (1 - rho)
    assert [*found.before, *found.after] == pytest.approx(rs, abs=1e-4)
    assert found.scores == pytest.approx([abs(rs[1] - rs[0]) / np.sqrt(variance)], abs=1e-4)
    # One pair, tested in two ways, on both sides, with the shorter segment's degrees of freedom.
    assert found.chance == pytest.approx(stats.t.isf(0.005 / 4, 39), abs=1e-4)
    assert (found.mode, found.length, found.by_cells) == (0, 2, False)


@pytest.mark.parametrize(("split", "n_modes"), [(5, 0), (6, 1), (24, 1), (25, 0)])
def test_a_correlation_needs_six_slices_on_each_side(split, n_modes):
    X = np.random.default_rng(0).standard_normal((3, 30))
    X[1] = 7
    found = correlations.correlate(Dense(X), None, split)
    assert [each.entries.tolist() for each in found] == [[0, 2]] * n_modes


def test_one_huge_slice_makes_no_correlation():
    X = np.random.default_rng(0).standard_normal((2, 1, 80))
    X[..., 60] = 30
    (found,) = correlations.correlate(Dense(X), Dense(X), 40)
    expected = np.corrcoef(np.delete(X[:, 0, 40:], 20, axis=1))[0, 1]
    assert found.after == pytest.approx([expected], abs=1e-4)


def extremes(row, period=1):
    return list(find_extremes(np.array([row], float), 1, [np.array([0, len(row)])], period))


@pytest.mark.parametrize(("peak", "is_spike"), [(4000, True), (3999, False)])
def test_four_times_the_usual_is_a_spike_even_in_wide_noise(peak, is_spike):
    row = np.tile([1, 1000, 2001], 20)
    row[32] = peak
    assert extremes(row) == [Extreme(0, 32, 33, peak, 1000, False)] * is_spike


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("margin", [0.99, 1.01])
def test_signed_noise_spikes_beyond_a_bonferroni_t_quantile(sign, margin):
    row = np.tile([-1, -1e-6, 0, 1e-6, 1], 20)
    row[54 if sign > 0 else 50] = sign * margin * stats.t.isf(1e-3 / 100, 25) / 1.476
    assert len(extremes(row)) == (margin > 1)


@pytest.mark.parametrize(("peak", "is_spike"), [(9, False), (10, True)])
def test_a_count_among_zeros_must_be_beyond_poisson_noise(peak, is_spike):
    """2·(√peak − 1) must pass 4.26, the normal quantile of 0.001 / 100."""
    assert len(extremes(peak * (np.arange(100) == 50))) == is_spike


@pytest.mark.parametrize(
    ("peak", "usual", "is_signed", "end", "text"),
    [
        (3, 2, False, 6, "reached 30 in one day, 1.5 times the usual 20"),
        (2.9, 2, False, 7, "reached 29 in one day, 9 above the usual 20, in a spike of 2 days"),
        (8, 0, False, 6, "reached 80 in one day, 80 above the usual 0"),
        (8, 2, True, 6, "reached 80 in one day, 60 above the usual 20"),
        (-8, 2, True, 6, "reached -80 in one day, 100 below the usual 20"),
    ],
)
def test_a_spikes_height_is_a_ratio_only_if_that_means_something(peak, usual, is_signed, end, text):
    assert height_text(Extreme(0, 5, end, peak, usual, is_signed), "day", scale=10) == text


@pytest.mark.parametrize(
    ("excess", "words"),
    [
        (410, "Entry 2 of mode 0 accounts for 41% of the excess."),
        (390, "No one stands out; the largest parts of the excess are entry 2 of mode 0 (39%)."),
    ],
)
def test_a_maker_has_its_usual_share_and_a_fifth_of_the_rest(excess, words):
    """Each of four entries usually has a quarter, so it needs 40%."""
    X = np.full((4, 1, 40), 10.0)
    X[:, 0, 20] += 300, 100, excess, 600 - excess
    (spike,), notes = find_spikes(as_labelled(X), np.empty(0, int), 1)
    assert (spike.size, notes) == (pytest.approx(1000 / 1040), [])
    assert (
        spike.summary
        == f"Total activity reached 1,040 in one period, 26 times the usual 40. {words}"
    )


@pytest.mark.parametrize(("n", "n_spikes"), [(9, 0), (10, 1)])
def test_a_series_needs_ten_times_to_have_a_usual_level(n, n_spikes):
    data = as_labelled(np.where(np.arange(n) == 4, 900, 10))
    assert len(find_spikes(data, np.empty(0, int), 1)[0]) == n_spikes


@pytest.mark.parametrize(("step", "n_notes"), [(7.2, 1), (7.0, 0)])
def test_a_series_wanders_if_its_weeks_range_over_five_times_the_noise(step, n_notes):
    """Steps of 2 are those of noise of √2. Each week starts low, so its median is its low value."""
    x = 100 + np.tile([0, 2, 0, 2, 0, 2, 0], 3) + np.repeat([0, 2, step], 7)
    notes = wandering_note(as_labelled(x), 1, None)
    assert len(notes) == n_notes
    for note in notes:
        assert "the series does move: it is 100 near index 3, then 107 near index 17." in note
