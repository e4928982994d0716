import json
import os
import sys
import tracemalloc
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._result import codec, result_file, saved_labels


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
        pd.testing.assert_frame_equal(*(r.explain(change).pairs(99) for r in (loaded, result)))
    pd.testing.assert_frame_equal(loaded.spikes, result.spikes, check_dtype=False)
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


def as_version_3(saved):
    """A file of an earlier version keeps all that it had, and gains only nulls."""
    explanations = [each | {"correlations": None} for each in saved["explanations"]]
    return {"sizes": None, "episodes": None, "period": None, **saved} | {
        "version": 3,
        "explanations": explanations,
        "spikes": None,
    }


def assert_saved_again_whole(result, old_path, tmp_path):
    result.save(tmp_path / "again.json")
    old = json.loads(old_path.read_text())
    assert json.loads((tmp_path / "again.json").read_text()) == as_version_3(old)
    for each in result, tenseg.load_result(tmp_path / "again.json"):
        assert each.explain(0).summary == old["explanations"][0]["summary"]
        assert each.spikes is None
        assert "mean before" in repr(each.explain(0))
        with pytest.raises(ValueError, match="saved by an earlier tenseg"):
            each.explain(0).pairs()
        with pytest.raises(ValueError, match="saved by an earlier tenseg"):
            each.plot_structure(0)


def test_a_file_of_version_1_opens_whole(fixtures, tmp_path):
    result = tenseg.load_result(fixtures / "result-v1.json")
    assert result.times.tolist() == [pd.Timestamp("2024-03-11")]
    assert result.explain(0).top("layer").index[0] == "BBB"
    assert_saved_again_whole(result, fixtures / "result-v1.json", tmp_path)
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
    assert_saved_again_whole(result, fixtures / "result-v2.json", tmp_path)
    result.report(tmp_path / "report.html")
    assert "Ring: 3 accounts (a → b → c → a)" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("run", [1, 50, 2**16])
def test_a_published_result_of_version_2_is_saved_again_as_it_was(
    fixtures, tmp_path, monkeypatch, run
):
    """However many numbers are encoded at a time."""
    monkeypatch.setattr(result_file, "_RUN", run)
    result = tenseg.load_result(path := fixtures / "result-published-v2.json")
    assert (result.change_points.tolist(), result.normo.ranks.tolist()) == ([69, 70], [1, 2])
    assert result.times[1] == pd.Timestamp("2024-04-05 01:00", tz="Europe/Paris")
    assert_saved_again_whole(result, path, tmp_path)


def test_a_file_of_version_3_opens_whole(fixtures, tmp_path):
    result = tenseg.load_result(path := fixtures / "result-v3.json")
    assert result.change_points == pytest.approx([80, 160], abs=2)
    assert np.isnan(result.sizes).tolist() == [True, False]
    assert result.explain(0).pairs(1).loc[0, ["first", "second"]].tolist() == ["a", "b"]
    assert result.spikes.time.tolist() == [pd.Timestamp("2024-07-19")]
    assert result.plot_structure(0).shape == (1, 3)
    result.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


def test_a_huge_seed_and_an_undecodable_name_come_back(tmp_path, counts):
    frame = pd.DataFrame(counts.sum(axis=(1, 2)).T, columns=pd.Index(["a", "\udcff", "c"], object))
    tenseg.detect(frame, seed=2**128).save(tmp_path / "r.json")
    loaded = tenseg.load_result(tmp_path / "r.json")
    assert (loaded.seed, loaded.explain(0).top(0).index[0]) == (2**128, "\udcff")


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
    ("field", "value", "cause"),
    [
        ("seed", "0", "'0' is not of type int"),
        ("factors", [[1.0]], r"its shape is \(1, 1\), not \(120, any\)"),
        ("change_points", [0], "they do not ascend from 1"),
        ("sizes", [float("inf")], "it holds a value that is not finite"),
        ("time_labels.values", [0], "there are 1, not 120"),
        ("explanations.0.tables.1.n_active", None, "None is not of type int"),
        ("overview.edges", [[2, 0, 0, 0]], "it holds a value that is negative, or not below"),
        ("episodes.0.end", 121, "the window is empty, or outside the times"),
        ("episodes.0.score", "high", "it holds a value that is not of type float64"),
        ("episodes.0.nodes", ["a", "b", 3], r"2: 3 is not of type str"),
        ("episodes.0.arrows", [[0, 3, 1]], "it holds a value that is negative, or not below"),
        ("episodes.0.arrows", [[0, 1, 0]], "one has no transfers"),
        ("episodes.0.periods", [-1], "it holds a value that is negative"),
        ("episodes.0.sums", [[1, 2]], r"its shape is \(1, 2\)"),
        ("episodes.0.kind", "ring", "must be one of 'group', 'burst', not 'ring'"),
        ("shape", [3, 5, 0, 120], "it needs two or more positive lengths"),
        ("version", 0, "it is below 1"),
        ("time_labels.type", "object", "it is unknown"),
        ("time_labels.name", {}, "a label cannot be a JSON object"),
        ("explanations.0.tables", [], "each mode and the edges need one"),
        ("overview.layers", [], "there must be 1 to 8"),
        ("overview.layers", ["a"] * 9, "there must be 1 to 8"),
        ("overview.nodes", ["a"] * 101, "there are more than 100"),
        ("episodes.0.captions", ["a"], "each node needs one"),
        ("episodes.0.nodes", ["a"] * 31, "there must be 1 to 30"),
        ("spikes.0.end", 0, "the spike is empty, or outside the times"),
        ("spikes.0.end", 241, "the spike is empty, or outside the times"),
        ("spikes.0.size", None, "it holds a value that is not of type float64"),
        ("explanations.0.correlations.0.mode", 1, "it holds a value that is negative, or not"),
        ("explanations.0.correlations.0.after", [0.5], r"its shape is \(1,\)"),
        ("explanations.0.correlations.0.after", [2.0] * 6, "a correlation is beyond"),
    ],
)
def test_an_error_names_the_field_and_the_cause(fixtures, tmp_path, field, value, cause):
    version = 3 if "spikes" in field or "correlations" in field else 2
    part = saved = json.loads((fixtures / f"result-v{version}.json").read_text())
    *parents, name = field.split(".")
    for parent in parents:
        part = part[int(parent) if parent.isdecimal() else parent]
    part[name] = value
    (path := tmp_path / "r.json").write_text(json.dumps(saved))
    message = "[.: ]+".join(["saved by tenseg", *parents, name, cause])
    with pytest.raises(ValueError, match=message):
        tenseg.load_result(path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"version": 4}, "version 4.*Upgrade"),
        ({"format": "other"}, "format: it is not 'tenseg.result'"),
        ({"change_points": [120]}, "change_points: .* not below 120"),
        ({"change_points": [70.5]}, "change_points: .* not of type int64"),
        ({"p_values": None}, "p_values, intervals, gradual: only some"),
        ({"intervals": [[-5, 70]]}, "intervals: .* negative"),
        ({"explanations": []}, "explanations: there are 0, not 1"),
        ({"settings": {"top": float("nan")}}, "settings: Out of range float"),
        ({"method": {"name": "os.system"}}, "method: name must be one of"),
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


