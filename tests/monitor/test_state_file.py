import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._monitor import state_file


def contents(path):
    with np.load(path) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("document").tobytes()), arrays


@pytest.mark.parametrize("name", ["monitor", "monitor-matrix", "watch"])
def test_a_file_of_version_3_is_written_again_as_it_was(fixtures, tmp_path, name):
    state_file.save(tmp_path / "again", *state_file.load(path := fixtures / f"{name}-v3.state"))
    np.testing.assert_equal(contents(tmp_path / "again"), contents(path))


def test_a_monitor_of_events_of_version_2_goes_on(fixtures, export):
    monitor = tenseg.Monitor.load(fixtures / "monitor-v2.state")
    days = [rows for _, rows in export.groupby(export.time.dt.date)][65:85]
    (alarm,) = filter(None, map(monitor.update, days))
    assert (alarm.began, alarm.top("layer").index[0]) == (70, "BBB")


def test_a_monitor_of_a_matrix_of_version_2_keeps_its_columns_units(fixtures):
    monitor = tenseg.Monitor.load(fixtures / "monitor-matrix-v2.state")
    rows = np.random.default_rng(1).standard_normal((25, 3)) * [1, 1e-3, 1] + [0, 0, 1e8]
    rows[10:, 2] += 6
    frame = pd.DataFrame(rows, columns=list("abc"))
    (alarm,) = filter(None, (monitor.update(row) for _, row in frame.iterrows()))
    assert (alarm.began, alarm.top(0).index[0]) == (100, "c")
    assert alarm.top(0).change["c"] == pytest.approx(6, abs=1)


@pytest.mark.parametrize("version", [2, 3])
def test_a_saved_watch_goes_on(fixtures, tmp_path, export, cli, version):
    rows = export[export.time < "2024-03-25"]
    rows.to_csv(path := tmp_path / "t.csv", index=False, lineterminator="\n")
    shutil.copy(fixtures / f"watch-v{version}.state", state := tmp_path / "m.state")
    _, out, err = cli("watch", path, "--state", state, "--once")
    assert json.loads(out)["began"] == 70
    assert f"{len(rows):,} events counted, 0 late" in err
    assert "Learned from" not in err


@pytest.mark.parametrize(
    ("fields", "arrays", "message"),
    [
        ({"modes": ["layer", 7]}, {}, "monitor.modes.1: 7 is not of type str"),
        ({"shape": [3, 5, 5, 900]}, {}, "monitor.shape: it has more slices"),
        ({"shape": [3, 6, 6, 65]}, {}, "monitor.shape: it is not the ledger's"),
        ({"regime_start": 65}, {}, "monitor: regime_start must be at most 64"),
        ({"announced": {"AAA": None}}, {}, "monitor.announced.AAA: None is not of type int"),
        ({"ledger": {"every": "1D"}}, {}, "monitor.ledger: it lacks 'options'"),
        ({}, {"values": lambda a: a + 400}, "monitor.values: one is too large"),
        ({}, {"indices": lambda a: a + 1}, "monitor.indices: .* not below"),
        ({}, {"unmixing": lambda a: a * np.nan}, "monitor.unmixing: .* not finite"),
        ({}, {"scales": lambda a: -a}, "monitor.scales: one is not positive"),
        ({}, {"origins": lambda a: a + 1}, "monitor.origins: sparse data must have 0"),
    ],
)
def test_an_error_names_the_field_and_the_cause(fixtures, tmp_path, fields, arrays, message):
    document, saved = contents(fixtures / "monitor-v2.state")
    document["monitor"] |= fields
    saved |= {name: edit(saved[name]) for name, edit in arrays.items()}
    saved["document"] = np.frombuffer(json.dumps(document).encode(), np.uint8)
    np.savez(buffer := io.BytesIO(), **saved)
    (path := tmp_path / "m").write_bytes(buffer.getvalue())
    with pytest.raises(ValueError, match=f"m is damaged.*: {message}"):
        tenseg.Monitor.load(path)


def test_a_monitor_of_version_2_keeps_to_the_columns_that_it_would_have_chosen(fixtures, export):
    monitor = tenseg.Monitor.load(fixtures / "monitor-v2.state")
    sales = export.assign(seller="s", buyer="b", collection="C")
    assert not any(map(monitor.update, [r for _, r in sales.groupby(sales.time.dt.date)][65:70]))


def test_accounts_of_version_2_open_as_they_are_spelled_now(fixtures, tmp_path):
    document, arrays = contents(fixtures / "watch-v2.state")
    document["monitor"]["ledger"]["accounts"] = [f"{n}.0" for n in range(5)]
    period = document["watch"]["tally"]["latest"]
    document["watch"]["tally"]["open"] = [[period, ["AAA", n, "2.0"], 1.0] for n in ("1", "1.0")]
    text = np.frombuffer(json.dumps(document).encode(), np.uint8)
    np.savez(tmp_path / "m.npz", document=text, **arrays)
    state, watch = state_file.load(tmp_path / "m.npz")
    assert list(state.ledger.grid.positions["source"]) == list("01234")
    assert watch["tally"]["open"] == [[period, ["AAA", "1", "2"], 2.0]]
