"""The two-sample tests against their formulas, worked out another way."""

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.signal import lfilter

from tenseg._result.moves import noise


@pytest.mark.parametrize(
    ("n", "at_least", "count"),
    [(4, 0, 0), (5, 0, 1), (14, 0, 2), (15, 0, 3), (40, 0, 3), (4, 1, 1), (3, 1, 0), (1, 1, 0)],
)
def test_a_fifth_of_the_values_and_at_most_three_are_pulled_in_at_each_end(n, at_least, count):
    values = np.random.default_rng(0).permutation(n) * 1.0
    expected = values.clip(count, n - 1 - count)
    np.testing.assert_array_equal(noise.winsorised(values, at_least), expected)


def test_medians_are_compared_against_the_noise_of_the_steps():
    row = np.array([[9.0, 1, 3, 2, 4, 10, 12, 11, 14, 12, 0]])
    # The squared steps are 64 4 1 4 36 4 1 9 4 144, and the largest two become 36.
    variance = 135 / 10 / (2 * 0.68) + 0.5
    t, p = noise.compare_medians(row, np.array([0.5]), 5, 3)
    assert t == pytest.approx([(11 - 3) / np.sqrt(1.47 * variance * 2 / 3)])
    assert p == pytest.approx(2 * stats.t.sf(t, 5))
    t, _ = noise.compare_medians(row, np.array([0.5]), 9, 3)
    assert t == pytest.approx([(6 - 12) / np.sqrt(1.47 * variance * (1 / 3 + 1 / 2))])


@pytest.mark.parametrize(("split", "count"), [(14, 1), (14, 9), (5, 5), (20, 3)])
def test_presence_on_one_side_has_twice_fishers_one_sided_p_value(split, count):
    row = (np.arange(28) < count)[None] * 2.5
    expected = 2 * stats.hypergeom.pmf(count, 28, count, split)
    assert noise.compare_presence(row, split) == pytest.approx([expected])
    assert noise.compare_presence(row[:, ::-1], 28 - split) == pytest.approx([expected])


def test_autocorrelation_is_corrected_for_bias_and_floored_at_the_median():
    rows = np.array([[1.0, 1, -1, -1] * 5, [1, -1] * 10, [1] * 5 + [-1] * 10 + [1] * 5])
    raw = np.array([1, 1, 15]) / 20
    assert noise.autocorrelations([rows]) == pytest.approx(raw + (1 + 3 * raw) / 20)
    assert noise.autocorrelations([rows, rows]) == pytest.approx(raw + (1 + 3 * raw) / 20)
    assert noise.autocorrelations([rows[1:2]]).tolist() == [0]
    assert noise.autocorrelations([np.linspace(-1, 1, 200)[None]]).tolist() == [0.95]


@pytest.mark.parametrize(("a", "b", "cuts"), [(12, 30, (2, 3)), (25, 9, (3, 1))])
def test_means_are_compared_by_the_covariance_of_an_ar1(a, b, cuts):
    row = lfilter([1], [1, -0.7], np.random.default_rng(1).standard_normal(a + b))
    row[a:] += 1
    sides = [
        side.clip(*np.sort(side)[[cut, -1 - cut]])
        for side, cut in zip(np.split(row, [a]), cuts, strict=True)
    ]
    (rho,) = noise.autocorrelations([(side - side.mean())[None] for side in sides])
    assert 0.2 < rho < 0.9
    white = drifting = 0.01 * (1 / a + 1 / b)
    for side, cut in zip(sides, cuts, strict=True):
        n = len(side)
        variance = side.var() * (n / (n - 2 * cut)) ** 2
        white += variance / (n - 1)
        drifting += variance / np.trace((np.eye(n) - 1 / n) @ linalg.toeplitz(rho ** np.arange(n)))
    contrast = np.repeat([-1 / a, 1 / b], [a, b])
    drifting *= contrast @ linalg.toeplitz(rho ** np.arange(a + b)) @ contrast / (1 / a + 1 / b)
    shift, freedom = sides[1].mean() - sides[0].mean(), a + b - 2
    fewer = freedom * (1 - rho**2) / (1 + rho**2)
    expected = [
        shift / np.sqrt(white),
        2 * stats.t.sf(abs(shift) / np.sqrt(white), freedom),
        2 * stats.t.sf(abs(shift) / np.sqrt(drifting), fewer),
    ]
    assert np.ravel(noise.compare_means(row[None], np.array([0.01]), a)) == pytest.approx(expected)
