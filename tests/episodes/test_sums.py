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


def plain_rhythm(dense):
    """Each period's share and intensity, worked out one period at a time."""
    median, levels, caps, means, middles = np.median(dense[dense > 0]), [], [], [], []
    for column in dense.T:
        own = sorted(column[column > 0].tolist())
        cap = own[-5] if len(own) >= 5 else median
        capped = sum(min(value, cap) for value in own)
        levels.append(max(2 * capped - sum(own), min(capped, 5 * cap)))
        caps.append(cap)
        means.append(capped / len(own) if own else 0)
        middles.append(own[(len(own) - 1) // 2] / median if own else 0)
    most, usual = 30 * np.median(levels), np.median([mean for mean in means if mean])
    levels = [own if own >= 50 * c else min(own, most) for own, c in zip(levels, caps, strict=True)]
    levels = np.maximum(levels, np.mean(levels) or 1)
    intensities = [
        max(1, mean / usual if mean / usual <= 30 else min(middle, mean / usual))
        for mean, middle in zip(means, middles, strict=True)
    ]
    return levels / levels.sum(), intensities


@given(seeds)
def test_the_rhythm_equals_its_definition(rng):
    dense = np.zeros((80, 15), int)
    for column in dense.T:
        n = rng.choice([0, 1, 4, 5, 6, 9, 49, 50, 80])
        column[:n] = rng.choice([1, 2, 2, 61, 900]) * rng.geometric(rng.choice([0.2, 1, 1]), n)
    dense[0, 0] += 1
    rhythm, periods = rhythm_of(dense), np.arange(15)
    found = rhythm.share(periods, periods + 1), rhythm.intensity(periods, periods + 1)
    np.testing.assert_allclose(found, plain_rhythm(dense))


def test_a_stream_of_sums_is_added_up_as_it_comes(small_parts, monkeypatch):
    small_parts(2)
    sizes, add = [], Sums.add
    monkeypatch.setattr(Sums, "add", lambda terms: sizes.append(len(terms)) or add(terms))
    total = Sums.add_stream(Sums.count(np.array([0, 1]), np.array([7, 7])) for _ in range(50))
    assert (total.rows.tolist(), total.values.tolist()) == ([0, 1], [50, 50])
    assert max(sizes) < 10
