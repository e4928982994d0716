"""A summary and a size say what happened at the change, and the data bears them out."""

import re

import dask.array
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.signal import lfilter

import tenseg
from tenseg._result.explanation import explain
from tenseg._result.moves import nearest_moves
from tenseg._result.moves.candidates import Candidates
from tenseg._result.moves.noise import compare_means, compare_medians, compare_presence
from tenseg._tensor import as_labelled

CLAIM = re.compile(
    r"(?:total activity|entry (\d+) of mode (\d)|(\d+) → (\d+)(?: \((\d+)\))?) "
    r"(rose|fell) from ([\d,.]+) to ([\d,.]+) per",
    re.IGNORECASE,
)


def summary(X, split, start=0, end=None, **options):
    data = as_labelled(X)
    return explain(data, start, split, end or data.shape[-1], **options).summary


def poisson(rates, shape=(3, 6, 6), seed=0):
    return np.random.default_rng(seed).poisson(rates * np.ones((*shape, 1))).astype(float)


def assert_borne_out(X, split, text):
    """Returns the number of claims."""
    claims = CLAIM.findall(text)
    for entry, mode, source, target, layer, verb, *stated in claims:
        part = X.take([int(entry)], int(mode)) if entry else X
        part = X[(*map(int, layer), int(source), int(target))] if source else part
        totals = part.reshape(-1, X.shape[-1]).sum(axis=0)
        medians = [np.median(totals[max(split - 7, 0) : split]), np.median(totals[split:][:7])]
        assert [float(each.replace(",", "")) for each in stated] == pytest.approx(medians, 0.006)
        assert (medians[1] > medians[0]) == (verb == "rose")
    return len(claims)


@given(st.integers(0, 10**6), st.integers(4, 40), st.integers(4, 40), st.floats(0, 0.3))
def test_every_rise_and_fall_is_that_of_the_weeks_medians(seed, before, after, drift):
    """With drift, spikes, and other changes at the ends of the segments."""
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.choice([0, 0.3, 1, 6], (3, 4, 1, 4)), [10, before, after, 10], axis=-1)
    n, split = levels.shape[-1], 10 + before
    rates = (
        levels * np.exp(rng.normal(0, drift, n).cumsum()) * rng.choice([1, 30], n, p=[0.95, 0.05])
    )
    X = poisson(rates, (3, 4, 4), seed)
    assert_borne_out(X, split, summary(X, split, 10, split + after))


def test_that_check_reads_each_kind_of_claim():
    X = poisson(np.repeat([1.0, 1], 30), (3, 12, 12))
    X[0, [1, 2], [2, 1], 30:] += 20
    assert assert_borne_out(X, 30, summary(X, 30)) >= 1
    X[1, ..., 30:] *= 5
    text = summary(X, 30)
    assert assert_borne_out(X, 30, text) == 2
    with pytest.raises(AssertionError):
        assert_borne_out(X, 30, text.replace("rose", "fell"))


def test_drift_elsewhere_in_the_segment_is_not_this_change():
    """The total falls for months, and then doubles: its mean over the segments falls."""
    X = poisson(np.r_[np.geomspace(20, 1, 100), np.full(40, 2.0)])
    assert X[..., :100].mean() > 2 * X[..., 100:].mean()
    assert summary(X, 100).startswith("Total activity rose")


@pytest.mark.parametrize("day", [62, 79, 80, 82, 101])
def test_a_spike_is_not_a_new_rate(day):
    X = poisson(np.ones(120))
    X[0, 0, :, :80] = 0
    X[0, 0, :, 80:] += 2
    X[1:, 1:, :, day] *= 100
    result = tenseg.detect(X)
    assert result.change_points.tolist() == [80]
    assert result.sizes[0] == pytest.approx(18 / 120, abs=0.04)
    assert assert_borne_out(X, 80, result.explain(0).summary)
    assert result.spikes.start.tolist() == [day]


def test_a_size_does_not_depend_on_the_changes_beside_it():
    X = poisson(np.repeat([1.0, 3, 12], [60, 5, 55]))
    near, far = (tenseg.detect(X, method=tenseg.Calibrated(min_size=n)) for n in (4, 10))
    assert (near.change_points.tolist(), len(far.change_points)) == ([60, 65], 1)
    assert far.sizes[0] == near.sizes[near.change_points == far.change_points[0]]


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_change_of_the_total_has_the_size_that_its_sentence_gives(seed):
    rng = np.random.default_rng(seed)
    volume = rng.lognormal(0, 0.35, 400) * np.repeat([10, 7], 200)
    result = tenseg.detect(rng.poisson(volume, (4, 5, 5, 400)))
    text = result.explain(0).summary.replace(",", "")
    before, after = map(float, re.findall(r"(?:about|from|and|to) (\d{3,})", text))
    assert result.sizes == pytest.approx([1 - after / before], abs=0.005)


