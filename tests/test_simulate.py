from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg.simulate import SCENARIOS, _sylvester, ledger, sylvester, transfers
from tenseg.simulate._ledger import _RECIPES, Draw, values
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


def test_the_default_seed_is_zero_and_an_exports_rows_are_numbered_in_time_order():
    np.testing.assert_array_equal(sylvester("AR", "CP0")[0], sylvester("AR", "CP0", seed=0)[0])
    for simulate in tenseg.simulate.market, partial(transfers, "sparse-counts"):
        frame = simulate()[0]
        assert frame.equals(simulate(seed=0)[0])
        assert frame.equals(frame.sort_values("time", kind="stable", ignore_index=True))


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="layout must be one of"):
        sylvester("AR", "CP2")
    with pytest.raises(ValueError, match="only as a tensor"):
        transfers("gaussian")


class Means:
    """A generator whose counts and factors equal their means, so that a scenario is its rates."""

    def poisson(self, rate, shape):
        return np.broadcast_to(rate, shape)

    def gamma(self, shape, scale, _):
        return shape * scale

    def lognormal(self, mean, sigma, _):
        return np.exp(mean + sigma**2 / 2)

    def standard_normal(self, shape):
        return np.zeros(shape)

    def integers(self, _):
        return 42

    def random(self, n):
        return np.arange(n) / n


def steps(*pairs):
    """A series of 300, from each level and the time at which it ends."""
    return np.repeat(pairs[::2], np.diff([0, *pairs[1::2]]))


@pytest.mark.parametrize(
    ("name", "cell", "rates"),
    [
        ("sparse-counts", (0, 0, 0), 0.06),
        ("sparse-binary", (0, 0, 0), 1),
        ("bursty-counts", (0, 0, 0), 0.6),
        ("lognormal-amounts", (0, 0, 0), 0.3 * np.exp(2)),
        ("varying-volume", (0, 0, 0), 3 * np.exp(0.125)),
        ("mostly-empty", (0, 0, 0), steps(0, 240, 0.6, 300)),
        ("one-spike", (0, 0, 0), steps(3, 42, 150, 43, 3, 300)),
        ("weekly-cycle", (0, 0, 0), np.resize([3, 3, 3, 3, 3, 0.6, 0.6], 300)),
        ("community-swap", (0, 0, 9), steps(1, 150, 0.5, 300)),
        ("community-swap", (0, 0, 10), steps(0.5, 150, 1, 300)),
        ("block-shift", (0, 9, 9), steps(0, 150, 0.5, 300)),
        ("block-shift", ([1, 0, 0], [0, 10, 0], [0, 0, 10]), 0),
        ("volume-doubles", (3, 0, 0), steps(0.6, 100, 1.2, 200, 0.6, 300)),
        ("layer-swap", (0, 0, 0), steps(60, 170, 20, 300) / 400),
        ("layer-swap", (1, 0, 0), steps(20, 170, 60, 300) / 400),
        ("layer-swap", ([2, 3], 0, 0), 40 / 400),
        ("wash-ring", (1, 15, 3), steps(0.3, 120, 1.8, 180, 0.3, 300) * np.exp(2)),
        ("wash-ring", ([2, 0], [3, 7], [7, 3]), 0.3 * np.exp(2)),
        ("pump", (0, 0, 0), steps(0.6, 200, 12, 205, 0.6, 300)),
        ("pump", (1, 0, 0), 0.6),
    ],
)
def test_a_scenario_has_its_stated_rates_and_they_change_at_its_true_points(name, cell, rates):
    draw = Draw(0)
    draw.rng, draw.rate = Means(), np.full((4, 20, 20, 1), 3.0)
    X = values(name, draw)
    np.testing.assert_allclose(X[cell], np.broadcast_to(rates, X[cell].shape))
    if truth := _RECIPES[name][1]:
        assert tuple(np.flatnonzero(np.diff(X).any(axis=(0, 1, 2))) + 1) == truth


def test_the_base_rates_have_their_stated_mean():
    assert np.mean([Draw(seed).rate.mean() for seed in range(400)]) == pytest.approx(0.49, abs=0.04)


def test_the_volume_persists_as_stated():
    logs = np.log(ledger("persistent-volume")[0].sum(axis=(0, 1, 2)))
    assert logs.std() == pytest.approx(0.4, abs=0.05)
    assert np.corrcoef(logs[1:], logs[:-1])[0, 1] == pytest.approx(0.6, abs=0.1)


