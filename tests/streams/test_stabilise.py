"""The transforms that shorten heavy tails and take out the data's units."""

import numpy as np
import pytest

from tenseg._streams.columns import stabilised_columns
from tenseg._streams.levels import levels_of
from tenseg._streams.stabilise import Stabiliser, stabilised_rows
from tenseg._tensor import Dense, Series


def test_the_stabiliser_is_asinh():
    values = np.array([-1e9, -1, 0, 1e-12, 1e-4, 3, 1e100])
    np.testing.assert_allclose(Stabiliser(0.0, 2.0)(values), np.arcsinh(values / 2), rtol=1e-10)


@pytest.mark.parametrize("size", [1.0, 1e-200, 1e200])
def test_the_stabilisers_scale_is_the_geometric_mean_of_the_non_zeros(size):
    values = size * np.random.default_rng(0).lognormal(0, 3, (3, 37))
    values[:, ::5] = 0
    expected = np.exp(np.log(values[values > 0]).mean())
    assert Stabiliser.fit(Dense(values)).scale == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("values", "origin", "scale"),
    [([0, 2, 8], 0, 4), ([10, 12, 18], 10, 4), ([-10, -12, -18], -10, 4), ([-2, 0, 8], 0, 12)],
)
def test_the_origin_is_nearest_zero_and_signed_data_has_a_wider_scale(values, origin, scale):
    values = np.array(values, float)
    fitted = Stabiliser.fit(Dense(values[None]))
    assert (fitted.origin, fitted.scale) == (origin, pytest.approx(scale))
    assert fitted(values) == pytest.approx(np.arcsinh((values - origin) / scale))
    assert fitted.undo(fitted(values)) == pytest.approx(values)
    assert Stabiliser.fit(Dense(values[None]), keep_origin=True).origin == 0


def test_the_largest_floats_stay_finite():
    values = np.array([[-1.7e308, 1.7e308, 1.7e308, 1.6e308]])
    assert np.isfinite(Stabiliser.fit(Dense(values)).apply(Dense(values)).array).all()
    assert np.isfinite(Stabiliser(0.0, 1e-300)(values)).all()
    assert np.sign(stabilised_rows(Series.from_dense(values)).values).tolist() == [-1, 1, 1, -1]


def test_each_row_is_stabilised_about_its_median_and_a_sparse_one_stays_sparse():
    rows = [[0, 0, 2, 0, 6, 0], [9, 10, 10, 12, 90, 10], [7] * 6, [0, 0, 0, 2, 2, 2], [0] * 6]
    rows = np.array(rows, float)
    ratios = [[0, 0, 0.5, 0, 1.5, 0], [-0.5, 0, 0, 1, 40, 0], [0] * 6, [-1] * 3 + [1] * 3, [0] * 6]
    expected = np.arcsinh(np.array(ratios) / 3)
    for unit in 1, 2.0**-1000, 2.0**1000:
        stabilised = stabilised_rows(Series.from_dense(unit * rows))
        np.testing.assert_allclose(stabilised.to_dense(), expected)
        assert stabilised.counts.tolist() == [2, 3, 0, 6, 0]
    np.testing.assert_allclose(stabilised_columns(Dense(rows)).array, expected, rtol=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_levels_of_counts_are_anscombes(unit):
    counts = np.array([0.0, 1, 2, 8, 30])
    (levels,), (variances,) = levels_of(unit * counts[None])
    assert levels == pytest.approx(2 * np.arcsinh(np.sqrt(counts / 2)))
    # A Poisson count has the variance x, and the level's slope is 1 / √(x·(x + 2)).
    assert variances == pytest.approx(1 / (counts + 2))


def test_the_logarithm_stops_at_a_fiftieth_of_the_typical_amount():
    amounts = np.array([0, 1e-4, 1e3, 1e4, 1e5])  # Their geometric mean is 100.
    assert levels_of(amounts[None])[0][0] == pytest.approx(2 * np.arcsinh(np.sqrt(amounts / 2)))


def test_only_the_part_above_a_streams_least_value_has_poisson_noise():
    (variances,) = levels_of(np.array([[1000.0, 1001, 1009]]))[1]
    slopes_squared = 1 / (np.array([1001, 1002, 1010]) * np.array([1020, 1021, 1029]))
    assert variances == pytest.approx([1, 2, 10] * slopes_squared, rel=1e-3)


def test_a_signed_stream_is_only_scaled_and_has_the_noise_of_rounding():
    levels, variances = levels_of(np.array([[-10.0, 1, 3]]))
    assert levels.tolist() == [[-1, 0.1, 0.3]]
    assert variances[0] == pytest.approx([(0.2 / 2) ** 2] * 3)
