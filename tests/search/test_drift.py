import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from tenseg._search.calibrated import drift

NOISE = np.random.default_rng(0).standard_normal(300)
STEP = np.arange(300) >= 150


def test_the_whitening_is_that_of_each_model():
    table = np.random.default_rng(1).standard_normal((12, 3))
    for (phi, theta), products, log_determinant in zip(
        drift._MODELS, *drift._whitened(table), strict=True
    ):
        response = lfilter([1, -theta], [1, -phi], np.eye(1, 5000)[0])
        covariance = toeplitz([response[lag:] @ response[: 5000 - lag] for lag in range(12)])
        np.testing.assert_allclose(products, table.T @ np.linalg.solve(covariance, table))
        assert log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-9)


@pytest.mark.parametrize(
    ("values", "is_gradual"),
    [
        (NOISE + 0.7 * STEP, False),
        (NOISE.cumsum(), True),
        (NOISE.cumsum() + 12 * STEP, False),
        (NOISE + np.linspace(0, 2, 300), True),
        (NOISE + np.linspace(0, 2, 300) + 3 * STEP, False),
        (1.0 * STEP, False),
    ],
)
def test_drift_and_trends_are_told_from_steps(values, is_gradual):
    assert (drift.step_z(values, [150], 150) < drift.LEAST_Z) == is_gradual


def test_a_faint_trend_in_white_noise_is_gradual():
    assert drift.step_z(NOISE + np.linspace(0, 1.5, 300), [150], 150) < drift.LEAST_Z
