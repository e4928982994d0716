import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tenseg
from tenseg import Monitor


def follow(monitor, slices):
    return [alarm.to_dict() for each in slices if (alarm := monitor.update(each))]


def slices(X, start, end=None):
    return list(np.moveaxis(X, -1, 0)[start:end])


def days(export, start, end=None):
    return [rows for _, rows in export.groupby(export.time.dt.date)][start:end]


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_one_alarm_names_the_change_and_is_not_repeated(counts, form):
    monitor = Monitor(form(counts[..., :60]))
    (alarm,) = follow(monitor, map(form, slices(counts, 60, 100)))
    assert (alarm["began"], monitor.regime_start, monitor.n_seen) == (70, 70, 100)
    assert alarm["raised"] <= 73
    assert alarm["top"]["mode 0"][0]["label"] == 1
    assert alarm["top"]["mode 0"][0]["before"] == pytest.approx(counts[1, ..., :70].sum() / 70)


def test_it_learns_the_new_regime_and_goes_on():
    X = np.random.default_rng(0).poisson(np.repeat([1, 4, 1], [60, 230, 20]), (3, 3, 310))
    assert [
        alarm["began"] for alarm in follow(Monitor(X[..., :50]), slices(X, 50))
    ] == pytest.approx([60, 290], abs=1)


def test_rows_of_a_frame():
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((120, 3)), columns=list("abc"))
    frame.loc[100:, "b"] += 6
    monitor = Monitor(frame[:90])
    (alarm,) = follow(monitor, (row for _, row in frame[90:].iterrows()))
    assert (alarm["began"], alarm["top"]["column"][0]["label"]) == (100, "b")
    with pytest.raises(ValueError, match="not the history's"):
        monitor.update(frame.iloc[0, ::-1])


def test_a_change_in_the_history_is_announced(counts):
    with pytest.warns(tenseg.TensegWarning, match="last at slice 70.*the 30 slices since"):
        monitor = Monitor(counts[..., :100])
    assert follow(monitor, slices(counts, 100)) == []


@pytest.mark.parametrize(("seed", "period"), [(0, None), (1, 3), (2, None), (3, 3)])
def test_the_backends_raise_the_same_alarms(seed, period):
    rng = np.random.default_rng(seed)
    X = rng.poisson(rng.choice([0.05, 1, 6], (2, 3, 2))[..., np.repeat([0, 1], [45, 15])])
    monitors = (
        Monitor(X[..., :40], 20, period=period, backend=name) for name in ("rust", "python")
    )
    ours, expected = (follow(monitor, slices(X, 40)) for monitor in monitors)
    assert ours == expected != []


@pytest.mark.parametrize("prepare", [lambda rows: rows, tenseg.read_events])
def test_a_token_and_accounts_that_it_has_never_seen(export, prepare):
    periods = days(export, 55, 66)
    new = {"token": "NEW", "sender": "stranger"}
    periods[3:] = [pd.concat([rows, rows[:2].assign(**new)]) for rows in periods[3:]]
    monitor = Monitor(tenseg.read_events(pd.concat(days(export, 0, 55))))
    (alarm,) = follow(monitor, map(prepare, periods))
    assert (alarm["kind"], alarm["began_time"]) == ("launch", "2024-02-28T00:00:00")
    assert [alarm["top"][mode][0]["label"] for mode in ("layer", "source")] == ["NEW", "stranger"]


def test_periods_must_come_one_at_a_time_and_skipped_ones_are_empty(export):
    periods = days(export, 0)
    monitor = Monitor(tenseg.read_events(pd.concat(periods[:50])))
    with pytest.raises(ValueError, match="is closed"):
        monitor.update(periods[49])
    with pytest.raises(ValueError, match="one period at a time"):
        monitor.update(pd.concat(periods[50:52]))
    with pytest.raises(ValueError, match="as the history was"):
        monitor.update(tenseg.read_events(periods[50], weight="amount"))
    assert monitor.update(pd.DataFrame()) is None
    alarm = monitor.update(periods[62])
    assert (alarm.began, monitor.n_seen) == (50, 63)


def test_accounts_that_have_left_the_window_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr("tenseg._monitor.state.capacity", lambda period: 40)

    def events(step):
        return pd.DataFrame({"time": step, "from": [f"{step}-{i}" for i in range(8)], "to": "hub"})

    monitor = Monitor(tenseg.read_events(pd.concat(map(events, range(200)))))
    assert follow(monitor, map(events, range(200, 240))) == []
    monitor.save(tmp_path / "m")
    assert Monitor.load(tmp_path / "m").update(events(240)) is None
    assert len(monitor._state.ledger.grid.positions["source"]) < 8 * 42


