import csv
import dataclasses
import io
import json
import re
from concurrent.futures import ThreadPoolExecutor

import dask.array
import dask.dataframe
import matplotlib
import numpy as np
import pandas as pd
import pyarrow
import pytest

import tenseg
from tenseg._base.display import spreadsheet_safe
from tenseg._report.page import networks
from tenseg._result import sketch
from tenseg._result.record import overview_of

pytestmark = pytest.mark.usefixtures("few_leads")

NAMES = ["<script>alert(1)</script>", "=1+1", r"$\frac$", "_[red]\x1b[2J", "{{ 7*7 }}代币"]


def hostile(export, name):
    """The token that changes has the name."""
    return export.assign(token=export.token.replace("BBB", name))[::4]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_everywhere(tmp_path, export, cli, page_text, name):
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

    result = tenseg.load_result(tmp_path / "r.json")
    for markup in result._repr_html_(), result.explain(0)._repr_html_():
        assert ("<script" in markup, "\x1b" in markup) == (False, False)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (page.count("<script"), "\x1b" in page) == (2, False)  # The page's own, and its data.
    for part in "layers", "change-0", "by-layer", "networks":
        assert shown[:12] in page_text(tmp_path / "r.html", part)


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        ("a;=2+2", "a;'=2+2"),
        ('=1; -2;"@x";b', "'=1;' -2;'\"@x\";b"),
        ("a;b-c; d=1", "a;b-c; d=1"),
        ("\t=1", r"\t=1"),
    ],
)
def test_no_part_of_a_cell_is_a_formula_where_semicolons_split_it(text, safe):
    assert spreadsheet_safe(text) == safe


def test_a_notebook_gets_no_control_character_from_a_label_or_a_mode(counts):
    import xarray

    X = xarray.DataArray(counts.sum(axis=(1, 2)), dims=["m\u202e", "time"])
    markup = (
        tenseg.detect(X.assign_coords({"m\u202e": ["a", "b\x07", "c"]})).explain(0)._repr_html_()
    )
    assert (markup.count(r"b\x07"), r"m\u202e" in markup) == (2, True)
    assert markup.replace("\n", "").isprintable()


def with_a_pair(export, name):
    """The name and acct-b trade back and forth on 2024-02-01."""
    pair = export.head(90).assign(time=export.time.min() + np.timedelta64(31, "D"), token="AAA")
    pair = pair.assign(sender=[name, name, "acct-b"] * 30, receiver=["acct-b", "acct-b", name] * 30)
    return tenseg.read_events(pd.concat([export, pair]))


@pytest.mark.parametrize("name", NAMES[::2])
def test_the_page_shows_an_episode_with_its_names_as_text(tmp_path, export, page_text, name):
    events = with_a_pair(export, name)
    tenseg.detect(events).report(page := tmp_path / "r.html")
    found = tenseg.episodes(events)
    assert "<script" not in found._repr_html_()
    assert [episode.id for episode in found] == ["group-0", "burst-0"]
    for episode in found:
        assert episode.summary in page_text(page, "strongest")
        assert episode.summary in page_text(page, episode.id)
    assert "Transfers per day" in page_text(page, "group-0")
    assert "made without the transfers" in page_text(page)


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


def test_a_spike_is_dated_by_all_its_periods_and_csv_says_that_it_lacks_it(
    tmp_path, cli, page_text
):
    X = np.random.default_rng(0).poisson(5.0, (3, 4, 100))
    X[..., 40:42] *= [10, 20]
    np.save(path := tmp_path / "X.npy", X)
    *_, messages = cli("detect", path, "--report", tmp_path / "r.html", "--format", "csv")
    assert "index 40 to 41" in page_text(tmp_path / "r.html", "spike-0")
    assert 'class="spike" x="41.0%"' in (tmp_path / "r.html").read_text("utf-8")
    assert "The other formats also list 1 spike." in messages


def test_gradual_changes_are_set_apart(tmp_path, counts, page_text):
    result = tenseg.detect(counts)
    for is_gradual in False, True:
        changed = dataclasses.replace(result, gradual=np.array([is_gradual]))
        changed.report(tmp_path / "r.html")
        page = page_text(tmp_path / "r.html")
        assert ("mean little change-0" in page) == ("dotted lines" in page) == is_gradual


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_the_report_of_an_array_does_not_talk_of_tokens(tmp_path, counts, method):
    for X in counts, counts[:, :4] - 1, counts.sum(axis=(1, 2)).T:
        tenseg.detect(X, method=method).report(tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text("utf-8")
        assert "change-0" in page
        assert not re.findall("(?i)token|fraud|money|ledger|round trip", page)


def test_reports_that_are_drawn_at_once_are_as_if_drawn_alone(tmp_path, counts, monkeypatch):
    """They neither change matplotlib's settings nor depend on them."""
    results = [tenseg.detect(counts), tenseg.detect(counts.sum(axis=(1, 2)).T)] * 2

    def page(number):
        results[number].report(path := tmp_path / f"{number}.html")
        return path.read_bytes()

    alone = list(map(page, range(4)))
    style = matplotlib.rc_context({"font.size": 30, "svg.fonttype": "path"})
    with style, monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(matplotlib.RcParams, "__setitem__", lambda *_: pytest.fail("It was set"))
        together = list(pool.map(page, range(4)))
    assert together == alone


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
def test_times_in_arrows_types_are_reported_as_dates(tmp_path, counts, page_text, zone):
    times = pd.date_range("2024-01-01", periods=120, tz=zone)
    index = times.astype(pd.ArrowDtype(pyarrow.timestamp("us", zone)))
    result = tenseg.detect(pd.DataFrame(counts.sum(axis=(1, 2)).T, index))
    result.report(tmp_path / "r.html")
    assert "change-0 2024-03-11" in page_text(tmp_path / "r.html")
    assert "Feb 2024 Mar 2024 Apr 2024" in page_text(tmp_path / "r.html", "summary")
    result.save(tmp_path / "r.json")
    assert tenseg.load_result(tmp_path / "r.json").times[0] == times[70]


def test_each_network_of_the_page_has_its_segments_edges(counts):
    X = counts[1].copy()
    X[0, 1, :70] = X[2, 3, 70:] = 0
    overview = overview_of(tenseg.detect(X))
    nodes = networks.nodes(overview).replace("h0", "").split("M")[1:]
    for segment, side in enumerate(np.split(X, [70], axis=-1)):
        drawn = "".join(path for _, path in networks.lines(overview, 0, segment)).split("M")[1:]
        active = [f"{nodes[a]} {nodes[b]}" for a, b in np.argwhere(side.any(axis=-1))]
        assert sorted(drawn) == sorted(active)


def test_the_page_names_the_file_but_not_its_folder(tmp_path, export, cli):
    (folder := tmp_path / "private-case").mkdir()
    export.to_csv(folder / "transfers.csv", index=False)
    cli("detect", folder / "transfers.csv", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("transfers.csv" in page, "private-case" in page) == (True, False)


def test_a_report_keeps_to_the_results_backend(core, counts, monkeypatch, tmp_path, page_text):
    monkeypatch.setenv("TENSEG_BACKEND", "rust")
    result = tenseg.detect(counts[..., 50:90], backend="python")
    for name in "find_spells", "find_steps":
        monkeypatch.delattr(core, name)
    result.report(tmp_path / "r.html")
    assert "change-0" in page_text(tmp_path / "r.html")
