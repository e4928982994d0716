import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tenseg
from tenseg._result.headline.extremes import monthly_medians
from tenseg._result.headline.spikes import find_spikes
from tenseg._tensor import as_labelled


def spikes(X, points=(), period=1):
    return find_spikes(as_labelled(X), np.array(points, int), period)[0]


def spans(*arguments):
    return [(each.start, each.end) for each in spikes(*arguments)]


@pytest.fixture
def airdrop(export):
    """On 2024-02-01 one sender makes 600 more transfers of AAA, to each account in turn."""
    rows = export.head(600).assign(time=pd.Timestamp("2024-02-01 12:00"), token="AAA", sender="<i>")
    return pd.concat([export, rows])


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_a_spike_has_its_height_and_its_maker(airdrop, method):
    result = tenseg.detect(tenseg.read_events(airdrop), method=method)
    assert list(result.spikes) == ["start", "end", "time", "size", "summary"]
    ((start, end, time, size, summary),) = result.spikes.itertuples(index=False)
    assert (start, end, time) == (31, 32, pd.Timestamp("2024-02-01"))
    totals = airdrop.groupby(airdrop.time.dt.date).size().to_numpy()
    peak, usual = totals[31], np.median(totals[17:46])
    assert size == pytest.approx(1 - usual / peak, abs=0.005)
    assert summary.startswith(f"Total activity reached {peak} in one day, ")
    assert ("Layer AAA accounts for" in summary, "sender <i> for" in summary) == (True, True)
    assert "receiver" not in summary


def test_spikes_are_printed_plotted_saved_and_in_the_json(airdrop, tmp_path, cli, page_text):
    airdrop.to_csv(path := tmp_path / "t.csv", index=False)
    _, table, _ = cli(
        "detect", path, "--save", tmp_path / "r.json", "--report", tmp_path / "r.html"
    )
    result = tenseg.load_result(tmp_path / "r.json")
    (summary,) = result.spikes.summary
    assert (summary in table, summary in str(result)) == (True, True)
    assert summary.replace("<i>", "&lt;i&gt;") in result._repr_html_()
    assert summary in page_text(tmp_path / "r.html", "spike-0")
    (saved,) = json.loads(cli("detect", path, "--format", "json")[1])["spikes"]
    own = {"time": "2024-02-01T00:00:00", "id": "spike-0"}
    assert saved == result.spikes.iloc[0].to_dict() | own
    ax = result.plot()
    assert ax.collections[-1].get_offsets()[0, 0] == ax.convert_xunits(result.spikes.time[0])


def test_a_rise_of_everyone_alike_blames_no_one():
    X = np.random.default_rng(0).poisson([[[9]], [[1]]], (2, 9, 100))
    X[..., 50] *= 9
    assert "No one stands out" in spikes(X)[0].summary


def test_a_spike_lasts_at_most_three_slices():
    x = np.random.default_rng(0).poisson(50, 300)
    x[[0, 50, 51, 52, 299]] = x[120:126] = x[200:206] = 500
    x[203] = 5000
    assert spans(x) == [(0, 1), (50, 53), (203, 204), (299, 300)]
    assert "in a spike of 3 periods" in spikes(x)[1].summary


def test_the_days_of_a_detected_surge_are_not_spikes():
    x = np.random.default_rng(0).poisson(50, 200)
    x[100:107] = 500, 190, 800, 190, 500, 500, 500
    assert (len(spans(x)) > 0, spans(x, [100, 107])) == (True, [])


def test_a_cycles_peaks_are_not_spikes():
    x = np.random.default_rng(0).poisson(np.tile([20] * 23 + [200], 10))
    x[100] = 200
    assert (len(spans(x)), spans(x, [], 24)) == (11, [(100, 101)])


@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_a_matrixs_columns_spike_in_their_own_units(unit):
    X = np.random.default_rng(0).standard_normal((200, 4)) * [1e-6, 1, 1e4, 1] + [0, 1e6, 0, 0]
    X[[30, 90, 150, 150], [0, 1, 3, 0]] += 2e-5, 30, -40, 1e-5
    found = spikes(pd.DataFrame(X * unit, columns=list("abcd")))
    assert [each.start for each in found] == [30, 90, 150]
    assert [each.summary[:8] for each in found[:2]] == ["Column a", "Column b"]
    assert " above the usual" in found[1].summary
    assert found[2].summary.endswith("1 other column spiked too.")


def test_signed_data_can_spike_downwards():
    x = np.random.default_rng(0).standard_normal(100)
    x[40] = -30
    assert spikes(x)[0].summary.startswith("The series reached -30 in one period, 30")
    assert " below the usual" in spikes(x)[0].summary
    assert spans(x + 100) == []


def test_a_spike_among_rounded_readings_or_zeros():
    x, y = np.random.default_rng(0).normal(1000, 2, 200).round(), np.zeros(200)
    x[70], x[20], y[70], y[20] = 1060, 0, 60, 2
    assert spans(x) == spans(y) == [(70, 71)]


@pytest.mark.parametrize("levels", [[0.01, 0.01], [100, 200]])
def test_spikes_in_a_short_series_with_no_noise(levels):
    x = np.repeat(levels, 19) * 1.0
    x[[5, 10]] *= 9
    assert spans(x) == [(5, 6), (10, 11)]


def test_a_wide_matrix_of_counts_spikes_in_its_total():
    X = np.random.default_rng(0).poisson(0.1, (200, 300))
    X[80, 7], X[120, 9] = 400, 15
    (spike,) = spikes(sparse.csr_array(X))
    assert "Entry 7 of mode 0 accounts for" in spike.summary


@pytest.mark.parametrize("rate", [None, 0.02, 0.5, 3, 20, 1000])
def test_noise_has_no_spikes(rate):
    rng = np.random.default_rng(0)
    shapes = [(15, 1), (40, 3), (300, 1), (300, 20), (5000, 1)] * 20
    runs = (rng.poisson(rate, shape) if rate else rng.normal(size=shape) for shape in shapes)
    assert sum(bool(spikes(X)) for X in runs) <= 2


def test_only_the_largest_of_very_many_are_listed_and_printed():
    x = np.random.default_rng(0).lognormal(0, 2, 1000)
    result = tenseg.detect(x)
    assert 40 < (result.spikes.end - result.spikes.start).sum() <= 50
    assert f"only the {len(result.spikes)} largest are listed" in result.notes[0]
    assert x.argmax() in {t for s in result.spikes.itertuples() for t in range(s.start, s.end)}
    assert str(result).count("The series reached") == 10


@pytest.mark.parametrize("n", [10, 29, 30, 2000, 2001])
def test_the_usual_level_is_the_centred_median(n):
    X = np.random.default_rng(0).random((3, n))
    expected = pd.DataFrame(X.T).rolling(29, center=True, min_periods=1).median().T
    np.testing.assert_allclose(monthly_medians(X), expected)


def test_a_long_matrix_is_searched_in_parts_that_keep_their_columns():
    X = np.random.default_rng(0).standard_normal((20_000, 10))
    X[[5, 12_000], [1, 9]] = 50
    spikes = tenseg.detect(pd.DataFrame(X, columns=list("abcdefghij")), method="published").spikes
    assert spikes.start.tolist() == [5, 12_000]
    assert [each.split(" reached")[0] for each in spikes.summary] == ["Column b", "Column j"]
