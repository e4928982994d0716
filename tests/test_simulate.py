import numpy as np
import pytest

import tenseg
from tenseg.simulate import SCENARIOS, ledger, sylvester, transfers
from tenseg.simulate._sylvester import _precision, solve


@pytest.mark.parametrize("structure", ["AR", "SB", "ER", "AR-small"])
def test_slices_solve_the_sylvester_equation(structure):
    rng = np.random.default_rng(0)
    a, b, c = precisions = [_precision(structure, 0, True, rng) for _ in range(3)]
    noise = rng.standard_normal((2, 20, 20, 20))
    X = solve(precisions, noise)
    total = np.einsum("ai,tijk->tajk", a, X) + np.einsum("bj,tijk->tibk", b, X) + X @ c.T
    np.testing.assert_allclose(total, noise, atol=1e-9)
    np.testing.assert_allclose(np.diag(np.linalg.inv(a)), 1)


def test_cells_are_standardised_and_then_filtered_within_each_segment():
    X, truth = sylvester("SB", "CP1", seed=4)
    filtered, _ = sylvester("SB", "CP1", autocorrelation=0.7, seed=4)
    assert truth.tolist() == [100]
    np.testing.assert_allclose(X[..., 100:].std(axis=-1, ddof=1), 1)
    np.testing.assert_array_equal(filtered[..., 100], X[..., 100])
    np.testing.assert_allclose(filtered[..., 101], X[..., 101] + 0.7 * X[..., 100])


def test_layer_swap_has_its_stated_rates():
    X, _ = ledger("layer-swap")
    assert X[..., :170].sum(axis=(1, 2)).mean(axis=1) == pytest.approx([60, 20, 40, 40], abs=2)
    assert X[..., 170:].sum(axis=(1, 2)).mean(axis=1) == pytest.approx([20, 60, 40, 40], abs=2)


@pytest.mark.parametrize(
    ("name", "cells", "factor"),
    [("pump", np.s_[0], 20), ("volume-doubles", np.s_[:], 2)],
)
def test_activity_changes_by_its_stated_factor_between_the_true_points(name, cells, factor):
    X, truth = ledger(name)
    before, during, *_ = np.split(X[cells], truth, axis=-1)
    assert during.mean() / before.mean() == pytest.approx(factor, rel=0.25)


def test_the_ring_trades_between_its_true_points():
    X, (start, end) = ledger("wash-ring")
    n_edges = np.count_nonzero(X[:2, [3, 7, 11, 15], [7, 11, 15, 3]], axis=(0, 1))
    assert np.flatnonzero(n_edges > 3)[[0, -1]].tolist() == [start, end - 1]


def test_the_seed_alone_decides_a_scenario():
    for name in SCENARIOS:
        first, again, other = (ledger(name, seed=seed)[0] for seed in (1, 1, 2))
        assert (np.array_equal(first, again), np.array_equal(first, other)) == (True, False), name


def test_an_export_holds_its_scenario():
    events = tenseg.read_events(transfers("layer-swap", seed=2)[0])
    np.testing.assert_array_equal(events.to_dense(), ledger("layer-swap", seed=2)[0])


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="layout must be one of"):
        sylvester("AR", "CP2")
    with pytest.raises(ValueError, match="only as a tensor"):
        transfers("gaussian")