@pytest.mark.parametrize("kind", ["array", "events"])
def test_saved_and_loaded_at_every_slice(tmp_path, counts, export, kind):
    if kind == "array":
        history, rest = counts[..., :60], slices(counts, 60) + slices(counts, 0, 12)
    else:
        history, rest = (
            tenseg.read_events(pd.concat(days(export, 0, 60)), weight="amount"),
            days(export, 60, 90),
        )
    Monitor(history, 50).save(path := tmp_path / "monitor.state")
    alarms = []
    for each in rest:
        alarms += follow(monitor := Monitor.load(path), [each])
        monitor.save(path)
    assert alarms == follow(Monitor(history, 50), rest) != []


def test_a_file_of_version_1_goes_on(fixtures, export):
    monitor = Monitor.load(fixtures / "monitor-v1.state")
    (alarm,) = follow(monitor, days(export, 65, 85))
    assert (alarm["began_time"], alarm["top"]["layer"][0]["label"]) == (
        "2024-03-11T00:00:00",
        "BBB",
    )


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.ones((3, 5, 4)), r"shape \(3, 5, 4\).*have \(3, 5, 5\)"),
        (
            np.where(np.arange(75).reshape(3, 5, 5) == 31, np.nan, 1),
            r"missing.*first at \(1, 1, 1\)",
        ),
        (np.ones((3, 5, 5)) * 1j, "complex"),
        (np.ma.masked_all((3, 5, 5)), "masked"),
    ],
)
def test_a_bad_slice_leaves_the_monitor_as_it_was(tmp_path, counts, bad, message):
    monitor = Monitor(counts[..., :60])
    monitor.save(tmp_path / "before")
    with pytest.raises((ValueError, TypeError), match=message):
        monitor.update(bad)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_events_that_do_not_match_the_history_are_announced(export):
    history, today = pd.concat(days(export, 0, 50)), days(export, 50)[0]
    with pytest.warns(tenseg.TensegWarning, match="spelled as in the history"):
        Monitor(tenseg.read_events(history)).update(today.assign(sender=today.index, receiver=7))
    with pytest.warns(tenseg.TensegWarning, match="top 3 accounts"):
        Monitor(tenseg.read_events(history, top=3)).update(today.assign(receiver="new"))


def test_bad_histories_and_options(counts):
    with pytest.raises(ValueError, match="has 29 slices, and at least 30"):
        Monitor(counts[..., :29])
    with pytest.raises(ValueError, match="false_alarm_every must be"):
        Monitor(counts, false_alarm_every=0)


def test_an_empty_history_notices_activity():
    X = np.repeat([0.0, 1.0], [60, 10]) * np.ones((2, 40, 40, 1))
    assert [alarm["began"] for alarm in follow(Monitor(X[..., :60]), slices(X, 60))] == [60]


def edited(content, **changes):
    with np.load(io.BytesIO(content)) as archive:
        arrays = dict(archive)
    document = json.loads(arrays["document"].tobytes())
    document["version"] = changes.pop("version", 1)
    arrays |= changes | {"document": np.frombuffer(json.dumps(document).encode(), np.uint8)}
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[: len(content) // 2], "m is damaged"),
        (lambda content: content[:9000] + b"\xff\xff" + content[9002:], "m is damaged"),
        (lambda content: b"", "m is damaged"),
        (lambda content: edited(content, values=-900.0 * np.ones(1)), "m is damaged"),
        (lambda content: edited(content, version=4), "version 4.*Upgrade"),
        (lambda content: edited(content, readings=np.ones((3, 2))), "m is damaged"),
        (lambda content: edited(content, values=np.array([print])), "m is damaged.*[Oo]bject"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(fixtures, tmp_path, damage, message):
    assert zipfile.is_zipfile(fixtures / "monitor-v1.state")
    (path := tmp_path / "m").write_bytes(
        content := damage((fixtures / "monitor-v1.state").read_bytes())
    )
    with pytest.raises(ValueError, match=message):
        Monitor.load(path)
    assert path.read_bytes() == content


def test_a_gap_longer_than_the_window_is_counted_in_full():
    def events(*steps):
        return pd.DataFrame({"time": steps, "from": "a", "to": "b"})

    monitor = Monitor(tenseg.read_events(events(*range(30)), every=1))
    monitor.update(events(1000))
    assert (monitor.n_seen, len(monitor._state.window)) == (1001, 200)


def test_a_new_regime_gets_its_own_model_at_its_fiftieth_slice(counts):
    with pytest.warns(tenseg.TensegWarning, match="last at slice 70"):
        monitor = Monitor(counts[..., :118])
    fitted = []
    for each in slices(counts, 118):
        monitor.update(each)
        fitted.append(monitor._state.fitted_at)
    assert fitted == [118, 120]
    # It is trained on 20 of the 50, and reads the rest.
    assert len(monitor._state.model.readings) == 30
