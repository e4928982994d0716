import json
import os

import numpy as np
import pandas as pd
import pytest

import tenseg


def assert_same(loaded, result, tmp_path):
    assert str(loaded) == str(result)
    assert (loaded.method, loaded.segments, loaded.settings) == (
        result.method,
        result.segments,
        result.settings,
    )
    pd.testing.assert_frame_equal(loaded.to_frame(), result.to_frame())
    for name in "factors", "solution_path", "criterion", "sizes", "period":
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))
    for change in range(len(result.change_points)):
        for mode in (*result.modes[:-1], "edge"):
            pd.testing.assert_frame_equal(
                *(r.explain(change).top(mode) for r in (loaded, result)), check_index_type=False
            )
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "result.json").read_bytes()


@pytest.mark.parametrize("method", [tenseg.Calibrated(period=7), tenseg.Published(scales=(1, 2))])
@pytest.mark.parametrize("end", ["2024-03-01", None])
def test_a_result_comes_back_whole(tmp_path, export, method, end):
    result = tenseg.detect(tenseg.read_events(export, end=end), method=method, rank="normo")
    result.save(tmp_path / "result.json")
    loaded = tenseg.load_result(tmp_path / "result.json")
    assert_same(loaded, result, tmp_path)
    assert loaded.normo.redundancy.tolist() == result.normo.redundancy.tolist()


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=120, freq="12h", tz="Europe/Paris"),
        pd.period_range("2020-01", periods=120, freq="M"),
        pd.timedelta_range(0, periods=120, freq="s"),
        pd.Index(np.arange(120) / 7),
        pd.Index([f"week {n}" for n in range(120)]),
        pd.MultiIndex.from_product([range(10), list("abcdefghijkl")]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_labels_keep_their_type(tmp_path, counts, index):
    result = tenseg.detect(pd.DataFrame(counts.sum(axis=(1, 2)).T, index, [1.5, ("a", 2), "c"]))
    result.save(tmp_path / "result.json")
    loaded = tenseg.load_result(tmp_path / "result.json")
    assert_same(loaded, result, tmp_path)
    assert loaded.time_labels.equals(index)
    assert loaded.plot().figure.canvas.draw() is None


def test_a_file_of_version_1_opens_whole(fixtures, tmp_path):
    result = tenseg.load_result(fixtures / "result-v1.json")
    assert result.times.tolist() == [pd.Timestamp("2024-03-11")]
    assert result.explain(0).top("layer").index[0] == "BBB"
    result.save(tmp_path / "again.json")
    again, old = (
        json.loads(path.read_text())
        for path in (tmp_path / "again.json", fixtures / "result-v1.json")
    )
    assert {name: again[name] for name in old} == old | {"version": 2}
    assert (result.sizes, result.period) == (None, None)
    assert "size" not in result.to_frame()
    assert "p-value" in str(result)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("BBB" in page, "Leading groups" in page) == (True, False)


def test_a_file_of_version_2_opens_whole(fixtures, tmp_path):
    result = tenseg.load_result(fixtures / "result-v2.json")
    assert (result.change_points.tolist(), result.period) == ([70], 7)
    assert 0.7 < result.sizes[0] < 0.9
    result.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (fixtures / "result-v2.json").read_bytes()
    result.report(tmp_path / "report.html")
    assert "Ring: 3 accounts (a → b → c → a)" in (tmp_path / "report.html").read_text("utf-8")


def test_a_saved_result_gives_the_same_report(tmp_path, export):
    ring = export.head(90).assign(sender=list("abc") * 30, receiver=list("bca") * 30)
    result = tenseg.detect(tenseg.read_events(pd.concat([export, ring]), weight="amount"))
    result.save(tmp_path / "result.json")
    result.report(tmp_path / "a.html")
    tenseg.load_result(tmp_path / "result.json").report(tmp_path / "b.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Ring: 3 accounts" in page
    assert page == (tmp_path / "b.html").read_text("utf-8")


@pytest.mark.parametrize(
    "edit",
    [
        {"kind": "ring"},
        {"end": 121},
        {"score": "high"},
        {"nodes": []},
        {"arrows": [[0, 3, 1]]},
        {"periods": [-1], "values": [1]},
        {"sums": [[1, 2]]},
    ],
    ids=lambda edit: next(iter(edit)),
)
def test_a_damaged_episode_is_refused(fixtures, tmp_path, edit):
    saved = json.loads((fixtures / "result-v2.json").read_text())
    saved["episodes"][0] |= edit
    (path := tmp_path / "r.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match="damaged"):
        tenseg.load_result(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"version": 3}, "version 3.*Upgrade"),
        ({"format": "other"}, "is not a result"),
        ({"change_points": [500]}, "damaged"),
        ({"change_points": [70.5]}, "damaged"),
        ({"p_values": None}, "damaged"),
        ({"intervals": [[-5, 999]]}, "damaged"),
        ({"explanations": []}, "damaged"),
        ({"settings": {"top": float("nan")}}, "damaged"),
        ({"method": {"name": "os.system"}}, "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(fixtures, tmp_path, edit, message):
    (path := tmp_path / "r.json").write_text(
        json.dumps(json.loads((fixtures / "result-v1.json").read_text()) | edit)
    )
    with pytest.raises(ValueError, match=message):
        tenseg.load_result(path)


@pytest.mark.parametrize("content", [b"", b"{", b"[" * 10**5, b"\xff\xfe"], ids=range(4))
def test_other_files_are_refused(tmp_path, content):
    (path := tmp_path / "r.json").write_bytes(content)
    with pytest.raises(ValueError, match=r"r\.json is damaged"):
        tenseg.load_result(path)


def test_a_failed_save_leaves_the_old_file(fixtures, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*r\.json"):
        tenseg.load_result(fixtures / "result-v1.json").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