def test_version_1_kept_the_period_among_the_methods_options(fixtures, tmp_path):
    saved = json.loads((fixtures / "result-v1.json").read_text())
    saved["method"]["period"] = 7
    (path := tmp_path / "r.json").write_text(json.dumps(saved))
    assert tenseg.load_result(path).period == 7


def most_allocated_between_python_calls(function, *arguments):
    """Python acts on Ctrl-C as it enters a function, so this measures the work that ignores it."""
    sizes = [0, 0]

    def note(frame, event, _):
        if event == "call":
            now = tracemalloc.get_traced_memory()[0]
            sizes[:] = now, max(sizes[1], now - sizes[0])

    tracemalloc.start()
    sys.setprofile(note)
    try:
        function(*arguments)
    finally:
        sys.setprofile(None)
        tracemalloc.stop()
    return sizes[1]


@pytest.mark.parametrize("number", [0.5, 1000])
def test_ctrl_c_can_act_while_a_long_result_is_parsed(fixtures, tmp_path, number):
    """Parsed in one step, a row would take over 10 times its text. Only the text is made in one."""
    saved = json.loads((fixtures / "result-v1.json").read_text())
    (path := tmp_path / "r.json").write_text(json.dumps(saved | {"more": [[number]] * 20_000}))
    tenseg.load_result(fixtures / "result-v1.json")  # Imports what loading needs.
    assert most_allocated_between_python_calls(tenseg.load_result, path) < 2 * path.stat().st_size


@pytest.mark.parametrize(
    ("label", "plain"),
    [
        ((np.int8(3), (np.bool_(True), "a")), [3, [True, "a"]]),
        (np.float32(0.5), 0.5),
        (float("inf"), "inf"),
        (pd.Timestamp("2024-01-02"), "2024-01-02T00:00:00"),
        (None, "None"),
    ],
)
def test_a_label_becomes_a_json_value(label, plain):
    assert json.dumps(saved_labels.plain_label(label)) == json.dumps(plain)


@pytest.mark.parametrize(
    ("year", "is_valid"), [(0, False), (1, True), (9999, True), (10_000, False)]
)
def test_saved_dates_lie_in_the_years_that_python_can_print(year, is_valid):
    index = pd.Index(np.array([f"{year:04}-06-01", "NaT"], "M8[s]"), name="day")
    with nullcontext() if is_valid else pytest.raises(ValueError, match="outside the years"):
        pd.testing.assert_index_equal(
            saved_labels.decode_index(saved_labels.encode_index(index)), index
        )


def test_an_empty_list_is_an_array_of_any_shape_that_has_no_values():
    assert codec.array([], np.int64, -1, 4).shape == codec.array([], float, 0, 4).shape == (0, 4)
    with pytest.raises(ValueError, match=r"its shape is \(0,\), not \(1, 4\)"):
        codec.array([], float, 1, 4)


def test_labels_that_are_tuples_come_back_as_they_were():
    labels = pd.Index([("a", 1), ("b", 2)], name="pair", tupleize_cols=False)
    saved = json.loads(json.dumps(saved_labels.encode_index(labels)))
    pd.testing.assert_index_equal(saved_labels.decode_index(saved), labels)
