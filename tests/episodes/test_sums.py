"""The sparse sums and the order statistics equal plain definitions."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tenseg._episodes.shared.edges import edge_ends, edge_keys
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.parts import Parts
from tenseg._episodes.shared.rhythm import Rhythm
from tenseg._episodes.shared.sums import Sums, Terms
from tenseg._tensor import as_labelled

seeds = st.integers(0, 10**6).map(np.random.default_rng)
scales = st.sampled_from([1, 32, 2**13, 2**29, 2**55])


@given(seeds, st.integers(0, 60), scales, scales, scales, st.booleans())
def test_terms_of_any_width_are_summed(rng, n, row_scale, column_scale, value_scale, is_signed):
    rows, columns = rng.integers(5, size=(2, n)) * [[row_scale], [column_scale]]
    values = rng.integers(-4 * is_signed, 5, n) * value_scale
    expected = Counter()
    for row, column, value in zip(rows, columns, values, strict=True):
        expected[row, column] += value
    sums = Terms.compact(rows, columns, values).summed()
    found = list(zip(sums.rows, sums.columns, sums.values, strict=True))
    assert found == sorted((*place, total) for place, total in expected.items() if total)


@pytest.mark.parametrize("n_accounts", [2, 128, 129, 2**31 - 1])
def test_an_edges_key_gives_back_its_ends(n_accounts):
    sources = np.array([0, n_accounts - 1, n_accounts - 2, n_accounts - 1])
    targets = np.array([n_accounts - 1, 0, n_accounts - 1, n_accounts - 2])
    keys = edge_keys(sources, targets, n_accounts)
    np.testing.assert_array_equal(edge_ends(keys, n_accounts), [sources, targets])
    np.testing.assert_array_equal(keys[1::2], keys[::2] + 1)


@pytest.mark.parametrize("spread", [1e-12, 0.1, 5])
@pytest.mark.parametrize(("n", "n_above"), [(1, 1), (8, 5), (500, 10), (30_000, 30)])
def test_a_layers_unit_is_its_percentile_or_ten_medians(small_parts, spread, n, n_above):
    small_parts(4000)
    X = np.zeros((3, 10, 10, 300))
    for layer, unit in (0, 1e-200), (2, 0.37):
        X[layer].ravel()[:n] = unit * np.random.default_rng(layer).lognormal(0, spread, n)
    tenths = Ledger(as_labelled(X), "python").scale.tenths
    for layer in 0, 2:
        ranked = np.sort(X[layer][X[layer] > 0])
        assert tenths[layer] == max(ranked[-n_above] / 10, ranked[(n - 1) // 2])


def rhythm_of(dense):
    rows, columns = dense.nonzero()
    series = Sums(rows, columns, dense[rows, columns])
    return Rhythm.of(Parts([series[rows % 2 == 0], series[rows % 2 == 1]]), dense.shape[1])


def test_the_rhythm_follows_a_crowd_and_not_a_few():
    """100 accounts make 2 transfers a period. In period 1 all make 6. In the next, four make 5."""
    dense = np.full((100, 4), 2)
    dense[:, 1], dense[:4, 2] = 6, 5
    rhythm, periods = rhythm_of(dense), np.arange(4)
    mean = (200 + 600 + (200 - 4 * 3) + 200) / 4
    levels = np.array([mean, 600, mean, mean])
    np.testing.assert_allclose(rhythm.share(periods, periods + 1), levels / levels.sum())
    np.testing.assert_allclose(rhythm.intensity(periods, periods + 1), [1, 3, 1, 1])


def test_an_extreme_intensity_is_that_of_the_median_account():
    dense = np.full((21, 5), 2)
    dense[:, 3] = [2] * 10 + [8] + [2000] * 10
    assert rhythm_of(dense).intensity(3, 4) == 4