def test_a_quiet_account_of_a_long_mode_has_its_own_size():
    X = poisson(np.ones(120) / 5, (60, 3))
    X[:20] = poisson(np.full(120, 5.0), (20, 3))
    X[50] = 0
    X[50, 0, 100:] = 12
    result = tenseg.detect(X)
    assert result.explain(0).summary.startswith("Entry 50 of mode 0 became active, at 12 per")
    assert result.sizes == pytest.approx([12 / np.median(X[..., 100:107].sum(axis=(0, 1)))])


def test_a_launch_in_bursts_that_soon_fades():
    X = poisson(np.full(300, 0.1), (5, 4))
    X[0] = 0
    X[0, 1, 150:161] = 50, 1, 20, 1, 15, 3, 3, 1, 2, 0, 1
    assert summary(X, 150).startswith("Entry 0 of mode 0 became active, at 3 per period")
    rows = np.array([[0, 0, 0, 5, 0, 2, 1], [3, 1, 0, 0, 0, 0, 0], [1, 0, 0, 1, 1, 1, 1]])
    assert compare_presence(rows, 3) == pytest.approx([2 * 4 / 35, 2 * 3 / 21, 1])


def test_a_shift_that_no_week_shows_names_its_windows():
    X = np.random.default_rng(0).standard_normal((600, 3))
    X[300:, 1] += 0.6
    X[293:307, 1] = np.tile([1, -1], 7)
    text = summary(X, 300)
    found = re.search(
        r"entry 1 of mode 0 averaged about (\S+) per period in the (\d+) periods", text
    )
    assert float(found[1]) == pytest.approx(X[300 - int(found[2]) : 300, 1].mean(), abs=0.1)
    assert "rose" not in text


def test_a_move_that_the_weeks_show_does_not_hide_a_larger_one_that_they_do_not():
    X = np.random.default_rng(0).standard_normal((200, 2))
    X[100:] += 1, 9
    X[93:107] = np.transpose([np.repeat([-1, 2], 7) + np.tile([-1, 1], 7), np.tile([4, 5], 7)])
    moves = nearest_moves([Candidates(1, np.arange(2), X.T, 2, 100)], False, 1)
    assert [(move.key, move.is_weekly) for move in moves] == [(0, True), (1, False)]


def test_levels_are_compared_over_whole_cycles():
    rates = np.tile(np.repeat([1.0, 10.0], 12), 20) * np.repeat([1, 0.4], [252, 228])
    X = poisson(rates)
    assert "rose" in summary(X, 252)
    assert (
        tenseg.detect(X, method=tenseg.Calibrated(period=24)).explain(0).summary.count("fell") == 1
    )


def test_a_few_hours_are_compared_with_the_same_hours():
    hours = np.arange(254)
    X = poisson((5 + 50 * np.exp(-(((hours % 24 - 12) / 3) ** 2))) * np.where(hours < 250, 1, 0.3))
    assert summary(X, 250, period=24).startswith("Total activity fell")


def test_a_few_hours_in_which_nothing_ever_happens():
    X = poisson(np.tile(np.repeat([0, 5], 12), 5))
    assert "too brief" in summary(X, 96, end=99, period=24)


def test_a_cycles_level_is_not_that_of_its_nights():
    is_day = np.arange(480) % 24 < 8
    X = poisson(np.where(np.arange(480) < 240, np.where(is_day, 22, 2), np.where(is_day, 4.4, 4)))
    stated = re.findall(r"Total activity .*?([\d,]+) .*?([\d,]{3,})", summary(X, 240, period=24))
    assert list(map(int, stated[0])) == pytest.approx([108 * 208 / 24, 108 * 99.2 / 24], 0.05)


def test_a_surge_that_fades_in_a_single_series():
    rates = np.r_[np.full(60, 10), 10 + 500 * np.exp(-np.arange(60) / 6)]
    result = tenseg.detect(np.random.default_rng(0).poisson(rates))
    assert result.explain(0).summary.startswith("The series rose from")
    assert result.sizes[0] > 0.9


def test_a_ramp_is_not_a_change_of_spread():
    x = np.r_[np.full(40, 10), np.linspace(10, 60, 14)] + np.random.default_rng(0).normal(size=54)
    assert re.match("The series (rose|averaged)", summary(x, 40))


def test_the_week_does_not_speak_for_a_segment_of_two_slices():
    X = poisson(np.repeat([100, 5, 30], [40, 2, 40]), (3, 3))
    assert re.match(
        r"Total activity averaged about 4\d.* in the 2 periods before", summary(X, 42, 40)
    )
    X = poisson(np.repeat([3, 90, 3], [41, 1, 40]), (3, 3))
    assert "only 2 periods long" in summary(X, 40, 0, 42)