def test_the_halves_of_the_senders_move_together_from_the_true_point():
    X, (split,) = ledger("groups-comove")
    logs = np.log(X.reshape(4, 2, 10, 20, 300).sum(axis=(0, 2, 3)))
    before, after = (np.corrcoef(side)[0, 1] for side in np.split(logs, [split], axis=1))
    assert (split, abs(before) < 0.2, after > 0.95) == (150, True, True)
    assert logs.std(axis=1) == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize(
    ("structure", "regime", "rho"),
    [("AR", 0, 0.2), ("AR", 1, 0.8), ("AR-small", 0, 0.4), ("AR-small", 1, 0.6)],
)
def test_an_autoregressive_covariance(structure, regime, rho):
    covariance = np.linalg.inv(_precision(structure, regime, False, None))
    np.testing.assert_allclose(covariance[2, :5], [rho**2, rho, 1, rho, rho**2])


@pytest.mark.parametrize(("regime", "rho", "size"), [(0, 0.8, 5), (1, 0.2, 10)])
def test_a_covariance_of_star_blocks(regime, rho, size):
    covariance = np.linalg.inv(_precision("SB", regime, False, np.random.default_rng(0))).round(9)
    assert not covariance[:size, size:].any()
    hub = covariance[:size].sum(axis=1).argmax()
    spoke = (hub + 1) % size
    assert sorted(covariance[hub, :size]) == [rho] * (size - 1) + [1]
    assert sorted(covariance[spoke, :size]) == [round(rho**2, 9)] * (size - 2) + [rho, 1]


@pytest.mark.parametrize(
    ("layout", "autocorrelation", "truth", "weights"),
    [
        ("CP0", 0, [], [(0.7, 0.9)]),
        ("CP1", 0, [100], [(0.7, 0.9), (0.1, 0.2)]),
        ("CP4", 0.7, [100, 150, 200, 250], [(0.7, 0.9), (0.1, 0.2)]),
        ("CP10", 0, [*range(60, 601, 60)], [(0.8, 0.9), (0.05, 0.1)]),
    ],
)
def test_the_regimes_alternate_at_the_true_points(
    monkeypatch, layout, autocorrelation, truth, weights
):
    asked = []
    monkeypatch.setattr(_sylvester, "_NODES", 2)
    monkeypatch.setattr(_sylvester, "_erdos_renyi", lambda *own: asked.append(own[:2]) or np.eye(2))
    assert sylvester("ER", layout, autocorrelation=autocorrelation)[1].tolist() == truth
    assert asked == [weights[segment % 2] for segment in range(len(truth) + 1) for _ in range(3)]


def test_the_market_holds_what_its_truth_says():
    rows, truth = tenseg.simulate.market(seed=1, flows=True)
    rows["day"] = (rows.time - pd.Timestamp("2024-01-01")).dt.days
    assert (len(rows), rows.day.max()) == (pytest.approx(45_000, rel=0.05), 269)
    assert rows.time.is_monotonic_increasing
    assert not (rows.sender == rows.receiver).any()
    assert rows.amount.median() == pytest.approx(np.exp(8) / 100, rel=0.05)
    assert np.log(rows.amount).std() == pytest.approx(2, rel=0.05)
    assert rows.sender.str.startswith("exchange").mean() == pytest.approx(0.33, abs=0.03)

    daily = rows[rows.token == "DELTA"].groupby("day").size()
    assert daily.index[daily > 200].tolist() == [*range(170, 177)]
    assert daily.loc[170:176].mean() / daily.loc[156:169].mean() == pytest.approx(20, rel=0.2)

    def planted(name):
        who = truth[name]["accounts"]
        own = rows[rows.sender.isin(who) & rows.receiver.isin(who)]
        found = (*own.token.unique(),), own.day.min(), own.day.max() + 1
        assert found == (truth[name]["layers"], truth[name]["start"], truth[name]["end"])
        return own, {*zip(own.sender, own.receiver, strict=True)}, {*pairwise([*who, who[0]])}

    ring, edges, cycle = planted("ring")
    assert (edges, len(ring)) == (cycle, pytest.approx(4 * 1.5 * 10, abs=16))
    laps, edges, cycle = planted("round trip")
    assert (edges, len(laps)) == (cycle, 15)
    np.testing.assert_allclose(laps.amount, laps.amount.iloc[0] * 0.997 ** np.arange(15), rtol=1e-6)

    chain = rows[rows.sender.str.startswith("acct-80")]
    hops = [own[-1] for own in chain.sender + chain.receiver], [own[-1] for own in chain.sender]
    assert ["".join(own) for own in hops] == ["12345666782", "01222345678"]
    assert truth["chain"]["accounts"] == tuple(chain.receiver.unique()[:-1])
    kept = np.add.reduceat(chain.amount.to_numpy(), [0, 1, 2, 5, 8, 9, 10]) / chain.amount.iloc[0]
    np.testing.assert_allclose(kept, [1, 1, 0.99, 0.98, 0.97, 0.97, 0.96], rtol=1e-6)
