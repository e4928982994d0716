import base64
import csv
import dataclasses
import html
import io
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import pyarrow
import pytest
from matplotlib import pyplot

import tenseg
from tenseg._report import timeline
from tenseg._report.networks import network_sheet
from tenseg._result import sketch

NAMES = ["<script>alert(1)</script>", "=1+1", r"$\frac$", "_[red]\x1b[2J", "{{ 7*7 }}代币"]


def hostile(export, name):
    """The token that changes has the name."""
    return export.assign(token=export.token.replace("BBB", name))


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_everywhere(tmp_path, export, cli, name):
    hostile(export, name).to_csv(path := tmp_path / "t.csv", index=False)
    shown = name.replace("\x1b", r"\x1b")
    _, table, _ = cli(
        "detect", path, "--report", tmp_path / "r.html", "--save", tmp_path / "r.json"
    )
    assert shown in table
    row = next(csv.DictReader(io.StringIO(cli("detect", path, "--format", "csv")[1])))
    assert row["top_layer"] == ("'" if name[0] == "=" else "") + shown
    assert (
        json.loads(cli("detect", path, "--format", "json")[1])["changes"][0]["top"]["layer"][0][
            "label"
        ]
        == name
    )

    page, result = (tmp_path / "r.html").read_text("utf-8"), tenseg.load_result(tmp_path / "r.json")
    for markup in page, result._repr_html_(), result.explain(0)._repr_html_():
        assert "<script" not in markup
    images = re.findall('base64,([^"]+)', page)
    # The timelines come first, and the networks last.
    for image in *images[:2], images[-1]:
        assert shown[:12] in "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())


def with_a_pair(export, name):
    """The name and acct-b trade back and forth on 2024-02-01."""
    pair = export.head(90).assign(time=export.time.min() + np.timedelta64(31, "D"), token="AAA")
    pair = pair.assign(sender=[name, name, "acct-b"] * 30, receiver=["acct-b", "acct-b", name] * 30)
    return tenseg.read_events(pd.concat([export, pair]))