def test_a_change_of_spread_has_no_size_and_shows_standard_deviations(tmp_path, cli):
    X = np.random.default_rng(0).standard_normal((300, 3))
    X[150:, 2] *= 5
    result = tenseg.detect(X)
    assert np.isnan(result.sizes).tolist() == [True]
    stated = re.search(
        r"entry 2 of mode 0 went from about (\S+) to (\S+)\.", repr(result.explain(0))
    )
    assert list(map(float, stated.groups())) == pytest.approx([1, 5], 0.2)
    row = result.explain(0).top(0).iloc[0]
    assert f"sd before after score 2 {row.sd_before:.3g} {row.sd_after:.3g}" in " ".join(
        repr(result.explain(0)).split()
    )
    assert row.after == pytest.approx(X[result.change_points[0] :, 2].mean())
    np.save(tmp_path / "X.npy", X)
    _, table, _ = cli("detect", tmp_path / "X.npy", "--report", tmp_path / "r.html")
    assert table.splitlines()[4].split()[2] == "-"
    assert "nan" not in re.sub('base64,[^"]+', "", (tmp_path / "r.html").read_text("utf-8")).split()
    assert '"sizes": [\n    null' in cli("detect", tmp_path / "X.npy", "--format", "json")[1]
    assert cli("detect", tmp_path / "X.npy", "--format", "csv")[1].endswith(".,,change-0\n")


def test_a_tiny_size_is_not_printed_as_zero():
    X = 1e8 + np.random.default_rng(0).standard_normal(200) + np.repeat([0, 9], 100)
    assert str(tenseg.detect(X)).splitlines()[-1].split()[2] == "<1%"


def test_a_table_of_means_shows_rounding_error_as_zero():
    X = np.random.default_rng(0).standard_normal((200, 3))
    X -= np.repeat([X[:100].mean(axis=0), X[100:].mean(axis=0)], 100, axis=0)
    X[100:, 0] += 5
    assert "e-1" not in repr(explain(as_labelled(X), 0, 100, 200))


@pytest.mark.parametrize("form", [sparse.coo_array, lambda X: dask.array.from_array(X, 25)])
def test_every_form_gets_the_same_words_sizes_and_spikes(form):
    X = poisson(np.ones(120) / 2, (2, 40, 3))
    X[1, 7, :, 60:] += 8
    X[0, 3, 1, 20:22] = 2000
    ours, expected = tenseg.detect(form(X)), tenseg.detect(X)
    assert ours.explain(0).summary == expected.explain(0).summary
    assert ours.sizes == pytest.approx(expected.sizes)
    pd.testing.assert_frame_equal(ours.spikes, expected.spikes)
    assert "entry 3 of mode 1 for 100%" in ours.spikes.summary[0]


def test_an_alarm_follows_the_same_rule():
    X = poisson(np.repeat([1.0, 6], [70, 10]))
    X[..., 50] *= 100
    monitor = tenseg.Monitor(X[..., :60])
    alarm = next(filter(None, map(monitor.update, np.moveaxis(X[..., 60:], -1, 0))))
    assert assert_borne_out(X[..., : alarm.raised + 1], 70, alarm.explanation.summary)


def test_the_tests_hold_their_levels():
    noise, least = np.random.default_rng(0).standard_normal((20_000, 128)), np.zeros(1)
    assert 0.03 < np.mean(compare_medians(noise[:, :28], least, 14, 7)[1] < 0.05) < 0.065
    assert 0.03 < np.mean(compare_means(noise[:, :28], least, 14)[1] < 0.05) < 0.075
    _, white, drifting = compare_means(lfilter([1], [1, -0.7], noise)[:, 72:], least, 28)
    assert np.mean(drifting < 0.01) < 0.015 < 0.15 < np.mean(white < 0.01)


@pytest.mark.parametrize("form", [np.asarray, lambda x: np.array([[x, 0 * x], [200 - x, 0 * x]])])
def test_data_that_plainly_moves_gets_a_note(form):
    """In the tensor, two entries move against each other and leave the total alone."""
    path = np.r_[np.linspace(100, 40, 60), np.linspace(40, 120, 60)]
    X = form(path + np.random.default_rng(0).normal(0, 2, 120))
    result = tenseg.detect(X, method=tenseg.Calibrated(alpha=1e-9 if X.ndim > 1 else 0.01))
    assert not len(result.change_points)
    (note,) = result.notes
    assert note in str(result)
    stops = np.array(re.findall(r"([\d.]+) near index (\d+)", note), float)
    assert (len(stops), stops[1, 1]) == (3, pytest.approx(60, abs=7))
    moving = 200 - path if "entry 1 of mode 0" in note else path
    assert stops[:, 0] == pytest.approx(moving[stops[:, 1].astype(int)], abs=5)


@pytest.mark.parametrize("name", ["gaussian", "bursty-counts", "one-spike", "mostly-empty"])
def test_noise_gets_no_such_note(name):
    assert not any(
        "does move" in note for note in tenseg.detect(tenseg.simulate.ledger(name)[0]).notes
    )


@pytest.mark.filterwarnings("ignore::tenseg.TensegWarning")
def test_a_real_ledgers_totals_are_borne_out(real_data):
    events = tenseg.read_events(real_data / "tokens/centra.csv.gz")
    result, X = tenseg.detect(events), events.to_coo()
    totals = np.bincount(X.coords[-1], X.data)[None]
    sentences = [
        re.findall("Total.*?day", result.explain(i).summary) for i in range(len(result.sizes))
    ]
    checks = zip(result.change_points, map(" ".join, sentences), strict=True)
    assert sum(assert_borne_out(totals, *each) for each in checks) >= 4
    assert {175, 250} <= set(result.spikes.start)
