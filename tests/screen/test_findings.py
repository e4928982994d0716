import re

import numpy as np
import pandas as pd
import pytest

import tenseg


def screened(*parts, **options):
    return tenseg.screen(tenseg.read_events(pd.concat(parts), weight="amount"), **options)


def told(table, layer):
    return table[table.layer == layer][["kind", "start"]].to_numpy().tolist()


@pytest.fixture(scope="module")
def table(market):
    return screened(market)


def summaries(table, layer):
    return table.summary[table.layer == layer].tolist()


def test_each_story_is_dated_in_its_own_layer_and_no_other_is_listed(table):
    assert {layer: told(table, layer) for layer in table.layer} == {
        "PUMP": [["rise", 40], ["fall", 47]],
        "RING": [["rise", 60]],
        "LATE": [["launch", 25]],
        "DEAD": [["silence", 90]],
        "SPIKE": [["spike", 70]],
        "WHALE": [["rise", 80]],
    }
    assert (table.time == pd.Timestamp("2024-01-01") + pd.to_timedelta(table.start, "D")).all()
    assert (table.p_value.isna() == (table.kind == "spike")).all()
    assert table.p_value.max() < 0.01


def test_the_levels_are_the_weeks_medians_and_the_sentence_has_them(table, market):
    day = (market.time - pd.Timestamp("2024-01-01")).dt.days
    for row in table[table.kind != "spike"].itertuples():
        own = market[market.token == row.layer].groupby(day).amount
        daily = (own.sum() if row.measure == "amount" else own.size()).reindex(range(120))
        weeks = daily.fillna(0).to_numpy()[row.start - 7 : row.start + 7].reshape(2, 7)
        assert [row.before, row.after] == pytest.approx(np.median(weeks, axis=1))
        assert row.size == pytest.approx(abs(row.after - row.before) / max(row.before, row.after))
        shown = re.search(r"(?:rose|fell) from ([\d,.]+) to ([\d,.]+) per day", row.summary)
        numbers = [float(text.replace(",", "")) for text in shown.groups()]
        assert numbers == pytest.approx([row.before, row.after], rel=0.005)
    assert table.measure[table.layer == "WHALE"].tolist() == ["amount"]


def test_a_pump_leads_as_one_story_of_many_accounts(table):
    assert table.layer[:2].tolist() == ["PUMP", "PUMP"]
    rise, fall = summaries(table, "PUMP")
    assert "That began a surge of 7 days, until the fall on 2024-02-17." in rise
    assert "The rise came from many accounts" in rise
    assert fall.endswith("That ended a surge of 7 days, since the rise on 2024-02-10.")


def test_the_few_are_named_with_their_share(table):
    names = re.search(r"few accounts: (.*) sent (\d+)%", summaries(table, "RING")[0])
    assert sorted(re.findall(r"a\d+", names[1])) == ["a900", "a901", "a902"]
    assert int(names[2]) > 95
    assert "The spike came from one account: a777 sent" in summaries(table, "SPIKE")[0]


def test_one_receiver_of_many_senders_is_named(token):
    (summary,) = screened(token("A"), token("A", 300, [(0, 50, 0)], 1, receivers=[555])).summary
    assert re.search(r"many accounts: .*, though a555 received (9\d|100)%\.$", summary)


def test_the_maker_of_a_spike_is_not_blamed_for_the_rise_around_it(token):
    spike = token("A", 20_000, [(0, 53, 0), (54, None, 0)], 1, senders=[777])
    table = screened(token("A", times=[(50, None, 10)]), spike).set_index("kind")
    assert "many accounts" in table.summary["rise"]
    assert "one account: a777" in table.summary["spike"]


def test_a_spikes_makers_have_a_share_of_what_its_sentence_tells(token):
    """The days before it are so busy that it adds little to their mean."""
    crowd = token("A", 100, [(52, 54, 12), (58, 59, 4)])
    table = screened(crowd, token("A", 200, [(0, 58, 0), (59, None, 0)], 1, senders=[777]))
    summary = table.summary[table.start == 58].item()
    share = re.search(r"many accounts: the top 10 sent (\d+)%", summary)
    assert 40 < int(share[1]) < 55


def test_a_rise_of_everyone_is_not_of_a_few(token):
    (summary,) = screened(token("A", times=[(50, None, 9)], senders=range(8))).summary
    assert "came from most of its senders" in summary


def test_a_drain_is_dated_and_is_not_hidden_by_a_busy_day(token):
    rows = token("A", times=[(60, 61, 5)])
    first = rows.time.searchsorted(pd.to_datetime(["2024-02-29", "2024-03-01"]))
    rows.loc[first, "amount"], rows.loc[first[1], "sender"] = [5000, 1e7], "thief"
    table = screened(rows).set_index("measure")
    assert table.start.to_dict() == {"amount": 60, "transfers": 60}
    assert "one account: thief" in table.summary["amount"]


def test_the_peak_of_a_fading_rise_is_not_listed_again(token):
    table = screened(token("A", 100, [(50, 56, 10), (50, 52, 3)]))
    assert (told(table, "A")[0], "spike" in set(table.kind)) == (["rise", 50], False)


def test_a_week_of_hours_is_one_story():
    X = np.random.default_rng(0).poisson(np.repeat([2, 40, 2], [300, 168, 300]), (2, 2, 768))
    assert tenseg.screen(X).summary.str.contains("a surge of 168 periods").tolist() == [True] * 2


