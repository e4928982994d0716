"""The rankings against their formulas, and the sparse route against the dense one."""

import numpy as np
import pytest
from scipy import sparse

from tenseg._result.explanation import scores
from tenseg._result.explanation.attribution import attribute
from tenseg._result.explanation.scores import largest
from tenseg._tensor import Dense, Sparse


def sparse_tensor(X):
    where = np.nonzero(X)
    return Sparse.from_entries(X.shape, where, X[where])


def assert_same_rankings(ours, theirs):
    pairs = zip(*([each.total, *each.modes, each.cells] for each in (ours, theirs)), strict=True)
    for a, b in pairs:
        np.testing.assert_array_equal(a.coords, b.coords)
        np.testing.assert_allclose(a.values, b.values, 1e-9, 1e-9)
        np.testing.assert_allclose(a.rows.to_dense(), b.rows.to_dense(), 1e-9, 1e-9)
        assert (a.n_active, a.n_moved) == (b.n_active, b.n_moved)


def test_a_cells_score_is_root_n_times_its_correlation_with_the_second_segment():
    X = np.random.default_rng(0).poisson(np.repeat([1, 2], [25, 15]), (3, 4, 40))
    stabilised = np.arcsinh(X / np.exp(np.log(X[X > 0]).mean()))
    cells = attribute(sparse_tensor(X), 25).cells
    expected = [
        [abs(np.corrcoef(z, np.arange(40) >= 25)[0, 1]) * np.sqrt(40) for z in (y, y != 0, y**2)]
        for y in stabilised[cells.coords]
    ]
    assert cells.values[:, -1] == pytest.approx(np.max(expected, axis=1), 1e-5)
    assert (np.diff(cells.values[:, -1]) <= 0).all()
    chance = np.sqrt(-40 * np.expm1(-2 * np.log(100 * 12) / 38))
    assert 0 < cells.n_moved == np.sum(cells.values[:, -1] > chance) < cells.n_active == 12


@pytest.mark.parametrize("run", [50, 2**17])
@pytest.mark.parametrize("kind", ["counts", "amounts", "signed"])
def test_sparse_data_is_ranked_as_dense_data_is(monkeypatch, run, kind):
    monkeypatch.setattr(scores, "_RUN", run)
    rng = np.random.default_rng(0)
    rates = np.full((2, 150, 150, 30), 0.002)
    rates[1, :4, :4, 18:] = 1
    X = rng.poisson(rates).astype(float)
    if kind != "counts":
        X *= rng.lognormal(0, 2, X.shape) if kind == "amounts" else rng.normal(size=X.shape)
    found = attribute(sparse_tensor(X), 18)
    assert found.cells.n_active > len(found.cells.values) == 1000
    assert_same_rankings(found, attribute(Dense(X), 18))


def test_a_mode_with_more_than_2_to_the_32_entries_and_times():
    rng, n_times = np.random.default_rng(0), 70_000
    entries, times = rng.integers(30, size=900), rng.integers(n_times, size=900)
    narrow, wide = (
        attribute(
            Sparse.from_entries(
                (30 * step, 2, n_times), (step * entries, times % 2, times), np.ones(900)
            ),
            20_000,
        ).modes[0]
        for step in (1, 5000)
    )
    assert wide.coords[0].tolist() == (5000 * narrow.coords[0]).tolist()
    np.testing.assert_allclose(wide.values, narrow.values)


def test_the_leading_totals_of_a_long_mode_are_in_the_datas_units():
    X = sparse.random_array((5000, 40), density=0.02, rng=np.random.default_rng(0)).toarray()
    X = np.stack([X, 3 * X[::-1]], axis=1)
    ranking = attribute(sparse_tensor(X), 10).modes[0]
    totals = X.sum(axis=1)[ranking.coords[0]]
    assert ranking.values[:, 0] == pytest.approx(totals[:, :10].mean(axis=1))
    assert ranking.values[:, 4] == pytest.approx(totals[:, 10:].std(axis=1))
    assert ranking.rows.to_dense() == pytest.approx(totals)


@pytest.mark.parametrize("count", [1, 7, 50, 200])
def test_ties_go_to_the_next_array_and_then_to_the_first_position(count):
    first, second = np.random.default_rng(0).integers(4, size=(2, 100)).astype(float)
    assert largest(count, first, second).tolist() == sorted(np.lexsort((-second, -first))[:count])


def test_an_entry_does_not_score_by_the_luck_of_its_many_cells():
    found = attribute(Dense(np.random.default_rng(0).poisson(3.0, (30, 400, 60)) * 1.0), 30)
    assert found.cells.values[0, -1] > 3.5
    assert np.median(found.modes[0].values[:, -1]) < 1.8


def test_a_clean_step_beats_chance_even_in_short_segments():
    """Here no score can exceed √8, which is below the normal distribution's cut-off."""
    X = np.random.default_rng(0).poisson(3.0, (4, 4, 8)) * 1.0
    X[1, 2] = np.repeat([0, 5], 4)
    cells = attribute(Dense(X), 4).cells
    assert (cells.n_moved, cells.coords[0][0], cells.coords[1][0]) == (1, 1, 2)


@pytest.mark.parametrize("unit", [2.0**-400, 2.0**400])
def test_means_are_in_the_datas_units_however_extreme(counts, unit):
    ours, expected = (attribute(Dense(counts * each), 70) for each in (unit, 1))
    for a, b in (ours.total, expected.total), (ours.modes[0], expected.modes[0]):
        np.testing.assert_allclose(a.values / [*[unit] * 5, 1], b.values, 1e-5)