def texts_of_images(markup):
    images = re.findall('base64,([^"]+)', markup)
    return [list(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


@pytest.mark.parametrize("name", NAMES[::2])
def test_the_page_shows_an_episode_with_its_names_as_text(tmp_path, export, name):
    events = with_a_pair(export, name)
    tenseg.detect(events).report(tmp_path / "r.html")
    page, found = (tmp_path / "r.html").read_text("utf-8"), tenseg.episodes(events)
    assert "<script" not in page + found._repr_html_()
    assert [episode.kind for episode in found] == ["group", "burst"]
    for episode in found:
        assert html.unescape(page).count(episode.summary) == 2  # In the summary, and in full.
    assert {"groups", "bursts"} <= set(texts_of_images(page)[0])
    graph, activity = texts_of_images(page.split('id="group-0"')[1].split("</article>")[0])
    assert "acct-b" in graph
    assert any(text.startswith(name[:6]) for text in graph)
    assert "transfers per day" in activity


def test_events_held_by_dask_get_the_same_episodes(tmp_path, export, monkeypatch):
    monkeypatch.setattr(sketch, "_MAX_DENSE", 0)  # The limit is for dense arrays only.
    ring = export.head(90).assign(sender=list("abc") * 30, receiver=list("bca") * 30)
    rows, saved = pd.concat([export, ring], ignore_index=True), []
    for frame in rows, dask.dataframe.from_pandas(rows, npartitions=2):
        tenseg.detect(tenseg.read_events(frame)).save(tmp_path / "r.json")
        saved.append(json.loads((tmp_path / "r.json").read_text())["episodes"])
    assert saved[0] == saved[1]
    assert saved[1][0]["summary"].startswith("Ring: 3 accounts")


@pytest.mark.parametrize(
    ("form", "excess"), [(np.asarray, 0), (np.asarray, 1), (dask.array.from_array, 1)]
)
def test_the_page_says_when_it_has_no_episodes(tmp_path, counts, monkeypatch, form, excess):
    monkeypatch.setattr(sketch, "_MAX_DENSE", counts[1].size - excess)
    tenseg.detect(form(counts[1])).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("not searched for" in page, "Leading bursts" in page) == (excess, not excess)


def test_gradual_changes_are_set_apart(tmp_path, counts):
    result = tenseg.detect(counts)
    for is_gradual in False, True:
        changed = dataclasses.replace(result, gradual=np.array([is_gradual]))
        changed.report(tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text("utf-8")
        listed = re.search(r'Gradual changes.*</h3>\s*<ol class="gradual">\s*<li><b>0<', page)
        assert bool(listed) == ("dotted lines" in page) == is_gradual
        assert changed.plot().lines[3].get_linestyle() == (":" if is_gradual else "--")


def test_the_page_in_a_browser(tmp_path, export):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed; .ci/run installs it")
    tenseg.detect(tenseg.read_events(hostile(export, NAMES[0]))).report(page := tmp_path / "r.html")

    def open_page(path):
        flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
        command = [
            browser,
            *flags.split(),
            "--enable-logging=stderr",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            f"--user-data-dir={tmp_path / 'p'}",
        ]
        done = subprocess.run(
            [*command, "--dump-dom", path.as_uri()], capture_output=True, text=True, timeout=120
        )
        return done.stdout, [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    dom, errors = open_page(page)
    assert errors == []
    for text in (
        "1 change found",
        "Change 0: 2024-03-11",
        "&lt;script&gt;alert(1)",
        "Leading bursts",
        "Settings",
        "not proof",
    ):
        assert text in dom
    assert not re.search(r'(src|href|srcset)="(?!data:|#)', dom)
    # The same check does notice a page with a script in it.
    (broken := tmp_path / "broken.html").write_text(
        page.read_text("utf-8") + "<script>1</script>", "utf-8"
    )
    assert open_page(broken)[1]


@pytest.mark.parametrize(
    "X",
    [np.zeros((2, 3, 3, 60)), np.repeat([0.0, 1e308], 40), np.ones((2, 2, 2, 2, 60))],
    ids=range(3),
)
@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_odd_data_still_gets_a_report(tmp_path, X, method):
    tenseg.detect(X, method=method).report(tmp_path / "r.html")
    assert "Timeline" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_times_in_arrows_types_are_reported_as_dates(tmp_path, counts, zone):
    times = pd.date_range("2024-01-01", periods=120, tz=zone)
    index = times.astype(pd.ArrowDtype(pyarrow.timestamp("us", zone)))
    result = tenseg.detect(pd.DataFrame(counts.sum(axis=(1, 2)).T, index))
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Change 0: 2024-03-11" in page
    assert "Mar" in texts_of_images(page)[0]
    result.save(tmp_path / "r.json")
    assert tenseg.load_result(tmp_path / "r.json").times[0] == times[70]


def test_the_timeline_marks_each_change_on_the_given_axes(counts):
    _, ax = pyplot.subplots()
    assert tenseg.detect(counts).plot(ax) is ax
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), counts[1].sum(axis=(0, 1)))
    assert (ax.lines[3].get_xdata()[0], len(ax.patches)) == (70, 1)


def test_networks_keep_their_nodes_in_place(counts):
    axes = tenseg.detect(counts).plot_networks()
    assert axes.shape == (3, 2)
    assert len({ax.lines[0].get_xydata().tobytes() for ax in axes.flat}) == 1
    before, after = (np.mean(ax.collections[0].get_linewidths()) for ax in axes[1])
    assert after > before
    with pytest.raises(ValueError, match="same nodes"):
        tenseg.detect(counts[:, :4]).plot_networks()


def test_the_path_and_normos_curve(counts):
    result = tenseg.detect(counts, method="published")
    np.testing.assert_allclose(
        result.plot_path().lines[0].get_ydata(), result.criterion - result.criterion[0]
    )
    np.testing.assert_array_equal(result.normo.plot().lines[0].get_ydata(), result.normo.redundancy)
    with pytest.raises(ValueError, match="Only the published"):
        tenseg.detect(counts).plot_path()


def test_a_lane_of_a_long_series_has_few_points_but_keeps_its_extremes():
    series = np.random.default_rng(0).uniform(4, 6, 20_000)
    series[[777, 12_345]] = 9, 1
    timeline.lanes(tenseg.detect(series, method="published"), figure := pyplot.figure())
    points = figure.axes[0].lines[0].get_xydata().tolist()
    assert len(points) < 2100
    assert [777, 9] in points
    assert [12_345, 1] in points


def test_the_numbers_of_close_changes_do_not_run_together(counts):
    points, result = np.array([20, 22, 24, 70]), tenseg.detect(counts)
    result = dataclasses.replace(result, change_points=points, intervals=None, gradual=None)
    assert [text.get_text() for text in result.plot().texts] == ["0", "2", "3"]


def test_each_network_of_a_sheet_is_drawn_on_its_own_circle(counts):
    X = counts[1].copy()
    X[0, 1, :70] = X[2, 3, 70:] = 0
    network_sheet(tenseg.detect(X), range(2), figure := pyplot.figure())
    (ax,) = figure.axes
    nodes = ax.lines[0].get_xydata()
    ends = np.vstack([path.vertices for path in ax.collections[0].get_paths()]).reshape(-1, 3, 2)
    drawn = np.linalg.norm(ends[:, :2, None] - nodes, axis=-1).argmin(axis=-1).tolist()
    active = [np.argwhere(side.any(axis=-1)) for side in np.split(X, [70], axis=-1)]
    assert sorted(drawn) == [*active[0].tolist(), *(active[1] + 5).tolist()]


def test_the_page_names_the_file_but_not_its_folder(tmp_path, export):
    (folder := tmp_path / "private-case").mkdir()
    export.to_csv(folder / "transfers.csv", index=False)
    tenseg.detect(tenseg.read_events(folder / "transfers.csv")).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("transfers.csv" in page, "private-case" in page) == (True, False)