def test_a_spike_and_a_rise_go_together(token):
    table = screened(token("A", times=[(70, 72, 20)]), token("B", times=[(70, None, 20)]))
    assert table.summary[table.layer == "A"].item().endswith("It went up together with B.")


def test_a_change_in_accounts_alone(token):
    crowd = token("A", 100, [(60, None, 0)])
    pair = token("A", 100, [(0, 60, 0)], 1, [1, 2], [1, 2])
    row = screened(crowd, pair).iloc[0]
    assert (row.kind, row.start, row.measure, row.after) == ("fall", 60, "accounts", 2)
    assert row.summary.startswith("Distinct accounts fell from")


def test_an_outage_is_one_story(token):
    table = screened(token("A", times=[(50, 60, 0)]), token("B"))
    assert told(table, "A") == [["silence", 50], ["launch", 60]]
    assert "It fell silent for 10 days" in table.summary[0]
    assert "That ended a lull of 10 days" in table.summary[1]


def test_a_trend_is_not_said_to_have_risen_at_a_date(token):
    table = screened(token("A", 100, [(day, None, 1.01) for day in range(120)]))
    assert set(table.kind) == {"trend"}
    assert all("averaged about" in text and "rose" not in text for text in table.summary)


def test_a_tiny_token_does_not_lead(token):
    tiny = token("TINY", 1, [(0, 60, 0)], amount=1e12)
    table = screened(tiny, token("BIG", 200, [(30, None, 3)]))
    assert table.layer.tolist() == ["BIG", "TINY"]


def test_a_day_when_the_whole_market_moved_is_told_and_does_not_lead(token):
    crowd = [token(f"T{n}", 50, [(70, None, 10)]) for n in range(12)]
    table = screened(*crowd, token("OWN", 30, [(30, None, 5)]))
    assert (table.layer[0], len(table)) == ("OWN", 13)
    assert "together" not in table.summary[0]
    assert table.summary[1:].str.contains(r"went up together with T\d+, .* and 8 others").all()
    assert table.attrs["notes"][-1].startswith("12 layers went up together on 2024-03-11: T")


def test_two_of_a_few_changes_on_one_day_are_together(token):
    table = screened(*(token(name, times=[(70, None, 8)]) for name in "AB"), token("C"))
    assert table.summary[table.layer == "A"].item().endswith("It went up together with B.")


def test_changes_that_coincide_by_chance_are_not_together():
    rng = np.random.default_rng(0)
    starts = rng.integers(20, 180, 150)
    rates = np.where(np.arange(200) >= starts[:, None], 30, 3)
    table = tenseg.screen(rng.poisson(rates[:, None, None], (150, 2, 2, 200)))
    assert table.start.duplicated().sum() > 30
    assert not table.summary.str.contains("together").any()


def test_alpha_is_for_the_whole_table():
    def has_change(seed):
        rng = np.random.default_rng(seed)
        X = rng.poisson(rng.lognormal(0, 1, (300, 1, 1, 60)), (300, 2, 2, 60))
        return (tenseg.screen(X, alpha=0.2).kind != "spike").any()

    assert sum(map(has_change, range(10))) <= 2


def test_a_collapse_of_a_wandering_layer():
    """It is too autocorrelated, and too noisy once it has collapsed, for its level alone."""
    n_found = 0
    for seed in range(10):
        rng, logs = np.random.default_rng(seed), np.zeros((60, 150))
        for day in range(1, 150):
            logs[:, day] = 0.7 * logs[:, day - 1] + rng.normal(0, 0.35, 60)
        rates = 80 * np.exp(logs)
        rates[7, 24:] *= 0.02
        table = tenseg.screen(rng.poisson(rates)[:, None, None], time_axis=-1)
        n_found += any(abs(start - 24) <= 1 for kind, start in told(table, 7) if kind != "spike")
    assert n_found >= 7


def test_a_change_of_spread_alone_is_no_rise_or_fall():
    rng = np.random.default_rng(0)
    noise = np.concatenate([rng.permutation(np.linspace(-most, most, 150)) for most in (2, 20)])
    X = (60 + noise).round()[None, None]
    assert set(tenseg.screen(X, time_axis=-1).kind) <= {"spike"}


def test_a_cycle_is_allowed_for():
    rates = np.tile(np.repeat([2, 20], 24), 8)
    X = np.random.default_rng(0).poisson(rates, (3, 2, 2, len(rates)))
    assert len(tenseg.screen(X)) > 0
    assert tenseg.screen(X, period=48).empty


def test_one_absurd_amount_is_a_spike_and_hides_no_change(token):
    rows = token("A")
    rows.loc[rows.time >= "2024-03-21", "amount"] *= 100
    rows.loc[600, "amount"] = 1e77
    with pytest.warns(tenseg.TensegWarning, match="impossibly large"):
        table = screened(rows)
    assert sorted(table.kind) == ["rise", "spike"]
    assert table.start[table.kind == "rise"].item() == 80


@pytest.mark.filterwarnings("ignore::tenseg.TensegWarning")
def test_the_launches_of_ethereum(real_data):
    files = sorted(real_data.glob("ethereum/*.txt.gz"))
    table = tenseg.screen(tenseg.read_events(files, columns="sender,receiver,time,amount"))
    launches = table[table.kind == "launch"].groupby("layer").start.min().to_dict()
    expected = {"zrx": 24, "tierion": 32, "decentraland": 80, "cybermiles": 133}
    assert expected.items() <= launches.items()
